"""The long-run distribution of a finite chain, by sparse elimination.

The chain ends up in one of its closed classes: sets of states that it cannot leave. The limit is
each class's own stationary distribution, weighted by the chance of ending there. `flows[i, j]` is
the rate from state j to state i.
"""

from typing import Any

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.feedback import note, progress
from gpuvis.kinetics.master.chain import Chain

LABEL = "Finding the steady state on {:,} states"

_SHIFT = 1e-13  # makes a closed class's singular matrix just solvable
_MOST_WELLS = 200
_MOST_OPERATIONS = 4e9  # a few seconds, during which the work cannot be cancelled


def can_eliminate(chain: Chain) -> bool:
    return operations(chain) <= _MOST_OPERATIONS


def operations(chain: Chain) -> float:
    """Estimate the work of an elimination, which fills a dense block for each cut."""
    return chain.cut**3 + 10 * chain.count * chain.cut


def fill(chain: Chain) -> float:
    """Estimate the number of entries in an elimination's factors."""
    return chain.count * min(2 * chain.cut + 2, 10 * chain.cut**0.5) + chain.cut**2


def eliminate(chain: Chain) -> tuple[Floats, Floats]:
    """Return the steady state, and an error per wall.

    That is the chance of leaving through the wall on the way, or of being at it in the end.
    """
    from scipy.sparse.csgraph import connected_components

    count = chain.count
    space = chain.space
    vector = np.zeros(count)
    errors: Floats = np.zeros(len(space.heights))
    vector[chain.rank[0]] = 1
    if count == 1:
        return vector, chain.per_wall(vector[chain.border])

    flows = chain.flows()
    classes, labels = connected_components(flows, connection="strong")
    targets, sources = (labels[states] for states in flows.nonzero())
    leaky = np.zeros(classes, bool)
    leaky[sources[sources != targets]] = True
    passing = np.flatnonzero(leaky[labels])
    closed = np.flatnonzero(~leaky[labels])
    if len(passing):
        escapes = chain.border_rates * (chain.border_walls >= space.fixed)
        exits = chain.exits + np.bincount(chain.border, escapes, count)
        stays = np.zeros(count)
        factors = factorise(exits[passing] * (1 + 1e-15), flows[passing][:, passing])
        stays[passing] = factors.solve(vector[passing])
        vector = flows @ stays
        errors = chain.per_wall(stays[chain.border] * escapes)
        # The shift loses a share of both when leaving takes aeons.
        errors /= (errors.sum() + vector[closed].sum()) or 1

    shares = np.bincount(labels[closed], vector[closed], classes)
    shares = shares / shares.sum() if shares.any() else ~leaky / np.sum(~leaky)
    vector = np.zeros(count)
    within = _stationary(chain.exits[closed], flows[closed][:, closed], labels[closed])
    vector[closed] = within * shares[labels[closed]]
    return vector, errors + max(0, 1 - errors.sum()) * chain.per_wall(vector[chain.border])


def factorise(exits: Floats, flows: Any) -> Any:
    """Factor exits − flows.

    Its diagonal dominates, so it needs no pivoting, and small results stay accurate.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    matrix = sparse.csc_array(sparse.diags_array(exits) - flows)
    return splu(
        matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )


def _stationary(exits: Floats, flows: Any, labels: Ints) -> Floats:
    """Return each closed class's stationary distribution, by inverse iteration."""
    exits = np.where(exits > 0, exits, 1)
    factors = factorise(exits * (1 + _SHIFT), flows)
    vector = np.ones(len(exits))
    for _ in range(12):
        progress(LABEL.format(len(exits)))
        before = vector
        vector = np.abs(factors.solve(vector * exits))
        vector /= np.bincount(labels, vector)[labels]
        moving = ~np.isclose(vector, before, rtol=1e-12, atol=1e-60)
        if not moving.any():
            break

    del factors
    for label in np.unique(labels[moving]):
        inside = np.flatnonzero(labels == label)
        vector[inside] = _weigh_wells(exits[inside], flows[inside][:, inside], vector[inside])
    return vector


def _weigh_wells(exits: Floats, flows: Any, estimate: Floats) -> Floats:
    """Return the stationary distribution of a class whose wells swap more slowly than rounding.

    Every state soon reaches the top of some well. So with the tops taken out the matrix is far from
    singular, and gives the rates from top to top in full precision, however small they are. That
    small chain is then solved exactly.
    """
    targets, sources = flows.nonzero()
    highest = np.ones(len(exits), bool)
    highest[sources[estimate[targets] > estimate[sources]]] = False
    tops = np.flatnonzero(highest)
    tops = tops[np.argsort(-estimate[tops], kind="stable")[: min(_MOST_WELLS, len(exits) - 1)]]
    rest = np.setdiff1d(np.arange(len(exits)), tops)
    factors = factorise(exits[rest], flows[rest][:, rest])
    leaving = flows[rest][:, tops].tocsc()
    arriving = flows[tops][:, rest]
    between = flows[tops][:, tops].toarray()
    for top in range(len(tops)):
        progress(LABEL.format(len(exits)))
        between[:, top] += arriving @ factors.solve(leaving[:, [top]].toarray()[:, 0])

    vector = np.empty(len(exits))
    vector[tops] = _without_subtraction(between)
    vector[rest] = np.abs(factors.solve(leaving @ vector[tops]))
    return vector / vector.sum()


def _without_subtraction(flows: Floats) -> Floats:
    """Solve a small dense chain by the method of Grassmann, Taksar and Heyman.

    The briefest state is taken out first.
    """
    left = np.ones(len(flows), bool)
    removed = []
    while np.count_nonzero(left) > 1:
        np.fill_diagonal(flows, 0)
        exits = flows.sum(axis=0)
        state = exits.argmax()
        if not exits[state] > 1e-290:
            note(
                "The steady state has wells too deep to weigh against each other. Only their shapes"
                " are right."
            )
            break
        removed.append((state, flows[state] / exits[state]))
        flows += np.outer(flows[:, state], removed[-1][1])
        flows[state] = 0
        flows[:, state] = 0
        left[state] = False

    weights = left.astype(float)
    for state, inflows in reversed(removed):
        weights[state] = inflows @ weights
    return weights
