"""Properties along one axis of the matrix: a coloured strip for each, with crosses for hits."""

import math
from collections.abc import Sequence

import numpy as np

from gpuvis.modules.analysis.derived import Analysis
from gpuvis.modules.analysis.layout.arrangement import Runs
from gpuvis.modules.analysis.scores import LEAST_P
from gpuvis.modules.data import Property
from gpuvis.modules.panels import margins
from gpuvis.modules.panels.colours import as_pixels, measure_table, module_ink, word
from gpuvis.modules.panels.pyramid import Pyramid
from gpuvis.modules.panels.rectangles import Spans
from gpuvis.view.axes import Axis, Plot
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_HEIGHT, colour_bar, key

BAND = 7  # the room for the bars that mark a module's members
CROSSED_PITCH = 5  # the least room for a cross

# Added to a code, so that a hit wins its pixel; the strength takes 1 to 127, and 0 is no value.
_HIT = 128
_MEASURES = ("score", "p-value", "flag")


def _name_within(canvas: Canvas, one: Property, room: float) -> str:
    """A class does without the name of its column, before its own name is cut."""
    if canvas.text_width(one.name, SMALL) <= room:
        return one.name
    return one.name.removeprefix(f"{one.group}: ")


class Strips:
    """Gene properties stand upright beside the rows; experiment properties lie under columns."""

    def __init__(
        self, analysis: Analysis, runs: Runs, properties: Sequence[Property], upright: bool
    ) -> None:
        self.analysis = analysis
        self.runs = runs
        self.properties = properties
        self.upright = upright

        # Items that are not shown land in the last.
        self.codes = np.zeros((len(properties), len(runs) + 1), np.uint8)
        for codes, one in zip(self.codes, properties, strict=True):
            strength = analysis.gradient.strength(one).clip(0, 1)
            codes[runs.rank[one.items]] = 1 + np.rint(126 * strength)
            if one.measure != "flag":
                codes[runs.rank[one.hits()]] += _HIT

        self.codes = self.codes[:, :-1]
        self._pyramid = Pyramid(np.ascontiguousarray(self.codes.T) if upright else self.codes)

    def draw(self, canvas: Canvas, plot: Plot, room: float) -> None:
        """Draw into a plot with a place for each property; name them in the `room` before it."""
        analysis = self.analysis
        area = plot.area
        theme = canvas.theme
        upright = self.upright
        along, across = (plot.y, plot.x) if upright else (plot.x, plot.y)
        codes = self._pyramid.view(canvas, plot)
        steps = (np.arange(256) % _HIT - 1).clip(0) * 255 // 126
        tables = np.stack(
            [measure_table(analysis, measure).view(np.uint32)[steps, 0] for measure in _MEASURES]
        )
        tables[:, 0] = word(theme.raised)
        places = (
            (np.arange(codes.shape[upright]) + 0.5) * len(self.properties) / codes.shape[upright]
        )
        measures = np.array([_MEASURES.index(one.measure) for one in self.properties], np.uint16)
        which = measures[places.astype(int)]
        words = tables.take(codes + 256 * (which[None] if upright else which[:, None]))
        crossed = margins.pitch(along) >= CROSSED_PITCH
        strips, hits = (words.T, codes.T) if upright else (words, codes)
        if not crossed:  # too thin for a cross: a dark core
            one_pixel = 0.51 * len(self.properties) / len(places)
            reach = max(min(0.11, 2 / margins.pitch(across)), one_pixel)
            core = np.abs(places % 1 - 0.5) < reach
            strips[core] = np.where(hits[core] >= _HIT, word(theme.text), strips[core])
        if margins.pitch(across) >= 5:
            strips[np.flatnonzero(np.diff(places.astype(int)))] = word(theme.background)

        canvas.image(as_pixels(words), area, opaque=True)
        if crossed:
            with canvas.clip(area):
                self._draw_crosses(canvas, plot)

        margins.outline(canvas, area)
        names = [_name_within(canvas, one, room - 4) for one in self.properties]
        marked = analysis.settings.marked
        margins.draw_names(
            canvas,
            plot,
            names.__getitem__,
            room,
            above=upright,
            bold=lambda at: self.properties[at].name == marked,
        )

    def _draw_crosses(self, canvas: Canvas, plot: Plot) -> None:
        along = plot.y if self.upright else plot.x
        strip, position = np.nonzero(self.codes[:, int(along.low) : math.ceil(along.high)] >= _HIT)
        column, row = (strip, position + int(along.low))[:: 1 if self.upright else -1]
        reach = min(3.5, 0.3 * margins.pitch(plot.x), 0.34 * margins.pitch(plot.y))
        x, y = plot.x(column + 0.5)[:, None], plot.y(row + 0.5)[:, None]
        arms = reach * np.array([[-1, 1, np.nan, -1, 1], [-1, 1, np.nan, 1, -1]])
        canvas.line(x + arms[0], y + arms[1], canvas.theme.text, 1)

    def mark_members(self, canvas: Canvas, plot: Plot, place: int) -> None:
        """Draw bars along the side that faces the matrix, where a module's members are."""
        area = plot.area
        along = plot.y if self.upright else plot.x
        length = area.height if self.upright else area.width
        spans = Spans.of(self.runs, along, canvas.pixels(length)).of_module(place) / canvas.scale
        (near, far) = along.start + spans.clip(0, length).T
        ink = module_ink(self.analysis, self.analysis.shown.modules[place])
        if self.upright:
            canvas.rects(area.x - BAND, near, area.x - 2, far, ink)
        else:
            canvas.rects(near, area.y - BAND, far, area.y - 2, ink)

    def draw_legends(self, canvas: Canvas, rect: Rect) -> None:
        gradient = self.analysis.gradient
        present = {one.measure for one in self.properties}
        axes = {
            "score": Axis(gradient.low, gradient.high, "score"),
            "p-value": Axis(0, -math.log10(LEAST_P), "−log₁₀ p"),
        }
        measures = [measure for measure in axes if measure in present]
        if not measures:
            ink = measure_table(self.analysis, "flag")[0] / 255
            key(canvas, rect._replace(height=16), [("the gene has the property", ink, "square")])
            return

        rect = rect._replace(width=min(rect.width, 220 * len(measures)), height=BAR_HEIGHT)
        for measure, cell in zip(measures, rect.columns([1] * len(measures), 4), strict=True):
            if cell.width > 2 * BAR_HEIGHT:
                colour_bar(canvas, cell, measure_table(self.analysis, measure), axes[measure])
