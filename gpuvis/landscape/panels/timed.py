"""Panels with time across, where the pointer moves the time slider."""

from collections.abc import Mapping
from typing import ClassVar

from gpuvis.landscape.workspace import LandscapeWorkspace
from gpuvis.view.axes import Plot
from gpuvis.view.canvas import Canvas
from gpuvis.view.events import Event
from gpuvis.view.panel import Panel2D


class Timed(Panel2D[LandscapeWorkspace]):
    gestures: ClassVar[Mapping[str, str]] = {
        "Click or drag": "go to that time",
        "Wheel": "zoom",
        "Right-drag": "pan",
    }

    def draw_now(self, canvas: Canvas, plot: Plot) -> None:
        """Mark the time that the other panels show."""
        if plot.x.low <= self.workspace.time <= plot.x.high:
            x = canvas.snap(float(plot.x(self.workspace.time)))
            canvas.segment(x, plot.area.y, x, plot.area.bottom, canvas.theme.text, alpha=0.7)

    def handle(self, event: Event) -> bool:
        if event.kind in ("click", "drag") and event.button == "left":
            plot = self.plot_at(*event.start)
            if plot and plot.x.axis.link == "time":
                self.workspace.update(
                    step=self.workspace.run.step_near(float(plot.x.invert(event.x)))
                )
                return True
        return super().handle(event)
