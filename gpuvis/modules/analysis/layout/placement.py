"""The paper's layouts: modules are placed in turn, in an order chosen by their overlaps."""

from collections.abc import Iterator, Sequence

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.enrichment.sets import Sets
from gpuvis.modules.analysis.layout.arrangement import Arrangement
from gpuvis.modules.analysis.layout.consecutive_ones import pinned_blocks


def overlap_areas(genes: Sets, experiments: Sets | None, module: int) -> Ints:
    """Return the number of cells that a module shares with each other one.

    A gene set is one cell wide.
    """
    areas = genes.shared(genes[module])
    if experiments is not None:
        areas *= experiments.shared(experiments[module])
    areas[module] = 0
    return areas


def _all_areas(genes: Sets, experiments: Sets | None) -> Iterator[Ints]:
    return (overlap_areas(genes, experiments, module) for module in range(len(genes)))


def module_sizes(genes: Sets, experiments: Sets | None) -> Ints:
    return genes.sizes if experiments is None else genes.sizes * experiments.sizes


def by_overlap_index(genes: Sets, experiments: Sets | None) -> list[int]:
    """The module that overlaps most others, then those by shared area; and so on with the rest."""
    index = np.array(
        [np.count_nonzero(areas) for areas in _all_areas(genes, experiments)], np.int64
    )
    placed: dict[int, None] = {}
    for hub in np.argsort(-index, kind="stable").tolist():
        if hub not in placed:
            areas = overlap_areas(genes, experiments, hub)
            others = np.flatnonzero(areas)
            placed |= dict.fromkeys(
                [hub, *others[np.argsort(-areas[others], kind="stable")].tolist()]
            )
    return list(placed)


def order_scores(genes: Sets, experiments: Sets | None) -> Floats:
    """Return log(size) x log(overlap area), the area being summed over the other modules.

    No overlap scores 0.
    """
    overlap = np.array([areas.sum() for areas in _all_areas(genes, experiments)], np.int64)
    return np.log(np.maximum(module_sizes(genes, experiments), 1)) * np.log(np.maximum(overlap, 1))


def by_order_score(genes: Sets, experiments: Sets | None) -> list[int]:
    """Modules by falling order score, and by falling size where scores tie."""
    return np.lexsort(
        (-module_sizes(genes, experiments), -order_scores(genes, experiments))
    ).tolist()


def place(sets: Sets, sequence: Sequence[int], pinned: Sequence[int] = ()) -> Ints:
    """Return the order of one axis after placing the modules in this sequence.

    Items that the placed modules cannot tell apart form a block, and may move freely inside it.
    Each new module moves its items to the end of their block where they join its other items, so no
    earlier module is ever split further.
    """
    numbers, kept = pinned_blocks(sets, pinned)
    first, block, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    starts, sizes = first.tolist(), counts.tolist()
    free = np.bincount(sets.take(np.array(kept, np.int64)).items, minlength=sets.universe) == 0
    unplaced = int(block[free.argmax()]) if free.any() else -1
    for module in sequence:
        items = sets[module]
        touched, which, counts = np.unique(block[items], return_inverse=True, return_counts=True)
        renamed = touched.copy()
        reach = -1
        parts = enumerate(zip(touched.tolist(), counts.tolist(), strict=True))
        for index, (old, count) in sorted(parts, key=lambda part: starts[part[1][0]]):
            start = starts[old]
            end = starts[old] + sizes[old]
            if count < sizes[old]:
                renamed[index] = len(starts)
                sizes[old] -= count
                if start == reach or old == unplaced:
                    starts[old], end = start + count, start + count
                starts.append(end - count)
                sizes.append(count)
            elif old == unplaced:
                unplaced = -1
            reach = end
        block[items] = renamed[which]

    used = sets.used()
    return used[np.argsort(np.array(starts, np.int64)[block[used]], kind="stable")]


def placed(
    genes: Sets, experiments: Sets | None, sequence: Sequence[int], pinned: Sequence[int] = ()
) -> Arrangement:
    columns = np.zeros(0, np.int64) if experiments is None else place(experiments, sequence, pinned)
    return Arrangement.of(genes, experiments, place(genes, sequence, pinned), columns)


def as_given(genes: Sets, experiments: Sets | None) -> Arrangement:
    """Genes and experiments in the order of the input."""
    columns = np.zeros(0, np.int64) if experiments is None else experiments.used()
    return Arrangement.of(genes, experiments, genes.used(), columns)
