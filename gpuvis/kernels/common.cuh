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
