#include "../common.cuh"

// Return where a cell is among cells[first:last], which ascend, or -1.
__device__ inline long long find_cell(const int* cells, long long first, long long last, int cell) {
    long long end = last;
    while (first < end) {
        const long long middle = (first + end) / 2;
        if (cells[middle] < cell) first = middle + 1;
        else end = middle;
    }
    return first < last && cells[first] == cell ? first : -1;
}

// One warp per gene. A neighbour's value is found by bisection, so no gene is ever made dense.
// Bytes moved: 12 + 4 k per stored value, and k bisections of the gene's own cells in cache.
extern "C" __global__ void neighbour_products(
    const long long* __restrict__ starts, const int* __restrict__ cells,
    const float* __restrict__ values, const double* __restrict__ means,
    const int* __restrict__ neighbours, const int* __restrict__ links, long long genes,
    long long cell_count, int k, double* __restrict__ products) {
    WARP_STRIDE(gene, genes) {
        const long long first = starts[gene];
        const long long last = starts[gene + 1];
        const double mean = means[gene];
        double total = 0;
        for (long long at = first + LANE; at < last; at += WARP) {
            const long long cell = cells[at];
            double around = -mean * links[cell];
            for (int link = 0; link < k; link++) {
                const long long found = find_cell(cells, first, last, neighbours[cell * k + link]);
                if (found >= 0) around += values[found] == values[found] ? values[found] : (float)mean;
            }
            total += around * (values[at] == values[at] ? values[at] : (float)mean);
        }
        total = warp_sum(total);
        if (LANE == 0) products[gene] = total + mean * mean * cell_count * k;
    }
}
