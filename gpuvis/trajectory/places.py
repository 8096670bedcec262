"""Places worth a look: the regions that stand out from their scale's noise, best first."""

import bisect
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.feedback import note
from gpuvis.trajectory.field import Dimension
from gpuvis.trajectory.metrics import METRICS
from gpuvis.trajectory.noise import RESOLUTION, WINDOW, departures, peak_noise, window_means
from gpuvis.trajectory.pyramid import Pyramid
from gpuvis.trajectory.scales import LEAF_PIECES, Multiscale

MOST_PLACES = 200  # of one series in one run

# With white noise of deviation 1, a point differs from the line through the pair means by this much.
_DIFFERENCE_PER_NOISE = math.sqrt(25 + 9 + 1 + 1) / 8
_SMOOTH_GROWTH = 3  # a smooth curve's differences grow fourfold per halving; a spike's or a step's do not grow
_NEGLIGIBLE = 0.01  # of the series' range


class Place(NamedTuple):
    series: str
    run: int  # from 0
    metric: str
    scale: int  # the finer of the two that differ
    points: int  # on that scale
    start: float
    end: float
    strength: float  # in standard deviations of the scale's noise
    score: float  # strength over grain: what hides in few points comes before what any overview shows
    axis: str = "time"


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


def _stretches(strengths: Floats, width: int) -> Iterator[tuple[int, int, float]]:
    """Yield first block, end block and strength of the strongest runs of windows that stand out."""
    marked = np.flatnonzero(strengths)
    if len(marked):
        starts = np.flatnonzero(np.diff(marked, prepend=-99) > width + 2)
        ends, best = np.append(starts[1:], len(marked)) - 1, np.maximum.reduceat(strengths[marked], starts)
        for index in np.argsort(-best)[: MOST_PLACES + 1]:
            yield int(marked[starts[index]]), int(marked[ends[index]]) + width, float(best[index])


def _blocks(band: Pyramid, scale: int) -> tuple[Floats, int]:
    """Return the summaries of a band's blocks, and the pieces in a block."""
    # The last point of a coarser scale may be the mean of fewer points than the others, and so be noisier.
    length = band.length if not scale or band.length <= 3 else (band.length - 1) // 3 * 3
    pieces = min(LEAF_PIECES, 3 * max(1, length // 96))
    whole = band.leaves()[: length // pieces] if pieces == LEAF_PIECES else np.empty((0, 7))
    first = np.arange(len(whole) * pieces, length, pieces)
    return np.concatenate([whole, band.scan(first, np.minimum(first + pieces, length))]), pieces


def _textures(blocks: Floats) -> Iterator[tuple[str, Floats]]:
    """Yield the departures of slope sign and difference from their usual means, if noise is what this band shows."""
    with np.errstate(invalid="ignore", divide="ignore"):
        slopes, differences = (window_means(blocks[:-1, column] / blocks[:-1, 6]) for column in (3, 5))
    present = ~np.isnan(slopes)
    if not present.any() or np.quantile(slopes[present], 0.1) < 0.15:
        return
    yield "slope", departures(slopes, 0.02)
    low, middle = np.quantile(differences[present], (0.1, 0.5))
    if low > max(middle / 2, RESOLUTION):
        yield "difference", departures(np.log(differences + middle / 20), 0.04)


def _is_smooth(series: Multiscale, scale: int, first: int, last: int, peak: float) -> bool:
    """Tell whether these pieces are only the faint image of a curve that a coarser scale shows."""
    if scale + 1 == len(series.pair_bands):
        return False
    coarser = series.pair_bands[scale + 1]
    bounds = np.clip([first // 2 - 3, last // 2 + 3], 0, coarser.length)
    return bool(coarser.summarise(bounds[:1], bounds[1:])[0, 2] > _SMOOTH_GROWTH * peak)


def survey(name: str, run: int, series: Multiscale) -> Survey:
    """Estimate the noise on each scale of a halved series, and find what stands out from it."""
    found: list[Place] = []
    deviations, dispensable = [], []
    gaps = np.empty(0)
    for scale, band in enumerate(series.pair_bands):
        times = series.levels[scale].times
        blocks, pieces = _blocks(band, scale)
        maxima, points = blocks[:, 2], pieces // 3 * 2
        if not scale:
            gaps = times[np.flatnonzero(maxima < 0) * points + 1]
        deviation, limit = peak_noise(maxima, points)
        peaks = np.where(maxima > limit, maxima / max(deviation, RESOLUTION), 0)
        for metric, strengths in (("peak", peaks), *(_textures(blocks) if pieces == LEAF_PIECES else ())):
            for first, last, strength in _stretches(strengths, 1 if metric == "peak" else WINDOW):
                if metric == "peak" and _is_smooth(
                    series, scale, first * pieces, last * pieces, maxima[first:last].max()
                ):
                    continue
                start, end = float(times[first * points]), float(times[min(last * points + 1, len(times) - 1)])
                if scale and gaps.searchsorted(start) != gaps.searchsorted(end):
                    continue  # beside a gap, a mean of what is left is no feature of the data
                metric_name = "difference" if metric == "peak" else metric
                found.append(
                    Place(name, run, metric_name, scale, len(times), start, end, strength, strength / 2**scale)
                )
        deviations.append(deviation)
        ordinary = float(maxima[maxima <= limit].max(initial=0))
        averages_out = deviation <= 2.5 * deviations[0] * 0.5 ** (scale / 2)
        dispensable.append((ordinary < _NEGLIGIBLE, averages_out))
    white = len(deviations) > 3 and deviations[2] < 0.75 * deviations[0]
    needed = (scale for scale, (small, fading) in enumerate(dispensable) if not (small or (white and fading)))
    noise = [deviation / _DIFFERENCE_PER_NOISE / series.per_value for deviation in deviations]
    return Survey(name, run, list(map(len, series.levels)), noise, next(needed, len(noise)), _distinct(found))


def field_places(dimension: Dimension, axis: str) -> list[Place]:
    """Return the stretches of one axis where some line's difference stands out from those elsewhere."""
    found = []
    for scale, steps in enumerate(dimension.steps[METRICS["difference"]]):
        times, maxima = dimension.times[scale], steps[:, : -2 if scale else None, 0].max(axis=0)
        deviation, limit = peak_noise(maxima, 2 * dimension.lines)
        for first, last, strength in _stretches(np.where(maxima > limit, maxima / max(deviation, RESOLUTION), 0), 1):
            where = scale, len(times), float(times[first]), float(times[last])
            found.append(Place(dimension.name, 0, "difference", *where, strength, strength / 2**scale, axis))
    return _distinct(found)


def ranked(places: Iterable[Place]) -> list[Place]:
    return sorted(places, key=lambda place: (-place.score, place.run, place.start, place.series))


def _distinct(places: Iterable[Place]) -> list[Place]:
    """Keep the best of those that overlap: one feature shows on several scales and in several metrics."""
    kept: list[Place] = []
    taken: list[tuple[float, float]] = []
    for place in ranked(places):
        index = bisect.bisect(taken, (place.end, math.inf))
        if not index or taken[index - 1][1] < place.start:
            if len(kept) == MOST_PLACES:
                note(f"{place.series} has more than {MOST_PLACES} places that stand out; the best are listed.")
                break
            taken.insert(index, (place.start, place.end))
            kept.append(place)
    return kept
