"""The paper's three metrics between a scale and its pair means, with nothing stored per point.

This is the usual case of `kernels.heterogeneity`: all points, mapped linearly. The coarser scale
need not be read, because it follows from the finer one. Between the means of two pairs (a, b) and
(c, d) lie three pieces: from the first mean to b, from b to c, and from c to the second mean.
Interval j holds the pieces 3j, 3j + 1 and 3j + 2.
"""

from typing import Any

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.halve import gappy_values
from gpuvis.kernels.operation import operation
from gpuvis.kernels.pyramid import example_ranges, fold, range_work, spread

PAIR_METRICS = ("slope", "gradient", "difference")


def piece_count(points: int) -> int:
    """Return the number of pieces. An odd last point is its own mean, so no piece follows it."""
    return max(0, 3 * ((points - 1) // 2) - points % 2)


def _example(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    times = rng.exponential(size=size + 3).round(1).cumsum()
    values = gappy_values(rng, size + 3).round()
    return times, values, 0.01, 0.02, *example_ranges(rng, piece_count(size + 3))


@operation(_example, tolerance=2e-5, work=range_work, numpy_ns=300)
def summarise_pairs(
    times: Floats, values: Floats, per_time: float, per_value: float, first: Ints, last: Ints
) -> Floats:
    """Summarise each range of pieces `first[i]:last[i]`; the result has shape (ranges, 7).

    The columns are the maximum of each of `PAIR_METRICS`, the sum of each weighted by duration, and
    the duration. Times count in units of 1 / `per_time`, and values in units of 1 / `per_value`. An
    interval that touches a NaN is left out. The other paths take differences in float64 and go on
    in float32.
    """
    pieces, counts = spread(first, last)
    interval, part = np.divmod(pieces, 3)
    corners = np.minimum(2 * interval + np.arange(4)[:, None], len(times) - 1)
    share = np.array([[0.5], [1], [0.5]])
    a, b, c, d = values[corners]
    widths = np.diff(times[corners], axis=0) * share * per_time
    rises = np.array([b - a, c - b, d - c]) * share * per_value
    coarse_width = widths.sum(axis=0)
    coarse_rise = ((0.5 * c + 0.5 * d) - (0.5 * a + 0.5 * b)) * per_value
    at_b, at_c = np.abs(rises[::2] - coarse_rise * widths[::2] / np.maximum(coarse_width, 1e-30))

    width, rise = part.choose(widths), part.choose(rises)
    slope = np.sign(rise) != np.sign(coarse_rise)
    cross = width * coarse_rise - rise * coarse_width
    dot = width * coarse_width + rise * coarse_rise
    gradient = np.arctan2(np.abs(cross), dot) / np.pi
    metrics = np.array([slope, gradient, part.choose([at_b, np.maximum(at_b, at_c), at_c])])
    rows = np.vstack([metrics, metrics * width, width]).T
    rows[np.isnan(coarse_rise)] = [-np.inf] * 3 + [0] * 4
    return fold(rows, counts, 3)
