// One thread per element of the result, so that writes are coalesced.
#include "../common.cuh"

// Bytes moved: 16 per cell; the reads of neighbouring lines share cache lines.
extern "C" __global__ void take_columns(const double* __restrict__ grid, long long rows, long long columns,
                                        long long start, long long count, double* __restrict__ lines) {
    GRID_STRIDE(i, count * rows) lines[i] = grid[i % rows * columns + start + i / rows];
}

// The axis has `length` cells, which lie `inner` apart.
// Bytes moved: 8 per cell read, 4 per cell written.
extern "C" __global__ void halve_along(const double* __restrict__ grid, long long length, long long inner,
                                       long long size, double* __restrict__ means) {
    const long long pairs = (length + 1) / 2;
    GRID_STRIDE(i, size) {
        const long long pair = i / inner % pairs, outer = i / inner / pairs;
        const double* cell = grid + (outer * length + 2 * pair) * inner + i % inner;
        means[i] = pair_mean(cell[0], 2 * pair + 1 < length ? cell[inner] : not_a_number());
    }
}

// Bytes moved: 24 per cell.
extern "C" __global__ void end_to_end(const double* __restrict__ lines, const double* __restrict__ positions,
                                      long long length, long long stride, long long size, double* __restrict__ times,
                                      double* __restrict__ values) {
    GRID_STRIDE(i, size) {
        const long long line = i / (length + 1), cell = i % (length + 1);
        times[i] = (cell < length ? positions[cell] : stride - 1) + stride * line;
        values[i] = cell < length ? lines[line * length + cell] : not_a_number();
    }
}

// Bytes moved: 8 per pick.
extern "C" __global__ void repeat_picks(const long long* __restrict__ picks, long long count, long long length,
                                        long long size, long long* __restrict__ result) {
    GRID_STRIDE(i, size) {
        const long long line = i / (count + 1), pick = i % (count + 1);
        result[i] = (pick < count ? picks[pick] : length) + (length + 1) * line;
    }
}

// A thread goes down its strip; neighbouring threads search for neighbouring times.
// Bytes moved: 8 per cell and 12 per piece, and the searches through the cache.
extern "C" __global__ void summarise_strips(const double* __restrict__ points, long long count,
                                            const double* __restrict__ times, long long lines, long long strip,
                                            long long steps, const float* __restrict__ values,
                                            double* __restrict__ result) {
    GRID_STRIDE(i, (lines + strip - 1) / strip * steps) {
        const long long top = i / steps * strip;
        double most = -positive_infinity(), total = 0, duration = 0;
        for (long long line = top; line < min(top + strip, lines); line++) {
            const double* ends = times + line * (steps + 2) + i % steps;
            const long long first = rank_of(points, count, ends[0], true) - 1;
            const long long last = max(rank_of(points, count, ends[1], true) - 1, first + 1);
            for (long long piece = first; piece < last; piece++) {
                const double value = values[piece], width = points[piece + 1] - points[piece];
                if (value == value) most = fmax(most, value), total += value * width, duration += width;
            }
        }
        result[3 * i] = most;
        result[3 * i + 1] = total;
        result[3 * i + 2] = duration;
    }
}
