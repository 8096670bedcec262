"""The mesh of a surface: a bounded number of points, reshaped in place at each step."""

from typing import Any

import numpy as np

from gpuvis.arrays import Array, Bools, Floats, Ints, Pixels
from gpuvis.landscape.analysis.levels import Levels
from gpuvis.landscape.panels.cells import extreme

SIZE = (1, 1, 0.66)
_MOST_POINTS = 128  # along a side
# How far the mesh goes past the smallest probability, so that the shader can cut it off smoothly.
_OVERHANG = 0.3
_RAY = np.geomspace(0.03, 1.5, 48)[:, None, None]


def thinned(centres: Array) -> tuple[Ints, Floats]:
    """Return where each mesh point's cells start, and its position.

    The outer points stay on the edges.
    """
    starts = np.arange(0, len(centres), -(-len(centres) // _MOST_POINTS))
    if len(starts) == 1:
        return starts, centres[0] + np.array([-0.5, 0.5])
    widths = np.diff(starts, append=len(centres))
    positions = np.add.reduceat(centres.astype(float), starts) / widths
    positions[[0, -1]] = centres[[0, -1]]
    return starts, positions


class Relief:
    """`starts` are those of `thinned`, and `ground` its places in the scene, along x and y."""

    def __init__(
        self, starts: tuple[Ints, Ints], ground: tuple[Floats, Floats], table: Pixels
    ) -> None:
        import pyvista as pv

        self._starts = starts
        self._ground = ground
        corner = np.arange(len(ground[0]) * len(ground[1])).reshape(len(ground[0]), -1)
        self._points = np.zeros((*corner.shape, 3), np.float32)
        self._points[..., 0], self._points[..., 1] = np.meshgrid(*ground, indexing="ij")
        quads = np.stack(
            [corner[:-1, :-1], corner[1:, :-1], corner[1:, 1:], corner[:-1, 1:]], axis=-1
        ).reshape(-1, 4)
        self._mesh = pv.PolyData.from_regular_faces(self._points.reshape(-1, 3), quads)
        self._mesh.point_data["share"] = np.zeros(corner.size, np.float32)
        self._mesh.point_data.active_normals = np.zeros((corner.size, 3), np.float32)
        self.actor = pv.Actor(
            _mapper(self._mesh, pv.LookupTable(values=table, scalar_range=(0, 1)))
        )
        self.actor.prop.ambient = 0
        self.actor.prop.diffuse = 1
        self.actor.prop.interpolation = "gouraud"

    def shape(self, values: Floats, levels: Levels) -> None:
        values = extreme(extreme(values, self._starts[0], 0), self._starts[1], 1)
        values = np.broadcast_to(values, self._points.shape[:2])
        self._points[..., 2] = height = levels.height(values, _OVERHANG) * SIZE[2]
        normals = np.ones_like(self._points)
        normals[..., 0], normals[..., 1] = np.gradient(-height, *self._ground)
        normals /= np.linalg.norm(normals, axis=2, keepdims=True)
        self._mesh.points[:] = self._points.reshape(-1, 3)
        self._mesh.point_data["share"][:] = levels.share(values, _OVERHANG).ravel()
        self._mesh.point_data["Normals"][:] = normals.reshape(-1, 3)
        self._mesh.GetPoints().Modified()

    def height_at(self, x: Floats, y: Floats) -> Floats:
        """Interpolate the surface's height, in the scene's coordinates."""
        places = [
            np.interp(at, axis, np.arange(len(axis)))
            for at, axis in zip((x, y), self._ground, strict=True)
        ]
        i, j = (
            np.minimum(at.astype(int), len(axis) - 2)
            for at, axis in zip(places, self._ground, strict=True)
        )
        u = places[0] - i
        v = places[1] - j
        z = self._points[..., 2]
        near = z[i, j] * (1 - v) + z[i, j + 1] * v
        far = z[i + 1, j] * (1 - v) + z[i + 1, j + 1] * v
        return near * (1 - u) + far * u

    def hides(self, points: Floats, eye: Floats) -> Bools:
        """Tell for points on the surface whether the way to the eye passes through it."""
        towards = eye - points
        rays = points + _RAY * towards / np.linalg.norm(towards, axis=1, keepdims=True)
        above = rays[..., 2] > self.height_at(rays[..., 0], rays[..., 1])
        inside = np.all(np.abs(rays / SIZE - 0.5) <= 0.5, axis=2)
        return np.any(inside[1:] & (above[1:] != above[:-1]), axis=0)


def _mapper(mesh: Any, table: Any) -> Any:
    """PyVista's own mapper would copy the mesh through a geometry filter at every step."""
    from vtkmodules.vtkRenderingCore import vtkPolyDataMapper

    mapper = vtkPolyDataMapper()
    mapper.SetInputData(mesh)
    mapper.SetLookupTable(table)
    mapper.UseLookupTableScalarRangeOn()
    mapper.InterpolateScalarsBeforeMappingOn()
    mapper.SetVBOShiftScaleMethod(0)  # the shader reads heights from the vertices as they are
    return mapper
