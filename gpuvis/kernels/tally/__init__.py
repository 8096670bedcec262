"""From the amounts of many runs, with shape (runs, times, species), to moments and histograms.

An amount that is undefined, or beyond any count, is taken as 0.
"""

from typing import Any, NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.operation import operation

LARGEST = 2.0**50
# The places in the description of an axis. An axis that a histogram lacks has one bin.
SPECIES, START, WIDTH, BINS = range(4)


class Summary(NamedTuple):
    """Each has shape (times, species)."""

    lowest: Floats
    highest: Floats
    sums: Floats  # of the distances from the centre
    squares: Floats  # of the same
    undefined: Floats  # how many runs were taken as 0


def _defined(amounts: Floats) -> Floats:
    return np.where(np.abs(amounts) < LARGEST, amounts, 0)


def _amounts(rng: np.random.Generator, size: int) -> Floats:
    amounts = rng.normal(20, 8, (size, 3, 4)).round(1)
    amounts[rng.random(amounts.shape) < 0.02] = np.nan
    return amounts


@operation(lambda rng, size: (_amounts(rng, size), rng.normal(20, 8, (3, 4))))
def summarise_runs(amounts: Floats, centre: Floats) -> Summary:
    """Reduce over the runs. A `centre` near the mean keeps the digits of a small variance."""
    values = _defined(amounts)
    distances = values - centre
    undefined = np.sum(values != amounts, axis=0, dtype=float)
    squares = (distances**2).sum(axis=0)
    return Summary(
        values.min(axis=0), values.max(axis=0), distances.sum(axis=0), squares, undefined
    )


def _with_axes(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    absent = [0, 0, 1, 1]
    axes = [
        [[2, -5, 1, 50], absent, absent],
        [[0, 0, 3, 12], [3, 8, 2, 9], absent],
        [[1, 0, 8, 5], [2, 0, 8, 4], [3, 10, 5, 3]],
    ]
    return _amounts(rng, size), np.array(axes, np.int64)


def offsets(axes: Ints, times: int) -> Ints:
    """Return where each histogram begins among the counts, and where the last ends."""
    return np.append(0, np.cumsum(times * axes[:, :, BINS].prod(axis=1)))


@operation(
    _with_axes, work=lambda amounts, axes: amounts.shape[0] * amounts.shape[1] * 10 * len(axes)
)
def tally_runs(amounts: Floats, axes: Ints) -> Ints:
    """Count the runs in each bin of some histograms, each (times, bins, bins, bins), end to end.

    `axes` has shape (histograms, 3, 4). Amounts are rounded to whole numbers, halves upwards, and
    those beyond an axis go to its end.
    """
    whole = np.floor(_defined(amounts) + 0.5).astype(np.int64)
    parts = [np.zeros(0, np.int64)]
    for histogram in axes:
        cells = np.arange(amounts.shape[1])
        for species, start, width, bins in histogram:
            cells = cells * bins + np.clip((whole[:, :, species] - start) // width, 0, bins - 1)
        size = amounts.shape[1] * histogram[:, BINS].prod()
        parts.append(np.bincount(cells.ravel(), minlength=size))
    return np.concatenate(parts).astype(np.int32)
