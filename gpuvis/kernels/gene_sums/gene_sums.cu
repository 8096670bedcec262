#include "../common.cuh"

// One warp per gene, whose lanes read neighbouring values, twice.
// Bytes moved: 8 per stored value, 32 per gene.
extern "C" __global__ void gene_moments(const long long* __restrict__ starts,
                                        const float* __restrict__ values, long long genes,
                                        long long cell_count, long long* __restrict__ counts,
                                        double* __restrict__ means, double* __restrict__ squares) {
    WARP_STRIDE(gene, genes) {
        const long long first = starts[gene];
        const long long last = starts[gene + 1];
        double total = 0;
        long long missing = 0;
        for (long long at = first + LANE; at < last; at += WARP) {
            const float value = values[at];
            if (value == value) total += value;
            else missing += 1;
        }
        const long long count = cell_count - warp_sum(missing);
        const double mean = warp_sum(total) / (count > 0 ? count : 1);

        double square = 0;
        for (long long at = first + LANE; at < last; at += WARP) {
            const double deviation = values[at] - mean;
            if (deviation == deviation) square += deviation * deviation;
        }
        square = warp_sum(square);

        if (LANE == 0) {
            counts[gene] = count;
            means[gene] = mean;
            squares[gene] = square + (cell_count - (last - first)) * mean * mean;
        }
    }
}

// One warp per gene. The weights are gathered, and stay in the L2 cache.
// Bytes moved: 12 per stored value, 24 per gene.
extern "C" __global__ void weighted_sums(const long long* __restrict__ starts,
                                         const int* __restrict__ cells,
                                         const float* __restrict__ values,
                                         const float* __restrict__ weights, long long genes,
                                         double* __restrict__ sums, double* __restrict__ lacking) {
    WARP_STRIDE(gene, genes) {
        double total = 0;
        double lost = 0;
        for (long long at = starts[gene] + LANE; at < starts[gene + 1]; at += WARP) {
            const double weight = weights[cells[at]];
            const float value = values[at];
            if (value == value) total += weight * value;
            else lost += weight;
        }
        total = warp_sum(total);
        lost = warp_sum(lost);

        if (LANE == 0) {
            sums[gene] = total;
            lacking[gene] = lost;
        }
    }
}
