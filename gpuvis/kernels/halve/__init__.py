"""Coarser scales of a series: means of pairs, or of bins."""

from typing import Any

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.operation import operation


def gappy_values(rng: np.random.Generator, size: int) -> Floats:
    """Return a random walk with a few gaps, for the examples of operations on series."""
    values = rng.normal(size=size).cumsum()
    values[rng.random(size) < 0.02] = np.nan
    return values


@operation(lambda rng, size: (gappy_values(rng, size),), numpy_ns=3)
def halve(values: Floats) -> Floats:
    """Return the next coarser scale of times or values, shape (n,): the mean of each pair.

    An odd last point is kept as it is. A pair with one NaN gives its other value, so gaps close and
    do not spread.
    """
    left = values[:-1:2]
    right = values[1::2]
    means = np.where(np.isnan(right), left, 0.5 * left + 0.5 * right)
    means = np.where(np.isnan(left), right, means)
    return np.concatenate([means, values[2 * len(means) :]])


def _bins(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    values = gappy_values(rng, size)
    bounds = np.unique([0, size, *rng.integers(0, size, size // 40)])
    return values, bounds.astype(np.int64)


@operation(_bins, numpy_ns=3)
def bin_means(values: Floats, bounds: Ints) -> Floats:
    """Return the mean of each `values[bounds[i]:bounds[i + 1]]` without its NaNs.

    Bounds rise from 0 to n.
    """
    present = ~np.isnan(values)
    sums = np.add.reduceat(np.where(present, values, 0), bounds[:-1])
    with np.errstate(invalid="ignore"):
        return sums / np.add.reduceat(present, bounds[:-1], dtype=np.int64)
