"""A model as people read it: its names, its reactions as text, and the numbers they can change."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import libsbml

from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes
from gpuvis.kinetics.network import Equation, Network, Quantity
from gpuvis.kinetics.sbml.symbols import Symbols

_LONGEST_LABEL = 48
_LONGEST_IN_FORMULAS = 12
_GENERATED_ID = re.compile(r"(species|parameter|compartment|[sSpP])_*\d+|mw[\da-f_]+")
_LONGEST_LAW = 2000
_NAME = re.compile(r"(?<![\w.])[A-Za-z_]\w*")


def labels_by_id(model: Any) -> dict[str, str]:
    """Give each species, parameter and compartment its name, or its id if that alone is clear."""
    elements = [
        *model.getListOfSpecies(),
        *model.getListOfParameters(),
        *model.getListOfCompartments(),
    ]
    names = {item.getId(): " ".join(item.getName().split()) for item in elements}
    uses = Counter(names.values())
    labels = {}
    for key, name in names.items():
        is_usable = 0 < len(name) <= _LONGEST_LABEL and name not in names
        if is_usable and uses[name] > 1:
            name = f"{name} ({key})"
        labels[key] = name if is_usable else key
    return labels


def with_ids(model: Any, changes: Mapping[str, float]) -> dict[str, float]:
    """Return changes by id, whether they were given by id or by name."""
    ids = {label: key for key, label in labels_by_id(model).items()}
    return {ids.get(name, name): value for name, value in changes.items()}


def described(network: Network, model: Any, stem: str, changes: Mapping[str, float]) -> Network:
    """Add to a network what only people need."""
    labels = labels_by_id(model)
    with collecting_notes():
        quantities = tuple(_quantities(network, model, changes, labels))
    return replace(
        network,
        name=model.getName() or model.getId() or stem,
        labels=tuple(labels[name] for name in network.species),
        equations=tuple(_equations(model, {key: _brief(key, labels[key]) for key in labels})),
        quantities=quantities,
    )


def _brief(key: str, label: str) -> str:
    """Choose the id where a formula would be hard to read with the name, unless it says nothing."""
    is_awkward = len(label) > _LONGEST_IN_FORMULAS or " " in label
    is_telling = len(key) <= _LONGEST_IN_FORMULAS and not _GENERATED_ID.fullmatch(key)
    return key if is_awkward and is_telling else label


def _quantities(
    network: Network, model: Any, changes: Mapping[str, float], labels: Mapping[str, str]
) -> Iterator[Quantity]:
    start = Symbols(model, network.source, changes, network.size.value)
    for item in model.getListOfParameters():
        name = item.getId()
        if name not in start.rules and (value := _value(start, name)) is not None:
            yield Quantity(name, labels[name], "parameter", value)

    for reaction in model.getListOfReactions():
        for item in reaction.getKineticLaw().getListOfParameters():
            key = f"{reaction.getId()}.{item.getId()}"
            yield Quantity(key, key, "parameter", changes.get(key, item.getValue()))

    counts = dict(zip(network.variables, network.initial, strict=True))
    for name in network.species:
        if name not in start.rules:
            amount = counts.get(name, start.molecules(name).value)
            yield Quantity(name, labels[name], "amount", amount)

    for item in model.getListOfCompartments():
        name = item.getId()
        if name not in start.rules and (value := _value(start, name)) is not None:
            yield Quantity(name, labels[name], "compartment", value)


def _value(start: Symbols, name: str) -> float | None:
    """Return None for what has no value, which is no fault as long as nothing uses it."""
    try:
        return start.value(name, start.source).value
    except GpuvisError:
        return None


def _equations(model: Any, labels: Mapping[str, str]) -> Iterator[Equation]:
    def text(element: Any, local: frozenset[str] = frozenset()) -> str:
        tree = element.getMath().deepCopy()
        if model.getNumFunctionDefinitions():
            libsbml.SBMLTransforms.replaceFD(tree, model.getListOfFunctionDefinitions())
        written = (libsbml.formulaToL3String(tree) or "")[:_LONGEST_LAW]
        return _NAME.sub(lambda x: x[0] if x[0] in local else labels.get(x[0], x[0]), written)

    def side(references: Any) -> str:
        terms = []
        for item in references:
            copies = item.getStoichiometry()
            label = labels[item.getSpecies()]
            terms.append(f"{copies:g} {label}" if abs(copies - 1) > 0 else label)
        return " + ".join(terms) or "∅"

    for reaction in model.getListOfReactions():
        law = reaction.getKineticLaw()
        local = frozenset(item.getId() for item in law.getListOfParameters())
        arrow = "⇌" if reaction.getReversible() and "-" in text(law) else "→"
        scheme = (
            f"{side(reaction.getListOfReactants())} {arrow} {side(reaction.getListOfProducts())}"
        )
        yield Equation(reaction.getName() or reaction.getId(), scheme, text(law, local))

    for rule in model.getListOfRules():
        if rule.isSetMath() and rule.isRate():
            label = labels.get(rule.getVariable(), rule.getVariable())
            yield Equation("rate rule", f"d {label}/dt", text(rule))
