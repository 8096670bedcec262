// Basins of many steps at once, one thread per cell. The host sorts and joins the few passes that come back.
#include "../common.cuh"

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

// Follow each cell's pointers to its summit, and list the summits. Pointers are shortened in place: whichever value
// another thread reads lies on the same way up.
// Bytes moved: 24 per cell, and 8 per pointer followed.
extern "C" __global__ void reach_summits(const double* __restrict__ values, long long size, long long* uphill,
                                         long long room, unsigned long long* count, long long* __restrict__ summits) {
    GRID_STRIDE(i, size) {
        if (!(values[i] > 0)) {
            uphill[i] = -1;
            continue;
        }
        long long top = uphill[i];
        if (top == i) {
            const long long slot = atomicAdd(count, 1ULL);
            if (slot < room) summits[slot] = i;
        }
        for (long long next = uphill[top]; next != top; next = uphill[top]) uphill[i] = top = next;
    }
}

// Replace each summit by its number among the sorted summits, and add up the basins. A warp nearly always lies within
// one basin, and then makes one atomic.
// Bytes moved: 24 per cell.
extern "C" __global__ void weigh_basins(const double* __restrict__ values, long long size,
                                        const long long* __restrict__ summits, long long count,
                                        long long* __restrict__ basin, double* __restrict__ height,
                                        double* __restrict__ mass) {
    GRID_STRIDE(i, (size + WARP - 1) / WARP * WARP) {
        const long long top = i < size ? basin[i] : -1;
        long long label = -1;
        if (top >= 0) {
            label = 0;
            for (long long end = count; end - label > 1;) {
                const long long middle = (label + end) / 2;
                if (summits[middle] <= top) label = middle;
                else end = middle;
            }
            basin[i] = label;
            if (top == i) height[label] = values[i];
        }
        const long long common = warp_max(label);
        const double sum = warp_sum(label == common && label >= 0 ? values[i] : 0.0);
        if (LANE == 0 && common >= 0) atomicAdd(&mass[common], sum);
        if (label >= 0 && label != common) atomicAdd(&mass[label], values[i]);
    }
}

// List the places where basins touch, from the side of the lower number. Past `room`, only count them.
// Bytes moved: 8 per cell, with the 3^d neighbours from cache, and 24 per pass.
extern "C" __global__ void list_passes(const double* __restrict__ values, const long long* __restrict__ basin,
                                       long long size, const long long* __restrict__ shape, int axes,
                                       const long long* __restrict__ offsets, const unsigned* __restrict__ sides,
                                       int neighbours, long long room, unsigned long long* count,
                                       long long* __restrict__ pairs, double* __restrict__ level) {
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
            const long long cell = i + offsets[neighbour], other = basin[cell];
            if (other <= own) continue;
            const long long slot = atomicAdd(count, 1ULL);
            if (slot >= room) continue;
            pairs[2 * slot] = own;
            pairs[2 * slot + 1] = other;
            level[slot] = fmin(values[i], values[cell]);
        }
    }
}
