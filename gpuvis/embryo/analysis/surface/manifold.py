"""From triangles that mostly agree, to a manifold: two at most per edge, one fan per cell."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.embryo.analysis.surface.edges import edge_keys, ends, next_around, pair_keys, twins
from gpuvis.feedback import progress

_SMALLEST_PIECE = 24  # triangles


def by_votes(triangles: Ints) -> tuple[Ints, Floats]:
    """Merge repeated triangles, and count how many corners proposed each."""
    turned = np.take_along_axis(
        triangles, (triangles.argmin(axis=1)[:, None] + np.arange(3)) % 3, axis=1
    )
    turned = turned[np.lexsort((turned[:, 2], pair_keys(turned[:, 0], turned[:, 1])))]
    first = np.flatnonzero(np.diff(turned, axis=0, prepend=-1).any(axis=1))
    return turned[first], np.diff(first, append=len(turned)).astype(float)


def triangles_among(pairs: Ints, points: Floats, normals: Floats) -> tuple[Ints, Floats]:
    """Return the triangles of a neighbour graph, facing outward, and how squarely each does."""
    count = len(points)
    higher = sparse.csr_matrix((np.ones(len(pairs), np.int8), tuple(pairs.T)), (count, count))
    pair, third = higher[pairs[:, 0]].multiply(higher[pairs[:, 1]]).nonzero()
    triangles = np.column_stack([pairs[pair], third])

    # Three neighbours that enclose other cells are no face: each of their edges has two faces
    # besides.
    _, edge, uses = np.unique(edge_keys(*ends(triangles)), False, True, True)
    triangles = triangles[(uses[edge].reshape(-1, 3) < 3).any(axis=1)]
    a, b, c = points[triangles.T]
    faces = np.cross(b - a, c - a)
    areas = np.linalg.norm(faces, axis=1) + 1e-300
    facing = np.einsum("ij,ij->i", faces, normals[triangles].sum(axis=1)) / areas
    return np.where(facing[:, None] < 0, triangles[:, ::-1], triangles), np.abs(facing)


def without_conflicts(triangles: Ints, merit: Floats) -> Ints:
    """Where triangles share a half-edge, keep the one of most merit."""
    keys = pair_keys(*ends(triangles))
    _, edge, uses = np.unique(keys, False, True, True)
    kept = (uses[edge].reshape(-1, 3) == 1).all(axis=1)
    disputed = np.flatnonzero(~kept)
    disputed = disputed[np.argsort(-merit[disputed], kind="stable")]
    taken: set[int] = set()
    for index, edges in zip(disputed.tolist(), keys.reshape(-1, 3)[disputed].tolist(), strict=True):
        if taken.isdisjoint(edges):
            taken.update(edges)
            kept[index] = True
    return triangles[kept]


def _pieces(count: int, first: Ints, second: Ints) -> Ints:
    graph = sparse.coo_matrix((np.ones(len(first), np.int8), (first, second)), (count, count))
    return csgraph.connected_components(graph, directed=False)[1]


def _in_lesser_fans(triangles: Ints, judged: Bools) -> Bools:
    """Mark the triangles that meet a `judged` cell outside its largest fan."""
    cell = triangles.ravel()
    around = next_around(twins(triangles))
    linked = np.flatnonzero(around >= 0)
    fan = _pieces(len(cell), linked, around[linked])
    rank = pair_keys(np.bincount(fan)[fan], fan)
    best = np.zeros(len(judged), np.int64)
    np.maximum.at(best, cell, rank)
    return np.asarray(((rank < best[cell]) & judged[cell]).reshape(-1, 3).any(axis=1))


def single_fans(triangles: Ints, count: int) -> Ints:
    """Drop triangles until no two fans meet at a cell, and then the crumbs.

    Every hole is then a simple loop.
    """
    judged = np.ones(count, bool)
    while len(nearby := np.flatnonzero(judged[triangles].any(axis=1))):
        progress("Mending the surface")
        dropped = nearby[_in_lesser_fans(triangles[nearby], judged)]
        judged = np.zeros(count, bool)
        judged[triangles[dropped]] = True
        triangles = np.delete(triangles, dropped, axis=0)
    piece = _pieces(count, *ends(triangles))[triangles[:, 0]]
    return triangles[np.bincount(piece, minlength=1)[piece] >= _SMALLEST_PIECE]


def wound_too_far(points: Floats, normals: Floats, triangles: Ints) -> list[int]:
    """Return the cells whose triangles go more than once round them, if the mesh has a handle.

    Cells on one circle propose triangles that cross without sharing an edge, and that makes a false
    handle.
    """
    if len(triangles) + np.count_nonzero(twins(triangles) < 0) < 2 * len(points):
        return []
    turn = np.zeros(len(points))
    for at, first, second in (np.roll(triangles, shift, axis=1).T for shift in range(3)):
        normal = normals[at]
        u, v = (np.cross(normal, points[other] - points[at]) for other in (first, second))
        angles = np.arctan2(np.linalg.norm(np.cross(u, v), axis=1), (u * v).sum(axis=1))
        turn += np.bincount(at, angles, len(points))
    return np.flatnonzero(turn > 2 * np.pi + 0.1).tolist()
