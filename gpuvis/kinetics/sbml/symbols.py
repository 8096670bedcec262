"""What each name in an SBML model stands for: at the start, and during a run."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import libsbml

from gpuvis.errors import GpuvisError, unknown
from gpuvis.feedback import note
from gpuvis.kinetics.formula import Formula, apply, number, parameter, slot
from gpuvis.kinetics.sbml.mathml import Translator


class Symbols:
    """A model's names as formulas.

    With no `variables`, each is the number that it has at time 0.

    Otherwise the variables are slots, rules are substituted, and all else keeps its value from
    `start`. Formulas are in the model's units, while a species' slot and its entry in `changes`
    hold molecules: `size` of them for each unit. `growths` holds the (a, b) of each rate rule
    a + b·x that is replaced by its solution. With `keep_parameters`, these stay visible in formulas
    whatever their values.
    """

    def __init__(
        self,
        model: Any,
        source: str,
        changes: Mapping[str, float],
        size: float = 1,
        variables: Sequence[str] = (),
        start: "Symbols | None" = None,
        growths: Mapping[str, tuple[float, float]] | None = None,
        keep_parameters: bool = False,
    ) -> None:
        self.source = source
        self.changes = changes
        self.elements: dict[str, Any] = {}
        self.slots = {name: index for index, name in enumerate(variables)}
        self.size = size
        rules = [rule for rule in model.getListOfRules() if rule.isSetMath()]
        self.rules = {rule.getVariable(): rule for rule in rules if rule.isAssignment()}
        self.rate_rules = {rule.getVariable(): rule for rule in rules if rule.isRate()}
        self._time = slot(len(variables)) if start else number(0)
        self.math = Translator(model, self.value, self._time)
        self._start = start
        self._growths = growths or {}
        self._constant = parameter if keep_parameters else number
        self.assignments = {
            item.getSymbol(): item
            for item in model.getListOfInitialAssignments()
            if item.isSetMath()
        }
        self._known: dict[str, Formula | None] = {}
        reactions = list(model.getListOfReactions())
        references = [
            item for r in reactions for item in (*r.getListOfReactants(), *r.getListOfProducts())
        ]
        named = (
            *model.getListOfSpecies(),
            *model.getListOfParameters(),
            *model.getListOfCompartments(),
            *reactions,
        )
        for element in (*named, *(item for item in references if item.isSetId())):
            if not element.getId() or element.getId() in self.elements:
                raise GpuvisError(
                    f"{self.place(element)} has no id, or the same id as another. Give it its own."
                )
            self.elements[element.getId()] = element

        for definitions in (self.rules, self.rate_rules, self.assignments):
            for name, element in definitions.items():
                self.element(name, self.place(element))

    def place(self, element: Any) -> str:
        """Begin a message about an element."""
        subject = f"{element.getElementName()} {element.getId()}".rstrip()
        return f"{self.source}, line {element.getLine()}: {subject}"

    def element(self, name: str, place: str) -> Any:
        if name not in self.elements:
            raise GpuvisError(
                f"{place} uses the name {name!r}, which the model does not define. Define or"
                " mend it."
            )
        return self.elements[name]

    def check_changes(self) -> None:
        settable = [
            name for name, item in self.elements.items() if not isinstance(item, libsbml.Reaction)
        ]
        for name, reaction in self.elements.items():
            if isinstance(reaction, libsbml.Reaction) and reaction.isSetKineticLaw():
                settable += [
                    f"{name}.{item.getId()}"
                    for item in reaction.getKineticLaw().getListOfParameters()
                ]
        for name, value in self.changes.items():
            local = [other for other in settable if other.endswith(f".{name}")]
            if local and name not in settable:
                raise GpuvisError(
                    f"{name} is local to a reaction in {self.source}. Set it as"
                    f" {' or '.join(local)}."
                )
            if name not in settable:
                raise GpuvisError(
                    f"{self.source}: {unknown('species or parameter', name, settable)}"
                )
            if name in self.rules:
                raise GpuvisError(
                    f"{self.place(self.rules[name])} decides {name}. Set what that rule depends on."
                )
            if not math.isfinite(value):
                raise GpuvisError(f"{name} cannot be set to {value}. Give a finite number.")

    def value(self, name: str, place: str) -> Formula:
        """Return what a name means in a formula, which for a species may be a concentration."""
        element = self.element(name, place)
        if name not in self._known:
            self._known[name] = None
            self._known[name] = self._work_out(name, element)
        if (known := self._known[name]) is None:
            raise GpuvisError(
                f"{self.place(element)} is defined in terms of itself. Break the circle of rules."
            )
        return known

    def molecules(self, name: str) -> Formula:
        """Return a species' number of molecules."""
        if name in self.slots:
            return slot(self.slots[name])
        return number(self.changes[name]) if name in self.changes else self.amount(name) * self.size

    def amount(self, name: str) -> Formula:
        """Return a species' amount, in the model's unit."""
        species = self.elements[name]
        if name in self.slots or name in self.changes:
            return self.molecules(name) / self.size
        if self._start and name not in self.rules:
            return self._start.amount(name)
        if name in self.rules or name in self.assignments:
            return self.value(name, self.place(species)) * self.volume(species)
        if species.isSetInitialAmount():
            return number(species.getInitialAmount())
        if species.isSetInitialConcentration():
            volume = self.value(species.getCompartment(), self.place(species))
            return volume * species.getInitialConcentration()

        raise GpuvisError(
            f"{self.place(species)} has no initial amount. Give one with --set {name}=COUNT."
        )

    def volume(self, species: Any) -> Formula:
        """Return the amount for which a species' name has the value 1."""
        place = self.place(species)
        if species.getHasOnlySubstanceUnits():
            return number(1)

        compartment = self.element(species.getCompartment(), place)
        if not isinstance(compartment, libsbml.Compartment):
            raise GpuvisError(
                f"{place} lies in {species.getCompartment()}, which is not a compartment. Mend it."
            )

        if compartment.getSpatialDimensionsAsDouble() == 0:
            return number(1)
        return self.value(compartment.getId(), place)

    def _work_out(self, name: str, element: Any) -> Formula:
        place = self.place(element)
        rule = self.rules.get(name)
        if not self._start and name not in self.changes:
            rule = rule or self.assignments.get(name)
        if rule is not None:
            return self.math.formula(rule.getMath(), self.place(rule))
        if isinstance(element, libsbml.Species):
            return self.amount(name) / self.volume(element)
        if isinstance(element, libsbml.Reaction):
            return self._kinetic_law(element)
        if name in self.slots:
            return slot(self.slots[name])
        if not self._start:
            return self._stated(name, element)

        first = self._start.value(name, place)
        if name in self._growths:
            gain, rate = self._growths[name]
            if rate == 0:
                return first + self._time * gain
            return (first + gain / rate) * apply("exp", self._time * rate) - gain / rate
        return self._constant(first.value) if isinstance(element, libsbml.Parameter) else first

    def _stated(self, name: str, element: Any) -> Formula:
        if name in self.changes:
            return number(self.changes[name])
        if isinstance(element, libsbml.SpeciesReference):
            return number(element.getStoichiometry())
        if isinstance(element, libsbml.Compartment):
            if element.isSetSize() or element.getLevel() == 1:
                return number(element.getSize())
            note(
                f"The compartment {name} has no size, which is taken as 1. Give another with --set"
                f" {name}=SIZE."
            )
            return number(1)
        if element.isSetValue():
            return number(element.getValue())
        raise GpuvisError(f"{self.place(element)} has no value. Give one with --set {name}=NUMBER.")

    def _kinetic_law(self, reaction: Any) -> Formula:
        law = reaction.getKineticLaw()
        place = self.place(reaction)
        if law is None:
            raise GpuvisError(f"{place} has no kinetic law, so its rate is unknown. Give it one.")
        local = {}
        for item in law.getListOfParameters():
            stated = self._stated(f"{reaction.getId()}.{item.getId()}", item)
            local[item.getId()] = self._constant(stated.value)
        return self.math.formula(law.getMath(), place, local)
