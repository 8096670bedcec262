"""Places worth a look: what stands out from a series' own noise and habits, best first.

`survey` runs four searches: for brief `features` on every scale, lasting `changes`, odd `beats`
and odd `cycles`. `noise` says what chance explains, and `repeats` keeps the list short.
"""

import math
from typing import NamedTuple

import numpy as np

from gpuvis.feedback import note
from gpuvis.trajectory.analysis.field import Dimension
from gpuvis.trajectory.analysis.metrics import METRICS
from gpuvis.trajectory.analysis.places.beats import find_rhythm, odd_beats
from gpuvis.trajectory.analysis.places.changes import lasting_changes
from gpuvis.trajectory.analysis.places.cycles import find_period, odd_cycles
from gpuvis.trajectory.analysis.places.features import Blocks, blocks_of, high_features, textures
from gpuvis.trajectory.analysis.places.gaps import Gaps
from gpuvis.trajectory.analysis.places.noise import (
    DIFFERENCE_PER_NOISE,
    RESOLUTION,
    Peaks,
    beyond_tail,
    has_heavy_tail,
    high_stretches,
    over_quiet,
    peak_noise,
    plainest_scale,
    rounding,
)
from gpuvis.trajectory.analysis.places.place import Place, distinct, ranked, score_of
from gpuvis.trajectory.analysis.places.repeats import group_repeats, name_switches, without_beats
from gpuvis.trajectory.analysis.places.steadiness import is_steady
from gpuvis.trajectory.analysis.scales import LEAF_POINTS, Multiscale

__all__ = ["Place", "Survey", "field_places", "ranked", "survey"]

MOST_PLACES = 200  # of one series in one run
_LEAST_COUNT_NOISE = 0.29  # that of rounding to whole numbers
_MOST_IN_RHYTHM = 100  # features on one scale
_SHARP = ("spike", "step", "pulse")


class Band(NamedTuple):
    blocks: Blocks
    peaks: Peaks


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


def _holds_counts(series: Multiscale) -> bool:
    return not (series.levels[0].values[:20_000] % 1 > 0).any()


def _without_single_counts(places: list[Place]) -> list[Place]:
    """Leave out blips of one or two in a count that has several: they are its noise."""
    blips = {place for place in places if place.kind != "step" and 0 < abs(place.size) <= 2}
    if len(blips) < 3:
        return places
    return [place for place in places if place not in blips]


def _brief_places(
    series: Multiscale, bands: list[Band], gaps: Gaps, noise: float, steady: bool, caution: float
) -> list[Place]:
    """Return the features of all scales, each on the scale that shows it best first."""
    floor = rounding(bands[0].blocks.maxima)
    heavy = has_heavy_tail(bands[0].blocks.maxima, bands[0].peaks, bands[0].blocks.points)
    counts = _holds_counts(series)
    often_still = counts and np.mean(bands[0].blocks.maxima == 0) > 0.01
    # Small counts have a longer tail than their deviation tells, and it comes in whole steps.
    grain = max(floor, 0.6 * series.per_value) if counts else floor
    heavy |= counts and noise < 2

    found: list[Place] = []
    for scale, (blocks, peaks) in enumerate(bands):
        maxima = blocks.maxima
        # The finest scale's tail shows on the others too, but no higher.
        inherited = heavy and maxima.max() < 3 * bands[0].blocks.maxima.max()
        if not steady:
            peaks = over_quiet(maxima, peaks, blocks.points)
        elif maxima.max() > peaks.limit and (
            inherited or has_heavy_tail(maxima, peaks, blocks.points)
        ):
            peaks = beyond_tail(maxima, peaks, grain, caution)
        if maxima.max() > peaks.limit:
            found += high_features(series, scale, blocks, peaks, gaps, noise)

        # Means of rounded numbers have textures of their own.
        if blocks.points == LEAF_POINTS and not (floor and (scale or often_still)):
            found += textures(series.levels[scale], scale, blocks, gaps, heavy)

    found.sort(key=lambda place: -score_of(place.strength, place.scale))
    return _without_single_counts(found) if counts else found


def _adjoin(cycle: Place, beat: Place) -> bool:
    reach = 3 * (cycle.end - cycle.start)
    return beat.start - reach <= cycle.middle <= beat.end + reach


def _search(series: Multiscale, bands: list[Band], caution: float) -> list[Place]:
    finest, peaks = bands[0]
    gaps = Gaps(series.levels[0])
    noise = max(peaks.deviation / DIFFERENCE_PER_NOISE, RESOLUTION) / series.per_value
    if noise < _LEAST_COUNT_NOISE and _holds_counts(series):
        noise = _LEAST_COUNT_NOISE
    rhythm = find_rhythm(series)
    period = rhythm.period if rhythm else find_period(series)
    steady = not period and is_steady(series, finest.differences, finest.points)

    if rhythm:  # its beats are counted already, so the highest few will do
        bands = [Band(blocks, peaks._replace(most=_MOST_IN_RHYTHM)) for blocks, peaks in bands]
    brief = _brief_places(series, bands, gaps, noise, steady, caution)
    brief, pulses = without_beats(brief, rhythm) if rhythm else (brief, [])
    lasting = lasting_changes(series, finest.differences, finest.points, gaps, noise, caution)
    beats = odd_beats(series, rhythm, gaps, noise, caution) if rhythm else []
    cycles = odd_cycles(series, period, gaps, noise, caution) if period else []
    cycles = [cycle for cycle in cycles if not any(_adjoin(cycle, beat) for beat in beats)]

    # Where several searches find one thing, the most telling names it.
    sharp = [place for place in brief if place.scale < 2 and place.kind in _SHARP]
    places = name_switches(distinct([*beats, *sharp, *lasting, *brief, *cycles]))
    count = len(series.levels[0]) / period if period else None
    return ranked(pulses + group_repeats(places, count))


def _bands(series: Multiscale, caution: float) -> list[Band]:
    cut = [blocks_of(band, scale) for scale, band in enumerate(series.pair_bands)]
    floor = rounding(cut[0].maxima) if cut else 0
    return [Band(one, peak_noise(one.maxima, one.points, floor, caution)) for one in cut]


def survey(name: str, run: int, series: Multiscale, searches: int = 1) -> Survey:
    """Estimate the noise on each scale of a halved series, and find what stands out from it.

    The more `searches` there are in all, the more it takes, so that chance does not fill the list.
    """
    caution = math.log(searches)
    bands = _bands(series, caution)
    varies = series.range[1] > series.range[0] and bands and bands[0].peaks.deviation >= 0
    places = _search(series, bands, caution) if varies else []
    if len(places) > MOST_PLACES:
        note(f"{name} has more than {MOST_PLACES} places that stand out; the best are listed.")

    places = [place.of(name, run) for place in places[:MOST_PLACES]]
    peaks = [band.peaks for band in bands]
    noise = [one.deviation / DIFFERENCE_PER_NOISE / series.per_value for one in peaks]
    return Survey(name, run, list(map(len, series.levels)), noise, plainest_scale(peaks), places)


def field_places(dimension: Dimension, axis: str) -> list[Place]:
    """Return the stretches of one axis where some line's difference stands out."""
    found = []
    for scale, steps in enumerate(dimension.steps[METRICS["difference"]]):
        times = dimension.times[scale]
        maxima = steps[:, : -2 if scale else None, 0].max(axis=0)
        first, last, strengths = high_stretches(maxima, peak_noise(maxima, 2 * dimension.lines))
        rows = np.column_stack([times[first], times[last], strengths])
        for start, end, strength in rows.tolist():
            score = score_of(strength, scale)
            place = Place("edge", scale, len(times), start, end, strength, score)
            found.append(place._replace(series=dimension.name, axis=axis))
    return distinct(ranked(found))[:MOST_PLACES]
