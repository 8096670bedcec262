"""Peaks with Numba.

Each step is copied into a grid with an empty border, where a neighbour is a fixed flat offset away.
The highest of 3^d neighbours then takes d branch-free sweeps, one per axis. Threads share out the
steps.
"""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gpuvis.arrays import Array, Floats, Ints
from gpuvis.kernels import peaks
from gpuvis.kernels.jit import jit, thread_count
from gpuvis.kernels.peaks import Passes, Summits, join_basins

flood = jit()(peaks.flood)

_UNKNOWN = -2


@jit()
def _highest(values: Floats, cells: Ints, stride: int, best: Floats, best_cells: Ints) -> None:
    before = values[: -2 * stride]
    here = values[stride:-stride]
    after = values[2 * stride :]
    first = cells[: -2 * stride]
    second = cells[stride:-stride]
    third = cells[2 * stride :]
    best = best[stride:-stride]
    best_cells = best_cells[stride:-stride]
    for i in range(len(here)):
        a = before[i]
        b = here[i]
        c = after[i]
        at_a = first[i]
        at_b = second[i]
        at_c = third[i]
        value, cell = (b, at_b) if b > a else (a, at_a)
        best[i], best_cells[i] = (c, at_c) if c > value else (value, cell)


@jit()
def _greatest(labels: Ints, stride: int, greatest: Ints) -> None:
    before = labels[: -2 * stride]
    here = labels[stride:-stride]
    after = labels[2 * stride :]
    greatest = greatest[stride:-stride]
    for i in range(len(here)):
        greatest[i] = max(before[i], here[i], after[i])


@jit()
def _label(values: Floats, uphill: Ints, basin: Ints, summits: Ints, mass: Floats) -> int:
    """Number the summits in order, give every cell its summit's number, and add up each basin."""
    count = 0
    for cell in range(len(values)):
        basin[cell] = _UNKNOWN if values[cell] > 0 else -1
        if uphill[cell] == cell and values[cell] > 0:
            basin[cell] = count
            summits[count] = cell
            mass[count] = 0
            count += 1

    current = -1
    total = 0.0
    for cell in range(len(values)):
        label = basin[cell]
        if label == _UNKNOWN:
            top = np.uint32(uphill[cell])
            while basin[top] == _UNKNOWN:
                top = np.uint32(uphill[top])
            label = basin[top]
            below = np.uint32(cell)
            while below != top:
                basin[below] = label
                below = np.uint32(uphill[below])
        if label != current:
            if current >= 0:
                mass[current] += total
            current = label
            total = 0.0
        total += values[cell]

    if current >= 0:
        mass[current] += total
    return count


@jit()
def _passes(
    values: Floats,
    basin: Ints,
    greatest: Ints,
    offsets: Ints,
    slots: Ints,
    pairs: Ints,
    level: Floats,
) -> int:
    """List where basins touch, and return the number of places. Past the room, only count.

    A row of `pairs` holds two basins and the cell of the pass. `slots` remembers where each pair
    was last listed; a collision only lists a pair twice.
    """
    count = 0
    for cell in range(len(values)):
        own = basin[cell]
        if own < 0 or greatest[cell] <= own:
            continue
        for offset in offsets:
            other = basin[np.uint64(cell + offset)]
            if other <= own:
                continue

            height = min(values[cell], values[np.uint64(cell + offset)])
            slot = (own * 40503 + other) & (len(slots) - 1)
            row = slots[slot]
            listed = 0 <= row < min(count, len(level))
            if not (listed and pairs[row, 0] == own and pairs[row, 1] == other):
                row = count
                count += 1
                if row >= len(level):
                    continue
                slots[slot] = row
                pairs[row, 0] = own
                pairs[row, 1] = other
                level[row] = 0

            # Without branches, which noise would make the processor guess wrongly.
            later = cell + max(offset, 0)
            lower = later if values[np.uint64(later)] == height else cell + min(offset, 0)
            at = np.uint64(row)
            known = pairs[at, 2]
            first_of_tie = min(lower, known) if height == level[at] else known
            pairs[at, 2] = lower if height > level[at] else first_of_tie
            level[at] = max(level[at], height)
    return count


class _Survey:
    """One thread's working arrays for grids of one shape."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.padded = [length + 1 for length in shape]
        self.strides = [math.prod(self.padded[axis + 1 :]) for axis in range(len(shape))][::-1]
        ways = itertools.product((-1, 0, 1), repeat=len(shape))
        self.offsets = np.array([np.dot(way, self.strides) for way in ways])
        self.margin = sum(self.strides)
        size = math.prod(self.padded) + 2 * self.margin
        self.values, self.mass, *self.best = (np.zeros(size) for _ in range(4))
        self.basin, self.summits, *self.marks = (np.zeros(size, np.int32) for _ in range(4))
        self.cells = np.arange(size, dtype=np.int32)
        bordered = self.values[self.margin : -self.margin].reshape(self.padded)
        self.inside = bordered[*map(slice, shape)]
        self.pairs = np.empty((1024, 3), np.int32)
        self.level = np.empty(1024)

    def __call__(self, grid: Floats) -> tuple[Array, ...]:
        """Return the summits' padded cells, heights and masses; the passes' pairs and levels."""
        self.inside[...] = grid
        best = self.values
        uphill = self.cells

        # The last axis first, so that ties go to the first cell.
        for turn, stride in enumerate(self.strides):
            _highest(best, uphill, stride, self.best[turn % 2], self.marks[turn % 2])
            best = self.best[turn % 2]
            uphill = self.marks[turn % 2]

        count = _label(self.values, uphill, self.basin, self.summits, self.mass)
        summits = self.summits[:count]
        found = self._find_passes(count) if count > 1 else 0
        copies = self.mass[:count].copy(), self.pairs[:found].copy(), self.level[:found].copy()
        return summits.copy(), self.values[summits], *copies

    def _find_passes(self, summits: int) -> int:
        greatest = self.basin
        for turn, stride in enumerate(self.strides):
            _greatest(greatest, stride, self.marks[turn % 2])
            greatest = self.marks[turn % 2]
        slots = np.full(1 << min(20, (summits * 64).bit_length()), -1, np.int32)
        arguments = self.values, self.basin, greatest, self.offsets, slots
        while (found := _passes(*arguments, self.pairs, self.level)) > len(self.level):
            self.pairs = np.empty((2 * found, 3), np.int32)
            self.level = np.empty(2 * found)
        return found


def _survey_steps(grids: Floats) -> list[tuple[Array, ...]]:
    survey = _Survey(grids.shape[1:])
    return [survey(grid) for grid in grids]


def find_peaks(grids: Floats) -> Summits:
    shape = grids.shape[1:]
    threads = min(thread_count() if math.prod(shape) > 5000 else 1, len(grids))
    with ThreadPoolExecutor(threads) as pool:
        steps = list(itertools.chain(*pool.map(_survey_steps, np.array_split(grids, threads))))

    cell, height, mass, pairs, level = map(np.concatenate, zip(*steps, strict=True))
    summits_per_step = np.array([len(step[0]) for step in steps])
    passes_per_step = [len(step[-1]) for step in steps]
    earlier_summits = np.repeat(np.cumsum(summits_per_step) - summits_per_step, passes_per_step)
    first = pairs[:, 0] + earlier_summits
    second = pairs[:, 1] + earlier_summits

    # Saddles keep their padded cells until the few that matter are known.
    padded = [length + 1 for length in shape]
    margin = sum(math.prod(padded[axis + 1 :]) for axis in range(len(shape)))

    def unpadded(step: Ints, cell: Ints) -> Ints:
        rest = cell - margin
        flat = step
        for axis, length in enumerate(shape):
            stride = math.prod(padded[axis + 1 :])
            along = rest // stride
            rest = rest - along * stride
            flat = flat * length + along
        return flat

    position = unpadded(np.repeat(np.arange(len(grids)), summits_per_step), cell)
    found = join_basins(position, height, mass, Passes(first, second, level, pairs[:, 2]), flood)
    ended = found.saddle >= 0
    found.saddle[ended] = unpadded(found.position[ended] // grids[0].size, found.saddle[ended])
    return found
