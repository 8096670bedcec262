"""Smooth views of a solid, and among them its genes as a volume."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gpuvis.arrays import Floats, Pixels
from gpuvis.embryo.analysis.inside import Volume
from gpuvis.embryo.analysis.volumes import iso_surface
from gpuvis.embryo.data import Mesh
from gpuvis.embryo.panels import legend
from gpuvis.embryo.panels.actor import add_actor, set_hues
from gpuvis.embryo.panels.body import (
    body_size,
    draw_compass,
    draw_scale_bar,
    frame_body,
    home_camera,
)
from gpuvis.embryo.panels.legend import Legend, Ramp, mesh_items
from gpuvis.embryo.panels.meshes import Glass, MeshActor, texture_of
from gpuvis.embryo.panels.shadows import with_shadows
from gpuvis.embryo.settings import MOST_GENES
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import THEMES
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.numbers import number
from gpuvis.view.panel import Tool
from gpuvis.view.panel3d import Panel3D
from gpuvis.view.settings import Camera

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

_STRIDES = {True: 3.0, False: 0.7}  # of a ray in voxels, in a draft and in a still picture
_ABSORBING = 44  # per length of the grid, at full brightness
_BOX_FACES = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]


class SmoothView(Panel3D[EmbryoWorkspace]):
    """Something in the body's glass outline, with a legend."""

    depends: ClassVar[tuple[str, ...]] = ("hidden_entries", "hidden", "only", "body_opacity")
    gestures: ClassVar[Mapping[str, str]] = {**Panel3D.gestures, **legend.GESTURES}
    _legend: Legend | None = None

    @abstractmethod
    def legend(self) -> Legend: ...

    def home(self) -> Camera:
        return home_camera(self.workspace, self.viewport())

    def viewport(self) -> Rect:
        return self.body.inset(bottom=self.legend().height)

    def build(self, scene: "Scene") -> None:
        self._glass = Glass(scene, self.workspace, outlined=True)
        frame_body(self.workspace, scene)

    def update(self, scene: "Scene") -> None:
        self._glass.show(scene)

    def finish(self, pixels: Pixels) -> Pixels:
        if self.draft or self.scene is None:
            return pixels
        return with_shadows(pixels, self.scene, body_size(self.workspace))

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        self._legend = self.legend()
        self._legend.draw(canvas)
        draw_compass(canvas, scene, self.workspace, self.home())
        draw_scale_bar(canvas, scene)

    def readout(self, x: float, y: float) -> str | None:
        return self._legend.readout(x, y) if self._legend else None

    def handle(self, event: Event) -> bool:
        return bool(self._legend and self._legend.handle(event)) or super().handle(event)

    def _in_input(self, points: Floats) -> Floats:
        rotation, shift = self.workspace.pose
        return (points - shift) @ rotation


def _tiled(volumes: Sequence[Volume], shape: tuple[int, int, int], across: int) -> Pixels:
    """Return the brightness of up to four genes, with the planes of z in rows of `across`."""
    nx, ny, nz = shape
    rows = -(-nz // across)
    planes = np.zeros((rows * across, ny, nx, 4), np.uint8)
    for slot, (dye, field) in enumerate(volumes):
        planes[:nz, ..., slot] = np.round(255 * dye.brightness(field)).T
    return planes.reshape(rows, across, ny, nx, 4).swapaxes(1, 2).reshape(rows * ny, across * nx, 4)


class GeneVolume(SmoothView):
    depends = (*SmoothView.depends, "volume_by", "units")
    rebuild_on = ("gene_volumes", "pose", "iso_level", "hidden", "only")

    def title(self) -> str:
        return "Genes as a volume"

    def subtitle(self) -> str:
        settings = self.workspace.settings
        parts = [f"local means by {settings.volume_by}", self.workspace.units]
        if settings.iso_level:
            parts.append(f"surfaces at {settings.iso_level:.0%}")
        return ", ".join(filter(None, parts))

    def tools(self) -> list[Tool]:
        settings = self.workspace.settings
        maximum = settings.volume_by == "maximum"
        by = {"volume_by": "emission" if maximum else "maximum"}
        level = {"iso_level": 0 if settings.iso_level else 0.4}
        return [
            Tool("Maximum", by, maximum, "Show each gene's highest level along the line of sight."),
            Tool("Surface", level, settings.iso_level > 0, "Add each gene's iso-surface."),
        ]

    def empty_message(self) -> str | None:
        if self.workspace.fullest_surface.kind == "flat":
            return "These cells lie flat, so they fill no volume."
        return None if self.workspace.settings.genes else "Choose genes to see them as a volume."

    def _shown(self) -> list[Volume]:
        settings = self.workspace.settings
        alone = set(settings.only).intersection(settings.genes) or settings.genes
        wanted = set(alone).difference(settings.hidden)
        return [volume for volume in self.workspace.gene_volumes if volume.dye.gene in wanted]

    def legend(self) -> Legend:
        workspace = self.workspace
        dyes = [volume.dye for volume in workspace.gene_volumes]
        page = THEMES[workspace.settings.theme].background
        return Legend(workspace, self.body, mesh_items(workspace), dyes, Ramp(page), self.in_figure)

    def build(self, scene: "Scene") -> None:
        super().build(scene)
        workspace = self.workspace
        grid = workspace.density.grid
        volumes = self._shown()
        self._uniforms = self._add_box(scene, volumes)

        self._surfaces = []
        for dye, field in volumes if workspace.settings.iso_level else ():
            level = dye.low + workspace.settings.iso_level * (dye.high - dye.low)
            mesh = Mesh(dye.gene, *iso_surface(grid, field, level))
            if len(mesh.triangles):
                self._surfaces.append((MeshActor(scene, mesh, workspace.pose), dye.colour))

    def _add_box(self, scene: "Scene", volumes: Sequence[Volume]) -> Any:
        import pyvista as pv

        from gpuvis.view.scene import apply_shader

        grid = self.workspace.density.grid
        rotation, shift = self.workspace.pose
        voxels = np.array(list(itertools.product(*((0, n - 1) for n in grid.shape))), np.float32)
        corners = (grid.origin + grid.step * voxels) @ rotation.T + shift
        box = pv.PolyData.from_regular_faces(corners.astype(np.float32), np.array(_BOX_FACES))
        box.point_data.set_array(voxels, "voxel")
        box.active_texture_coordinates = np.zeros((8, 2), np.float32)  # or VTK binds no texture

        actor = add_actor(scene, box)
        actor.GetMapper().MapDataArrayToVertexAttribute("voxel", "voxel", 0, -1)
        actor.GetProperty().FrontfaceCullingOn()
        across = math.ceil(math.sqrt(grid.shape[2]))
        for first in range(0, MOST_GENES, 4):
            bank = volumes[first : first + 4]
            pixels = _tiled(bank, grid.shape, across) if bank else np.zeros((2, 2, 4), np.uint8)
            actor.GetProperty().SetTexture(f"bank{first // 4}", texture_of(pixels))

        uniforms, _ = apply_shader(actor, "embryo_volume.glsl")
        set_hues(uniforms, [volume.dye for volume in volumes])
        uniforms.SetUniform2f("tiles", [across, -(-grid.shape[2] // across)])
        uniforms.SetUniform3f("shape", grid.shape)
        uniforms.SetUniformf("banks", -(-len(volumes) // 4))
        return uniforms

    def _eye(self, scene: "Scene") -> Floats:
        eye = np.array(scene.plotter.renderer.GetActiveCamera().GetPosition())
        return self.workspace.density.grid.places(self._in_input(eye))

    def update(self, scene: "Scene") -> None:
        super().update(scene)
        settings = self.workspace.settings
        absorbing = _ABSORBING / max(self.workspace.density.grid.shape)
        self._uniforms.SetUniform3f("eye", self._eye(scene).tolist())
        sun = (-0.36, 0.56, 0.746) @ scene.axes @ self.workspace.pose[0]
        self._uniforms.SetUniform3f("sun", sun.tolist())
        self._uniforms.SetUniformf("stride", _STRIDES[self.draft])
        self._uniforms.SetUniformf("absorbing", absorbing)
        self._uniforms.SetUniformf("maximum", float(settings.volume_by == "maximum"))
        self._uniforms.SetUniformf("page", float(not THEMES[settings.theme].dark))
        for actor, colour in self._surfaces:
            actor.show(scene, colour)

    def readout(self, x: float, y: float) -> str | None:
        if self.scene is None or self.empty_message() or not self.scene.area.contains(x, y):
            return super().readout(x, y)

        density = self.workspace.density
        ends = np.array([self.scene.unproject(x, y, depth) for depth in (0, 1)])
        near, far = density.grid.places(self._in_input(ends))
        ray = np.linspace(near, far, 600).round().astype(int)
        ray = ray[((ray >= 0) & (ray < density.grid.shape)).all(axis=1)]
        ray = ray[density.field[tuple(ray.T)] > 0.3 * density.usual]
        if not len(ray):
            return None
        lines = [
            f"{dye.gene}: {number(float(field[tuple(ray.T)].max()))}"
            for dye, field in self._shown()
        ]
        return "\n".join(["Highest local mean behind here", *lines])
