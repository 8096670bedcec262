"""The master equation's step: a sparse matrix applied to a vector, many times over.

With states in lexicographic order, a reaction sends a run of neighbours to another run of
neighbours. So the matrix is stored as short pieces of diagonals: there is one index per piece and
none per entry, all access is contiguous, and equal pieces share their values, so that most of the
matrix stays in cache.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.operation import operation

TILE = 16  # rows; the CUDA source has the same number
SMALLEST = 1e-280  # results below it become zero, since arithmetic on denormal numbers is very slow


class Diagonals(NamedTuple):
    """A square matrix, by tiles of TILE rows.

    The pieces of tile t are pieces[tiles[t] : tiles[t + 1]].

    A piece (column, block) adds values[block, k] at [t · TILE + k, column + k]. It is zero outside
    the matrix.
    """

    tiles: Ints
    pieces: Ints  # (n, 2), int32
    values: Floats  # (blocks, TILE)


def as_diagonals(size: int, groups: Iterable[tuple[Ints, Ints, Floats]]) -> Diagonals:
    """Build a matrix from groups of (rows, columns, values).

    Within a group no row repeats; groups add up.
    """
    owners = []
    pieces = []
    kept = []
    stored = 0
    for rows, columns, values in groups:
        tiles, lanes = np.divmod(rows, TILE)
        begins = np.ones(len(rows), bool)
        begins[1:] = (np.diff(tiles) != 0) | (np.diff(columns - lanes) != 0)
        blocks = np.zeros((np.count_nonzero(begins), TILE))
        blocks[np.cumsum(begins) - 1, lanes] = values
        numbers, distinct = _share(blocks)
        owners.append(tiles[begins])
        first_columns = (columns - lanes)[begins]
        pieces.append(np.column_stack([first_columns, numbers + stored]).astype(np.int32))
        kept.append(distinct)
        stored += len(distinct)

    owner = np.concatenate(owners)
    order = np.argsort(owner, kind="stable")
    starts = np.searchsorted(owner[order], np.arange(-(-size // TILE) + 1))
    return Diagonals(
        frozen(starts), frozen(np.concatenate(pieces)[order]), frozen(np.concatenate(kept))
    )


def _share(blocks: Floats) -> tuple[Ints, Floats]:
    """Drop the blocks that repeat an earlier one.

    Return each block's new number, and the blocks left.
    """
    # Sorting one number per block is much quicker than sorting blocks. Those that only seem equal
    # are kept apart.
    marks = np.einsum("ij,j->i", blocks, np.sqrt(np.arange(TILE) + np.pi))
    _, firsts, alike = np.unique(marks, return_index=True, return_inverse=True)
    own = np.arange(len(blocks))
    originals = np.where((blocks == blocks[firsts[alike]]).all(axis=1), firsts[alike], own)
    return (np.cumsum(originals == own) - 1)[originals], blocks[originals == own]


def later_weights(weights: Floats) -> Floats:
    """Return, for each weight, the sum of those after it."""
    return np.append(np.cumsum(weights[:0:-1])[::-1], 0)


def _example(rng: np.random.Generator, size: int) -> tuple[Diagonals, Floats, Floats, Ints]:
    """A random walk on a grid."""
    width = int(size**0.5) + 1
    states = np.arange(size)
    groups = [(states, states, rng.random(size) / 5)]
    for shift in (1, -1, width, -width):
        columns = states[(states + shift >= 0) & (states + shift < size) & (states % width > 0)]
        depends_on = columns % width if abs(shift) == 1 else columns // width
        groups.append((columns + shift, columns, rng.random(width)[depends_on] / 5))

    return (
        as_diagonals(size, groups),
        rng.random(size),
        np.append(0, rng.random(5)),
        rng.integers(0, size, width),
    )


@operation(
    _example,
    tolerance=1e-12,
    work=lambda matrix, vector, weights, watched: TILE * len(matrix.pieces),
    rounds=lambda matrix, vector, weights, watched: len(weights),
    numpy_ns=8,
)
def sparse_steps(
    matrix: Diagonals, vector: Floats, weights: Floats, watched: Ints
) -> tuple[Floats, Floats]:
    """Return the sum of weights[k] · x[k], and the visits; x[k] is `vector` after k steps.

    The visits are the sum of later_weights[k] · x[k][watched]. With Poisson weights, they measure
    the time spent in the watched states. All numbers are finite and not negative, and there is at
    least one weight.
    """
    from scipy.sparse import csr_array

    values = matrix.values[matrix.pieces[:, 1]]
    tops = TILE * np.repeat(np.arange(len(matrix.tiles) - 1), np.diff(matrix.tiles))
    pieces, lanes = np.nonzero(values)
    places = tops[pieces] + lanes, matrix.pieces[pieces, 0] + lanes
    step = csr_array((values[pieces, lanes], places), shape=(len(vector), len(vector)))
    total = weights[0] * vector
    visits = np.zeros(len(watched))
    for weight, later in zip(weights[1:], later_weights(weights), strict=False):
        visits += later * vector[watched]
        vector = step @ vector
        vector[vector < SMALLEST] = 0
        total += weight * vector
    return total, visits
