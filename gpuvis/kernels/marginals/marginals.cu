// `axes` holds a length and a stride for each axis that stays, and then for each that is summed.
#include "../common.cuh"

__device__ inline long long offset_of(long long index, const long long* axes, int count) {
    long long offset = 0;
    for (int axis = count - 1; axis >= 0; axis--) {
        offset += index % axes[2 * axis] * axes[2 * axis + 1];
        index /= axes[2 * axis];
    }
    return offset;
}

// One thread per cell of the marginal.
// Bytes moved: 8 per cell of the grid, and 8 per cell of the marginal.
extern "C" __global__ void sum_few(const double* __restrict__ cells, long long start,
                                   const long long* __restrict__ axes, int staying, int summed, long long terms,
                                   long long size, double* __restrict__ result) {
    GRID_STRIDE(i, size) {
        const double* own = cells + start + offset_of(i, axes, staying);
        double sum = 0;
        for (long long term = 0; term < terms; term++) sum += own[offset_of(term, axes + 2 * staying, summed)];
        result[i] = sum < 0 ? 0 : sum;
    }
}

// One warp per cell of the marginal, whose lanes share out the terms.
// Bytes moved: 8 per cell of the grid, and 8 per cell of the marginal.
extern "C" __global__ void sum_many(const double* __restrict__ cells, long long start,
                                    const long long* __restrict__ axes, int staying, int summed, long long terms,
                                    long long size, double* __restrict__ result) {
    WARP_STRIDE(i, size) {
        const double* own = cells + start + offset_of(i, axes, staying);
        double sum = 0;
        for (long long term = LANE; term < terms; term += WARP) sum += own[offset_of(term, axes + 2 * staying, summed)];
        sum = warp_sum(sum);
        if (LANE == 0) result[i] = sum < 0 ? 0 : sum;
    }
}
