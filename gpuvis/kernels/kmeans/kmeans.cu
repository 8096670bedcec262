#include "../common.cuh"

#define POINTS 128  // per block, one for each thread
#define AXES 32     // staged at a time
#define CENTRES 16  // whose distances a thread keeps in registers

// A block stages a tile of points in shared memory, each warp reading 32 neighbouring floats of one point. Then each
// thread takes one point; the tile's odd pitch keeps the threads of a warp in different banks.
// Bytes moved: 4 n d ceil(k / 16) read, 8 n written.
extern "C" __global__ void __launch_bounds__(POINTS)
nearest_centre(const float* __restrict__ points, long long n, int d, const float* __restrict__ centres, int k,
               long long offset, int* __restrict__ labels, float* __restrict__ nearest) {
    __shared__ float tile[POINTS][AXES + 1];
    __shared__ float staged[AXES][CENTRES];
    for (long long first = (long long)blockIdx.x * POINTS; first < n; first += (long long)gridDim.x * POINTS) {
        float least = (float)positive_infinity();
        int label = 0;
        for (int centre = 0; centre < k; centre += CENTRES) {
            float squares[CENTRES];
#pragma unroll
            for (int c = 0; c < CENTRES; c++) squares[c] = 0;
            for (int axis = 0; axis < d; axis += AXES) {
                const int axes = min(AXES, d - axis);
                __syncthreads();
                for (int row = threadIdx.x / WARP; row < POINTS; row += POINTS / WARP)
                    tile[row][LANE] = first + row < n && LANE < axes ? points[(first + row) * d + axis + LANE] : 0.0f;
                for (int c = threadIdx.x / WARP; c < CENTRES; c += POINTS / WARP)
                    staged[LANE][c] = centre + c < k && LANE < axes ? centres[(long long)(centre + c) * d + axis + LANE] : 0.0f;
                __syncthreads();
                for (int a = 0; a < axes; a++) {
                    const float along = tile[threadIdx.x][a];
#pragma unroll
                    for (int c = 0; c < CENTRES; c++) squares[c] += (along - staged[a][c]) * (along - staged[a][c]);
                }
            }
#pragma unroll
            for (int c = 0; c < CENTRES; c++)
                if (centre + c < k && squares[c] < least) least = squares[c], label = centre + c;
        }
        if (first + threadIdx.x < n) {
            labels[offset + first + threadIdx.x] = label;
            nearest[offset + first + threadIdx.x] = least;
        }
    }
}
