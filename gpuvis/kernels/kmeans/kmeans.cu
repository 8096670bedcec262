#include "../common.cuh"

#define POINTS 128  // per block, one for each thread
#define AXES 32     // staged at a time
#define CENTRES 16  // whose distances a thread keeps in registers

// A block stages a tile of points in shared memory, each warp reading 32 neighbouring floats of one point. Then each
// thread takes one point; the tile's odd pitch keeps the threads of a warp in different banks.
// Bytes moved: 4 n d ceil(k / 16) read, 8 n written.
extern "C" __global__ void __launch_bounds__(POINTS)
nearest_centre(const float* __restrict__ points, long long n, int d, const float* __restrict__ centres, int k,
               long long offset, int* __restrict__ labels, float* __restrict__ nearest) {
    __shared__ float tile[POINTS][AXES + 1];
    __shared__ float staged[AXES][CENTRES];
    for (long long first = (long long)blockIdx.x * POINTS; first < n; first += (long long)gridDim.x * POINTS) {
        float least = (float)positive_infinity();
        int label = 0;
        for (int centre = 0; centre < k; centre += CENTRES) {
            float squares[CENTRES];
#pragma unroll
            for (int c = 0; c < CENTRES; c++) squares[c] = 0;
            for (int axis = 0; axis < d; axis += AXES) {
                const int axes = min(AXES, d - axis);
                __syncthreads();
                for (int row = threadIdx.x / WARP; row < POINTS; row += POINTS / WARP)
                    tile[row][LANE] = first + row < n && LANE < axes ? points[(first + row) * d + axis + LANE] : 0.0f;
                for (int c = threadIdx.x / WARP; c < CENTRES; c += POINTS / WARP)
                    staged[LANE][c] = centre + c < k && LANE < axes ? centres[(long long)(centre + c) * d + axis + LANE] : 0.0f;
                __syncthreads();
                for (int a = 0; a < axes; a++) {
                    const float along = tile[threadIdx.x][a];
#pragma unroll
                    for (int c = 0; c < CENTRES; c++) squares[c] += (along - staged[a][c]) * (along - staged[a][c]);
                }
            }
#pragma unroll
            for (int c = 0; c < CENTRES; c++)
                if (centre + c < k && squares[c] < least) least = squares[c], label = centre + c;
        }
        if (first + threadIdx.x < n) {
            labels[offset + first + threadIdx.x] = label;
            nearest[offset + first + threadIdx.x] = least;
        }
    }
}

// A thread adds one dimension of one cluster over a span of points, and makes one atomic. Neighbouring threads read the
// same labels, and neighbouring coordinates.
// Bytes moved: 4 n d, and 4 n of labels that each cluster reads from cache.
extern "C" __global__ void sum_clusters(const float* __restrict__ points, long long n, int d,
                                        const int* __restrict__ labels, int k, int span, double* __restrict__ sums,
                                        unsigned long long* __restrict__ counts) {
    GRID_STRIDE(i, (n + span - 1) / span * k * d) {
        const int dimension = i % d, cluster = i / d % k;
        const long long first = i / d / k * span, end = min(first + span, n);
        double sum = 0;
        unsigned long long members = 0;
        for (long long point = first; point < end; point++) {
            if (labels[point] == cluster) sum += points[point * d + dimension], members++;
        }
        if (members) atomicAdd(&sums[(long long)cluster * d + dimension], sum);
        if (members && dimension == 0) atomicAdd(&counts[cluster], members);
    }
}

// `farthest` gets the bits of the largest square, and below them the complement of its first position.
// Bytes moved: 4 n.
extern "C" __global__ void sum_squares(const float* __restrict__ squares, long long n, double* __restrict__ total,
                                       unsigned long long* __restrict__ farthest) {
    double sum = 0;
    unsigned long long best = 0;
    GRID_STRIDE(i, n) {
        sum += squares[i];
        best = max(best, (unsigned long long)__float_as_uint(squares[i]) << 32 | ~(unsigned)i);
    }
    sum = warp_sum(sum);
    best = warp_max(best);
    if (LANE == 0) atomicAdd(total, sum), atomicMax(farthest, best);
}

// One warp per row, whose lanes read neighbouring cells.
// Bytes moved: 8 per cell that is taken; the later passes over a row come from cache.
extern "C" __global__ void take_profiles(const float* __restrict__ values, int d, const int* __restrict__ rows,
                                         long long n, bool standardised, float* __restrict__ points) {
    WARP_STRIDE(point, n) {
        const float* row = values + (long long)rows[point] * d;
        double sum = 0;
        int present = 0;
        for (int i = LANE; i < d; i += WARP) {
            if (row[i] == row[i]) sum += row[i], present++;
        }
        sum = warp_sum(sum);
        const float mean = sum / max(warp_sum(present), 1);

        float squares = 0;
        for (int i = LANE; standardised && i < d; i += WARP) {
            if (row[i] == row[i]) squares += (row[i] - mean) * (row[i] - mean);
        }
        const float length = standardised ? fmaxf(sqrtf(warp_sum(squares)), 1e-20f) : 1;

        for (int i = LANE; i < d; i += WARP) {
            const float value = row[i] == row[i] ? row[i] : mean;
            points[point * d + i] = standardised ? (value - mean) / length : value;
        }
    }
}
