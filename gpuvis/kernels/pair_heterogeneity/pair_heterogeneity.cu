#include "../common.cuh"

#define TEAM 16  // lanes per range: a leaf of the pyramid has this many intervals

struct Summary {
    float most[3];
    double sum[4];
};

__device__ inline void add_piece(Summary& total, float width, double rise, float whole_width, double whole_rise,
                                 float apart) {
    const float slope = (rise > 0) != (whole_rise > 0) || (rise < 0) != (whole_rise < 0);
    const float cross = width * (float)whole_rise - (float)rise * whole_width;
    const float dot = width * whole_width + (float)rise * (float)whole_rise;
    const float metrics[3] = {slope, atan2f(fabsf(cross), dot) * 0.318309886f, apart};
#pragma unroll
    for (int k = 0; k < 3; k++) {
        total.most[k] = fmaxf(total.most[k], metrics[k]);
        total.sum[k] += metrics[k] * width;
    }
    total.sum[3] += width;
}

// Half a warp per range and one lane per interval, so a warp reads 64 consecutive points of each array. Only
// differences and sums are in double precision, which is slow on most GPUs. Shuffles combine the lanes: no atomics.
// Bytes moved: 16 per point in a range, 72 per range.
extern "C" __global__ void summarise_pairs(const double* __restrict__ times, const double* __restrict__ values,
                                           long long points, double per_time, double per_value,
                                           const long long* __restrict__ first, const long long* __restrict__ last,
                                           long long ranges, double* __restrict__ result) {
    WARP_STRIDE(couple, (ranges + 1) / 2) {
        const long long range = 2 * couple + LANE / TEAM;
        const long long start = range < ranges ? first[range] : 0, stop = range < ranges ? last[range] : 0;
        const float nothing = -(float)positive_infinity();
        Summary total = {{nothing, nothing, nothing}, {0, 0, 0, 0}};
        for (long long interval = start / 3 + LANE % TEAM; 3 * interval < stop; interval += TEAM) {
            const long long at = 2 * interval, end = min(at + 3, points - 1), piece = 3 * interval;
            const double a = values[at], b = values[at + 1], c = values[at + 2], d = values[end];
            const double rise = ((0.5 * c + 0.5 * d) - (0.5 * a + 0.5 * b)) * per_value;
            if (rise != rise) continue;
            const double r0 = (b - a) * 0.5 * per_value, r1 = (c - b) * per_value, r2 = (d - c) * 0.5 * per_value;
            const float w0 = (times[at + 1] - times[at]) * 0.5 * per_time;
            const float w1 = (times[at + 2] - times[at + 1]) * per_time;
            const float w2 = (times[end] - times[at + 2]) * 0.5 * per_time;
            const float width = w0 + w1 + w2, inverse = 1 / (width + 1e-30f);
            const float at_b = fabsf((float)r0 - (float)rise * (w0 * inverse));
            const float at_c = fabsf((float)r2 - (float)rise * (w2 * inverse));
            if (piece >= start) add_piece(total, w0, r0, width, rise, at_b);
            if (piece + 1 >= start && piece + 1 < stop) add_piece(total, w1, r1, width, rise, fmaxf(at_b, at_c));
            if (piece + 2 < stop) add_piece(total, w2, r2, width, rise, at_c);
        }
        double mine = 0;
#pragma unroll
        for (int k = 0; k < 3; k++) {
            float most = total.most[k];
            for (int by = TEAM / 2; by > 0; by /= 2) most = fmaxf(most, __shfl_xor_sync(FULL_MASK, most, by));
            if (LANE % TEAM == k) mine = most;
        }
#pragma unroll
        for (int k = 0; k < 4; k++) {
            double sum = total.sum[k];
            for (int by = TEAM / 2; by > 0; by /= 2) sum += __shfl_xor_sync(FULL_MASK, sum, by);
            if (LANE % TEAM == 3 + k) mine = sum;
        }
        if (range < ranges && LANE % TEAM < 7) result[7 * range + LANE % TEAM] = mine;
    }
}
