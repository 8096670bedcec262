// Small kernels, some wrong on purpose, for testing the device class and the CPU run of CUDA source.
#include "../common.cuh"

extern "C" __global__ void scale(const double* values, long long n, int factor, double* scaled) {
    GRID_STRIDE(i, n) scaled[i] = values[i] * factor;
}

extern "C" __global__ void total(const double* values, long long n, double* sum) {
    double part = 0;
    GRID_STRIDE(i, n) part += values[i];
    part = warp_sum(part);
    if (LANE == 0) atomicAdd(sum, part);
}

extern "C" __global__ void reverse(int* values, bool wait) {
    __shared__ int tile[64];
    tile[threadIdx.x] = values[threadIdx.x];
    if (wait) __syncthreads();
    values[threadIdx.x] = tile[63 - threadIdx.x];
}

extern "C" __global__ void diverge(int* values) {
    if (LANE < 16) values[0] = warp_sum(1);
    __syncthreads();
}

extern "C" __global__ void __launch_bounds__(1024) spill(double* values) {
    double kept[60];
#pragma unroll
    for (int i = 0; i < 60; i++) kept[i] = values[threadIdx.x + 1024 * i];
    __syncthreads();
#pragma unroll
    for (int i = 0; i < 60; i++) values[threadIdx.x + 1024 * i] = kept[59 - i] * kept[(7 * i) % 60];
}
