"""Mean first-passage times between some states of a chain.

With those states taken out, every other soon reaches one of them, so one sparse elimination gives
the rates among them in full precision. That small chain is then solved without subtraction, which
keeps a time of 1e30 as accurate as one of 1.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.feedback import progress
from gpuvis.kinetics.master.chain import Chain
from gpuvis.kinetics.master.elimination import factorise

_MOST_SINGLY = 64  # states that one elimination keeps apart


def passage_times(chain: Chain, groups: Sequence[Ints]) -> Floats:
    """Return the mean time from the first state of each group to any state of each other.

    It is infinite if the chain may never arrive, and NaN for a group that is empty.
    """
    times = np.full((len(groups), len(groups)), np.nan)
    present = [index for index, group in enumerate(groups) if len(group)]
    if len(present) < 2:
        times[present, present] = 0
        return times

    flows = chain.flows()
    starts = np.array([groups[index][0] for index in present])
    every = np.unique(np.concatenate(groups))
    shared = _between(flows, every, every[:0]) if len(every) <= _MOST_SINGLY else None
    for goal in present:
        progress("Finding first-passage times")
        if shared is None:
            kept = np.setdiff1d(starts, groups[goal])
            rates, stays = _between(flows, kept, groups[goal])
        else:
            kept = every
            rates, stays = shared
        is_goal = np.append(np.isin(kept, groups[goal]), [True, False])
        by_state = dict(zip(kept, _times_to(rates, stays, is_goal), strict=False))
        times[present, goal] = [by_state.get(start, 0) for start in starts]
    return times


def _between(flows: sparse.csr_array, kept: Ints, merged: Ints) -> tuple[Floats, Floats]:
    """Reduce a chain to the kept states, one for all that are merged, and one for any trap.

    Return the rates from row to column, and how long the chain takes for each unit of time that it
    spends in a state.
    """
    count = flows.shape[0]
    ends = np.concatenate([kept, merged])
    can_end = np.isfinite(dijkstra(flows, indices=ends, unweighted=True, min_only=True))
    nodes = np.where(can_end, -1, len(kept) + 1)
    nodes[merged] = len(kept)
    nodes[kept] = np.arange(len(kept))
    rest = np.flatnonzero(nodes < 0)
    inside = np.flatnonzero(nodes >= 0)
    size = len(kept) + 2
    lumping = sparse.csr_array((np.ones(len(inside)), (nodes[inside], inside)), (size, count))
    arriving = lumping @ flows

    rates = np.zeros((size, size))
    stays = np.ones(size)
    rates[: len(kept)] = arriving[:, kept].toarray().T
    if len(rest) and len(kept):
        factors = factorise(flows.sum(axis=0)[rest], flows[rest][:, rest])
        visits = np.abs(factors.solve(flows[rest][:, kept].toarray()))
        rates[: len(kept)] += (arriving[:, rest] @ visits).T
        stays[: len(kept)] += visits.sum(axis=0)
    return rates, stays


def _times_to(rates: Floats, stays: Floats, is_goal: Bools) -> Floats:
    """Return each state's mean time to a goal, taking the others out one by one."""
    rates = rates.copy()
    stays = stays.copy()
    rates[is_goal] = 0
    removed = []
    for state in np.flatnonzero(~is_goal):
        rates[state, state] = 0
        leaving = rates[state].sum()
        chances = rates[state] / (leaving or 1)
        with np.errstate(over="ignore"):
            wait = stays[state] / leaving if leaving else np.inf
            senders = np.flatnonzero(rates[:, state])
            stays[senders] += rates[senders, state] * wait
        rates[senders] += np.outer(rates[senders, state], chances)
        rates[:, state] = 0
        rates[state] = 0
        removed.append((state, wait, chances))

    times = np.zeros(len(rates))
    for state, wait, chances in reversed(removed):
        times[state] = wait + chances[chances > 0] @ times[chances > 0]
    return times
