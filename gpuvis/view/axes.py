"""Axes: the map between data and pixels, with its ticks, grid and labels."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuvis.view.canvas import NORMAL, SMALL, Canvas
from gpuvis.view.captions import quoted
from gpuvis.view.layout import Rect
from gpuvis.view.numbers import ticks

Range = tuple[float, float]
Ticks = Sequence[tuple[float, str]]


@dataclass(frozen=True)
class Axis:
    """`low` to `high` is the whole extent.

    Axes with the same `link` zoom together; one with none does not zoom.
    """

    low: float
    high: float
    label: str = ""
    link: str | None = None
    log: bool = False
    integer: bool = False  # ticks only at whole numbers
    flip: bool = False  # y runs downward, or x leftward
    # (value, label) pairs; () for none.
    ticks: Ticks | Callable[[float, float, int], Ticks] | None = None
    least: float = 0  # the narrowest range that zooming may reach

    def extent(self) -> Range:
        """Return low and high, moved apart if they are equal or not numbers."""
        low, high = (self.low, self.high) if math.isfinite(self.low + self.high) else (1, 1)
        if self.log and 0 < high > low:
            return max(low, 1e-300), high
        if self.log:
            middle = max(high, 1e-299)
            return middle / 10, middle * 10
        if high > low:
            return low, high
        margin = abs(low) / 20 or 0.5
        return low - margin, low + margin

    def visible(self, wanted: Range | None) -> Range:
        """Return the wanted range, moved and cut to lie within the extent."""
        low, high = self.extent()
        if wanted is None or wanted[1] <= wanted[0] or (self.log and wanted[0] <= 0):
            return low, high

        forward, back = (math.log, math.exp) if self.log else (float, float)
        first, last, start, end = map(forward, (low, high, *wanted))
        span = max(
            end - start,
            0 if self.log else self.least,
            max(abs(start), abs(end)) * 1e-12,
            (last - first) * 1e-12,
        )
        if span >= (last - first) * (1 - 1e-9):
            return low, high
        if span == end - start and first <= start and end <= last:
            return wanted

        start = min(max((start + end - span) / 2, first), last - span)
        return back(start), back(start + span)


@dataclass(frozen=True)
class Scale:
    """Maps the visible range `low`..`high` onto the pixels `start`..`end`.

    Call it with numbers or arrays.
    """

    axis: Axis
    low: float
    high: float
    start: float
    end: float

    def __call__(self, values: Any) -> Any:
        if self.axis.log:
            share = np.log(np.maximum(values, 1e-300) / self.low) / math.log(self.high / self.low)
        else:
            share = (np.asarray(values, float) - self.low) / (self.high - self.low)
        return self.start + share * (self.end - self.start)

    def invert(self, pixels: Any) -> Any:
        share = (np.asarray(pixels, float) - self.start) / (self.end - self.start)
        if self.axis.log:
            return self.low * (self.high / self.low) ** share
        return self.low + share * (self.high - self.low)

    def ticks(self, spacing: float) -> Ticks:
        """Return ticks about `spacing` pixels apart."""
        given = self.axis.ticks
        most = max(2, int(abs(self.end - self.start) / spacing))
        if given is None:
            return ticks(self.low, self.high, most, log=self.axis.log, integer=self.axis.integer)
        listed = given(self.low, self.high, most) if callable(given) else given
        return [(value, label) for value, label in listed if self.low <= value <= self.high]


@dataclass(frozen=True)
class Plot:
    area: Rect
    x: Scale
    y: Scale
    key: Any = None  # the caller's tag, to tell small multiples apart


def lay_out(
    canvas: Canvas,
    rect: Rect,
    x: Axis,
    y: Axis,
    x_range: Range,
    y_range: Range,
    left: float | None,
    key: Any,
) -> Plot:
    """Fit a plot and its labels into a rectangle.

    `left` fixes the left margin, to line plots up.
    """
    bottom = (0 if x.ticks == () else 17) + (16 if x.label else 0)
    top = 0 if y.ticks == () else 4
    if left is None:
        labels = [label for _, label in Scale(y, *y_range, 0, rect.height - bottom - top).ticks(42)]
        widest = max((canvas.text_width(label, SMALL) + 8 for label in labels), default=0)
        most = rect.width * (0.6 if canvas.figure else 0.35)
        left = math.ceil(min(widest, most)) + (17 if y.label else 0)

    area = Rect(*(round(value) for value in rect.inset(left, top, 0, bottom)))
    across, up = (area.x, area.right), (area.bottom, area.y)
    return Plot(
        area,
        Scale(x, *x_range, *(across[::-1] if x.flip else across)),
        Scale(y, *y_range, *(up[::-1] if y.flip else up)),
        key,
    )


def _report_tick(canvas: Canvas, label: str) -> None:
    """A number can be read off from its neighbours, but a name that is left out is lost."""
    if label[:1].isalpha():
        canvas.omitted.append(quoted(label))


def draw_axes(canvas: Canvas, plot: Plot, rect: Rect, grid: bool) -> None:
    """Draw ticks, labels and grid.

    A tick label that would touch another, or leave the canvas, is left out.
    """
    area = plot.area
    theme = canvas.theme
    if plot.x.axis.label:
        canvas.text(
            plot.x.axis.label,
            area.centre[0],
            rect.bottom - 7,
            theme.muted,
            align="centre",
            max_width=area.width,
        )
    if plot.y.axis.label:
        label = plot.y.axis.label
        canvas.text(
            label,
            rect.x + 6,
            area.centre[1],
            theme.muted,
            NORMAL,
            align="centre",
            upright=True,
            max_width=area.height,
        )

    base = canvas.snap(area.bottom + 0.5)
    side = canvas.snap(area.x - 0.5)
    room = area.x - rect.x - 7 - (16 if plot.y.axis.label else 0)
    for value, label in plot.y.ticks(42):
        y = canvas.snap(float(plot.y(value)))
        if grid:
            canvas.segment(area.x, y, area.right, y, theme.grid)
        canvas.segment(side - 3, y, side, y, theme.axis)
        width = min(room, canvas.text_width(label, SMALL))
        if canvas.is_free(Rect(side - 6 - width, y - SMALL / 2, width, SMALL), 0.5):
            canvas.text(label, side - 6, y, theme.muted, SMALL, align="right", max_width=room)
        else:
            _report_tick(canvas, label)

    for value, label in plot.x.ticks(75):
        x = canvas.snap(float(plot.x(value)))
        if grid:
            canvas.segment(x, area.y, x, area.bottom, theme.grid)
        canvas.segment(x, base, x, base + 3, theme.axis)
        if canvas.figure:  # its margin is narrow, so the last label may lean inward
            x = min(x, canvas.bounds.right - canvas.text_width(label, SMALL) / 2 - 2.5)
        box = canvas.text_box(label, x, base + 11, SMALL, "centre")
        if canvas.is_free(box.inset(-2, 1, -2, 1), 0):
            canvas.text(label, x, base + 11, theme.muted, SMALL, align="centre")
        else:
            _report_tick(canvas, label)

    if plot.x.axis.ticks != ():
        canvas.segment(side, base, area.right, base, theme.axis)
    if plot.y.axis.ticks != ():
        canvas.segment(side, area.y, side, base, theme.axis)
