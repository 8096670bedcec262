"""Triangulating a shell or a sheet."""

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, cKDTree

from gpuvis.arrays import Array, Floats, Ints
from gpuvis.embryo.analysis.surface import kinds, manifold, tangents
from gpuvis.embryo.analysis.surface.edges import twins
from gpuvis.embryo.analysis.surface.mending import mend
from gpuvis.feedback import note

_FEWEST_FOR_TANGENTS = 40
_FEWEST_ON_A_HULL = 12  # fewer may all lie on their hull by chance
_MOST_ON_A_HULL = 2000  # more are dense enough for tangent planes
_LONGEST_ON_A_HULL = 3.2  # an edge, over the median
_MOST_STRAYS = 0.25


def _apart(points: Floats) -> Floats:
    """Move cells that share a position a little towards their neighbours, along the surface."""
    if len(np.unique(points @ (1, np.pi, np.e))) == len(points):  # far quicker than by rows
        return points

    distinct, first, place = np.unique(points, axis=0, return_index=True, return_inverse=True)
    repeats = np.setdiff1d(np.arange(len(points)), first)
    if not len(repeats):
        return points

    note(
        f"{len(repeats):,} cells lie at the same position as another; they are drawn slightly"
        " apart."
    )
    if len(distinct) < 2:
        return points

    _, near = cKDTree(distinct).query(distinct[place.ravel()[repeats]], min(5, len(distinct)))
    near = near[:, 1:]
    shares = np.random.default_rng(0).uniform(-0.2, 0.2, near.shape)
    moved = points.copy()
    moved[repeats] += np.einsum("ij,ijk->ik", shares, distinct[near] - points[repeats, None])
    return moved


def _spacing(points: Floats, tree: cKDTree) -> Floats:
    """Return the distance between cells near each of these points, if they pack a surface."""
    k = min(7, tree.n)
    return tree.query(points, [k])[0][:, 0] * 0.85


def sheet(points: Floats, plane: Floats, spacing: float) -> dict[str, Array]:
    """Triangulate with ghost cells round the edges and in wide gaps, which close every polygon."""
    centre = points.mean(axis=0)
    flat = (points - centre) @ plane.T / spacing
    turns = np.arange(8) * np.pi / 4
    tree = cKDTree(flat)
    ghosts = []
    for step in 1.2 * np.stack([np.cos(turns), np.sin(turns)], axis=1):
        free = flat[tree.query(flat + step, distance_upper_bound=1.15)[0] > 1.15]
        # Scattered cells leave small gaps by chance; a rim or a true gap is still empty further
        # out.
        ghosts.append(free[tree.query(free + 2 * step, distance_upper_bound=1.8)[0] > 1.8] + step)

    far = 2 * np.abs(flat).max() + 5
    ghosts.append(far * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]))
    every = np.concatenate([flat, *ghosts])

    # A square grid has no one triangulation.
    every += np.random.default_rng(0).normal(0, 1e-6, every.shape)
    return {
        "triangles": Delaunay(every).simplices,
        "ghosts": every[len(points) :] * spacing @ plane + centre,
    }


def _shell(points: Floats, tree: cKDTree, pairs: Ints | None) -> Ints | None:
    order = tree.indices  # neighbours in space become neighbours in memory
    points = points[order]
    near = tangents.nearest(points)
    normals = tangents.outward_normals(points, near)
    spacing = 0.85 * np.linalg.norm(points[near[:, 6]] - points, axis=1)
    if pairs is None:
        # A little noise settles ties, as on a square grid, the same way for all four cells.
        points = points + np.random.default_rng(0).normal(0, 2e-3, points.shape) * spacing[:, None]
        candidates = manifold.by_votes(tangents.umbrellas(points, near, normals))
    else:
        candidates = manifold.triangles_among(
            np.sort(np.argsort(order)[pairs], axis=1), points, normals
        )

    stuck: list[int] = []
    triangles = manifold.without_conflicts(*candidates)
    for _ in range(4):
        triangles = manifold.single_fans(
            triangles[~np.isin(triangles, stuck).any(axis=1)], len(points)
        )
        if np.count_nonzero(np.bincount(triangles.ravel())) < (1 - _MOST_STRAYS) * len(points):
            return None
        triangles, stuck = mend(points, normals, triangles, spacing)
        if not (stuck := stuck or manifold.wound_too_far(points, normals, triangles)):
            break
    return order[triangles].astype(np.int32)


def _small_shell(points: Floats, pairs: Ints) -> Ints | None:
    """Close neighbours round their centre, where they are too few to fit tangent planes."""
    triangles = manifold.without_conflicts(
        *manifold.triangles_among(pairs, points, points - points.mean(axis=0))
    )
    closed = len(triangles) == 2 * len(points) - 4 and (twins(triangles) >= 0).all()
    return triangles if closed else None


def _hull(points: Floats) -> Ints | None:
    """Return the convex hull, if every cell is a corner of it and it puts no lid on an opening."""
    hull = ConvexHull(points - points.mean(axis=0), qhull_options="QJ")
    a, b, c = points[hull.simplices.T]
    edges = np.linalg.norm([b - a, c - b, a - c], axis=2)
    if len(hull.vertices) < len(points) or edges.max() > _LONGEST_ON_A_HULL * np.median(edges):
        return None
    inward = np.einsum("ij,ij->i", np.cross(b - a, c - a), hull.equations[:, :3]) < 0
    return np.where(inward[:, None], hull.simplices[:, ::-1], hull.simplices)


def reconstruct(positions: Floats, pairs: Ints | None, solid: bool = False) -> dict[str, Array]:
    """Return the fields of a `Surface`."""
    points = _apart(positions)
    tree = cKDTree(points)
    probes = points[np.random.default_rng(0).permutation(len(points))[:3000]]
    spacing = float(np.median(_spacing(probes, tree))) or 1.0
    found: dict[str, Array] = {
        "kind": np.array("solid"),
        "nudges": (points - positions).astype(np.float32),
        "triangles": np.empty((0, 3), np.int32),
        "ghosts": np.empty((0, 3)),
        "spacing": np.array(spacing),
    }
    if solid:
        return found

    (variances,), (axes,) = tangents.spreads(points[None])
    if len(points) > 3 and kinds.is_flat(variances / len(points), spacing):
        level = points - np.outer((points - points.mean(axis=0)) @ axes[:, 0], axes[:, 0])
        nudges = (level - positions).astype(np.float32)
        return {
            **found,
            "kind": np.array("flat"),
            "nudges": nudges,
            **sheet(level, axes.T[:0:-1], spacing),
        }
    if len(points) < 4 or variances[0] <= 1e-12 * variances[2]:
        return found

    triangles = None
    many = len(points) >= _FEWEST_FOR_TANGENTS
    if pairs is not None:
        triangles = _shell(points, tree, pairs) if many else _small_shell(points, pairs)
    if triangles is None and many and kinds.is_one_layer(points, tree, probes):
        triangles = _shell(points, tree, None)
    if triangles is None and _FEWEST_ON_A_HULL <= len(points) <= _MOST_ON_A_HULL:
        triangles = _hull(points)
    if triangles is not None and pairs is None and kinds.is_loose(points, triangles):
        triangles = None

    return (
        found if triangles is None else {**found, "kind": np.array("shell"), "triangles": triangles}
    )
