"""Line density: the picture of parallel coordinates, as the ink that all lines leave in each pixel.

Between two axes a line is known by its two end rows. So the cells are first counted by pair of
rows, which is the only step that grows with the data, and then each pair is drawn once.
"""

import numpy as np

from gpuvis.arrays import Array, Bools, Floats, frozen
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
    pairs = min(len(chosen), height * height)
    channels = 1 if weights is None else 4
    return gaps * channels * (len(chosen) + pairs * width)


@operation(_example, tolerance=1e-5, work=_work, numpy_ns=30)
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
    along = (np.arange(width) + 0.5) / width
    picture = np.zeros((len(levels) - 1, width, height, len(inks)), np.float32)
    for gap, image in enumerate(picture):
        ends = levels[gap : gap + 2, chosen].astype(np.int64)
        whole = (ends != MISSING).all(axis=0)
        first, last = ends[:, whole] * height >> 16
        pairs, pair = np.unique(first * height + last, return_inverse=True)
        totals = [np.bincount(pair, ink[whole], len(pairs)) for ink in inks]
        start = pairs // height
        rise = pairs % height - pairs // height
        half = np.hypot(1, rise / width) / 2 + 0.5
        for offset in range(-int(half.max(initial=0)), int(half.max(initial=0)) + 2):
            near = np.flatnonzero(half > min(abs(offset), abs(offset - 1)))
            below, share = np.divmod(np.outer(along, rise[near]), 1)
            this, previous = (
                np.clip(half[near] - abs(step), 0, 1) for step in (offset, offset - 1)
            )
            row = below.astype(np.int64) + start[near] + offset
            cover = (this + share * (previous - this)) * ((row >= 0) & (row < height))
            pixel = (np.arange(width)[:, None] * height + row.clip(0, height - 1)).ravel()
            for channel, total in enumerate(totals):
                ink = np.bincount(pixel, (cover * total[near]).ravel(), width * height)
                image[..., channel] += ink.reshape(width, height)
    return picture.reshape(-1, height, len(inks))
