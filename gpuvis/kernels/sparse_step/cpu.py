"""Each tile of the result stays in the first-level cache while its pieces are added with vector instructions."""

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.jit import jit, prange, thread_count
from gpuvis.kernels.sparse_step import SMALLEST, TILE, Diagonals, later_weights

_ROWS_PER_THREAD = 20_000  # with fewer, waking a thread for each step costs more than it saves


def sparse_steps(matrix: Diagonals, vector: Floats, weights: Floats, watched: Ints) -> tuple[Floats, Floats]:
    total, visits = weights[0] * vector, np.zeros(len(watched))
    arrays = np.array(vector, float), np.empty(len(vector)), total
    later, watched = later_weights(weights), np.array(watched, np.int64)
    threads = min(thread_count(), len(vector) // _ROWS_PER_THREAD)
    if threads < 2:
        _steps(*matrix, *arrays, weights, later, watched, visits)
        return total, visits
    old, new, _ = arrays
    for step in range(1, len(weights)):
        _parallel_step(*matrix, old, new, total, weights[step], later[step - 1], watched, visits, threads)
        old, new = new, old
    return total, visits


@jit(_nrt=False)
def _steps(
    main: Floats,
    pieces: Ints,
    tiles: Ints,
    values: Floats,
    old: Floats,
    new: Floats,
    total: Floats,
    weights: Floats,
    later: Floats,
    watched: Ints,
    visits: Floats,
) -> None:
    for step in range(1, len(weights)):
        _part(main, pieces, tiles, values, old, new, total, weights[step], later[step - 1], watched, visits, 0, 1)
        old, new = new, old


@jit(parallel=True)
def _parallel_step(
    main: Floats,
    pieces: Ints,
    tiles: Ints,
    values: Floats,
    old: Floats,
    new: Floats,
    total: Floats,
    weight: float,
    later: float,
    watched: Ints,
    visits: Floats,
    parts: int,
) -> None:
    for part in prange(parts):
        _part(main, pieces, tiles, values, old, new, total, weight, later, watched, visits, np.int64(part), parts)


@jit(_nrt=False)
def _part(
    main: Floats,
    pieces: Ints,
    tiles: Ints,
    values: Floats,
    old: Floats,
    new: Floats,
    total: Floats,
    weight: float,
    later: float,
    watched: Ints,
    visits: Floats,
    part: int,
    parts: int,
) -> None:
    """Do one thread's share of a step. Unsigned indices spare the check for negative ones, so the loops vectorise."""
    for index in range(len(watched) * part // parts, len(watched) * (part + 1) // parts):
        visits[index] += later * old[watched[index]]
    count = len(tiles) - 1
    for tile in range(count * part // parts, count * (part + 1) // parts):
        first, last = np.uint64(tile * TILE), np.uint64(min((tile + 1) * TILE, len(main)))
        for row in range(first, last):
            new[row] = main[row] * old[row]
        for piece in range(tiles[tile], tiles[tile + 1]):
            top, column, start = np.uint64(pieces[piece, 0]), np.uint64(pieces[piece, 2]), np.uint64(pieces[piece, 3])
            for along in range(np.uint64(pieces[piece, 1])):
                new[top + along] += values[start + along] * old[column + along]
        for row in range(first, last):
            new[row] = new[row] if new[row] >= SMALLEST else 0.0
        if weight:
            for row in range(first, last):
                total[row] += weight * new[row]
