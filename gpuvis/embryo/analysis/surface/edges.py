"""Half-edges of a triangle mesh: number 3t + i leaves corner i of triangle t."""

import numpy as np

from gpuvis.arrays import Ints


def ends(triangles: Ints) -> tuple[Ints, Ints]:
    return triangles.ravel(), triangles[:, [1, 2, 0]].ravel()


def pair_keys(first: Ints, second: Ints) -> Ints:
    return first.astype(np.int64) << 32 | second.astype(np.int64)


def edge_keys(first: Ints, second: Ints) -> Ints:
    """Return keys that are the same for both directions of an edge."""
    return pair_keys(np.minimum(first, second), np.maximum(first, second))


def twins(triangles: Ints) -> Ints:
    """Return each half-edge's opposite, or -1 on a boundary. No half-edge may occur twice."""
    keys = edge_keys(*ends(triangles))
    order = np.argsort(keys)
    keys = keys[order]
    same = np.flatnonzero(keys[1:] == keys[:-1])
    twin = np.full(len(keys), -1, np.int32)
    twin[order[same]] = order[same + 1]
    twin[order[same + 1]] = order[same]
    return twin


def next_around(twin: Ints) -> Ints:
    """Return the next half-edge anticlockwise that leaves the same cell, or -1 at a boundary."""
    return twin.reshape(-1, 3)[:, [2, 0, 1]].ravel()


def unique_pairs(first: Ints, second: Ints) -> Ints:
    """Return each pair of different cells once, as (pairs, 2), the lower first."""
    keys = np.sort(edge_keys(first, second)[first != second])
    keys = keys[np.diff(keys, prepend=-1) != 0]
    return np.stack([keys >> 32, keys & 0xFFFFFFFF], axis=1)
