"""The kept genes in clusters, and in the order that the panels show them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.feedback import note, progress
from gpuvis.files.expression.normalisation import chunks, evenly
from gpuvis.heatmap.analysis.profiles import Profiles, along_main_axis, main_axis
from gpuvis.heatmap.analysis.trees import Tree, build_tree, side_by_side
from gpuvis.kernels.kmeans import kmeans


@dataclass(frozen=True, eq=False)
class Order:
    """Cluster c holds `rows[edges[c]:edges[c + 1]]`.

    None is empty, and with no genes there is no cluster.
    """

    rows: Ints
    edges: Ints
    tree: Tree | None = None
    leaves_in_place: bool = True  # false once sorting has broken the tree below the clusters
    provisional: bool = False
    names: tuple[str, ...] = ()  # of the clusters, if an annotation made them

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.edges)

    def name(self, cluster: int) -> str:
        return self.names[cluster] if self.names else f"Cluster {cluster + 1}"

    def members(self, cluster: int) -> Ints:
        return self.rows[self.edges[cluster] : self.edges[cluster + 1]]

    def cluster_at(self, position: int) -> int:
        return int(np.searchsorted(self.edges, position, "right")) - 1

    def labels(self, genes: int) -> Ints:
        """Return each gene's cluster, or -1."""
        labels = np.full(genes, -1, np.int32)
        labels[self.rows] = np.repeat(np.arange(len(self.sizes)), self.sizes)
        return labels


def unclustered(rows: Ints) -> Order:
    return Order(frozen(rows.astype(np.int32)), np.unique([0, len(rows)]))


def by_kmeans(profiles: Profiles, count: int, seed: int) -> Order:
    """Similar clusters lie side by side, and the genes of each follow its main axis."""
    fitted = profiles.rows[profiles.sampled(seed)]
    count = min(count, len(profiles.rows))
    labels, centres = kmeans(profiles.values, count, seed, fitted, profiles.standardised)
    rank = np.argsort(along_main_axis(centres), kind="stable")
    centres = centres[rank]
    labels = np.argsort(rank)[labels]
    if len(labels) < len(profiles.rows):
        note(
            f"k-means was fitted to {len(fitted):,} genes chosen at random; each other gene joined"
            " the nearest centre."
        )
        labels = profiles.nearest(centres)

    grouped = _grouped(np.arange(len(labels)), labels)
    places = grouped.rows.copy()
    shown = replace(profiles, standardised=False)
    for start, stop in zip(grouped.edges[:-1], grouped.edges[1:], strict=True):
        progress("Ordering clusters", start / len(places))
        members = places[start:stop]
        axis = main_axis(shown.take(members[evenly(len(members), shown.shape[1], 100_000)]))
        along = np.concatenate(
            [shown.take(members[part]) @ axis for part in chunks(len(members), shown.shape[1])]
        )
        members[:] = members[np.argsort(along)]
    return Order(frozen(profiles.rows[places]), grouped.edges)


def by_tree(profiles: Profiles, linkage: str, seed: int) -> Order:
    """Return one cluster with its tree, which `finished` cuts."""
    tree = build_tree(profiles, linkage, seed, "genes")
    return replace(unclustered(profiles.rows[tree.order]), tree=tree)


def by_parts(
    profiles: Profiles, parts: Mapping[str, Ints], method: str, linkage: str, seed: int
) -> Order:
    """Make each part of the genes a cluster, and order the genes within it."""
    each = [replace(profiles, rows=rows) for rows in parts.values()]
    tree = None
    if method == "hierarchical":
        trees = [build_tree(part, linkage, seed, "genes") for part in each]
        tree = side_by_side(trees, list(parts.values()))
        rows = tree.order
    elif method == "kmeans":
        rows = np.concatenate([by_kmeans(part, 1, seed).rows for part in each])
    else:
        rows = np.concatenate(list(parts.values()))
    edges = np.cumsum([0, *map(len, parts.values())])
    return Order(frozen(rows.astype(np.int32)), edges, tree, names=tuple(parts))


def carried_over(before: Order | None, profiles: Profiles) -> Order:
    """Return something to show while clustering runs: the old clusters, joined by new genes."""
    if before is None or not len(before.rows):
        return replace(unclustered(profiles.rows), provisional=True)
    wanted = np.zeros(len(profiles.values), bool)
    wanted[profiles.rows] = True
    labels = before.labels(len(wanted))
    stay = before.rows[wanted[before.rows]]
    new = profiles.rows[labels[profiles.rows] < 0]
    if len(new):
        runs = np.split(before.rows, before.edges[1:-1])
        centres = [
            replace(profiles, rows=run[:: 1 + len(run) // 200]).take(slice(None)).mean(0)
            for run in runs
        ]
        labels[new] = replace(profiles, rows=new).nearest(np.array(centres))

    rows = np.concatenate([stay, new])
    return replace(_grouped(rows, labels[rows]), provisional=True)


def finished(order: Order, count: int, uncertainty: Floats | None) -> Order:
    """Cut a tree into clusters, and sort the uncertain genes to the end of each."""
    if order.tree is not None and not order.names:
        order = replace(order, edges=order.tree.cut(count))
    if uncertainty is None or not uncertainty[order.rows].any():
        return order
    runs = [
        run[np.argsort(uncertainty[run], kind="stable")]
        for run in np.split(order.rows, order.edges[1:-1])
    ]
    return replace(order, rows=frozen(np.concatenate(runs)), leaves_in_place=False)


def _grouped(rows: Ints, labels: Ints) -> Order:
    rising = np.argsort(labels.astype(np.int16), kind="stable")
    return Order(
        frozen(rows[rising].astype(np.int32)), np.unique([0, *np.cumsum(np.bincount(labels))])
    )
