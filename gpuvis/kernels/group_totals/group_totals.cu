#include "../common.cuh"

// One warp per gene, whose lanes read neighbouring values. The groups and a gene's row of sums stay
// in the L2 cache.
// Bytes moved: 10 per stored value, 8 per gene and group.
extern "C" __global__ void group_totals(const long long* __restrict__ starts,
                                        const int* __restrict__ cells,
                                        const float* __restrict__ values,
                                        const unsigned short* __restrict__ groups, long long genes,
                                        long long count, double* sums) {
    WARP_STRIDE(gene, genes) {
        for (long long at = starts[gene] + LANE; at < starts[gene + 1]; at += WARP) {
            const double value = values[at];
            if (value == value) atomicAdd(&sums[gene * count + groups[cells[at]]], value);
        }
    }
}
