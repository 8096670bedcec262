"""One step of Gillespie's direct method as formulas, from which the ensemble kernel makes its code.

Runs that share a vector cannot branch, so each outcome is worked out and one is selected. A step
executes the events that have been triggered, or else fires a reaction or lets time pass.

A comparison of the time with a value, such as `time >= 10`, makes runs halt at that value. Any
other dependence on time is bounded over a window. A faster process is then thinned, and a window in
which a trigger might change is halved, so the run stays exact.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from gpuvis.kernels.ensemble.program import ARRIVED, FAULTY, GOING, Instruction, Process
from gpuvis.kinetics.formula import (
    Formula,
    apply,
    combine,
    may_be_negative,
    number,
    slot,
    substitute,
)
from gpuvis.kinetics.gillespie.interval_arithmetic import enclose
from gpuvis.kinetics.network import Network
from gpuvis.kinetics.sampling.instructions import as_code, cheapened, has_rounded_functions
from gpuvis.kinetics.switches import without_switches

VARIABLES = 2  # where the network's variables begin in a run's state

_MOST_REACTIONS = 400  # beyond this, updating only the rates that changed is quicker
# Of the whole time: a window that is crossed whatever its bounds. In a far shorter one, rounding
# would make a trigger flicker as it turns.
_SHORTEST = 1e-11
_GROWTH = 1.05  # of the window after each firing; a rejection halves it


def can_run_in_lanes(network: Network) -> bool:
    """Tell whether the kernel can run a network: its events must need no queue."""
    events = network.events
    are_at_once = all(event.delay.equals(0) and event.priority is None for event in events)
    are_independent = len(events) < 2 or all(
        event.persistent and event.values_from_trigger for event in events
    )
    return are_at_once and are_independent and len(network.reactions) <= _MOST_REACTIONS


def as_process(network: Network, until: float) -> Process:
    """Return the process. Its state is the time, the status, the variables and its memory."""
    step = _Step(network, until)
    memory = step.memory
    leaves = {index: Instruction("state", (), VARIABLES + index) for index in range(step.clock)}
    leaves[step.clock] = leaves[step.held] = Instruction("state", (), 0)
    for offset, name in enumerate(("stop", "uniform", "waiting"), 1):
        leaves[step.held + offset] = Instruction(name)
    for row, index in enumerate(memory, VARIABLES + step.clock):
        leaves[index] = Instruction("state", (), row)

    written = [reaction.rate for reaction in network.reactions]
    for event in network.events:
        written += [event.trigger, *event.assignments.values()]
    quick = not has_rounded_functions(written)

    constants: list[float] = []
    results = [step.time, step.status, *step.variables, *(after for _, after in memory.values())]
    step_code = as_code(results, leaves, constants, quick)
    observe_code = as_code(network.amounts, leaves, constants, quick=False)
    initial = [0, GOING, *network.initial, *(first for first, _ in memory.values())]
    return Process(step_code, observe_code, np.array(constants, float), np.array(initial, float))


def _select(condition: Formula, chosen: Formula | float, other: Formula | float) -> Formula:
    return apply("select", condition, chosen, other)


def _all(*truths: Formula) -> Formula:
    return combine("min", [truth for truth in truths if not truth.equals(1)] or [number(1)])


def _not(truth: Formula) -> Formula:
    return apply("less", truth, 1)


class _Step:
    """The formulas for the `time`, `status` and `variables` after a step."""

    def __init__(self, network: Network, until: float) -> None:
        self._network = network
        self.clock = network.time_slot
        self.held = self.clock + 1  # the time at the start of the step, which bounds leave alone
        self._stop, self._uniform, self._waiting = (slot(self.held + n) for n in (1, 2, 3))
        # Further places of the state, by slot: the first value, and the formula for the next.
        self.memory: dict[int, tuple[float, Formula]] = {}
        self._instant = 4 * math.ulp(until)

        count = len(network.reactions)
        timed = [item.rate for item in network.reactions] + [e.trigger for e in network.events]
        timed, switches = without_switches(timed, self.clock, slot(self.held))
        rates = cheapened(timed[:count]) or [number(0)]
        end = combine("min", [self._stop, *map(self._halt_at, switches)])
        if network.depends_on_time(*timed):
            self._thin(rates, timed[count:], end, until)
        else:
            self._fire(rates, end)

        arrives = self._reaches_end
        if end is not self._stop or self.memory:
            arrives = _all(arrives, apply("at most", self._stop, self.time))
        if network.events:
            arrives = self._execute_events()
        self.status = _select(self._is_valid, _select(arrives, ARRIVED, GOING), FAULTY)

    def _new_slot(self) -> int:
        return self.held + 4 + len(self.memory)

    def _halt_at(self, moment: Formula) -> Formula:
        """Return when a comparison with this moment can next change: at it, or just after it."""
        now = slot(self.clock)
        later = _select(apply("at most", now, moment), moment + self._instant, math.inf)
        return _select(apply("less", now, moment), moment, later)

    def _fire(self, rates: Sequence[Formula], end: Formula) -> None:
        """Take a step with rates that stay the same until `end`."""
        now = slot(self.clock)
        sums = list(itertools.accumulate(rates))
        total = sums[-1]
        expected = (end - now) * total
        fires = apply("less", self._waiting, expected)
        self._reaches_end = apply("at most", expected, self._waiting)
        self._is_valid = _are_valid(rates, total)
        self.time = _select(fires, now + self._waiting / total, end)
        self.variables = self._after_firing(
            sums, self._uniform * total, _all(fires, self._is_valid)
        )

    def _thin(
        self, rates: Sequence[Formula], triggers: Sequence[Formula], end: Formula, until: float
    ) -> None:
        """Draw a firing at the rates' upper bounds, and keep it by the share of the true rates."""
        now = slot(self.clock)
        window = self._new_slot()
        end = apply("min", end, now + slot(window))
        length = end - now
        bounds = enclose([*rates, *triggers], self.clock, (now, end))
        ceiling = combine("add", [apply("max", high, 0) for _, high in bounds[: len(rates)]])
        are_settled = (apply("at most", high, low) for low, high in bounds[len(rates) :])
        is_bounded = _all(apply("less", ceiling, math.inf), *are_settled)
        is_instant = apply("at most", length, _SHORTEST * until)

        is_drawn = _all(is_bounded, apply("less", self._waiting, length * ceiling))
        moment = _select(is_drawn, now + self._waiting / ceiling, now)
        true_rates = substitute(rates, {self.clock: moment})
        sums = list(itertools.accumulate(true_rates))
        target = self._uniform * ceiling
        self._is_valid = _are_valid(true_rates, sums[-1])
        fires = _all(is_drawn, self._is_valid, apply("less", target, sums[-1]))
        self._reaches_end = _all(_not(is_drawn), apply("max", is_bounded, is_instant))
        self.time = _select(self._reaches_end, end, moment)
        self.variables = self._after_firing(sums, target, fires)

        grown = apply("min", slot(window) * _GROWTH, until)
        following = _select(fires, grown, length / 2)
        following = _select(self._reaches_end, apply("max", slot(window), length * 2), following)
        self.memory[window] = until, apply("max", following, _SHORTEST * until / 2)

    def _after_firing(self, sums: list[Formula], target: Formula, fires: Formula) -> list[Formula]:
        """Apply the reaction in whose stretch of the running sums the target lies."""
        gains: dict[int, Formula] = {}
        earlier: dict[int, int] = {}
        for position, reaction in enumerate(self._network.reactions):
            reached = apply("at most", sums[position - 1], target) if position else number(1)
            for index in sorted({*earlier, *reaction.changes}):
                gain = reaction.changes.get(index, 0)
                if gain != earlier.get(index, 0):
                    gains[index] = _select(reached, gain, gains.get(index, 0))
            earlier = dict(reaction.changes)
        return [
            slot(index) + _select(fires, gains[index], 0) if index in gains else slot(index)
            for index in range(self.clock)
        ]

    def _execute_events(self) -> Formula:
        """Let the events that have just been triggered replace the step. Return if it arrives."""
        now = slot(self.clock)
        assigned = [slot(index) for index in range(self.clock)]
        edges = []
        faults = []
        for event in self._network.events:
            was_true = self._new_slot()
            self.memory[was_true] = float(event.true_before_start), event.trigger
            edge = apply("less", slot(was_true), event.trigger)
            edges.append(edge)
            for index, value in event.assignments.items():
                if index < self._network.counted:
                    whole = apply("floor", value + 0.5)
                    error = apply("max", value - whole, whole - value)
                    faults.append(_all(edge, _not(apply("at most", error, whole * 1e-12))))
                    value = whole
                assigned[index] = _select(edge, value, assigned[index])

        executes = combine("max", edges)
        pairs = zip(assigned, self.variables, strict=True)
        self.variables = [_select(executes, new, moved) for new, moved in pairs]
        self.time = _select(executes, now, self.time)
        self._is_valid = _all(apply("max", executes, self._is_valid), *map(_not, faults))
        return _all(_not(executes), apply("at most", self._stop, now))


def _are_valid(rates: Sequence[Formula], total: Formula) -> Formula:
    signs = (apply("at most", 0, rate) for rate in rates if may_be_negative(rate))
    return _all(apply("less", total, math.inf), *signs)
