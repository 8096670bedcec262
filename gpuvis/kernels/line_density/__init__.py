"""Line density: the picture of parallel coordinates, as the ink that all lines leave in each pixel.

Between two axes a line is known by its two end rows. So the cells are first counted by pair of
rows, which is the only step that grows with the data, and then each pair is drawn once.
"""

import math

import numpy as np

from gpuvis.arrays import Array, Bools, Floats, Ints, frozen
from gpuvis.kernels.operation import operation

MISSING = 65535


def to_levels(values: Floats, low: float, high: float) -> Array:
    """Return where values lie from low to high, as uint16 from 0 to 65534.

    NaN and values outside become MISSING.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        scaled = (values - np.float64(low)) * (65534 / ((high - low) or 1)) + 0.5
        return np.where((scaled >= 0) & (scaled < MISSING), scaled, MISSING).astype(np.uint16)


def _example(rng: np.random.Generator, size: int) -> tuple[Array, Bools, Array | None, int, int]:
    levels = (rng.random((3, size)) ** 3 * 65534).astype(np.uint16)
    levels[rng.random(levels.shape) < 0.05] = MISSING
    weights = frozen(rng.integers(0, 256, (size, 4), np.uint8)) if size % 2 else None
    return frozen(levels), rng.random(size) < 0.8, weights, 9, 24


def _work(levels: Array, chosen: Bools, weights: Array | None, width: int, height: int) -> int:
    gaps = len(levels) - 1
    lines = int(np.count_nonzero(chosen))
    pairs = min(lines, height * height)
    channels = 1 if weights is None else 4
    return gaps * (lines + width * (pairs + height * channels))


@operation(_example, tolerance=1e-5, work=_work, numpy_ns=20)
def line_density(
    levels: Array, chosen: Bools, weights: Array | None, width: int, height: int
) -> Floats:
    """Draw the chosen cells' lines, `width` pixels from axis to axis.

    Return float32 (gaps * width, height, channels).

    `levels` is C-ordered (axes, cells), from `to_levels`; a line lacks the parts next to a MISSING
    level. `weights` is uint8 (cells, 4), the ink of each line in four channels, or None for one
    channel of ones.

    A level lies in row `level * height >> 16`. A line is one pixel thick at right angles to itself:
    in each column it is a box of height sqrt(1 + slope²) on a whole row, shared between the two
    rows nearest to its true position.
    """
    inks = np.ones((1, np.count_nonzero(chosen))) if weights is None else weights[chosen].T
    picture = np.zeros((len(levels) - 1, width, height, len(inks)), np.float32)
    for gap, image in enumerate(picture):
        ends = levels[gap : gap + 2, chosen].astype(np.int64)
        whole = (ends != MISSING).all(axis=0)
        first, last = ends[:, whole] * height >> 16
        pairs, pair = np.unique(first * height + last, return_inverse=True)
        totals = np.column_stack([np.bincount(pair, ink[whole], len(pairs)) for ink in inks])
        start, end = np.divmod(pairs, height)

        # A line is a thin one, repeated at each distance above and below with the share it covers.
        half = np.hypot(1, (end - start) / width) / 2 + 0.5
        distances = np.arange(min(int(half.max(initial=0)) + 1, height))
        covers = np.clip(half[:, None] - distances, 0, 1)
        layers = _thin_lines(start, end, covers[:, :, None] * totals[:, None], width, height)

        image += layers[:, :, 0]
        for distance in distances[1:]:
            image[:, distance:] += layers[:, :-distance, distance]
            image[:, :-distance] += layers[:, distance:, distance]
    return picture.reshape(-1, height, len(inks))


def _thin_lines(start: Ints, end: Ints, inks: Floats, width: int, height: int) -> Floats:
    """Share each line's inks between the two nearest rows of each column: (width, height, ...)."""
    from scipy.sparse import csc_array

    rises = np.outer(end - start, (np.arange(width) + 0.5) / width)
    below = np.floor(rises)
    share = (rises - below).ravel()
    pixels = below.astype(np.int32)
    pixels += start.astype(np.int32)[:, None]
    pixels += np.arange(width, dtype=np.int32) * height

    lines = np.arange(len(start) + 1, dtype=np.int32) * width
    flat_inks = inks.reshape(len(start), math.prod(inks.shape[1:]))
    lower, upper = (
        csc_array((part, pixels.ravel(), lines), (width * height, len(start))) @ flat_inks
        for part in (1 - share, share)
    )
    lower[1:] += upper[:-1]  # the top row has no share above it
    return lower.reshape(width, height, *inks.shape[1:])
