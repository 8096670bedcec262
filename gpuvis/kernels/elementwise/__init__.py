"""Light steps between the heavy operations. They are operations so that data stays on a GPU."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.operation import operation


@operation(lambda rng, size: (rng.normal(size=size), 0.3), tolerance=0)
def rescale(values: Floats, factor: float) -> Floats:
    """Return float64 values, shape (n,), times a factor."""
    return values * factor


def _places(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    return rng.random(size), rng.permutation(size + 5)[:size].astype(np.int32), size + 5


@operation(_places, tolerance=0)
def scatter(values: Floats, places: Ints, size: int) -> Floats:
    """Return `size` zeros, with the values at their distinct int32 places."""
    result = np.zeros(size)
    result[places] = values
    return result


@operation(
    lambda rng, size: (size, int(rng.integers(1, 9))), work=lambda count, step: count // step
)
def every_nth(count: int, step: int) -> Ints:
    """Return 0, step, 2 · step and so on below `count`, and then `count - 1` if it was left out."""
    picks = np.arange(0, count - 1 + step, step)
    picks[-1] = count - 1
    return picks


class Reading(NamedTuple):
    """Which columns of a summary hold one metric, and what a region shows of it."""

    most: int
    total: int  # weighted by duration, which is the last column
    mean: bool
    unit: float = 1.0  # what the value is divided by


def _summaries(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    summaries = rng.random((size // 5 + 1, 5)).round(1)
    summaries[rng.random(len(summaries)) < 0.1] = -np.inf, -np.inf, 0, 0, 0
    return summaries, [Reading(0, 2, True), Reading(1, 3, False, 0.3)]


@operation(_summaries)
def region_values(summaries: Floats, readings: Sequence[Reading]) -> Floats:
    """Turn summaries, shape (regions, columns), into values of shape (readings, regions).

    A value is the maximum, or the mean weighted by duration. Where time stands, the maximum stands
    in. A region without data gives NaN.
    """
    duration = summaries[:, -1]
    result = np.empty((len(readings), len(summaries)))
    for values, reading in zip(result, readings, strict=True):
        values[:] = summaries[:, reading.most]
        values[values < 0] = np.nan
        if reading.mean:
            np.divide(summaries[:, reading.total], duration, out=values, where=duration > 0)
        values /= reading.unit
    return result
