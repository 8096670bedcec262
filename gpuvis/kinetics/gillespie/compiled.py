"""A network as the programs that a stochastic run calls.

`direct` explains the method, and `run_state` the slots.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from gpuvis.kinetics.formula import Formula, apply, combine, number, slot, walk
from gpuvis.kinetics.formula_compiler import Programs
from gpuvis.kinetics.gillespie.interval_arithmetic import enclose
from gpuvis.kinetics.gillespie.run_state import OPENED, PICK, WINDOW_END, WINDOW_START, Model
from gpuvis.kinetics.gillespie.sum_tree import build_graph, dependents_if_few
from gpuvis.kinetics.network import Network


class Compiled:
    """Holds the machine code, so it must outlive every use of `model` and `graph`."""

    def __init__(self, network: Network) -> None:
        self.network = network
        events = network.events
        dependents = dependents_if_few(network)
        opening, firing, settling = ([], [], []) if dependents else _window_programs(network)
        lists = [
            opening,
            firing,
            settling,
            list(network.amounts),
            [event.trigger for event in events],
        ]
        lists += [
            [event.delay, event.priority or number(-math.inf), *event.assignments.values()]
            for event in events
        ]
        lists += [[reaction.rate] for reaction in network.reactions if dependents]
        self._programs = Programs(lists)
        self.results = max(map(len, lists))
        self.slots = network.time_slot + OPENED + len(opening)

        widest = max((len(event.assignments) for event in events), default=0)
        assigned = np.full((len(events), widest), -1, np.int64)
        for row, event in enumerate(events):
            assigned[row, : len(event.assignments)] = list(event.assignments)
        addresses = self._programs.addresses
        self.graph = build_graph(network, dependents, addresses[5:]) if dependents else None
        self.model = Model(
            opening=addresses[0],
            firing=addresses[1],
            settling=addresses[2] if settling else 0,
            amounts=addresses[3],
            triggers=addresses[4],
            initial=np.array(network.initial, float),
            counted=network.counted,
            events=np.array(addresses[5 : 5 + len(events)], np.int64),
            assigned=assigned,
            true_before_start=np.array([event.true_before_start for event in events], bool),
            persistent=np.array([event.persistent for event in events], bool),
            values_from_trigger=np.array([event.values_from_trigger for event in events], bool),
        )


def _window_programs(network: Network) -> tuple[list[Formula], list[Formula], list[Formula]]:
    """Return the opening, the firing and the settling program."""
    clock = network.time_slot
    rates = [reaction.rate for reaction in network.reactions] or [number(0)]
    triggers = [event.trigger for event in network.events]
    none_negative = apply("at most", 0, combine("min", rates))
    all_finite = apply("less", combine("add", rates), math.inf)
    valid = apply("min", none_negative, all_finite)
    opening = [valid, *triggers]

    window = slot(clock + WINDOW_START), slot(clock + WINDOW_END)
    bounds = enclose([*rates, *triggers], clock, window)
    sides = _hoist([side for pair in bounds for side in pair], clock, opening)
    bounds = list(zip(sides[::2], sides[1::2], strict=True))

    lows = []
    gaps = [number(0)]
    checks = []
    for low, high in bounds[: len(rates)]:
        lows.append(low if low is high else apply("max", low, 0))
        gaps += [] if low is high else [high - lows[-1]]
        checks.append(high)
    for index, (low, high) in enumerate(bounds[len(rates) :], 1):
        truth = slot(clock + OPENED + index)
        checks += [low - truth, truth - high]
    gap = combine("add", gaps)
    sums = list(itertools.accumulate(lows))
    total = sums[-1] + gap
    after, fired = _choose(network, sums, total)
    firing = [*after, total, combine("min", checks), number(1) if gap.is_number else fired]
    if not network.depends_on_time(*rates, *triggers):
        return opening, firing, []
    extras = (
        number(0) if rate is low else apply("max", rate - low, 0)
        for rate, low in zip(rates, lows, strict=True)
    )
    after, fired = _choose(network, list(itertools.accumulate(extras)), gap)
    return opening, firing, [*after, gap, valid - 1, fired]


def _hoist(formulas: Sequence[Formula], clock: int, opening: list[Formula]) -> list[Formula]:
    """Move the parts that depend only on the window to `opening`, and read them from its slots."""
    rebuilt: dict[Formula, Formula] = {}
    fixed: set[Formula] = set()

    def use(part: Formula) -> Formula:
        if part.operands and part in fixed and part not in rebuilt:
            rebuilt[part] = slot(clock + OPENED + len(opening))
            opening.append(part)
        return rebuilt.get(part, part)

    for part in walk(formulas):
        if part.operator == "slot":
            is_fixed = part.value > clock
        else:
            is_fixed = all(operand in fixed for operand in part.operands)
        if is_fixed:
            fixed.add(part)
        elif (operands := tuple(map(use, part.operands))) != part.operands:
            rebuilt[part] = Formula(part.operator, operands)
    return [use(formula) for formula in formulas]


def _choose(network: Network, sums: list[Formula], total: Formula) -> tuple[list[Formula], Formula]:
    """Draw a reaction from the running sums of rates, and apply it.

    There is no branch, since which one it is cannot be predicted. Return the variables afterwards,
    and whether one fired. Between the last sum and `total`, none does.
    """
    clock = network.time_slot
    target = slot(clock + PICK) * total
    after = [slot(index) for index in range(clock)]
    before = list(after)
    earlier = dict[int, int]()
    outcomes = [reaction.changes for reaction in network.reactions]
    if total is not sums[-1]:
        outcomes.append({})

    for position, changes in enumerate(outcomes):
        reached = apply("at most", sums[position - 1], target) if position else number(1)
        for index in sorted({*earlier, *changes}):
            if earlier.get(index) != changes.get(index):
                changed = before[index] + changes.get(index, 0)
                after[index] = apply("select", reached, changed, after[index])
        earlier = dict(changes)
    return after, apply("less", target, sums[-1])
