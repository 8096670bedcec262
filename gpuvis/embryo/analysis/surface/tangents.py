"""Tangent planes, and the Delaunay triangles that each cell sees in its own."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.feedback import progress

_BLOCK = 8192  # cells at a time, so that the temporaries stay in cache
_NEAREST = 28
_PLANE = 14  # of those, how many fit the tangent plane


def _blocks(count: int, label: str) -> "list[slice]":
    progress(label)
    return [slice(start, start + _BLOCK) for start in range(0, count, _BLOCK)]


def nearest(points: Floats) -> Ints:
    """Return each cell and then its nearest others, as (cells, k)."""
    tree = cKDTree(points)
    k = min(_NEAREST, len(points))
    blocks = _blocks(len(points), "Finding neighbours")
    return np.concatenate(
        [tree.query(points[block], k, workers=-1)[1].astype(np.int32) for block in blocks]
    )


def spreads(patches: Floats) -> tuple[Floats, Floats]:
    """Return the variances of (m, k, 3) patches, least first, and their principal axes."""
    centred = patches - patches.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(centred.transpose(0, 2, 1) @ centred)
    return variances, axes


def outward_normals(points: Floats, near: Ints) -> Floats:
    """Fit a plane at each cell, and make the normals agree.

    They do so along the tree that turns them least (Hoppe et al.).
    """
    count = len(points)
    blocks = _blocks(count, "Fitting tangent planes")
    normals = np.concatenate(
        [spreads(points[near[block, :_PLANE]])[1][:, :, 0] for block in blocks]
    )
    links = near[:, 1:9]
    cost = np.stack(
        [1.001 - np.abs(np.einsum("ij,ij->i", normals, normals[other])) for other in links.T],
        axis=1,
    )
    graph = sparse.csr_matrix(
        (cost.ravel(), links.ravel(), np.arange(count + 1) * links.shape[1]), (count, count)
    )
    forest = csgraph.minimum_spanning_tree(graph)
    _, piece = csgraph.connected_components(forest, directed=False)
    roots = np.unique(piece, return_index=True)[1]
    parent = csgraph.dijkstra(forest, False, roots, True, min_only=True)[1]
    parent[roots] = roots
    sign = np.where(np.einsum("ij,ij->i", normals, normals[parent]) < 0, -1.0, 1.0)

    # Pointer jumping: the product of the signs up to the root.
    while not np.array_equal(parent, parent[parent]):
        sign = sign * sign[parent]
        parent = parent[parent]

    normals *= sign[:, None]
    sums = np.stack([np.bincount(piece, axis) for axis in points.T], axis=1)
    centres = sums / np.bincount(piece)[:, None]
    outward = np.bincount(piece, np.einsum("ij,ij->i", normals, points - centres[piece])) >= 0
    normals *= np.where(outward, 1, -1)[piece, None]
    for block in blocks:  # averaging steadies the planes where nuclei lie at uneven depths
        mean = normals[near[block, :7]].sum(axis=1) + 1e-3 * normals[block]
        normals[block] = mean / np.linalg.norm(mean, axis=1, keepdims=True)
    return normals


def _walk(u: Floats, v: Floats, allowed: Bools, reach: Floats) -> tuple[Ints, Bools]:
    """Go anticlockwise round the origin through the Delaunay neighbours, in all rows at once.

    Return (row, first, second) for each triangle whose circle is within reach, and which rows came
    full circle.
    """
    square = u * u + v * v
    start = np.where(allowed, square, np.inf).argmin(axis=1)
    rows = np.arange(len(u))
    at = start
    closed = np.zeros(len(u), bool)
    found = []
    for _ in range(u.shape[1]):
        au = u[rows, at, None]
        av = v[rows, at, None]
        bu = u[rows]
        bv = v[rows]
        cross = au * bv - av * bu
        left = (cross > 1e-9 * reach[rows, None]) & allowed[rows]
        # How far the circle's centre lies to the left of the edge; the empty circle is the one
        # where that is least.
        shift = np.divide(
            square[rows] - au * bu - av * bv,
            2 * cross,
            out=np.full(cross.shape, np.inf),
            where=left,
        )
        following, least = shift.argmin(axis=1), shift.min(axis=1)
        going = np.isfinite(least)
        small = square[rows, at] * (0.25 + np.where(going, least, 0) ** 2) < reach[rows]
        found.append(np.stack([rows, at, following], axis=1)[going & small])
        closed[rows] = going & (following == start[rows])
        going &= ~closed[rows]
        rows, at = rows[going], following[going]
        if not len(rows):
            break
    return np.concatenate(found), closed


def umbrellas(points: Floats, near: Ints, normals: Floats) -> Ints:
    """Return the triangles round each cell, anticlockwise from outside.

    Most appear three times, once per corner.
    """
    found = []
    for block in _blocks(len(points), "Triangulating"):
        progress("Triangulating", block.start / len(points))
        normal = normals[block]
        others = near[block, 1:]
        across = np.cross(normal, np.eye(3)[np.abs(normal).argmin(axis=1)])
        across /= np.linalg.norm(across, axis=1, keepdims=True)
        offsets = points[others] - points[block, None]
        u, v = (
            np.einsum("ijk,ik->ij", offsets, axis) for axis in (across, np.cross(normal, across))
        )
        allowed = np.einsum("ijk,ik->ij", normals[others], normal) > 0  # not across a fold
        reach = 0.5 * (offsets[:, -1] ** 2).sum(axis=1)
        fans, closed = _walk(u, v, allowed, reach)
        rim = np.flatnonzero(~closed)
        back, _ = _walk(u[rim], -v[rim], allowed[rim], reach[rim])
        row, first, second = np.concatenate(
            [fans, np.stack([rim[back[:, 0]], back[:, 2], back[:, 1]], axis=1)]
        ).T
        corners = [row + block.start, others[row, first], others[row, second]]
        found.append(np.stack(corners, axis=1).astype(np.int32))
    return np.concatenate(found)
