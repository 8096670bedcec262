"""A grid of one-byte codes at any zoom, at the cost of its pixels.

Where cells share a pixel, the highest code wins.
"""

import math

import numpy as np

from gpuvis.arrays import Array
from gpuvis.view.axes import Plot, Scale
from gpuvis.view.canvas import Canvas


def _halved(codes: Array, axis: int) -> Array:
    turned = codes.swapaxes(0, axis)
    half = turned[::2].copy("K")
    np.maximum(half[: len(turned) // 2], turned[1::2], out=half[: len(turned) // 2])
    return half.swapaxes(0, axis)


def _sampling(scale: Scale, pixels: int) -> tuple[int, Array]:
    """Return how often to halve so that no cell is skipped, and the cell under each pixel."""
    shares = (np.arange(pixels) + 0.5) / pixels
    if scale.high - scale.low <= pixels:
        return 0, (scale.low + shares * (scale.high - scale.low)).astype(np.intp)
    level = 0
    first = int(scale.low)
    last = math.ceil(scale.high) - 1
    while last - first >= pixels:
        level = level + 1
        first = first // 2
        last = last // 2
    return level, first + (shares * (last - first + 1)).astype(np.intp)


class Pyramid:
    def __init__(self, codes: Array) -> None:
        self._levels = {(0, 0): codes}

    def _level(self, down: int, across: int) -> Array:
        if (down, across) not in self._levels:
            finer = self._level(down - 1, across) if down else self._level(0, across - 1)
            self._levels[down, across] = _halved(finer, 0 if down else 1)
        return self._levels[down, across]

    def view(self, canvas: Canvas, plot: Plot) -> Array:
        """Return the code at each device pixel of the plot."""
        down, rows = _sampling(plot.y, canvas.pixels(plot.area.height))
        across, columns = _sampling(plot.x, canvas.pixels(plot.area.width))
        part = self._level(down, across)[:, columns[0] : columns[-1] + 1]
        return part[rows.clip(max=len(part) - 1)].take(columns - columns[0], 1, mode="clip")
