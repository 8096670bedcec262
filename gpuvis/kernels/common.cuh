// Pieces that several kernels share. NVRTC has no standard headers, so constants are spelled as bits.

#define WARP 32
#define FULL_MASK 0xffffffffu

// Visit 0 <= i < n with the whole grid, so that neighbouring threads touch neighbouring elements.
#define GRID_STRIDE(i, n) \
    for (long long i = (long long)blockIdx.x * blockDim.x + threadIdx.x; i < (n); i += (long long)gridDim.x * blockDim.x)

// Visit 0 <= i < n with one warp per i. The block size must be a multiple of WARP.
#define WARP_STRIDE(i, n)                                                                 \
    for (long long i = ((long long)blockIdx.x * blockDim.x + threadIdx.x) / WARP; i < (n); \
         i += (long long)gridDim.x * blockDim.x / WARP)

#define LANE ((int)(threadIdx.x % WARP))

__device__ inline double not_a_number() { return __longlong_as_double(0x7ff8000000000000LL); }
__device__ inline double positive_infinity() { return __longlong_as_double(0x7ff0000000000000LL); }

// The mean of two numbers, or the one that is not NaN.
__device__ inline double pair_mean(double left, double right) {
    return left != left ? right : right != right ? left : 0.5 * left + 0.5 * right;
}

// The number of sorted items below `key`, or with `inclusive` not above it.
template <typename T> __device__ inline long long rank_of(const T* items, long long count, T key, bool inclusive) {
    long long low = 0;
    while (low < count) {
        const long long middle = (low + count) / 2;
        if (items[middle] < key || (inclusive && items[middle] == key)) low = middle + 1;
        else count = middle;
    }
    return low;
}

// Reductions over a full warp. Every lane gets the result.
template <typename T> __device__ inline T warp_sum(T value) {
    for (int offset = WARP / 2; offset > 0; offset /= 2) value += __shfl_xor_sync(FULL_MASK, value, offset);
    return value;
}

template <typename T> __device__ inline T warp_min(T value) {
    for (int offset = WARP / 2; offset > 0; offset /= 2) {
        const T other = __shfl_xor_sync(FULL_MASK, value, offset);
        if (other < value) value = other;
    }
    return value;
}

template <typename T> __device__ inline T warp_max(T value) {
    for (int offset = WARP / 2; offset > 0; offset /= 2) {
        const T other = __shfl_xor_sync(FULL_MASK, value, offset);
        if (other > value) value = other;
    }
    return value;
}
