#include "../common.cuh"

#define INK (1 << 20)

struct Span {
    double low, high;
};

// NaN changes nothing.
__device__ inline void widen(Span& span, double value) {
    if (value < span.low) span.low = value;
    if (value > span.high) span.high = value;
}

// The line's value at an edge; `after` is its first point that is not before it.
__device__ inline double crossing(const double* times, const double* values, long long length, long long after,
                                  double edge, int steps) {
    if (after == 0 || after == length) return not_a_number();
    const double value = values[after - 1];
    if (steps) return value;
    return value + (values[after] - value) * ((edge - times[after - 1]) / (times[after] - times[after - 1]));
}

// The lowest and the highest value of one run between two edges; low > high if it has none.
__device__ inline Span span_of(const double* times, const double* values, const long long* run, int steps,
                               double start, double end, bool closed) {
    values += run[0];
    times += run[1];
    const long long length = run[2];
    Span span = {positive_infinity(), -positive_infinity()};
    long long point = rank_of(times, length, start, false);
    widen(span, crossing(times, values, length, point, start, steps));
    for (; point < length && times[point] < end; ++point) widen(span, values[point]);
    widen(span, crossing(times, values, length, point, end, steps));
    for (; closed && point < length && times[point] == end; ++point) widen(span, values[point]);
    return span;
}

// One thread per run.
// Bytes moved: 16 per point in the window, 40 per run, and a binary search in its times.
extern "C" __global__ void run_extremes(const double* __restrict__ times, const double* __restrict__ values,
                                        const long long* __restrict__ runs, long long count, int steps,
                                        double start, double end, double* __restrict__ found) {
    GRID_STRIDE(run, count) {
        const Span span = span_of(times, values, runs + 3 * run, steps, start, end, true);
        found[2 * run] = span.low <= span.high ? span.low : not_a_number();
        found[2 * run + 1] = span.low <= span.high ? span.high : not_a_number();
    }
}

// One thread per run and column. A warp reads neighbouring points of one run, and its lanes add to different
// columns, so they never wait for each other.
// Bytes moved: 16 per point, and 16 of atomic additions per run and column.
extern "C" __global__ void draw_runs(const double* __restrict__ times, const double* __restrict__ values,
                                     const long long* __restrict__ runs, long long count, int steps,
                                     const double* __restrict__ edges, long long width, double low,
                                     double per_value, int height, unsigned long long* __restrict__ changes) {
    GRID_STRIDE(item, count * width) {
        const long long column = item % width;
        const Span span = span_of(times, values, runs + 3 * (item / width), steps, edges[column], edges[column + 1],
                                  column == width - 1);
        const double bottom = (span.low - low) * per_value;
        const double top = (span.high - low) * per_value;
        if (top >= 0 && bottom < height) {
            const int first = bottom > 0 ? (int)bottom : 0;
            const int last = (top < height - 1 ? (int)top : height - 1) + 1;
            const unsigned long long ink = INK / (last - first);
            atomicAdd(changes + first * width + column, ink);
            atomicAdd(changes + last * width + column, 0ULL - ink);
        }
    }
}

// One thread per column; a warp reads neighbouring columns.
// Bytes moved: 8 read and 4 written per pixel.
extern "C" __global__ void add_up_columns(const unsigned long long* __restrict__ changes, long long width, int height,
                                          float* __restrict__ picture) {
    GRID_STRIDE(column, width) {
        unsigned long long total = 0;
        for (int row = 0; row < height; ++row) {
            total += changes[row * width + column];
            picture[column * height + row] = (float)((double)total / INK);
        }
    }
}
