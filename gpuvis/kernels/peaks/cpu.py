"""Each step is copied into a grid with an empty border, where a neighbour is a fixed flat offset
away.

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
    best, best_cells = best[stride:-stride], best_cells[stride:-stride]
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
    """List where basins touch, and return how many places there are; past the room for them, only
    count.

    `slots` remembers where each pair was last listed. A collision only lists a pair twice.
    """
    count = 0
    for cell in range(len(values)):
        own = basin[cell]
        if own < 0 or greatest[cell] <= own:
            continue
        for offset in offsets:
            other = basin[cell + offset]
            if other > own:
                height = min(values[cell], values[cell + offset])
                slot = (own * 40503 + other) & (len(slots) - 1)
                known = slots[slot]
                if (
                    0 <= known < min(count, len(level))
                    and pairs[known, 0] == own
                    and pairs[known, 1] == other
                ):
                    level[known] = max(level[known], height)
                else:
                    if count < len(level):
                        pairs[count, 0] = own
                        pairs[count, 1] = other
                        level[count] = height
                        slots[slot] = count
                    count += 1
    return count


class _Survey:
    """One thread's working arrays for grids of one shape."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.padded = [length + 1 for length in shape]
        self.strides = [math.prod(self.padded[axis + 1 :]) for axis in range(len(shape))][::-1]
        self.offsets = np.array(
            [np.dot(way, self.strides) for way in itertools.product((-1, 0, 1), repeat=len(shape))]
        )
        self.margin = sum(self.strides)
        size = math.prod(self.padded) + 2 * self.margin
        self.values, self.mass, *self.best = (np.zeros(size) for _ in range(4))
        self.basin, self.summits, *self.marks = (np.zeros(size, np.int32) for _ in range(4))
        self.cells = np.arange(size, dtype=np.int32)
        self.inside = self.values[self.margin : -self.margin].reshape(self.padded)[
            *map(slice, shape)
        ]
        self.pairs = np.empty((1024, 2), np.int32)
        self.level = np.empty(1024)

    def __call__(self, grid: Floats) -> tuple[Array, ...]:
        """Return the summits' padded cells, heights and masses, and the pairs and levels of the
        passes.
        """
        self.inside[...] = grid
        best = self.values
        uphill = self.cells

        # The last axis first, so that ties go to the first cell.
        for turn, stride in enumerate(self.strides):
            _highest(best, uphill, stride, self.best[turn % 2], self.marks[turn % 2])
            best, uphill = self.best[turn % 2], self.marks[turn % 2]

        count = _label(self.values, uphill, self.basin, self.summits, self.mass)
        summits = self.summits[:count]
        found = self._find_passes(count) if count > 1 else 0
        copies = self.mass[:count].copy(), self.pairs[:found].copy(), self.level[:found].copy()
        return summits - self.margin, self.values[summits], *copies

    def _find_passes(self, summits: int) -> int:
        greatest = self.basin
        for turn, stride in enumerate(self.strides):
            _greatest(greatest, stride, self.marks[turn % 2])
            greatest = self.marks[turn % 2]
        slots = np.full(1 << min(20, (summits * 64).bit_length()), -1, np.int32)
        arguments = self.values, self.basin, greatest, self.offsets, slots
        while (found := _passes(*arguments, self.pairs, self.level)) > len(self.level):
            self.pairs = np.empty((2 * found, 2), np.int32)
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
    counts = np.array([len(step[0]) for step in steps])
    pairs = (
        pairs + np.repeat(np.cumsum(counts) - counts, [len(step[-1]) for step in steps])[:, None]
    )
    place = (
        np.repeat(np.arange(len(grids)), counts),
        *np.unravel_index(cell, [length + 1 for length in shape]),
    )
    passes = Passes(pairs[:, 0], pairs[:, 1], level)
    return join_basins(np.ravel_multi_index(place, grids.shape), height, mass, passes, flood)
