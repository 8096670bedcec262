// Runs CUDA source on the CPU, to test its logic. This says nothing about speed on a GPU.
//
// Each CUDA thread is a fiber that runs until it meets a barrier or a warp operation. Blocks run one after another,
// so static variables serve as shared memory. The order of blocks and threads is forward, backward or shuffled, which
// exposes missing barriers. Every array is its own heap block, so AddressSanitizer sees any access outside one.
#include <math.h>
#include <sanitizer/common_interface_defs.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#define __global__
#define __device__
#define __host__
#define __constant__ static
#define __forceinline__ inline
#define __shared__ static
#define __launch_bounds__(...)

struct dim3 { unsigned x, y, z; };
struct alignas(16) float4 { float x, y, z, w; };
struct alignas(16) double2 { double x, y; };
static dim3 threadIdx, blockIdx, blockDim, gridDim;
static const int warpSize = 32;

namespace emulation {
enum State { READY, AT_BARRIER, IN_WARP_OPERATION, DONE };
const size_t STACK = 64 * 1024;
struct Place { void* words[5]; };
struct Fiber { Place place; char* stack; State state; unsigned mask; unsigned long long offered, seen[32]; unsigned present; };
static Fiber fibers[1024];
static Place scheduler;
static const void* scheduler_stack;
static size_t scheduler_stack_size;
static int running;
static void (*body)(void**);
static void** arguments;

[[noreturn]] static void fail(const char* why) { fprintf(stderr, "%s\n", why); _Exit(1); }

// swapcontext would make a system call at every switch, so a context only starts a fiber on its stack.
#define UNWATCHED __attribute__((noinline, no_sanitize("address", "undefined")))
UNWATCHED static void jump(Place* to) { __builtin_longjmp(to->words, 1); }
UNWATCHED static void leave(Place* from, Place* to, ucontext_t* first = nullptr) {
    if (__builtin_setjmp(from->words)) return;
    if (first) setcontext(first);
    jump(to);
}

static void pause(State state) {
    if (!USES_FIBERS) fail("a barrier or warp operation was not recognised in the source");
    fibers[running].state = state;
    __sanitizer_start_switch_fiber(nullptr, scheduler_stack, scheduler_stack_size);
    leave(&fibers[running].place, &scheduler);
    __sanitizer_finish_switch_fiber(nullptr, nullptr, nullptr);
}

static void enter() {
    __sanitizer_finish_switch_fiber(nullptr, &scheduler_stack, &scheduler_stack_size);
    for (;;) { body(arguments); pause(DONE); }
}

template <typename T> static Fiber& meet(unsigned mask, T value) {
    Fiber& self = fibers[running];
    if (!(mask >> running % 32 & 1)) fail("a lane called a warp operation whose mask leaves it out");
    self.mask = mask;
    self.offered = 0;
    memcpy(&self.offered, &value, sizeof value);
    pause(IN_WARP_OPERATION);
    return self;
}

template <typename T> static T shuffle(unsigned mask, T value, int lane) {
    Fiber& self = meet(mask, value);
    if (lane < 0 || lane >= 32) return value;
    if (!(self.present >> lane & 1)) fail("a shuffle read from a lane that does not take part");
    memcpy(&value, &self.seen[lane], sizeof value);
    return value;
}

static bool release(int count) {
    bool moved = false;
    for (int thread = 0; thread < count; thread++) {
        if (fibers[thread].state != IN_WARP_OPERATION) continue;
        Fiber* warp = fibers + thread / 32 * 32;
        const int lanes = count - thread / 32 * 32 < 32 ? count - thread / 32 * 32 : 32;
        unsigned mask = fibers[thread].mask, present = 0;
        unsigned long long offered[32] = {};
        bool complete = true;
        for (int lane = 0; lane < lanes; lane++) {
            if (!(mask >> lane & 1) || warp[lane].state == DONE) continue;
            complete &= warp[lane].state == IN_WARP_OPERATION && warp[lane].mask == mask;
            present |= 1u << lane;
            offered[lane] = warp[lane].offered;
        }
        for (int lane = 0; complete && lane < lanes; lane++) {
            if (!(present >> lane & 1)) continue;
            memcpy(warp[lane].seen, offered, sizeof offered);
            warp[lane].present = present;
            warp[lane].state = READY;
            moved = true;
        }
    }
    if (moved) return true;
    for (int thread = 0; thread < count; thread++) {
        if (fibers[thread].state == IN_WARP_OPERATION) fail("deadlock: the lanes of a warp operation never meet");
        if (fibers[thread].state == AT_BARRIER) fibers[thread].state = READY, moved = true;
    }
    return moved;
}

static int* permutation(int count, int order) {
    int* items = (int*)malloc(count * sizeof(int));
    for (int i = 0; i < count; i++) items[i] = order == 1 ? count - 1 - i : i;
    for (int i = count - 1; order == 2 && i > 0; i--) {
        const int j = rand() % (i + 1), item = items[i];
        items[i] = items[j];
        items[j] = item;
    }
    return items;
}

static dim3 unravel(unsigned index, dim3 shape) { return {index % shape.x, index / shape.x % shape.y, index / shape.x / shape.y}; }

static void resume(Fiber& fiber) {
    if (!USES_FIBERS) { body(arguments); fiber.state = DONE; return; }
    static ucontext_t start;
    const bool fresh = !fiber.stack;
    if (fresh) {
        getcontext(&start);
        start.uc_stack.ss_sp = fiber.stack = (char*)malloc(STACK);
        start.uc_stack.ss_size = STACK;
        makecontext(&start, enter, 0);
    }
    __sanitizer_start_switch_fiber(nullptr, fiber.stack, STACK);
    leave(&scheduler, &fiber.place, fresh ? &start : nullptr);
    __sanitizer_finish_switch_fiber(nullptr, nullptr, nullptr);
}

static void run(int order) {
    const int blocks = gridDim.x * gridDim.y * gridDim.z, threads = blockDim.x * blockDim.y * blockDim.z;
    int *block_order = permutation(blocks, order), *thread_order = permutation(threads, order);
    for (int block = 0; block < blocks; block++) {
        blockIdx = unravel(block_order[block], gridDim);
        for (int thread = 0; thread < threads; thread++) fibers[thread].state = READY;
        do {
            for (int turn = 0; turn < threads; turn++) {
                running = thread_order[turn];
                threadIdx = unravel(running, blockDim);
                if (fibers[running].state == READY) resume(fibers[running]);
            }
        } while (release(threads));
    }
    free(block_order);
    free(thread_order);
}

static bool receive(void* into, size_t size) { return !size || fread(into, size, 1, stdin) == 1; }

// A request: kernel, order, grid, block, argument count; then per argument its size, whether to send it back, and its
// bytes. A negative size -k stands for the same array as argument k - 1.
static int serve(void (*const* kernels)(void**)) {
    for (long long head[9]; receive(head, sizeof head);) {
        gridDim = {(unsigned)head[2], (unsigned)head[3], (unsigned)head[4]};
        blockDim = {(unsigned)head[5], (unsigned)head[6], (unsigned)head[7]};
        void* values[64];
        long long about[64][2];
        for (int i = 0; i < head[8]; i++) {
            receive(about[i], sizeof about[i]);
            if (about[i][0] < 0) values[i] = values[-about[i][0] - 1];
            else receive(values[i] = malloc(about[i][0]), about[i][0]);
        }
        body = kernels[head[0]];
        arguments = values;
        run(head[1]);
        for (int i = 0; i < head[8]; i++) {
            if (about[i][0] < 0) continue;
            if (about[i][1]) fwrite(values[i], 1, about[i][0], stdout);
            free(values[i]);
        }
        fputc('.', stdout);
        fflush(stdout);
    }
    return 0;
}
}  // namespace emulation

inline void __syncthreads() { emulation::pause(emulation::AT_BARRIER); }
inline void __syncwarp(unsigned mask = ~0u) { emulation::meet(mask, 0); }
inline void __threadfence() {}
template <typename T> T __shfl_sync(unsigned mask, T value, int lane) { return emulation::shuffle(mask, value, lane & 31); }
template <typename T> T __shfl_xor_sync(unsigned mask, T value, int bits) { return emulation::shuffle(mask, value, emulation::running % 32 ^ bits); }
template <typename T> T __shfl_down_sync(unsigned mask, T value, int by) { return emulation::shuffle(mask, value, emulation::running % 32 + by); }
template <typename T> T __shfl_up_sync(unsigned mask, T value, int by) { return emulation::shuffle(mask, value, emulation::running % 32 - by); }
inline unsigned __ballot_sync(unsigned mask, int vote) {
    const emulation::Fiber& self = emulation::meet(mask, vote != 0);
    unsigned votes = 0;
    for (int lane = 0; lane < 32; lane++) votes |= (unsigned)self.seen[lane] << lane;
    return votes;
}
inline int __any_sync(unsigned mask, int vote) { return __ballot_sync(mask, vote) != 0; }
inline int __all_sync(unsigned mask, int vote) { return __ballot_sync(mask, !vote) == 0; }

#define ATOMIC(name, result) \
    template <typename T, typename U> T name(T* at, U given) { const T old = *at, value = given; *at = (result); return old; }
ATOMIC(atomicAdd, old + value)
ATOMIC(atomicMin, value < old ? value : old)
ATOMIC(atomicMax, value > old ? value : old)
ATOMIC(atomicOr, old | value)
ATOMIC(atomicAnd, old & value)
ATOMIC(atomicExch, value)
template <typename T> T atomicCAS(T* at, T expected, T value) { const T old = *at; if (old == expected) *at = value; return old; }

template <typename To, typename From> To same_bits(From from) { To to; memcpy(&to, &from, sizeof to); return to; }
inline double __longlong_as_double(long long value) { return same_bits<double>(value); }
inline long long __double_as_longlong(double value) { return same_bits<long long>(value); }
inline float __int_as_float(int value) { return same_bits<float>(value); }
inline int __float_as_int(float value) { return same_bits<int>(value); }
inline float __uint_as_float(unsigned value) { return same_bits<float>(value); }
inline unsigned __float_as_uint(float value) { return same_bits<unsigned>(value); }
inline int __popc(unsigned value) { return __builtin_popcount(value); }
inline int __ffs(int value) { return __builtin_ffs(value); }
inline int __clzll(long long value) { return value ? __builtin_clzll(value) : 64; }
template <typename T> T __ldg(const T* at) { return *at; }
template <typename T> T min(T a, T b) { return b < a ? b : a; }
template <typename T> T max(T a, T b) { return a < b ? b : a; }
inline float min(float a, float b) { return fminf(a, b); }
inline float max(float a, float b) { return fmaxf(a, b); }
inline double min(double a, double b) { return fmin(a, b); }
inline double max(double a, double b) { return fmax(a, b); }
