"""Both layouts add several steps of a state with one vector instruction, and keep the sums in cache.

Steps x states is read in order, four steps at a time. In states x steps a state's steps already lie together, so the
rows are fetched ahead of use along `Binning.tour`, where the few cells in use stay in the first-level cache.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.aggregate import Binning
from gpuvis.kernels.aggregate.lanes import SPAN, add_span, add_values, prefetch
from gpuvis.kernels.jit import jit, thread_count

_AHEAD = 6  # rows; about one memory latency of work


@jit()
def _by_step(probabilities: Floats, cells: Ints, first: int, end: int, sums: Floats) -> None:
    lanes = np.empty((sums.shape[1], 4))
    for step in range(first, end, 4):
        lanes[:] = 0
        a, b = probabilities[step], probabilities[min(step + 1, end - 1)]
        c, d = probabilities[min(step + 2, end - 1)], probabilities[min(step + 3, end - 1)]
        for state in range(len(cells)):
            values = (a[state], b[state], c[state], d[state])
            for projection in range(cells.shape[1]):
                add_values(lanes, 4 * cells[state, projection], values)
        for lane in range(min(4, end - step)):
            for cell in range(len(lanes)):
                sums[step + lane, cell] = lanes[cell, lane]


@jit()
def _by_state(matrix: Floats, order: Ints, cells: Ints, sums: Floats) -> None:
    """Rows of `sums` are whole cache lines. The last span of a row reads on into the next, and lands in padding."""
    steps, width = matrix.shape[1], sums.shape[1]
    for index in range(len(order)):
        state, ahead = order[index], order[min(index + _AHEAD, len(order) - 1)] * steps
        for offset in range(0, width + SPAN, SPAN):
            prefetch(matrix, ahead + offset)
        for projection in range(cells.shape[1]):
            cell = cells[index, projection]
            if state < len(matrix) - 1:
                for offset in range(0, width, SPAN):
                    add_span(sums, cell * width + offset, matrix, state * steps + offset)
            else:
                for step in range(steps):
                    sums[cell, step] += matrix[state, step]


def _aligned_zeros(rows: int, width: int) -> Floats:
    flat = np.zeros(rows * width + SPAN)
    start = -flat.ctypes.data // 8 % SPAN
    return flat[start : start + rows * width].reshape(rows, width)


def _along_tour(matrix: Floats, binning: Binning, threads: int) -> Floats:
    order, cells = binning.tour
    steps = matrix.shape[1]

    def add_part(part: int) -> Floats:
        own = slice(len(order) * part // threads, len(order) * (part + 1) // threads)
        sums = _aligned_zeros(binning.size, -(-steps // SPAN) * SPAN)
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


def aggregate(probabilities: Floats, binning: Binning) -> Floats:
    steps, states = probabilities.shape
    probabilities = np.asarray(probabilities, np.float64).view()
    probabilities.flags.writeable = False  # one compiled signature for frozen and writable input
    if steps >= SPAN and probabilities.T.flags.c_contiguous and states > 1:
        # Each thread has sums of its own, which must stay small beside the input.
        return _along_tour(probabilities.T, binning, max(1, min(thread_count(), states // (4 * binning.size))))
    if not probabilities.flags.c_contiguous:
        probabilities = np.ascontiguousarray(probabilities)
        probabilities.flags.writeable = False
    sums = np.empty((steps, binning.size))
    share = 4 * max(1, -(-steps // (4 * thread_count())))

    def add_steps(first: int) -> None:
        _by_step(probabilities, binning.cells, first, min(first + share, steps), sums)

    with ThreadPoolExecutor(thread_count()) as pool:
        list(pool.map(add_steps, range(0, steps, share)))
    return sums
