"""Grids of counts at a panel's resolution.

Where cells share a pixel the most extreme shows, so no spike is lost.
"""

from collections.abc import Callable

import numpy as np

from gpuvis.arrays import Array, Floats, Ints, Pixels
from gpuvis.view.axes import Axis, Plot, Scale
from gpuvis.view.canvas import Canvas


def edges(centres: Array) -> Floats:
    """Return the borders of cells that reach halfway to their neighbours."""
    centres = centres.astype(float)
    half = np.diff(centres).min() / 2 if len(centres) > 1 else 0.5
    return np.concatenate(
        [centres[:1] - half, (centres[1:] + centres[:-1]) / 2, centres[-1:] + half]
    )


def count_axis(name: str, counts: Ints, label: str) -> Axis:
    low, high = edges(counts)[[0, -1]].tolist()
    return Axis(low, high, f"{label} copies", link=f"copies:{name}", integer=True, least=3)


def cell_at(centres: Array, position: float) -> int:
    return int(np.abs(centres - position).argmin())


def _pooled(choose: np.ufunc, values: Floats, starts: Ints, axis: int) -> Floats:
    lasts = np.append(starts[1:], values.shape[axis]) - 1
    longest = int((lasts - starts).max()) + 1
    if longest > 12:
        return choose.reduceat(values, starts, axis)
    # On short stretches, reduceat is several times slower than this.
    pooled = values.take(starts, axis)
    for offset in range(1, longest):
        choose(pooled, values.take(np.minimum(starts + offset, lasts), axis), out=pooled)
    return pooled


def extreme(values: Floats, starts: Ints, axis: int, signed: bool = False) -> Floats:
    """Reduce each stretch between starts to its greatest value, or its furthest from zero."""
    if len(starts) == values.shape[axis]:
        return values
    values = np.ascontiguousarray(values)
    high = _pooled(np.maximum, values, starts, axis)
    if not signed:
        return high
    low = _pooled(np.minimum, values, starts, axis)
    return np.where(high > -low, high, low)


def _under_pixels(
    centres: Array, scale: Scale, start: float, length: float, pixels: int
) -> tuple[slice, Ints, Ints]:
    """Divide the visible cells among pixels.

    Return those cells, where each share of them starts, and each pixel's share or -1.
    """
    borders = edges(centres)
    positions = scale.invert(start + (np.arange(pixels) + 0.5) * length / pixels)
    cell = np.searchsorted(borders[1:-1], positions)
    first, last = np.searchsorted(borders[1:-1], [scale.low, scale.high]).tolist()
    starts, share = np.unique(cell, return_inverse=True)
    starts[0] = first
    outside = (positions < borders[0]) | (positions > borders[-1])
    return slice(first, last + 1), starts - first, np.where(outside, -1, share)


def draw_cells(
    canvas: Canvas,
    plot: Plot,
    x: Array,
    y: Array,
    values: Floats,
    share: Callable[[Floats], Floats],
    table: Pixels,
    signed: bool = False,
) -> None:
    """Fill a plot with `values[i, j]` at `x[i]`, `y[j]`.

    `share` maps them to the table's range of 0 to 1.
    """
    area = plot.area
    across, x_starts, columns = _under_pixels(
        x, plot.x, area.x, area.width, canvas.pixels(area.width)
    )
    up, y_starts, rows = _under_pixels(y, plot.y, area.y, area.height, canvas.pixels(area.height))
    pooled = extreme(extreme(values[across, up], x_starts, 0, signed), y_starts, 1, signed)
    words = np.zeros((len(y_starts) + 1, len(x_starts) + 1), np.uint32)
    shades = (share(pooled) * len(table)).astype(np.intp)
    words[:-1, :-1] = table.view(np.uint32).ravel().take(shades, mode="clip").T
    picture = words.take(columns, 1).take(rows, 0)[..., None].view(np.uint8)
    canvas.image(picture, area, opaque=bool(min(columns.min(), rows.min()) >= 0))


def envelope(x: Array, y: Floats, scale: Scale, pixels: int) -> tuple[Floats, Floats]:
    """Cut lines, along the last axis of `y`, down to their extremes in each pixel column."""
    first, last = np.searchsorted(x, [scale.low, scale.high]).tolist()
    x = x[max(0, first - 1) : last + 1]
    y = y[..., max(0, first - 1) : last + 1]
    if len(x) <= 2 * pixels:
        return x, y
    starts = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], pixels, endpoint=False)))
    ends = np.stack(
        [np.minimum.reduceat(y, starts, -1), np.maximum.reduceat(y, starts, -1)], axis=-1
    )
    return np.repeat(x[starts], 2), ends.reshape(*y.shape[:-1], -1)
