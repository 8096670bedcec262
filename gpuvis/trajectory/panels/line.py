"""Drawing one scale of a series: point by point while they are few, and as its exact envelope when they are many."""

from collections.abc import Callable

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.trajectory.envelope import envelope
from gpuvis.trajectory.scales import Level
from gpuvis.view.axes import Scale
from gpuvis.view.canvas import Canvas

Height = Callable[[Floats], Floats]  # from values to pixels

_THICKNESS = 1.6
_CALM = 14  # a line that travels further up and down than this many widths is drawn thin, which is clearer and faster


def draw_envelope(
    canvas: Canvas, level: Level, x: Scale, edges: Floats, height: Height, ink: str, alpha: float = 1
) -> None:
    """Fill each device pixel column, between two of the `edges`, from the lowest to the highest value in it."""
    low, high = envelope(level, edges)
    width = (x.end - x.start) / len(low)
    centres = x.start + (np.arange(len(low)) + 0.5) * width
    spans = np.stack([height(low) + 0.6, height(high) - 0.6], axis=1).clip(-10, canvas.bounds.height + 10)
    canvas.line(centres[:, None], spans, ink, width, alpha=alpha)


def draw_line(
    canvas: Canvas, level: Level, x: Scale, edges: Floats, height: Height, ink: str, alpha: float = 1
) -> None:
    first, last = max(0, int(level.times.searchsorted(x.low)) - 1), int(level.times.searchsorted(x.high, "right")) + 1
    pixels = x.end - x.start
    if min(last, len(level)) - first > 1.5 * pixels:
        draw_envelope(canvas, level, x, edges, height, ink, alpha)
        return
    times, values = level.times[first:last].copy(), level.values[first:last].copy()
    for end, inner, edge in ((0, 1, x.low), (-1, -2, x.high)) if len(times) > 1 else ():
        # A neighbour far outside the view would be clamped by the canvas, and bend the line.
        if (times[end] - edge) * (times[inner] - edge) < 0:
            values[end] += (values[inner] - values[end]) * (edge - times[end]) / (times[inner] - times[end])
            times[end] = edge
    xs, ys = x(times), height(values)
    calm = alpha == 1 and np.nansum(np.abs(np.diff(ys))) < _CALM * pixels
    canvas.line(xs, ys, ink, _THICKNESS if calm else 1, alpha=alpha)
    absent = np.pad(np.isnan(ys), 1, constant_values=True)
    marked = ~absent[1:-1] & (times == level.times[first:last])
    if len(times) > pixels / 7 or alpha < 1:
        marked &= absent[:-2] & absent[2:]  # a point between two gaps has no line to show it
    if marked.any():
        canvas.markers(xs[marked], ys[marked], 2.2, ink, alpha=alpha)
