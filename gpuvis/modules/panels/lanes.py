"""Beside expression: each module's genes in its colour, and its name."""

import numpy as np

from gpuvis.modules.analysis.derived import Analysis
from gpuvis.modules.panels import margins
from gpuvis.modules.panels.colours import as_pixels, shown_words, word
from gpuvis.modules.panels.rectangles import Spans
from gpuvis.view.axes import Plot
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.layout import Rect

_GAP = 3


def draw_lanes(
    canvas: Canvas, plot: Plot, analysis: Analysis, rows: Spans, room: float
) -> list[tuple[int, Rect]]:
    """Draw in the `room` right of the plot, and return the named modules' boxes."""
    area = plot.area
    lanes = Rect(area.right + _GAP, area.y, margins.lanes_width(analysis), area.height)
    shape = canvas.pixels(area.height), int(analysis.lanes.max()) + 1
    words = np.full(shape, word(canvas.theme.background), np.uint32)
    for place, (lane, ink) in enumerate(zip(analysis.lanes, shown_words(analysis), strict=True)):
        for top, bottom in rows.of_module(place).clip(0).tolist():
            words[top:bottom, lane] = ink
    canvas.image(as_pixels(words), lanes, opaque=True)

    # Each is named at its longest stretch in view, the longest first if not all find room.
    top, bottom = area.y + rows.longest.T / canvas.scale
    seen = np.count_nonzero(bottom > top)
    named = np.argsort(top - bottom, kind="stable")[
        : min(seen, int(area.height // margins.ROOMY_PITCH))
    ]
    if len(named) < seen:
        canvas.left_out("module name", int(seen - len(named)))
    middles = (top + bottom) / 2
    named = named[np.argsort(middles[named], kind="stable")]

    boxes = []
    x = lanes.right + margins.LEADER
    for place, y in zip(
        named.tolist(), margins.spread(middles[named], area.y, area.bottom), strict=True
    ):
        module = analysis.shown.modules[place]
        canvas.segment(lanes.right + 1, middles[place], x - 3, y, analysis.inks[module], 1.2)
        name = analysis.data.labels[module]
        bold = name == analysis.settings.module and not canvas.figure
        box = canvas.text(name, x, y, size=SMALL, bold=bold, max_width=area.right + room - x + 8)
        boxes.append((place, box))
    return boxes
