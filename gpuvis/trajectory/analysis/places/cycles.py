"""Cycles that are unlike every cycle near them: discords, sought only in series that repeat."""

import math

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.trajectory.analysis.places.gaps import Gaps
from gpuvis.trajectory.analysis.places.noise import FALSE_ALARMS
from gpuvis.trajectory.analysis.places.place import Place, score_of
from gpuvis.trajectory.analysis.places.steadiness import autocorrelation, ranks_of
from gpuvis.trajectory.analysis.scales import Multiscale

_FEWEST = 8  # cycles
_TRIAL = 1 << 12  # points of a scale in which a period is sought
_GRAIN = 24  # points for each cycle, at least, on the scale on which cycles are compared
_NEAR = 16  # cycles on each side
_WORK = 4_000_000  # comparisons of two points; a long series is compared with fewer neighbours
_MOST = 20
_LIKENESS = 0.45  # the least rank correlation from one cycle to the next


def _repetition(values: Floats) -> tuple[int, float] | None:
    """Return the lag at which the ranks' correlation rebounds beyond chance, and its height."""
    likeness = autocorrelation(ranks_of(values))[: len(values) // _FEWEST + 2]
    rebound = likeness - np.minimum.accumulate(likeness)
    first_fall = likeness[: np.argmax(rebound > 0.05) // 2 + 1]
    chance = math.sqrt((2 * np.sum(first_fall**2) - 1) / len(values))  # after Bartlett

    tops = (rebound[1:-1] > rebound[:-2]) & (rebound[1:-1] >= rebound[2:])
    peaks = np.flatnonzero(tops) + 1
    peaks = peaks[np.minimum(likeness, rebound / 2)[peaks] > min(0.6, 0.05 + 4 * chance)]
    if not len(peaks):
        return None

    # The first peak that is nearly the highest: the others are its multiples.
    lag = int(peaks[np.argmax(rebound[peaks] > 0.8 * rebound[peaks].max())])
    nearby = likeness[lag : lag + lag // 4 + 1]
    return lag + int(nearby.argmax()), float(nearby.max())


def find_period(series: Multiscale) -> int | None:
    """Return after how many points the series best repeats, if it does."""
    period = None
    best = _LIKENESS - 0.1
    for scale, level in list(enumerate(series.levels))[::2]:
        count = min(len(level), _TRIAL)
        if count < 8 * _FEWEST:
            break
        first = (len(level) - count) // 2
        values = level.values[first : first + count]
        if np.isnan(values).mean() > 0.5 or not np.nanmax(values) > np.nanmin(values):
            continue
        lag, likeness = _repetition(values) or (0, 0)
        if lag >= 6 and likeness > best + 0.1:
            period = lag << scale
            best = likeness
    return period


def _distances(values: Floats, width: int, period: float) -> Floats:
    """Return how far each window lies from its best match nearby, as root mean square."""
    lags = np.arange(max(2, round(0.7 * period)), min(round(_NEAR * period), len(values) // 2))
    affordable = max(4, _WORK // len(values))
    if len(lags) > affordable:
        likeness = autocorrelation(values[: max(_TRIAL, 4 * lags[-1])])
        lags = lags[np.argsort(-likeness[np.minimum(lags, len(likeness) - 1)])[:affordable]]

    best = np.full(len(values) - width + 1, np.inf)
    totals = np.zeros(len(values) + 1)
    for lag in lags:
        count = len(values) - lag
        np.cumsum(np.square(values[lag:] - values[:-lag]), out=totals[1 : count + 1])
        sums = totals[width : count + 1] - totals[: count + 1 - width]
        np.minimum(best[lag:], sums, out=best[lag:])
        np.minimum(best[:-lag], sums, out=best[:-lag])
    return np.sqrt(best.clip(0) / width)


def odd_cycles(
    series: Multiscale, period: float, gaps: Gaps, noise: float, caution: float
) -> list[Place]:
    """Return the windows, most of a period long, that lie unusually far from their match."""
    scale = max(0, int(math.log2(period / _GRAIN)))
    level = series.levels[scale]
    cycle = period / (1 << scale)
    width = max(4, round(0.6 * cycle))
    values = level.values[:-1]
    missing = np.isnan(values)
    if missing.mean() > 0.5:
        return []
    values = np.interp(np.arange(len(values)), np.flatnonzero(~missing), values[~missing])

    values = (values - values.mean()) * series.per_value
    distances = _distances(values, width, cycle)
    starts = level.times[: len(distances)]
    ends = level.times[width - 1 :][: len(distances)]
    distances[gaps.longest(starts, ends) > period / 50] = 0
    distances[:width] = distances[-width:] = 0  # a match may lie beyond the end
    highest = np.maximum.reduceat(distances, np.arange(0, len(distances), 2 * width))
    highest = highest[np.isfinite(highest)]
    if len(highest) < _FEWEST - 1:
        return []

    middle, high = np.quantile(highest, (0.5, 0.75))
    spread = max((high - middle) / 0.879, 0.08 * middle, 1e-3)
    limit = middle + spread * (math.log(len(highest) / FALSE_ALARMS) + caution)
    limit = max(limit, 0.25 * values.std())

    found: list[Place] = []
    while len(found) < _MOST and limit < distances.max() < np.inf:
        at = int(distances.argmax())
        distance = float(distances[at])
        around = slice(max(0, at - width), at + width)
        # All windows that hold a brief feature are about as far out: take the middle one.
        at = around.start + round(np.mean(np.flatnonzero(distances[around] > 0.9 * distance)))
        distances[around] = 0
        strength = (distance - middle) / spread
        score = score_of(1.5 * (distance - middle) / series.per_value / noise)
        found.append(Place("odd cycle", scale, len(level), starts[at], ends[at], strength, score))
    return found
