"""Where the means of a scale misrepresent the data, and the data's density in their place.

Means over a grain that is near the width or the spacing of pulses rise and fall with where the
pulses happen to lie, though all pulses are equal.
"""

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.trajectory.analysis.envelope import envelope
from gpuvis.trajectory.analysis.scales import Level, Multiscale

_WINDOWS = 24  # across the view
_SAMPLES = 256  # in each column
_NOISE_SAMPLE = 4096  # points


def _noise(level: Level, start: float) -> float:
    """Return the deviation of the white part of a scale's noise, from second differences."""
    first = level.times.searchsorted(start)
    bends = np.abs(np.diff(level.values[first : first + _NOISE_SAMPLE], 2))
    bends = bends[~np.isnan(bends)]
    return float(np.median(bends)) / (0.6745 * 6**0.5) if len(bends) else 0


def means_alias(series: Multiscale, scale: int, low: float, high: float) -> bool:
    """Tell whether, in much of a view, a scale loses a visible swing that is no noise."""
    if not scale:
        return False
    edges = np.linspace(low, high, _WINDOWS + 1)

    def swings(level: Level) -> Floats:
        bottom, top = envelope(level, edges, None)
        return np.nan_to_num(top - bottom)

    finest = envelope(series.levels[0], edges, None)
    visible = 0.1 * (np.fmax.reduce(finest.high) - np.fmin.reduce(finest.low))
    shown = swings(series.level(scale))
    if np.mean(finest.high - finest.low - shown > visible) < 1 / 4:
        return False

    noise = _noise(series.levels[0], low)
    for finer in {0, max(0, scale - 4), max(0, scale - 2)}:
        swing = swings(series.level(finer))
        lost = swing - shown
        beyond_noise = lost > 10 * noise / 2 ** (finer / 2)
        if np.mean(beyond_noise & (lost > visible) & (lost > 0.2 * swing)) >= 1 / 4:
            return True
    return False


def values_by_column(level: Level, edges: Floats) -> Floats:
    """Return the values at the same number of scattered times in each column, one row for each."""
    scatter = np.random.default_rng(0).random((len(edges) - 1, _SAMPLES))
    shares = (np.arange(_SAMPLES) + scatter) / _SAMPLES
    times = edges[:-1, None] + np.diff(edges)[:, None] * shares
    first, last = level.times.searchsorted(edges[[0, -1]])
    first = max(0, first - 1)
    rows = first + level.times[first : last + 1].searchsorted(times, "right") - 1
    return level.values[rows.clip(0)]
