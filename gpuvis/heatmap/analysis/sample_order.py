"""The order of the samples in use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.feedback import note
from gpuvis.files.expression.normalisation import evenly
from gpuvis.heatmap.analysis.groups import Groups
from gpuvis.heatmap.analysis.profiles import Profiles
from gpuvis.heatmap.analysis.trees import Tree, build_tree, side_by_side


@dataclass(frozen=True, eq=False)
class Columns:
    order: Ints  # positions among the samples in use, from left to right
    tree: Tree | None = None
    splits: tuple[int, ...] = ()  # the places before which there is a gap


def by_group(groups: Groups, count: int) -> Columns:
    """Groups come in the order of their first sample, and samples in none come last."""
    rank = np.full(count, len(groups))
    for number, members in enumerate(groups.values()):
        rank[members] = number
    return Columns(np.argsort(rank, kind="stable").astype(np.int32))


def split(columns: Columns, parts: Sequence[Ints]) -> Columns:
    """Set these parts of the samples apart, keeping the order within each."""
    ordered = [columns.order[np.isin(columns.order, part)] for part in parts]
    return Columns(np.concatenate(ordered), splits=_splits(parts))


def by_similarity(
    values: Floats, rows: Ints, parts: Sequence[Ints], standardised: bool, linkage: str, seed: int
) -> Columns:
    """Cluster each part of the samples by the kept genes."""
    count = values.shape[1]
    some = rows[evenly(len(rows), count, max(5_000_000, 200 * count))]
    if len(some) < len(rows):
        note(
            f"Samples were clustered by {len(some):,} evenly spaced genes of the {len(rows):,} that"
            " are kept."
        )
    points = np.ascontiguousarray(Profiles(values, some, False).take(slice(None)).T)
    trees = [
        build_tree(Profiles(points, part, standardised), linkage, seed, "samples") for part in parts
    ]
    tree = side_by_side(trees, parts)
    return Columns(tree.order.astype(np.int32), tree, _splits(parts))


def _splits(parts: Sequence[Ints]) -> tuple[int, ...]:
    return tuple(np.cumsum([len(part) for part in parts[:-1]], dtype=int).tolist())
