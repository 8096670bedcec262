"""A rough deterministic run of a network, to learn how large its amounts become."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.feedback import progress
from gpuvis.kinetics.formula import Formula, evaluate
from gpuvis.kinetics.formula_compiler import Programs
from gpuvis.kinetics.network import Network

_MOST_STEPS = 10_000
_LOOKS = 200  # at the triggers, at least, during the run
_LONG_RUN = 1e6  # stands for the steady state


def highest_amounts(network: Network, until: float | None) -> Floats:
    """Return the most that each counted species reaches by `until`, or in the long run.

    An event takes place at the end of the step in which it is triggered, with no delay. If the
    equations cannot be followed to the end, the part that could be is used.
    """
    from scipy.integrate import LSODA

    slope, triggers = _equations(network)
    end = until or _LONG_RUN
    values = np.array(network.initial, float)
    highest = values[: network.counted].copy()
    were_true = np.array([event.true_before_start for event in network.events], bool)
    time = 0.0
    solver = None
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        for _ in range(_MOST_STEPS):
            progress("Choosing a system size")
            are_true = triggers(time, values) != 0
            for index in np.flatnonzero(are_true & ~were_true):
                before = [*values, time]
                for target, formula in network.events[index].assignments.items():
                    values[target] = evaluate(formula, before)
                solver = None
            were_true = are_true
            if not np.isfinite(values).all():
                break
            highest = np.maximum(highest, values[: network.counted])
            if time >= end:
                break

            if solver is None:
                first_slope = np.abs(slope(time, values)[: network.counted]).max()
                scale = highest.max() or first_slope * min(end, 1) or 1e-20
                if not np.isfinite(scale):
                    break
                longest = end / _LOOKS
                solver = LSODA(slope, time, values, end, None, 0, longest, 1e-4, 1e-9 * scale)
            if solver.step():  # a message, which means failure
                break
            time = solver.t
            values = solver.y.copy()
    return highest


def _equations(network: Network) -> list[Callable[[float, Floats], Floats]]:
    """Return the functions of time and variables that give their slopes, and the triggers."""
    lists: list[Sequence[Formula]] = [
        [*(reaction.rate for reaction in network.reactions), *network.drifts.values()],
        [event.trigger for event in network.events],
    ]
    programs = Programs(lists)
    effects = np.zeros((len(network.variables), len(lists[0])))
    effects[: network.counted, : len(network.reactions)] = network.stoichiometry().T
    for column, index in enumerate(network.drifts, len(network.reactions)):
        effects[index, column] = 1

    def slots(time: float, values: Floats) -> Floats:
        row = np.append(values, time)
        # A solver steps a little below zero, where a root or a logarithm has no value.
        row[: network.counted] = np.maximum(row[: network.counted], 1e-100)
        return row

    def slope(time: float, values: Floats) -> Floats:
        return effects @ programs.run(0, slots(time, values))

    return [slope, lambda time, values: programs.run(1, np.append(values, time))]
