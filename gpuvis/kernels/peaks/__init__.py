"""Peaks with their persistence and basins, on grids of any dimension.

Sorting every cell, as persistence software does, is slow and serial. Here each cell points to its
highest neighbour, which divides the grid into basins in linear time, and only the passes between
basins are sorted.
"""

import itertools
import math
from collections.abc import Callable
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


class Passes(NamedTuple):
    """Places where two basins touch.

    A pair may be listed more than once; `first` is less than `second`.
    """

    first: Ints
    second: Ints
    level: Floats


def absorb(mass: Floats, neighbour: Ints, keep: Bools) -> tuple[Floats, Ints]:
    """Return the masses and neighbours of the kept peaks, once every other has given its basin to
    its neighbour.
    """
    heir = np.append(np.where(keep, np.arange(len(keep)), neighbour), -1)  # so that -1 leads to -1
    while not np.array_equal(further := heir[heir], heir):
        heir = further
    heir = np.append(np.cumsum(keep) - 1, -1)[heir]
    gathered = np.bincount(heir[:-1] + 1, mass, np.count_nonzero(keep) + 1)[1:]
    return gathered.astype(np.float64), heir[neighbour[keep]]


def flood(
    height: Floats, first: Ints, second: Ints, level: Floats, persistence: Floats, neighbour: Ints
) -> None:
    """Lower the water past each pass, highest first.

    Where two islands meet, the lower one's summit ends.
    """
    island = np.arange(len(height))
    for index in range(len(level)):
        a, b = first[index], second[index]
        while island[a] != a:
            island[a] = island[island[a]]
            a = island[a]
        while island[b] != b:
            island[b] = island[island[b]]
            b = island[b]
        if a != b:
            across = first[index]
            if height[b] > height[a] or (height[b] == height[a] and b < a):
                a, b, across = b, a, second[index]
            island[b] = a
            persistence[b] = height[b] - level[index]
            neighbour[b] = across


def join_basins(
    position: Ints, height: Floats, mass: Floats, passes: Passes, flood: Callable[..., None] = flood
) -> Summits:
    """Give each local maximum its persistence, and drop those with none: they are parts of a
    plateau.
    """
    first = passes.first.astype(np.int64)
    second = passes.second.astype(np.int64)
    order = np.lexsort((first * len(height) + second, -passes.level))
    persistence = height.copy()
    neighbour = np.full(len(height), -1)
    flood(height, first[order], second[order], passes.level[order], persistence, neighbour)
    keep = persistence > 0
    return Summits(position[keep], height[keep], persistence[keep], *absorb(mass, neighbour, keep))


def _example(rng: np.random.Generator, size: int) -> tuple[Floats]:
    steps = 1 + size // 30_000 + (size > 100)
    rows = max(1, math.isqrt(size // steps // 2))
    y, x = np.ogrid[:rows, : max(1, size // steps // rows)]
    phase = rng.random((steps, 1, 1)) * 6
    waves = np.sin(y * 9 / rows + phase) * np.cos(x * 7 / rows + phase) + 0.6
    return (np.round(waves + rng.random(waves.shape) * 2 / rows**2, 1 if size < 10**4 else 12),)


@operation(_example)
def find_peaks(grids: Floats) -> Summits:
    """Find the peaks of each step of a float64 array of shape (steps, *grid).

    Cells that touch at a corner are neighbours, and the edge of the grid is no obstacle to being a
    peak. Of equal cells the first counts as higher, so a plateau is one peak. Cells that are not
    positive belong to no basin. Persistence is the height above the saddle to a higher peak, or
    above zero if there is no such saddle.
    """
    values = np.append(grids, 0.0)
    cells = np.arange(grids.size).reshape(grids.shape)
    bordered = np.pad(cells, [(0, 0), *[(1, 1)] * (grids.ndim - 1)], constant_values=-1)

    def neighbours() -> "itertools.starmap[Ints]":
        windows = [
            [slice(start, start + length) for start in range(3)] for length in grids.shape[1:]
        ]
        return itertools.starmap(
            lambda *window: bordered[:, *window].ravel(), itertools.product(*windows)
        )

    uphill = np.full(grids.size, -1)
    for other in neighbours():
        uphill = np.where(values[other] > values[uphill], other, uphill)
    uphill = np.append(np.where(values[:-1] > 0, uphill, -1), -1)
    position = np.flatnonzero(uphill[:-1] == cells.ravel())
    while not np.array_equal(further := uphill[uphill], uphill):
        uphill = further
    basin = np.where(uphill < 0, -1, np.searchsorted(position, uphill))
    found = []
    for other in neighbours():
        cell = np.flatnonzero((basin[:-1] >= 0) & (basin[other] > basin[:-1]))
        found.append(
            (basin[cell], basin[other[cell]], np.minimum(values[cell], values[other[cell]]))
        )
    mass = np.bincount(basin + 1, values, len(position) + 1)[1:].astype(np.float64)
    return join_basins(
        position, values[position], mass, Passes(*map(np.concatenate, zip(*found, strict=True)))
    )
