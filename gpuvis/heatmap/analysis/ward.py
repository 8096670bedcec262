"""Ward's clustering by a chain of nearest neighbours, in memory proportional to the points.

SciPy has this too, but it keeps every distance, its points cannot carry the weights that a tree
over groups of genes needs, and it can be neither watched nor cancelled. Here the centres are stored
by axis, so that one search runs in vector instructions.
"""

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.feedback import progress
from gpuvis.kernels.jit import jit

_MERGES_AT_ONCE = 256
_TILE = 512


def ward(points: Floats, weights: Floats) -> Floats:
    """Return SciPy's linkage matrix for (n, d) points that stand for `weights` items each."""
    count = len(points)
    centres = np.array((points - points.mean(0)).T, np.float32, order="C")
    inverse = (1 / weights).astype(np.float32)
    nodes = np.arange(count)
    chain = np.zeros(count + 1, np.int64)
    merges = np.zeros((count - 1, 4))
    length = 0
    for done in range(0, count - 1, _MERGES_AT_ONCE):
        progress("Clustering", 1 - (1 - done / count) ** 2)
        length = _merge(
            centres,
            inverse,
            nodes,
            chain,
            length,
            merges,
            done,
            min(count - 1, done + _MERGES_AT_ONCE),
        )

    return from_lowest(merges)


def from_lowest(merges: Floats) -> Floats:
    """Sort merges by height, and number their clusters anew as SciPy does."""
    count = len(merges) + 1
    rising = np.argsort(merges[:, 2], kind="stable")
    renamed = np.concatenate([np.arange(count), count + np.argsort(rising)])
    merges = merges[rising]
    merges[:, :2] = np.sort(renamed[merges[:, :2].astype(np.int64)], axis=1)
    return merges


@jit()
def _merge(
    centres: Floats,
    inverse: Floats,
    nodes: Ints,
    chain: Ints,
    length: int,
    merges: Floats,
    done: int,
    until: int,
) -> int:
    """Make the merges from `done` to `until`.

    The clusters that are left always fill the first slots.
    """
    count = len(nodes)
    costs = np.empty(count, np.float32)
    while done < until:
        left = count - done
        if length == 0:
            chain[0] = 0
            length = 1
        tip = chain[length - 1]
        nearest = _nearest(centres, inverse, tip, left, costs)
        if length == 1 or costs[nearest] < costs[chain[length - 2]]:
            # Rounding can lead back into the chain, which exact arithmetic never does.
            repeated = False
            for link in range(length - 1):
                repeated |= chain[link] == nearest
            if not repeated:
                chain[length] = nearest
                length = length + 1
                continue
        other = chain[length - 2]
        length = length - 2
        kept, freed = min(tip, other), max(tip, other)
        merges[done, 0], merges[done, 1] = nodes[kept], nodes[freed]
        merges[done, 2] = np.sqrt(2.0 * costs[other])
        for node in (nodes[kept], nodes[freed]):
            merges[done, 3] += merges[node - count, 3] if node >= count else 1
            merges[done, 2] = max(merges[done, 2], merges[node - count, 2] if node >= count else 0)
        share = inverse[kept] / (inverse[kept] + inverse[freed])
        for axis in range(len(centres)):
            centres[axis, kept] += share * (centres[axis, freed] - centres[axis, kept])
            centres[axis, freed] = centres[axis, left - 1]
        inverse[kept] = inverse[freed] * share
        nodes[kept] = count + done
        inverse[freed] = inverse[left - 1]
        nodes[freed] = nodes[left - 1]
        for link in range(length):
            chain[link] = freed if chain[link] == left - 1 else chain[link]
        done += 1
    return length


@jit(fastmath={"contract"})
def _nearest(centres: Floats, inverse: Floats, tip: int, left: int, costs: Floats) -> int:
    """Return the cheapest cluster to join `tip` to, with each rise in squares in `costs`."""
    last = len(centres) - 1
    for start in range(0, left, _TILE):
        stop = min(left, start + _TILE)
        tile = costs[start:stop]
        others = inverse[start:stop]
        own = inverse[tip]
        for i in range(len(tile)):
            tile[i] = 0
        for axis in range(0, last - 1, 3):
            x = centres[axis][start:stop]
            y = centres[axis + 1][start:stop]
            z = centres[axis + 2][start:stop]
            a = centres[axis, tip]
            b = centres[axis + 1, tip]
            c = centres[axis + 2, tip]
            for i in range(len(tile)):
                tile[i] += (
                    (x[i] - a) * (x[i] - a) + (y[i] - b) * (y[i] - b) + (z[i] - c) * (z[i] - c)
                )
        for axis in range(len(centres) // 3 * 3, last + 1):
            x = centres[axis][start:stop]
            a = centres[axis, tip]
            for i in range(len(tile)):
                tile[i] += (x[i] - a) * (x[i] - a)
        for i in range(len(tile)):
            tile[i] /= own + others[i]

    # Floats that are not negative sort like their bits, whose minimum is vectorised.
    bits = costs.view(np.int32)
    bits[tip] = least = np.int32(2**31 - 1)
    nearest_tile = 0
    for start in range(0, left, _TILE):
        part = bits[start : min(left, start + _TILE)]
        lowest = least
        for i in range(len(part)):
            lowest = min(lowest, part[i])
        if lowest < least:
            least = lowest
            nearest_tile = start

    while bits[nearest_tile] != least:
        nearest_tile += 1
    return nearest_tile
