"""The probabilities at one time, moved forwards on a state space that grows as far as it must."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.errors import GpuvisError, counted
from gpuvis.feedback import progress
from gpuvis.kernels.device_array import Kept, to_host
from gpuvis.kinetics.master.chain import Chain
from gpuvis.kinetics.master.implicit import Implicit, implicit_work
from gpuvis.kinetics.master.pilot import make_room
from gpuvis.kinetics.master.states import StateSpace
from gpuvis.kinetics.master.timeline import Jump, Stretch, Timeline

TOLERANCE = 1e-8

_PILOT_STATES = 50_000  # smaller spaces are solved sooner than a pilot could judge them
# Of steps found while the state space was still growing; later ones are worked out again.
_KEPT_BYTES = 2**28
_UNLIKELY = 1e-18  # a state with less probability is not followed through an event

# The commutator-free Magnus method of order 4: its two times in a step, and the rates' weights.
_NODES = (0.5 - 3**0.5 / 6, 0.5 + 3**0.5 / 6)
_WEIGHTS = (0.5 + 3**0.5 / 3, 0.5 - 3**0.5 / 3)
_MAGNUS_TOLERANCE = 3e-6  # on what halving the steps changes in all; 1/15 of that remains
_FEWEST_MAGNUS_STEPS = 50


class _Place(NamedTuple):
    """All that is needed to go on from some time."""

    time: float
    stretch: int  # whose events have taken place
    vector: Kept
    order: Ints
    met: Floats


class Solution:
    def __init__(self, space: StateSpace, times: Floats, timeline: Timeline | None) -> None:
        self.space = space
        self.met: Floats = np.zeros(len(space.heights))
        self._times = times
        self._until = float(times[-1])
        self._timeline = timeline
        self._stretches = timeline.stretches if timeline else [Stretch(0.0, [], np.zeros(1))]
        self._stretch = -1
        self._time = 0.0
        self._magnus_step = self._until / _FEWEST_MAGNUS_STEPS
        self._piloted = False
        self.chain = self._current = Chain(space, space.fixed)
        self._implicit: Implicit | None = None
        self.vector: Kept = self.chain.adopt(np.ones(1), np.zeros(1, int))

    def steps(self) -> Iterator[Kept]:
        """Find the final state space, `chain`, and return the probabilities at each time."""
        kept: list[tuple[Kept, Ints]] = []
        room = _KEPT_BYTES
        resume = self._place()
        has_jumps = any(stretch.jumps for stretch in self._stretches)
        self._prepare()
        for index, time in enumerate(self._times):
            if not has_jumps and not (self.chain.border_walls >= self.space.fixed).any():
                break  # nothing lies beyond the walls that can move
            self._advance(time, growing=True)
            room -= self.vector.nbytes
            if room >= 0 and len(kept) == index:
                kept.append((self.vector, self.chain.order))
                resume = self._place()

        self._time, self._stretch, vector, order, self.met = resume
        self.vector = self.chain.adopt(vector, order)
        if len(kept) < len(self._times):
            self._prepare()
        return self._replay(kept[::-1], self._times[len(kept) :])

    def _place(self) -> _Place:
        return _Place(self._time, self._stretch, self.vector, self.chain.order, self.met)

    def _replay(self, kept: list[tuple[Kept, Ints]], later: Floats) -> Iterator[Kept]:
        while kept:
            progress("Collecting the solution")
            yield self.chain.adopt(*kept.pop())
        for time in later:
            self._advance(time, growing=False)
            yield self.vector

    def _prepare(self) -> None:
        """Choose the method for the present chain and stretch, and refuse if all are too much."""
        timeline = self._timeline
        remaining = self._until - self._time
        self._current = self.chain
        self._implicit = None
        if timeline and timeline.is_smooth:
            assembly = 300 * _FEWEST_MAGNUS_STEPS * 10 * self.chain.entries
            self.space.check_multiplications(
                3 * self.chain.work(remaining) + assembly, self.chain.speed
            )
            return
        if timeline:
            self._current = self.chain.with_rates(self._rates(self._time))

        chain = self._current
        explicit = chain.work(remaining)
        implicit = implicit_work(chain, int(np.count_nonzero(self._times > self._time)))
        implicit *= len(self._stretches) - max(self._stretch, 0)
        # The estimate is rough, and a space that grows must be factored again and again.
        if 3 * implicit < min(explicit, self.space.most_spent - self.space.spent):
            self._implicit = Implicit(chain)
        else:
            chain.check_work(remaining)

    def _advance(self, end: float, growing: bool) -> None:
        while True:
            following = self._stretches[self._stretch + 1 : self._stretch + 2]
            if following and following[0].start <= self._time:
                self._stretch += 1
                self._jump(following[0].jumps, growing)
                if self._timeline:
                    self._prepare()
            elif self._time < end:
                self._move(min(end, following[0].start) if following else end, growing)
            else:
                return

    def _move(self, end: float, growing: bool) -> None:
        """Take one step towards `end`, or widen the space if too much would be lost in it."""
        progress(f"Solving on {counted(self.chain.count, 'state')}", self._time / self._until)
        is_smooth = self._timeline and self._timeline.is_smooth
        longest = math.inf if self._implicit else self._current.stride
        if is_smooth:
            longest = min(longest, self._magnus_step)
        parts = max(1, math.ceil((end - self._time) / longest))
        duration = (end - self._time) / parts
        if is_smooth:
            moved = self._checked_magnus(duration)
        elif self._implicit:
            moved = self._implicit.advance(to_host(self.vector), duration)
        else:
            moved = self._current.advance(self.vector, duration, keep=True)
        if moved is None:
            return

        vector, met = moved
        lost = met[self.space.fixed :]
        allowed = 0.5 * TOLERANCE * duration / self._until
        if growing and lost.sum() > allowed:
            self._widen(lost, allowed)
        else:
            self._time = end if parts == 1 else self._time + duration
            self.vector = vector
            self.met = self.met + met

    def _widen(self, lost: Floats, allowed: float) -> None:
        space = self.space
        walls = space.fixed + np.flatnonzero(lost > max(allowed / len(lost), 1e-4 * lost.max()))
        # Each new space costs an implicit method new factorisations.
        space.widen(walls, 1 if self._implicit and lost.sum() > 1e-3 else 0.3)
        if space.count >= _PILOT_STATES and not self._piloted and not self._timeline:
            self._piloted = True
            make_room(space, self._until, self._until - self._time)
        self._take_new_states()
        self._prepare()

    def _take_new_states(self) -> None:
        order = self.chain.order
        self.chain = Chain(self.space, self.space.fixed)
        self.vector = self.chain.adopt(self.vector, order)

    def _rates(self, time: float) -> Floats:
        """Return the (states, reactions) rates at a time in the present stretch."""
        assert self._timeline
        space = self.space
        settings = self._stretches[max(self._stretch, 0)].settings.copy()
        settings[self._timeline.time_place] = time
        rates = space.evaluate(self._timeline.rate_program, settings, len(space.changes))
        if rates.size and not (rates.min() >= 0 and rates.max() < math.inf):
            state = np.flatnonzero(~((rates >= 0) & (rates < math.inf)).all(axis=1))[0]
            raise space.network.bad_rate([*space.states[state].tolist(), *settings.tolist()])
        return rates

    def _checked_magnus(self, duration: float) -> tuple[Kept, Floats] | None:
        """Take a step with smooth rates, as one and as two halves. Return None if they differ."""
        whole, _ = self._magnus(self.vector, self._time, duration)
        half, first_met = self._magnus(self.vector, self._time, duration / 2)
        vector, met = self._magnus(half, self._time + duration / 2, duration / 2)
        difference = np.abs(to_host(vector) - to_host(whole)).sum()
        allowed = _MAGNUS_TOLERANCE * max(duration / self._until, 1e-4)
        factor = min(max(0.8 * (allowed / (difference + 1e-300)) ** 0.25, 0.2), 3)
        is_accurate = difference <= allowed or duration < 1e-12 * self._until
        if not is_accurate or factor < 3:
            self._magnus_step = duration * factor
        else:
            self._magnus_step = max(self._magnus_step, duration * factor)
        self._magnus_step = min(self._magnus_step, self._until / _FEWEST_MAGNUS_STEPS)
        return (vector, first_met + met) if is_accurate else None

    def _magnus(self, vector: Kept, start: float, duration: float) -> tuple[Kept, Floats]:
        early, late = (self._rates(start + node * duration) for node in _NODES)
        met = np.zeros_like(self.met)
        for first, second in (_WEIGHTS, _WEIGHTS[::-1]):
            chain = self.chain.with_rates(np.maximum(first * early + second * late, 0))
            vector, more = chain.advance(vector, duration / 2, keep=True)
            met += more
        return vector, met

    def _jump(self, jumps: list[Jump], growing: bool) -> None:
        """Move each state's probability to where the events of one moment take it."""
        if not jumps:
            return
        assert self._timeline
        space = self.space
        network = space.network
        vector = to_host(self.vector)
        likely = np.flatnonzero(vector > _UNLIKELY)
        before = space.states[self.chain.order[likely]]
        states = before.copy()
        for jump in jumps:
            event = network.events[jump.event]
            program = self._timeline.jump_program(jump)
            seen = before if event.values_from_trigger else states
            assigned = [index for index in event.assignments if index < network.counted]
            values = space.evaluate(program, jump.settings, network.counted, seen)[:, assigned]
            whole = np.floor(values + 0.5)
            if not np.all((np.abs(values - whole) <= 1e-12 * whole) & (whole < 2**30)):
                raise GpuvisError(
                    f"{network.source}: at time {self._time:g}, event {event.name} gives a species"
                    " a negative or fractional amount. Round it in the model, with floor or"
                    " ceiling."
                )
            states[:, assigned] = whole

        if growing and (space.find(states) < 0).any():
            space.include(states)
            self._take_new_states()
        numbers = space.find(states)
        found = numbers >= 0
        places = self.chain.rank[numbers[found]]
        self.vector = frozen(np.bincount(places, vector[likely[found]], self.chain.count))
