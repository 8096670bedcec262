"""Many runs over time: the density of their lines, and the values that each has in a window.

The runs lie end to end in `values`. Each row of `runs`, int64 (count, 3), gives a run's first
value, its first time and its length, so runs may share their times, and any subset costs nothing.
Times are sorted within a run. With `steps`, a value holds until the next; else points are joined
by straight lines. NaN is a gap.
"""

from typing import Any

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.operation import operation

INK = 1 << 20  # that one run leaves in one column; whole numbers add up alike in any order


def _lines(rng: np.random.Generator, size: int) -> tuple[Floats, Floats, Ints]:
    lengths = rng.integers(0, 40, size // 20 + 1)
    firsts = np.cumsum(lengths) - lengths
    times = np.concatenate([np.sort(rng.random(length)) for length in lengths])
    values = rng.normal(size=len(times))
    values[rng.random(len(values)) < 0.05] = np.nan
    return frozen(times), frozen(values), np.column_stack([firsts, firsts, lengths])


def _spans(times: Floats, values: Floats, edges: Floats, steps: bool) -> tuple[Floats, Floats]:
    """Return the lowest and the highest value of one line between each two edges."""
    bounds = times.searchsorted(edges)
    before = np.maximum(bounds - 1, 0)
    after = np.minimum(bounds, len(times) - 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        share = (edges - times[before]) / (times[after] - times[before])
        rise = 0 if steps else (values[after] - values[before]) * share
    crossings = np.where(before < after, values[before] + rise, np.nan)

    bounds[-1] = times.searchsorted(edges[-1], "right")
    padded = np.append(values, np.nan)
    filled = bounds[1:] > bounds[:-1]
    low = np.where(filled, np.fmin.reduceat(padded, bounds)[:-1], np.nan)
    high = np.where(filled, np.fmax.reduceat(padded, bounds)[:-1], np.nan)
    return (
        np.fmin(low, np.fmin(crossings[:-1], crossings[1:])),
        np.fmax(high, np.fmax(crossings[:-1], crossings[1:])),
    )


def _window_example(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    return *_lines(rng, size), bool(size % 2), 0.3, 0.45


@operation(_window_example, work=lambda times, values, runs, *_: len(runs), numpy_ns=30_000)
def run_extremes(
    times: Floats, values: Floats, runs: Ints, steps: bool, start: float, end: float
) -> Floats:
    """Return each line's lowest and highest value from `start` to `end`, shape (count, 2).

    A run that has no value there gives NaN.
    """
    extremes = np.full((len(runs), 2), np.nan)
    for index, (value, time, length) in enumerate(runs):
        if length:
            line = times[time : time + length], values[value : value + length]
            extremes[index] = np.ravel(_spans(*line, np.array([start, end]), steps))
    return extremes


def _density_example(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    return *_lines(rng, size), bool(size % 2), np.linspace(0.1, 0.9, 38), -1.5, 1.5, 21


def _density_work(
    times: Floats, values: Floats, runs: Ints, steps: bool, edges: Floats, *_: Any
) -> int:
    return int(runs[:, 2].sum()) + len(runs) * (len(edges) + 500)


@operation(_density_example, tolerance=1e-6, work=_density_work, numpy_ns=60)
def run_density(
    times: Floats,
    values: Floats,
    runs: Ints,
    steps: bool,
    edges: Floats,
    low: float,
    high: float,
    height: int,
) -> Floats:
    """Return the runs in each pixel, as float32 (columns, height), with row 0 at `low`.

    A column reaches from one of the rising `edges` to the next; the last includes its right edge.
    In each column a run counts once, shared among the rows that it passes, so a steep line weighs
    no more than a level one.
    """
    changes = np.zeros((len(edges) - 1, height + 1), np.int64)
    per_value = height / (high - low)
    for value, time, length in runs[runs[:, 2] > 0]:
        line = times[time : time + length], values[value : value + length]
        bottom, top = ((end - low) * per_value for end in _spans(*line, edges, steps))
        columns = np.flatnonzero((top >= 0) & (bottom < height))
        first = np.maximum(bottom[columns], 0).astype(np.int64)
        last = np.minimum(top[columns], height - 1).astype(np.int64) + 1
        changes[columns, first] += INK // (last - first)
        changes[columns, last] -= INK // (last - first)
    return (np.cumsum(changes[:, :-1], axis=1) / INK).astype(np.float32)
