"""The distribution that a network tends to, inside walls that move until they do not matter."""

from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes, note, progress
from gpuvis.kinetics.master.chain import Chain
from gpuvis.kinetics.master.elimination import LABEL, can_eliminate, eliminate
from gpuvis.kinetics.master.pilot import make_room_to_settle
from gpuvis.kinetics.master.states import StateSpace

_CHEAP_STATES = 20_000  # up to this size, the nearest walls keep moving in search of a distant well
_DEAR_STATES = 500_000  # up to this size, limits that are seen to matter are doubled once
_DOUBLINGS = 6
_PROBING_SHARE = 0.03  # of the limits on states and work


class Steady(NamedTuple):
    chain: Chain
    vector: Floats
    errors: Floats  # per wall
    relaxed: bool  # found by following the chain through time


def settle(space: StateSpace, tolerance: float) -> Steady:
    """Widen the space until the walls that can move hold less than `tolerance` of the mass."""
    found = wider = _widen_until_small(space, None, tolerance / 10)
    # Next to nothing at the walls proves little: they may stand in a deep valley, with a higher
    # peak behind it.
    while space.count <= _CHEAP_STATES:
        walls = np.unique(wider.chain.border_walls[wider.chain.border_walls >= space.fixed])
        if not len(walls):
            break
        reaches = np.array([space.reach(wall) for wall in walls])
        try:
            space.widen(walls[reaches < 2 * reaches.min()], 1)
        except GpuvisError:  # a limit, or a rate that is not valid so far out
            break
        chain = Chain(space, len(space.heights))
        if not can_eliminate(chain):
            break
        wider = Steady(chain, *eliminate(chain), relaxed=False)
        change = np.abs(wider.vector - chain.adopt(found.vector, found.chain.order)).sum()
        if change > 100 * tolerance:
            found = wider = _widen_until_small(space, wider, tolerance / 10)

    if found.relaxed:
        note(
            "The state space is too large for a direct solution, so the model was followed until it"
            " stopped changing. A switch that almost never happens would be missed."
        )
    return found


def mass_beyond_limits(found: Steady, tolerance: float) -> float:
    """Estimate the probability that the limits cut off, by solving again with wider ones.

    The probability at a wall says little about it: the wall may stand in a valley.
    """
    space = found.chain.space
    fixed = slice(space.fixed)
    is_met = (found.chain.border_walls < space.fixed).any()
    matters = found.errors[fixed].sum() > tolerance
    heights = space.heights[fixed]
    count = found.chain.count
    beyond = 0.0
    for doubling in range(1, _DOUBLINGS + 1):
        size = count * 2**space.fixed
        if not is_met or size > (_DEAR_STATES if matters and doubling == 1 else _CHEAP_STATES):
            break
        limits = dict(zip(space.limited, ((heights + 1) << doubling).tolist(), strict=True))
        try:
            with collecting_notes():
                wider = StateSpace(space.network, limits, share=_PROBING_SHARE)
                chain, vector, _, _ = _widen_until_small(wider, None, 1e-4)
        except GpuvisError:  # too large, or a rate that is not valid so far out
            break
        levels = wider.states[chain.order] @ space.normals[fixed].T
        beyond = float(vector[(levels > heights).any(axis=1)].sum())
        is_met = (chain.border_walls < space.fixed).any()
        count = chain.count
    return beyond


def _widen_until_small(space: StateSpace, found: Steady | None, tolerance: float) -> Steady:
    found = found or _solve(space, None, tolerance)
    while (movable := found.errors[space.fixed :]).sum() > tolerance:
        matters = movable > max(tolerance / len(movable), 1e-4 * movable.max())
        walls = space.fixed + np.flatnonzero(matters)
        space.widen(walls, 0.5 if movable.sum() > 100 * tolerance else 0.1)
        before = found.errors
        found = _solve(space, found, tolerance)
        for wall in walls[found.errors[walls] > np.maximum(0.01, 0.999 * before[walls])]:
            _refuse_endless_growth(space, wall)
    return found


def _solve(space: StateSpace, earlier: Steady | None, tolerance: float) -> Steady:
    chain = Chain(space, len(space.heights))
    progress(LABEL.format(chain.count))
    if can_eliminate(chain):
        return Steady(chain, *eliminate(chain), relaxed=False)
    if earlier and earlier.relaxed:
        return _relax(chain, chain.adopt(earlier.vector, earlier.chain.order), tolerance)
    make_room_to_settle(space)
    chain = Chain(space, len(space.heights))
    return _relax(chain, chain.adopt(np.ones(1), np.zeros(1, np.int64)), tolerance)


def _relax(chain: Chain, vector: Floats, tolerance: float) -> Steady:
    """Follow the chain until doubling the time changes nothing, or it needs more room."""
    strides = 1
    while True:
        chain.check_work(2 * strides * chain.stride)
        before = vector
        for _ in range(strides):
            progress(LABEL.format(chain.count))
            vector, _ = chain.advance(vector, chain.stride)
            errors = chain.per_wall(vector[chain.border])
            if errors[chain.space.fixed :].sum() > tolerance:
                return Steady(chain, vector, errors, relaxed=True)
        if np.abs(vector - before).sum() < tolerance:
            return Steady(chain, vector / vector.sum(), errors, relaxed=True)
        strides *= 2


def _refuse_endless_growth(space: StateSpace, wall: int) -> None:
    """Give up on a wall that is far out and is met as often as before it last moved."""
    species = space.species_at(wall)
    only_made = (space.changes[:, species] >= 0).all()
    distance = 3_000 if only_made else 1_000_000
    far = space.normals[wall, species] > 0 and space.reach(wall) > distance
    if far and not _is_bounded(space.changes, species, space.normals[: space.fixed]):
        name = space.network.label(space.network.variables[species])
        raise GpuvisError(
            f"{space.network.source} seems to have no steady state: {name} passes"
            f" {space.heights[wall]:,} copies and keeps growing.\nSolve over time with --until, cap"
            f" it with --limit {name}=COUNT, or, if it only collects waste, mark it as a boundary"
            " species."
        )


def _is_bounded(changes: Ints, species: int, limited: Ints) -> bool:
    """Tell whether the species is part of a weighted total that no reaction raises.

    Limited species are left aside.
    """
    from scipy.optimize import linprog

    bounds = [(None, None) if capped else (0, None) for capped in np.abs(limited).sum(axis=0)]
    bounds[species] = (1, None)
    return bool(
        linprog(np.zeros(len(bounds)), changes, np.zeros(len(changes)), bounds=bounds).success
    )
