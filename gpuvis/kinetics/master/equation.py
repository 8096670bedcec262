"""The chemical master equation, over time and at steady state, on a state space that grows as far
as it must.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note, progress
from gpuvis.kinetics.master.chain import Chain
from gpuvis.kinetics.master.pilot import make_room
from gpuvis.kinetics.master.states import StateSpace
from gpuvis.kinetics.network import Network

R = TypeVar("R")

TOLERANCE = 1e-8

_PILOT_STATES = 50_000  # smaller spaces are solved sooner than a pilot could judge them
# Of steps found while the state space was still growing; later ones are worked out again.
_KEPT_BYTES = 2**28


@dataclass(frozen=True)
class Report:
    states: int
    # Over time, a bound on the chance of having met the edge; at steady state, the chance of being
    # at it.
    error: float


def solve(
    network: Network,
    times: Floats,
    limits: Mapping[str, int],
    consume: Callable[[Ints, Iterator[Floats]], R],
) -> tuple[R, Report]:
    """Solve from the initial state at time 0. `times` must not fall.

    `consume` is called once, with the (states, species) counts and an iterator over one vector of
    probabilities per time. Both are read-only. A limit caps a species' copies, free or bound; other
    species get the room they need.
    """
    times = np.asarray(times, float)
    if not len(times) or not np.isfinite(times).all() or np.diff(times, prepend=0).min() < 0:
        raise GpuvisError(
            "The times to solve for must be finite and rise from 0. Check --until and --steps."
        )
    solution = _Solution(_state_space(network, limits), float(times[-1]))
    chain, steps = solution.steps(times)
    result = consume(frozen(solution.space.amounts(chain.order)), steps)
    return result, _report(chain, solution.met)


def steady_state(network: Network, limits: Mapping[str, int]) -> tuple[Ints, Floats, Report]:
    """Return the (states, species) counts and the probabilities that the initial state leads to in
    the long run.
    """
    from gpuvis.kinetics.master.steady import settle

    space = _state_space(network, limits)
    chain, vector, errors, _ = settle(space, TOLERANCE)
    return frozen(space.amounts(chain.order)), frozen(vector), _report(chain, errors)


def _state_space(network: Network, limits: Mapping[str, int]) -> StateSpace:
    if network.events:
        raise GpuvisError(
            f"{network.source} has events ({some(event.name for event in network.events)}), which"
            " the master equation cannot include.\nRemove them, or use gpuvis simulate, which can."
        )

    timed = [
        reaction.name for reaction in network.reactions if network.depends_on_time(reaction.rate)
    ]
    timed += [
        name
        for name, amount in zip(network.species, network.amounts, strict=True)
        if network.depends_on_time(amount)
    ]
    if timed:
        raise GpuvisError(
            f"{network.source} depends on time (in {some(timed)}), and the master equation needs"
            " constant rates.\nRemove that dependence, or use gpuvis simulate, which allows it."
        )

    network.warn_if_still()
    return StateSpace(network, limits)


def _report(chain: Chain, met: Floats) -> Report:
    space = chain.space
    error = min(1.0, float(met.sum()))
    tight = [
        name
        for name, part in zip(space.limited, met, strict=False)
        if part > TOLERANCE / (2 * space.fixed)
    ]
    advice = (
        f" To lower it, raise the limit on {some(tight)}." if tight and error > TOLERANCE else ""
    )
    size = counted(chain.count, "state")
    note(
        f"The master equation was solved on {size}, with a truncation error of {error:.2g}.{advice}"
    )
    return Report(chain.count, error)


class _Solution:
    """The probabilities at one time, which moves forwards."""

    def __init__(self, space: StateSpace, until: float) -> None:
        self.space = space
        self._until = until
        self._chain = Chain(space, space.fixed)
        self._time, self._vector = 0.0, self._chain.adopt(np.ones(1), np.zeros(1, int))
        self.met = np.zeros(len(space.heights))
        self._piloted = False

    def steps(self, times: Floats) -> tuple[Chain, Iterator[Floats]]:
        """Find the final state space, and return it with the probabilities at each time."""
        kept: list[tuple[Floats, Ints]] = []
        room = _KEPT_BYTES
        resume = (0.0, self._vector, self._chain.order, self.met)
        self._chain.check_work(self._until)
        for index, time in enumerate(times):
            if not (self._chain.border_walls >= self.space.fixed).any():
                break  # nothing lies beyond the walls that can move
            self._advance(time, growing=True)
            room -= self._vector.nbytes
            if room >= 0 and len(kept) == index:
                kept.append((self._vector, self._chain.order))
                resume = time, self._vector, self._chain.order, self.met

        self._time, vector, order, self.met = resume
        self._vector = self._chain.adopt(vector, order)
        return self._chain, self._replay(kept[::-1], times[len(kept) :])

    def _replay(self, kept: list[tuple[Floats, Ints]], later: Floats) -> Iterator[Floats]:
        while kept:
            progress("Collecting the solution")
            yield frozen(self._chain.adopt(*kept.pop()))
        for time in later:
            self._advance(time, growing=False)
            yield frozen(self._vector)

    def _advance(self, end: float, growing: bool) -> None:
        while self._time < end:
            chain = self._chain
            progress(f"Solving on {counted(chain.count, 'state')}", self._time / self._until)
            parts = max(1, math.ceil((end - self._time) / chain.stride))
            duration = (end - self._time) / parts
            vector, met = chain.advance(self._vector, duration)
            lost = met[self.space.fixed :]
            allowed = 0.5 * TOLERANCE * duration / self._until
            if growing and lost.sum() > allowed:
                self.space.widen(
                    self.space.fixed
                    + np.flatnonzero(lost > max(allowed / len(lost), 1e-4 * lost.max()))
                )
                if self.space.count >= _PILOT_STATES and not self._piloted:
                    self._piloted = True
                    make_room(self.space, self._until, self._until - self._time)
                self._chain = Chain(self.space, self.space.fixed)
                self._chain.check_work(self._until - self._time)
                self._vector = self._chain.adopt(self._vector, chain.order)
            else:
                self._time = end if parts == 1 else self._time + duration
                self._vector, self.met = vector, self.met + met
