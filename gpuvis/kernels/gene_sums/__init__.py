"""Sums over the cells of each gene of a sparse block, for ranking and correlating genes.

Gene g has the float32 values `values[starts[g]:starts[g + 1]]`, in the cells that `cells`
lists alike (int32, ascending); all its other cells are 0. `starts` is int64. NaN is missing.
"""

from typing import Any

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.operation import operation


def example_block(rng: np.random.Generator, size: int) -> tuple[Ints, Ints, Floats, int]:
    """Return starts, cells, values and the number of cells. One gene is empty and one is full."""
    cell_count = size // 3 + 1
    shares = np.array([0.3, 0, 1, 0.05, 0.5, 0.8, 0.35])
    genes, cells = np.nonzero(rng.random((len(shares), cell_count)) < shares[:, None])
    values = rng.gamma(2, 2, len(cells)).astype(np.float32)
    values[rng.random(len(cells)) < 0.02] = np.nan
    starts = np.searchsorted(genes, np.arange(len(shares) + 1)).astype(np.int64)
    return starts, cells.astype(np.int32), values, cell_count


def sum_by_gene(starts: Ints, terms: Any) -> Floats:
    genes = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    return np.bincount(genes, terms, len(starts) - 1).astype(float)


def _moments_example(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    starts, _, values, cell_count = example_block(rng, size)
    return starts, values, cell_count


@operation(_moments_example)
def gene_moments(starts: Ints, values: Floats, cell_count: int) -> tuple[Ints, Floats, Floats]:
    """Return each gene's number of cells with a value, its mean, and its summed squared deviations.

    A gene without any value has the mean 0.
    """
    missing = np.isnan(values)
    counts = cell_count - sum_by_gene(starts, missing).astype(np.int64)
    means = sum_by_gene(starts, np.where(missing, 0, values)) / counts.clip(min=1)

    stored = np.diff(starts)
    deviations = np.where(missing, 0, values - np.repeat(means, stored))
    return counts, means, sum_by_gene(starts, deviations**2) + (cell_count - stored) * means**2


def _weighted_example(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    *block, cell_count = example_block(rng, size)
    return *block, frozen(rng.normal(size=cell_count).astype(np.float32))


@operation(_weighted_example)
def weighted_sums(
    starts: Ints, cells: Ints, values: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Return each gene's sum of weight times value, and of the weights where it has no value.

    `weights` is float32, one for each cell.
    """
    missing = np.isnan(values)
    weight = weights[cells].astype(float)
    sums = sum_by_gene(starts, np.where(missing, 0, weight * values))
    return sums, sum_by_gene(starts, np.where(missing, weight, 0))
