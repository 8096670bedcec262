"""The line through a scale's points, reduced exactly to columns of pixels."""

from typing import Literal, NamedTuple

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.trajectory.analysis.scales import Level


class Envelope(NamedTuple):
    """The least and the greatest value in each column; NaN where there is none."""

    low: Floats
    high: Floats


def envelope(
    level: Level, edges: Floats, join: Literal["straight", "steps"] | None = "straight"
) -> Envelope:
    """Return the extremes of the points between each two rising edges; the last column includes its
    right edge.

    With a `join`, add where the line from point to point crosses the edges, so that the columns
    cover all of the line.
    """
    times, values = level.times, level.values
    bounds = times.searchsorted(edges)
    bounds[-1] = times.searchsorted(edges[-1], "right")
    extremes = level.extremes.summarise(bounds[:-1], bounds[1:])
    extremes[extremes[:, 0] == -np.inf] = np.nan
    low = -extremes[:, 1]
    high = extremes[:, 0]
    if join and len(times):
        before = np.maximum(bounds - 1, 0)
        after = np.minimum(bounds, len(times) - 1)
        start, value = times[before], values[before]
        rise = (values[after] - value) * (join == "straight")
        # Beyond the ends this is 0 x inf, which is no crossing.
        with np.errstate(divide="ignore", invalid="ignore"):
            crossings = value + rise * ((edges - start) / (times[after] - start))
        low = np.fmin(low, np.fmin(crossings[:-1], crossings[1:]))
        high = np.fmax(high, np.fmax(crossings[:-1], crossings[1:]))
    return Envelope(low, high)
