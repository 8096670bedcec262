#include "../common.cuh"

// One thread per pair. The two loads of a warp cover the same 512 consecutive bytes.
// Bytes moved: 8 per point read, 4 per point written.
extern "C" __global__ void halve(const double* __restrict__ values, long long count, double* __restrict__ means) {
    GRID_STRIDE(pair, (count + 1) / 2) {
        const double left = values[2 * pair];
        const double right = 2 * pair + 1 < count ? values[2 * pair + 1] : not_a_number();
        means[pair] = pair_mean(left, right);
    }
}

// One warp per bin, whose lanes read neighbouring points.
// Bytes moved: 8 per point, 16 per bin.
extern "C" __global__ void bin_means(const double* __restrict__ values, const long long* __restrict__ bounds,
                                     long long bins, double* __restrict__ means) {
    WARP_STRIDE(bin, bins) {
        double total = 0, count = 0;
        for (long long i = bounds[bin] + LANE; i < bounds[bin + 1]; i += WARP) {
            const double value = values[i];
            if (value == value) total += value, count += 1;
        }
        total = warp_sum(total);
        count = warp_sum(count);
        if (LANE == 0) means[bin] = count > 0 ? total / count : not_a_number();
    }
}
