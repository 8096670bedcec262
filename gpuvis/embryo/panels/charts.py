"""Flat views of the cells that have axes."""

from abc import abstractmethod
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gpuvis.embryo.panels.body import FRONT
from gpuvis.embryo.panels.cells import CellView
from gpuvis.embryo.panels.legend import Legend
from gpuvis.view.axes import Axis, Plot, Scale, draw_axes
from gpuvis.view.canvas import Canvas
from gpuvis.view.layout import Rect
from gpuvis.view.settings import Camera

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene


class Chart(CellView):
    """A flat view whose cells lie from 0 to 1 in x and z.

    It fills its axes, and cannot be moved out of them.
    """

    @abstractmethod
    def axes(self) -> tuple[Axis, Axis]: ...

    def is_flat(self) -> bool:
        return True

    @property
    def turns(self) -> bool:  # type: ignore[override]
        return not self.is_flat()

    def has_relief(self) -> bool:
        return not self.is_flat()

    def is_translucent(self) -> bool:
        return False

    def home(self) -> Camera:
        return FRONT

    def legend(self) -> Legend:
        return self.cell_legend(ramps="embryo" not in self.beside)

    def viewport(self) -> Rect:
        room = super().viewport()
        return Rect(*map(round, room.inset(62, 5, 8, 33))) if self.is_flat() else room

    def stretch(self) -> tuple[float, float, float]:
        area = self.viewport()
        return area.width / area.height if self.is_flat() else 1, 1, 1

    @property
    def camera(self) -> Camera:
        camera = super().camera
        if not self.is_flat():
            return camera
        zoom = max(1, camera.zoom)
        most = min(100, (zoom - 1) / 2 * self.stretch()[0]), (zoom - 1) / 2
        return FRONT.replace(
            zoom=zoom, shift=tuple(np.clip(camera.shift, np.negative(most), most).tolist())
        )

    def frame(self, scene: "Scene") -> None:
        scene.parallel = True
        scene.frame([(0, 0, 0), (self.stretch()[0], 0, 1)])

    def draw(self, canvas: Canvas) -> None:
        if self.scene is not None and self.is_flat():
            self.frame(self.scene)
        super().draw(canvas)

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        if self.is_flat():
            area = scene.area
            across, up = (
                replace(axis, label=canvas.axis_label(name, axis.label))
                for name, axis in zip("xy", self.axes(), strict=True)
            )
            first, last = (
                scene.unproject(x, y, 0.5) / self.stretch()
                for x, y in ((area.x, area.bottom), (area.right, area.y))
            )
            x = _scale(across, first[0], last[0], area.x, area.right)
            y = _scale(up, first[2], last[2], area.bottom, area.y)
            draw_axes(canvas, Plot(area, x, y), super().viewport(), grid=False)
        super().overlay(canvas, scene)


def _scale(axis: Axis, first: float, last: float, start: float, end: float) -> Scale:
    """Map an axis between two shares of its length onto pixels, with ticks at its very ends."""
    low, high = np.interp([first - 1e-6, last + 1e-6], (0, 1), axis.extent()).tolist()
    return Scale(axis, low, high, start, end)
