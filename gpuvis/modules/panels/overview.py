"""The whole matrix in small, with the part that is in view."""

from collections.abc import Mapping
from typing import ClassVar

from gpuvis.arrays import Pixels
from gpuvis.modules.analysis.derived import LAYOUT
from gpuvis.modules.panels import margins
from gpuvis.modules.panels.linked import Linked, describe_module
from gpuvis.modules.panels.margins import experiment_axis, gene_axis, position_at
from gpuvis.modules.panels.rectangles import Rectangles
from gpuvis.view.axes import Plot, Range, Scale
from gpuvis.view.canvas import Canvas, draw_to_pixels
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect

_LEAST_VIEWPORT = 5


class Overview(Linked):
    depends = (*LAYOUT, "module")
    gestures: ClassVar[Mapping[str, str]] = {
        "Drag the viewport": "move it",
        "Drag elsewhere, or with Shift": "draw a new viewport",
        "Click": "centre the viewport here",
        "Wheel": "zoom",
    }

    _picture: tuple[object, Pixels] | None = None
    _moving = False

    def title(self) -> str:
        return "Overview"

    def hint(self) -> str:
        if not self.plots:
            return ""
        return "drag the viewport" if self._is_zoomed() else "drag to zoom"

    def _is_zoomed(self) -> bool:
        plot = self.plots[0]
        return any(self.visible(scale.axis) != scale.axis.extent() for scale in (plot.x, plot.y))

    def _viewport(self, plot: Plot) -> Rect:
        (left, right), (top, bottom) = (
            scale(self.visible(scale.axis)).tolist() for scale in (plot.x, plot.y)
        )
        wider, taller = (
            max(0, _LEAST_VIEWPORT - size) / 2 for size in (right - left, bottom - top)
        )
        return Rect(left - wider, top - taller, right - left + 2 * wider, bottom - top + 2 * taller)

    def draw(self, canvas: Canvas) -> None:
        if self.is_empty(canvas):
            return
        workspace = self.workspace
        theme = canvas.theme
        room = self.body.inset(0, 3, 0, -4)
        plot = margins.plot_in(room, experiment_axis(workspace), gene_axis(workspace))
        self.plots = [plot]
        area = plot.area
        view = self._viewport(plot)
        self._draw_modules(canvas, plot)
        margins.outline(canvas, area)
        if self._is_zoomed():
            lefts = [area.x, area.x, area.x, view.right]
            rights = [area.right, area.right, view.x, area.right]
            tops = [area.y, view.bottom, view.y, view.y]
            bottoms = [view.y, area.bottom, view.bottom, view.bottom]
            canvas.rects(lefts, tops, rights, bottoms, theme.page, alpha=0.6)
        if self._is_zoomed() or not canvas.figure:
            canvas.rect(view, stroke=theme.accent, width=1.5)

    def _draw_modules(self, canvas: Canvas, plot: Plot) -> None:
        """Scrolling moves only the viewport, so the picture under it is kept."""
        workspace = self.workspace
        area = plot.area
        layout = workspace.arrangement
        chosen = workspace.place_of(workspace.settings.module)
        if canvas.vector:
            Rectangles(canvas, plot, workspace, layout).draw(chosen)
            return

        key = (layout, chosen, area, canvas.scale, canvas.theme)
        if self._picture is None or self._picture[0] != key:
            small, pixels = draw_to_pixels(
                canvas.pixels(area.width), canvas.pixels(area.height), canvas.scale, canvas.theme
            )
            Rectangles(small, Plot(small.bounds, plot.x, plot.y), workspace, layout).draw(chosen)
            self._picture = key, pixels
        canvas.image(self._picture[1], area, opaque=True)

    def readout(self, x: float, y: float) -> str | None:
        if (plot := self.plot_at(x, y)) is None:
            return None
        workspace = self.workspace
        row = position_at(plot.y, y)
        column = position_at(plot.x, x)
        if len(places := workspace.arrangement.modules_at(row, column)):
            return describe_module(workspace, workspace.shown.modules[places[0]])
        return f"row {row + 1:,}, column {column + 1:,}"

    def _moved_view(self, scale: Scale, event: Event, at: float, start: float, by: float) -> Range:
        low, high = self.visible(scale.axis)
        here = float(scale.invert(at))
        half = (high - low) / 2
        if event.kind == "click":
            return here - half, here + half
        if event.kind == "wheel":
            half = max(half * 0.8**event.steps, scale.axis.least / 2)
            return (low + high) / 2 - half, (low + high) / 2 + half
        if self._moving:
            return low + by / margins.pitch(scale), high + by / margins.pitch(scale)

        first, last = sorted(
            min(max(float(scale.invert(edge)), 0), scale.axis.high) for edge in (start, at)
        )
        return first, max(last, first + 1)

    def handle(self, event: Event) -> bool:
        plot = self.plot_at(*(event.start if event.kind == "drag" else (event.x, event.y)))
        if plot and event.kind == "press":
            on_viewport = self._viewport(plot).inset(-4, -4, -4, -4).contains(event.x, event.y)
            self._moving = on_viewport and self._is_zoomed() and not event.shift
        elif plot and event.kind in ("click", "wheel", "drag"):
            self.zoom_to(
                (plot.x.axis, self._moved_view(plot.x, event, event.x, event.start[0], event.dx)),
                (plot.y.axis, self._moved_view(plot.y, event, event.y, event.start[1], event.dy)),
            )
        else:
            return super().handle(event)
        return True
