"""Heterogeneity over time and scale, a terrace per band: height shows how much, colour where."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.trajectory.analysis.bands import Stack
from gpuvis.trajectory.data import Field
from gpuvis.trajectory.navigation import to_region
from gpuvis.trajectory.panels.axes import data_axis, moment
from gpuvis.trajectory.panels.guided import GUIDANCE_KEYS, guidance_key
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.axes import Axis
from gpuvis.view.axes3d import Box
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import THEMES, colourise, rgba, value_colours
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_HEIGHT, colour_bar
from gpuvis.view.numbers import number
from gpuvis.view.panel3d import Panel3D
from gpuvis.view.settings import Camera

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

_REGIONS = 320
_SIZE = (1.5, 1.15, 0.62)
_TREAD = np.array([-0.5, 0.2])  # across one band; the rest is the slope up or down to the next
_MOST_DECADES = 6
_CURSOR = "#ff7a33"
_COLOURS = "viridis"


def _height_axis(stack: Stack) -> Axis:
    """Use logarithms where the bands differ so much that the fine ones would lie flat."""
    tops = stack.tops(local=True)
    top = float(tops.max()) or 1
    least = float(tops[tops > 0].min(initial=np.inf))
    if top < 30 * least:
        return Axis(0, top, stack.metric.label)
    return Axis(max(least / 5, top / 10**_MOST_DECADES), top, stack.metric.label, log=True)


class Terrain(Panel3D[TrajectoryWorkspace]):
    """It shows the last metric of the first series, over the range of time in view."""

    rebuild_on = (
        "shown",
        "dimensions",
        "metrics",
        "method",
        "aggregate",
        "colour_range",
        "colour_map",
        "zoom.time",
        "zoom.x",
        "zoom.y",
    )
    depends = ("scale",)
    gestures: ClassVar[Mapping[str, str]] = {
        **Panel3D.gestures,
        "Click": "leap to that region and scale",
        "] and [": GUIDANCE_KEYS["] and ["],
        "g": "global or local colour range",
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
        if self.empty_message() or not self._stack:
            return ""
        scale = self.workspace.settings.scale
        cursor = ""
        if scale is not None and scale < len(self._stack.values):
            cursor = f" · orange: scale {scale}"
        along = " along x" if self._axis == "x" else ""
        label = self.workspace.data.caption(self._stack.series)
        return f"{label}: {self._stack.metric.label}{along}{cursor}"

    def home(self) -> Camera:
        return Camera(azimuth=-68, elevation=27)

    def viewport(self) -> Rect:
        return self.body.inset(left=26, bottom=BAR_HEIGHT)

    def empty_message(self) -> str | None:
        if not self.workspace.metrics:
            return "Choose a metric."
        if len(self.workspace.scale_times(self._axis)) < 2:
            return "There are too few points for a second scale."
        return None

    def build(self, scene: "Scene") -> None:
        import pyvista as pv

        from gpuvis.view.scene import apply_shader

        workspace = self.workspace
        whole = data_axis(self.workspace, self._axis)
        low, high = whole.visible(workspace.settings.zoom.get(self._axis))
        self._edges = np.linspace(low, high, _REGIONS + 1)
        first_series = list(workspace.shown)[:1]
        stack = self._stack = workspace.stacks(self._edges, self._axis, first_series)[-1]

        local = workspace.settings.colour_range == "local"
        bands = len(stack.values)
        top = 1 if local else float(stack.tops(local).max()) or 1
        self._legend = Axis(0, top, "share of each band's highest" if local else stack.metric.label)
        across = Axis(-0.5, bands - 0.5, "scale", integer=True)
        up = _height_axis(stack)
        theme = THEMES[workspace.settings.theme]
        self._box = box = Box(scene, theme, replace(whole, low=low, high=high), across, up, _SIZE)

        def surface(values: Floats) -> Floats:
            return np.repeat(np.nan_to_num(values), len(_TREAD), axis=0)

        # The rim drops to the floor, which closes the terrain.
        along = box.x((self._edges[:-1] + self._edges[1:]) / 2)
        treads = box.y(np.add.outer(range(bands), _TREAD).ravel())
        x, y = np.meshgrid(np.pad(along, 1, "edge"), np.pad(treads, 1, "edge"))
        z = np.pad(box.z(surface(stack.values)).clip(0), 1)
        shares = np.pad(surface(stack.shares(local)), 1).ravel("F")
        colours = colourise(shares, 0, 1, value_colours(self.workspace.settings, _COLOURS))[:, :3]

        mesh = pv.StructuredGrid(*(part.astype(np.float32) for part in (x, y, z)))
        actor = scene.plotter.add_mesh(
            mesh, scalars=colours, rgb=True, ambient=0.5, diffuse=0.58, render=False
        )
        self._uniforms, _ = apply_shader(actor, "trajectory_terrain.glsl")

    def update(self, scene: "Scene") -> None:
        chosen = self.workspace.settings.scale
        self._box.update(scene)
        span = [-2.0, -1.0] if chosen is None else self._box.y(chosen + _TREAD * 1.1).tolist()
        self._uniforms.SetUniform2f("cursorSpan", span)
        self._uniforms.SetUniform3f("cursorColour", rgba(_CURSOR)[:3])

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        assert self._stack
        bar = Rect(
            self.body.x, self.body.bottom - BAR_HEIGHT + 2, min(380, self.body.width), BAR_HEIGHT
        )
        if bar.width > bar.height:
            colour_bar(canvas, bar, value_colours(self.workspace.settings, _COLOURS), self._legend)
        self._box.label(canvas, scene)

    def _region_at(self, x: float, y: float) -> tuple[int, int] | None:
        point = None if self.scene is None or self.empty_message() else self.scene.pick(x, y)
        if point is None or self._stack is None:
            return None
        if not (0 <= point[0] <= _SIZE[0] and 0 <= point[1] <= _SIZE[1]):
            return None
        band = min(int(point[1] / _SIZE[1] * len(self._stack.values)), len(self._stack.values) - 1)
        return band, min(int(point[0] / _SIZE[0] * _REGIONS), _REGIONS - 1)

    def readout(self, x: float, y: float) -> str | None:
        if (found := self._region_at(x, y)) is None or self._stack is None:
            return None
        start, end = self._edges[found[1] : found[1] + 2]
        return (
            f"Scale {found[0]} against {found[0] + 1}\n{self._axis}"
            f" {moment(self.workspace, start, end - start)}\n{self._stack.metric.label}:"
            f" {number(float(self._stack.values[found]))}"
        )

    def handle(self, event: Event) -> bool:
        clicked = event.kind == "click" and not self.stale
        if clicked and (found := self._region_at(event.x, event.y)):
            start, end = map(float, self._edges[found[1] : found[1] + 2])
            self.workspace.update(**to_region(self.workspace, self._axis, found[0], start, end))
            return True
        return guidance_key(self.workspace, event) or super().handle(event)

    def reset(self) -> None:
        super().reset()
        self.workspace.overview()
