#include "../common.cuh"

#define AND -1
#define OR -2

// A warp reads 32 neighbouring values and votes them into one word.
// Bytes moved: 4 n read, n / 8 written.
extern "C" __global__ void test_range(const float* __restrict__ values, long long n, float low, float high,
                                      long long offset, unsigned* __restrict__ ranges) {
    WARP_STRIDE(word, (n + WARP - 1) / WARP) {
        const long long cell = word * WARP + LANE;
        const float value = cell < n ? values[cell] : (float)not_a_number();
        const unsigned votes = __ballot_sync(FULL_MASK, value >= low && value <= high);
        if (LANE == 0) ranges[offset + word] = votes;
    }
}

// Each thread runs the program for one cell, with its stack in the bits of a register. All threads take the same
// branches, and a warp's loads are one broadcast word.
// Bytes moved: n / 8 read per range, n / 8 written.
extern "C" __global__ void run_program(const unsigned* __restrict__ ranges, long long words,
                                       const int* __restrict__ program, int steps, unsigned* __restrict__ answers) {
    WARP_STRIDE(word, words) {
        unsigned long long stack = 0;
        for (int at = 0; at < steps; at++) {
            const int step = program[at];
            if (step >= 0) stack = stack << 1 | (ranges[step * words + word] >> LANE & 1);
            else if (step == AND) stack = stack >> 1 & (stack | ~1ull);
            else if (step == OR) stack = stack >> 1 | (stack & 1);
            else stack ^= 1;
        }
        const unsigned votes = __ballot_sync(FULL_MASK, (int)(stack & 1));
        if (LANE == 0) answers[word] = votes;
    }
}
