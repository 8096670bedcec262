"""Tests between two groups of samples, for many genes at once and with missing values."""

from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints


class Moments(NamedTuple):
    size: Ints
    mean: Floats  # NaN without any number
    variance: Floats  # NaN with fewer than two


def moments(cells: Floats) -> Moments:
    """Summarise each row's numbers in float64."""
    present = ~np.isnan(cells)
    count = np.count_nonzero(present, axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.where(present, cells, 0).sum(1, np.float64) / count
        offsets = np.where(present, cells - mean[:, None], 0)
        return Moments(
            count, mean, np.einsum("ij,ij->i", offsets, offsets) / (count - 1).clip(min=0)
        )


def welch(first: Floats, second: Floats) -> Floats:
    """Return each row's two-sided p-value.

    It is NaN with under two values in a group, or if all values are equal.
    """
    from scipy.special import stdtr

    m, mean_a, variance_a = moments(first)
    n, mean_b, variance_b = moments(second)
    with np.errstate(invalid="ignore", divide="ignore"):
        a = variance_a / m
        b = variance_b / n
        freedom = (a + b) ** 2 / (a**2 / (m - 1) + b**2 / (n - 1))
        t = np.abs(mean_a - mean_b) / np.sqrt(a + b)
        return 2 * stdtr(np.where(np.isnan(freedom), 1, freedom), -t)
