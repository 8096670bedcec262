"""The master equation's step: a sparse matrix applied to a vector, many times over.

With states in lexicographic order, a reaction sends a run of neighbours to another run of neighbours. So the matrix
is stored as pieces of diagonals: there is no index per entry, all access is contiguous, and pieces with the same
values share them, so that most of the matrix stays in cache.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.operation import operation

TILE = 256  # rows; the CUDA source has the same number
SMALLEST = 1e-280  # results below it become zero, since arithmetic on denormal numbers is very slow

_WORTH_SHARING = 24


class Diagonals(NamedTuple):
    """A square matrix. A piece (row, length, column, start) adds values[start + k] at [row + k, column + k].

    No piece crosses a multiple of TILE rows, and those of tile t are pieces[tiles[t] : tiles[t + 1]].
    """

    main: Floats
    pieces: Ints  # (n, 4)
    tiles: Ints
    values: Floats


def as_diagonals(main: Floats, groups: Iterable[tuple[Ints, Ints, Floats]]) -> Diagonals:
    """Build a matrix from its main diagonal and groups of (rows, columns, values). Entries at one place add up."""
    pieces, kept, size = [np.empty((0, 4), np.int64)], [np.empty(0)], 0
    for rows, columns, values in groups:
        if not len(rows):
            continue
        begins = np.concatenate([[True], (np.diff(rows) != 1) | (np.diff(columns) != 1)])
        firsts = np.flatnonzero(begins)
        starts, distinct = _share(values, firsts)
        cuts = np.flatnonzero(begins | (rows % TILE == 0))
        runs = np.searchsorted(firsts, cuts, "right") - 1
        lengths = np.diff(cuts, append=len(rows))
        pieces.append(np.column_stack([rows[cuts], lengths, columns[cuts], size + starts[runs] + cuts - firsts[runs]]))
        kept.append(distinct)
        size += len(distinct)
    table = np.concatenate(pieces)
    table = table[np.argsort(table[:, 0] // TILE, kind="stable")]
    tiles = np.searchsorted(table[:, 0] // TILE, np.arange(-(-len(main) // TILE) + 1))
    return Diagonals(frozen(np.array(main, float)), frozen(table), frozen(tiles), frozen(np.concatenate(kept)))


def _share(values: Floats, firsts: Ints) -> tuple[Ints, Floats]:
    """Drop the runs of values that repeat an earlier run. Return where each run now starts, and the values left."""
    lengths = np.diff(firsts, append=len(values))
    originals, seen = np.arange(len(firsts)), dict[bytes, int]()
    for run in np.flatnonzero(lengths >= _WORTH_SHARING).tolist():
        originals[run] = seen.setdefault(values[firsts[run] : firsts[run] + lengths[run]].tobytes(), run)
    stays = originals == np.arange(len(firsts))
    return (np.cumsum(lengths * stays) - lengths)[originals], values[np.repeat(stays, lengths)]


def later_weights(weights: Floats) -> Floats:
    """Return, for each weight, the sum of those after it."""
    return np.append(np.cumsum(weights[:0:-1])[::-1], 0)


def _example(rng: np.random.Generator, size: int) -> tuple[Diagonals, Floats, Floats, Ints]:
    """A random walk on a grid with a few holes."""
    width, states = int(size**0.5) + 1, np.arange(size)
    groups = []
    for shift in (1, -1, width, -width):
        columns = states[(states + shift >= 0) & (states + shift < size) & (states % width > 0)]
        columns = columns[rng.random(len(columns)) > 0.002]
        groups.append((columns + shift, columns, rng.random(width)[columns % width] / 5))
    weights = np.append(0, rng.random(5))
    return as_diagonals(rng.random(size) / 5, groups), rng.random(size), weights, rng.integers(0, size, width)


@operation(_example, tolerance=1e-12)
def sparse_steps(matrix: Diagonals, vector: Floats, weights: Floats, watched: Ints) -> tuple[Floats, Floats]:
    """With x[k] the matrix applied k times to `vector`, return the sum of weights[k] · x[k], and the visits.

    The visits are the sum of later_weights[k] · x[k][watched]. With Poisson weights, they measure the time spent in
    the watched states. Nothing may be negative, and there is at least one weight.
    """
    from scipy.sparse import csr_array

    rows, lengths, columns, starts = matrix.pieces.T
    along = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    rows, columns, starts = (np.repeat(first, lengths) + along for first in (rows, columns, starts))
    others = csr_array((matrix.values[starts], (rows, columns)), shape=(len(vector), len(vector)))
    total, visits = weights[0] * vector, np.zeros(len(watched))
    for weight, later in zip(weights[1:], later_weights(weights), strict=False):
        visits += later * vector[watched]
        vector = matrix.main * vector + others @ vector
        vector[vector < SMALLEST] = 0
        total += weight * vector
    return total, visits
