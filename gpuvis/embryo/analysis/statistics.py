"""Numbers about genes: how patterned and how alike they are, and which tell a brush from the rest.

Also a brush's band, and profiles along the body.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints, frozen
from gpuvis.feedback import progress
from gpuvis.files.matrix import Block, Matrix
from gpuvis.kernels.autocorrelation import link_counts, neighbour_products
from gpuvis.kernels.gene_sums import gene_moments, weighted_sums

Sparse = tuple[Ints, Ints, Floats]  # starts, cells and values, as the kernels take them

_BLOCK = 2**21  # values at a time
_LEAST_EFFECT = 0.25  # of a marker
_MOST_MARKERS = 200


class Moments(NamedTuple):
    """Of each gene over all cells, leaving out missing values."""

    counts: Ints
    means: Floats
    squares: Floats  # of the deviations, summed


class Ranking(NamedTuple):
    """Genes by the size of their effect, largest first."""

    genes: Ints
    inside: Floats
    outside: Floats
    effects: Floats  # Cohen's d: the difference of the two means over the pooled standard deviation

    def markers(self) -> Ints:
        """Return the genes that are clearly higher inside."""
        return self.genes[self.effects >= _LEAST_EFFECT][:_MOST_MARKERS]


class Scores(NamedTuple):
    """Genes by a score, highest first. Those that have none are left out."""

    genes: Ints
    scores: Floats

    @classmethod
    def of(cls, scores: Floats) -> "Scores":
        order = np.argsort(-scores, kind="stable")[: np.count_nonzero(~np.isnan(scores))]
        return cls(order, scores[order])


class Band(NamedTuple):
    minimum: float
    maximum: float
    mean: float
    deviation: float


class Profile(NamedTuple):
    positions: Floats
    means: Floats  # NaN in a bin without cells
    deviations: Floats


@lru_cache(2)
def _every_cell(genes: int, cells: int) -> Ints:
    return frozen(np.tile(np.arange(cells, dtype=np.int32), genes))


def as_sparse(block: Block) -> Sparse:
    """A dense block is a sparse one that stores every cell."""
    if not isinstance(block, np.ndarray):
        return block.indptr.astype(np.int64), block.indices.astype(np.int32, copy=False), block.data
    genes, cells = block.shape
    return np.arange(genes + 1, dtype=np.int64) * cells, _every_cell(genes, cells), block.ravel()


def _blocks(matrix: Matrix, label: str) -> Iterator[tuple[slice, Sparse]]:
    for start, block in matrix.blocks(_BLOCK):
        progress(label, start / matrix.gene_count)
        yield slice(start, start + block.shape[0]), as_sparse(block)


def _no_moments(genes: int) -> Moments:
    return Moments(np.zeros(genes, np.int64), np.zeros(genes), np.zeros(genes))


def moments(matrix: Matrix) -> Moments:
    found = counts, means, squares = _no_moments(matrix.gene_count)
    for genes, (starts, _, values) in _blocks(matrix, "Summing the genes"):
        counts[genes], means[genes], squares[genes] = gene_moments(
            starts, values, matrix.cell_count
        )
    return found


def morans_i(matrix: Matrix, neighbours: Ints) -> tuple[Floats, Moments]:
    """Return each gene's Moran's I, with a weight of 1 from each cell to each of its neighbours.

    It is NaN for a constant gene. The moments come from the same pass.
    """
    found = counts, means, squares = _no_moments(matrix.gene_count)
    products = np.zeros(matrix.gene_count)
    links = link_counts(neighbours)
    for genes, block in _blocks(matrix, "Ranking the genes by their patterns"):
        starts, _, values = block
        counts[genes], means[genes], squares[genes] = gene_moments(
            starts, values, matrix.cell_count
        )
        if neighbours.size:
            products[genes] = neighbour_products(*block, means[genes], neighbours, links)

    with np.errstate(all="ignore"):
        return np.where(squares > 0, products / squares / neighbours.shape[1], np.nan), found


def _weighted(matrix: Matrix, weights: Floats, label: str) -> tuple[Floats, Floats]:
    sums = np.zeros(matrix.gene_count)
    lacking = np.zeros(matrix.gene_count)
    weights = frozen(weights.astype(np.float32))
    for genes, block in _blocks(matrix, label):
        sums[genes], lacking[genes] = weighted_sums(*block, weights)
    return sums, lacking


def correlations(matrix: Matrix, whole: Moments, values: Floats) -> Floats:
    """Return Pearson's r of every gene with these values. A missing value counts as the mean."""
    mean = band(values).mean
    centred = np.nan_to_num(values - mean).astype(np.float32)
    sums, lacking = _weighted(matrix, centred, "Comparing the genes")
    products = sums - whole.means * (centred.sum(dtype=float) - lacking)
    norms = np.sqrt(whole.squares * np.square(centred, dtype=float).sum())
    with np.errstate(all="ignore"):
        return np.where(norms > 0, products / norms, np.nan).clip(-1, 1)


def rank_genes(matrix: Matrix, whole: Moments, mask: Bools) -> Ranking:
    """Compare the cells of a mask with the rest.

    Only the smaller side is summed: the other follows from `whole`.
    """
    flipped = 2 * np.count_nonzero(mask) > len(mask)
    smaller = mask != flipped
    sums, lacking = _weighted(matrix, smaller, "Ranking the genes")
    few = np.count_nonzero(smaller) - lacking
    many = whole.counts - few

    with np.errstate(all="ignore"):
        means = [sums / few, np.where(many > 0, (whole.means * whole.counts - sums) / many, np.nan)]
        inside, outside = means[::-1] if flipped else means
        within = whole.squares - few * many / whole.counts * (inside - outside) ** 2
        # A gene that is constant on each side separates them perfectly; the floor keeps its effect
        # finite.
        variances = np.maximum(within, 1e-6 * whole.squares) / (whole.counts - 2)
        effects = (inside - outside) / np.sqrt(variances)

    order = np.flatnonzero(np.isfinite(effects) & (whole.squares > 0))
    order = order[np.argsort(-np.abs(effects[order]), kind="stable")]
    return Ranking(order, inside[order], outside[order], effects[order])


def band(values: Floats) -> Band:
    values = values[~np.isnan(values)]
    if not len(values):
        return Band(*[np.nan] * 4)
    return Band(
        float(values.min()),
        float(values.max()),
        float(values.mean(dtype=float)),
        float(values.std(dtype=float)),
    )


def profile(position: Floats, values: Floats, bins: int) -> Profile:
    """Return the mean and standard deviation in equal bins of a position from 0 to 1."""
    present = ~np.isnan(values)
    part = np.minimum(position[present] * bins, bins - 1).astype(np.intp)
    values = values[present].astype(float)
    counts = np.bincount(part, minlength=bins)
    with np.errstate(invalid="ignore"):
        means = np.bincount(part, values, bins) / counts
        deviations = np.sqrt(np.bincount(part, (values - means[part]) ** 2, bins) / counts)
    return Profile((np.arange(bins) + 0.5) / bins, means, deviations)


def profile_bins(cells: int, position: str) -> int:
    """About one bin per row of cells."""
    return int(np.clip(np.sqrt(cells) * (1.3 if position == "ap" else 0.5), 5, 200))
