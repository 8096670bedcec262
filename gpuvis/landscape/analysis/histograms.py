"""Counting the members of a sample in bins."""

import math

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kinetics.sampling.histograms import BINS, Histogram

MOST_BINS = (*BINS, 14)  # along an axis, for projections of one to four species
_MOST_CELLS = 2**24  # of a projection, over all steps


def middles(histogram: Histogram) -> tuple[Ints, ...]:
    pairs = zip(histogram.starts, histogram.widths, strict=True)
    return tuple(starts + (width - 1) // 2 for starts, width in pairs)


def trimmed(histogram: Histogram) -> Histogram:
    """Leave out empty bins at the ends, and the counts that a species steps over."""
    counts = histogram.counts
    starts = []
    for axis, width in enumerate(histogram.widths, 1):
        others = tuple(other for other in range(counts.ndim) if other != axis)
        taken = np.flatnonzero(counts.any(axis=others))
        kept = slice(taken[0], taken[-1] + 1, _stride(taken) if width == 1 else 1)
        counts = counts[(slice(None),) * axis + (kept,)]
        starts.append(np.asarray(histogram.starts[axis - 1][kept], np.int64))
    return Histogram(tuple(starts), tuple(map(int, histogram.widths)), counts)


def _stride(values: Ints) -> int:
    """Return the step in which sorted, distinct values go, if there are enough of them to tell."""
    return int(np.gcd.reduce(np.diff(values))) if len(values) > 4 else 1


def most_bins(axes: int, steps: int) -> int:
    return max(4, min(MOST_BINS[axes - 1], int((_MOST_CELLS / steps) ** (1 / axes))))


def tally(step: Ints, amounts: Floats, steps: int) -> Histogram:
    """Count rows of amounts, with shape (rows, species), at their steps."""
    most = most_bins(amounts.shape[1], steps)
    cell = step.astype(np.int64)
    starts = []
    widths = []
    for column in np.rint(amounts.T).astype(np.int64):
        low = int(column.min())
        stride = _stride(np.unique(column[:: 1 + len(column) // 20_000]))
        if stride > 1 and np.any((column - low) % stride):
            stride = 1
        spread = int(column.max()) - low
        width = 1 if spread < most else stride * math.ceil((spread + 1) / (most - 1) / stride)
        low -= low % width

        bins = (column - low) // width
        starts.append(low + width * np.arange(bins.max() + 1))
        widths.append(width)
        cell = cell * len(starts[-1]) + bins

    shape = (steps, *map(len, starts))
    counts = np.bincount(cell, minlength=math.prod(shape)).reshape(shape)
    return Histogram(tuple(starts), tuple(widths), counts)
