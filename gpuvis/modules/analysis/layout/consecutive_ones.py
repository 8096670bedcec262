"""An order in which given sets are all unbroken, if there is one: the consecutive-ones problem.

Two sets cross if they meet and neither holds the other. A family connected by crossings has only
one order of its blocks, up to reversal, found by adding one crossing set at a time; and any other
family lies inside one block of it, around it, or apart from it (Fulkerson and Gross).
"""

from collections.abc import Sequence

import numpy as np

from gpuvis.arrays import Ints
from gpuvis.enrichment.sets import Sets

Block = frozenset[int]


def _add(blocks: list[Block], covered: Block, new: Block) -> list[Block] | None:
    """Refine an ordered partition of `covered` so that a crossing set is unbroken too."""
    outside = new - covered
    for row in (blocks, blocks[::-1]):
        touched = [index for index, block in enumerate(row) if not block.isdisjoint(new)]
        first = touched[0]
        last = touched[-1]
        if outside and last == len(row) - 1 and all(block <= new for block in row[first + 1 :]):
            parts = [*row[:first], row[first] - new, row[first] & new, *row[first + 1 :], outside]
        elif not outside and all(block <= new for block in row[first + 1 : last]):
            ends = [row[last] & new, row[last] - new]
            parts = [
                *row[:first],
                row[first] - new,
                row[first] & new,
                *row[first + 1 : last],
                *ends,
                *row[last + 1 :],
            ]
        else:
            continue
        return [part for part in parts if part]
    return None


def whole_blocks(sets: Sets) -> Ints | None:
    """Number the items so that sorting by that number leaves every set unbroken, or return None if
    nothing does.

    Items with the same number are in the same sets. Those in no set come last.
    """
    members = [frozenset(sets[index].tolist()) for index in range(len(sets))]
    waiting = np.array(sets.sizes > 0)
    families: list[tuple[Block, list[Block]]] = []
    for seed in range(len(sets)):
        if not waiting[seed]:
            continue
        waiting[seed] = False
        queue = [seed]
        covered = members[seed]
        blocks = [members[seed]]
        for current in queue:
            shared = sets.shared(sets[current])
            crossing = (
                waiting & (shared > 0) & (shared < np.minimum(sets.sizes, sets.sizes[current]))
            )
            for other in np.flatnonzero(crossing).tolist():
                refined = _add(blocks, covered, members[other])
                if refined is None:
                    return None
                blocks = refined
                covered = covered | members[other]
                waiting[other] = False
                queue.append(other)
        families.append((covered, blocks))
    return _nest(families, sets.universe)


def _nest(families: list[tuple[Block, list[Block]]], universe: int) -> Ints:
    """Lay each family at the start of the free part of the block that holds it, outer families
    first.
    """
    start = np.zeros(universe, np.int64)
    block_of = np.zeros(universe, np.int64)
    free = [0]
    for covered, blocks in sorted(families, key=lambda family: (-len(family[0]), len(family[1]))):
        host = block_of[min(covered)]
        for block in blocks:
            block_of[list(block)] = len(free)
            free.append(free[host])
            free[host] += len(block)
    start[:] = np.array(free)[block_of]
    return start


def pinned_blocks(sets: Sets, pinned: Sequence[int]) -> tuple[Ints, list[int]]:
    """Like `whole_blocks` for the pinned sets, with those that can be whole.

    An earlier pin wins over a later one.
    """
    blocks: Ints = np.zeros(sets.universe, np.int64)
    kept: list[int] = []
    for candidate in pinned:
        if (found := whole_blocks(sets.take(np.array([*kept, candidate])))) is not None:
            blocks = found
            kept.append(candidate)
    return blocks, kept
