"""Peaks with their persistence and basins, on grids of any dimension.

Sorting every cell, as persistence software does, is slow and serial. Here each cell points to its
highest neighbour, which divides the grid into basins in linear time, and only the passes between
basins are sorted.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.kernels.operation import operation


class Summits(NamedTuple):
    """Peaks in order of step and cell."""

    position: Ints  # flat, in the array of all steps
    height: Floats
    persistence: Floats
    mass: Floats
    neighbour: Ints  # the peak across its saddle, or -1
    saddle: Ints  # the cell of its saddle, counted like `position`, or -1


class Passes(NamedTuple):
    """Places where two basins touch.

    A pair may be listed more than once; `first` is less than `second`.
    """

    first: Ints
    second: Ints
    level: Floats
    cell: Ints  # the lower of the two cells that touch


def absorb(mass: Floats, neighbour: Ints, keep: Bools) -> tuple[Floats, Ints]:
    """Return the kept peaks' masses and neighbours. The others give their basins to theirs."""
    heir = np.append(np.where(keep, np.arange(len(keep)), neighbour), -1)  # so that -1 leads to -1
    while not np.array_equal(further := heir[heir], heir):
        heir = further
    heir = np.append(np.cumsum(keep) - 1, -1)[heir]
    gathered = np.bincount(heir[:-1] + 1, mass, np.count_nonzero(keep) + 1)[1:]
    return gathered.astype(np.float64), heir[neighbour[keep]]


def flood(
    height: Floats, passes: Passes, persistence: Floats, neighbour: Ints, saddle: Ints
) -> None:
    """Lower the water past each pass, highest first.

    Where two islands meet, the lower one's summit ends.
    """
    first, second, level, cell = passes
    island = np.arange(len(height))
    for index in range(len(level)):
        a = first[index]
        while island[a] != a:
            island[a] = island[island[a]]
            a = island[a]
        b = second[index]
        while island[b] != b:
            island[b] = island[island[b]]
            b = island[b]
        if a == b:
            continue

        across = first[index]
        if height[b] > height[a] or (height[b] == height[a] and b < a):
            a, b = b, a
            across = second[index]
        island[b] = a
        persistence[b] = height[b] - level[index]
        neighbour[b] = across

        saddle[b] = cell[index]
        for tie in range(index + 1, len(level)):
            same_pair = first[tie] == first[index] and second[tie] == second[index]
            if not same_pair or level[tie] != level[index]:
                break
            saddle[b] = min(saddle[b], cell[tie])


def _highest_first(level: Floats, pair: Ints) -> Ints:
    """Order passes by falling level, then by pair. SIMD sorts beat `lexsort`'s stable ones."""
    by_pair = np.argsort(pair)
    depth = np.unique(-level[by_pair], return_inverse=True)[1]
    count = len(pair)
    return by_pair[np.sort(depth * count + np.arange(count)) % max(count, 1)]


def join_basins(
    position: Ints, height: Floats, mass: Floats, passes: Passes, flood: Callable[..., None] = flood
) -> Summits:
    """Give each local maximum its persistence. Those with none are parts of a plateau, and go."""
    first = passes.first.astype(np.int64)
    second = passes.second.astype(np.int64)
    order = _highest_first(passes.level, first * len(height) + second)
    cell = passes.cell[order].astype(np.int64, copy=False)
    falling = Passes(first[order], second[order], passes.level[order], cell)

    persistence = height.copy()
    neighbour = np.full(len(height), -1)
    saddle = np.full(len(height), -1)
    flood(height, falling, persistence, neighbour, saddle)

    keep = persistence > 0
    mass, neighbour = absorb(mass, neighbour, keep)
    return Summits(position[keep], height[keep], persistence[keep], mass, neighbour, saddle[keep])


def _example(rng: np.random.Generator, size: int) -> tuple[Floats]:
    steps = 1 + size // 30_000 + (size > 100)
    rows = max(1, math.isqrt(size // steps // 2))
    y, x = np.ogrid[:rows, : max(1, size // steps // rows)]
    phase = rng.random((steps, 1, 1)) * 6
    waves = np.sin(y * 9 / rows + phase) * np.cos(x * 7 / rows + phase) + 0.6
    return (np.round(waves + rng.random(waves.shape) * 2 / rows**2, 1 if size < 10**4 else 12),)


@operation(_example, work=lambda grids: grids.size * 3 ** (grids.ndim - 1), numpy_ns=20)
def find_peaks(grids: Floats) -> Summits:
    """Find the peaks of each step of a float64 array of shape (steps, *grid).

    Cells that touch at a corner are neighbours, and the edge of the grid is no obstacle to being a
    peak. Of equal cells the first counts as higher, so a plateau is one peak. Cells that are not
    positive belong to no basin. Persistence is the height above the saddle to a higher peak, or
    above zero if there is no such saddle. Of equally high passes between two basins, the saddle is
    the first.
    """
    values = np.append(grids, 0.0)
    cells = np.arange(grids.size).reshape(grids.shape)
    bordered = np.pad(cells, [(0, 0), *[(1, 1)] * (grids.ndim - 1)], constant_values=-1)

    def neighbours() -> Iterator[Ints]:
        windows = [[slice(start, start + side) for start in range(3)] for side in grids.shape[1:]]
        for window in itertools.product(*windows):
            yield bordered[:, *window].ravel()

    uphill = np.full(grids.size, -1)
    for other in neighbours():
        uphill = np.where(values[other] > values[uphill], other, uphill)
    uphill = np.append(np.where(values[:-1] > 0, uphill, -1), -1)
    position = np.flatnonzero(uphill[:-1] == cells.ravel())

    while not np.array_equal(further := uphill[uphill], uphill):
        uphill = further
    basin = np.where(uphill < 0, -1, np.searchsorted(position, uphill))
    mass = np.bincount(basin + 1, values, len(position) + 1)[1:].astype(np.float64)

    found = []
    for other in neighbours():
        here = np.flatnonzero((basin[:-1] >= 0) & (basin[other] > basin[:-1]))
        there = other[here]
        earlier = np.minimum(here, there)
        later = np.maximum(here, there)
        lower = np.where(values[earlier] < values[later], earlier, later)
        found.append((basin[here], basin[there], values[lower], lower))

    passes = Passes(*map(np.concatenate, zip(*found, strict=True)))
    return join_basins(position, values[position], mass, passes)
