"""Brief features, where two neighbouring scales differ more than elsewhere, and what they are."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.trajectory.analysis.places.gaps import Gaps
from gpuvis.trajectory.analysis.places.noise import (
    DIFFERENCE_PER_NOISE,
    NEGLIGIBLE,
    RESOLUTION,
    Peaks,
    Stretches,
    above_neighbours,
    high_stretches,
    odd_stretches,
    window_means,
)
from gpuvis.trajectory.analysis.places.place import Kind, Place, Span, score_of
from gpuvis.trajectory.analysis.pyramid import Pyramid
from gpuvis.trajectory.analysis.scales import LEAF_PIECES, Level, Multiscale

# A smooth curve's differences grow fourfold per halving; a spike's or a step's do not grow.
_SMOOTH_GROWTH = 3
_FLANK = 12  # points in each of the two stretches on either side of a feature
_FINE = 2  # up to this scale, features rank by their size alone
_SPIKE_SHARE = 5 / 8 / DIFFERENCE_PER_NOISE  # a spike's difference, in deviations, for its size
_SPIKE = 12  # points, at most


class Blocks(NamedTuple):
    """A band, cut into blocks of so many points of its finer scale."""

    summaries: Floats
    points: int

    @property
    def maxima(self) -> Floats:
        """The largest difference in each block, as a share of the range; negative in a gap."""
        return self.summaries[:, 2]

    def means(self, column: int) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            return self.summaries[:-1, column] / self.summaries[:-1, 6]

    @property
    def slopes(self) -> Floats:
        return self.means(3)

    @property
    def differences(self) -> Floats:
        return self.means(5)


def blocks_of(band: Pyramid, scale: int) -> Blocks:
    # The last point of a coarser scale may be the mean of fewer points, and so be noisier.
    length = band.length if not scale or band.length <= 3 else (band.length - 1) // 3 * 3
    pieces = min(LEAF_PIECES, 3 * max(1, length // 288))
    whole = band.leaves()[: length // pieces] if pieces == LEAF_PIECES else np.empty((0, 7))
    first = np.arange(len(whole) * pieces, length, pieces)
    rest = band.scan(first, np.minimum(first + pieces, length))
    return Blocks(np.concatenate([whole, rest]), pieces // 3 * 2)


def _textures(blocks: Blocks) -> Iterator[tuple[str, Stretches]]:
    """Yield where slope sign and difference depart from their usual means, in a band of noise."""
    slopes = window_means(blocks.slopes)
    present = ~np.isnan(slopes)
    if not present.any():
        return
    if np.quantile(slopes[present], 0.1) >= 0.15:
        yield "slope", odd_stretches(slopes, 0.02)

    differences = window_means(blocks.differences)
    low, middle = np.quantile(differences[present], (0.1, 0.5))
    if low > max(middle / 2, RESOLUTION):
        yield "difference", odd_stretches(np.log(differences + middle / 20), 0.04)


def textures(level: Level, scale: int, blocks: Blocks, gaps: Gaps, heavy: bool) -> list[Place]:
    """Return the stretches whose grain is unusual, although they need not be high.

    Under `heavy` tails, one high value is enough to make a stretch noisier; that does not count.
    """
    found = []
    for metric, (first, last, strengths) in _textures(blocks):
        if not len(first):
            continue
        usual = np.nanmedian(blocks.differences)
        starts = level.times[first * blocks.points]
        ends = level.times[np.minimum(last * blocks.points + 1, len(level) - 1)]
        for index in np.flatnonzero(gaps.longest(starts, ends) < 8 << scale):
            louder = np.mean(blocks.differences[first[index] : last[index]]) > usual
            if louder and heavy:
                continue
            kind: Kind = "burst" if louder else "staircase"
            strength = float(strengths[index])
            span = float(starts[index]), float(ends[index])
            score = score_of(strength, scale)
            found.append(Place(kind, scale, len(level), *span, strength, score, metric=metric))
    return found


def _high_points(series: Multiscale, scale: int, blocks: Blocks, noise: Peaks) -> Stretches:
    """Return the first and the last point of each stretch whose differences stand out."""
    band = series.pair_bands[scale]
    found = high_stretches(blocks.maxima, noise)
    if len(found.first):
        found = above_neighbours(blocks.maxima, noise, found, blocks.points)
    intervals = blocks.points // 2
    if len(found.first) and scale + 1 < len(series.pair_bands):
        # The faint image of a smooth curve is left to the coarser scale on which it matters.
        coarser = series.pair_bands[scale + 1]
        heights = found.strength * max(noise.deviation, RESOLUTION)
        first = np.clip(found.first * intervals * 3 // 2 - 3, 0, coarser.length)
        last = np.clip(found.last * intervals * 3 // 2 + 3, 0, coarser.length)
        sharp = coarser.summarise(first, last)[:, 2] <= _SMOOTH_GROWTH * heights
        found = found.only((heights >= NEGLIGIBLE) | sharp)
    if not len(found.first):
        return found

    def outermost(order: Ints) -> Ints:
        bounds = np.minimum(3 * order.ravel() + np.array([[0], [3]]), band.length)
        high = band.scan(*bounds)[:, 2].reshape(order.shape) > noise.limit
        return order[np.arange(len(order)), high.argmax(axis=1)]

    first = outermost(found.first[:, None] * intervals + np.arange(intervals))
    last = outermost(found.last[:, None] * intervals - 1 - np.arange(intervals))
    end = len(series.levels[scale]) - 1
    return Stretches(2 * first, np.minimum(2 * last + 3, end), found.strength)


def _flank(values: Floats, edge: Ints, stride: Ints) -> tuple[Floats, Floats]:
    """Return the median next to each edge, and that of the stretch beyond."""
    rows = (edge[:, None] + stride[:, None] * np.arange(2 * _FLANK)).clip(0, len(values) - 1)
    ordered = np.sort(values[rows].reshape(-1, 2, _FLANK))
    middle = np.count_nonzero(~np.isnan(ordered), axis=2, keepdims=True) // 2
    near, far = np.take_along_axis(ordered, middle, axis=2)[..., 0].T
    return near, far


class Shapes(NamedTuple):
    base: Floats  # the level of the surroundings
    rise: Floats  # above it
    fall: Floats  # below it
    jump: Floats  # from before to after, beyond the trend
    trend: Floats  # from one point to the next


def _shapes(level: Level, first: Ints, last: Ints) -> Shapes:
    stride = 1 + (last - first) // _FLANK
    before, earlier = _flank(level.values, first, -stride)
    after, later = _flank(level.values, last, stride)
    slopes = np.stack([before - earlier, later - after, np.zeros(len(first))])
    trend = np.nan_to_num(np.median(slopes, axis=0)) / (_FLANK * stride)

    extremes = level.extremes.summarise(first, last + 1)
    base = np.median([earlier, before, after, later], axis=0)
    base = np.where(np.isnan(base), np.fmin(before, after), base)
    climb = np.abs(trend) * (last - first) / 2
    jump = after - before - trend * (last - first + _FLANK * stride)
    return Shapes(base, extremes[:, 0] - base - climb, base + extremes[:, 1] - climb, jump, trend)


def _kind(rise: float, fall: float, jump: float, points: int) -> tuple[Kind, float]:
    """Name a feature, and return its size."""
    if abs(jump) > 0.5 * (rise + fall):
        return "step", math.copysign(max(abs(jump), rise, fall), jump)
    size = rise if rise > fall else -fall
    if points <= _SPIKE:
        return "spike", size
    return "burst" if min(rise, fall) > 0.4 * abs(size) else "pulse", size


def _crowd(level: Level, rows: slice) -> tuple[list[Span], float] | None:
    """If a stretch is only a crowd of spikes, return those, tallest first, and that one's size."""
    values = level.values[rows]
    if np.isnan(values).all():
        return None
    offsets = np.nan_to_num(values - np.nanmedian(values))
    tip = int(np.abs(offsets).argmax())
    shares = offsets / (offsets[tip] or 1)
    rises = np.count_nonzero(np.diff(shares) > 0.25)
    if rises < 3 or np.mean(shares > 0.25) > 0.4 or shares.min() < -0.25:
        return None

    first, last = (
        np.flatnonzero(np.diff(shares > 0.4, prepend=False, append=False)).reshape(-1, 2).T
    )
    others = first[(tip < first) | (tip >= last)]
    ends = rows.start + np.append(tip, others)[:, None] + np.array([-2, 2])
    spans = level.times[ends.clip(0, len(level) - 1)].tolist()
    return [Span(0, start, end) for start, end in spans], float(offsets[tip])


def high_features(
    series: Multiscale, scale: int, blocks: Blocks, band: Peaks, gaps: Gaps, noise: float
) -> list[Place]:
    """Return the spikes, steps, pulses and bursts of one band."""
    first, last, strengths = _high_points(series, scale, blocks, band)
    if not len(first):
        return []
    level = series.levels[scale]
    times = level.times
    shapes = _shapes(level, first, last)

    # Beside a gap, a mean of what is left is no feature of the data.
    near = times[np.maximum(first - 2, 0)], times[np.minimum(last + 2, len(times) - 1)]
    lacking = gaps.longest(*near) / (1 << scale)
    heights = strengths * max(band.deviation, RESOLUTION) / series.per_value
    whole = (lacking < max(0.25, 8 / (1 << scale))) & (heights > np.abs(shapes.trend) * lacking)

    finest = series.levels[0]
    own = finest.extremes.summarise(first << scale, np.minimum(last + 1 << scale, len(finest)))

    found = []
    for index in np.flatnonzero(whole):
        base, rise, fall, jump, _ = (float(np.nan_to_num(part[index])) for part in shapes)
        kind, size = _kind(rise, fall, jump, int(last[index] - first[index]) << scale)
        shown_on = max(0, scale - _FINE)
        tip = float(own[index, 0] if size > 0 else -own[index, 1]) - base
        if kind == "pulse" and abs(tip) > abs(size) * max(1.5, (1 << scale) / 3):
            kind = "spike"  # the means have thinned it out
            size = tip
            shown_on = 0
        elif kind != "step" and scale <= _FINE:
            size = tip

        span = float(times[first[index]]), float(times[last[index]])
        repeats: tuple[Span, ...] = ()
        if scale <= _FINE and kind != "spike" and last[index] - first[index] > 4 * _FLANK:
            rows = slice(first[index] << scale, last[index] + 1 << scale)
            if crowd := _crowd(finest, rows):
                kind = "spike"
                spikes, size = crowd
                span = spikes[0][1:]
                repeats = tuple(spikes[1:])

        # Features of all shapes count as a spike of their size would.
        strength = float(max(_SPIKE_SHARE * abs(size), heights[index] / 2) / noise)
        if shown_on:  # a coarse scale has its own noise
            strength = min(float(strengths[index]), strength * (1 << scale) ** 0.5)
        score = score_of(strength, shown_on)
        found.append(Place(kind, scale, len(times), *span, strength, score, size, repeats=repeats))
    return found
