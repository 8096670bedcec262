"""Aggregation: adding the probabilities of states into the cells of several projections at once."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.operation import operation

PIECE = 256  # states that one GPU thread adds up


class Binning:
    """Where each state falls in each projection. Make it once and use it for every time step.

    `ranks` has shape (species, states): the position of a state's count among the counts that the
    species takes. A projection lists species by row. The cells of all projections lie end to end,
    each in C order.
    """

    def __init__(self, ranks: Ints, projections: Sequence[Sequence[int]]) -> None:
        lengths = (ranks.max(axis=1) + 1).tolist()
        self.ranks = ranks
        self.shapes = [tuple(lengths[row] for row in projection) for projection in projections]
        self.offsets = np.cumsum([0, *map(math.prod, self.shapes)]).tolist()
        self.size: int = self.offsets[-1]
        if self.size >= 2**31:
            raise MemoryError

        cells = np.empty((ranks.shape[1], len(projections)), np.int32)
        for index, (projection, shape) in enumerate(zip(projections, self.shapes, strict=True)):
            in_grid = np.ravel_multi_index([ranks[row] for row in projection], shape)
            cells[:, index] = in_grid + self.offsets[index]
        self.cells = frozen(cells)

    def split(self, sums: Floats) -> list[Floats]:
        """Cut the result of `aggregate` into one array of shape (steps, *grid) per projection."""
        spans = zip(self.offsets, self.offsets[1:], self.shapes, strict=False)
        return [sums[:, start:end].reshape(len(sums), *shape) for start, end, shape in spans]

    @cached_property
    def narrow_cells(self) -> Ints:
        """`cells` in half the bytes, if they fit."""
        return frozen(self.cells.astype(np.uint16)) if self.size <= 2**16 else self.cells

    @cached_property
    def tour(self) -> tuple[Ints, Ints]:
        """The states along a Z-order curve, and their cells.

        Successive states share cells in every projection.
        """
        bits = [(bit, row) for row in self.ranks for bit in range(int(row.max()).bit_length())]
        key = np.zeros(self.ranks.shape[1], np.int64)
        for bit, row in sorted(bits, key=lambda item: -item[0])[:62]:
            key = key << 1 | row >> bit & 1
        order = np.argsort(key)
        return order, self.cells[order]

    @cached_property
    def pieces(self) -> tuple[Ints, Ints, Ints]:
        """The states sorted by cell, the start of each piece of them, and each piece's cell.

        A piece is at most PIECE states of one cell.
        """
        order = np.argsort(self.cells, axis=None, kind="stable")
        cells = self.cells.ravel()[order]
        place_in_cell = np.arange(len(cells)) - np.searchsorted(cells, cells)
        starts = np.flatnonzero(place_in_cell % PIECE == 0)
        members = (order // self.cells.shape[1]).astype(np.int32)
        return frozen(members), frozen(np.append(starts, len(cells))), frozen(cells[starts])


def _example(rng: np.random.Generator, size: int) -> tuple[Floats, Binning]:
    steps = min(size, 11 if size < 10**5 else 48)
    states = max(1, size // steps)
    ranks = rng.integers(0, max(1, round(states ** (1 / 3) * 0.8)), (3, states))
    return rng.random((steps, states)), Binning(ranks, [(0, 1), (0, 2), (1, 2), (2,)])


def _work(probabilities: Floats, binning: Binning) -> int:
    return len(probabilities) * len(binning.shapes) * (probabilities.shape[1] + binning.size)


@operation(_example, work=_work, numpy_ns=2)
def aggregate(probabilities: Floats, binning: Binning) -> Floats:
    """Return the sum in every cell at every step, with shape (steps, cells).

    A cell without states holds 0.

    `probabilities` is float64 of shape (steps, states). It may be the transpose of a states x steps
    matrix.
    """
    sums = np.zeros((len(probabilities), binning.size))
    for step, values in enumerate(probabilities):
        for cells in binning.cells.T:
            sums[step] += np.bincount(cells, values, binning.size)
    return sums
