"""The slice: where it lies in the body, and its cells laid flat."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from gpuvis.arrays import Bools, Floats
from gpuvis.embryo.analysis.placement import Placement
from gpuvis.embryo.analysis.showing import Showing
from gpuvis.embryo.analysis.slicing import facing
from gpuvis.embryo.panels.body import FRONT, draw_compass, draw_scale_bar, frame_body, home_camera
from gpuvis.embryo.panels.cells import FLAT_GESTURES, CellView
from gpuvis.embryo.panels.legend import Legend
from gpuvis.embryo.panels.meshes import Glass
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.canvas import Canvas
from gpuvis.view.events import Event
from gpuvis.view.numbers import number
from gpuvis.view.panel import Tool
from gpuvis.view.settings import Camera

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

_WHEEL = {
    "Wheel": "step the slice",
    "Shift-wheel": "make it thicker or thinner",
    "Ctrl-wheel": "zoom",
}


def _handle_wheel(workspace: EmbryoWorkspace, event: Event) -> bool:
    if event.kind != "wheel" or event.ctrl:
        return False
    settings = workspace.settings
    if event.shift:
        thickness = settings.slice_thickness * 1.25**event.steps
        workspace.update(slice_thickness=float(np.clip(thickness, 0.001, 2)))
    else:
        at = settings.slice_at + event.steps * settings.slice_thickness
        workspace.update(slice_at=float(np.clip(at, 0, 1)))
    return True


def _description(workspace: EmbryoWorkspace) -> str:
    slab = workspace.slab
    cells = f"{np.count_nonzero(slab.cells):,} cells"
    return f"{cells} at {workspace.settings.slice_at:.0%}, {number(slab.thickness, 2)} thick"


def _corners(workspace: EmbryoWorkspace, depth: float) -> Floats:
    """Return a rectangle round the body, in the plane at this depth."""
    axes = workspace.slice_direction.axes
    points = workspace.landmarks @ axes.T
    margin = 0.03 * np.ptp(points, axis=0).max()
    left, _, bottom = points.min(axis=0) - margin
    right, _, top = points.max(axis=0) + margin
    flat = [(left, bottom), (right, bottom), (right, top), (left, top)]
    return np.array([(x, depth, z) for x, z in flat]) @ axes


class SliceInBody(CellView):
    """The slice's cells are opaque, and all others faded."""

    depends = (*CellView.depends, "slab")
    rebuild_on = ("placed",)
    gestures: ClassVar[Mapping[str, str]] = {
        **CellView.gestures,
        **_WHEEL,
        "Alt-drag": "tilt the slice",
        "f": "turn the slice to face you",
    }
    lights_every_cell = True

    def title(self) -> str:
        return "Slice in the body"

    def subtitle(self) -> str:
        return "thinned while moving" if self._thinned else ""

    def hint(self) -> str:
        return "wheel steps, Alt-drag tilts"

    def tools(self) -> list[Tool]:
        camera = self.camera
        angles = {
            "slice_azimuth": (camera.azimuth + 180) % 360 - 180,
            "slice_elevation": camera.elevation,
        }
        return [Tool("Face me", angles, help="Turn the slice to face the camera.")]

    def placement(self) -> Placement:
        return replace(self.workspace.placed, polygons=None, normals=None)

    def is_translucent(self) -> bool:
        return True

    def showing(self) -> Showing:
        shown = self.workspace.showing.shown
        inside = self.workspace.slab.cells
        lit = self._frame_cache(
            "lit", (shown, inside), lambda: inside if shown is None else inside & shown
        )
        return Showing(shown, lit)

    def takeable(self) -> Bools | None:
        return self.showing().lit

    def home(self) -> Camera:
        return home_camera(self.workspace, self.viewport()).replace(azimuth=-112, elevation=32)

    def frame(self, scene: "Scene") -> None:
        ends = np.array(
            [self.workspace.landmarks.min(axis=0), self.workspace.landmarks.max(axis=0)]
        )
        frame_body(
            self.workspace,
            scene,
            np.array([(x, y, 0) for x in ends[:, 0] for y in ends[:, 1]]) * 1.1,
        )

    def build(self, scene: "Scene") -> None:
        super().build(scene)
        self._glass = Glass(scene, self.workspace, outlined=True)

    def update(self, scene: "Scene") -> None:
        self._glass.show(scene)
        super().update(scene)

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        x, y, _ = scene.project(_corners(self.workspace, self.workspace.slab.middle)).T
        with canvas.clip(scene.area):
            canvas.polygon(x, y, stroke=canvas.theme.accent, width=1.2, alpha=0.8)
        super().overlay(canvas, scene)
        draw_compass(canvas, scene, self.workspace, self.home())

    def handle(self, event: Event) -> bool:
        workspace = self.workspace
        if event.kind == "key" and event.key == "f" and not event.ctrl:
            workspace.update(**self.tools()[0].changes)
            return True
        if event.kind == "drag" and event.alt and self._tool == "move" and self.scene:
            right, up, _ = self.scene.axes
            turn = 0.007 * (event.dx * up + event.dy * right)
            normal = -workspace.slice_direction.axes[1]
            normal = normal + np.cross(turn, normal)
            workspace.update(**facing(normal / np.linalg.norm(normal)))
            return True
        return _handle_wheel(workspace, event) or super().handle(event)


class FlatSlice(CellView):
    rebuild_on = ("whole", "slab")
    turns = False
    gestures: ClassVar[Mapping[str, str]] = {**FLAT_GESTURES, **_WHEEL}
    is_thin = True

    def title(self) -> str:
        return "Slice"

    def subtitle(self) -> str:
        return _description(self.workspace)

    def hint(self) -> str:
        return "wheel steps"

    def empty_message(self) -> str | None:
        if self.workspace.slab.cells.any():
            return None
        return "No cell lies in the slice. Step it with the wheel, or raise --slice-thickness."

    def home(self) -> Camera:
        return FRONT

    def legend(self) -> Legend:
        return self.cell_legend(ramps=not self.beside & {"embryo", "slice-3d"})

    def placement(self) -> Placement:
        workspace = self.workspace
        cells = np.flatnonzero(workspace.slab.cells)
        centres = workspace.whole.centres[cells] @ workspace.slice_direction.axes.T
        centres[:, 1] -= workspace.slab.middle
        return Placement(cells, centres, workspace.whole.spacing)

    def frame(self, scene: "Scene") -> None:
        """Frame the whole body, so that the scale stays while the slice moves."""
        workspace = self.workspace
        corners = _corners(workspace, 0) @ workspace.slice_direction.axes.T
        depth = (0, workspace.slab.thickness / 2, 0)
        scene.parallel = True
        scene.frame(np.vstack([corners - depth, corners + depth]), margin=2)

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        super().overlay(canvas, scene)
        draw_scale_bar(canvas, scene)

    def handle(self, event: Event) -> bool:
        return _handle_wheel(self.workspace, event) or super().handle(event)
