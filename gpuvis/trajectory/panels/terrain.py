"""Heterogeneity over time and scale, as one ridge for each band."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.trajectory.bands import Stack
from gpuvis.trajectory.data import Field, caption
from gpuvis.trajectory.panels.axes import data_axis, moment
from gpuvis.trajectory.panels.guided import GUIDANCE_KEYS, guidance_key, leap
from gpuvis.trajectory.panels.palette import band_colours, signals
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.axes import Axis
from gpuvis.view.axes3d import Box
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import THEMES, colourise, rgba
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_HEIGHT, colour_bar
from gpuvis.view.numbers import number
from gpuvis.view.panel3d import Panel3D
from gpuvis.view.settings import Camera

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

_REGIONS = 300
_SIZE = (1.5, 1.15, 0.36)
_RIDGE = np.array([-0.36, -0.14, 0.14, 0.36])  # across one band: foot, crest, crest, foot


class Terrain(Panel3D[TrajectoryWorkspace]):
    """It shows the last metric of the first series, over the range of time that the trajectory panel shows."""

    rebuild_on = (
        "shown",
        "dimensions",
        "metrics",
        "method",
        "aggregate",
        "colour_range",
        "zoom.time",
        "zoom.x",
        "zoom.y",
    )
    depends = ("scale",)
    gestures: ClassVar[Mapping[str, str]] = {
        **Panel3D.gestures,
        "Click": "leap to that region and scale",
        "] and [": GUIDANCE_KEYS["] and ["],
        "g": "global or local heights",
    }

    _stack: Stack | None = None
    _edges: Floats = np.empty(0)
    _uniforms: Any = None

    @property
    def _axis(self) -> str:
        return "x" if isinstance(self.workspace.data, Field) else "time"

    def title(self) -> str:
        return "Heterogeneity terrain"

    def subtitle(self) -> str:
        return (
            ""
            if self.empty_message() or not self._stack
            else f"{caption(self._stack.series)}: {self._stack.metric.label}"
        )

    def home(self) -> Camera:
        return Camera(azimuth=-72, elevation=36)

    def viewport(self) -> Rect:
        return self.body.inset(bottom=BAR_HEIGHT)

    def empty_message(self) -> str | None:
        if not self.workspace.metrics:
            return "Choose a metric."
        return (
            "There are too few points for a second scale." if len(self.workspace.scale_times(self._axis)) < 2 else None
        )

    def build(self, scene: "Scene") -> None:
        import pyvista as pv

        from gpuvis.view.scene import apply_shader

        workspace, whole = self.workspace, data_axis(self.workspace, self._axis)
        low, high = whole.visible(workspace.settings.zoom.get(self._axis))
        self._edges = np.linspace(low, high, _REGIONS + 1)
        stack = self._stack = workspace.stacks(self._edges, self._axis, list(workspace.shown)[:1])[-1]
        local, bands = workspace.settings.colour_range == "local", len(stack.values)
        top = 1 if local else float(stack.tops(local).max()) or 1
        self._heights = Axis(0, top, "share of band's highest" if local else stack.metric.label)
        across, theme = Axis(-0.5, bands - 0.5, "scale", integer=True), THEMES[workspace.settings.theme]
        up = replace(self._heights, label="share" if local else "value")
        self._box = box = Box(scene, theme, replace(whole, low=low, high=high), across, up, _SIZE)

        # Each ridge drops to the floor at both ends, which closes it.
        shares = np.pad(np.nan_to_num(stack.shares(local)), ((0, 0), (1, 1)))
        along = box.x(np.concatenate([[low], (self._edges[:-1] + self._edges[1:]) / 2, [high]]))
        heights = (shares[:, None] * np.array([0, 1, 1, 0])[:, None]).reshape(4 * bands, -1)
        x, y = np.meshgrid(along, box.y((np.arange(bands)[:, None] + _RIDGE).ravel()))
        colours = colourise(heights.ravel("F"), 0, 1, band_colours(workspace, stack.metric))[:, :3]
        mesh = pv.StructuredGrid(*(part.astype(np.float32) for part in (x, y, heights * _SIZE[2])))
        actor = scene.plotter.add_mesh(mesh, scalars=colours, rgb=True, ambient=0.52, diffuse=0.55, render=False)
        self._uniforms, _ = apply_shader(actor, "trajectory_terrain.glsl")

    def update(self, scene: "Scene") -> None:
        chosen = self.workspace.settings.scale
        self._box.update(scene)
        span = [-2.0, -1.0] if chosen is None else self._box.y([chosen - 0.4, chosen + 0.4]).tolist()
        self._uniforms.SetUniform2f("cursorSpan", span)
        self._uniforms.SetUniform3f("cursorColour", rgba(signals(self.workspace).clear)[:3])

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        assert self._stack
        bar = Rect(self.body.x, self.body.bottom - BAR_HEIGHT + 2, min(330, self.body.width), BAR_HEIGHT)
        if bar.width > bar.height:
            colour_bar(canvas, bar, band_colours(self.workspace, self._stack.metric), self._heights)
        self._box.label(canvas, scene)

    def _region_at(self, x: float, y: float) -> tuple[int, int] | None:
        point = None if self.scene is None or self.empty_message() else self.scene.pick(x, y)
        if point is None or self._stack is None or not (0 <= point[0] <= _SIZE[0] and 0 <= point[1] <= _SIZE[1]):
            return None
        band = min(int(point[1] / _SIZE[1] * len(self._stack.values)), len(self._stack.values) - 1)
        return band, min(int(point[0] / _SIZE[0] * _REGIONS), _REGIONS - 1)

    def readout(self, x: float, y: float) -> str | None:
        if (found := self._region_at(x, y)) is None or self._stack is None:
            return None
        start, end = self._edges[found[1] : found[1] + 2]
        return (
            f"Scale {found[0]} against {found[0] + 1}\n{self._axis} {moment(self.workspace, start, end - start)}\n"
            f"{self._stack.metric.label}: {number(float(self._stack.values[found]))}"
        )

    def handle(self, event: Event) -> bool:
        if event.kind == "click" and not self.stale and (found := self._region_at(event.x, event.y)):
            leap(self.workspace, self._axis, found[0], *map(float, self._edges[found[1] : found[1] + 2]))
            return True
        return guidance_key(self.workspace, event) or super().handle(event)

    def reset(self) -> None:
        super().reset()
        self.workspace.overview()
