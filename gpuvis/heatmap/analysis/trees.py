"""Hierarchical clustering, and its tree laid out along the rows or columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.feedback import note, progress
from gpuvis.heatmap.analysis.profiles import Profiles, along_main_axis
from gpuvis.kernels.kmeans import lloyd

_WARD_WORK = 2e10  # leaves squared times samples: a few seconds
_MOST_PAIRED = 8000  # other linkages keep every distance
_MOST_FOR_SCIPY = 2000  # takes less time than loading our own
_BUNCHES = 400


@dataclass(frozen=True)
class Tree:
    """Merges from the lowest to the highest.

    Each has two branches; positions are in rows, from 0 at the first.
    """

    order: Ints  # the items from the first leaf to the last
    heights: Floats  # (merges,)
    # (merges, 3): where the first branch's items begin, where the second's begin, and where those
    # end.
    spans: Ints
    stems: Floats  # (merges, 2): where each branch joins
    drops: Floats  # (merges, 2): the height of each branch

    def cut(self, clusters: int) -> Ints:
        """Return the edges between the clusters that are left below the highest merges."""
        splits = self.spans[
            len(self.spans) - min(clusters - 1, int(np.count_nonzero(self.heights))) :, 1
        ]
        return np.sort([0, *splits, len(self.order)])


def side_by_side(trees: Sequence[Tree], parts: Sequence[Ints]) -> Tree:
    """Put the trees of these parts next to each other, on one scale. The result cannot be cut."""
    starts = np.cumsum([0, *map(len, parts)])
    placed = list(zip(trees, starts, strict=False))
    heights = np.concatenate([tree.heights for tree in trees])
    rising = np.argsort(heights, kind="stable")
    return Tree(
        np.concatenate([part[tree.order] for tree, part in zip(trees, parts, strict=True)]),
        heights[rising],
        np.concatenate([tree.spans + start for tree, start in placed])[rising],
        np.concatenate([tree.stems + start for tree, start in placed])[rising],
        np.concatenate([tree.drops for tree in trees])[rising],
    )


def build_tree(profiles: Profiles, linkage: str, seed: int, items: str) -> Tree:
    """Join the items themselves if that is affordable, and else bunches that k-means finds."""
    count, width = profiles.shape
    most = (_WARD_WORK / max(width, 8)) ** 0.5 if linkage == "ward" else _MOST_PAIRED
    if count <= max(most, _BUNCHES):
        points = profiles.take(slice(None))
        leaves = np.arange(count)
    else:
        note(
            f"{count:,} {items} are too many for an exact tree, so its leaves are up to {_BUNCHES}"
            " k-means bunches."
        )
        some = profiles.sample(seed)
        _, points, _ = lloyd(some, some[np.linspace(0, len(some) - 1, _BUNCHES).astype(int)], 4)
        used, leaves = np.unique(profiles.nearest(points), return_inverse=True)
        points = points[used]
    sizes = np.bincount(leaves)
    if len(points) == 1:
        merges: Floats = np.zeros((0, 4))
    elif linkage == "ward":
        from gpuvis.heatmap.analysis.ward import ward

        merges = ward(points, sizes.astype(float))
    else:
        merges = _by_distances(points, linkage, profiles.standardised)
    return _lay_out(merges, points, sizes, leaves)


def _by_distances(points: Floats, linkage: str, standardised: bool) -> Floats:
    from scipy.cluster import hierarchy
    from scipy.spatial.distance import pdist

    progress("Clustering")
    # Between standardised profiles, the squared distance is proportional to 1 - r.
    distances = pdist(points, "sqeuclidean" if standardised else "euclidean")
    if len(points) <= _MOST_FOR_SCIPY:
        return hierarchy.linkage(distances, linkage)

    from gpuvis.heatmap.analysis.linkage import link

    return link(distances, len(points), linkage == "average")


def _lay_out(merges: Floats, points: Floats, sizes: Ints, leaves: Ints) -> Tree:
    """Turn each merge along the points' main axis, which puts similar leaves side by side."""
    count = len(sizes)
    pairs = merges[:, :2].astype(int).tolist()
    size = sizes.tolist()
    total = (along_main_axis(points) * sizes).tolist()
    for pair in pairs:
        pair.sort(key=lambda node: total[node] / size[node])
        size.append(size[pair[0]] + size[pair[1]])
        total.append(total[pair[0]] + total[pair[1]])

    start = [0] * len(size)
    for node, (first, second) in zip(range(len(size) - 1, 0, -1), reversed(pairs), strict=False):
        start[first] = start[node]
        start[second] = start[node] + size[first]

    stem = [start[leaf] + size[leaf] / 2 for leaf in range(count)]
    for first, second in pairs:
        stem.append((stem[first] + stem[second]) / 2)

    branches = np.array(pairs, int).reshape(-1, 2)
    starts = np.array(start)
    return Tree(
        np.argsort(starts[leaves], kind="stable"),
        merges[:, 2],
        np.column_stack([starts[branches], (starts + size)[count:]]),
        np.array(stem)[branches],
        np.concatenate([np.zeros(count), merges[:, 2]])[branches],
    )
