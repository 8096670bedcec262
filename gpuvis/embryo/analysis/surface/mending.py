"""Closing small holes and taking in stray cells, by steps that each keep the mesh a manifold."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.spatial import cKDTree

from gpuvis.arrays import Floats, Ints
from gpuvis.embryo.analysis.surface.edges import ends, twins
from gpuvis.feedback import progress

_LONGEST_RIM = 45  # in distances between cells; a longer one is a true opening
_WIDEST_GAP = 2.5  # its radius, in the longest edges of the cells round it
_MOST_FLIPS = 200  # per change: on a crumpled surface, flips need not come to an end

Triangle = tuple[int, int, int]


class Patch:
    """The triangles near the faults.

    `apex[a][b]` is the third corner of the triangle on the half-edge a, b.
    """

    def __init__(
        self, points: Floats, normals: Floats, triangles: Ints, complete: set[int]
    ) -> None:
        self.points = points
        self.normals = normals
        self.complete = complete  # the cells whose triangles are all here
        self.apex: defaultdict[int, dict[int, int]] = defaultdict(dict)
        for triangle in triangles.tolist():
            self.add(*triangle)

    def add(self, a: int, b: int, c: int) -> None:
        self.apex[a][b] = c
        self.apex[b][c] = a
        self.apex[c][a] = b

    def remove(self, a: int, b: int, c: int) -> None:
        del self.apex[a][b], self.apex[b][c], self.apex[c][a]

    def joined(self, a: int, b: int) -> bool:
        return b in self.apex[a] or a in self.apex[b]

    def triangles(self) -> Ints:
        found = [
            (a, b, c) for a, fan in self.apex.items() for b, c in fan.items() if a < b and a < c
        ]
        return np.array(found, np.int32).reshape(-1, 3)

    def _angle(self, at: int, first: int, second: int) -> float:
        """Return the angle in a cell's tangent plane, anticlockwise from first to second."""
        (ux, uy, uz), (vx, vy, vz) = (
            (self.points[other] - self.points[at]).tolist() for other in (first, second)
        )
        nx, ny, nz = self.normals[at].tolist()
        sine = nx * (uy * vz - uz * vy) + ny * (uz * vx - ux * vz) + nz * (ux * vy - uy * vx)
        out_of_plane = (ux * nx + uy * ny + uz * nz) * (vx * nx + vy * ny + vz * nz)
        cosine = ux * vx + uy * vy + uz * vz - out_of_plane
        return math.atan2(sine, cosine)

    def fill(self, loop: list[int]) -> bool:
        """Close a hole, whose cells are listed anticlockwise, sharpest corner first.

        Return whether it closed.
        """
        loop = list(loop)
        added = []
        while len(loop) > 3:
            ears = [(loop[index - 2], loop[index - 1], cell) for index, cell in enumerate(loop)]
            free = [ear for ear in ears if not self.joined(ear[0], ear[2])]
            if not free:
                return False
            # A slightly negative angle is an overlap, best closed at once; a very negative one is a
            # reflex corner.
            a, b, c = min(
                free, key=lambda ear: (self._angle(ear[1], ear[2], ear[0]) + 0.5) % math.tau
            )
            self.add(a, b, c)
            added.append((a, c))
            loop.remove(b)

        self.add(*loop)
        self.relax(added)
        return True

    def insert(self, cell: int, near: Iterable[int]) -> None:
        """Split the triangle that best surrounds a cell, among those at the cells near it."""
        choices = [(a, b, c) for a in near for b, c in self.apex[a].items()]
        corners = self.points[np.array(choices)] - self.points[cell]
        parts = np.cross(corners, corners[:, [1, 2, 0]]) @ self.normals[cell]
        a, b, c = choices[int((parts.min(axis=1) / (np.abs(parts).sum(axis=1) + 1e-300)).argmax())]
        self.remove(a, b, c)
        for first, second in ((a, b), (b, c), (c, a)):
            self.add(first, second, cell)
        self.relax([(a, b), (b, c), (c, a)])

    def relax(self, edges: list[tuple[int, int]]) -> None:
        """Flip these edges, and those that this exposes, towards a Delaunay triangulation."""
        flips = 0
        while edges and flips < _MOST_FLIPS:
            a, b = edges.pop()
            c, d = self.apex[a].get(b), self.apex[b].get(a)
            if c is None or d is None or c == d:
                continue
            if self.joined(c, d) or self.complete.isdisjoint((c, d)):
                continue
            if abs(self._angle(c, a, b)) + abs(self._angle(d, b, a)) > math.pi + 1e-6:
                self.remove(a, b, c)
                self.remove(b, a, d)
                self.add(a, d, c)
                self.add(d, b, c)
                edges += [(a, d), (d, b), (b, c), (c, a)]
                flips += 1


def _is_opening(rim: Floats, normals: Floats, edge: float) -> bool:
    """Tell whether a loop is wider than a gap between cells, or is the mouth of a tube."""
    rim = rim - rim.mean(axis=0)
    lid = np.cross(rim, np.roll(rim, 1, axis=0)).sum(axis=0) / 2
    area = float(np.linalg.norm(lid))
    radius = math.sqrt(area / math.pi) / edge
    return radius > _WIDEST_GAP or (radius > 1 and float(np.abs(normals @ lid).mean()) < 0.3 * area)


def _holes(
    points: Floats, normals: Floats, triangles: Ints, spacing: Floats
) -> Iterator[list[int]]:
    """Yield the boundary loops that are gaps between cells, and not an open shell's rim."""
    start, end = ends(triangles)
    boundary = twins(triangles) < 0
    following = dict(zip(end[boundary].tolist(), start[boundary].tolist(), strict=True))
    area = float((spacing**2).sum())
    longest = np.zeros(len(points))
    at_rim = np.isin(start, start[boundary])
    np.maximum.at(
        longest, start[at_rim], np.linalg.norm(points[start[at_rim]] - points[end[at_rim]], axis=1)
    )
    while following:
        loop = [next(iter(following))]
        while (cell := following.pop(loop[-1])) != loop[0]:
            loop.append(cell)
        rim = float(np.linalg.norm(points[loop] - points[np.roll(loop, 1)], axis=1).sum())
        short = rim < _LONGEST_RIM * spacing[loop].mean() and rim**2 < 2 * area
        edge = longest[loop].mean()
        if len(loop) <= 6 or (short and not _is_opening(points[loop], normals[loop], edge)):
            yield loop


def mend(
    points: Floats, normals: Floats, triangles: Ints, spacing: Floats
) -> tuple[Ints, list[int]]:
    """Return the mesh with all cells and no small holes, and the cells round stubborn holes."""
    holes = list(_holes(points, normals, triangles, spacing))
    used = np.zeros(len(points), bool)
    used[triangles] = True
    strays = np.flatnonzero(~used)
    members = np.flatnonzero(used)
    anchors = np.empty((0, 4), int)
    if len(strays):
        anchors = members[cKDTree(points[members]).query(points[strays], 4)[1]]

    complete = ~used
    complete[anchors] = True
    complete[[cell for loop in holes for cell in loop]] = True
    complete[triangles[complete[triangles].any(axis=1)]] = True
    nearby = complete[triangles].any(axis=1)
    patch = Patch(points, normals, triangles[nearby], set(np.flatnonzero(complete).tolist()))
    stuck = [cell for loop in holes if not patch.fill(loop) for cell in loop]
    for index, (cell, near) in enumerate(zip(strays.tolist(), anchors.tolist(), strict=True)):
        progress("Mending the surface", index / len(strays))
        patch.insert(cell, dict.fromkeys([*near, *patch.apex[near[0]]]))
    return np.concatenate([triangles[~nearby], patch.triangles()]), stuck
