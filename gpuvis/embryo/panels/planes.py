"""The scene of 3D parallel coordinates.

Position runs along x, the axes go back along y, and values rise along z.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuvis.arrays import Floats, Ints, Pixels
from gpuvis.embryo.analysis.brushes.edit import Selection
from gpuvis.embryo.panels.actor import add_actor
from gpuvis.view.colours import Theme, rgba

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

SIZE = np.array([2.3, 2.1, 0.52])

_SLABS = 64


def by_importance(shares: Floats, position: Floats) -> Ints:
    """Order the cells so that any first part is a fair sample, led by each axis's extremes."""
    extreme = np.zeros(len(position), bool)
    for slab in np.array_split(np.argsort(position), min(_SLABS, len(position))):
        values = np.nan_to_num(shares[:, slab], nan=0.5)
        extreme[slab[values.argmin(axis=1)]] = extreme[slab[values.argmax(axis=1)]] = True
    order = np.random.default_rng(0).permutation(len(position))
    return np.append(order[extreme[order]], order[~extreme[order]])


class Planes:
    """`shares` is (axes, cells), from 0 to 1 up each axis, and NaN where a line misses it."""

    def __init__(self, scene: "Scene", theme: Theme, shares: Floats, position: Floats) -> None:
        import pyvista as pv

        self.shares = shares
        self.position = position
        self.places = np.linspace(0, SIZE[1], len(shares))
        self.order = by_importance(shares, position)
        corners = np.array(
            [
                (x, y, z)
                for y in self.places
                for x, z in SIZE[::2] * ((0, 0), (1, 0), (1, 1), (0, 1))
            ]
        )
        quads = np.arange(len(corners)).reshape(-1, 4)
        # The planes come last, nearest first and with the depth test on, so that where they overlap
        # only one tints.
        self._panes = [pv.PolyData.from_regular_faces(corners, quads[::step]) for step in (1, -1)]
        frames = pv.PolyData(corners, lines=np.c_[np.full(len(quads), 5), quads, quads[:, 0]])
        self._frames, self._dots, self._lines, self._glass = (
            add_actor(scene, mesh)
            for mesh in (frames, pv.PolyData(), pv.PolyData(), self._panes[0])
        )
        self._frames.GetProperty().SetColor(rgba(theme.axis)[:3])
        self._glass.GetProperty().SetColor(rgba(theme.accent)[:3])
        self._glass.GetProperty().SetOpacity(0.05)
        for actor in (self._dots, self._lines, self._glass):
            actor.GetMapper().ScalarVisibilityOn()

    def choose(self, brushes: Sequence[Selection], segments: int) -> Ints:
        """Return the cells whose lines fit in so many segments.

        Brushed ones have first claim on four fifths.
        """
        room = segments // (len(self.places) - 1)
        if len(self.order) <= room or not brushes:
            return self.order[:room]
        brushed = np.logical_or.reduce([brush.mask for brush in brushes])[self.order]
        inside = self.order[brushed][: room * 4 // 5]
        return np.append(inside, self.order[~brushed][: room - len(inside)])

    def points(self, cells: Ints) -> Floats:
        """Return where these cells' lines meet the planes, as (axes, cells, 3)."""
        points = np.empty((len(self.places), len(cells), 3), np.float32)
        points[..., 0] = self.position[cells] * SIZE[0]
        points[..., 1] = self.places[:, None]
        points[..., 2] = self.shares[:, cells] * SIZE[2]
        return points

    def meshes(self, cells: Ints, inks: Pixels, dotted: Ints, from_behind: bool) -> tuple[Any, Any]:
        """Return the lines, far ones first, and dots where the `dotted` ones meet the planes."""
        import pyvista as pv

        points = self.points(cells)
        met = ~np.isnan(points[..., 2])
        numbers = np.arange(points.size // 3).reshape(points.shape[:2])
        starts = numbers[:-1][met[:-1] & met[1:]][:: 1 if from_behind else -1]
        lines, dots = pv.PolyData(), pv.PolyData()
        lines.points = dots.points = np.nan_to_num(points.reshape(-1, 3))
        lines.SetLines(
            pv.CellArray.from_regular_cells(np.stack([starts, starts + len(cells)], axis=1))
        )
        dots.SetVerts(pv.CellArray.from_regular_cells(numbers[:, dotted][met[:, dotted]][:, None]))
        lines.point_data["ink"] = colours = np.tile(inks, (len(points), 1))
        dots.point_data["ink"] = np.ascontiguousarray(colours[:, :3])
        return lines, dots

    def show(self, scene: "Scene", lines: Any, dots: Any, draft: bool) -> None:
        self._lines.GetMapper().SetInputData(lines)
        self._dots.GetMapper().SetInputData(dots)
        self._glass.GetMapper().SetInputData(self._panes[bool(scene.axes[2, 1] > 0)])
        self._dots.GetProperty().SetPointSize(
            scene.scale * float(np.clip(scene.area.width / 480, 1.4, 2.4))
        )
        self._lines.GetProperty().SetLineWidth(1 if draft else scene.scale)
        self._frames.GetProperty().SetLineWidth(scene.scale)
