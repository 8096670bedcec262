#include "../common.cuh"

// One thread per value. Zeros, which most counts are, cost only their own read.
// Bytes moved: 4 per value; for each that is not zero, 12 more and eight atomic additions.
extern "C" __global__ void deposit(const float* __restrict__ places,
                                   const float* __restrict__ values, long long channels,
                                   long long cells, int nx, int ny, int nz,
                                   float* __restrict__ grids) {
    GRID_STRIDE(at, channels * cells) {
        const float value = values[at];
        if (value == 0 || value != value) continue;
        const float* place = places + 3 * (at % cells);
        const float x = place[0], y = place[1], z = place[2];
        if (!(x >= 0 && x < nx - 1 && y >= 0 && y < ny - 1 && z >= 0 && z < nz - 1)) continue;

        const int i = (int)x, j = (int)y, k = (int)z;
        for (int corner = 0; corner < 8; corner++) {
            const int di = corner >> 2, dj = corner >> 1 & 1, dk = corner & 1;
            const float weight = (di ? x - i : 1 - (x - i)) * (dj ? y - j : 1 - (y - j)) *
                                 (dk ? z - k : 1 - (z - k));
            const long long voxel = ((at / cells * nx + i + di) * ny + j + dj) * nz + k + dk;
            atomicAdd(grids + voxel, weight * value);
        }
    }
}
