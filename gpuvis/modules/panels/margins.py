"""The two linked axes, and the margins that keep the matrix and its properties in line."""

import heapq
import math
from collections.abc import Callable, Sequence

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.modules.analysis.activity import Columns
from gpuvis.modules.analysis.derived import Analysis
from gpuvis.view.axes import Axis, Plot, Range, Scale
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.fonts import shorten, text_width
from gpuvis.view.layout import Rect

FOOTER = 30
NAMED_PITCH = 8.5  # the least room for a name
ROOMY_PITCH = 11
FEW_NAMES = 40  # this many columns can usually be named
AXIS_LABEL = 16
LEADER = 13

_SPARSE_PITCH = 26
MOST_EXPECTED = 120  # nobody looks for more names on a page, so more get ticks, as numbers do
_KEY = 66
_IN_VIEW = 20  # properties, about
_LANE = 8
_MOST_LANES = 6  # at their full width


def header(analysis: Analysis, body: Rect, beside_properties: bool) -> float:
    """Return the room above the matrix: for names of columns and properties, or the key."""
    needed = max(room_for(column_names(analysis)), _KEY)
    if beside_properties:
        needed = max(needed, room_for([one.name for one in analysis.gene_columns[:_IN_VIEW]]))

    # Rows that all have their room leave more for the names.
    spare = body.height - FOOTER - ROOMY_PITCH * len(analysis.arrangement.rows)
    return round(min(needed, max(body.height * 0.28, spare)))


def column_names(analysis: Analysis) -> Sequence[str]:
    """Return the longest names of the matrix's columns."""
    data = analysis.data
    layout = analysis.arrangement
    if layout.gene_sets:
        return [data.labels[module] for module in analysis.shown.modules.tolist()]
    if (columns := groups_in_matrix(analysis)) and len(layout.columns) > FEW_NAMES:
        return columns.names
    return data.experiments.longest_among(layout.columns.order)


def room_for(names: Sequence[str]) -> float:
    """Return the room that the longest of these names needs beside a plot."""
    longest = heapq.nlargest(20, names, key=len)
    return max((text_width(name, SMALL) for name in longest), default=0) + 10


def left_margin(analysis: Analysis, body: Rect, over_classes: bool) -> float:
    """Return the room left of the matrix: for names of genes and of the experiments' classes."""
    layout = analysis.arrangement
    needed = AXIS_LABEL + room_for(analysis.data.genes.longest_among(layout.rows.order))
    if over_classes:
        needed = max(needed, room_for([one.name for one in analysis.experiment_rows[:_IN_VIEW]]))

    spare = body.width - ROOMY_PITCH * len(layout.columns)
    return round(min(needed, max(body.width * 0.28, spare), body.width * 0.6))


def lanes_width(analysis: Analysis) -> float:
    return _LANE * min(int(analysis.lanes.max(initial=0)) + 1, _MOST_LANES)


def right_margin(analysis: Analysis, body: Rect) -> float:
    """Return the room beside expression for the lanes of the modules' genes, and their names."""
    if analysis.spanned is None:
        return 0
    names = room_for([analysis.data.labels[module] for module in analysis.shown.modules.tolist()])
    return round(min(lanes_width(analysis) + LEADER + names - 4, body.width * 0.4))


def groups_in_matrix(analysis: Analysis) -> Columns | None:
    """Return the classes that the matrix's columns are split into, if they are."""
    return analysis.spanned if analysis.spanned and analysis.grouping else None


def gene_axis(analysis: Analysis) -> Axis:
    return Axis(0, len(analysis.arrangement.rows), link="genes", flip=True, least=3)


def experiment_axis(analysis: Analysis) -> Axis:
    return Axis(0, len(analysis.arrangement.columns), link="experiments", least=3)


def plot_in(area: Rect, x: Axis, y: Axis, visible: Callable[[Axis], Range] = Axis.extent) -> Plot:
    """Map two axes onto whole pixels, the first row on top."""
    area = Rect(round(area.x), round(area.y), max(1, round(area.width)), max(1, round(area.height)))
    return Plot(
        area, Scale(x, *visible(x), area.x, area.right), Scale(y, *visible(y), area.y, area.bottom)
    )


def pitch(scale: Scale) -> float:
    return (scale.end - scale.start) / (scale.high - scale.low)


def position_at(scale: Scale, pixel: float) -> int:
    return min(max(int(scale.invert(pixel)), 0), int(scale.axis.high) - 1)


def are_named(canvas: Canvas, each: float) -> bool:
    """Tell whether rows or columns this far apart all get names. A figure's never shrink."""
    return each >= (SMALL + 0.5 if canvas.figure else NAMED_PITCH)


def naming_step(canvas: Canvas, scale: Scale) -> int:
    """Return how many rows or columns there are to each name."""
    return 1 if are_named(canvas, pitch(scale)) else math.ceil(_SPARSE_PITCH / pitch(scale))


def extent_label(scale: Scale, plural: str) -> str:
    first = int(scale.low) + 1
    last = math.ceil(scale.high)
    count = int(scale.axis.high)
    if last - first + 1 >= count:
        return f"{count:,} {plural}"
    return f"{plural} {first:,} to {last:,} of {count:,}"


def _fitted(name: str, room: float, size: float, bold: bool) -> str:
    """Shorten a name, keeping the number at its end that tells replicates apart."""
    if text_width(name, size, bold) <= room:
        return name
    start = name.rstrip("0123456789")
    number = name[len(start) :][-3:]
    start = shorten(name.removesuffix(number), room - text_width(number, size, bold), size, bold)
    return start and start + number


def draw_names(
    canvas: Canvas,
    plot: Plot,
    name: Callable[[int], str],
    room: float,
    *,
    above: bool,
    bold: Callable[[int], bool] | None = None,
) -> None:
    """Name the rows on the left, or the columns above.

    If not all fit, every so many get a name and a tick.
    """
    scale = plot.x if above else plot.y
    area = plot.area
    theme = canvas.theme
    step = naming_step(canvas, scale)
    size = min(SMALL, math.floor(2 * pitch(scale) * step) / 2 - 0.5)
    gap = 4 if step == 1 else 7
    count = scale.high - scale.low
    if step > 1 and count <= MOST_EXPECTED:
        canvas.left_out("column name" if above else "row name", round(count * (1 - 1 / step)))
    each = pitch(scale)
    for position in range(math.ceil(scale.low / step - 1) * step, math.ceil(scale.high), step):
        at = scale.start + (position + 0.5 - scale.low) * each
        if not scale.start + 2 <= at <= scale.end - 2:
            continue
        strong = bold is not None and bold(position)
        ink = theme.accent if strong else theme.text if step == 1 else theme.muted
        text = _fitted(name(position), room - gap, size, strong)
        if above:
            canvas.text(text, at, area.y - gap, ink, size, upright=True, bold=strong)
        else:
            canvas.text(text, area.x - gap, at, ink, size, align="right", bold=strong)
        if step > 1:
            at = canvas.snap(at)
            if above:
                canvas.segment(at, area.y - 4, at, area.y, theme.axis)
            else:
                canvas.segment(area.x - 4, at, area.x, at, theme.axis)


def name_groups(
    canvas: Canvas, area: Rect, edges: Floats, names: Sequence[str], room: float
) -> None:
    """Name groups of columns above a plot. The names of narrow groups move aside, on leaders."""
    widths = np.diff(edges)
    most = int(area.width // ROOMY_PITCH)
    named = np.sort(np.argsort(-widths, kind="stable")[: min(most, np.count_nonzero(widths))])
    if unnamed := int(np.count_nonzero(widths)) - len(named):
        canvas.left_out("group name", unnamed)

    middles = (edges[named] + edges[named + 1]) / 2
    places = spread(middles, area.x, area.right)
    for group, middle, x in zip(named.tolist(), middles, places, strict=True):
        canvas.segment(middle, area.y - 1, x, area.y - 6, canvas.theme.axis)
        canvas.text(names[group], x, area.y - 8, size=SMALL, upright=True, max_width=room - 6)


def spread(wanted: Floats, low: float, high: float) -> Floats:
    """Move rising positions apart until each has room for a name, and keep them within bounds."""
    steps = ROOMY_PITCH * np.arange(len(wanted))
    starts = wanted - steps
    even = (np.maximum.accumulate(starts) + np.minimum.accumulate(starts[::-1])[::-1]) / 2
    return even.clip(low + ROOMY_PITCH / 2, high - ROOMY_PITCH / 2 - steps.max(initial=0)) + steps


def outline(canvas: Canvas, area: Rect) -> None:
    canvas.rect(area.inset(-0.5, -0.5, -0.5, -0.5), stroke=canvas.theme.axis, alpha=0.7)
