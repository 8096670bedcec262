"""The surface that the cells lie on.

Each cell triangulates its neighbours in its own tangent plane. Nearly all of those triangles agree;
the rest are settled by vote, cut back to a manifold and mended. That needs only nearest neighbours
and sorting, so it takes n log n time, and it does not care whether the shell is convex or closed.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuvis.arrays import Array, Floats, Ints
from gpuvis.embryo.analysis.surface.edges import ends, pair_keys, twins, unique_pairs
from gpuvis.feedback import note
from gpuvis.files.cache import cached

_VERSION = 4
_WORTH_CACHING = 2000  # cells


@dataclass(frozen=True)
class Surface:
    kind: str  # shell, flat or solid
    # (cells, 3): what moves cells at one position apart, and those of a sheet into its plane.
    nudges: Floats
    mesh: Ints  # triangles, anticlockwise from outside; those of a flat sheet also use the ghosts
    ghosts: Floats  # points round a flat sheet, numbered after the cells
    spacing: float  # the usual distance between neighbours

    @cached_property
    def triangles(self) -> Ints:
        if not len(self.ghosts):
            return self.mesh
        return self.mesh[(self.mesh < len(self.nudges)).all(axis=1)]

    @cached_property
    def closed(self) -> bool:
        return self.kind == "shell" and bool((twins(self.mesh) >= 0).all())

    def neighbours(self) -> Ints:
        """Return each pair of cells whose polygons touch."""
        pairs = unique_pairs(*ends(self.mesh))
        return pairs[pairs[:, 1] < len(self.nudges)]


def find_surface(positions: Floats, neighbours: Ints | None = None, solid: bool = False) -> Surface:
    """Triangulate (cells, 3) positions, through the given pairs of neighbours if there are any.

    `solid` says that they are known to form no surface.
    """

    def compute() -> dict[str, Array]:
        from gpuvis.embryo.analysis.surface.reconstruct import reconstruct

        found = reconstruct(np.asarray(positions, float), neighbours, solid)
        if neighbours is not None:
            _note_changes(neighbours, _surface_of(found).neighbours())
        return found

    large = len(positions) >= _WORTH_CACHING
    return _surface_of(
        cached("surface", [_VERSION, positions, neighbours, solid], compute) if large else compute()
    )


def _surface_of(found: Mapping[str, Array]) -> Surface:
    return Surface(
        str(found["kind"]),
        found["nudges"],
        found["triangles"],
        found["ghosts"],
        float(found["spacing"]),
    )


def _note_changes(given: Ints, used: Ints) -> None:
    kept = len(np.intersect1d(pair_keys(*given.T), pair_keys(*used.T)))
    if kept < max(len(given), len(used)):
        note(
            f"The file's {len(given):,} pairs of neighbours do not triangulate a surface as they"
            f" are: {len(given) - kept:,} were left out, and {len(used) - kept:,} were added from"
            " the positions."
        )


def triangulate_sheet(points: Floats, gap: float) -> tuple[Ints, Floats]:
    """Triangulate points in the plane y = 0, with ghosts round them and in spaces wider than `gap`.

    Return the triangles, anticlockwise from negative y, and the points followed by the ghosts.
    """

    def compute() -> dict[str, Array]:
        from gpuvis.embryo.analysis.surface.reconstruct import sheet

        return sheet(points, np.eye(3)[[0, 2]], gap)

    large = len(points) >= _WORTH_CACHING
    found = cached("sheet", [_VERSION, points, gap], compute) if large else compute()
    return found["triangles"], np.vstack([points, found["ghosts"]])
