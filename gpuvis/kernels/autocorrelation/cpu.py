"""Moran's numerator with Numba. Each thread spreads one gene at a time over a row of its own."""

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.jit import jit, prange, thread_count


@jit(parallel=True)
def _products(
    starts: Ints,
    cells: Ints,
    values: Floats,
    means: Floats,
    neighbours: Ints,
    links: Ints,
    levels: Floats,
    products: Floats,
) -> None:
    for thread in prange(len(levels)):
        level = levels[thread]
        for gene in range(thread, len(means), len(levels)):
            stored = cells[starts[gene] : starts[gene + 1]]
            own = values[starts[gene] : starts[gene + 1]]
            mean = means[gene]
            for at in range(len(stored)):
                level[np.uint32(stored[at])] = own[at] if own[at] == own[at] else mean

            total = mean * mean * neighbours.size
            for at in range(len(stored)):
                cell = np.uint32(stored[at])
                around = -mean * links[cell]
                for link in range(neighbours.shape[1]):
                    around += level[np.uint32(neighbours[cell, link])]
                total += level[cell] * around
            products[gene] = total

            for at in range(len(stored)):
                level[np.uint32(stored[at])] = 0


def neighbour_products(
    starts: Ints, cells: Ints, values: Floats, means: Floats, neighbours: Ints, links: Ints
) -> Floats:
    levels = np.zeros((min(thread_count(), len(means)), len(neighbours)), np.float32)
    products = np.empty(len(means))
    inputs = (frozen(part.view()) for part in (starts, cells, values, means, neighbours, links))
    _products(*inputs, levels, products)
    return products
