"""Cells as a smooth field on a grid: genes as volumes, and the surfaces of tissues.

Everything here is in the input's own coordinates.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.embryo.analysis.channels import lots
from gpuvis.embryo.analysis.sections import planes
from gpuvis.embryo.data import Mesh
from gpuvis.kernels.grid import Shape, deposit

FEWEST_CELLS = 8  # that have a surface

_PROBES = 20_000
_MOST_IN_AN_OUTLINE = 80_000  # cells; more would not change so smooth a surface
_NEAR = 16  # cells whose distance gives the density
_BLUR = 1.1  # the smoothing's standard deviation, in distances between cells
_REACH = 2.5  # of the grid beyond the cells, in standard deviations


class Grid(NamedTuple):
    origin: Floats
    step: float
    shape: Shape
    blur: Floats  # along each axis, in steps

    def places(self, points: Floats) -> Floats:
        return frozen(((points - self.origin) / self.step).astype(np.float32))

    def smooth(self, places: Floats, values: Floats) -> Floats:
        """Return the sums of (channels, cells) values near each grid point."""
        from scipy.ndimage import gaussian_filter

        return gaussian_filter(
            deposit(places, values, self.shape), (0, *self.blur), mode="constant"
        )


class Density(NamedTuple):
    grid: Grid
    places: Floats
    field: Floats
    usual: float  # the field at a typical cell


class Tissue(NamedTuple):
    """The surface round the cells of a label or a brush."""

    mesh: Mesh
    kind: str  # label or brush
    cells: int
    volume: float


def _spacing(points: Floats) -> float:
    """Return the edge of the cube that a typical cell has to itself."""
    from scipy.spatial import cKDTree

    some = points
    if len(points) > _PROBES:
        some = points[np.random.default_rng(0).choice(len(points), _PROBES, replace=False)]
    near = min(_NEAR, len(some) - 1)
    distances, _ = cKDTree(some).query(some[:: len(some) // 1000 + 1], [near + 1])
    ball = 4 / 3 * np.pi * float(np.median(distances)) ** 3
    return float((ball / max(1, near) * len(some) / len(points)) ** (1 / 3))


def density(points: Floats, voxels: int, blur: float = _BLUR) -> Density:
    """Spread cells over a grid with about so many voxels along its longest side, at most."""
    low = np.array([part.min() for part in points.T])
    sides = np.array([part.max() for part in points.T]) - low
    spacing = _spacing(points)
    step = max(0.6 * spacing, sides.max() / voxels) or 1.0

    deviations = np.full(3, max(blur * spacing, 0.8 * blur * step))
    for axis, part in enumerate(points.T):
        if (heights := planes(part)) is not None:  # bridge the gaps between sections
            deviations[axis] = max(deviations[axis], 0.6 * np.median(np.diff(heights)))

    margin = _REACH * deviations + step
    nx, ny, nz = (np.ceil((sides + 2 * margin) / step).astype(int) + 1).tolist()
    grid = Grid(low - margin, step, (nx, ny, nz), deviations / step)
    places = grid.places(points)
    (field,) = grid.smooth(places, np.ones((1, len(points)), np.float32))
    nearest = places[:: len(places) // _PROBES + 1].round().astype(np.intp)
    return Density(grid, places, field, float(np.median(field[tuple(nearest.T)])))


def mean_fields(cells: Density, columns: Sequence[Floats]) -> Floats:
    """Return each column's mean over the cells near each grid point, as (columns, *shape).

    Away from the cells it fades to the column's lowest value, as it does where values are missing.
    """
    values = np.array(columns, np.float32).reshape(len(columns), len(cells.places))
    lowest = np.nan_to_num(np.fmin.reduce(values, axis=1))
    values -= lowest[:, None]
    means = cells.grid.smooth(cells.places, values) / np.maximum(cells.field, 0.6 * cells.usual)
    return means + lowest[:, None, None, None]


def iso_surface(grid: Grid, field: Floats, level: float) -> tuple[Floats, Ints]:
    """Return the points and outward triangles of the closed surface where a field crosses a level.

    This is a surface net: each cube of the grid that the surface passes through gets one point, at
    the mean of the crossings on its edges, and each crossed edge joins its four cubes.
    """
    field = np.pad(field - level, 1, constant_values=-abs(level) - 1e-30)
    inside = field > 0
    strides = np.array(inside.strides)
    crossings = []
    quads = []
    for axis in range(3):
        starts = np.argwhere(np.diff(inside, axis=axis))
        first = starts @ strides
        near, far = field.flat[first], field.flat[first + strides[axis]]
        crossings.append(starts + np.outer(near / (near - far), np.eye(3)[axis]))

        one, other = strides[(axis + 1) % 3], strides[(axis + 2) % 3]
        cubes = first[:, None] - np.array([one + other, other, 0, one])
        quads.append(np.where(near[:, None] > 0, cubes, cubes[:, ::-1]))

    _, corners, counts = np.unique(np.concatenate(quads), return_inverse=True, return_counts=True)
    shared = np.repeat(np.concatenate(crossings), 4, axis=0)
    sums = np.stack([np.bincount(corners.ravel(), part, len(counts)) for part in shared.T], axis=1)
    points = grid.origin + grid.step * (sums / counts[:, None] - 1)
    return points, corners.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def enclosed_volume(mesh: Mesh) -> float:
    if not len(mesh.triangles):
        return 0.0
    a, b, c = (mesh.points - mesh.points[0])[mesh.triangles.T]
    return float(np.einsum("ij,ij->", a, np.cross(b, c)) / 6)


def tissue(points: Floats, name: str, colour: str, kind: str) -> Tissue:
    """Enclose the places where these cells are at least half as dense as they typically are."""
    mesh = Mesh(name, np.empty((0, 3)), np.empty((0, 3), int), colour)
    if len(points) >= FEWEST_CELLS:
        cells = density(points, 90)
        mesh = Mesh(name, *iso_surface(cells.grid, cells.field, cells.usual / 2), colour)
    return Tissue(mesh, kind, len(points), enclosed_volume(mesh))


def outline(points: Floats) -> Mesh:
    """Return a smooth skin round all cells, without the walls of inner cavities."""
    from scipy.ndimage import binary_fill_holes

    if len(points) > _MOST_IN_AN_OUTLINE:
        points = points[lots(len(points)) < _MOST_IN_AN_OUTLINE / len(points)]
    cells = density(points, 56, blur=2.2)
    level = 0.27 * cells.usual
    solid = cells.field > level
    field = np.where(binary_fill_holes(solid) & ~solid, cells.usual, cells.field)
    return Mesh("outline", *iso_surface(cells.grid, field, level))
