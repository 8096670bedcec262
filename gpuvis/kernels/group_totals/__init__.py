"""Each gene's total in each group of cells, from a sparse block."""

from typing import Any

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.operation import operation


def _example(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    cell_count = size // 2 + 1
    shares = np.array([0.3, 0, 1, 0.05, 0.65])
    genes, cells = np.nonzero(rng.random((len(shares), cell_count)) < shares[:, None])
    values = rng.poisson(3, len(cells)).astype(np.float32)
    values[rng.random(len(cells)) < 0.02] = np.nan
    starts = np.searchsorted(genes, np.arange(len(shares) + 1)).astype(np.int64)
    groups = frozen(rng.integers(0, 7, cell_count).astype(np.uint16))
    return starts, cells.astype(np.int32), values, groups, 7


@operation(_example)
def group_totals(starts: Ints, cells: Ints, values: Floats, groups: Ints, count: int) -> Floats:
    """Return float64 sums of shape (genes, count), to which NaN adds nothing.

    Gene g has the float32 values `values[starts[g]:starts[g + 1]]`, in the cells listed alike in
    `cells` (int32); `starts` is int64. `groups` (uint16) gives each cell's group, below `count`.
    """
    genes = len(starts) - 1
    places = np.repeat(np.arange(genes) * count, np.diff(starts)) + groups[cells]
    sums = np.bincount(places, np.nan_to_num(values), genes * count)
    return sums.astype(np.float64).reshape(genes, count)
