"""The noise level on each scale."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from gpuvis.errors import counted
from gpuvis.trajectory.analysis.places import Survey
from gpuvis.trajectory.panels.palette import series_colour
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import Canvas
from gpuvis.view.events import Event
from gpuvis.view.legends import key
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D


class Noise(Panel2D[TrajectoryWorkspace]):
    """White noise falls from scale to scale; a random walk rises slowly, and a curve fast."""

    depends = ("run_surveys", "shown")
    gestures: ClassVar[Mapping[str, str]] = {"Click": "go to that scale"}

    def title(self) -> str:
        return "Noise by scale"

    def subtitle(self) -> str:
        return "ring: enough"

    def _surveys(self) -> list[Survey]:
        found = self.workspace.run_surveys
        return [found[name] for name in self.workspace.shown if name in found]

    def draw(self, canvas: Canvas) -> None:
        surveys = self._surveys()
        levels = [level for found in surveys for level in found.noise if level > 0]
        if not levels:
            canvas.message(
                "These series have no noise to measure yet: too few points, or no change.",
                self.body,
            )
            return

        x = Axis(-0.5, len(surveys[0].noise) - 0.5, "scale, by halving", integer=True)
        y = Axis(
            max(min(levels), max(levels) * 1e-12) / 1.6,
            max(levels) * 1.6,
            "standard deviation",
            log=True,
        )
        plot = self.plot(canvas, self.body.inset(top=18), x, y)
        inks = [series_colour(self.workspace, found.series) for found in surveys]
        entries = [
            (self.workspace.data.caption(found.series), ink)
            for found, ink in zip(surveys, inks, strict=True)
        ]
        key(canvas, self.body._replace(height=16), entries)
        with canvas.clip(plot.area):
            for found, ink in zip(surveys, inks, strict=True):
                noise = np.array(found.noise)
                xs = plot.x(np.arange(len(noise)))
                ys = plot.y(np.where(noise > 0, noise, np.nan))
                canvas.line(xs, ys, ink, 1.6)
                canvas.markers(xs, ys, 2.3, ink)
                enough = min(found.enough, len(noise) - 1)
                canvas.markers(xs[enough], ys[enough], 6, stroke=ink, width=1.4)

    def _scale_at(self, x: float, y: float) -> int | None:
        plot = self.plot_at(x, y)
        if plot is None:
            return None
        return int(np.clip(round(float(plot.x.invert(x))), 0, plot.x.high - 0.5))

    def readout(self, x: float, y: float) -> str | None:
        if (scale := self._scale_at(x, y)) is None:
            return None
        surveys = self._surveys()
        lines = [
            f"{self.workspace.data.caption(found.series)}: {number(found.noise[scale])}"
            for found in surveys[:12]
        ]
        return "\n".join([f"Scale {scale}, {counted(surveys[0].lengths[scale], 'point')}", *lines])

    def handle(self, event: Event) -> bool:
        if event.kind != "click" or self.stale:
            return False
        scale = self._scale_at(event.x, event.y)
        if scale is None:
            return False
        points = self._surveys()[0].lengths[scale]
        self.workspace.update(scale=self.workspace.scale_to_draw(scale, points))
        return True
