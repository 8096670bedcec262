#include "../common.cuh"

#define TILE 256

// One step of the chain. A block takes a tile and a thread one row of it, so no two threads write to one place. The
// tile's pieces pass through shared memory; neighbouring threads then read neighbouring values and probabilities.
// Bytes moved: per row 24, and 16 more where the weight is not zero; per entry 16, mostly from cache; per piece 32.
extern "C" __global__ void __launch_bounds__(TILE) sparse_step(
    const double* __restrict__ diagonal, const long long* __restrict__ pieces, const long long* __restrict__ tiles,
    const double* __restrict__ values, const double* __restrict__ before, double* __restrict__ after,
    double* __restrict__ total, long long count, double weight, double smallest, double later,
    const long long* __restrict__ watched, long long watched_count, double* __restrict__ visits) {
    __shared__ long long staged[TILE];
    const int batch = TILE / 4;

    GRID_STRIDE(index, watched_count) visits[index] += later * before[watched[index]];

    for (long long tile = blockIdx.x; tile * TILE < count; tile += gridDim.x) {
        const long long row = tile * TILE + threadIdx.x, end = tiles[tile + 1];
        double sum = row < count ? diagonal[row] * before[row] : 0.0;
        for (long long first = tiles[tile]; first < end; first += batch) {
            const int present = (int)min((long long)batch, end - first);
            __syncthreads();
            if ((int)threadIdx.x < 4 * present) staged[threadIdx.x] = pieces[4 * first + threadIdx.x];
            __syncthreads();
            for (int piece = 0; piece < present; piece++) {
                const long long along = row - staged[4 * piece];
                if (along >= 0 && along < staged[4 * piece + 1])
                    sum += values[staged[4 * piece + 3] + along] * before[staged[4 * piece + 2] + along];
            }
        }
        if (row < count) {
            if (sum < smallest) sum = 0.0;
            after[row] = sum;
            if (weight != 0.0) total[row] += weight * sum;
        }
    }
}
