"""Sums over each gene with Numba."""

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.jit import jit, prange

_ANY_ORDER = {"reassoc", "contract"}  # lets sums use vector lanes, and keeps NaN


@jit(parallel=True, fastmath=_ANY_ORDER)
def _moments(
    starts: Ints, values: Floats, cell_count: int, counts: Ints, means: Floats, squares: Floats
) -> None:
    for gene in prange(len(counts)):
        own = values[starts[gene] : starts[gene + 1]]
        total = 0.0
        missing = 0
        for at in range(len(own)):
            total += own[at] if own[at] == own[at] else 0.0
            missing += own[at] != own[at]

        mean = total / max(1, cell_count - missing)
        square = (cell_count - len(own)) * mean * mean
        for at in range(len(own)):
            deviation = own[at] - mean if own[at] == own[at] else 0.0
            square += deviation * deviation

        counts[gene] = cell_count - missing
        means[gene] = mean
        squares[gene] = square


def gene_moments(starts: Ints, values: Floats, cell_count: int) -> tuple[Ints, Floats, Floats]:
    genes = len(starts) - 1
    found = np.empty(genes, np.int64), np.empty(genes), np.empty(genes)
    _moments(frozen(starts.view()), frozen(values.view()), cell_count, *found)
    return found


@jit(parallel=True, fastmath=_ANY_ORDER)
def _weighted(
    starts: Ints, cells: Ints, values: Floats, weights: Floats, sums: Floats, lacking: Floats
) -> None:
    for gene in prange(len(sums)):
        own_cells = cells[starts[gene] : starts[gene + 1]]
        own = values[starts[gene] : starts[gene + 1]]
        total = 0.0
        lost = 0.0
        for at in range(len(own)):
            weight = np.float64(weights[np.uint32(own_cells[at])])
            present = own[at] == own[at]
            total += weight * own[at] if present else 0.0
            lost += 0.0 if present else weight

        sums[gene] = total
        lacking[gene] = lost


def weighted_sums(
    starts: Ints, cells: Ints, values: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    found = np.empty(len(starts) - 1), np.empty(len(starts) - 1)
    _weighted(*(frozen(part.view()) for part in (starts, cells, values, weights)), *found)
    return found
