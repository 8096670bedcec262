#include "../common.cuh"

#define MISSING 65535
#define SLOTS 1024
#define FREE 0xffffffffu

// Counts are laid out as (rise modulo height, first row, channel).
// Most cells share a few pairs, such as off in both genes. A block adds those up in a table in shared memory, where
// the first pair to reach a slot owns it; only the rare pairs that find their slot taken go straight to global memory.
// Bytes moved: 4.125 n read, 4 n more with inks; at most 4 channels n of atomic adds.
extern "C" __global__ void count_pairs(const unsigned short* __restrict__ levels, long long n, int gap,
                                       const unsigned char* __restrict__ chosen, const unsigned* __restrict__ inks,
                                       int channels, int height, unsigned* __restrict__ counts) {
    __shared__ unsigned owner[SLOTS];
    __shared__ unsigned sums[4][SLOTS];
    for (int slot = threadIdx.x; slot < SLOTS; slot += blockDim.x) {
        owner[slot] = FREE;
        for (int channel = 0; channel < channels; channel++) sums[channel][slot] = 0;
    }
    __syncthreads();
    GRID_STRIDE(cell, n) {
        const unsigned left = levels[gap * n + cell], right = levels[(gap + 1) * n + cell];
        if (!(chosen[cell >> 3] >> (cell & 7) & 1) || left == MISSING || right == MISSING) continue;
        const unsigned first = left * height >> 16, last = right * height >> 16;
        const unsigned pair = (last + (last < first ? height : 0) - first) * height + first;
        const unsigned slot = pair * 2654435761u >> 22, ink = channels == 1 ? 1u : inks[cell];
        const unsigned before = atomicCAS(&owner[slot], FREE, pair);
        for (int channel = 0; channel < channels; channel++) {
            const unsigned part = ink >> 8 * channel & 255;
            if (before == FREE || before == pair) atomicAdd(&sums[channel][slot], part);
            else atomicAdd(&counts[(long long)pair * channels + channel], part);
        }
    }
    __syncthreads();
    for (int slot = threadIdx.x; slot < SLOTS; slot += blockDim.x)
        if (owner[slot] != FREE)
            for (int channel = 0; channel < channels; channel++)
                atomicAdd(&counts[(long long)owner[slot] * channels + channel], sums[channel][slot]);
}

// One thread gathers one channel of one pixel over all slopes, so there are no atomics. The threads of a warp lie in
// one column, and read neighbouring counts.
// Bytes moved: 4 channels height² read, then again from cache for each column; 4 channels width height written.
extern "C" __global__ void draw_pairs(const unsigned* __restrict__ counts, int channels, int width, int height,
                                      int gap, float* __restrict__ picture) {
    const long long size = (long long)width * height * channels;
    GRID_STRIDE(i, size) {
        const int channel = i % channels, row = i / channels % height, x = i / channels / height;
        float ink = 0;
        for (int rise = 1 - height; rise < height; rise++) {
            const float slope = (float)rise / width, half = sqrtf(1 + slope * slope) / 2 + 0.5f;
            // The shift is rise (2 x + 1) / (2 width), kept in whole numbers so that its fraction is exact.
            const int steps = rise * (2 * x + 1) + 2 * width * height;
            const int centre = row - (steps / (2 * width) - height), reach = (int)half;
            const float share = (float)(steps % (2 * width)) / (2 * width);
            const long long base = (long long)(rise + (rise < 0 ? height : 0)) * height;
            const int lowest = max(max(0, -rise), centre - reach - 1);
            const int highest = min(min(height, height - rise) - 1, centre + reach);
            for (int first = lowest; first <= highest; first++) {
                const float own = fminf(fmaxf(half - fabsf((float)(centre - first)), 0.0f), 1.0f);
                const float previous = fminf(fmaxf(half - fabsf((float)(centre - first - 1)), 0.0f), 1.0f);
                ink += (own + share * (previous - own)) * counts[(base + first) * channels + channel];
            }
        }
        picture[gap * size + i] = ink;
    }
}
