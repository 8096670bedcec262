// Basins of many steps at once, one thread per cell. The host sorts and joins the passes that come back.
#include "../common.cuh"

#define UNSET 0xffffffffffffffffULL

// Of a cell's candidate and those of its two neighbours along one axis, keep the highest; the first wins a tie.
// After one sweep per axis, from the last, that is the highest of all 3^d neighbours. The first sweep has no candidates.
// Bytes moved: 24 per cell; the neighbours' reads come from cache.
extern "C" __global__ void climb(const double* __restrict__ values, const long long* __restrict__ candidates,
                                 bool first_sweep, long long size, long long stride, long long length,
                                 long long* __restrict__ uphill) {
    GRID_STRIDE(i, size) {
        const long long along = i / stride % length;
        long long best = -1;
        double height = 0;
        for (int way = along > 0 ? -1 : 0; way <= (along < length - 1 ? 1 : 0); way++) {
            const long long other = first_sweep ? i + way * stride : candidates[i + way * stride];
            if (other >= 0 && values[other] > height) best = other, height = values[other];
        }
        uphill[i] = best;
    }
}

// Follow each cell's pointers to its summit, and number the summits. Pointers are shortened in place: whichever value
// another thread reads lies on the same way up.
// Bytes moved: 24 per cell, and 8 per pointer followed.
extern "C" __global__ void reach_summits(const double* __restrict__ values, long long size, long long* uphill,
                                         unsigned long long* count, long long* __restrict__ numbers) {
    GRID_STRIDE(i, size) {
        if (!(values[i] > 0)) {
            uphill[i] = -1;
            continue;
        }
        long long top = uphill[i];
        if (top == i) numbers[i] = atomicAdd(count, 1ULL);
        for (long long next = uphill[top]; next != top; next = uphill[top]) uphill[i] = top = next;
    }
}

// Replace each cell's summit by its number, and add up the basins. A warp nearly always lies within one basin, and
// then makes one atomic.
// Bytes moved: 24 per cell.
extern "C" __global__ void weigh_basins(const double* __restrict__ values, long long size,
                                        const long long* __restrict__ numbers, long long* __restrict__ basin,
                                        long long* __restrict__ position, double* __restrict__ height,
                                        double* __restrict__ mass) {
    GRID_STRIDE(i, (size + WARP - 1) / WARP * WARP) {
        const long long top = i < size ? basin[i] : -1;
        const long long label = top >= 0 ? numbers[top] : -1;
        if (top >= 0) basin[i] = label;
        if (top == i) position[label] = i, height[label] = values[i];

        const long long common = warp_max(label);
        const double sum = warp_sum(label == common && label >= 0 ? values[i] : 0.0);
        if (LANE == 0 && common >= 0) atomicAdd(&mass[common], sum);
        if (label >= 0 && label != common) atomicAdd(&mass[label], values[i]);
    }
}

// Return the slot of a pair of basins in an open hash table, and count new pairs. A table that is over half full
// takes no more and gives -1: the host then makes a larger one.
__device__ inline long long slot_of(unsigned long long key, long long slots, unsigned long long* keys,
                                    unsigned long long* pairs) {
    long long slot = (key * 0x9e3779b97f4a7c15ULL >> 24) & (slots - 1);
    for (long long probes = 0; probes < slots; probes++, slot = (slot + 1) & (slots - 1)) {
        if (keys[slot] == key) return slot;
        if (probes >= 16 && atomicAdd(pairs, 0ULL) > slots / 2) break;
        const unsigned long long found = atomicCAS(&keys[slot], UNSET, key);
        if (found == UNSET) atomicAdd(pairs, 1ULL);
        if (found == UNSET || found == key) return slot;
    }
    return -1;
}

// Visit each two cells that touch and lie in different basins. The first sweep finds each pair's highest level, by the
// bits of a positive double, which sort as it does. The second, `placing`, finds the first cell at that level.
// Bytes moved: 8 per cell, with the neighbours from cache, and 32 per two cells that touch across basins.
extern "C" __global__ void highest_passes(const double* __restrict__ values, const long long* __restrict__ basin,
                                          long long size, const long long* __restrict__ shape, int axes,
                                          const long long* __restrict__ offsets, const unsigned* __restrict__ sides,
                                          int neighbours, bool placing, long long slots, unsigned long long* keys,
                                          unsigned long long* levels, unsigned long long* cells,
                                          unsigned long long* counters) {
    GRID_STRIDE(i, size) {
        const long long own = basin[i];
        if (own < 0) continue;

        unsigned walls = 0;  // two bits per axis, as in `sides`: no cell before, no cell after
        long long rest = i;
        for (int axis = axes - 1; axis >= 0; axis--) {
            const long long along = rest % shape[axis];
            rest /= shape[axis];
            walls |= ((along == 0) | (along == shape[axis] - 1) << 1) << 2 * axis;
        }

        for (int neighbour = 0; neighbour < neighbours; neighbour++) {
            if (sides[neighbour] & walls) continue;
            const long long later = i + offsets[neighbour], other = basin[later];
            if (other < 0 || other == own) continue;

            const long long slot = slot_of(min(own, other) << 32 | max(own, other), slots, keys, &counters[0]);
            if (slot < 0) continue;
            const unsigned long long lower = values[i] < values[later] ? i : later;
            const unsigned long long level = __double_as_longlong(values[lower]);
            if (!placing && level > levels[slot]) atomicMax(&levels[slot], level);
            if (placing && level == levels[slot]) atomicMin(&cells[slot], lower);
        }
    }
}

// Gather the table's entries, in any order.
// Bytes moved: 8 per slot, and 40 per pair.
extern "C" __global__ void list_passes(long long slots, const unsigned long long* __restrict__ keys,
                                       const unsigned long long* __restrict__ levels,
                                       const unsigned long long* __restrict__ cells, unsigned long long* counters,
                                       int* __restrict__ pairs, double* __restrict__ level,
                                       long long* __restrict__ cell) {
    GRID_STRIDE(slot, slots) {
        if (keys[slot] == UNSET) continue;
        const long long pass = atomicAdd(&counters[1], 1ULL);
        pairs[2 * pass] = keys[slot] >> 32;
        pairs[2 * pass + 1] = keys[slot] & 0xffffffffu;
        level[pass] = __longlong_as_double(levels[slot]);
        cell[pass] = cells[slot];
    }
}
