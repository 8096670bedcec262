"""Aggregation with Numba.

Both layouts add several steps of a state with one vector instruction, and keep the sums in cache.

Steps x states is read in order, eight steps at a time. In states x steps a state's steps already
lie together, so the rows are fetched ahead of use along `Binning.tour`, where the few cells in use
stay in the first-level cache.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gpuvis.arrays import Floats, Ints, aligned_zeros
from gpuvis.kernels.aggregate import Binning
from gpuvis.kernels.jit import jit, thread_count
from gpuvis.kernels.lanes import SPAN, add_span, add_values, prefetch

# Each is about one memory latency of work.
_STATES_AHEAD = 128
_ROWS_AHEAD = 6


@jit()
def _by_step(rows: Floats, cells: Ints, lanes: Floats, sums: Floats) -> None:
    """Add up at most SPAN steps. A row of `lanes` is one cache line."""
    last = len(rows) - 1
    states = rows.shape[1]
    projections = cells.shape[1]
    a = rows[0]
    b = rows[min(1, last)]
    c = rows[min(2, last)]
    d = rows[min(3, last)]
    e = rows[min(4, last)]
    f = rows[min(5, last)]
    g = rows[min(6, last)]
    h = rows[last]
    for index in range(states):
        prefetch(rows, min(index & 7, last) * states + index + _STATES_AHEAD)
        state = np.uint64(index)
        values = (a[state], b[state], c[state], d[state], e[state], f[state], g[state], h[state])
        # Three species are common, and a loop of three costs as much as its work.
        if projections == 3:
            add_values(lanes, SPAN * cells[state, 0], values)
            add_values(lanes, SPAN * cells[state, 1], values)
            add_values(lanes, SPAN * cells[state, 2], values)
        else:
            for projection in range(projections):
                add_values(lanes, SPAN * cells[state, projection], values)

    for cell in range(len(lanes)):
        for lane in range(len(rows)):
            sums[lane, cell] = lanes[cell, lane]


@jit()
def _by_state(matrix: Floats, order: Ints, cells: Ints, sums: Floats) -> None:
    """Rows of `sums` are whole cache lines.

    The last span of a row reads on into the next, and lands in padding.
    """
    steps, width = matrix.shape[1], sums.shape[1]
    for index in range(len(order)):
        state = order[index]
        ahead = order[min(index + _ROWS_AHEAD, len(order) - 1)] * steps
        prefetch(matrix, ahead + steps - 1)
        for projection in range(0, cells.shape[1], 3):
            more = cells.shape[1] - projection
            first = cells[index, projection] * width
            second = cells[index, projection + 1] * width if more > 1 else 0
            third = cells[index, projection + 2] * width if more > 2 else 0
            for offset in range(0, width if state < len(matrix) - 1 else 0, SPAN):
                prefetch(matrix, ahead + offset)
                add_span(sums, first + offset, matrix, state * steps + offset)
                if more > 1:
                    add_span(sums, second + offset, matrix, state * steps + offset)
                if more > 2:
                    add_span(sums, third + offset, matrix, state * steps + offset)
        if state == len(matrix) - 1:  # it has no next row to read into
            for cell in cells[index]:
                for step in range(steps):
                    sums[cell, step] += matrix[state, step]


def _along_tour(matrix: Floats, binning: Binning, threads: int) -> Floats:
    order, cells = binning.tour
    steps = matrix.shape[1]

    def add_part(part: int) -> Floats:
        own = slice(len(order) * part // threads, len(order) * (part + 1) // threads)
        sums = aligned_zeros(binning.size, -(-steps // SPAN) * SPAN)
        _by_state(matrix, order[own], cells[own], sums)
        return sums

    def gather(part: int) -> None:
        own = slice(binning.size * part // threads, binning.size * (part + 1) // threads)
        for other in others:
            total[own] += other[own]

    with ThreadPoolExecutor(threads) as pool:
        total, *others = pool.map(add_part, range(threads))
        list(pool.map(gather, range(threads)))
    return total[:, :steps].T


def _in_order(probabilities: Floats, binning: Binning) -> Floats:
    """Add each cell's states in their order, so that threads and blocks change no sum."""
    sums = np.empty((len(probabilities), binning.size))
    cells = binning.narrow_cells

    def add_steps(first: int) -> None:
        own = slice(first, first + SPAN)
        _by_step(probabilities[own], cells, aligned_zeros(binning.size, SPAN), sums[own])

    with ThreadPoolExecutor(thread_count()) as pool:
        list(pool.map(add_steps, range(0, len(probabilities), SPAN)))
    return sums


def aggregate(probabilities: Floats, binning: Binning) -> Floats:
    steps, states = probabilities.shape
    by_state = steps >= SPAN and probabilities.T.flags.c_contiguous and states > 1
    probabilities = np.asarray(probabilities, np.float64, order="F" if by_state else "C").view()
    probabilities.flags.writeable = False  # one compiled signature for frozen and writable input
    if not by_state:
        return _in_order(probabilities, binning)
    # Each thread has sums of its own, which must stay small beside the input.
    threads = max(1, min(thread_count(), states // (4 * binning.size)))
    return _along_tour(probabilities.T, binning, threads)
