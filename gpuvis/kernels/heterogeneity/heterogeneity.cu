#include "../common.cuh"

enum { LINEAR, NEAREST, CUBIC };
enum { SLOPE, GRADIENT, DIFFERENCE };
#define SAX_WORD 12
#define SAX_CUTS 6
#define SAX_BLOCK 192

__device__ inline bool signs_differ(double a, double b) { return (a > 0) != (b > 0) || (a < 0) != (b < 0); }

// One thread per point; its neighbours come from the same cache lines.
// Bytes moved: 9 per point.
extern "C" __global__ void turning_points(const double* __restrict__ values, long long count,
                                          bool* __restrict__ marks) {
    GRID_STRIDE(i, count) {
        const bool inner = i > 0 && i + 1 < count;
        const double before = inner ? values[i] - values[i - 1] : not_a_number();
        const double after = inner ? values[i + 1] - values[i] : 0;
        marks[i] = signs_differ(before, after) || before != before || after != after;
    }
}

__device__ inline double tangent(const double* times, const double* values, long long count, long long at,
                                 double secant) {
    if (at == 0 || at + 1 == count) return secant;
    const double left = times[at] - times[at - 1], right = times[at + 1] - times[at];
    if (left == 0 || right == 0) return secant;
    const double s = (values[at] - values[at - 1]) / left, t = (values[at + 1] - values[at]) / right;
    if (!(fabs(s + t) < positive_infinity())) return secant;
    if (signs_differ(s, t) || s == 0) return 0;
    return 3 * (left + right) / ((2 * right + left) / s + (right + 2 * left) / t);
}

// A merge without a sort: each chosen point finds its own place by its rank on the other scale. The threads of a warp
// search for neighbouring times, so all but the last steps of their searches read the same addresses.
// Bytes moved: per chosen point 24 read and 24 written, and one pass over the other scale through the cache.
extern "C" __global__ void map_points(const double* __restrict__ own_times, const double* __restrict__ own_values,
                                      const long long* __restrict__ own_picks, long long own_count,
                                      const double* __restrict__ times, const double* __restrict__ values,
                                      const long long* __restrict__ picks, long long pick_count, long long count,
                                      bool later, int method, double* __restrict__ merged,
                                      double* __restrict__ own_out, double* __restrict__ other_out) {
    GRID_STRIDE(index, own_count) {
        const double at = own_times[own_picks[index]];
        const long long after = rank_of(times, count, at, later);
        const long long place = index + (pick_count == count ? after : rank_of(picks, pick_count, after, false));
        const long long i = max(after - 1, 0LL), j = min(after, count - 1), hit = later ? i : j;
        const double width = times[j] - times[i], rise = values[j] - values[i];
        double found = times[hit] == at ? values[hit] : not_a_number();
        if (times[hit] != at && i != j && rise == rise) {
            const double u = (at - times[i]) / width;
            found = method == NEAREST ? values[u <= 0.5 ? i : j] : values[i] + rise * u;
            if (method == CUBIC) {
                const double first = tangent(times, values, count, i, rise / width) * width - rise;
                const double second = tangent(times, values, count, j, rise / width) * width - rise;
                found += u * (1 - u) * (first * (1 - u) - second * u);
            }
        }
        merged[place] = at;
        own_out[place] = own_values[own_picks[index]];
        other_out[place] = found;
    }
}

// One thread per piece.
// Bytes moved: 20 per piece, or 28 for the gradient.
extern "C" __global__ void compare_pieces(const double* __restrict__ times, const double* __restrict__ fine,
                                          const double* __restrict__ coarse, long long pieces, int metric,
                                          double aspect, float* __restrict__ out) {
    GRID_STRIDE(i, pieces) {
        const double rise = fine[i + 1] - fine[i], other = coarse[i + 1] - coarse[i];
        double found = signs_differ(rise, other);
        if (metric == GRADIENT) {
            const double width = (times[i + 1] - times[i]) * aspect;
            found = atan2(fabs(width * (other - rise)), width * width + rise * other) * 0.3183098861837907;
        } else if (metric == DIFFERENCE) {
            found = fmax(fabs(fine[i] - coarse[i]), fabs(fine[i + 1] - coarse[i + 1]));
        }
        out[i] = rise != rise || other != other ? not_a_number() : found;
    }
}

// The letter of one piece's mean within its word, which has `length` means that are not NaN.
__device__ inline int letter_of(double mean, const double* word, int length, const double* cuts) {
    double centre = 0, variance = 0;
    for (int k = 0; k < SAX_WORD; k++) centre += word[k] == word[k] ? word[k] : 0;
    centre /= length;
    for (int k = 0; k < SAX_WORD; k++) variance += word[k] == word[k] ? (word[k] - centre) * (word[k] - centre) : 0;
    const double deviation = sqrt(variance / length);
    const double standard = deviation > 1e-12 * fabs(centre) ? (mean - centre) / deviation : 0;
    int letter = 0;
    for (int k = 0; k < SAX_CUTS; k++) letter += standard > cuts[k];
    return letter;
}

// One thread per piece, so that loads and stores coalesce; the threads of a word meet in shared memory.
// Bytes moved: 20 per piece.
extern "C" __global__ void sax_distance(const double* __restrict__ fine, const double* __restrict__ coarse,
                                        long long pieces, const double* __restrict__ cuts, float* __restrict__ out) {
    __shared__ double fine_means[SAX_BLOCK], coarse_means[SAX_BLOCK], squares[SAX_BLOCK];
    const int own = threadIdx.x, word = own / SAX_WORD * SAX_WORD;
    for (long long start = (long long)blockIdx.x * SAX_BLOCK; start < pieces; start += (long long)gridDim.x * SAX_BLOCK) {
        const long long i = start + own;
        const double a = i < pieces ? 0.5 * fine[i] + 0.5 * fine[i + 1] : not_a_number();
        const double b = i < pieces ? 0.5 * coarse[i] + 0.5 * coarse[i + 1] : not_a_number();
        const bool present = a == a && b == b;
        fine_means[own] = present ? a : not_a_number();
        coarse_means[own] = present ? b : not_a_number();
        __syncthreads();
        int length = 0;
        double apart = 0, total = 0;
        for (int k = word; k < word + SAX_WORD; k++) length += fine_means[k] == fine_means[k];
        if (present) {
            const int first = letter_of(a, fine_means + word, length, cuts);
            const int second = letter_of(b, coarse_means + word, length, cuts);
            const int low = min(first, second), high = max(first, second);
            if (high - low > 1) apart = cuts[high - 1] - cuts[low];
        }
        squares[own] = apart * apart;
        __syncthreads();
        for (int k = word; k < word + SAX_WORD; k++) total += squares[k];
        if (i < pieces) out[i] = present ? sqrt(total / length) : not_a_number();
    }
}

// One warp per range, whose lanes read neighbouring pieces.
// Bytes moved: 12 per piece in a range, 40 per range.
extern "C" __global__ void summarise_pieces(const double* __restrict__ times, const float* __restrict__ values,
                                            const long long* __restrict__ first, const long long* __restrict__ last,
                                            long long ranges, double* __restrict__ out) {
    WARP_STRIDE(range, ranges) {
        double most = -positive_infinity(), total = 0, duration = 0;
        for (long long i = first[range] + LANE; i < last[range]; i += WARP) {
            const double value = values[i], width = times[i + 1] - times[i];
            if (value == value) most = fmax(most, value), total += value * width, duration += width;
        }
        most = warp_max(most);
        total = warp_sum(total);
        duration = warp_sum(duration);
        if (LANE < 3) out[3 * range + LANE] = LANE == 0 ? most : LANE == 1 ? total : duration;
    }
}
