"""Modules as translucent outlined rectangles, and their labels."""

import functools
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Array, Ints
from gpuvis.modules.analysis.derived import Analysis
from gpuvis.modules.analysis.layout.arrangement import Arrangement, Runs
from gpuvis.modules.panels import few_rectangles
from gpuvis.modules.panels.colours import as_pixels, shown_words, word
from gpuvis.modules.panels.expression import OUTSIDE, heat_words
from gpuvis.view.axes import Plot, Scale
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import Theme, mix
from gpuvis.view.fonts import shorten
from gpuvis.view.layout import Rect

FEW_MODULES = 48  # up to here, all are labelled where there is room, and have a key

_MOST_SHAPES = 60_000  # in SVG and PDF; more become one image
_VECTOR_DETAIL = 8  # positions in SVG and PDF are this much finer than their pixels
_LABEL_HEIGHT = 14
_PIXELS_PER_LABEL = 20_000
_FEW_RECTANGLES = 60
_UNCOMPILED = 100  # runs or rectangles
_PIXELS_PER_OUTLINE = 250


class Spans(NamedTuple):
    """One axis in pixels; see `few_rectangles.to_pixels`."""

    bounds: Ints
    spans: Ints
    longest: Ints

    @classmethod
    def of(cls, runs: Runs, scale: Scale, size: int) -> "Spans":
        count = len(runs.members)
        found = cls(
            np.empty(count + 1, np.int64),
            np.empty((len(runs.first), 2), np.int64),
            np.zeros((count, 2), np.int64),
        )
        to_pixels = few_rectangles.to_pixels
        if len(runs.first) > _UNCOMPILED:
            from gpuvis.modules.panels import raster

            to_pixels = raster.to_pixels
        to_pixels(
            runs.starts,
            runs.first,
            runs.last,
            float(scale.low),
            size / (scale.high - scale.low),
            size,
            *found,
        )
        return found

    def of_module(self, place: int) -> Ints:
        return self.spans[self.bounds[place] : self.bounds[place + 1]]


class Rectangles:
    """The shown modules as they fall into one plot.

    Modules go by their position among the shown ones.
    """

    def __init__(self, canvas: Canvas, plot: Plot, analysis: Analysis, layout: Arrangement) -> None:
        self.canvas = canvas
        self.plot = plot
        self.analysis = analysis
        self.layout = layout
        self.shape = canvas.pixels(plot.area.height), canvas.pixels(plot.area.width)
        self.rows, self.columns = self._spans(1)
        self.counts = np.diff(self.rows.bounds) * np.diff(self.columns.bounds)

    def _spans(self, detail: int) -> tuple[Spans, Spans]:
        height, width = (detail * size for size in self.shape)
        rows = Spans.of(self.layout.rows, self.plot.y, height)
        return rows, Spans.of(self.layout.columns, self.plot.x, width)

    def _coats(self, chosen: int, hovered: int, over_heat: bool) -> Ints:
        """Large modules go first, so that small ones stay in sight.

        Under the pointer, all others step back.
        """
        order = np.argsort(
            -self.layout.rows.members.sizes * self.layout.columns.members.sizes, kind="stable"
        )
        order = order[(self.counts[order] > 0) & (order != chosen) & (order != hovered)]
        area = self.plot.area
        crowded = self.counts.sum() * _PIXELS_PER_OUTLINE > area.width * area.height
        if over_heat and crowded:
            # Outlines would hide the expression; the modules still show by not being faint.
            order = order[:0]

        line = self.canvas.pixels(1)
        inks = shown_words(self.analysis)
        fill, outline = (84, 256) if hovered < 0 else (26, 70)
        coats = np.column_stack(
            [order, inks[order], np.tile([fill, outline, line], (len(order), 1))]
        )
        if chosen >= 0 and chosen != hovered:
            coats = np.vstack([coats, [chosen, inks[chosen], fill * 3 // 2, 0, 0]])
            coats = np.vstack(
                [coats, [chosen, word(self.canvas.theme.text), 0, outline, self.canvas.pixels(1.4)]]
            )
        if hovered >= 0:
            coats = np.vstack([coats, [hovered, inks[hovered], 150, 256, 2 * line]])
        if over_heat and self.analysis.spanned is not None:
            coats[:, 2] = 0  # the lanes beside the plot carry the colours
            coats[: len(order), 1] = word(self.canvas.theme.background)
        elif over_heat:
            coats[:, 2] //= 8
            coats[:, 4] *= 2 if self.counts.sum() <= _FEW_RECTANGLES else 1
        return np.ascontiguousarray(coats, np.int64)

    def _paint(self, words: Array, coats: Ints) -> Array:
        if self.counts.sum() > _UNCOMPILED:
            return self._paint_compiled(words, coats)
        for place, *coat in coats.tolist():
            for rows, columns in product(self.rows.of_module(place), self.columns.of_module(place)):
                few_rectangles.paint_rectangle(words, rows, columns, *coat)
        return words

    def _paint_compiled(self, words: Array, coats: Ints) -> Array:
        from gpuvis.modules.panels import raster

        bounds, spans, _ = self.columns
        modules = coats[:, 0]
        counts = np.diff(bounds)[modules]
        ends = np.zeros((len(coats) + 1, 2), np.int64)
        sides = np.empty(2 * counts @ coats[:, 4], np.uint32)
        insides = np.empty((counts.sum(), 2), np.uint32)
        raster.cut_columns(bounds, spans, coats, self.shape[1], ends, sides, insides)
        raster.paint(
            words,
            self.rows.bounds,
            self.rows.spans,
            coats,
            ends,
            sides,
            insides,
            self.rows.bounds[modules],
        )
        return words

    def draw(self, chosen: int = -1, hovered: int = -1, heat: Array | None = None) -> None:
        """Draw the modules, over the heatmap if its code at each pixel is given."""
        canvas = self.canvas
        area = self.plot.area
        coats = self._coats(chosen, hovered, heat is not None)
        as_shapes = canvas.vector and self.counts.sum() <= _MOST_SHAPES
        if heat is not None:
            clear = np.flatnonzero(self.counts) if hovered < 0 else np.array([hovered])
            wiping = np.column_stack([clear, np.tile([0, 256, 256, 1], (len(clear), 1))]).astype(
                np.int64
            )
            outside = self._paint(np.full(self.shape, OUTSIDE, np.uint32), wiping).astype(np.uint16)
            words = heat_words(self.analysis, canvas.theme).take(outside | heat)
        elif not as_shapes:
            words = np.full(self.shape, word(canvas.theme.background), np.uint32)
        if heat is not None or not as_shapes:
            canvas.image(
                as_pixels(words if as_shapes else self._paint(words, coats)), area, opaque=True
            )
        if as_shapes:
            with canvas.clip(area):
                self._draw_shapes(coats)

    def _draw_shapes(self, coats: Ints) -> None:
        canvas = self.canvas
        area = self.plot.area
        (rows, columns) = self._spans(_VECTOR_DETAIL)
        for place, ink, fill, outline, line in coats.tolist():
            steps = canvas.scale * _VECTOR_DETAIL
            top, bottom = area.y + rows.of_module(place).T[:, :, None] / steps
            left, right = area.x + columns.of_module(place).T / steps
            left, top, right, bottom = np.broadcast_arrays(left, top, right, bottom)
            colour = "#" + ink.to_bytes(4, "little")[:3].hex()
            if fill:
                canvas.rects(left, top, right, bottom, fill=colour, alpha=fill / 256)
            if outline:
                canvas.rects(
                    left,
                    top,
                    right,
                    bottom,
                    stroke=colour,
                    width=0.8 * line / canvas.scale,
                    alpha=outline / 256,
                )

    def label(self, first: Sequence[int], last: int, only: bool = False) -> list[tuple[int, Rect]]:
        """Name modules at their largest visible rectangle where there is room; return the boxes.

        `first` and `last` are tried whatever their size; with `only`, no other is.
        """
        canvas = self.canvas
        area = self.plot.area
        (top, bottom), (left, right) = (
            axis.longest.T / canvas.scale for axis in (self.rows, self.columns)
        )
        room = int(area.width * area.height // _PIXELS_PER_LABEL)
        most = 0 if only else 3 * room + 8 if len(self.counts) <= FEW_MODULES else room + 6
        largest = np.argsort((top - bottom) * (right - left), kind="stable")[:most].tolist()
        modules = self.analysis.shown.modules
        inks = self.analysis.inks
        names = self.analysis.data.labels
        placed: list[tuple[int, Rect]] = []
        taken = np.zeros((round(area.height) // 2 + 1, round(area.width) // 2 + 1), bool)
        wanted = [at for at in (*first, *largest, last) if at >= 0 and self.counts[at]]
        for place in dict.fromkeys(wanted):
            name = shorten(names[modules[place]], area.width - 12, SMALL)
            x, y = float(left[place]), float(top[place])
            patch = Rect(x, y, float(right[place]) - x, float(bottom[place]) - y)
            width = canvas.text_width(name, SMALL) + 9
            if name and (box := _free_place(taken, area, patch, width)):
                paper, border, ink = _label_inks(inks[modules[place]], canvas.theme)
                canvas.rect(box, paper, border, alpha=0.92, radius=3)
                canvas.text(name, *box.centre, ink, SMALL, align="centre")
                placed.append((place, box))
        return placed


@functools.cache
def _label_inks(shade: str, theme: Theme) -> tuple[str, str, str]:
    return mix(theme.background, shade, 0.1), shade, mix(shade, theme.text, 0.7)


def _free_place(taken: Array, area: Rect, patch: Rect, width: float) -> Rect | None:
    """Find and claim room for a label: inside a patch that can spare it, or else beside it."""
    height = _LABEL_HEIGHT
    (x, y) = patch.centre
    x, y = x - width / 2, y - height / 2
    inside = [(x, y), (x, patch.y + 2), (x, patch.bottom - height - 2)]
    beside = [
        (patch.right + 2, y),
        (patch.x - width - 2, y),
        (x, patch.y - height - 1),
        (x, patch.bottom + 1),
    ]
    roomy = patch.width > width + 4 and patch.height > height + 4
    for left, top in inside + beside if roomy else [*beside, (x, y)]:
        if left >= 0 and top >= 0 and left + width <= area.width and top + height <= area.height:
            cells = taken[
                int(top / 2) : int((top + height) / 2) + 1,
                int(left / 2) : int((left + width) / 2) + 1,
            ]
            if not cells.any():
                cells[:] = True
                return Rect(
                    area.x + round(left) + 0.5,
                    area.y + round(top) + 0.5,
                    round(width) - 1,
                    height - 1,
                )
    return None
