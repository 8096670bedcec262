"""Variables that follow a differential equation during a stochastic run.

They become part of the events, which every method of simulation has already. A recurring event
brings them up to the present with a step of Runge and Kutta's method, and chooses when it recurs.
The model's own events do so too, and start again with short steps, since they may change the slope.
"""

from collections.abc import Sequence
from dataclasses import replace

from gpuvis.kinetics.formula import Formula, apply, combine, number, slot, substitute
from gpuvis.kinetics.network import Event, Network

# Of the whole run.
_LONGEST = 1e-3
_SHORTEST = 1e-7
# What a step's change of slope may come to, beside the variable and beside its change.
_BEND_TO_VALUE = 1e-4
_BEND_TO_CHANGE = 0.05


def with_drifts_as_events(network: Network, until: float) -> Network:
    """Return an equal network that has no `drifts`, for a run up to `until`."""
    if not network.drifts:
        return network
    latest = network.time_slot  # two new variables, after which the time follows
    due = latest + 1
    now = slot(latest + 2)
    shortest = _SHORTEST * (until or 1)

    def shifted(formula: Formula) -> Formula:
        return substitute([formula], {network.time_slot: now})[0]

    elapsed = now - slot(latest)
    present, growth = _step(network, slot(latest), elapsed)
    length = apply("max", apply("min", elapsed * growth, _LONGEST * until), shortest)
    trigger = apply("at most", slot(due), now)
    assignments = {**present, latest: now, due: now + length}
    events = [Event("rate rules", trigger, number(0), None, assignments, False, True, True)]

    assigned = {index for event in network.events for index in event.assignments}
    restart = {index: value for index, value in present.items() if index not in assigned}
    restart |= {latest: now, due: now + shortest}
    for event in network.events:
        own = {index: shifted(value) for index, value in event.assignments.items()}
        is_stale = event.values_from_trigger and not event.delay.equals(0)
        moved = replace(
            event,
            trigger=shifted(event.trigger),
            delay=shifted(event.delay),
            priority=event.priority and shifted(event.priority),
            assignments=own if is_stale else restart | own,
        )
        events.append(moved)

    return replace(
        network,
        amounts=tuple(substitute(list(map(shifted, network.amounts)), present)),
        variables=(*network.variables, "last step of the rate rules", "their next step"),
        initial=(*network.initial, 0, shortest),
        reactions=tuple(replace(item, rate=shifted(item.rate)) for item in network.reactions),
        events=tuple(events),
        drifts={},
    )


def _step(network: Network, start: Formula, length: Formula) -> tuple[dict[int, Formula], Formula]:
    """Return the variables after a step, by slot, and how many times as long the next may be."""

    def slopes(earlier: Sequence[Formula], share: float) -> list[Formula]:
        ahead = {
            index: slot(index) + slope * (length * share)
            for index, slope in zip(network.drifts, earlier, strict=True)
        }
        ahead[network.time_slot] = start + length * share
        return substitute(list(network.drifts.values()), ahead)

    def size(value: Formula) -> Formula:
        return apply("max", value, value * -1)

    stages = [[number(0)] * len(network.drifts)]
    for share in (0, 0.5, 0.5, 1):
        stages.append(slopes(stages[-1], share))

    after = {}
    growths = [number(2)]
    for index, _, first, second, third, last in zip(network.drifts, *stages, strict=True):
        change = (first + (second + third) * 2 + last) * (length / 6)
        after[index] = slot(index) + change
        allowed = size(slot(index)) * _BEND_TO_VALUE + size(change) * _BEND_TO_CHANGE
        bend = size(last - first) * length
        growths.append(apply("sqrt", (allowed + 1e-300) / (bend + 1e-300)))
    return after, combine("min", growths)
