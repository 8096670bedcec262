"""Patterns in many genes at once: k-means clusters of cells, and singular value decomposition."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.embryo.analysis.statistics import Moments, band
from gpuvis.embryo.data import Category
from gpuvis.feedback import note, progress
from gpuvis.kernels.kmeans import kmeans

_MOST_GENES = 500  # when the user names none
_MOST_VALUES = 10**8  # of those genes in all cells
_CHUNK = 8192
_GENES_AT_ONCE = 16


class Components(NamedTuple):
    scores: Floats  # (components, cells)
    loadings: Floats  # (components, genes)
    shares: Floats  # of the variance


def most_variable(whole: Moments, cells: int) -> Ints:
    most = min(_MOST_GENES, max(50, _MOST_VALUES // cells))
    if len(whole.squares) > most:
        note(
            f"k-means and SVD use the {most} most variable of {len(whole.squares):,} genes. Name"
            " others with --analysed."
        )
    return np.sort(np.argsort(-whole.squares, kind="stable")[:most])


def standardised(read: Callable[[str], Floats], genes: Sequence[str], cells: int) -> Floats:
    """Return (cells, genes) with mean 0 and variance 1 in each gene.

    A missing value counts as the mean.
    """

    def scaled(gene: str) -> Floats:
        values = read(gene)
        _, _, mean, deviation = band(values)
        return np.nan_to_num((values - np.float64(mean)) / (deviation or np.inf))

    result = np.empty((cells, len(genes)), np.float32)
    for start in range(0, len(genes), _GENES_AT_ONCE):
        progress("Scaling the genes", start / len(genes))
        some = slice(start, start + _GENES_AT_ONCE)
        result[:, some] = np.array([scaled(gene) for gene in genes[some]], np.float32).T
    return frozen(result)


def cluster(points: Floats, count: int, along: Floats) -> Category:
    """Label the cells 1 to `count`, with the clusters in their order `along` the body."""
    labels, _ = kmeans(points, count)
    sizes = np.bincount(labels, minlength=count)
    places = np.divide(
        np.bincount(labels, along, count), sizes, np.full(count, np.inf), where=sizes > 0
    )
    codes = np.argsort(np.argsort(places, kind="stable"))[labels].astype(np.float32)
    return Category(frozen(codes), tuple(str(number + 1) for number in range(count)))


def decompose(points: Floats, count: int) -> Components:
    """Return the first components of centred points.

    The sign makes each one's largest loading positive.
    """
    gram = np.zeros((points.shape[1],) * 2)
    for start in range(0, len(points), _CHUNK):
        progress("Decomposing", start / len(points))
        gram += points[start : start + _CHUNK].T @ points[start : start + _CHUNK]
    variances, vectors = np.linalg.eigh(gram)
    loadings = vectors.T[::-1][:count]
    loadings = (
        loadings * np.sign(loadings[np.arange(count), np.abs(loadings).argmax(axis=1)])[:, None]
    )
    scores = frozen(np.ascontiguousarray(loadings.astype(np.float32) @ points.T))
    return Components(scores, loadings, variances[::-1][:count].clip(min=0) / (gram.trace() or 1))
