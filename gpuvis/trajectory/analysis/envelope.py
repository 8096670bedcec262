"""The line through a scale's points, reduced exactly to columns of pixels."""

from typing import Literal, NamedTuple

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.kernels.backend import on_cpu
from gpuvis.trajectory.analysis.scales import Level


class Envelope(NamedTuple):
    """The least and the greatest value in each column; NaN where there is none."""

    low: Floats
    high: Floats


def envelope(
    level: Level, edges: Floats, join: Literal["straight", "steps"] | None = "straight"
) -> Envelope:
    """Return the extremes of the points between each two rising edges.

    The last column includes its right edge. With a `join`, add where the line from point to point
    crosses the edges, so that the columns cover all of the line.
    """
    times = level.times
    values = level.values
    bounds = times.searchsorted(edges)
    bounds[-1] = times.searchsorted(edges[-1], "right")

    # A frame asks for several of these, and each reads only a few numbers per column.
    with on_cpu():
        extremes = level.extremes.summarise(bounds[:-1], bounds[1:])
    extremes = np.where(extremes[:, :1] == -np.inf, np.nan, extremes)
    low = -extremes[:, 1]
    high = extremes[:, 0]

    if join and len(times):
        before = np.maximum(bounds - 1, 0)
        after = np.minimum(bounds, len(times) - 1)
        start = times[before]
        value = values[before]
        steepness = 1.0 if join == "straight" else 0.0
        rise = (values[after] - value) * steepness
        # Beyond the ends this is 0 x inf, which is no crossing.
        with np.errstate(divide="ignore", invalid="ignore"):
            crossings = value + rise * ((edges - start) / (times[after] - start))
        low = np.fmin(low, np.fmin(crossings[:-1], crossings[1:]))
        high = np.fmax(high, np.fmax(crossings[:-1], crossings[1:]))
    return Envelope(low, high)
