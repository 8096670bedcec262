"""The direct method for a large network with constant rates and no events.

After a firing only the rates that read a changed species are worked out again. They are the leaves
of a binary tree of sums, so choosing a reaction takes time in proportion to the logarithm of their
number.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gpuvis.arrays import Ints
from gpuvis.kernels.jit import inner
from gpuvis.kinetics.formula import slots_read
from gpuvis.kinetics.formula_compiler import call
from gpuvis.kinetics.gillespie.run_state import BAD_RATE, PAUSED, Model, Record, Run, record_state
from gpuvis.kinetics.network import Network

# Of updating one rate in the tree, in rates of the branch-free program that works out all.
_COST_PER_RATE = 6


class Graph(NamedTuple):
    """Reaction r has the entries from starts[r] to starts[r + 1] of the list after `starts`."""

    rates: Ints  # each reaction's program
    change_starts: Ints
    changes: Ints  # (n, 2): a slot, and the molecules that it gains
    dependent_starts: Ints
    dependents: Ints  # the reactions whose rates a firing changes


def dependents_if_few(network: Network) -> list[list[int]] | None:
    """List the rates that each reaction changes, unless working out all of them is quicker."""
    readers: list[list[int]] = [[] for _ in range(network.time_slot + 1)]
    for index, reaction in enumerate(network.reactions):
        for read in slots_read(reaction.rate):
            readers[read].append(index)

    if network.events or readers[network.time_slot] or not network.reactions:
        return None
    dependents = [
        sorted({other for slot in item.changes for other in readers[slot]})
        for item in network.reactions
    ]
    usual = {index for index, item in enumerate(network.reactions) if not item.is_spare}
    updates = 1 + np.mean([len(usual.intersection(dependents[index])) for index in usual] or [0])
    return dependents if _COST_PER_RATE * updates < len(usual) else None


def build_graph(network: Network, dependents: list[list[int]], programs: Sequence[int]) -> Graph:
    changes = [list(reaction.changes.items()) for reaction in network.reactions]
    lists = (
        np.array(part, np.int64)
        for rows in (changes, dependents)
        for part in (np.cumsum([0, *map(len, rows)]), [item for row in rows for item in row])
    )
    return Graph(np.array(programs, np.int64), *lists)


@inner(_nrt=False)
def fire_by_tree(
    model: Model, graph: Graph, run: Run, record: Record, end: float, most: int, random: Generator
) -> tuple[int, int]:
    """Fire up to `most` reactions before `end`. Return the status, and how many fired."""
    values = run.values
    tree = run.tree
    clock = len(model.initial)
    leaves = len(run.tree) // 2
    least = 0.0
    for reaction in range(len(graph.rates)):
        call(graph.rates[reaction], values, run.results)
        tree[leaves + reaction] = run.results[0]
        least = min(least, run.results[0])
    for node in range(leaves - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]

    for fired in range(most):
        if not (tree[1] < np.inf and least >= 0):
            return BAD_RATE, fired
        values[clock] += random.standard_exponential() / abs(tree[1])
        if not values[clock] < end:
            values[clock] = end
            return PAUSED, fired
        target = random.random() * tree[1]
        node = 1
        while node < leaves:
            left = tree[np.uint64(2 * node)]
            right = tree[np.uint64(2 * node + 1)]
            # Rounding must not lead to a reaction that cannot fire.
            turn = (target >= left) & (right > 0)
            target -= left * turn
            node = 2 * node + turn
        reaction = node - leaves
        for entry in range(graph.change_starts[reaction], graph.change_starts[reaction + 1]):
            values[graph.changes[entry, 0]] += graph.changes[entry, 1]
        for entry in range(graph.dependent_starts[reaction], graph.dependent_starts[reaction + 1]):
            call(graph.rates[graph.dependents[entry]], values, run.results)
            node = leaves + graph.dependents[entry]
            total = run.results[0]
            least = min(least, total)
            while node:  # summed afresh, so that rounding errors do not build up
                tree[np.uint64(node)] = total
                total += tree[np.uint64(node ^ 1)]
                node >>= 1
        if len(record.times):
            record_state(model, run, record, values)
    return PAUSED, most
