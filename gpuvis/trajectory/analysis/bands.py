"""Heterogeneity bands: each pair of neighbouring scales, aggregated into the regions of a view."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.feedback import progress
from gpuvis.kernels.device_array import Kept, stack, to_host
from gpuvis.kernels.elementwise import Reading, region_values
from gpuvis.kernels.heterogeneity import summarise_pieces
from gpuvis.kernels.pair_heterogeneity import PAIR_METRICS
from gpuvis.trajectory.analysis.metrics import Metric
from gpuvis.trajectory.analysis.profiles import Method, piece_values
from gpuvis.trajectory.analysis.pyramid import Pyramid
from gpuvis.trajectory.analysis.scales import LEAF_PIECES, Multiscale

REGION_PIXELS = 2


class Stack(NamedTuple):
    """One metric of one series.

    `values` has a row per band, finest first, and NaN where there is no data.
    """

    series: str
    metric: Metric
    values: Floats

    def tops(self, local: bool) -> Floats:
        """Return the value at the top of each band's colour range."""
        tops = np.fmax.reduce(self.values, axis=1, initial=0)
        return tops if local else np.full_like(tops, tops.max(initial=0))

    def shares(self, local: bool) -> Floats:
        """Return the values as shares of the colour range."""
        tops = self.tops(local)
        return self.values / np.where(tops > 0, tops, 1)[:, None]


def region_steps(ranks: Ints, points: int) -> tuple[Ints, Ints]:
    """Return for each region the finer scale's points that it runs from and to.

    `ranks` counts the points up to each edge. A step from one point to the next belongs to the
    region where it ends, and fills any region that lies within it. So every step counts once, and
    none is split: no region is narrower than the grain.
    """
    first = np.maximum(ranks[:-1] - 1, 0)
    last = np.maximum(ranks[1:] - 1, 0)
    return first, np.minimum(np.maximum(last, first + (ranks[1:] > 0)), max(points - 1, 0))


def reading(
    metric: Metric, aggregate: str, per_value: float, most: int = 0, total: int = 1
) -> Reading:
    """Say how a metric's regions follow from summaries that hold it in these two columns."""
    by = metric.aggregate if aggregate == "auto" else aggregate
    unit = per_value if metric.name == "difference" else 1.0
    return Reading(most, total, by == "mean", unit)


def _profiles(
    series: Multiscale, method: Method, metrics: Sequence[Metric]
) -> tuple[list[Floats], list[list[Pyramid]]]:
    """Return each band's calculation points, and each metric's bands.

    Those of the latest method are kept.
    """
    if method not in series.profiles:
        series.profiles = {method: ([], {})}
    points, kept = series.profiles[method]
    if missing := [metric for metric in metrics if metric not in kept]:
        all_picks = method.picks([level.values for level in series.levels])
        scales = (
            (level.times, level.values, picks)
            for level, picks in zip(series.levels, all_picks, strict=True)
        )
        units = series.per_time, series.per_value
        bands: dict[Metric, list[Pyramid]] = {metric: [] for metric in missing}
        times_by_band = []
        for band, (fine, coarse) in enumerate(itertools.pairwise(scales)):
            progress("Comparing scales", 1 - 0.5**band)
            times, values = piece_values(fine, coarse, method.interpolation, missing, *units)
            times_by_band.append(points[band] if points else times)
            for metric, pieces in zip(missing, values, strict=True):
                scan = functools.partial(summarise_pieces.keep, times_by_band[band], pieces)
                bands[metric].append(Pyramid(scan, len(pieces), LEAF_PIECES, 1))

        points[:] = to_host(times_by_band)
        kept.update(bands)
    return points, [kept[metric] for metric in metrics]


def stacks(
    name: str,
    series: Multiscale,
    edges: Floats,
    metrics: Sequence[Metric],
    method: Method,
    aggregate: str = "auto",
) -> list[Stack]:
    """Return a stack of bands for each metric, with one region between each two rising edges."""
    return stacks_of_all({name: series}, edges, metrics, method, aggregate)


def stacks_of_all(
    shown: Mapping[str, Multiscale],
    edges: Floats,
    metrics: Sequence[Metric],
    method: Method,
    aggregate: str = "auto",
) -> list[Stack]:
    """Return the stacks of several series, one series after another, for one wait on a GPU."""
    # The first region includes its left edge.
    edges = np.concatenate([[np.nextafter(edges[0], -np.inf)], edges[1:]])
    queued = {
        name: _regions(series, edges, metrics, method, aggregate) for name, series in shown.items()
    }
    return [
        Stack(name, metric, values[metric].reshape(-1, len(edges) - 1))
        for name, values in to_host(queued).items()
        for metric in metrics
    ]


def _regions(
    series: Multiscale, edges: Floats, metrics: Sequence[Metric], method: Method, aggregate: str
) -> dict[Metric, Kept]:
    """Return each metric's values in the regions, band after band."""
    finer_levels = series.levels[:-1]
    if not finer_levels:
        return {metric: np.empty(0) for metric in metrics}

    steps = [
        region_steps(ranks, len(level))
        for ranks, level in zip(series.ranks(edges), finer_levels, strict=False)
    ]
    usual = series.halved and method == Method()
    paired = [metric for metric in metrics if usual and metric.name in PAIR_METRICS]
    others = [metric for metric in metrics if metric not in paired]
    found = _pair_regions(series, steps, paired, aggregate) if paired else {}
    if not others:
        return found

    points, pyramids = _profiles(series, method, others)
    ranges = [
        _piece_ranges(own, level.times, *ends)
        for own, level, ends in zip(points, finer_levels, steps, strict=True)
    ]
    for metric, bands in zip(others, pyramids, strict=True):
        rows = [band.keep_summaries(*ends) for band, ends in zip(bands, ranges, strict=True)]
        readings = [reading(metric, aggregate, series.per_value)]
        found[metric] = region_values.keep(stack(rows).reshape(-1, 3), readings)
    return found


def _pair_regions(
    series: Multiscale, steps: list[tuple[Ints, Ints]], metrics: list[Metric], aggregate: str
) -> dict[Metric, Kept]:
    rows = []
    for band, ends in zip(series.pair_bands, steps, strict=True):
        pieces = (np.clip((3 * point - 1) >> 1, 0, band.length) for point in ends)
        rows.append(band.keep_summaries(*pieces))

    readings = []
    for metric in metrics:
        column = PAIR_METRICS.index(metric.name)
        readings.append(reading(metric, aggregate, series.per_value, column, 3 + column))

    values = region_values.keep(stack(rows).reshape(-1, 7), readings)
    return {metric: values[index : index + 1] for index, metric in enumerate(metrics)}


def _piece_ranges(points: Floats, times: Floats, first: Ints, last: Ints) -> tuple[Ints, Ints]:
    start, stop = (
        np.where(end > 0, points.searchsorted(times[end], "right") - 1, 0) for end in (first, last)
    )
    return start, np.minimum(np.maximum(stop, start + (last > first)), len(points) - 1)


def collapse(shares: Floats, threshold: float) -> list[range]:
    """Group neighbouring bands whose root mean square distance from the first is below this."""
    groups: list[range] = []
    for band in range(len(shares)):
        similar = False
        if groups and threshold:
            squares = (shares[band] - shares[groups[-1].start]) ** 2
            squares = squares[~np.isnan(squares)]
            similar = bool(len(squares) and squares.mean() < threshold**2)
        groups.append(range(groups.pop().start if similar else band, band + 1))
    return groups
