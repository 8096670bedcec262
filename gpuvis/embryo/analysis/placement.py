"""Where each view puts the cells. Flat views lie in x and z, and are seen from negative y."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gpuvis.arrays import Array, Bools, Floats, Ints
from gpuvis.embryo.analysis.body_axes import SIDES, Body
from gpuvis.embryo.analysis.surface import Surface, triangulate_sheet
from gpuvis.embryo.analysis.surface.polygons import Polygons, dual

_PROPORTION = 1.4  # of the unrolled view when its cells are roundest
_GAP = 0.06  # between two sides, as a share of their longer edge


@dataclass(frozen=True, eq=False)
class Placement:
    """Entry i shows the cell `cells[i]`, as polygon i or else as a sphere.

    A cell may have several entries, or none.
    """

    cells: Ints
    centres: Floats
    spacing: float  # the width of a cell
    normals: Floats | None = None  # outward, where the cells lie on a surface
    polygons: Polygons | None = None
    closed: bool = False  # so nothing that faces away can be seen

    def take(self, kept: Bools | Ints) -> Self:
        """Polygons need a mask; spheres may also be taken by their numbers."""
        return replace(
            self,
            cells=self.cells[kept],
            centres=self.centres[kept],
            normals=None if self.normals is None else self.normals[kept],
            polygons=self.polygons and self.polygons.take(np.asarray(kept, bool)),
        )

    def moved(self, matrix: Array, shift: Array) -> Self:
        polygons = self.polygons
        if polygons:
            polygons = polygons._replace(corners=polygons.corners @ matrix.T + shift)
        return replace(
            self,
            centres=self.centres @ matrix.T + shift,
            normals=None if self.normals is None else self.normals @ matrix.T,
            polygons=polygons,
        )


def cut(whole: Placement, side: str, share: float) -> Placement:
    """Remove whole cells up to a plane that has come this share of the way in from one side."""
    if not share:
        return whole
    depth = whole.centres @ SIDES[side][1]
    plane = depth.min() + min(share, 1 - 1e-6) * np.ptp(depth)
    return replace(whole.take(depth >= plane), closed=False)


def seen_from(whole: Placement, side: str) -> Placement:
    """Turn a side to the viewer and centre it. The far wall of a closed shell is left out."""
    view = whole.moved(SIDES[side], np.zeros(3))
    if view.closed and view.normals is not None:
        view = view.take(view.normals[:, 1] < 0.6)
    return view.moved(np.eye(3), -(view.centres.min(axis=0) + view.centres.max(axis=0)) / 2)


def paired(first: Placement, second: Placement, stacked: bool) -> Placement:
    """Put the second view below the first, or to its right."""
    size = np.maximum(*(np.ptp(view.centres, axis=0) for view in (first, second))) + first.spacing
    gap = _GAP * size[[0, 2]].max() * (1 if stacked else 3)
    step = (size + gap) * ((0, 0, -1) if stacked else (1, 0, 0))
    first = first.moved(np.eye(3), -step / 2)
    second = second.moved(np.eye(3), step / 2)

    normals = None
    if first.normals is not None and second.normals is not None:
        normals = np.vstack([first.normals, second.normals])
    return replace(
        first,
        cells=np.append(first.cells, second.cells),
        centres=np.vstack([first.centres, second.centres]),
        normals=normals,
        polygons=first.polygons and second.polygons and first.polygons.extended(second.polygons),
    )


def unroll(body: Body, surface: Surface, polygons: bool) -> Placement:
    """Project onto a cylinder, cut along the dorsal midline, to fill x and z from 0 to 1.

    The polygons are made anew in the plane, with the cells near the seam repeated beyond its other
    side. So they meet across the seam exactly, and none is torn or wrapped round a pole.
    """
    count = len(body.points)
    spacing = float(np.sqrt(_PROPORTION / count))
    height = 1 - body.around
    margin = min(1.0, 8 * spacing)
    upper = np.flatnonzero(height < margin)
    lower = np.flatnonzero(height > 1 - margin)
    cells = np.concatenate([np.arange(count), upper, lower])
    height = np.concatenate([height, height[upper] + 1, height[lower] - 1])
    centres = np.stack([body.ap[cells], np.zeros(len(cells)), height], axis=1)
    if not polygons:
        radius = np.hypot(*body.points[cells, 1:].T)
        centres[:, 1] = -0.1 * radius / (radius.max() or 1)
        return Placement(cells, centres, min(0.05, spacing))

    stretch = np.array([_PROPORTION, 1, 1])
    mesh, points = triangulate_sheet(centres * stretch, spacing * (4 if surface.closed else 1.3))
    shapes = dual(points, mesh, len(cells), spacing)
    facing = np.broadcast_to([0.0, -1.0, 0.0], centres.shape)
    sheet = Placement(
        cells, centres, spacing, facing, shapes._replace(corners=shapes.corners / stretch)
    )
    return sheet.take(np.abs(height - 0.5) < 0.5 + 0.7 * margin)
