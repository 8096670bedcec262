// States come in any order, so a scatter would be one contended atomic per element. Instead the host sorts the states
// by cell once, and each cell gathers its own. With a state's steps side by side, that gather is coalesced.
#include "../common.cuh"

#define TILE 32

// Transpose through a padded tile, so that both the read and the write are coalesced. Blocks are TILE x 8 threads.
// Bytes moved: 16 per element.
extern "C" __global__ void transpose(const double* __restrict__ source, long long rows, long long columns,
                                     double* __restrict__ target) {
    __shared__ double tile[TILE][TILE + 1];
    const long long across = (columns + TILE - 1) / TILE, tiles = across * ((rows + TILE - 1) / TILE);
    for (long long index = blockIdx.x; index < tiles; index += gridDim.x) {
        const long long top = index / across * TILE, left = index % across * TILE;
        for (int y = threadIdx.y; y < TILE; y += blockDim.y)
            if (top + y < rows && left + threadIdx.x < columns)
                tile[y][threadIdx.x] = source[(top + y) * columns + left + threadIdx.x];
        __syncthreads();
        for (int y = threadIdx.y; y < TILE; y += blockDim.y)
            if (left + y < columns && top + threadIdx.x < rows)
                target[(left + y) * rows + top + threadIdx.x] = tile[threadIdx.x][y];
        __syncthreads();
    }
}

// One thread adds one step of one piece in a register; neighbouring threads take neighbouring steps. A cell with many
// states is several pieces, which keeps the threads evenly loaded at one atomic per piece.
// Bytes moved: 8 per element and projection, 4 per state and projection, and 16 per piece and step.
extern "C" __global__ void gather_cells(const double* __restrict__ matrix, long long steps,
                                        const int* __restrict__ members, const long long* __restrict__ starts,
                                        const int* __restrict__ cells, long long pieces, long long first_step,
                                        long long all_steps, double* __restrict__ sums) {
    GRID_STRIDE(i, pieces * steps) {
        const long long piece = i / steps, step = i % steps, end = starts[piece + 1];
        double sum = 0;
        for (long long member = starts[piece]; member < end; member++) sum += matrix[members[member] * steps + step];
        atomicAdd(&sums[cells[piece] * all_steps + first_step + step], sum);
    }
}
