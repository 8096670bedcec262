"""Telling a shell from a sheet or a solid, and triangulating it."""

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from gpuvis.arrays import Array, Floats, Ints
from gpuvis.embryo.surface import manifold, tangents
from gpuvis.embryo.surface.mending import mend
from gpuvis.feedback import note

_FEWEST_IN_A_SHELL = 40
_THICKEST_SHELL = 0.2  # a patch's variance across the shell over that along it; about 0.5 in a solid
_MOST_STRAYS = 0.25


def _apart(points: Floats) -> Floats:
    """Move cells that share a position a little towards their neighbours, which keeps them on the surface."""
    distinct, first, place = np.unique(points, axis=0, return_index=True, return_inverse=True)
    repeats = np.setdiff1d(np.arange(len(points)), first)
    if not len(repeats):
        return points
    note(f"{len(repeats):,} cells lie at the same position as another; they are drawn slightly apart.")
    if len(distinct) < 2:
        return points
    near = cKDTree(distinct).query(distinct[place.ravel()[repeats]], min(5, len(distinct)))[1][:, 1:]
    shares = np.random.default_rng(0).uniform(-0.2, 0.2, near.shape)
    moved = points.copy()
    moved[repeats] += np.einsum("ij,ijk->ik", shares, distinct[near] - points[repeats, None])
    return moved


def _spacing(points: Floats, tree: cKDTree) -> Floats:
    """Return the distance between cells near each of these points, if they pack a surface."""
    k = min(7, tree.n)
    return tree.query(points, [k])[0][:, 0] * 0.85


def sheet(points: Floats, plane: Floats, spacing: float) -> dict[str, Array]:
    """Triangulate with ghost cells round the edges and in wide gaps, so that every real cell's polygon is closed."""
    centre = points.mean(axis=0)
    flat = (points - centre) @ plane.T / spacing
    turns = np.arange(8) * np.pi / 4
    tree, ghosts = cKDTree(flat), []
    for step in 1.2 * np.stack([np.cos(turns), np.sin(turns)], axis=1):
        ghosts.append(flat[tree.query(flat + step, distance_upper_bound=1.15)[0] > 1.15] + step)
    far = 2 * np.abs(flat).max() + 5
    ghosts.append(far * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]))
    every = np.concatenate([flat, *ghosts])
    every += np.random.default_rng(0).normal(0, 1e-6, every.shape)  # a square grid has no one triangulation
    return {"triangles": Delaunay(every).simplices, "ghosts": every[len(points) :] * spacing @ plane + centre}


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
        candidates = manifold.triangles_among(np.sort(np.argsort(order)[pairs], axis=1), points, normals)
    stuck: list[int] = []
    triangles = manifold.without_conflicts(*candidates)
    for _ in range(4):
        triangles = manifold.single_fans(triangles[~np.isin(triangles, stuck).any(axis=1)], len(points))
        if np.count_nonzero(np.bincount(triangles.ravel())) < (1 - _MOST_STRAYS) * len(points):
            return None
        triangles, stuck = mend(points, normals, triangles, spacing)
        if not stuck:
            break
    return order[triangles].astype(np.int32)


def reconstruct(positions: Floats, pairs: Ints | None) -> dict[str, Array]:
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
    (variances,), (axes,) = tangents.spreads(points[None])
    if len(points) > 4 and variances[0] < 1e-5 * variances[1] > 1e-14 * variances[2]:
        return {**found, "kind": np.array("flat"), **sheet(points, axes.T[:0:-1], spacing)}
    if len(points) < _FEWEST_IN_A_SHELL or variances[1] <= 1e-12 * variances[2]:
        return found
    local, _ = tangents.spreads(points[tree.query(probes, 14)[1]])
    triangles = None
    if pairs is not None and (triangles := _shell(points, tree, pairs)) is None:
        note("The file's neighbours do not form a surface, so it was judged from the positions.")
    if triangles is None and np.median(local[:, 0] / (local[:, 1] + 1e-300)) < _THICKEST_SHELL:
        triangles = _shell(points, tree, None)
    return found if triangles is None else {**found, "kind": np.array("shell"), "triangles": triangles}
