#include "../common.cuh"

// One warp per range; a leaf of the pyramid is exactly one coalesced load. fmax passes over NaN.
// Bytes moved: 8 per point in a range, 32 per range.
extern "C" __global__ void range_extremes(const double* __restrict__ values, const long long* __restrict__ first,
                                          const long long* __restrict__ last, long long ranges,
                                          double* __restrict__ result) {
    WARP_STRIDE(range, ranges) {
        double up = -positive_infinity(), down = up;
        for (long long i = first[range] + LANE; i < last[range]; i += WARP) {
            up = fmax(up, values[i]);
            down = fmax(down, -values[i]);
        }
        up = warp_max(up);
        down = warp_max(down);
        if (LANE < 2) result[2 * range + LANE] = LANE ? down : up;
    }
}
