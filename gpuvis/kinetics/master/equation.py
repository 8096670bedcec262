"""The chemical master equation, over time and at steady state."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note
from gpuvis.kernels.device_array import Kept, to_host
from gpuvis.kinetics.formula import slots_read
from gpuvis.kinetics.master.chain import Chain
from gpuvis.kinetics.master.states import StateSpace
from gpuvis.kinetics.master.stepping import TOLERANCE, Solution
from gpuvis.kinetics.master.timeline import Timeline, varies
from gpuvis.kinetics.network import Network, TooHard
from gpuvis.limits import limit

R = TypeVar("R")

# Of the limits on states and work: what is solved in well under a minute.
_IMPATIENT_SHARE = 0.03
_MOST_ROWS = 5_000_000  # of states, over all the times at which a species' amount is another


@dataclass(frozen=True)
class Report:
    states: int
    # Over time, a bound on the chance of having met a wall; at steady state, an estimate of the
    # probability beyond the walls.
    error: float
    # For each limit that is met, the lowest count of its species at which that happens.
    walls: Mapping[str, int] = field(default_factory=dict)
    # The space and its last probabilities, by the states' numbers; None if the rates vary.
    _last: tuple[StateSpace, Floats] | None = field(default=None, repr=False, compare=False)

    def passage_times(self, states: Sequence[Mapping[str, int]]) -> Floats:
        """Return the mean first-passage time from each of the states to each other, by rows.

        A state may name only some species. It is then left from the likeliest state that fits, and
        reached at any. A time is infinite if the model may never arrive, and NaN if its rates vary
        with time or it is too large.
        """
        from gpuvis.kinetics.master.elimination import can_eliminate
        from gpuvis.kinetics.master.passage import passage_times

        unknown = np.full((len(states), len(states)), np.nan)
        if self._last is None:
            return unknown
        space, probabilities = self._last
        chain = Chain(space, len(space.heights))
        if not can_eliminate(chain):
            return unknown

        likely_first = np.argsort(-probabilities, kind="stable")
        amounts = space.amounts(likely_first)
        groups = []
        for state in states:
            columns = [space.network.species.index(name) for name in state]
            fits = (amounts[:, columns] == list(state.values())).all(axis=1)
            groups.append(chain.rank[likely_first[fits]])
        return passage_times(chain, groups)


def solve(
    network: Network,
    times: Floats,
    limits: Mapping[str, int],
    consume: Callable[[Ints, Iterator[Kept]], R],
    patient: bool = True,
) -> tuple[R, Report]:
    """Solve from the initial state at time 0. `times` must not fall.

    `consume` is called once, with the (states, species) counts and an iterator over one vector of
    probabilities per time. Both are read-only. A limit caps a species' copies, free or bound; other
    species get the room they need.

    Unless `patient`, a model that is scaled or depends on time is `TooHard` much sooner.
    """
    times = np.asarray(times, float)
    if not len(times) or not np.isfinite(times).all() or np.diff(times, prepend=0).min() < 0:
        raise GpuvisError(
            "The times to solve for must be finite and rise from 0. Check --until and --steps."
        )
    network.warn_if_still()
    timeline = Timeline(network, float(times[-1])) if varies(network) else None
    is_plain = timeline is None and network.size.value == 1
    share = 1 if patient or is_plain else _IMPATIENT_SHARE
    space = StateSpace(network, limits, timeline.highest_rates() if timeline else None, share)
    if not patient:
        space.most_spent = _IMPATIENT_SHARE * limit("solver-work")
    solution = Solution(space, times, timeline)
    steps = solution.steps()
    chain = solution.chain

    if timeline and max(slots_read(*network.amounts), default=-1) >= network.counted:
        amounts, steps = _with_varying_amounts(chain, timeline, times, steps)
    else:
        amounts = space.amounts(chain.order)
    result = consume(frozen(amounts), steps)
    return result, _report(chain, solution.met, None if timeline else to_host(solution.vector))


def steady_state(network: Network, limits: Mapping[str, int]) -> tuple[Ints, Floats, Report]:
    """Return the (states, species) counts and their probabilities in the long run."""
    from gpuvis.kinetics.master.steady import mass_beyond_limits, settle

    if varies(network):
        raise GpuvisError(
            f"{network.source} has events or depends on time, so it has no steady state to solve"
            " for.\nSolve it over time with --until."
        )
    network.warn_if_still()
    space = StateSpace(network, limits)
    found = settle(space, TOLERANCE)
    beyond = mass_beyond_limits(found, TOLERANCE)
    report = _report(found.chain, found.errors, found.vector, beyond)
    return frozen(space.amounts(found.chain.order)), frozen(found.vector), report


def _with_varying_amounts(
    chain: Chain, timeline: Timeline, times: Floats, steps: Iterator[Kept]
) -> tuple[Ints, Iterator[Kept]]:
    """List each state once for each set of amounts that it stands for at some time."""
    network = chain.space.network
    read = [index - network.counted for index in slots_read(*network.amounts)]
    settings = np.array([timeline.settings_at(time) for time in times])
    relevant = settings[:, [index for index in read if index >= 0]]
    _, firsts, variants = np.unique(relevant, axis=0, return_index=True, return_inverse=True)
    if len(firsts) * chain.count > _MOST_ROWS:
        raise TooHard(
            f"{network.source} has species that follow the time, and too many states to list them"
            " at each. Use --method sampled, or ask for fewer --steps."
        )

    tables = [chain.space.amounts(chain.order, settings[first]) for first in firsts]
    amounts, rows = np.unique(np.concatenate(tables), axis=0, return_inverse=True)
    rows = rows.reshape(len(firsts), chain.count)
    spread = (
        frozen(np.bincount(rows[variant], to_host(vector), len(amounts)))
        for variant, vector in zip(variants.ravel(), steps, strict=True)
    )
    return amounts, spread


def _report(chain: Chain, met: Floats, last: Floats | None, beyond: float = 0) -> Report:
    space = chain.space
    error = min(1.0, max(float(met.sum()), beyond))
    walls = {}
    tight = []
    for wall, name in enumerate(space.limited):
        at_wall = space.states[chain.order[chain.border[chain.border_walls == wall]]]
        if len(at_wall):
            lowest = at_wall[:, space.network.variables.index(name)].min()
            # With many copies bound, the wall is met at low counts too, but hardly by a peak.
            walls[name] = int(max(lowest, 0.9 * space.heights[wall] - 2))
            if max(met[wall], beyond) > TOLERANCE / (2 * space.fixed):
                tight.append(space.network.label(name))

    size = counted(chain.count, "state")
    text = f"The master equation was solved on {size}, with a truncation error of {error:.2g}."
    if beyond > TOLERANCE:
        text += f" With more room, {beyond:.2g} of the probability lies beyond the limit."
    if tight and error > TOLERANCE:
        text += f" To lower it, raise the limit on {some(tight)}."
    note(text)

    if last is None:
        return Report(chain.count, error, walls)
    by_number = np.zeros(space.count)
    by_number[chain.order] = last
    return Report(chain.count, error, walls, (space, by_number))
