"""Histograms and moments that grow batch by batch, in memory that does not.

Bins begin at multiples of their width, and widths double. So when a later run goes beyond an axis,
the earlier counts merge without loss, and the result does not depend on the batches.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.device_array import Kept, to_host
from gpuvis.kernels.tally import LARGEST, offsets, summarise_runs, tally_runs
from gpuvis.limits import check_limit

BINS = (256, 96, 32)  # the most on an axis, in one, two and three dimensions


class Histogram(NamedTuple):
    starts: tuple[Ints, ...]  # for each axis, the lowest count in each bin
    widths: tuple[int, ...]
    counts: Ints  # of runs, with shape (times, *bins)


class _Axis(NamedTuple):
    species: int
    start: int
    width: int
    bins: int

    @property
    def starts(self) -> Ints:
        return self.start + self.width * np.arange(self.bins)


_ABSENT = _Axis(0, 0, 1, 1)


class Tally:
    """Adds up batches of amounts, each with shape (runs, times, species).

    A projection lists one to three of the species by their positions.
    """

    def __init__(
        self, projections: Sequence[tuple[int, ...]], first: Floats, bins: Sequence[int] = BINS
    ) -> None:
        """Start empty. `first` is a batch, from which the species' strides are learnt."""
        self.runs = 0
        self.undefined = np.zeros(first.shape[2], bool)
        self._projections = projections
        self._bins = bins
        first = np.where(np.abs(first) < LARGEST, first, 0)
        self._centre = frozen(first[0].copy())
        self._sums, self._squares = np.zeros((2, *self._centre.shape))
        self._lowest = np.full(first.shape[2], math.inf)
        self._highest = -self._lowest
        # A bin must hold whole strides of a species that moves in twos or threes, or some would
        # hold more of its states than their neighbours do.
        whole = np.floor(first + 0.5).astype(np.int64).reshape(-1, first.shape[2])
        self._strides = np.maximum(1, np.gcd.reduce(whole - whole[0], axis=0))
        self._axes: list[list[_Axis]] = []
        self._counts: list[Ints] = []

    def add(self, amounts: Kept) -> None:
        summary = to_host(summarise_runs.keep(amounts, self._centre))
        self.runs += len(amounts)
        self.undefined |= summary.undefined.any(axis=0)
        self._sums += summary.sums
        self._squares += summary.squares
        self._lowest = np.minimum(self._lowest, summary.lowest.min(axis=0))
        self._highest = np.maximum(self._highest, summary.highest.max(axis=0))
        if not self._projections:
            return

        axes = [
            [self._axis(species, self._bins[len(projection) - 1]) for species in projection]
            for projection in self._projections
        ]
        table = np.array([(*listed, _ABSENT, _ABSENT)[:3] for listed in axes], np.int64)
        times = len(self._centre)
        bounds = offsets(table, times)
        largest = np.diff(bounds).max()
        check_limit("grid", max(largest, bounds[-1] / 8), "The sample", "Ask for fewer --steps.")
        parts = np.split(np.require(tally_runs(amounts, table), requirements="W"), bounds[1:-1])
        counts = [
            part.reshape(times, *(axis.bins for axis in listed))
            for part, listed in zip(parts, axes, strict=True)
        ]
        for earlier, old, total, new in zip(self._counts, self._axes, counts, axes, strict=False):
            _add_to(total, new, earlier, old)
        self._axes = axes
        self._counts = counts

    def moments(self) -> tuple[Floats, Floats]:
        """Return the means and the sample standard deviations, each (species, times)."""
        shift = self._sums / self.runs
        variances = (self._squares - self._sums * shift) / max(self.runs - 1, 1)
        return (self._centre + shift).T, np.sqrt(np.maximum(variances, 0)).T

    def histograms(self) -> list[Histogram]:
        """Return the histograms so far, which later batches leave as they are."""
        return [
            Histogram(
                tuple(axis.starts for axis in axes),
                tuple(axis.width for axis in axes),
                frozen(counts),
            )
            for axes, counts in zip(self._axes, self._counts, strict=True)
        ]

    def _axis(self, species: int, most: int) -> _Axis:
        low = math.floor(self._lowest[species] + 0.5)
        high = math.floor(self._highest[species] + 0.5)
        width = 1
        while high // width - low // width >= max(most, 2):
            width = 2 * width if width > 1 else max(2, int(self._strides[species]))
        return _Axis(species, low // width * width, width, high // width - low // width + 1)


def _add_to(total: Ints, new: list[_Axis], counts: Ints, old: list[_Axis]) -> None:
    """Add counts to those on axes that reach at least as far, in bins at least as wide."""
    places = [slice(None)]
    for dimension, (before, after) in enumerate(zip(old, new, strict=True), 1):
        targets = (before.starts - after.start) // after.width
        if after.width != before.width:
            firsts = np.flatnonzero(np.diff(targets, prepend=-1))
            counts = np.add.reduceat(counts, firsts, dimension, counts.dtype)
        places.append(slice(targets[0], targets[-1] + 1))
    total[tuple(places)] += counts
