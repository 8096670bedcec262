"""Totals by group with Numba. Groups take two bytes a cell, so that they stay in the cache."""

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.jit import jit, prange


@jit(parallel=True)
def _add(starts: Ints, cells: Ints, values: Floats, groups: Ints, sums: Floats) -> None:
    for gene in prange(len(sums)):
        own_cells = cells[starts[gene] : starts[gene + 1]]
        own = values[starts[gene] : starts[gene + 1]]
        totals = sums[gene]
        for at in range(len(own)):
            if own[at] == own[at]:
                totals[groups[np.uint32(own_cells[at])]] += own[at]


def group_totals(starts: Ints, cells: Ints, values: Floats, groups: Ints, count: int) -> Floats:
    sums = np.zeros((len(starts) - 1, count))
    _add(*(frozen(part.view()) for part in (starts, cells, values, groups)), sums)
    return sums
