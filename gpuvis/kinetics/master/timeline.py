"""What happens at fixed times in a network: its events, and the jumps of its rates.

The master equation can include whatever does not depend on the counts. Time is cut into stretches,
in each of which the rates are constant or smooth. Values that only change from one stretch to the
next are its `settings`: the variables that are not counts, then the time, then the jumping parts of
the rates.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import some
from gpuvis.feedback import collecting_notes, progress
from gpuvis.kinetics.formula import (
    Formula,
    apply,
    combine,
    number,
    rebuild,
    slot,
    slots_read,
    substitute,
)
from gpuvis.kinetics.formula_compiler import Programs
from gpuvis.kinetics.gillespie.interval_arithmetic import enclose
from gpuvis.kinetics.network import Event, Network, TooHard

_JUMPING = ("less", "at most", "floor", "ceil", "trunc")
_MOST_STRETCHES = 5000
_MOST_VARIANTS = 100  # of the variables that events set
_SAMPLE = "Use --method sampled, or gpuvis simulate."


class Jump(NamedTuple):
    """An event that assigns counts."""

    event: int
    settings: Floats  # just before it


class Stretch(NamedTuple):
    start: float
    jumps: list[Jump]  # at its start
    settings: Floats


def varies(network: Network) -> bool:
    """Tell whether the master equation depends on time."""
    formulas = [*(reaction.rate for reaction in network.reactions), *network.amounts]
    return bool(network.events or network.drifts or network.depends_on_time(*formulas))


class Timeline:
    def __init__(self, network: Network, until: float) -> None:
        _refuse_random_times(network)
        self._network = network
        self.until = until
        self.time_place = network.time_slot - network.counted  # among the settings
        rates, jumping = _with_jumping_parts_as_slots(network)
        self.is_smooth = network.depends_on_time(*rates)  # as opposed to constant in a stretch
        self._jumping = jumping
        clock = network.time_slot
        bounds = enclose(jumping, clock, (slot(clock + 1), slot(clock + 2)))
        assignments = [
            [event.assignments.get(index, slot(index)) for index in range(network.counted)]
            for event in network.events
        ]
        sides = [side for pair in bounds for side in pair]
        self._programs = Programs([rates, jumping, sides, *assignments])
        self.stretches = list(self._stretches())

    @property
    def rate_program(self) -> int:
        """The address of the code that gives the rates from a state and the settings."""
        return self._programs.addresses[0]

    def jump_program(self, jump: Jump) -> int:
        return self._programs.addresses[3 + jump.event]

    def settings_at(self, time: float) -> Floats:
        """Return the settings after all that happens at this time."""
        starts = [stretch.start for stretch in self.stretches]
        settings = self.stretches[np.searchsorted(starts, time, "right") - 1].settings.copy()
        settings[self.time_place] = time
        return settings

    def highest_rates(self) -> list[Formula]:
        """Return rates of the counts alone that are above 0 wherever the true ones ever may be."""
        network = self._network
        variants = {tuple(item.settings[: self.time_place]) for item in self.stretches}
        if len(variants) > _MOST_VARIANTS:
            raise TooHard(f"{network.source} has events that change it too often. {_SAMPLE}")

        window = number(0), number(self.until)
        rates = [reaction.rate for reaction in network.reactions]
        highest = []
        for rate, (_, high) in zip(rates, enclose(rates, network.time_slot, window), strict=True):
            if max(slots_read(rate), default=-1) < network.counted:
                highest.append(rate)
                continue
            fixed = (dict(enumerate(map(number, values), network.counted)) for values in variants)
            bound = combine("max", [substitute([high], values)[0] for values in fixed])
            highest.append(apply("select", apply("less", bound, np.inf), apply("max", bound, 0), 1))
        return highest

    def _stretches(self) -> Iterator[Stretch]:
        phases = _phases(self._network, self.until)
        ends = [*(phase.start for phase in phases[1:]), self.until]
        count = itertools.count()
        for phase, end in zip(phases, ends, strict=True):
            values = np.zeros(self._network.time_slot + 3)
            values[self._network.counted : -2] = phase.settings
            starts = [phase.start, *self._changes(values, phase.start, end)]
            for start, stop in zip(starts, [*starts[1:], end], strict=True):
                if next(count) > _MOST_STRETCHES:
                    raise self._too_often()
                values[-3] = (start + stop) / 2
                settings = np.append(phase.settings, self._programs.run(1, values))
                yield Stretch(start, phase.jumps if start == phase.start else [], settings)

    def _changes(self, values: Floats, start: float, end: float) -> list[float]:
        """Find where a jumping part changes, by halving each window in which one might."""
        found: list[float] = []
        instant = 1e-14 * self.until
        windows = [(start, end)] if self._jumping else []
        for looks in itertools.count():
            if not windows:
                break
            if looks > 200 * _MOST_STRETCHES or len(found) > _MOST_STRETCHES:
                raise self._too_often()
            progress("Finding when the rates jump")
            low, high = values[-2:] = windows.pop()
            bounds = self._programs.run(2, values)
            if np.array_equal(bounds[::2], bounds[1::2], equal_nan=True):
                continue
            if high - low > instant:
                middle = (low + high) / 2
                windows += [(middle, high), (low, middle)]
            elif (found or [start])[-1] + 100 * instant < high < end:
                found.append(high)
        return found

    def _too_often(self) -> TooHard:
        return TooHard(f"{self._network.source} has rates that jump too often. {_SAMPLE}")


def _refuse_random_times(network: Network) -> None:
    if network.drifts:
        names = some(network.variables[index] for index in network.drifts)
        raise TooHard(
            f"{network.source} has rate rules ({names}) that the master equation cannot follow.\n"
            + _SAMPLE
        )

    def is_random(event: Event) -> bool:
        counts = [value for index, value in event.assignments.items() if index < network.counted]
        others = [value for index, value in event.assignments.items() if index >= network.counted]
        read = slots_read(event.trigger, event.delay, event.priority or event.delay, *others)
        remembers = event.values_from_trigger and not event.delay.equals(0) and slots_read(*counts)
        return min(read, default=network.counted) < network.counted or bool(remembers)

    if random := [event.name for event in network.events if is_random(event)]:
        raise TooHard(
            f"{network.source} has events that depend on the counts ({some(random)}), which the"
            f" master equation cannot include.\n{_SAMPLE}"
        )


def _with_jumping_parts_as_slots(network: Network) -> tuple[list[Formula], list[Formula]]:
    """Return the rates, and the parts taken out of them: those that jump as time alone passes."""
    clock = network.time_slot
    parts: list[Formula] = []

    def take_out(part: Formula) -> Formula:
        if part.operator not in _JUMPING:
            return part
        read = slots_read(part)
        if clock not in read or min(read) < network.counted:
            return part
        parts.append(substitute([part], dict(enumerate(parts, clock + 1)))[0])
        return slot(clock + len(parts))

    return rebuild([reaction.rate for reaction in network.reactions], take_out), parts


def _phases(network: Network, until: float) -> list[Stretch]:
    """Run the events without the reactions, and return the stretches between them."""
    first = np.array([*network.initial[network.counted :], 0])
    phases = [Stretch(0.0, [], first)]
    for time, event, settings in _executions(network, until) if network.events else ():
        before = phases[-1].settings.copy()
        before[-1] = time
        jumps = phases.pop().jumps if time == phases[-1].start else []
        if min(network.events[event].assignments, default=network.counted) < network.counted:
            jumps = [*jumps, Jump(event, before)]
        phases.append(Stretch(time, jumps, np.append(settings, time)))
    return phases


def _executions(network: Network, until: float) -> Iterator[tuple[float, int, Sequence[float]]]:
    """Yield each event's time and number, and the variables that are not counts after it."""
    from gpuvis.kinetics.gillespie.runs import stream_events

    if not network.counted:
        raise TooHard(f"{network.source} has no reactions for the master equation. {_SAMPLE}")

    # The first count, which no event here reads, takes the number of the latest event.
    events = []
    for index, event in enumerate(network.events):
        kept = {key: value for key, value in event.assignments.items() if key >= network.counted}
        events.append(replace(event, assignments={0: number(index), **kept}))
    watched = [0, *range(network.counted, network.time_slot)]
    species = tuple(network.variables[index] for index in watched)
    amounts = tuple(map(slot, watched))
    alone = replace(network, reactions=(), events=tuple(events), species=species, amounts=amounts)

    rows: list[tuple[float, Floats]] = []
    with collecting_notes():
        for times, table in stream_events(alone, until, 0):
            rows += zip(times.tolist(), table.T, strict=True)
            if len(rows) > _MOST_STRETCHES:
                raise TooHard(f"{network.source} has events that recur too often. {_SAMPLE}")
    for time, row in rows[1:]:
        yield time, int(row[0]), row[1:].tolist()
