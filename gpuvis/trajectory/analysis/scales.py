"""A series at all its scales. Scale 0 is the finest; band k lies between the scales k and k + 1."""

import functools
import itertools
import threading
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.feedback import note, progress
from gpuvis.kernels.device_array import Kept, on_device, to_host
from gpuvis.kernels.envelope import range_extremes
from gpuvis.kernels.halve import bin_means, halve
from gpuvis.kernels.pair_heterogeneity import piece_count, summarise_pairs
from gpuvis.trajectory.analysis.pyramid import Pyramid, grown
from gpuvis.trajectory.data import Buffer, Lineage, Run, value_range

_WORTH_KEEPING = 1 << 12  # points
_MOST_KEPT = 48
LEAF_POINTS = 32
LEAF_PIECES = 48  # those of as many points


def halved_lengths(points: int) -> list[int]:
    """Return the number of points on each scale.

    The coarsest keeps two or three, so that it is still a line.
    """
    return [points, *halved_lengths((points + 1) // 2)] if points >= 4 else [points]


def halvings(values: Floats) -> list[Kept]:
    """Return all scales, each where it was made."""
    scales = [values]
    for _ in halved_lengths(len(values))[1:]:
        scales.append(halve.keep(scales[-1]))
    return scales


def _grown_halvings(
    earlier: Sequence[Floats], values: Floats, buffers: dict[int, Buffer]
) -> list[Floats]:
    """Return all scales of `values`, given those of its start. `buffers` are kept between calls."""
    scales = [values]
    settled = len(earlier[0])  # the points that no later one changes
    for scale in range(1, len(halved_lengths(len(values)))):
        known = earlier[scale] if scale < len(earlier) else np.empty(0)
        settled = min(settled // 2, len(known))
        added = halve(scales[-1][2 * settled :])
        scales.append(buffers.setdefault(scale, Buffer()).joined(known, added, settled))
    return scales


def unit_of(low: float, high: float) -> float:
    """Return the factor that makes this range one long."""
    return 1 / max(high - low, 1e-300) if high > low else 1.0


class Level:
    """One scale of one series."""

    def __init__(self, times: Floats, values: Floats) -> None:
        self.times = times
        self.values = values
        scan = functools.partial(range_extremes.keep, values)
        self.extremes = Pyramid(scan, len(values), LEAF_POINTS, 2)

    def __len__(self) -> int:
        return len(self.times)


class Multiscale:
    """All scales of one series.

    `halved` says that each holds the pair means of the one before, which allows a shorter way to
    the bands. `span` is the range of the values, where it is known.
    """

    def __init__(
        self,
        times: Sequence[Kept],
        values: Sequence[Kept],
        halved: bool,
        span: tuple[float, float] | None = None,
    ) -> None:
        self.levels = [Level(*pair) for pair in zip(*to_host((times, values)), strict=True)]
        if on_device(values):  # fetch all at once what zooming would wait for scale by scale
            to_host([level.extremes.rows() for level in self.levels])

        self.halved = halved
        self.range = span or value_range(values[0])
        self.per_time = unit_of(float(times[0][0]), float(times[0][-1])) if len(times[0]) else 1.0
        self.per_value = unit_of(*self.range)
        self.pair_bands = [self._pair_band(level) for level in self.levels[:-1]] if halved else []
        self.profiles: dict[Any, Any] = {}  # what `bands` keeps between frames
        self._buffers: tuple[dict[int, Buffer], dict[int, Buffer]] = {}, {}  # for growing

    @classmethod
    def by_halving(cls, times: Floats, values: Floats) -> "Multiscale":
        return cls(halvings(times), halvings(values), halved=True)

    def grown(self, run: Run, name: str) -> "Multiscale":
        """Return the scales of this halved series with more points, for the cost of those."""
        time_buffers, value_buffers = self._buffers
        times = _grown_halvings(self.times, run.times, time_buffers)
        earlier = [level.values for level in self.levels]
        values = _grown_halvings(earlier, run.series[name], value_buffers)
        longer = Multiscale(times, values, True, run.range(name))
        longer._buffers = self._buffers
        for level, before in zip(longer.levels, self.levels, strict=False):
            level.extremes = grown(level.extremes, before.extremes, 1)

        # The bands count in shares of the time and the range. They keep those until one has
        # grown by a quarter.
        if min(longer.per_time / self.per_time, longer.per_value / self.per_value) > 0.8:
            longer.per_time = self.per_time
            longer.per_value = self.per_value
            longer.pair_bands = [longer._pair_band(level) for level in longer.levels[:-1]]
            for scale, before_band in enumerate(self.pair_bands):
                longer.pair_bands[scale] = grown(longer.pair_bands[scale], before_band, 9)
        return longer

    def _pair_band(self, level: Level) -> Pyramid:
        units = self.per_time, self.per_value
        scan = functools.partial(summarise_pairs.keep, level.times, level.values, *units)
        return Pyramid(scan, piece_count(len(level)), LEAF_PIECES, 3)

    @property
    def times(self) -> list[Floats]:
        return [level.times for level in self.levels]

    def level(self, scale: int) -> Level:
        """Return that scale, or the coarsest of a run that is too short to have it."""
        return self.levels[min(scale, len(self.levels) - 1)]

    def ranks(self, edges: Floats) -> list[Ints]:
        """Count on each scale the points at or before each edge."""
        if not self.halved:
            return [np.searchsorted(times, edges, "right") for times in self.times]
        ranks: list[Ints] = [np.searchsorted(self.levels[0].times, edges, "right")]
        for times in self.times[1:]:  # only the pair that the edge falls into is in doubt
            sure = np.minimum(ranks[-1] >> 1, len(times) - 1)
            ranks.append(sure + (times[sure] <= edges))
        return ranks


def visible_points(scales: Sequence[Floats], low: float, high: float) -> list[int]:
    """Count the points within a range on each scale."""
    return [int(times.searchsorted(high, "right") - times.searchsorted(low)) for times in scales]


def finest_clear(counts: Sequence[int], pixels: float) -> int:
    """Return the finest scale with no more points than pixels, or else the coarsest."""
    return next((scale for scale, count in enumerate(counts) if count <= pixels), len(counts) - 1)


def _bin_bounds(times: Floats, grain: float) -> Ints:
    with np.errstate(over="ignore"):
        bins = np.floor(times / grain + 1e-9)  # 0.3 belongs to the bin that starts at 3 x 0.1
    return frozen(np.concatenate([[0], np.flatnonzero(bins[1:] != bins[:-1]) + 1, [len(times)]]))


def _binned(run: Run, name: str, grains: Sequence[float]) -> Multiscale:
    times = [run.times]
    values = [run.series[name]]
    for grain in grains if len(run.times) else ():
        bounds = _bin_bounds(run.times, grain)
        if 2 <= len(bounds) - 1 < len(times[-1]):
            # Sorted despite rounding.
            times.append(frozen(np.maximum.accumulate(bin_means(run.times, bounds))))
            values.append(bin_means.keep(values[0], bounds))
        else:
            note(
                f"The grain {grain:g} was left out: it gives a single bin, or no fewer than the"
                " scale before."
            )
    return Multiscale(times, values, halved=False)


class ScaleStore:
    """Hands out the scales of a run's series, and shares them for as long as anyone holds them.

    With `keep`, it holds those on show itself, to build on them when their run has grown.
    """

    def __init__(self, keep: bool = False) -> None:
        self._keep = keep
        self._shared = weakref.WeakValueDictionary[tuple[Lineage, str], Multiscale]()
        self._kept: dict[tuple[int, str], Multiscale] = {}
        self._lock = threading.RLock()

    def halved(self, run: Run, name: str) -> Multiscale:
        with self._lock:
            earlier = self._shared.get((run.lineage, name))
            known = len(earlier.levels[0]) if earlier else 0
            if earlier and known == len(run.times):
                return earlier

            progress("Building scales")
            if earlier and _WORTH_KEEPING <= known < len(run.times):
                found = earlier.grown(run, name)
            else:
                values = halvings(run.series[name])
                found = Multiscale(self._times(run), values, True, run.range(name))
            if known < len(run.times):
                self._shared[run.lineage, name] = found
            return found

    def _times(self, run: Run) -> list[Kept]:
        """Return the times on each scale, from another series of the run if one has them."""
        for name in itertools.islice(run.series, 1000):
            sibling = self._shared.get((run.lineage, name))
            if sibling is not None and len(sibling.levels[0]) == len(run.times):
                return sibling.times
        return halvings(run.times)

    def chosen(
        self, run: Run, name: str, grains: Sequence[float], coarser: Sequence[Run] = ()
    ) -> Multiscale:
        """Return the scales that the user gave, as files or grains, or else those by halving."""
        if coarser:
            times = [one.times for one in (run, *coarser)]
            values = [one.series[name] for one in (run, *coarser)]
            return Multiscale(times, values, halved=False)
        if grains:
            return _binned(run, name, grains)

        found = self.halved(run, name)
        if self._keep:
            self._kept.pop((id(run.lineage), name), None)
            self._kept[id(run.lineage), name] = found
            if len(self._kept) > _MOST_KEPT:
                del self._kept[next(iter(self._kept))]
        return found
