"""Lasting changes of level or of noise, which may be far smaller than the noise itself.

Around a candidate, two accounts of the block means compete: two constant levels, and a trend with
memory, which covers curves, drift and random walks. A change is where the first is far likelier.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.kernels.device_array import to_host
from gpuvis.trajectory.analysis.places.gaps import Gaps
from gpuvis.trajectory.analysis.places.place import Kind, Place, score_of
from gpuvis.trajectory.analysis.scales import Multiscale, halvings

_SIDES = (48, 256)  # blocks on each side of a candidate
_LEAST_SIDE = 6
_BLOCKS = range(32, 1025)  # in a series, on the scales that are searched
_CANDIDATES = 12  # on one scale
_DEVIATIONS = 6
_EVIDENCE = 13  # twice the logarithm of the likelihood ratio


class Change(NamedTuple):
    at: int  # the first item after it
    blur: int  # items by which that may be off
    before: float
    after: float
    deviations: float
    scale: int


def _candidates(means: Floats, side: int) -> list[int]:
    """Return the blocks at which the means to the left and to the right differ most."""
    totals = np.concatenate([[0], np.cumsum(means - means.mean())])
    at = np.arange(_LEAST_SIDE, len(means) - _LEAST_SIDE + 1)
    left = np.minimum(at, side)
    right = np.minimum(len(means) - at, side)
    jumps = (totals[at + right] - totals[at]) / right - (totals[at] - totals[at - left]) / left
    contrast = np.abs(jumps) * np.sqrt(left * right / (left + right))

    noise = np.abs(np.diff(means)).mean() / 1.128
    found: list[int] = []
    while len(found) < _CANDIDATES and contrast.max() > 4.5 * noise:
        best = int(contrast.argmax())
        found.append(int(at[best]))
        contrast[max(0, best - side // 2) : best + side // 2] = 0
    return found


def _evidence(window: Floats, at: int) -> tuple[float, float]:
    """Return how much likelier a change is than a trend with memory, and its size in deviations."""
    ordered = np.sort(window)
    window = window.clip(ordered[1], ordered[-2])
    if not (spread := window.std()):
        return 0, 0
    window = (window - window.mean()) / spread

    left, right = window[2:at], window[at:]
    residuals = np.concatenate([left - left.mean(), right - right.mean()])
    if residuals[1:] @ residuals[:-1] > 0.6 * (residuals @ residuals):
        return 0, 0  # the sides are not level, or the blocks are shorter than the noise's memory
    squares = residuals**2
    # The block with the change in it belongs to neither side.
    squares[at - 3 : at - 1] = np.minimum(squares[at - 3 : at - 1], 4 * squares.mean())
    with_change = max(squares.mean(), 1e-12)

    count = len(window) - 2
    terms = np.column_stack([np.ones(count), np.arange(count), window[1:-1], window[:-2]])
    fitted = terms @ np.linalg.lstsq(terms, window[2:])[0]
    without = max(np.mean((window[2:] - fitted) ** 2), 1e-12)

    error = math.sqrt(with_change * (1 / len(left) + 1 / len(right)))
    return count * math.log(without / with_change), abs(left.mean() - right.mean()) / error


def _located(items: Floats, at: int, reach: int, before: float, after: float) -> tuple[int, int]:
    """Return the item at which the level changes, and by how many items that may be off."""
    first = max(0, at - reach)
    part = items[first : at + reach]
    leaning = np.nan_to_num((part - (before + after) / 2) / (after - before))
    blur = np.minimum(np.abs(np.diff(leaning)), 1e3).mean() ** 2 * 8
    return first + int(np.cumsum(leaning).argmin()) + 1, min(reach, math.ceil(blur) + 1)


def find_changes(scales: list[Floats], caution: float) -> Iterator[Change]:
    """Search a series by halving, coarsest scale first, for changes of its mean."""
    for scale, means in reversed(list(enumerate(scales))):
        if len(means) not in _BLOCKS:
            continue
        present = np.flatnonzero(~np.isnan(means[: -1 if scale else None]))
        if len(present) < _BLOCKS.start - 1:
            continue

        means = means[present]
        sides = _SIDES if len(means) > _SIDES[0] else _SIDES[:1]
        candidates = [(side, at) for side in sides for at in _candidates(means, side)]
        for side, at in candidates:
            first = max(0, at - side)
            window = means[first : at + side]
            evidence, deviations = _evidence(window, at - first)
            before = float(np.median(window[: at - first]))
            after = float(np.median(window[at - first :]))
            if evidence > _EVIDENCE + 2 * caution and deviations > _DEVIATIONS and before != after:
                item, blur = _located(scales[0], present[at] << scale, 4 << scale, before, after)
                yield Change(item, blur, before, after, deviations, scale)


def lasting_changes(
    series: Multiscale, activity: Floats, block: int, gaps: Gaps, noise: float, caution: float
) -> list[Place]:
    """Return the changes of level, then those of noise.

    `activity` is the mean difference between the two finest scales in each `block` points.
    """
    times = series.levels[0].times
    found: list[Place] = []
    taken: list[int] = []

    def add(kind: Kind, change: Change, points: int, size: float, deviations: float) -> None:
        at = change.at * points
        if any(abs(at - other) <= (4 * points) << change.scale for other in taken):
            return
        taken.append(at)
        start = times[max(0, at - change.blur * points)]
        end = times[min(len(times) - 1, at + change.blur * points)]
        if gaps.longest(np.array([start]), np.array([end]))[0] < 8:
            scale = min(int(math.log2(change.blur * points)), len(series.levels) - 1)
            shown = len(series.levels[scale])
            score = score_of(deviations)
            found.append(Place(kind, scale, shown, start, end, change.deviations, score, size))

    for change in find_changes([level.values for level in series.levels], caution):
        size = change.after - change.before
        add("step", change, 1, size, abs(size) / noise)

    for change in find_changes(to_host(halvings(np.sqrt(activity))), caution):
        quiet, loud = sorted([change.before**2, change.after**2])
        if loud > 1.3 * quiet and loud > 1e-5:
            kind: Kind = "noisier" if change.after > change.before else "quieter"
            add(kind, change, block, 0, (loud - quiet) / series.per_value / noise)
    return found
