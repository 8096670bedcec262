"""Which species each reaction changes, and by how much."""

import math
from collections.abc import Mapping
from typing import Any

import libsbml

from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.kinetics.sbml.mathml import names_in
from gpuvis.kinetics.sbml.symbols import Symbols

Gains = Mapping[str, float]  # species -> net change


def net_gains(reaction: Any, start: Symbols, fractions: bool) -> Gains:
    """Return the net change of each species that a reaction changes."""
    place = start.place(reaction)
    model = reaction.getModel()
    sides = (-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())
    gains: dict[str, float] = {}
    for sign, references in sides:
        for reference in references:
            name = reference.getSpecies()
            species = start.element(name, place)
            if not isinstance(species, libsbml.Species):
                raise GpuvisError(f"{place} changes {name}, which is not a species. Mend it.")
            if species.getBoundaryCondition() or species.getConstant():
                continue
            if name in start.rules or name in start.rate_rules:
                raise GpuvisError(
                    f"{place} changes {name}, which a rule decides. Mark it as a boundary species."
                )
            factor = species.getConversionFactor() or model.getConversionFactor()
            scale = _constant(factor, start, place) if factor else 1
            gains[name] = gains.get(name, 0) + sign * scale * _copies(reference, start, place)

    for name, gain in gains.items():
        is_possible = abs(gain) < 2**30
        if is_possible and math.isclose(gain, round(gain), rel_tol=1e-12):
            gains[name] = round(gain)
        elif not (is_possible and fractions):
            raise GpuvisError(
                f"{place} changes {name} by {gain:g} molecules. Give it a whole-number"
                " stoichiometry, or pass --system-size if the amounts are not counts."
            )
    return {name: gain for name, gain in gains.items() if gain}


def _constant(name: str, start: Symbols, place: str) -> float:
    if name in start.rules or name in start.rate_rules:
        raise GpuvisError(
            f"{place} has a stoichiometry that a rule for {name} changes. Make it a constant."
        )
    return start.value(name, place).value


def _copies(reference: Any, start: Symbols, place: str) -> float:
    if reference.isSetStoichiometryMath():
        tree = reference.getStoichiometryMath().getMath()
        if tree is None or not all(_is_constant(name, start, place) for name in names_in(tree)):
            raise GpuvisError(
                f"{place} has a formula as a stoichiometry. Replace it with a whole number."
            )
        return start.math.formula(tree, place).value
    if reference.isSetId():
        return _constant(reference.getId(), start, place)
    if reference.getLevel() == 3 and not reference.isSetStoichiometry():
        note("A stoichiometry that the model leaves out is taken as 1.")
        return 1
    return reference.getStoichiometry() / (reference.getDenominator() or math.nan)


def _is_constant(name: str, start: Symbols, place: str) -> bool:
    element = start.element(name, place)
    return isinstance(element, libsbml.Parameter | libsbml.Compartment) and element.getConstant()


def placeholders(model: Any, start: Symbols, gains: Mapping[str, Gains]) -> set[str]:
    """Find the species that stand for "nothing" in a diagram, but are not marked as boundary.

    Counted as molecules they would run out at once and stop the reactions that draw on them.
    """
    elements = [reaction.getKineticLaw() for reaction in model.getListOfReactions()]
    elements += model.getListOfRules()
    for event in model.getListOfEvents():
        elements += [event.getTrigger(), event.getDelay(), event.getPriority()]
        elements += event.getListOfEventAssignments()
    trees = [element.getMath() for element in elements if element is not None]
    read = {name for tree in trees for name in names_in(tree)}

    consumed = {name for gain in gains.values() for name, change in gain.items() if change < 0}
    unread = consumed - read - set(start.changes)
    unread = {name for name in unread if start.amount(name).value in (0, 1)}
    # A reaction that only turns nothing into nothing would be pointless, so the species that it
    # changes are real.
    return unread - {name for gain in gains.values() if set(gain) <= unread for name in gain}
