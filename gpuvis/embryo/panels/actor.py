"""Cells in a scene, as polygons or spheres that the shaders colour."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.embryo.analysis.brushes.edit import Selection
from gpuvis.embryo.analysis.hues import Dye
from gpuvis.embryo.analysis.placement import Placement
from gpuvis.embryo.analysis.surface.polygons import Polygons, unit
from gpuvis.embryo.settings import MOST_GENES
from gpuvis.view.colours import rgba

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

_DARK = -1e30  # stands for a missing value, which GLSL need not carry through


def _means(groups: Any, vectors: Floats, count: int) -> Floats:
    sums = np.stack([np.bincount(groups, part, count) for part in vectors.T], axis=1)
    return sums / np.bincount(groups, minlength=count).clip(min=1)[:, None]


def _fans(placed: Placement, polygons: Polygons) -> Any:
    """Return a mesh whose first points are the middles of the polygons."""
    import pyvista as pv

    count = len(placed.cells)
    corners = polygons.corners
    cell, first, second = polygons.sides()
    normals = (
        np.broadcast_to([0.0, -1.0, 0.0], (count, 3)) if placed.normals is None else placed.normals
    )
    at_corners = unit(_means(first, normals[cell], len(corners)))
    outward = np.ones((count + len(corners), 4), np.float32)
    outward[:count, :3] = unit(_means(cell, at_corners[first], count))
    outward[:count, 3] = 0
    outward[count:, :3] = at_corners
    triangles = np.stack([first + count, second + count, cell], axis=1)
    if placed.normals is None and np.cross(corners[first], corners[second])[:, 1].sum() > 0:
        # A sheet has no outside, so its front is the one that is seen first.
        triangles = triangles[:, [1, 0, 2]]
    # Cells that are drawn one after another should be neighbours, which share corners and tiles of
    # the picture.
    boxes = np.floor((placed.centres - placed.centres.min(axis=0)) / (5 * placed.spacing)) @ (
        1,
        1e4,
        1e8,
    )
    triangles = triangles[np.argsort(boxes[cell], kind="stable")]
    points = np.vstack([_means(cell, corners[first], count), corners]).astype(np.float32)
    mesh = pv.PolyData.from_regular_faces(points, triangles)
    mesh.point_data.set_array(outward, "outward")
    return mesh


def add_actor(scene: "Scene", mesh: Any) -> Any:
    """Add a mesh with none of PyVista's lights or colour maps."""
    from vtkmodules.vtkRenderingCore import vtkActor, vtkPolyDataMapper

    mapper = vtkPolyDataMapper()
    actor = vtkActor()
    mapper.SetInputData(mesh)
    mapper.ScalarVisibilityOff()
    mapper.SetVBOShiftScaleMethod(0)
    actor.SetMapper(mapper)
    actor.GetProperty().LightingOff()
    scene.plotter.renderer.AddActor(actor)
    return actor


def marks_of(brushes: Sequence[Selection], cells: Any) -> Floats:
    """Return the shaders' `mark` for these cells: that of the topmost brush that holds each."""
    marks = np.zeros(len(cells), np.float32)
    for brush in brushes:
        marks[brush.mask[cells]] = 1 + int(brush.colour[1:], 16)
    return marks


class CellActor:
    """`columns` holds the values to blend, for every cell of the cloud. They are uploaded once."""

    def __init__(
        self, scene: "Scene", placed: Placement, columns: Sequence[Floats], relief: bool
    ) -> None:
        import pyvista as pv

        from gpuvis.view.scene import apply_shader

        self.placed = placed
        count = len(placed.cells)
        self._mesh = mesh = (
            _fans(placed, placed.polygons)
            if placed.polygons
            else pv.PolyData(placed.centres.astype(np.float32))
        )
        for bank in range(0, len(columns), 4):
            values = np.zeros((mesh.n_points, 4), np.float32)
            for slot, column in enumerate(columns[bank : bank + 4]):
                values[:count, slot] = np.fmax(column[placed.cells], _DARK)
            mesh.point_data.set_array(values, f"bank{bank // 4}")
        mesh.point_data.set_array(np.zeros(mesh.n_points, np.float32), "mark")
        self.actor = add_actor(scene, mesh)
        for name in mesh.point_data:
            self.actor.GetMapper().MapDataArrayToVertexAttribute(name, name, 0, -1)
        self.actor.GetProperty().SetBackfaceCulling(placed.closed)
        apply_shader(self.actor, "embryo_colours.glsl")
        fragment, self._uniforms = apply_shader(
            self.actor, f"embryo_{'polygons' if placed.polygons else 'spheres'}.glsl"
        )
        for uniforms in (fragment, self._uniforms)[: 1 if placed.polygons else 2]:
            uniforms.SetUniformf("relief", float(relief))
        depth = float(np.ptp(placed.centres, axis=0).max()) / 2 or 1.0
        self._uniforms.SetUniformf("radius", placed.spacing / 2 if placed.polygons else depth)
        self._brushes: Sequence[Selection] = ()

    def colour(self, dyes: Sequence[Dye], unstained: str, dimming: float) -> None:
        table = np.zeros((5, MOST_GENES))
        for slot, dye in enumerate(dyes):
            table[:, slot] = dye.low, min(1e37, 1 / (dye.high - dye.low)), *rgba(dye.colour)[:3]
        for name, row in zip(
            ("low", "gain", "red", "green", "blue"), table.reshape(5, -1, 4).tolist(), strict=True
        ):
            for bank, four in enumerate(row):
                self._uniforms.SetUniform4f(f"{name}{bank}", four)
        self._uniforms.SetUniform3f("unstained", rgba(unstained)[:3])
        self._uniforms.SetUniformf("dimming", dimming)

    def mark(self, brushes: Sequence[Selection]) -> None:
        if brushes is not self._brushes and (brushes or self._brushes):
            marks = self._mesh.point_data["mark"]
            marks[: len(self.placed.cells)] = marks_of(brushes, self.placed.cells)
        self._brushes = brushes

    def aim(self, scene: "Scene", width: float, detail: float) -> None:
        """Follow the camera. `width` is that of a sphere, in logical pixels."""
        for name, axis in zip(("viewX", "viewY", "viewZ"), scene.axes.tolist(), strict=True):
            self._uniforms.SetUniform3f(name, axis)
        self.actor.GetShaderProperty().GetFragmentCustomUniforms().SetUniformf("detail", detail)
        self.actor.GetProperty().SetPointSize(min(250, max(1.5, width * scene.scale)))
