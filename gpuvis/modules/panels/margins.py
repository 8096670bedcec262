"""The two linked axes, and the margins that keep the matrix and the property panels in line with each other."""

import math
from collections.abc import Callable

from gpuvis.modules.analysis import Analysis
from gpuvis.view.axes import Axis, Plot, Range, Scale
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.layout import Rect

FOOTER = 30
NAMED_PITCH = 8.5  # the least room for a name
AXIS_LABEL = 16

_SPARSE_PITCH = 26


def header(body: Rect) -> float:
    return round(min(max(body.height * 0.16, 66), 130, body.height * 0.4))


def left_margin(body: Rect) -> float:
    return round(min(max(body.width * 0.16, 66), 170, body.width * 0.4))


def gene_axis(analysis: Analysis) -> Axis:
    return Axis(0, len(analysis.arrangement.rows), link="genes", flip=True, least=3)


def experiment_axis(analysis: Analysis) -> Axis:
    return Axis(0, len(analysis.arrangement.columns), link="experiments", least=3)


def plot_in(area: Rect, x: Axis, y: Axis, visible: Callable[[Axis], Range] = Axis.extent) -> Plot:
    """Map two axes onto whole pixels, the first row on top."""
    area = Rect(*(max(1, round(value)) for value in area))
    return Plot(area, Scale(x, *visible(x), area.x, area.right), Scale(y, *visible(y), area.y, area.bottom))


def pitch(scale: Scale) -> float:
    return (scale.end - scale.start) / (scale.high - scale.low)


def position_at(scale: Scale, pixel: float) -> int:
    return min(max(int(scale.invert(pixel)), 0), int(scale.axis.high) - 1)


def extent_label(scale: Scale, plural: str) -> str:
    first, last, count = int(scale.low) + 1, math.ceil(scale.high), int(scale.axis.high)
    return f"{count:,} {plural}" if last - first + 1 >= count else f"{plural} {first:,} to {last:,} of {count:,}"


def draw_names(
    canvas: Canvas,
    plot: Plot,
    name: Callable[[int], str],
    room: float,
    *,
    above: bool,
    bold: Callable[[int], bool] | None = None,
) -> None:
    """Name the rows on the left, or the columns above. If not all fit, every so many get a name and a tick."""
    scale, area, theme = plot.x if above else plot.y, plot.area, canvas.theme
    step = 1 if pitch(scale) >= NAMED_PITCH else math.ceil(_SPARSE_PITCH / pitch(scale))
    size = min(SMALL, math.floor(2 * pitch(scale) * step) / 2 - 0.5)
    gap, each = 4 if step == 1 else 7, pitch(scale)
    for position in range(math.ceil(scale.low / step - 1) * step, math.ceil(scale.high), step):
        at = scale.start + (position + 0.5 - scale.low) * each
        if not scale.start + 2 <= at <= scale.end - 2:
            continue
        strong = bold is not None and bold(position)
        ink = theme.accent if strong else theme.text if step == 1 else theme.muted
        if above:
            canvas.text(name(position), at, area.y - gap, ink, size, upright=True, bold=strong, max_width=room - gap)
        else:
            canvas.text(name(position), area.x - gap, at, ink, size, align="right", bold=strong, max_width=room - gap)
        if step > 1:
            at = canvas.snap(at)
            canvas.segment(*((at, area.y - 4, at, area.y) if above else (area.x - 4, at, area.x, at)), theme.axis)


def outline(canvas: Canvas, area: Rect) -> None:
    canvas.rect(area.inset(-0.5, -0.5, -0.5, -0.5), stroke=canvas.theme.axis, alpha=0.7)
