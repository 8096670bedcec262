"""A few stochastic runs, which show in a moment how much room the master equation will need.

Whatever a handful of runs visits is far more likely than the truncation error, so the walls must
pass it anyway. Moving them there at once refuses a model that is too large before, and not after,
minutes of solving on smaller spaces.
"""

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.jit import jit
from gpuvis.kinetics.formula_compiler import call
from gpuvis.kinetics.master.states import StateSpace

_FIRINGS = 2**20  # in all runs together
_RUNS = 200
_SAMPLED = 64  # firings from one recorded state to the next
# Copies between the start and the usual count: less may be a rare burst, and no slow climb.
_FAR = 10


def make_room(space: StateSpace, until: float, duration: float) -> None:
    """Move the walls past what runs to `until` visit.

    Refuse if solving there for `duration` is too much.
    """
    space.extend(_run(space, until, _RUNS)[0], duration)


def make_room_to_settle(space: StateSpace) -> None:
    """Do the same for one long run, and for the time that its slowest count takes to settle."""
    highest, times, levels = _run(space, np.inf, 1)
    usual = np.median(levels[len(levels) // 2 :], axis=0)
    arrivals = times[(levels >= usual).argmax(axis=0)]
    space.extend(highest, float(arrivals[usual >= levels[0] + _FAR].max(initial=0)))


def _run(space: StateSpace, until: float, runs: int) -> tuple[Ints, Floats, Ints]:
    """Return the highest level reached towards each wall, and times with their levels.

    The levels have shape (times, walls).
    """
    shifts = np.ascontiguousarray(space.changes @ space.normals.T)
    start = space.states[0].astype(np.int64)
    levels = space.normals @ start
    limits = space.heights[: space.fixed]
    found: tuple[Ints, Floats, Ints] = _wander(
        space.rate_program,
        start,
        space.changes,
        levels,
        shifts,
        limits,
        until,
        runs,
        np.random.default_rng(0),
    )
    return found


@jit()
def _wander(
    program: int,
    start: Ints,
    changes: Ints,
    first: Ints,
    shifts: Ints,
    limits: Ints,
    until: float,
    runs: int,
    random: np.random.Generator,
) -> tuple[Ints, Floats, Ints]:
    values = np.zeros(len(start) + 1)
    rates = np.zeros(len(changes))
    times = np.zeros(_FIRINGS // _SAMPLED + 1)
    recorded = np.zeros((_FIRINGS // _SAMPLED + 1, len(first)), np.int64)
    highest = first.copy()
    levels = first.copy()
    firings = 0
    for _ in range(runs):
        time = 0.0
        for species in range(len(start)):
            values[species] = start[species]
        for wall in range(len(first)):
            levels[wall] = first[wall]
        while firings < _FIRINGS:
            if firings % _SAMPLED == 0:
                times[firings // _SAMPLED] = time
                for wall in range(len(first)):
                    recorded[firings // _SAMPLED, wall] = levels[wall]
            call(program, values, rates)
            total = 0.0
            for reaction in range(len(changes)):
                total += rates[reaction] if rates[reaction] >= 0 else np.nan
            time -= np.log(1 - random.random()) / total
            # Listing the states will name a faulty rate.
            if not (0 < total < np.inf and time <= until):
                break
            chosen = 0
            rest = random.random() * total
            while chosen < len(changes) - 1 and rest >= rates[chosen]:
                rest -= rates[chosen]
                chosen += 1
            firings += 1
            fires = rates[chosen] > 0
            for wall in range(len(limits)):
                fires &= levels[wall] + shifts[chosen, wall] <= limits[wall]
            if fires:
                for species in range(len(start)):
                    values[species] += changes[chosen, species]
                for wall in range(len(first)):
                    levels[wall] += shifts[chosen, wall]
                    highest[wall] = max(highest[wall], levels[wall])

    count = max(firings - 1, 0) // _SAMPLED + 1
    return highest, times[:count], recorded[:count]
