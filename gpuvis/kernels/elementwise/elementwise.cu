// One thread per element of the result, or of the input where it is scattered.
#include "../common.cuh"

// Bytes moved: 16 per element.
extern "C" __global__ void rescale(const double* __restrict__ values, long long count, double factor,
                                   double* __restrict__ result) {
    GRID_STRIDE(i, count) result[i] = values[i] * factor;
}

// Bytes moved: 20 per element.
extern "C" __global__ void scatter(const double* __restrict__ values, const int* __restrict__ places, long long count,
                                   double* __restrict__ result) {
    GRID_STRIDE(i, count) result[places[i]] = values[i];
}

// Bytes moved: 8 per pick.
extern "C" __global__ void every_nth(long long count, long long step, long long size, long long* __restrict__ picks) {
    GRID_STRIDE(i, size) picks[i] = min(i * step, count - 1);
}

// Bytes moved: a row of the summaries, and 8, per region.
extern "C" __global__ void region_values(const double* __restrict__ summaries, long long regions, int columns, int most,
                                         int total, bool mean, double unit, double* __restrict__ values) {
    GRID_STRIDE(region, regions) {
        const double* row = summaries + region * columns;
        const double duration = row[columns - 1];
        const double highest = row[most] < 0 ? not_a_number() : row[most];
        values[region] = (mean && duration > 0 ? row[total] / duration : highest) / unit;
    }
}
