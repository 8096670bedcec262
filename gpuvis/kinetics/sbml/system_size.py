"""How many molecules a unit of the model's amounts stands for.

Few models say so. Most name a litre or nothing at all, since a differential equation does not care.
"""

import math
from collections.abc import Mapping
from typing import Any

import libsbml
import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes, note
from gpuvis.kinetics.network import Network, SystemSize
from gpuvis.kinetics.sbml.reactions import build_rate_equations

_AVOGADRO = 6.02214076e23
_TYPICAL = 100  # copies that the median species reaches when the size is ours to choose
_FEW = 10  # whole numbers that all stay below this may well be concentrations
_MOST_IN_A_CELL = 1e7  # copies of the median species
_NEARLY_WHOLE = 1e-4  # as near as a count comes when a tool has stored it as a concentration
_NOTHING = 1e-60  # far below a molecule in any unit: all that a model at rest drifts to
_ADVICE = "--system-size gives another."


def is_made_whole(model: Any, source: str, changes: Mapping[str, float]) -> bool:
    """Tell whether a volume has been set so as to turn concentrations into whole counts."""
    volumes = {name: value for name, value in changes.items() if model.getCompartment(name)}
    if not volumes:
        return False

    def are_whole(changed: Mapping[str, float]) -> bool:
        with collecting_notes():
            network = build_rate_equations(model, source, changed)
        return _are_whole(np.array(network.initial[: network.counted]))

    others = {name: value for name, value in changes.items() if name not in volumes}
    return are_whole(changes) and not are_whole(others)


def _are_whole(amounts: Floats) -> bool:
    return bool(np.allclose(amounts, amounts.round(), rtol=_NEARLY_WHOLE, atol=0))


def find_size(
    model: Any, source: str, changes: Mapping[str, float], until: float | None
) -> SystemSize:
    """Decide the size from the unchanged model, so that it stays the same as values are changed."""
    with collecting_notes():
        try:
            network = build_rate_equations(model, source, {})
        except GpuvisError:  # the changes may give a value that the file lacks
            network = build_rate_equations(model, source, changes)
    species = [model.getSpecies(name) for name in network.variables[: network.counted]]
    amounts = np.array(network.initial[: network.counted])
    if not species or not np.all((amounts >= 0) & (amounts < math.inf)):
        return SystemSize()

    units = {_molecules_per_unit(model, item) for item in species}
    declared = units.pop() if len(units) == 1 else None
    is_molar = declared is not None and declared > 1
    by_concentration = any(item.isSetInitialConcentration() for item in species)
    is_whole = _are_whole(amounts)
    has_rate_rules = any(model.getRateRule(item.getId()) for item in species)
    in_moles = math.isclose(declared or 0, _AVOGADRO)  # as Level 2 is unless it says otherwise
    is_doubtful = has_rate_rules or (is_molar and (by_concentration or not in_moles))
    if is_whole and not is_doubtful:
        _remark_on_counts(network, is_molar, by_concentration, until)
        return SystemSize()

    peaks = _peaks(network, until)
    typical = float(np.median(peaks)) if len(peaks) else 1.0
    highest = float(peaks.max(initial=0))
    if is_molar and declared and declared * highest >= 1 and declared * typical <= _MOST_IN_A_CELL:
        note(
            f"Amounts became molecules by the model's own units: {declared:.4g} for each unit of"
            f" amount. {_ADVICE}"
        )
        return SystemSize(declared, "declared")

    value = _round_number(_TYPICAL / typical)
    if is_whole and not 0 < highest < _FEW:
        note(f"The amounts are whole numbers, and were read as molecule counts. {_ADVICE}")
        return SystemSize(1, "chosen")
    if declared == 1:
        value = max(value, 1)
    note(
        f"The model does not count molecules, so a system size of {value:g} molecules per unit of"
        f" amount was assumed, at which a typical species reaches {typical * value:,.0f} copies."
        f" The noise depends on it; {_ADVICE}"
    )
    return SystemSize(value, "chosen")


def _remark_on_counts(
    network: Network, is_molar: bool, by_concentration: bool, until: float | None
) -> None:
    if is_molar:
        note(
            "The model's unit of substance is not 'item'; its amounts are read as molecule counts"
            " all the same."
        )
    starts_low = max(network.initial[: network.counted]) < _FEW
    if by_concentration and starts_low and 0 < _peaks(network, until).max(initial=0) < _FEW:
        note(
            f"The amounts were read as molecule counts, and on average none reaches {_FEW}. If they"
            f" are concentrations, pass --system-size {_TYPICAL} or so."
        )


def _peaks(network: Network, until: float | None) -> Floats:
    """Return the highest amount of each species that ever has one in a deterministic run."""
    from gpuvis.kinetics.deterministic import highest_amounts

    peaks = highest_amounts(network, until)
    return peaks[peaks > max(1e-12 * peaks.max(), _NOTHING)]


def _round_number(value: float) -> float:
    """Return the nearest of ..., 0.5, 1, 2, 5, 10, 20, ..."""
    value = min(max(value, 1e-100), 1e100)
    power = math.floor(math.log10(value))
    choices = [float(f"{digit}e{power}") for digit in (1, 2, 5, 10)]
    return min(choices, key=lambda choice: abs(math.log(choice / value)))


def _molecules_per_unit(model: Any, species: Any) -> float | None:
    """Return what a species' unit of substance comes to, if it is declared in items or moles."""
    name = species.getSubstanceUnits() or model.getSubstanceUnits()
    name = name or ("substance" if model.getLevel() < 3 else "")
    definition = model.getUnitDefinition(name)
    if definition is None:
        return {"item": 1.0, "mole": _AVOGADRO, "substance": _AVOGADRO}.get(name)
    if definition.getNumUnits() != 1:
        return None

    unit = definition.getUnit(0)
    kind = libsbml.UnitKind_toString(unit.getKind())
    base = {"item": 1.0, "mole": _AVOGADRO, "avogadro": _AVOGADRO}.get(kind)
    if base is None or unit.getExponentAsDouble() != 1 or abs(unit.getScale()) > 100:
        return None
    return float(base * unit.getMultiplier() * 10.0 ** unit.getScale())
