"""The numerator of Moran's I, for each gene of a sparse block as `gene_sums` describes it.

Expanding the product leaves only terms with a stored value, so the work is that of the stored
values and not of all cells.
"""

from typing import Any

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.gene_sums import example_block, gene_moments
from gpuvis.kernels.operation import operation


def link_counts(neighbours: Ints) -> Ints:
    """Return how many links leave or reach each cell, as int32."""
    arriving = np.bincount(neighbours.ravel(), minlength=len(neighbours))
    return frozen((arriving + neighbours.shape[1]).astype(np.int32))


def _example(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    starts, cells, values, cell_count = example_block(rng, size)
    means = gene_moments.reference(starts, values, cell_count)[1]
    neighbours = frozen(rng.integers(0, cell_count, (cell_count, 4), np.int32))
    return starts, cells, values, means, neighbours, link_counts(neighbours)


def _work(
    starts: Ints, cells: Ints, values: Floats, means: Floats, neighbours: Ints, _: Ints
) -> int:
    return len(values) * neighbours.shape[1] + len(means) * len(neighbours) // 16


@operation(_example, tolerance=1e-7, work=_work)
def neighbour_products(
    starts: Ints, cells: Ints, values: Floats, means: Floats, neighbours: Ints, links: Ints
) -> Floats:
    """Return each gene's sum of (x[i] - mean) * (x[j] - mean) over every cell i's neighbours j.

    `neighbours` is int32 (cells, k), and `links` comes from `link_counts`. A missing value counts
    as the mean.
    """
    products = np.empty(len(means))
    for gene, mean in enumerate(means):
        span = slice(starts[gene], starts[gene + 1])
        stored = cells[span]
        level = np.zeros(len(neighbours))
        level[stored] = np.where(np.isnan(values[span]), np.float32(mean), values[span])

        around = level[neighbours[stored]].sum(axis=1)
        products[gene] = level[stored] @ (around - mean * links[stored]) + mean**2 * neighbours.size
    return products
