"""Patterns in many genes at once: k-means clusters of cells, and singular value decomposition."""

from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.embryo.analysis.statistics import Moments
from gpuvis.embryo.data import Category
from gpuvis.feedback import note, progress
from gpuvis.kernels.kmeans import kmeans

_MOST_GENES = 500  # when the user names none
_CHUNK = 8192


class Components(NamedTuple):
    scores: Floats  # (components, cells)
    loadings: Floats  # (components, genes)
    shares: Floats  # of the variance


def most_variable(whole: Moments, genes: int) -> Ints:
    if genes > _MOST_GENES:
        note(
            f"k-means and SVD use the {_MOST_GENES} most variable of {genes:,} genes. Name others"
            " with --analysed."
        )
    return np.sort(np.argsort(-whole.squares[:genes], kind="stable")[:_MOST_GENES])


def standardised(values: Floats, whole: Moments, genes: Ints) -> Floats:
    """Return (cells, genes) with mean 0 and variance 1 in each gene.

    A missing value counts as the mean.
    """
    deviations = np.sqrt(whole.squares[genes] / whole.counts[genes].clip(min=1))
    gains = np.divide(1, deviations, np.zeros(len(genes)), where=deviations > 0)
    result = np.empty((values.shape[1], len(genes)), np.float32)
    for start in range(0, len(result), _CHUNK):
        progress("Scaling the genes", start / len(result))
        part = values[genes, start : start + _CHUNK].T
        result[start : start + _CHUNK] = np.nan_to_num((part - whole.means[genes]) * gains)
    return frozen(result)


def cluster(points: Floats, count: int, along: Floats) -> Category:
    """Label the cells 1 to `count`, with the clusters in the order of their mean position `along`
    the body.
    """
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
