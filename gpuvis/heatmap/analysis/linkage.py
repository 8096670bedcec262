"""Average and complete linkage by a chain of nearest neighbours, over all pairwise distances.

It gives SciPy's tree in less time, because each search visits only the clusters that are left.
"""

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.heatmap.analysis.ward import from_lowest
from gpuvis.kernels.jit import jit


def link(distances: Floats, count: int, average: bool) -> Floats:
    """Return SciPy's linkage matrix for condensed distances, which are overwritten."""
    rows = np.arange(count)
    starts = rows * (2 * count - rows - 3) // 2 - 1  # the pair i < j lies at starts[i] + j
    merges = np.zeros((count - 1, 4))
    _merge_all(distances, starts, average, merges)
    return from_lowest(merges)


@jit()
def _place(starts: Ints, first: int, second: int) -> int:
    return int(starts[min(first, second)] + max(first, second))


@jit()
def _nearest(distances: Floats, starts: Ints, left: Ints, tip: int, before: int) -> int:
    """Of equally near clusters, the one `before` in the chain wins, so that the chain ends."""
    nearest = before
    least = np.inf if before < 0 else distances[_place(starts, tip, before)]
    for other in left:
        if other != tip:
            distance = distances[_place(starts, tip, other)]
            if distance < least or nearest < 0:
                least = distance
                nearest = other
    return nearest


@jit()
def _merge_all(distances: Floats, starts: Ints, average: bool, merges: Floats) -> None:
    count = len(starts)
    left = np.arange(count)
    nodes = np.arange(count)
    sizes = np.ones(count)
    heights = np.zeros(count)
    chain = np.zeros(count, np.int64)
    length = 0
    for done in range(count - 1):
        if length == 0:
            chain[0] = left[0]
            length = 1
        while True:
            before = chain[length - 2] if length > 1 else -1
            nearest = _nearest(distances, starts, left, chain[length - 1], before)
            if nearest == before:
                break
            chain[length] = nearest
            length += 1

        length -= 2
        kept = min(chain[length], chain[length + 1])
        freed = max(chain[length], chain[length + 1])
        size = sizes[kept] + sizes[freed]
        share = sizes[freed] / size
        # Rounding must not put a merge below its own branches.
        height = max(distances[_place(starts, kept, freed)], heights[kept], heights[freed])
        merges[done, 0] = nodes[kept]
        merges[done, 1] = nodes[freed]
        merges[done, 2] = height
        merges[done, 3] = size

        left = left[left != freed]
        for other in left:
            if other != kept:
                place = _place(starts, kept, other)
                own = distances[place]
                theirs = distances[_place(starts, freed, other)]
                distances[place] = own + share * (theirs - own) if average else max(own, theirs)
        nodes[kept] = count + done
        sizes[kept] = size
        heights[kept] = height
