#include "../common.cuh"

#define TILE 16

// One step of the chain, a thread per row, so no two threads write to one place. The half warp of a tile reads each
// piece's indices as one broadcast, and its values and probabilities as 128 contiguous bytes each.
// Bytes moved: per row 16, and 16 more where the weight is not zero; per piece 8, and 256 that mostly come from cache.
extern "C" __global__ void sparse_step(
    const long long* __restrict__ tiles, const int* __restrict__ pieces, const double* __restrict__ values,
    const double* __restrict__ before, double* __restrict__ after, double* __restrict__ total, long long count,
    double weight, double smallest, double later, const long long* __restrict__ watched, long long watched_count,
    double* __restrict__ visits) {
    GRID_STRIDE(index, watched_count) visits[index] += later * before[watched[index]];

    GRID_STRIDE(row, count) {
        const long long lane = row % TILE, end = tiles[row / TILE + 1];
        double sum = 0.0;
        for (long long piece = tiles[row / TILE]; piece < end; piece++) {
            const long long column = pieces[2 * piece] + lane, block = pieces[2 * piece + 1];
            if (column >= 0 && column < count) sum += values[block * TILE + lane] * before[column];
        }
        if (sum < smallest) sum = 0.0;
        after[row] = sum;
        if (weight != 0.0) total[row] += weight * sum;
    }
}
