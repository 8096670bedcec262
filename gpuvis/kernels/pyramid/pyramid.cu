#include "../common.cuh"

#define FAN 8

__device__ inline double combine(double a, double b, bool by_maximum) { return by_maximum ? fmax(a, b) : a + b; }

// One thread per number of the level above, so a warp reads whole consecutive rows.
// Bytes moved: 8 per number of the level below, and an eighth of that written.
extern "C" __global__ void fold_level(const double* __restrict__ below, long long rows, int columns, int maxima,
                                      double* __restrict__ above) {
    GRID_STRIDE(i, rows * columns) {
        const int column = i % columns;
        const double* children = below + i / columns * FAN * columns + column;
        double value = children[0];
        for (int child = 1; child < FAN; child++) value = combine(value, children[child * columns], column < maxima);
        above[i] = value;
    }
}

// One thread per number of the result. Neighbouring threads walk the same rows.
// Bytes moved: per range, at most 14 rows on each level, whatever its length.
extern "C" __global__ void query_pyramid(const double* __restrict__ pyramid, long long leaves, int columns, int maxima,
                                         const long long* __restrict__ first, const long long* __restrict__ last,
                                         const double* __restrict__ ends, long long ranges,
                                         double* __restrict__ result) {
    GRID_STRIDE(i, ranges * columns) {
        const long long range = i / columns;
        const int column = i % columns;
        const bool by_maximum = column < maxima;
        const double* end = ends + 2 * range * columns + column;
        double value = combine(end[0], end[columns], by_maximum);
        const double* level = pyramid + column;
        for (long long low = first[range], high = last[range], size = leaves; low < high;) {
            while (low < high && low % FAN) value = combine(value, level[low++ * columns], by_maximum);
            while (low < high && high % FAN) value = combine(value, level[--high * columns], by_maximum);
            low /= FAN, high /= FAN;
            if (low < high) level += size * columns, size /= FAN;
        }
        result[i] = value;
    }
}
