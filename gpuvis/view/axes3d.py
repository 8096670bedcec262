"""Axes for a 3D scene: a grid on the walls behind the data, and labels on the near edges."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.view.axes import Axis, Scale, Ticks
from gpuvis.view.canvas import NORMAL, SMALL, Canvas
from gpuvis.view.captions import quoted
from gpuvis.view.colours import Theme, mix
from gpuvis.view.layout import Rect

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene


class Box:
    """A box from the origin to `size`, with a data axis along each side. Make it in `build`.

    `x`, `y` and `z` map data to the scene. Call `update` and `label` from the panel's `update` and
    `overlay`.
    """

    def __init__(
        self,
        scene: "Scene",
        theme: Theme,
        x: Axis,
        y: Axis,
        z: Axis,
        size: Sequence[float] = (1, 1, 0.6),
    ) -> None:
        self.size = np.array(size, float)
        self.x, self.y, self.z = self.scales = [
            Scale(axis, *axis.extent(), *((length, 0) if axis.flip else (0, length)))
            for axis, length in zip((x, y, z), size, strict=True)
        ]
        self._ticks: list[Ticks] = [
            scale.ticks(length / most)
            for scale, length, most in zip(self.scales, size, (6, 6, 4), strict=True)
        ]
        self._walls = [self._wall(scene, theme, normal) for normal in range(3)]
        scene.frame(np.array([(0, 0, 0), self.size]), box=True, margin=34)

    def _wall(self, scene: "Scene", theme: Theme, normal: int) -> Any:
        import pyvista as pv

        ends = []
        for along, across in (
            ((normal + 1) % 3, (normal + 2) % 3),
            ((normal + 2) % 3, (normal + 1) % 3),
        ):
            for at in (
                0,
                self.size[across],
                *(self.scales[across](value) for value, _ in self._ticks[across]),
            ):
                segment = np.zeros((2, 3))
                segment[:, across] = at
                segment[1, along] = self.size[along]
                ends.append(segment)
        lines = pv.line_segments_from_points(np.concatenate(ends))
        return scene.plotter.add_mesh(
            lines, color=mix(theme.grid, theme.axis, 0.25), lighting=False, render=False
        )

    def _far(self, scene: "Scene") -> Floats:
        """Return the corner furthest from the viewer."""
        return np.where(scene.axes[2] >= 0, 0, self.size)

    def update(self, scene: "Scene") -> None:
        # Clear of data that lies on the floor.
        outward = np.where(scene.axes[2] >= 0, -1, 1) * (0.001, 0.001, 0.008)
        for normal, wall in enumerate(self._walls):
            wall.SetPosition(*(np.eye(3)[normal] * (self._far(scene) + outward)))
            wall.GetProperty().SetLineWidth(scene.scale)

    def label(self, canvas: Canvas, scene: "Scene") -> None:
        far = self._far(scene)
        near = self.size - far
        uprights = np.array([(near[0], far[1], 0), (far[0], near[1], 0)])
        starts = np.array(
            [
                (0, near[1], far[2]),
                (near[0], 0, far[2]),
                uprights[scene.project(uprights)[:, 0].argmin()],
            ]
        )
        for index, start in enumerate(starts):
            self._label_edge(canvas, scene, index, start)

    def _label_edge(self, canvas: Canvas, scene: "Scene", index: int, start: Floats) -> None:
        scale = self.scales[index]
        unit = np.eye(3)[index]
        theme = canvas.theme
        first, last, centre = scene.project([start, start + unit * self.size, self.size / 2])[:, :2]
        length = float(np.hypot(*(last - first)))
        if length < 24:
            return

        middle = (first + last) / 2
        out = (last - first)[::-1] * (1, -1) / length
        out *= 1 if out @ (middle - centre) > 0 else -1
        reach = 0.0
        with canvas.clip(scene.area):
            canvas.segment(first[0], first[1], last[0], last[1], theme.axis)

        points = scene.project(
            start + np.outer(scale([value for value, _ in self._ticks[index]]), unit)
        )[:, :2]
        for point, (_, text) in zip(points, self._ticks[index], strict=True):
            half = abs(out[0]) * canvas.text_width(text, SMALL) / 2 + abs(out[1]) * SMALL / 2
            x, y = point + out * (7 + half)
            box = canvas.text_box(text, x, y, SMALL, "centre")
            if scene.area.contains(*point) and canvas.is_free(box, 2):
                canvas.segment(
                    point[0], point[1], point[0] + 4 * out[0], point[1] + 4 * out[1], theme.axis
                )
                canvas.text(text, x, y, theme.muted, SMALL, align="centre")
                reach = max(reach, 2 * half)

        text = canvas.axis_label("xyz"[index], scale.axis.label)
        upright = abs(out[0]) > 0.9
        extent = np.array([canvas.text_width(text), NORMAL])[:: -1 if upright else 1]
        for extra in (11, 17, 25):
            x, y = middle + out * (extra + reach + np.abs(out) @ extent / 2)
            x = min(max(x, extent[0] / 2 + 1), canvas.bounds.width - extent[0] / 2 - 1)
            y = min(y, canvas.bounds.height - extent[1] / 2 - 1)
            box = Rect(x - extent[0] / 2, y - extent[1] / 2, extent[0], extent[1])
            if scene.area.contains(*middle) and canvas.is_free(box):
                canvas.text(text, x, y, theme.text, align="centre", upright=upright)
                return
        if text and scene.area.contains(*middle):
            canvas.omitted.append(quoted(text))
