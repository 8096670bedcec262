"""Places worth a look: the regions that stand out from their scale's noise, best first."""

import bisect
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.feedback import note
from gpuvis.trajectory.analysis.field import Dimension
from gpuvis.trajectory.analysis.metrics import METRICS
from gpuvis.trajectory.analysis.noise import (
    NEGLIGIBLE,
    RESOLUTION,
    Peaks,
    Stretches,
    high_stretches,
    odd_stretches,
    peak_noise,
    plainest_scale,
    rounding,
    window_means,
)
from gpuvis.trajectory.analysis.pyramid import Pyramid
from gpuvis.trajectory.analysis.scales import LEAF_PIECES, Multiscale

MOST_PLACES = 200  # of one series in one run

# With white noise of deviation 1, a point differs from the line through the pair means by this
# much.
_DIFFERENCE_PER_NOISE = math.sqrt(25 + 9 + 1 + 1) / 8
# A smooth curve's differences grow fourfold per halving; a spike's or a step's do not grow.
_SMOOTH_GROWTH = 3


class Place(NamedTuple):
    series: str
    run: int  # from 0
    metric: str
    scale: int  # the finer of the two that differ
    points: int  # on that scale
    start: float
    end: float
    strength: float  # in standard deviations of the scale's noise
    axis: str = "time"

    @property
    def score(self) -> float:
        """What hides in few points comes before what any overview shows, even if that stands out
        much further.
        """
        return math.sqrt(self.strength) / (1 << self.scale)


class Survey(NamedTuple):
    """One series of one run, on the scales by halving."""

    series: str
    run: int
    lengths: list[int]  # the points on each scale
    noise: list[float]  # for each band, the deviation of its finer scale, in the series' units
    plain: int  # the coarsest scale that loses only noise, outside the places
    places: list[Place]

    @property
    def enough(self) -> int:
        """The coarsest scale that loses only noise anywhere."""
        return min([self.plain, *(place.scale for place in self.places)])


def _blocks(band: Pyramid, scale: int) -> tuple[Floats, int]:
    """Return the summaries of a band's blocks, and the pieces in a block."""
    # The last point of a coarser scale may be the mean of fewer points than the others, and so be
    # noisier.
    length = band.length if not scale or band.length <= 3 else (band.length - 1) // 3 * 3
    pieces = min(LEAF_PIECES, 3 * max(1, length // 288))
    whole = band.leaves()[: length // pieces] if pieces == LEAF_PIECES else np.empty((0, 7))
    first = np.arange(len(whole) * pieces, length, pieces)
    return np.concatenate([whole, band.scan(first, np.minimum(first + pieces, length))]), pieces


def _textures(blocks: Floats) -> Iterator[tuple[str, Stretches]]:
    """Yield where slope sign and difference depart from their usual means, if noise is what this
    band shows.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        slopes, differences = (
            window_means(blocks[:-1, column] / blocks[:-1, 6]) for column in (3, 5)
        )

    present = ~np.isnan(slopes)
    if not present.any():
        return
    if np.quantile(slopes[present], 0.1) >= 0.15:
        yield "slope", odd_stretches(slopes, 0.02)

    low, middle = np.quantile(differences[present], (0.1, 0.5))
    if low > max(middle / 2, RESOLUTION):
        yield "difference", odd_stretches(np.log(differences + middle / 20), 0.04)


def _peaks(series: Multiscale, scale: int, maxima: Floats, noise: Peaks, pieces: int) -> Stretches:
    """Return the ranges of intervals whose differences stand out."""
    band = series.pair_bands[scale]
    found = high_stretches(maxima, noise)
    intervals = pieces // 3
    if len(found.first) and scale + 1 < len(series.pair_bands):
        # The faint image of a smooth curve is left to the coarser scale on which it begins to
        # matter.
        coarser = series.pair_bands[scale + 1]
        heights = found.strength * max(noise.deviation, RESOLUTION)
        bounds = np.clip(
            [found.first * pieces // 2 - 3, found.last * pieces // 2 + 3], 0, coarser.length
        )
        found = found.only(
            (heights >= NEGLIGIBLE) | (coarser.summarise(*bounds)[:, 2] <= _SMOOTH_GROWTH * heights)
        )
    if not len(found.first):
        return found

    def outermost(order: Ints) -> Ints:
        bounds = np.minimum(3 * order.ravel() + np.array([[0], [3]]), band.length)
        high = band.scan(*bounds)[:, 2].reshape(order.shape) > noise.limit
        return order[np.arange(len(order)), high.argmax(axis=1)]

    first = outermost(found.first[:, None] * intervals + np.arange(intervals))
    return Stretches(
        first,
        outermost(found.last[:, None] * intervals - 1 - np.arange(intervals)) + 1,
        found.strength,
    )


def survey(name: str, run: int, series: Multiscale) -> Survey:
    """Estimate the noise on each scale of a halved series, and find what stands out from it."""
    found: list[Place] = []
    gaps: Floats = np.empty(0)
    bands = []
    floor = 0.0
    for scale, band in enumerate(series.pair_bands):
        times = series.levels[scale].times
        blocks, pieces = _blocks(band, scale)
        maxima = blocks[:, 2]
        points = pieces // 3 * 2
        if not scale:
            gaps = times[np.flatnonzero(maxima < 0) * points + 1]
            floor = rounding(maxima)
        bands.append(peak_noise(maxima, points, floor))
        candidates = [("difference", _peaks(series, scale, maxima, bands[-1], pieces), 2)]
        # Means of rounded numbers have textures of their own.
        if pieces == LEAF_PIECES and not (scale and floor):
            candidates += [(metric, odd, points) for metric, odd in _textures(blocks)]
        for metric, (first, last, strengths), step in candidates:
            starts = times[first * step]
            ends = times[np.minimum(last * step + 1, len(times) - 1)]
            # Beside a gap, a mean of what is left is no feature of the data.
            whole = (gaps.searchsorted(starts) == gaps.searchsorted(ends)) | (not scale)
            for start, end, strength in np.column_stack([starts, ends, strengths])[whole].tolist():
                found.append(Place(name, run, metric, scale, len(times), start, end, strength))

    noise = [band.deviation / _DIFFERENCE_PER_NOISE / series.per_value for band in bands]
    return Survey(
        name, run, list(map(len, series.levels)), noise, plainest_scale(bands), _distinct(found)
    )


def field_places(dimension: Dimension, axis: str) -> list[Place]:
    """Return the stretches of one axis where some line's difference stands out from those
    elsewhere.
    """
    found = []
    for scale, steps in enumerate(dimension.steps[METRICS["difference"]]):
        times = dimension.times[scale]
        maxima = steps[:, : -2 if scale else None, 0].max(axis=0)
        first, last, strengths = high_stretches(maxima, peak_noise(maxima, 2 * dimension.lines))
        for start, end, strength in np.column_stack(
            [times[first], times[last], strengths]
        ).tolist():
            found.append(
                Place(
                    dimension.name, 0, "difference", scale, len(times), start, end, strength, axis
                )
            )
    return _distinct(found)


def ranked(places: Iterable[Place]) -> list[Place]:
    return sorted(places, key=lambda place: (-place.score, place.run, place.start, place.series))


def _distinct(places: Iterable[Place]) -> list[Place]:
    """Keep the best of those that overlap: one feature shows on several scales and in several
    metrics.
    """
    kept: list[Place] = []
    taken: list[tuple[float, float]] = []
    for place in ranked(places):
        index = bisect.bisect(taken, (place.end, math.inf))
        if not index or taken[index - 1][1] < place.start:
            if len(kept) == MOST_PLACES:
                note(
                    f"{place.series} has more than {MOST_PLACES} places that stand out; the best"
                    " are listed."
                )
                break
            taken.insert(index, (place.start, place.end))
            kept.append(place)
    return kept
