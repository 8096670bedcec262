"""Coarser scales with Numba."""

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.jit import jit, prange

_PAIRS_PER_TASK = 1 << 15


@jit()
def _halve_part(values: Floats, means: Floats) -> None:
    for pair in range(len(means)):
        left = values[2 * pair]
        right = values[2 * pair + 1]
        mean = 0.5 * left + 0.5 * right
        mean = left if right != right else mean
        means[pair] = right if left != left else mean


@jit(parallel=True)
def _halve_all(values: Floats, means: Floats) -> None:
    for task in prange(-(-len(means) // _PAIRS_PER_TASK)):
        start = task * _PAIRS_PER_TASK
        _halve_part(values[2 * start :], means[start : start + _PAIRS_PER_TASK])


def halve(values: Floats) -> Floats:
    pairs = len(values) // 2
    means = np.empty(len(values) - pairs)
    fill = _halve_all if pairs > 4 * _PAIRS_PER_TASK else _halve_part
    fill(frozen(values.view()), means[:pairs])
    means[pairs:] = values[2 * pairs :]
    return means


@jit()
def _bin_means(values: Floats, bounds: Ints, means: Floats) -> None:
    for index in range(len(means)):
        total, count = 0.0, 0
        for value in values[bounds[index] : bounds[index + 1]]:
            if value == value:
                total += value
                count += 1
        means[index] = total / count


def bin_means(values: Floats, bounds: Ints) -> Floats:
    means = np.empty(len(bounds) - 1)
    _bin_means(frozen(values.view()), frozen(bounds.view()), means)
    return means
