"""A filter's histogram, with its two thresholds."""

import math

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.files.expression.normalisation import evenly
from gpuvis.heatmap.analysis.pipeline import Step, classes
from gpuvis.view.axes import Axis, Plot
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import mix
from gpuvis.view.layout import Rect
from gpuvis.view.numbers import number, ticks

HANDLES = 14  # the room above the plot
_BIN = 4


def measure_axis(step: Step) -> Axis:
    """Cover both thresholds and nearly all genes; the end bins take the rest."""
    marks = [step.thresholds.valid, step.thresholds.invalid]
    some = step.values[evenly(len(step.values), 1, 20_000)].astype(float)
    log = step.measure.log and min(marks) > 0
    some = some[np.isfinite(some) & ((some > 0) | (not log))]
    ends = np.quantile(some, [0.005, 0.995]).tolist() if len(some) else marks
    if log:
        low = max(min(ends[0], min(marks) / 1.5), min(marks) / 1e4)
        high = min(max(ends[1], max(marks) * 1.5), max(marks) * 1e4)
        return Axis(low, high, log=True, ticks=_log_ticks)
    low, high = min(ends[0], *marks), max(ends[1], *marks)
    return Axis(low - (high - low) * 0.04, high + (high - low) * 0.04)


def _log_ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    leads = (1, 2, 5) if high < 300 * low else (1,)
    values = [
        lead * 10.0**power
        for power in powers
        for lead in leads
        if low <= lead * 10.0**power <= high
    ]
    return (
        [(value, number(value)) for value in values] if len(values) > 1 else ticks(low, high, most)
    )


def bin_count(width: float) -> int:
    return max(1, int(width // _BIN))


def tally(step: Step, axis: Axis, bins: int) -> Ints:
    """Count the genes that reach a filter, by class and bin."""
    counted = step.reached & ~np.isnan(step.values)
    forward = np.log if axis.log else np.asarray
    low, high = forward(axis.extent())
    values = step.values[counted].astype(float).clip(*axis.extent())
    places = (forward(values) - low) * (bins / (high - low))
    in_bin = places.astype(np.intp).clip(0, bins - 1)
    cells = classes(step.grades[counted]).astype(np.intp) * bins + in_bin
    return np.bincount(cells, minlength=3 * bins).reshape(3, bins)


def tallest(counts: Ints) -> int:
    """Return the count at the top of the plot.

    One spike, such as all the silent genes, must not flatten the rest.
    """
    totals = np.sort(counts.sum(0))
    rest = int(totals[-3]) if np.count_nonzero(totals) > 12 else 0
    return max(
        1, int(float(f"{1.4 * rest:.2g}")) if totals[-1] > 2.5 * rest > 25 else int(totals[-1])
    )


def class_inks(ink: str, canvas: Canvas) -> tuple[str, str, str]:
    """The colours of valid, uncertain and invalid genes."""
    theme = canvas.theme
    return ink, mix(ink, theme.background, 0.5), mix(theme.axis, theme.background, 0.4)


def draw_histogram(canvas: Canvas, plot: Plot, step: Step, counts: Ints, ink: str) -> None:
    area = plot.area
    theme = canvas.theme
    marks = threshold_positions(plot, step)
    canvas.rect(Rect(marks.min(), area.y, float(np.ptp(marks)), area.height), ink, alpha=0.1)
    sides = np.linspace(area.x, area.right, counts.shape[1] + 1)
    stacked = counts.cumsum(0)
    for tops, colour in zip(stacked[::-1], class_inks(ink, canvas)[::-1], strict=True):
        steps = np.where(
            tops > 0, np.minimum(plot.y(tops).clip(min=area.y), area.bottom - 1), area.bottom
        )
        canvas.polygon(sides.repeat(2), [area.bottom, *steps.repeat(2), area.bottom], colour)

    # A break marks a bar that goes on.
    for cut in np.flatnonzero(stacked[-1] > plot.y.high).tolist():
        canvas.segment(
            sides[cut] - 1, area.y + 7, sides[cut + 1] + 1, area.y + 4, theme.background, 2
        )

    values = (step.thresholds.valid, step.thresholds.invalid)
    for which, (value, x) in enumerate(zip(values, canvas.snap(marks).tolist(), strict=True)):
        y = area.y - 6
        canvas.segment(x, y, x, area.bottom, theme.text if step.active else theme.axis)
        if not canvas.figure:
            canvas.circle(x, y, 4.5, theme.background if which else ink, ink, width=1.5)
        leftward = step.thresholds.high_is_good == bool(which)
        text = number(value, 4)
        box = canvas.text_box(
            text, x + (-8 if leftward else 8), y, SMALL, "right" if leftward else "left", bold=True
        )
        if canvas.is_free(box, 0):
            canvas.text(text, box.x, y, size=SMALL, bold=True)


def threshold_positions(plot: Plot, step: Step) -> Floats:
    """Return where the valid and the invalid threshold lie."""
    return plot.x(np.array([step.thresholds.valid, step.thresholds.invalid])).clip(
        plot.area.x, plot.area.right
    )
