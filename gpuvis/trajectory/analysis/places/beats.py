"""Pulses that come at regular intervals, and those among them that are missing, late or early."""

import math
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Bools, Floats
from gpuvis.trajectory.analysis.places.gaps import Gaps
from gpuvis.trajectory.analysis.places.noise import FALSE_ALARMS, rolling_median, student_limit
from gpuvis.trajectory.analysis.places.place import Kind, Place, score_of
from gpuvis.trajectory.analysis.scales import Level, Multiscale

_FEWEST = 8  # intervals
_TRIAL = 1 << 13  # points of each scale on which a rhythm is sought
_PARTS = 6  # of the trial, each with its own lowest and highest value
_IRREGULAR = 0.2  # three in four intervals lie this close to the usual one
_LEAST_SHIFT = 0.22  # of an interval
_MISSED = 0.7


class Rhythm(NamedTuple):
    scale: int
    beats: Floats  # their times
    period: int  # in points of the finest scale
    height: float


def _beats(times: Floats, values: Floats, part: int) -> tuple[Floats, float]:
    """Return the times of the pulses, and their usual height.

    A pulse passes most of the way from the lowest to the highest values around it, and back.
    """
    parts = values[: len(values) // part * part].reshape(-1, part)
    low = rolling_median(np.fmin.reduce(parts, axis=1), 3)
    height = rolling_median(np.fmax.reduce(parts, axis=1), 3) - low
    own = np.minimum(np.arange(len(values)) // part, len(parts) - 1)
    above = values - low[own]
    high: Bools = above > 0.62 * height[own]
    decided = np.flatnonzero(high | (above < 0.33 * height[own]))
    states = high[decided]
    crossings = decided[1:][states[1:] != states[:-1]]
    if len(crossings) < 2 * _FEWEST:
        return np.empty(0), 0

    # Pulses may point down: they are the briefer of the two states.
    lengths = np.diff(crossings)
    crossings = crossings[int(np.median(lengths[::2]) > np.median(lengths[1::2])) :]
    ends = crossings[1::2]
    middles = (times[crossings[::2][: len(ends)]] + times[ends - 1]) / 2
    return middles, float(np.nanmedian(height))


def _offsets(beats: Floats) -> Floats:
    """Return by what share each interval is longer than those around it."""
    intervals = np.diff(beats)
    return intervals / rolling_median(intervals, 31) - 1


def _is_regular(beats: Floats) -> bool:
    if len(beats) <= _FEWEST or not np.diff(beats).all():
        return False
    offsets = np.sort(np.abs(_offsets(beats)))
    allowed = min(_IRREGULAR, 0.04 + len(beats) / 120)  # chance makes a few intervals alike
    return bool(offsets[int(0.75 * (len(offsets) - 1))] <= allowed)


def _trial(level: Level) -> Rhythm | None:
    """Return the beats in the middle of a scale, if they are regular."""
    count = min(len(level), _TRIAL)
    middle = slice((len(level) - count) // 2, (len(level) + count) // 2)
    beats, height = _beats(level.times[middle], level.values[middle], count // _PARTS)
    if not _is_regular(beats):
        return None
    period = int(np.median(np.diff(level.times.searchsorted(beats))))
    covering = len(beats) * period > count / 2
    finest = 5 if len(beats) > 24 else 10
    return Rhythm(0, beats, period, height) if period >= finest and covering else None


def _keeps_pulses(coarser: Rhythm, finer: Rhythm) -> bool:
    return coarser.period >= 12 and coarser.height > 0.85 * finer.height


def _upsets(rhythm: Rhythm) -> int:
    return int(np.count_nonzero(np.abs(_offsets(rhythm.beats)) > _LEAST_SHIFT))


def find_rhythm(series: Multiscale) -> Rhythm | None:
    """Return the beats, on the coarsest scale that still shows them nearly whole."""
    best: Rhythm | None = None
    for scale, level in enumerate(series.levels):
        found = _trial(level) if len(level) >= 6 * _FEWEST else None
        if best and not (found and _keeps_pulses(found, best)):
            break
        if found:
            best = found._replace(scale=scale)
    if best is None:
        return None

    # A false beat from noise is gone on a coarser scale; a true upset is on all.
    period = best.period << best.scale
    whole = []
    for scale in range(best.scale, best.scale + 3):
        if period >> scale >= 5:
            level = series.level(scale)
            part = max(1, min(4 * (period >> scale), len(level) // _PARTS))
            beats, height = _beats(level.times, level.values, part)
            if _is_regular(beats):
                whole.append(Rhythm(scale, beats, period, height))
                if not _upsets(whole[-1]):
                    break
    clearest = min(whole, key=_upsets, default=None)
    return clearest and clearest._replace(height=best.height)


def _deviations(offsets: Floats, caution: float) -> Floats:
    """Return how far out the offsets are that chance does not explain, and 0 for the others."""
    sizes = np.abs(offsets)
    plain = offsets[sizes < max(_LEAST_SHIFT, 5 * np.median(sizes))]
    deviation = max(math.sqrt(np.sum(plain**2) / (len(plain) - 1)), 0.01)
    chance = 2 * FALSE_ALARMS / math.exp(caution) / len(offsets)
    limit = deviation * student_limit(chance, len(plain) - 1)
    # A few intervals leave the deviation unsure, but a third of a period is still a lot.
    limit = max(_LEAST_SHIFT, min(limit, max(0.3, 4 * deviation)))
    return np.where(sizes > limit, sizes / deviation, 0)


def odd_beats(
    series: Multiscale, rhythm: Rhythm, gaps: Gaps, noise: float, caution: float
) -> list[Place]:
    """Return the intervals that are longer or shorter than the others vary."""
    beats = rhythm.beats
    offsets = _offsets(beats)
    whole = gaps.longest(beats[:-1], beats[1:]) < max(1, rhythm.period / 50)
    strengths = _deviations(offsets, caution) * whole

    # One displaced beat makes an interval longer and the next shorter, or the reverse.
    opposed = (offsets[:-1] * offsets[1:] < 0) & whole[:-1] & whole[1:]
    opposed &= np.abs(offsets[:-1] + offsets[1:]) < np.abs(offsets[:-1] - offsets[1:]) / 3
    displaced = _deviations((offsets[:-1] - offsets[1:]) / 2, caution) * opposed
    displaced[np.maximum(offsets[:-1], offsets[1:]) > _MISSED] = 0
    displaced[:-1][displaced[:-1] < displaced[1:]] = 0
    strengths[:-1] = np.maximum(strengths[:-1], displaced)

    odd = np.flatnonzero(strengths)
    odd = odd[(np.diff(odd, prepend=-2) > 1) | (offsets[odd] > _MISSED)]
    if len(odd) > 3 + len(offsets) / 15:
        return []  # no rhythm to speak of

    found = []
    points = len(series.levels[rhythm.scale])
    for index in odd:
        offset = offsets[index]
        came = beats[index + 1]
        usual = (came - beats[index]) / (1 + offset)
        due = beats[index] + usual
        kind: Kind = "late beat" if offset > 0 else "early beat"
        start, end = sorted([due, came])
        if offset > _MISSED:
            kind = "missed beat"
            start = due - usual / 2
            end = came - usual / 2
        score = score_of(rhythm.height / noise * min(1, abs(offset)) / max(1, len(odd) / 3))
        found.append(Place(kind, rhythm.scale, points, start, end, strengths[index], score))
    return found
