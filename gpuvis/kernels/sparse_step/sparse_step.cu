// A schedule holds the steps done and the number of weights, and then each weight with the sum of those after it.
#include "../common.cuh"

#define TILE 16

// One step of the chain, a thread per row, so no two threads write to one place. The half warp of a tile reads each
// piece's indices as one broadcast, and its values and probabilities as 128 contiguous bytes each.
// Bytes moved: per row 16, and 16 more where the weight is not zero; per piece 8, and 256 that mostly come from cache.
extern "C" __global__ void sparse_step(
    const long long* __restrict__ tiles, const int* __restrict__ pieces, const double* __restrict__ values,
    const double* __restrict__ before, double* __restrict__ after, double* __restrict__ total, long long count,
    const double* __restrict__ schedule, int place_in_graph, double smallest, const long long* __restrict__ watched,
    long long watched_count, double* __restrict__ visits) {
    const long long step = (long long)schedule[0] + place_in_graph, weights = (long long)schedule[1];
    if (step >= weights) return;
    const double weight = schedule[2 + 2 * step], later = schedule[3 + 2 * step];

    GRID_STRIDE(index, watched_count) visits[index] = (step ? visits[index] : 0.0) + later * before[watched[index]];

    GRID_STRIDE(row, count) {
        if (step == 0) total[row] = weight * before[row];
        else if (weight != 0.0) total[row] += weight * before[row];
        if (step + 1 == weights) continue;

        const long long lane = row % TILE, end = tiles[row / TILE + 1];
        double sum = 0.0;
        for (long long piece = tiles[row / TILE]; piece < end; piece++) {
            const long long column = pieces[2 * piece] + lane, block = pieces[2 * piece + 1];
            if (column >= 0 && column < count) sum += values[block * TILE + lane] * before[column];
        }
        after[row] = sum < smallest ? 0.0 : sum;
    }
}

// The last kernel of a graph, on one thread.
// Bytes moved: 16.
extern "C" __global__ void count_steps(double* schedule, int steps) { schedule[0] += steps; }
