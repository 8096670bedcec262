"""One Voronoi polygon per cell: the dual of the triangulation."""

from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.embryo.analysis.surface.edges import ends, next_around, twins


class Polygons(NamedTuple):
    """Cell i has `corners[rings[offsets[i]:offsets[i + 1]]]`, anticlockwise from outside."""

    corners: Floats
    offsets: Ints
    rings: Ints

    def sides(self) -> tuple[Ints, Ints, Ints]:
        """Return the cell and the two corners of every side."""
        following = np.arange(1, len(self.rings) + 1)
        following[self.offsets[1:] - 1] = self.offsets[:-1]
        return (
            np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets)),
            self.rings,
            self.rings[following],
        )

    def take(self, kept: Bools) -> "Polygons":
        sizes = np.diff(self.offsets)
        used, rings = np.unique(self.rings[np.repeat(kept, sizes)], return_inverse=True)
        return Polygons(self.corners[used], np.append(0, np.cumsum(sizes[kept])), rings)

    def extended(self, more: "Polygons") -> "Polygons":
        return Polygons(
            np.vstack([self.corners, more.corners]),
            np.append(self.offsets, more.offsets[1:] + self.offsets[-1]),
            np.append(self.rings, more.rings + len(self.corners)),
        )


def unit(vectors: Floats) -> Floats:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-30)


def cell_normals(points: Floats, triangles: Ints) -> Floats:
    a, b, c = points[triangles.T]
    faces = np.repeat(np.cross(b - a, c - a), 3, axis=0)
    return unit(
        np.stack([np.bincount(triangles.ravel(), part, len(points)) for part in faces.T], axis=1)
    )


def _circumcentres(corners: Floats, inside: bool) -> Floats:
    """`inside` holds an obtuse triangle's centre to its edge, lest it stick out of a curve."""
    opposite = ((corners[:, [1, 2, 0]] - corners[:, [2, 0, 1]]) ** 2).sum(axis=2)
    weights = opposite * (opposite.sum(axis=1, keepdims=True) - 2 * opposite)
    if inside:
        weights = np.maximum(weights, 0) + 1e-12 * opposite.max(initial=0) ** 2

    total = weights.sum(axis=1, keepdims=True)
    shares = np.divide(weights, total, np.full_like(weights, 1 / 3), where=total > 0)
    return np.einsum("ij,ijk->ik", shares, corners)


def dual(points: Floats, triangles: Ints, cells: int, spacing: float) -> Polygons:
    """Return the polygons of the first `cells` points.

    At an open rim they reach half a spacing beyond it.
    """
    start, end = ends(triangles)
    twin = twins(triangles)
    around = next_around(twin)
    rim = np.flatnonzero((twin < 0) & (start < cells))
    at: Ints = np.zeros(len(points), np.intp)
    at[start] = np.arange(len(start))
    at[start[rim]] = rim
    degree = np.bincount(start, minlength=cells)[:cells]
    offsets = np.append(0, np.cumsum(degree + 3 * np.bincount(start[rim], minlength=cells)))
    rings = np.empty(offsets[-1], np.int64)
    walking = np.arange(cells)
    at = at[:cells]
    for step in range(degree.max()):
        rings[offsets[walking] + step] = at // 3
        going = degree[walking] > step + 1
        walking = walking[going]
        at = around[at[going]]

    corners = [_circumcentres(points[triangles], inside=len(points) == cells)]
    if len(rim):
        a, b = start[rim], end[rim]
        normals = cell_normals(points, triangles)
        outward = 0.45 * spacing * unit(np.cross(points[b] - points[a], normals[a] + normals[b]))
        arriving = np.zeros(cells, np.intp)
        arriving[b] = np.arange(len(rim))
        corners += [
            (points[a] + points[b]) / 2 + outward,
            points[a] + (outward + outward[arriving[a]]) / 2,
        ]
        own = np.arange(len(rim))
        for back, corner in ((3, arriving[a]), (2, len(rim) + own), (1, own)):
            rings[offsets[a + 1] - back] = len(triangles) + corner

    used = np.zeros(sum(map(len, corners)), bool)
    used[rings] = True
    return Polygons(np.concatenate(corners)[used], offsets, (np.cumsum(used) - 1)[rings])
