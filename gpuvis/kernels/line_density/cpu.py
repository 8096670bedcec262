"""Line density with Numba.

Lines of one slope all move by the same amount from column to column. So the counts are kept by
slope, thickened once, and added to each column as shifted runs of memory, which vector instructions
do several pixels at a time.
"""

import math

import numpy as np

from gpuvis.arrays import Array, Bools, Floats, Ints, frozen
from gpuvis.kernels.jit import jit, prange
from gpuvis.kernels.line_density import MISSING

# Floats: a run goes on over fewer zeros than this, which is cheaper than starting another.
_BRIDGE = 24
_LANES = 8  # runs are padded to whole vectors


def line_density(
    levels: Array, chosen: Bools, weights: Array | None, width: int, height: int
) -> Floats:
    channels = 1 if weights is None else 4
    inks = np.empty((0, 4), np.uint8) if weights is None else weights
    picture = np.empty((len(levels) - 1, width, height * channels), np.float32)
    _draw_gaps(
        frozen(levels.view()),
        np.flatnonzero(chosen),
        frozen(inks.view()),
        height,
        channels,
        picture,
    )
    return picture.reshape(-1, height, channels)


@jit(parallel=True)
def _draw_gaps(
    levels: Array, cells: Ints, inks: Array, height: int, channels: int, picture: Floats
) -> None:
    for gap in prange(len(picture)):
        _draw_gap(levels[gap], levels[gap + 1], cells, inks, height, channels, picture[gap])


@jit()
def _count(left: Array, right: Array, cells: Ints, inks: Array, height: int, channels: int) -> Ints:
    """Return the ink by (rise modulo height, first row, channel).

    A first row leaves only one rise possible.
    """
    counts = np.zeros(height * height * channels, np.uint32)
    for index in range(len(cells)):
        cell = np.uint64(cells[index])
        if left[cell] != MISSING and right[cell] != MISSING:
            first = np.int64(left[cell]) * height >> 16
            last = np.int64(right[cell]) * height >> 16
            at = np.uint64((last - first + (height if last < first else 0)) * height + first)
            if channels == 1:
                counts[at] += np.uint32(1)
            else:
                for channel in range(4):
                    counts[at * np.uint64(4) + np.uint64(channel)] += inks[cell, channel]
    return counts


@jit(fastmath=True)
def _draw_gap(
    left: Array, right: Array, cells: Ints, inks: Array, height: int, channels: int, image: Floats
) -> None:
    width, length = image.shape
    counts = _count(left, right, cells, inks, height, channels)
    margin = (int(math.hypot(1, height / width) / 2) + 3) * channels + _LANES
    padded = np.zeros((width, length + 2 * margin + _LANES), np.float32)
    thick = np.zeros(length + 2 * margin + _LANES, np.float32)
    for rise in range(1 - height, height):
        half = math.hypot(1, rise / width) / 2 + 0.5
        reach = int(half)
        base = (rise + (height if rise < 0 else 0)) * length
        at = max(0, -rise) * channels
        stop = min(height, height - rise) * channels
        while at < stop:
            if counts[np.uint64(base + at)] == 0:
                at += 1
                continue
            first = last = at
            while at < stop and at - last < _BRIDGE:
                last = at if counts[np.uint64(base + at)] else last
                at += 1
            size = -(-(last + 1 - first + (2 * reach + 1) * channels) // _LANES) * _LANES
            for i in range(size + channels):
                thick[np.uint64(i)] = 0
            for offset in range(2 * reach + 1):
                cover = np.float32(min(1.0, half - abs(offset - reach)))
                source = np.uint64(base + first)
                target = np.uint64((offset + 1) * channels)
                for k in range(np.uint64(last + 1 - first)):
                    thick[target + k] += cover * np.float32(counts[source + k])
            _sweep(thick, size, margin + first - reach * channels, rise, channels, padded)

    for x in range(width):
        for i in range(length):
            image[x, i] = padded[x, np.uint64(margin + i)]


@jit(fastmath=True)
def _sweep(thick: Floats, size: int, start: int, rise: int, channels: int, padded: Floats) -> None:
    """Add a run to every column.

    `thick` starts with one empty row, so it also serves as the run a row higher.
    """
    slope = rise / len(padded)
    row = np.uint64(channels)
    for x in range(len(padded)):
        shift = slope * (x + 0.5)
        below = math.floor(shift)
        upper = np.float32(shift - below)
        lower = np.float32(1 - (shift - below))
        at = np.uint64(start + below * channels)
        for i in range(np.uint64(size)):
            padded[x, at + i] += lower * thick[i + row] + upper * thick[i]
