"""Heterogeneity bands: each pair of neighbouring scales, aggregated into the regions of a view."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.feedback import progress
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
    """Return for each region the finer scale's points that it runs from and to, given their count
    up to each edge.

    A step from one point to the next belongs to the region where it ends, and fills any region that
    lies within it. So every step counts once, and none is split: no region is narrower than the
    grain.
    """
    first = np.maximum(ranks[:-1] - 1, 0)
    last = np.maximum(ranks[1:] - 1, 0)
    return first, np.minimum(np.maximum(last, first + (ranks[1:] > 0)), max(points - 1, 0))


def aggregated(most: Floats, total: Floats, duration: Floats, by: str) -> Floats:
    """Turn summaries into the maximum or the mean weighted by duration.

    Where time stands, the maximum stands in.
    """
    values = np.where(most < 0, np.nan, most)
    return np.divide(total, duration, out=values, where=duration > 0) if by == "mean" else values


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
        bands: list[list[Pyramid]] = [[] for _ in missing]
        coarse = None
        for scale, level in enumerate(series.levels):
            progress("Comparing scales", 1 - 0.5 ** max(0, scale - 1))
            fine = coarse
            coarse = (level.times, level.values, method.picks(level.values))
            if fine is not None:
                units = series.per_time, series.per_value
                times, values = piece_values(fine, coarse, method.interpolation, missing, *units)
                points += [times] * (len(points) < scale)
                for pyramids, pieces in zip(bands, values, strict=True):
                    scan = functools.partial(summarise_pieces, points[scale - 1], pieces)
                    pyramids.append(Pyramid(scan, len(pieces), LEAF_PIECES, 1))
        kept.update(zip(missing, bands, strict=True))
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
    # The first region includes its left edge.
    edges = np.concatenate([[np.nextafter(edges[0], -np.inf)], edges[1:]])
    usual = series.halved and method == Method()
    paired = [metric for metric in metrics if usual and metric.name in PAIR_METRICS]
    others = [metric for metric in metrics if metric not in paired]
    count = len(series.levels) - 1
    points, pyramids = _profiles(series, method, others) if others and count else ([], [])
    summaries = {metric: np.empty((3, count, len(edges) - 1)) for metric in metrics}
    for band, ranks in enumerate(series.ranks(edges)[:count]):
        first, last = region_steps(ranks, len(series.levels[band]))
        if paired:
            pairs = series.pair_bands[band]
            rows = pairs.summarise(
                *(np.clip((3 * point - 1) >> 1, 0, pairs.length) for point in (first, last))
            ).T
            for metric in paired:
                column = PAIR_METRICS.index(metric.name)
                summaries[metric][:, band] = rows[[column, 3 + column, 6]]
        if others:
            start, stop = _piece_ranges(points[band], series.levels[band].times, first, last)
            for metric, bands in zip(others, pyramids, strict=True):
                summaries[metric][:, band] = bands[band].summarise(start, stop).T

    return [
        stack_of(name, metric, summaries[metric], aggregate, series.per_value) for metric in metrics
    ]


def _piece_ranges(points: Floats, times: Floats, first: Ints, last: Ints) -> tuple[Ints, Ints]:
    start, stop = (
        np.where(end > 0, points.searchsorted(times[end], "right") - 1, 0) for end in (first, last)
    )
    return start, np.minimum(np.maximum(stop, start + (last > first)), len(points) - 1)


def stack_of(
    name: str, metric: Metric, summaries: Floats, aggregate: str, per_value: float
) -> Stack:
    """Make a stack from the maxima, weighted sums and durations of its regions."""
    most, total, duration = summaries
    values = aggregated(
        most, total, duration, metric.aggregate if aggregate == "auto" else aggregate
    )
    return Stack(name, metric, values / per_value if metric.name == "difference" else values)


def collapse(shares: Floats, threshold: float) -> list[range]:
    """Group neighbouring bands that differ from their group's first by less than the threshold, as
    root mean square.
    """
    groups: list[range] = []
    for band in range(len(shares)):
        similar = False
        if groups and threshold:
            squares = (shares[band] - shares[groups[-1].start]) ** 2
            squares = squares[~np.isnan(squares)]
            similar = bool(len(squares) and squares.mean() < threshold**2)
        groups.append(range(groups.pop().start if similar else band, band + 1))
    return groups
