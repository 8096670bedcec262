"""Moran's numerator with Numba.

A dense row of a million cells does not fit in a core's cache, but one bit for each cell does. So a
thread marks a gene's cells in bits, and finds a marked cell's value by counting earlier marks.
"""

import numpy as np

from gpuvis.arrays import Array, Floats, Ints, frozen
from gpuvis.kernels.jit import jit, prange, thread_count
from gpuvis.kernels.lanes import prefetch

_AHEAD = 24  # stored values, whose neighbours are fetched before they are needed


@jit(inline="always")
def _count_bits(word: int) -> int:
    word -= (word >> 1) & 0x55555555
    word = (word & 0x33333333) + ((word >> 2) & 0x33333333)
    return (((word + (word >> 4)) & 0x0F0F0F0F) * 0x01010101 >> 24) & 0xFF


@jit()
def _gene(
    cells: Ints, values: Floats, mean: float, neighbours: Ints, links: Ints, words: Array
) -> float:
    """A word has the marks of 32 cells in its low half, and the first one's place in its high."""
    for at in range(len(cells) - 1, -1, -1):
        word = np.uint32(cells[at] >> 5)
        words[word] = (words[word] & 0xFFFFFFFF) | (1 << (cells[at] & 31)) | (at << 32)

    count = neighbours.shape[1]
    near = neighbours.ravel()
    filler = np.float32(mean)
    total = mean * mean * len(near)
    for at in range(len(cells)):
        soon = cells[min(at + _AHEAD, len(cells) - 1)]
        prefetch(near, soon * count)
        prefetch(near, soon * count + count - 1)
        prefetch(links, soon)

        cell = cells[at]
        around = -mean * links[np.uint32(cell)]
        for link in range(count):
            other = near[np.uint64(cell * count + link)]
            marks = words[np.uint32(other >> 5)]
            bit = 1 << (other & 31)
            if marks & bit:
                value = values[np.uint32((marks >> 32) + _count_bits(marks & (bit - 1)))]
                around += value if value == value else filler
        total += around * (values[at] if values[at] == values[at] else filler)

    words[:] = 0
    return total


@jit(parallel=True)
def _products(
    starts: Ints,
    cells: Ints,
    values: Floats,
    means: Floats,
    neighbours: Ints,
    links: Ints,
    words: Array,
    products: Floats,
) -> None:
    for thread in prange(len(words)):
        for gene in range(thread, len(means), len(words)):
            first, last = starts[gene], starts[gene + 1]
            products[gene] = _gene(
                cells[first:last], values[first:last], means[gene], neighbours, links, words[thread]
            )


def neighbour_products(
    starts: Ints, cells: Ints, values: Floats, means: Floats, neighbours: Ints, links: Ints
) -> Floats:
    words = np.zeros((min(thread_count(), len(means)), len(neighbours) // 32 + 1), np.int64)
    products = np.empty(len(means))
    inputs = (frozen(part.view()) for part in (starts, cells, values, means, neighbours, links))
    _products(*inputs, words, products)
    return products
