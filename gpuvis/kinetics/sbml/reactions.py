"""From an SBML model's reactions, rate rules and events to a network of whole molecules."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import libsbml

from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.kinetics.formula import (
    Formula,
    apply,
    evaluate,
    may_be_negative,
    number,
    slots_read,
    walk,
)
from gpuvis.kinetics.network import Event, Network, Reaction, SystemSize
from gpuvis.kinetics.sbml.laws import (
    forward_and_back,
    guarded,
    without_negatives,
)
from gpuvis.kinetics.sbml.stoichiometry import net_gains, placeholders
from gpuvis.kinetics.sbml.symbols import Symbols

_MOST_MOLECULES = 2**53  # beyond this, adding one to a double changes nothing
_ARITHMETIC = ("number", "slot", "add", "subtract", "multiply", "divide")


def build_network(
    model: Any, source: str, changes: Mapping[str, float], size: SystemSize
) -> Network:
    """Return the network of whole molecules."""
    return _Builder(model, source, changes, size, whole=True).network()


def build_rate_equations(model: Any, source: str, changes: Mapping[str, float]) -> Network:
    """Return the network in the model's own units: nothing is rounded, and no law is split."""
    return _Builder(model, source, changes, SystemSize(1, "given"), whole=False).network()


class _Builder:
    def __init__(
        self, model: Any, source: str, changes: Mapping[str, float], size: SystemSize, whole: bool
    ) -> None:
        self._model = model
        self._size = size
        self._whole = whole
        self._is_scaled = size.origin != "counts"
        self._start = start = Symbols(model, source, changes, size.value)
        start.check_changes()
        self._species = [item.getId() for item in model.getListOfSpecies()]
        self._gains = {
            reaction.getId(): net_gains(reaction, start, fractions=self._is_scaled)
            for reaction in model.getListOfReactions()
        }

        assigned = self._assigned()
        endless = placeholders(model, start, self._gains) - set(assigned)
        if endless:
            names = some(item for item in self._species if item in endless)
            note(
                "Read as endless sources and sinks, since reactions use them up but no rate depends"
                f" on them: {names}. To count one as molecules, give its amount with --set."
            )
        reacting = {item for gain in self._gains.values() for item in gain} - endless
        self._counted = [
            item for item in self._species if item in reacting or item in start.rate_rules
        ]

        def symbols(variables: list[str], **options: Any) -> Symbols:
            return Symbols(model, source, changes, size.value, variables, start, **options)

        variables = list(dict.fromkeys([*self._counted, *assigned, *start.rate_rules]))
        drifting = [item for item in variables[len(self._counted) :] if item not in assigned]
        growths = _linear_rules(symbols(variables), drifting) if drifting else {}
        variables = [item for item in variables if item not in growths]
        self._symbols = symbols(variables, growths=growths)
        self._as_written = symbols(variables, growths=growths, keep_parameters=True)

    def network(self) -> Network:
        symbols = self._symbols
        initial = self._initial()
        reactions = [
            part for item in self._model.getListOfReactions() for part in self._reactions(item)
        ]
        ruled = [name for name in symbols.rate_rules if name in self._counted]
        reactions += [part for name in ruled for part in self._births_and_deaths(name)]
        if ruled:
            note(
                f"The rate rules for {some(ruled)} were read as births and deaths: each term that"
                " adds makes a molecule, and each that subtracts removes one."
            )
        drifts = {
            index: _rate_of(name, symbols)
            for name, index in symbols.slots.items()
            if name in symbols.rate_rules and name not in ruled
        }
        return Network(
            name="",
            source=symbols.source,
            species=tuple(self._species),
            amounts=tuple(symbols.molecules(item) for item in self._species),
            variables=tuple(symbols.slots),
            counted=len(self._counted),
            initial=initial,
            reactions=tuple(reactions),
            events=tuple(self._event(event) for event in _events(self._model)),
            drifts=drifts,
            size=self._size,
        )

    def _initial(self) -> tuple[float, ...]:
        start = self._start
        values = []
        rounded = []
        for name in self._symbols.slots:
            is_species = name in self._species
            value = (start.molecules(name) if is_species else start.value(name, start.source)).value
            if name in self._counted and self._whole:
                if not 0 <= value <= _MOST_MOLECULES:
                    raise GpuvisError(
                        f"{start.place(start.elements[name])} starts with the impossible amount"
                        f" {value:g}.\nA stochastic model counts molecules. Pass --set"
                        f" {name}=COUNT, or another --system-size."
                    )
                if not math.isclose(value, round(value), rel_tol=1e-12):
                    rounded.append(f"{name} from {value:.7g} to {round(value)}")
                value = float(round(value))
            values.append(value)
        if rounded:
            note(f"Initial amounts were rounded to whole molecules: {some(rounded, 3)}.")
        return tuple(values)

    def _assigned(self) -> list[str]:
        """List what events assign."""
        start = self._start
        settable = libsbml.Species | libsbml.Parameter | libsbml.Compartment
        names: dict[str, None] = {}
        for event in _events(self._model):
            for assignment in event.getListOfEventAssignments():
                name = assignment.getVariable()
                place = start.place(event)
                if not isinstance(start.element(name, place), settable) or name in start.rules:
                    raise GpuvisError(
                        f"{place} assigns {name}, which events cannot change here. Remove the"
                        " assignment."
                    )
                names[name] = None
        return list(names)

    def _reactions(self, reaction: Any) -> Iterator[Reaction]:
        name = reaction.getId()
        slots = self._symbols.slots
        place = self._symbols.place(reaction)
        law = self._symbols.value(name, place)
        gains = {slots[item]: gain for item, gain in self._gains[name].items() if item in slots}
        directions = law, number(0)
        is_split = False
        if self._whole and may_be_negative(law):
            signs = {index: 1 if gain > 0 else -1 for index, gain in gains.items()}
            halves = forward_and_back(self._as_written.value(name, place), signs)
            if halves and reaction.getReversible():
                note(
                    "Each reversible reaction was split into two: the terms of its law that add"
                    " run forwards, and those that subtract run backwards."
                )
                directions = without_negatives(*halves)
                is_split = True
            else:
                if halves and self._is_net_rate(name, halves[1]):
                    note(
                        f"The law of {name} is a net rate, one flow minus another, so its noise"
                        " means little. Mark the reaction as reversible, or write it as two."
                    )
                if self._is_scaled:
                    directions = without_negatives(*directions)
        for part in self._firings(name, directions, gains):
            yield replace(part, is_spare=part.name != name and not is_split)

    def _is_net_rate(self, name: str, subtracted: Formula) -> bool:
        """Tell whether a law's subtracted term is all that ever takes some product away."""
        read = slots_read(subtracted)
        products = [item for item, gain in self._gains[name].items() if gain > 0]
        return not read or any(
            self._symbols.slots.get(item) in read
            and all(gains.get(item, 0) >= 0 for gains in self._gains.values())
            for item in products
        )

    def _births_and_deaths(self, name: str) -> Iterator[Reaction]:
        gains = {self._symbols.slots[name]: 1}
        directions = _rate_of(name, self._symbols), number(0)
        if self._whole:
            halves = forward_and_back(_rate_of(name, self._as_written), gains)
            directions = without_negatives(*halves or directions)
        yield from self._firings(f"rate rule for {name}", directions, gains)

    def _firings(
        self, name: str, directions: tuple[Formula, Formula], gains: Mapping[int, float]
    ) -> Iterator[Reaction]:
        """Yield each direction, in firings per unit of time.

        What a stoichiometry has beyond a whole number fires by itself, that much less often.
        """
        parts = [(1.0, {index: int(gain) for index, gain in gains.items() if int(gain)})]
        for index, gain in gains.items():
            if rest := gain - int(gain):
                note("A fractional stoichiometry became a reaction of its own, with the same mean.")
                parts.append((abs(rest), {index: 1 if rest > 0 else -1}))

        for label, law, sign in zip((name, f"{name} (reverse)"), directions, (1, -1), strict=True):
            for share, forwards in parts:
                changes = {index: sign * gain for index, gain in forwards.items()}
                rate = law * (share * self._size.value)
                if changes and not rate.equals(0):
                    yield Reaction(label, guarded(rate, changes) if self._whole else rate, changes)

    def _event(self, event: Any) -> Event:
        symbols = self._symbols
        place = symbols.place(event)
        trigger = event.getTrigger()

        def optional(element: Any) -> Formula | None:
            if element is None or not element.isSetMath():
                return None
            return symbols.math.formula(element.getMath(), place)

        assignments = {}
        for assignment in event.getListOfEventAssignments():
            name = assignment.getVariable()
            if (value := optional(assignment)) is None:
                continue
            if name in self._species:
                value = value * symbols.volume(symbols.elements[name]) * self._size.value
            if name in self._counted and self._whole and self._is_scaled:
                value = apply("floor", apply("max", value, 0) + 0.5)
            assignments[symbols.slots[name]] = value
        return Event(
            name=event.getId() or f"on line {event.getLine()}",
            trigger=symbols.math.condition(trigger.getMath(), place),
            delay=optional(event.getDelay()) or number(0),
            priority=optional(event.getPriority()),
            assignments=assignments,
            true_before_start=trigger.getInitialValue(),
            persistent=trigger.getPersistent(),
            values_from_trigger=event.getUseValuesFromTriggerTime(),
        )


def _events(model: Any) -> list[Any]:
    return [
        event
        for event in model.getListOfEvents()
        if event.isSetTrigger() and event.getTrigger().isSetMath()
    ]


def _rate_of(name: str, symbols: Symbols) -> Formula:
    """Return a rate rule's formula; for a species, as the change of its amount."""
    rule = symbols.rate_rules[name]
    place = symbols.place(rule)
    rate = symbols.math.formula(rule.getMath(), place)
    element = symbols.elements[name]
    if not isinstance(element, libsbml.Species):
        return rate

    volume = symbols.volume(element)
    compartment = element.getCompartment()
    if slots_read(volume) and compartment in symbols.rate_rules:
        return rate * volume + symbols.value(name, place) * _rate_of(compartment, symbols)
    if slots_read(volume) and compartment in symbols.rules:
        raise GpuvisError(
            f"{place} moves a concentration in {compartment}, whose size another rule decides."
            " Write it as reactions, or as a rule for the amount."
        )
    return rate * volume


def _linear_rules(symbols: Symbols, names: list[str]) -> dict[str, tuple[float, float]]:
    """Find the rate rules of the form a + b·x with constant a and b, and return each (a, b)."""
    found = {}
    for name in names:
        rate = _rate_of(name, symbols)
        index = symbols.slots[name]
        is_arithmetic = all(part.operator in _ARITHMETIC for part in walk([rate]))
        if is_arithmetic and slots_read(rate) <= {index} and _degree(rate) <= 1:
            at_zero, at_one = (evaluate(rate, [x] * (index + 1)) for x in (0, 1))
            found[name] = at_zero, at_one - at_zero
    return found


def _degree(polynomial: Formula) -> float:
    degrees: dict[Formula, float] = {}
    for part in walk([polynomial]):
        inner = [degrees[operand] for operand in part.operands]
        if part.operator == "divide":
            degrees[part] = math.inf if inner[1] else inner[0]
        elif part.operator == "multiply":
            degrees[part] = sum(inner)
        else:
            degrees[part] = max(inner, default=int(part.operator == "slot"))
    return degrees[polynomial]
