"""Approximate runs of a network that fires too often for exact ones: implicit tau-leaping.

In each leap, the reactions that fire rarely are simulated one firing at a time. Each of the others
fires a normally distributed number of times, corrected by the trapezoid rule on the linearised
rates. For a species that settles within the leap, that rule shades into the implicit Euler method,
so fast equilibria cost no small steps. A leap is as long as moves no species by more than a few
percent.

Frequent reactions leave fractions of molecules. Each reaction's own fraction is kept, and rounded
off once it is rare again, so conserved totals stay whole.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gpuvis.arrays import Bools, Floats
from gpuvis.kernels.jit import jit
from gpuvis.kinetics.formula import Formula, apply, slot
from gpuvis.kinetics.formula_compiler import Programs, call
from gpuvis.kinetics.gillespie import run_state
from gpuvis.kinetics.gillespie.compiled import Compiled
from gpuvis.kinetics.gillespie.events import DUE, next_event
from gpuvis.kinetics.gillespie.run_state import BAD_RATE, CHANGED, FINISHED, PAUSED, Model, Run
from gpuvis.kinetics.gillespie.runs import fault, new_run
from gpuvis.kinetics.network import Network, Reaction
from gpuvis.kinetics.switches import without_switches

_FEWEST_LEAPS = 500
_FREQUENT = 10  # firings in a leap
_CHANGE = 0.05  # of a species in a leap, as a share of its count plus `_FLOOR`
_NOISE = 0.4  # the same for its random part
_FLOOR = 20
_MOST_RARE_FIRINGS = 500  # after so many, the leap ends early and reactions are sorted anew
_QUEUE = 256  # delayed events that can wait at once


class Start(NamedTuple):
    """Where a run has got to by another method."""

    slots: Floats  # the variables, then the time
    triggers: Floats  # whether each was true when last looked at


class _Equations(NamedTuple):
    rates: int  # the addresses of programs
    moments: int
    moment_count: int
    changes: Floats  # (reactions, counted)


class _Leap(NamedTuple):
    """What is worked out for one leap."""

    rates: Floats
    slopes: Floats  # (reactions, counted): how each rate changes with each count
    frequent: Bools
    settling: Floats  # per species, how many times it would settle during the leap
    weights: Floats  # per species, the share of the leap's end in the rates
    matrix: Floats  # factored
    pivots: Floats
    shift: Floats  # of the counts
    seen: Floats  # slots, as the rates see them
    spare: Floats


class Leaper:
    """Holds the machine code for a network's leaps."""

    def __init__(self, network: Network, times: Floats) -> None:
        self._network = network
        self._times = np.array(times)
        self._compiled = Compiled(network)
        clock = network.time_slot
        rates = [_for_fractions(reaction) for reaction in network.reactions]
        triggers = [event.trigger for event in network.events]
        moments = without_switches([*rates, *triggers], clock, slot(clock + 1))[1]
        self._programs = Programs([rates, moments])
        changes = network.stoichiometry().astype(float)
        rate_program, moment_program = self._programs.addresses
        self._equations = _Equations(rate_program, moment_program, len(moments), changes)

    def run(
        self, stream: np.random.SeedSequence, most: float, start: Start | None = None
    ) -> tuple[Floats, float, float]:
        """Return the (times, species) amounts, the work in evaluations of all rates, and the time.

        The run stops where it is once the work exceeds `most`. From a `start` on the way, the
        amounts at earlier times are 0.
        """
        reactions, species = self._equations.changes.shape
        run = new_run(self._compiled, _QUEUE)
        run_state.restart(self._compiled.model, run, self._times[-1])
        if start:
            run.values[: len(start.slots)] = start.slots
            run.truth[:] = start.triggers
        leap = _Leap(
            rates=np.zeros(reactions),
            slopes=np.zeros((reactions, species)),
            frequent=np.zeros(reactions, bool),
            settling=np.zeros(species),
            weights=np.zeros(species),
            matrix=np.zeros((species, species)),
            pivots=np.zeros(species),
            shift=np.zeros(species),
            seen=np.zeros(len(run.values)),
            spare=np.zeros(max(reactions, self._equations.moment_count)),
        )
        amounts = np.zeros((len(self._times), len(self._network.species)))
        model = self._compiled.model._replace(counted=0)  # events may then assign fractions
        random = Generator(np.random.SFC64(stream))
        fractions = np.zeros(reactions)
        status, work = _run(
            model, self._equations, run, leap, fractions, self._times, amounts, most, random
        )
        if status not in (FINISHED, PAUSED):
            run.values[:species] = np.maximum(run.values[:species], 0)
            raise fault(self._network, run, status)
        return amounts, work, float(run.values[self._network.time_slot])


def _for_fractions(reaction: Reaction) -> Formula:
    """Let a reaction go on below one molecule of what it uses up, almost down to none."""
    rate = reaction.rate
    guards = []
    while rate.operator == "select" and rate.operands[2].equals(0):
        condition = rate.operands[0]
        if condition.operator != "at most" or condition.operands[1].operator != "slot":
            break
        needed, count = condition.operands
        if not needed.equals(-reaction.changes.get(int(count.value), 0)):
            break
        guards.append(apply("min", count * 1000, 1))
        rate = rate.operands[1]
    for guard in guards:
        rate = apply("select", guard, rate * guard, 0)
    return apply("max", rate, 0)


@jit(_nrt=False)
def _run(
    model: Model,
    equations: _Equations,
    run: Run,
    leap: _Leap,
    fractions: Floats,
    times: Floats,
    amounts: Floats,
    most: float,
    random: Generator,
) -> tuple[int, float]:
    values = run.values
    clock = len(model.initial)
    species = len(leap.shift)
    longest = times[-1] / _FEWEST_LEAPS
    length = longest
    work = 0.0
    recorded = 0
    while times[recorded] < values[clock] and recorded < len(times) - 1:
        recorded += 1
    while work <= most:
        now = values[clock]
        status = next_event(model, run, random.random()) if len(model.events) else PAUSED
        if status == CHANGED:
            continue
        if status != PAUSED:
            return status, work
        if times[recorded] <= now:
            _observe(model, values, leap.seen, species, amounts[recorded], random)
            recorded += 1
            if recorded == len(times):
                return FINISHED, work
            continue

        end = _next_halt(equations, run, leap.spare, clock, times[recorded])
        length = min(length, longest)
        if not _linearise(equations, values, leap, clock, now + min(length, end - now) / 2):
            return BAD_RATE, work
        work += 2 * species
        excess = 2.0
        while not excess <= 1 and work <= most:
            duration = min(length, end - now)
            _sort_reactions(equations.changes, leap, duration)
            _factor(equations.changes, leap, duration)
            excess = _noise_excess(equations.changes, leap, duration, random)
            # The course of a far shorter transient hardly matters, as long as it ends rightly.
            change = _CHANGE if duration > 1e-4 * longest else 6 * _CHANGE
            excess = max(_drift_excess(equations.changes, leap, duration, change), excess)
            work += species
            if not excess <= 1:
                length = duration * (max(0.8 / excess, 0.2) if excess > 1 else 0.2)
        length *= min(0.8 / excess, 2.0 if duration > 1e-2 * longest else 8.0)

        elapsed, firings = _fire_rare(equations, values, leap, duration, random)
        work += firings
        if elapsed < duration:
            _factor(equations.changes, leap, elapsed)
        _fire_frequent(equations.changes, values, leap, fractions, elapsed, random)
        values[clock] = end if elapsed >= end - now else now + elapsed
        run.counters[run_state.STALLS] = 0
    return PAUSED, work


@jit(_nrt=False)
def _observe(
    model: Model, values: Floats, seen: Floats, species: int, amounts: Floats, random: Generator
) -> None:
    """Record the amounts, rounding a fraction up with that chance."""
    for index in range(len(values)):
        seen[index] = values[index]
    for index in range(species):
        seen[index] = max(np.floor(values[index] + random.random()), 0.0)
    call(model.amounts, seen, amounts)


@jit(_nrt=False)
def _next_halt(equations: _Equations, run: Run, moments: Floats, clock: int, end: float) -> float:
    now = run.values[clock]
    call(equations.moments, run.values, moments)
    for index in range(equations.moment_count):
        if moments[index] >= now:
            end = min(end, max(moments[index], np.nextafter(now, np.inf)))
    for row in range(run.counters[run_state.QUEUED]):
        end = min(end, run.queue[row, DUE])
    return end


@jit(_nrt=False)
def _linearise(equations: _Equations, values: Floats, leap: _Leap, clock: int, time: float) -> bool:
    """Find the rates and their slopes where no count is negative. Return whether all are finite."""
    seen = leap.seen
    for index in range(len(values)):
        seen[index] = max(values[index], 0.0) if index < len(leap.shift) else values[index]
    seen[clock] = time
    call(equations.rates, seen, leap.rates)
    for index in range(len(leap.shift)):
        count = seen[index]
        step = 1e-6 * count + 0.01
        seen[index] = count + step
        call(equations.rates, seen, leap.spare)
        seen[index] = count
        for reaction in range(len(leap.rates)):
            leap.slopes[reaction, index] = (leap.spare[reaction] - leap.rates[reaction]) / step

    total = 0.0
    for rate in leap.rates:
        total += rate
    return total < np.inf


@jit(_nrt=False)
def _sort_reactions(changes: Floats, leap: _Leap, duration: float) -> None:
    """Mark the frequent reactions, and those that at once use up what a frequent one makes."""
    reactions, species = changes.shape
    for reaction in range(reactions):
        leap.frequent[reaction] = leap.rates[reaction] * duration >= _FREQUENT
    is_growing = True
    while is_growing:
        is_growing = False
        for index in range(species):
            is_moved = False
            for reaction in range(reactions):
                is_moved |= leap.frequent[reaction] & (changes[reaction, index] != 0)
            for reaction in range(reactions if is_moved else 0):
                uses = -changes[reaction, index] * leap.slopes[reaction, index] * duration
                if uses >= 0.5 and not leap.frequent[reaction]:
                    leap.frequent[reaction] = True
                    is_growing = True


@jit(_nrt=False)
def _noise_excess(changes: Floats, leap: _Leap, duration: float, random: Generator) -> float:
    """Try the noise of a leap, and return its largest effect as a share of what is allowed."""
    for reaction in range(len(changes)):
        sign = 1 if random.random() < 0.5 else -1
        leap.spare[reaction] = sign * np.sqrt(leap.rates[reaction] * duration)
    _solve(changes, leap)
    excess = 1e-9
    for index in range(len(leap.shift)):
        excess = max(excess, (leap.shift[index] / (_NOISE * (leap.seen[index] + _FLOOR))) ** 2)
    return excess


@jit(_nrt=False)
def _drift_excess(changes: Floats, leap: _Leap, duration: float, change: float) -> float:
    """Find the mean shift in a leap, and return the largest as a share of what is allowed."""
    for reaction in range(len(changes)):
        leap.spare[reaction] = leap.rates[reaction] * duration
    _solve(changes, leap)
    excess = 1e-9
    for index in range(len(leap.shift)):
        allowed = change * (leap.seen[index] + _FLOOR)
        if leap.settling[index] > 1:
            allowed += 2 + 3 * np.sqrt(leap.seen[index])
        # Rare reactions may take away what frequent ones bring.
        net = leap.shift[index]
        for reaction in range(len(changes) if abs(net) > allowed / 2 else 0):
            if not leap.frequent[reaction]:
                net += changes[reaction, index] * leap.rates[reaction] * duration
        moved = max(min(abs(net), abs(leap.shift[index])), abs(leap.shift[index]) / 5)
        share = max(moved / allowed, -3 * leap.settling[index]) if net == net else np.inf
        if not share <= excess:
            excess = share if share < np.inf else np.inf
    return excess


@jit(_nrt=False)
def _mean_firings(values: Floats, leap: _Leap, reaction: int, duration: float) -> float:
    """Follow a rate's slope below zero copies, so that it gives back what a leap took too much."""
    if not leap.frequent[reaction]:
        return 0.0
    rate = leap.rates[reaction]
    for index in range(len(leap.shift)):
        if values[index] < 0:
            rate += leap.slopes[reaction, index] * values[index]
    return rate * duration


@jit(_nrt=False)
def _factor(changes: Floats, leap: _Leap, duration: float) -> None:
    """Factor the matrix that turns firings at fixed rates into the shift of the counts."""
    matrix = leap.matrix
    size = len(matrix)
    for row in range(size):
        for column in range(size):
            matrix[row, column] = 0
        for reaction in range(len(changes)):
            if leap.frequent[reaction] and changes[reaction, row]:
                gain = changes[reaction, row] * duration
                for column in range(size):
                    matrix[row, column] -= gain * leap.slopes[reaction, column]
        leap.settling[row] = matrix[row, row]
        leap.weights[row] = 1 - 0.5 / (1 + (matrix[row, row] / 4) ** 2)
    for row in range(size):
        for column in range(size):
            matrix[row, column] *= leap.weights[column]
        matrix[row, row] += 1

    for first in range(size):
        pivot = first
        for row in range(first + 1, size):
            if abs(matrix[row, first]) > abs(matrix[pivot, first]):
                pivot = row
        leap.pivots[first] = pivot
        for column in range(first, size if pivot != first else 0):
            matrix[first, column], matrix[pivot, column] = (
                matrix[pivot, column],
                matrix[first, column],
            )
        for row in range(first + 1, size):
            if matrix[row, first]:
                matrix[row, first] /= matrix[first, first]
                for column in range(first + 1, size):
                    matrix[row, column] -= matrix[row, first] * matrix[first, column]


@jit(_nrt=False)
def _solve(changes: Floats, leap: _Leap) -> None:
    """Turn the firings at fixed rates, in `spare`, into `shift`."""
    shift = leap.shift
    matrix = leap.matrix
    size = len(shift)
    for index in range(size):
        shift[index] = 0
    for reaction in range(len(changes)):
        for index in range(size if leap.frequent[reaction] else 0):
            shift[index] += changes[reaction, index] * leap.spare[reaction]

    for first in range(size):
        pivot = int(leap.pivots[first])
        shift[first], shift[pivot] = shift[pivot], shift[first]
        for row in range(first + 1, size if shift[first] else 0):
            shift[row] -= matrix[row, first] * shift[first]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            shift[row] -= matrix[row, column] * shift[column]
        shift[row] /= matrix[row, row]


@jit(_nrt=False)
def _fire_rare(
    equations: _Equations, values: Floats, leap: _Leap, duration: float, random: Generator
) -> tuple[float, int]:
    """Run the rare reactions exactly, amid the others' mean. Return the time taken, and how many.

    They see no change in a species that frequent reactions would at once put right.
    """
    seen = leap.seen
    rates = leap.spare
    for index in range(len(leap.shift)):
        seen[index] = max(values[index] + leap.weights[index] * leap.shift[index], 0.0)
    elapsed = 0.0
    for firings in range(_MOST_RARE_FIRINGS):
        call(equations.rates, seen, rates)
        total = 0.0
        for reaction in range(len(leap.rates)):
            total += 0.0 if leap.frequent[reaction] else rates[reaction]
            rates[reaction] = total
        if not 0 < total < np.inf:
            return duration, firings
        elapsed += random.standard_exponential() / total
        if elapsed >= duration:
            return duration, firings

        target = random.random() * total
        chosen = 0
        while chosen < len(leap.rates) - 1 and rates[chosen] <= target:
            chosen += 1
        for index in range(len(leap.shift)):
            gain = equations.changes[chosen, index]
            values[index] += gain
            if leap.settling[index] < 1:
                seen[index] = max(seen[index] + gain, 0.0)
    return elapsed, _MOST_RARE_FIRINGS


@jit(_nrt=False)
def _fire_frequent(
    changes: Floats,
    values: Floats,
    leap: _Leap,
    fractions: Floats,
    duration: float,
    random: Generator,
) -> None:
    firings = leap.spare
    for reaction in range(len(changes)):
        firings[reaction] = _mean_firings(values, leap, reaction, duration)
        if leap.frequent[reaction]:
            firings[reaction] += np.sqrt(leap.rates[reaction] * duration) * random.standard_normal()
    _solve(changes, leap)

    for reaction in range(len(changes)):
        fired = firings[reaction]
        if leap.frequent[reaction]:
            for index in range(len(leap.shift)):
                slope = leap.slopes[reaction, index]
                fired += duration * slope * leap.weights[index] * leap.shift[index]
            fractions[reaction] = (fractions[reaction] + fired) % 1
        elif fractions[reaction]:
            fired = (random.random() < fractions[reaction]) - fractions[reaction]
            fractions[reaction] = 0
        for index in range(len(leap.shift) if fired else 0):
            values[index] += changes[reaction, index] * fired
