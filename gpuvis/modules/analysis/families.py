"""How alike modules are, the families that they form, and the neighbours of a few.

Two modules are related by the genes that they share, and by rising and falling together. Either is
enough: their similarity is 1 - (1 - overlap) (1 - correlation), counting no negative correlation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.enrichment.sets import Sets, offsets, ranks
from gpuvis.feedback import note
from gpuvis.modules.analysis.activity import standardised, ward_tree

UNRELATED = "Others"
MOST_GROUPED = 3000

_RELATED = 0.03  # the least similarity that counts
_CLOSE = 0.12  # the least mean similarity of a family that is picked from a loose cluster


@dataclass(frozen=True, eq=False)
class Relations:
    genes: Sets
    profiles: Floats | None  # a row per module: its activity, or else the weights of all genes

    @property
    def has_profiles(self) -> bool:
        """Whether there are enough values to correlate."""
        return self.profiles is not None and self.profiles.shape[1] > 2

    @cached_property
    def _unit_profiles(self) -> Floats | None:
        if self.profiles is None or not self.has_profiles:
            return None
        scores = np.nan_to_num(standardised(self.profiles.astype(np.float32)))
        lengths = np.linalg.norm(scores, axis=1, keepdims=True)
        return scores / np.where(lengths > 0, lengths, 1)

    def overlap(self, rows: Ints, columns: Ints) -> Floats:
        """Return the shared genes over the geometric mean of the two sizes, from 0 to 1."""
        roots = np.sqrt(np.maximum(self.genes.sizes, 1), dtype=np.float32)
        shared = self.genes.take(rows).shared_with(self.genes.take(columns))
        return shared.astype(np.float32) / roots[rows, None] / roots[columns]

    def correlation(self, rows: Ints, columns: Ints) -> Floats | None:
        unit = self._unit_profiles
        return None if unit is None else (unit[rows] @ unit[columns].T).clip(-1, 1)

    def similarity(self, rows: Ints, columns: Ints) -> Floats:
        overlap = self.overlap(rows, columns)
        if (correlation := self.correlation(rows, columns)) is None:
            return overlap
        return 1 - (1 - overlap) * (1 - correlation.clip(0))

    def neighbours(self, modules: Ints, among: Bools, count: int) -> Ints:
        """Return up to `count` other modules of `among` that are most like any of these."""
        others = np.setdiff1d(np.flatnonzero(among), modules)
        nearness = self.similarity(modules, others).max(axis=0, initial=0)
        nearest = np.argsort(-nearness, kind="stable")[:count]
        return others[nearest[nearness[nearest] >= _RELATED]]


@dataclass(frozen=True, eq=False)
class Families:
    """Families of at least two modules, then perhaps one of all that are unrelated."""

    members: Sets  # the modules of each family, with like ones adjacent
    heads: Sequence[int]  # the most central module of each real family

    @cached_property
    def of_module(self) -> Ints:
        """Each module's family, or -1 if there were too many to group it."""
        families = np.full(self.members.universe, -1, np.int64)
        families[self.members.items] = self.members.owners
        return families

    def is_real(self, family: int) -> bool:
        return 0 <= family < len(self.heads)

    def name(self, family: int, labels: Sequence[str]) -> str:
        return labels[self.heads[family]] if self.is_real(family) else UNRELATED

    def relatives(self, module: int) -> Ints:
        """Return a module's family, which is the module alone if it is unrelated."""
        family = int(self.of_module[module])
        return self.members[family] if self.is_real(family) else np.array([module])


@dataclass(frozen=True, eq=False)
class FamilyRows:
    """Some modules in the order of their families. Family `families[i]` starts at `edges[i]`."""

    modules: Ints
    rank: Ints  # each module's row, or -1
    families: Ints
    edges: Ints

    @classmethod
    def of(cls, families: Families, kept: Bools) -> "FamilyRows":
        members = families.members.within(kept)
        present = np.flatnonzero(members.sizes)
        return cls(
            members.items, ranks(members.items, len(kept)), present, offsets(members.sizes[present])
        )

    def members(self, family: int) -> Ints:
        at = int(np.searchsorted(self.families, family))
        return self.modules[self.edges[at] : self.edges[at + 1]]


def usual_count(modules: int) -> int:
    return max(1, min(modules // 3, math.ceil(1.6 * math.sqrt(modules))))


def _cohesion(similarity: Floats, modules: Ints) -> float:
    """Return the mean similarity of the pairs among some modules."""
    block = similarity[np.ix_(modules, modules)]
    return float(block.sum() - block.trace()) / max(1, block.size - len(modules))


def _close_branches(similarity: Floats, tree: Floats) -> Ints:
    """Return for each module the largest branch around it whose members are close."""
    count = len(similarity)
    branches = np.arange(count)
    members = {leaf: np.array([leaf]) for leaf in range(count)}
    sums = dict.fromkeys(members, 0.0)
    for node, (left, right) in enumerate(tree[:, :2].astype(int).tolist(), count):
        between = similarity[np.ix_(members[left], members[right])].sum()
        sums[node] = sums[left] + sums[right] + float(between)
        members[node] = np.concatenate([members.pop(left), members.pop(right)])
        if sums[node] >= _CLOSE * math.comb(len(members[node]), 2):
            branches[members[node]] = node
    return branches


def _clusters(similarity: Floats, count: int) -> list[Ints]:
    """Cut Ward's tree into clusters, and these again wherever nothing links their parts.

    Ward's method gathers all that is like nothing else in one cluster. Only the close branches of
    such a loose one are kept together.
    """
    from scipy.cluster.hierarchy import fcluster, leaves_list
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial.distance import squareform

    if len(similarity) < 2:
        return [np.arange(len(similarity))]

    distances = np.sqrt((1 - squareform(similarity, checks=False).astype(float)).clip(0))
    tree = ward_tree(distances)
    labels = fcluster(tree, count, "maxclust")
    branches = _close_branches(similarity, tree)
    for label in np.unique(labels):
        inside = np.flatnonzero(labels == label)
        if _cohesion(similarity, inside) < _RELATED:
            labels[inside] = -1 - branches[inside]

    linked = (similarity >= _RELATED) & (labels[:, None] == labels)
    parts = connected_components(linked, directed=False)[1]
    leaves = leaves_list(tree)
    return [leaves[parts[leaves] == part] for part in dict.fromkeys(parts[leaves].tolist())]


def group_into_families(relations: Relations, count: int | None) -> Families:
    sizes = relations.genes.sizes
    grouped = np.sort(np.argsort(-sizes, kind="stable")[:MOST_GROUPED])
    if len(grouped) < len(sizes):
        note(
            f"The families hold the {MOST_GROUPED:,} largest of the {len(sizes):,} modules. Any"
            " other can be chosen in the module list."
        )

    similarity = relations.similarity(grouped, grouped)
    clusters = _clusters(similarity, count or usual_count(len(grouped)))
    families = [one for one in clusters if len(one) > 1]
    heads = []
    for one in families:
        centrality = similarity[np.ix_(one, one)].sum(axis=1) * np.log1p(sizes[grouped[one]])
        heads.append(int(grouped[one[centrality.argmax()]]))

    members = [grouped[one] for one in families]
    if alone := [int(grouped[one[0]]) for one in clusters if len(one) == 1]:
        members.append(np.array(sorted(alone, key=lambda module: (-sizes[module], module))))
    return Families(Sets.of(members, len(sizes)), heads)
