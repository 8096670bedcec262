"""From an SBML model's reactions and events to a network of whole molecules."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import libsbml

from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.kinetics.formula import Formula, number, slots_read
from gpuvis.kinetics.network import Event, Network, Reaction
from gpuvis.kinetics.sbml.laws import forward_and_back, guarded
from gpuvis.kinetics.sbml.mathml import names_in
from gpuvis.kinetics.sbml.symbols import Symbols

_MOST_MOLECULES = 2**53  # beyond this, adding one to a double changes nothing


def build_network(model: Any, source: str, name: str, changes: Mapping[str, float]) -> Network:
    start = Symbols(model, source, changes)
    start.check_changes()
    species = [item.getId() for item in model.getListOfSpecies()]
    gains = {reaction.getId(): _gains(reaction, start) for reaction in model.getListOfReactions()}
    assigned = _assigned(model, start)
    if placeholders := _placeholders(model, start, gains) - set(assigned):
        names = some(item for item in species if item in placeholders)
        note(
            "Read as endless sources and sinks, since reactions use them up but no rate depends on"
            f" them: {names}. To count one as molecules, give its amount with --set."
        )

    reacting = {item for gain in gains.values() for item in gain} - placeholders
    counted = [item for item in species if item in reacting]
    symbols = Symbols(
        model,
        source,
        changes,
        [*counted, *(item for item in assigned if item not in reacting)],
        start,
    )
    initial = [_whole_amount(start, item) for item in counted]
    for item in list(symbols.slots)[len(counted) :]:
        initial.append((start.amount(item) if item in species else start.value(item, source)).value)

    reactions = [
        part
        for item in model.getListOfReactions()
        for part in _reactions(item, gains[item.getId()], symbols)
    ]
    _note_units(model, counted)
    return Network(
        name=name,
        source=source,
        species=tuple(species),
        amounts=tuple(symbols.amount(item) for item in species),
        variables=tuple(symbols.slots),
        counted=len(counted),
        initial=tuple(initial),
        reactions=tuple(reactions),
        events=tuple(_event(event, symbols) for event in _events(model)),
    )


def _is_whole(value: float) -> bool:
    return abs(value) <= _MOST_MOLECULES and math.isclose(value, round(value), rel_tol=1e-12)


def _whole_amount(start: Symbols, name: str) -> float:
    amount = start.amount(name).value
    if amount < 0 or not _is_whole(amount):
        kind = "fractional" if 0 < amount < _MOST_MOLECULES else "impossible"
        raise GpuvisError(
            f"{start.place(start.elements[name])} starts with the {kind} amount {amount:g}.\nA"
            " stochastic model counts whole molecules. Rescale the model from concentrations to"
            f" counts, or pass --set {name}=COUNT."
        )
    return float(round(amount))


def _gains(reaction: Any, start: Symbols) -> dict[str, int]:
    """Return the net change of each species that a reaction changes."""
    place = start.place(reaction)
    model = reaction.getModel()
    gains: dict[str, float] = {}
    for sign, references in (
        (-1, reaction.getListOfReactants()),
        (1, reaction.getListOfProducts()),
    ):
        for reference in references:
            name = reference.getSpecies()
            species = start.element(name, place)
            if not isinstance(species, libsbml.Species):
                raise GpuvisError(f"{place} changes {name}, which is not a species. Mend it.")
            if species.getBoundaryCondition() or species.getConstant():
                continue
            if name in start.rules:
                raise GpuvisError(
                    f"{place} changes {name}, which a rule decides. Mark it as a boundary species."
                )
            factor = species.getConversionFactor() or model.getConversionFactor()
            scale = _constant(factor, start, place) if factor else 1
            gains[name] = gains.get(name, 0) + sign * scale * _stoichiometry(
                reference, start, place
            )

    for name, gain in gains.items():
        if not _is_whole(gain) or abs(gain) >= 2**30:
            raise GpuvisError(
                f"{place} changes {name} by {gain:g} molecules. Give it a whole-number"
                " stoichiometry."
            )
    return {name: round(gain) for name, gain in gains.items() if round(gain)}


def _constant(name: str, start: Symbols, place: str) -> float:
    if name in start.rules:
        raise GpuvisError(
            f"{place} has a stoichiometry that a rule for {name} changes. Make it a constant."
        )
    return start.value(name, place).value


def _stoichiometry(reference: Any, start: Symbols, place: str) -> float:
    if reference.isSetStoichiometryMath():
        tree = reference.getStoichiometryMath().getMath()
        if tree is None or not tree.isNumber():
            raise GpuvisError(
                f"{place} has a formula as a stoichiometry. Replace it with a whole number."
            )
        return tree.getValue()
    if reference.isSetId():
        return _constant(reference.getId(), start, place)
    if reference.getLevel() == 3 and not reference.isSetStoichiometry():
        note("A stoichiometry that the model leaves out is taken as 1.")
        return 1
    return reference.getStoichiometry() / (reference.getDenominator() or math.nan)


def _events(model: Any) -> list[Any]:
    return [
        event
        for event in model.getListOfEvents()
        if event.isSetTrigger() and event.getTrigger().isSetMath()
    ]


def _assigned(model: Any, start: Symbols) -> list[str]:
    """List what events assign."""
    names: dict[str, None] = {}
    for event in _events(model):
        for assignment in event.getListOfEventAssignments():
            name = assignment.getVariable()
            place = start.place(event)
            settable = isinstance(
                start.element(name, place),
                libsbml.Species | libsbml.Parameter | libsbml.Compartment,
            )
            if not settable or name in start.rules:
                raise GpuvisError(
                    f"{place} assigns {name}, which events cannot change here. Remove the"
                    " assignment."
                )
            names[name] = None
    return list(names)


def _placeholders(model: Any, start: Symbols, gains: Mapping[str, Mapping[str, int]]) -> set[str]:
    """Find the species that stand for "nothing" in a diagram, but were not marked as boundary
    species.

    Counted as molecules they would run out at once and stop the reactions that draw on them.
    """
    laws = [reaction.getKineticLaw() for reaction in model.getListOfReactions()]
    elements = [*laws, *model.getListOfRules()]
    for event in _events(model):
        elements += [
            event.getTrigger(),
            event.getDelay(),
            event.getPriority(),
            *event.getListOfEventAssignments(),
        ]

    read = {
        name for element in elements if element is not None for name in names_in(element.getMath())
    }
    consumed = {name for gain in gains.values() for name, change in gain.items() if change < 0}

    # A reaction that only turns nothing into nothing would be pointless, so the species that it
    # changes are real.
    unread = {
        name for name in consumed - read - set(start.changes) if start.amount(name).value in (0, 1)
    }
    return unread - {name for gain in gains.values() if set(gain) <= unread for name in gain}


def _reactions(reaction: Any, gains: Mapping[str, int], symbols: Symbols) -> Iterator[Reaction]:
    name = reaction.getId()
    rate = symbols.value(name, symbols.place(reaction))
    changes = {symbols.slots[item]: gain for item, gain in gains.items() if item in symbols.slots}
    directions = [(name, rate, changes)]
    products = {index for index, gain in changes.items() if gain > 0}
    if reaction.getReversible() and (halves := forward_and_back(rate, products)):
        note(
            "Each reversible reaction with a law of the form forward − back was split into two"
            " reactions."
        )
        opposite = {index: -gain for index, gain in changes.items()}
        directions = [(name, halves[0], changes), (f"{name} (reverse)", halves[1], opposite)]
    elif reaction.getReversible() and slots_read(rate) & products:
        note(
            "A reversible reaction whose law is not of the form forward − back runs only forwards,"
            " at that rate."
        )

    for label, law, change in directions:
        if change and not law.equals(0):
            yield Reaction(label, guarded(law, change), change)


def _event(event: Any, symbols: Symbols) -> Event:
    place = symbols.place(event)
    trigger = event.getTrigger()

    def optional(element: Any) -> Formula | None:
        return (
            symbols.math.formula(element.getMath(), place)
            if element is not None and element.isSetMath()
            else None
        )

    assignments = {}
    for assignment in event.getListOfEventAssignments():
        if (value := optional(assignment)) is not None:
            target = symbols.elements[assignment.getVariable()]
            scale = symbols.volume(target) if isinstance(target, libsbml.Species) else number(1)
            assignments[symbols.slots[assignment.getVariable()]] = value * scale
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


def _note_units(model: Any, counted: list[str]) -> None:
    for name in counted:
        units = model.getSpecies(name).getSubstanceUnits() or model.getSubstanceUnits()
        units = units or ("substance" if model.getLevel() < 3 else "item")
        definition = model.getUnitDefinition(units)
        kinds = (
            [libsbml.UnitKind_toString(unit.getKind()) for unit in definition.getListOfUnits()]
            if definition
            else []
        )
        if not set(kinds or [units]) <= {"item", "dimensionless"}:
            note(
                "The model's unit of substance is not 'item'; its amounts are read as molecule"
                " counts all the same."
            )
            return
