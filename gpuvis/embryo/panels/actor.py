"""Cells in a scene, as polygons or spheres that the shaders colour."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.embryo.analysis.brushes.edit import Selection
from gpuvis.embryo.analysis.hues import Dye
from gpuvis.embryo.analysis.placement import Placement
from gpuvis.embryo.analysis.surface.polygons import Polygons, unit
from gpuvis.embryo.settings import MOST_GENES
from gpuvis.files.resources import shader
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
    normals = placed.normals
    if normals is None:
        normals = np.broadcast_to([0.0, -1.0, 0.0], (count, 3))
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
    steps = np.floor((placed.centres - placed.centres.min(axis=0)) / (5 * placed.spacing))
    boxes = steps @ (1, 1e4, 1e8)
    triangles = triangles[np.argsort(boxes[cell], kind="stable")]
    points = np.vstack([_means(cell, corners[first], count), corners]).astype(np.float32)
    mesh = pv.PolyData.from_regular_faces(points, triangles)
    mesh.point_data.set_array(outward, "outward")
    return mesh


def add_actor(scene: "Scene", mesh: Any) -> Any:
    """Add a mesh with none of PyVista's lights or colour maps.

    What is translucent is blended in the order of adding, without VTK's costly pass for it.
    """
    from vtkmodules.vtkRenderingCore import vtkActor, vtkPolyDataMapper

    mapper = vtkPolyDataMapper()
    actor = vtkActor()
    mapper.SetInputData(mesh)
    mapper.ScalarVisibilityOff()
    mapper.SetVBOShiftScaleMethod(0)
    actor.SetMapper(mapper)
    actor.GetProperty().LightingOff()
    actor.ForceOpaqueOn()
    scene.plotter.renderer.GetCullers().RemoveAllItems()  # a culler would sort the actors
    scene.plotter.renderer.AddActor(actor)
    return actor


def marks_of(brushes: Sequence[Selection], cells: Any) -> Floats:
    """Return the shaders' `mark` for these cells: that of the topmost brush that holds each."""
    marks = np.zeros(len(cells), np.float32)
    for brush in brushes:
        marks[brush.mask[cells]] = 1 + int(brush.colour[1:], 16)
    return marks


def face_camera(uniforms: Any, scene: "Scene") -> None:
    for name, axis in zip(("viewX", "viewY", "viewZ"), scene.axes.tolist(), strict=True):
        uniforms.SetUniform3f(name, axis)


def _set_banks(uniforms: Any, name: str, values: Sequence[float]) -> None:
    padded = [*values, *[0.0] * (MOST_GENES - len(values))]
    for first in range(0, MOST_GENES, 4):
        uniforms.SetUniform4f(f"{name}{first // 4}", padded[first : first + 4])


def set_hues(uniforms: Any, dyes: Sequence[Dye]) -> None:
    for part, name in enumerate(("red", "green", "blue")):
        _set_banks(uniforms, name, [rgba(dye.colour)[part] for dye in dyes])


class Spheres(NamedTuple):
    """How spheres are drawn. `embryo_spheres.glsl` says what each field does."""

    width: float  # in logical pixels
    detail: float
    smallest: float = 1
    soft: bool = False
    veil: float = 0
    sunk: bool = False


class CellActor:
    """Cells whose raw values are uploaded once, and blended by the shaders."""

    def __init__(self, scene: "Scene", polygons: bool, relief: bool) -> None:
        from gpuvis.view.scene import apply_shader

        self.actor = add_actor(scene, None)
        self._polygons = polygons
        shaders = self.actor.GetShaderProperty()
        if not polygons:
            shaders.SetGeometryShaderCode(shader("embryo_quads.glsl"))
        apply_shader(self.actor, "embryo_colours.glsl")
        shape = "embryo_polygons.glsl" if polygons else "embryo_spheres.glsl"
        self._fragment, self._vertex = apply_shader(self.actor, shape)
        self._geometry = shaders.GetGeometryCustomUniforms()

        self._fragment.SetUniformf("relief", float(relief))
        if not polygons:
            self._vertex.SetUniformf("relief", float(relief))

    def fill(self, placed: Placement, columns: Sequence[Floats], depth: float) -> None:
        """`columns` has the values to blend for each placed cell. `depth` is the whole cloud's."""
        import pyvista as pv

        self.placed = placed
        self._brushes: Sequence[Selection] = ()
        count = len(placed.cells)
        if placed.polygons:
            mesh = _fans(placed, placed.polygons)
        else:
            mesh = pv.PolyData((placed.centres if count else np.zeros((1, 3))).astype(np.float32))
        self._mesh = mesh

        for bank in range(0, len(columns), 4):
            values = np.zeros((mesh.n_points, 4), np.float32)
            for slot, column in enumerate(columns[bank : bank + 4]):
                values[:count, slot] = np.fmax(column, _DARK)
            mesh.point_data.set_array(values, f"bank{bank // 4}")
        mesh.point_data.set_array(np.zeros(mesh.n_points, np.float32), "mark")

        mapper = self.actor.GetMapper()
        mapper.SetInputData(mesh)
        for name in mesh.point_data:
            mapper.MapDataArrayToVertexAttribute(name, name, 0, -1)
        self.actor.GetProperty().SetBackfaceCulling(placed.closed and self._polygons)
        self._vertex.SetUniformf("radius", placed.spacing / 2 if self._polygons else depth / 2 or 1)

    def colour(self, dyes: Sequence[Dye], unstained: str, dimming: float, vivid: float = 0) -> None:
        _set_banks(self._vertex, "low", [dye.low for dye in dyes])
        _set_banks(self._vertex, "gain", [min(1e37, 1 / (dye.high - dye.low)) for dye in dyes])
        set_hues(self._vertex, dyes)
        self._vertex.SetUniform3f("unstained", rgba(unstained)[:3])
        self._vertex.SetUniformf("dimming", dimming)
        self._vertex.SetUniformf("vivid", vivid)

    def mark(self, brushes: Sequence[Selection]) -> None:
        if list(map(id, brushes)) != list(map(id, self._brushes)):
            marks = self._mesh.point_data["mark"]
            marks[: len(self.placed.cells)] = marks_of(brushes, self.placed.cells)
        self._brushes = brushes

    def aim(self, scene: "Scene", spheres: Spheres) -> None:
        """Follow the camera."""
        face_camera(self._vertex, scene)
        if self._polygons:
            return

        width = max(1.5 / scene.scale, spheres.width)
        scene.set_length(self._geometry, "reach", width)
        self._vertex.SetUniformf("smallest", spheres.smallest)
        self._fragment.SetUniformf("sunk", float(spheres.sunk))
        self._fragment.SetUniformf("detail", spheres.detail)
        self._fragment.SetUniformf("veil", spheres.veil)
        self._fragment.SetUniformf("rim", 1.6 / (width * scene.scale) if spheres.soft else 0)
