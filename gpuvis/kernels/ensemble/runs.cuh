// A run in each thread. The lines that are comments of one word in capitals are replaced by code
// generated for the process. Its state stays in registers.

#include "../common.cuh"

/*SIZES*/

// These let NaN through, as NumPy's do.
__device__ inline double least(double a, double b) { return a < b || a != a ? a : b; }
__device__ inline double greatest(double a, double b) { return a > b || a != a ? a : b; }

// Moves a xoshiro256+ generator on, and makes a uniform and an exponential number of its draw.
__device__ inline void draw(unsigned long long* words, double& uniform, double& waiting) {
    const unsigned long long bits = words[0] + words[3];
    const unsigned long long shifted = words[1] << 17;
    words[2] ^= words[0];
    words[3] ^= words[1];
    words[1] ^= words[2];
    words[0] ^= words[3];
    words[2] ^= shifted;
    words[3] = (words[3] << 45) | (words[3] >> 19);
    uniform = (double)(bits >> WAITING_BITS) * (1.0 / (double)(1ULL << (64 - WAITING_BITS)));

    const int odd = __float_as_int((float)((int)(bits & ((1 << WAITING_BITS) - 1)) | 1));
    const int power = (odd - 0x3F3504F3) >> 23;
    const float fraction = __int_as_float(odd - (power << 23));
    const float ratio = (fraction - 1.0f) / (fraction + 1.0f);
    const float square = ratio * ratio;
    const float series = 2.0f + square * (2.0f / 3 + square * (2.0f / 5 + square * (2.0f / 7)));
    waiting = (float)(WAITING_BITS - power) * 0.6931471805599453f - ratio * series;
}

// Takes each run up to `until` steps, and sets `unfinished` if one has further to go. A launch is
// kept short because a desktop's driver ends any that takes seconds.
// Bytes moved: 8 for each amount recorded, and 16 x (STATE + 6) for each run.
extern "C" __global__ void __launch_bounds__(64) advance_runs(
    const double* __restrict__ constants, const double* __restrict__ times, int time_count,
    long long runs, long long until, unsigned long long* __restrict__ streams,
    int* __restrict__ records, double* __restrict__ amounts, double* __restrict__ last,
    long long* __restrict__ steps, int* __restrict__ unfinished) {
    GRID_STRIDE(run, runs) {
        double state[STATE];
        unsigned long long words[4];
#pragma unroll
        for (int row = 0; row < STATE; row++) state[row] = last[run * STATE + row];
#pragma unroll
        for (int row = 0; row < 4; row++) words[row] = streams[row * runs + run];
        int recorded = records[run];
        long long taken = steps[run];

        while (state[STATUS] == GOING && taken < until) {
            const double stop = times[recorded];
            double uniform, waiting;
            draw(words, uniform, waiting);
            {
                /*STEP*/
            }
            taken++;
            if (state[STATUS] == ARRIVED) {
                double* out = amounts + (run * time_count + recorded) * OBSERVED;
                /*OBSERVE*/
                recorded++;
                if (recorded < time_count) state[STATUS] = GOING;
            }
        }

#pragma unroll
        for (int row = 0; row < STATE; row++) last[run * STATE + row] = state[row];
#pragma unroll
        for (int row = 0; row < 4; row++) streams[row * runs + run] = words[row];
        records[run] = recorded;
        steps[run] = taken;
        if (state[STATUS] == GOING) atomicMax(unfinished, 1);
    }
}
