"""The distribution that a chain tends to from its initial state.

A finite chain ends up in one of its closed classes: sets of states that it cannot leave. The limit is each class's own
stationary distribution, weighted by the chance of ending there.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gpuvis.arrays import Floats, Ints
from gpuvis.errors import GpuvisError
from gpuvis.feedback import progress
from gpuvis.kinetics.chain import Chain
from gpuvis.kinetics.states import StateSpace

_MOST_FILL = 3e7  # numbers in the factors of a matrix, roughly; beyond it, the chain is followed through time instead
_SHIFT = 1e-13  # makes a closed class's singular matrix just solvable
_LABEL = "Finding the steady state on {:,} states"


def settle(space: StateSpace, tolerance: float) -> tuple[Chain, Floats, Floats]:
    """Widen the space until its walls do not matter. Return it, its steady state, and the error owed to each wall."""
    earlier = np.ones(1), np.zeros(1, np.int64)
    while True:
        chain = Chain(space, len(space.heights))
        progress(_LABEL.format(chain.count))
        # A cut across the longest axis separates the states, and elimination fills a dense block of that size.
        cut = chain.count / max((len(np.unique(column)) for column in space.states.T), default=1)
        if 4 * cut**2 + 4 * chain.count * np.log2(1 + cut) <= _MOST_FILL * 4:
            vector, errors = _eliminate(chain)
        else:
            vector, errors = _relax(chain, chain.adopt(*earlier)), np.zeros(len(space.heights))
        errors += chain.per_wall(vector[chain.border])
        movable = errors[space.fixed :]
        if movable.sum() <= tolerance / 10:
            return chain, vector, errors
        walls = space.fixed + np.flatnonzero(movable > max(tolerance / 10 / len(movable), 1e-4 * movable.max()))
        for wall in walls[errors[walls] > 0.01]:
            _refuse_endless_growth(space, wall)
        earlier = vector, chain.order
        space.widen(walls, 0.5)


def _refuse_endless_growth(space: StateSpace, wall: int) -> None:
    species = space.species_at(wall)
    only_made = (space.changes[:, species] >= 0).all()
    if space.normals[wall, species] > 0 and space.reach(wall) > (3_000 if only_made else 1_000_000):
        name = space.network.variables[species]
        raise GpuvisError(
            f"{space.network.source} seems to have no steady state: {name} passes {space.heights[wall]:,} copies and "
            f"keeps growing.\nSolve over time with --until, cap it with --limit {name}=COUNT, or, if it only collects "
            "waste, mark it as a boundary species."
        )


def _factors(exits: Floats, flows: Any) -> Any:
    """Factor exits − flows. Its diagonal dominates, so it needs no pivoting, and small results stay accurate."""
    matrix = sparse.csc_array(sparse.diags_array(exits) - flows)
    return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _eliminate(chain: Chain) -> tuple[Floats, Floats]:
    """Return the steady state, and per wall the chance of meeting it on the way into a closed class."""
    count, start, space = chain.count, chain.rank[0], chain.space
    vector, errors = np.zeros(count), np.zeros(len(space.heights))
    vector[start] = 1
    if count == 1:
        return vector, errors
    moves = [chain.moves(reaction) for reaction in range(len(space.changes))]
    targets, sources, rates = (np.concatenate(part) for part in zip(*moves, strict=True))
    flows = sparse.csr_array((rates, (targets, sources)), shape=(count, count))
    classes, labels = connected_components(flows, connection="strong")
    leaky = np.zeros(classes, bool)
    leaky[labels[sources][labels[sources] != labels[targets]]] = True
    passing, closed = np.flatnonzero(leaky[labels]), np.flatnonzero(~leaky[labels])
    if len(passing):
        escapes = chain.border_rates * (chain.border_walls >= space.fixed)
        exits = chain.exits + np.bincount(chain.border, escapes, count)
        stays = np.zeros(count)
        stays[passing] = _factors(exits[passing] * (1 + 1e-15), flows[passing][:, passing]).solve(vector[passing])
        vector = flows @ stays
        errors = chain.per_wall(stays[chain.border] * escapes)
    shares = np.bincount(labels[closed], vector[closed], classes)
    shares = shares / shares.sum() if np.count_nonzero(~leaky) > 1 and shares.any() else ~leaky / np.sum(~leaky)
    vector = np.zeros(count)
    vector[closed] = _stationary(chain.exits[closed], flows[closed][:, closed], labels[closed]) * shares[labels[closed]]
    return vector, errors


def _stationary(exits: Floats, flows: Any, labels: Ints) -> Floats:
    """Return each closed class's stationary distribution, by inverse iteration."""
    exits = np.where(exits > 0, exits, 1)
    factors = _factors(exits * (1 + _SHIFT), flows)
    vector = np.ones(len(exits))
    for _ in range(100):
        progress(_LABEL.format(len(exits)))
        before, vector = vector, np.abs(factors.solve(vector * exits))
        vector /= np.bincount(labels, vector)[labels]
        if np.allclose(vector, before, rtol=1e-10, atol=1e-60):
            break
    return vector


def _relax(chain: Chain, vector: Floats) -> Floats:
    """Follow the chain until doubling the time no longer changes it."""
    strides = 1
    while True:
        chain.check_work(2 * strides * chain.stride)
        before = vector
        for _ in range(strides):
            progress(_LABEL.format(chain.count))
            vector, _ = chain.advance(vector, chain.stride)
        vector /= vector.sum()
        if np.abs(vector - before).sum() < 1e-9:
            return vector
        strides *= 2
