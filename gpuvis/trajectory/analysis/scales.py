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
from gpuvis.trajectory.analysis.pyramid import Pyramid
from gpuvis.trajectory.data import Run, Trajectories, value_range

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
    the bands.
    """

    def __init__(self, times: Sequence[Kept], values: Sequence[Kept], halved: bool) -> None:
        self.levels = [Level(*pair) for pair in zip(*to_host((times, values)), strict=True)]
        if on_device(values):  # fetch all at once what zooming would wait for scale by scale
            to_host([level.extremes.rows() for level in self.levels])

        self.halved = halved
        self.range = value_range(values[0])
        self.per_time = unit_of(float(times[0][0]), float(times[0][-1])) if len(times[0]) else 1.0
        self.per_value = unit_of(*self.range)
        self.pair_bands = [self._pair_band(level) for level in self.levels[:-1]] if halved else []
        self.profiles: dict[Any, Any] = {}  # what `bands` keeps between frames

    @classmethod
    def by_halving(cls, times: Floats, values: Floats) -> "Multiscale":
        return cls(halvings(times), halvings(values), halved=True)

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
    """Hands out the scales of a run's series, and shares them for as long as anyone holds them."""

    def __init__(self, data: Trajectories) -> None:
        self._data = data
        self._kept = weakref.WeakValueDictionary[tuple[Run, str], Multiscale]()
        self._lock = threading.RLock()

    def halved(self, run: Run, name: str) -> Multiscale:
        with self._lock:
            found = self._kept.get((run, name))
            if found is None:
                progress("Building scales")
                found = Multiscale(self._times(run), halvings(run.series[name]), halved=True)
                self._kept[run, name] = found
            return found

    def _times(self, run: Run) -> list[Kept]:
        """Return the times on each scale, from another series of the run if one has them."""
        for name in itertools.islice(run.series, 1000):
            if (sibling := self._kept.get((run, name))) is not None:
                return sibling.times
        return halvings(run.times)

    def chosen(self, run: Run, name: str, grains: Sequence[float]) -> Multiscale:
        """Return the scales that the user gave, as files or grains, or else those by halving."""
        if self._data.coarser:
            runs = (run, *self._data.coarser)
            times = [one.times for one in runs]
            values = [one.series[name] for one in runs]
            return Multiscale(times, values, halved=False)
        return _binned(run, name, grains) if grains else self.halved(run, name)
