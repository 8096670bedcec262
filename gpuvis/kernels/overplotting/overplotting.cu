// A band is the rows of one pixel row. Rows are gathered by number, and a warp always reads 32 neighbouring floats
// of one row. Every kernel runs in blocks of WARPS warps.
#include "../common.cuh"

#define WARPS 8
#define WARP_INDEX ((int)(threadIdx.x / WARP))

// NaN stays NaN.
__device__ inline float clipped(float value, float low, float high) {
    return value < low ? low : value > high ? high : value;
}

// Add up each lane's sum and count over the block's warps. The first warp gets the result.
__device__ inline void across_warps(double& sum, int& count) {
    __shared__ double sums[WARPS][WARP];
    __shared__ int counts[WARPS][WARP];
    __syncthreads();
    sums[WARP_INDEX][LANE] = sum;
    counts[WARP_INDEX][LANE] = count;
    __syncthreads();
    if (WARP_INDEX == 0)
        for (int warp = 1; warp < WARPS; warp++) sum += sums[warp][LANE], count += counts[warp][LANE];
}

// A block takes 32 columns of one band.
// Bytes moved: 4 per cell read, 12 per band and column written.
extern "C" __global__ void band_sums(const float* __restrict__ values, int width, const int* __restrict__ rows,
                                     const long long* __restrict__ edges, long long bands, float low, float high,
                                     double* __restrict__ sums, int* __restrict__ counts) {
    const int tiles = (width + WARP - 1) / WARP;
    for (long long task = blockIdx.x; task < bands * tiles; task += gridDim.x) {
        const long long band = task / tiles;
        const int column = (int)(task % tiles) * WARP + LANE;
        double sum = 0;
        int count = 0;
        if (column < width)
            for (long long at = edges[band] + WARP_INDEX; at < edges[band + 1]; at += WARPS) {
                const float cell = clipped(values[(long long)rows[at] * width + column], low, high);
                if (cell == cell) sum += cell, count++;
            }
        across_warps(sum, count);
        if (WARP_INDEX == 0 && column < width) sums[band * width + column] = sum, counts[band * width + column] = count;
    }
}

// A thread takes one pixel.
// Bytes moved: 12 per band and shown column read, 4 per pixel written.
extern "C" __global__ void pixel_means(const double* __restrict__ sums, const int* __restrict__ counts, int width,
                                       long long bands, const int* __restrict__ columns,
                                       const long long* __restrict__ sides, float* __restrict__ image, int across,
                                       long long first_band) {
    GRID_STRIDE(i, bands * across) {
        const long long start = i / across * width, pixel = i % across;
        double sum = 0, count = 0;
        for (long long at = sides[pixel]; at < sides[pixel + 1]; at++)
            sum += sums[start + columns[at]], count += counts[start + columns[at]];
        image[first_band * across + i] = (float)(count ? sum / count : not_a_number());
    }
}

// A block takes one band, whose pixels stay in its cache, and a warp one row at a time.
// Bytes moved: 4 per cell read, 4 per row written.
extern "C" __global__ void row_loss(const float* __restrict__ values, int width, const int* __restrict__ rows,
                                    const long long* __restrict__ edges, long long bands, float low, float high,
                                    const float* __restrict__ image, int across, long long first_band,
                                    const int* __restrict__ pixel, long long first_row, float* __restrict__ loss) {
    for (long long band = blockIdx.x; band < bands; band += gridDim.x) {
        const float* means = image + (first_band + band) * across;
        for (long long at = edges[band] + WARP_INDEX; at < edges[band + 1]; at += WARPS) {
            const float* cells = values + (long long)rows[at] * width;
            float sum = 0;
            int count = 0;
            for (int column = LANE; column < width; column += WARP) {
                if (pixel[column] < 0) continue;
                const float difference = fabsf(clipped(cells[column], low, high) - means[pixel[column]]);
                if (difference == difference) sum += difference, count++;
            }
            sum = warp_sum(sum), count = warp_sum(count);
            if (LANE == 0) loss[first_row + at] = sum / max(count, 1) / (high - low);
        }
    }
}

// Only when columns share pixels. A block takes 32 columns of one band, and adds to each column's total once.
// Bytes moved: 4 per cell read, 16 per band and column added.
extern "C" __global__ void column_loss(const float* __restrict__ values, int width, const int* __restrict__ rows,
                                       const long long* __restrict__ edges, long long bands, float low, float high,
                                       const float* __restrict__ image, int across, long long first_band,
                                       const int* __restrict__ pixel, double* __restrict__ by_column) {
    const int tiles = (width + WARP - 1) / WARP;
    for (long long task = blockIdx.x; task < bands * tiles; task += gridDim.x) {
        const long long band = task / tiles;
        const int column = (int)(task % tiles) * WARP + LANE;
        const bool shown = column < width && pixel[column] >= 0;
        double sum = 0;
        int count = 0;
        if (shown) {
            const float mean = image[(first_band + band) * across + pixel[column]];
            for (long long at = edges[band] + WARP_INDEX; at < edges[band + 1]; at += WARPS) {
                const float difference = fabsf(clipped(values[(long long)rows[at] * width + column], low, high) - mean);
                if (difference == difference) sum += difference, count++;
            }
        }
        across_warps(sum, count);
        if (WARP_INDEX == 0 && shown) atomicAdd(by_column + column, sum), atomicAdd(by_column + width + column, (double)count);
    }
}
