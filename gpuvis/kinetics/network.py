"""The reaction network that the master equation and Gillespie runs share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from gpuvis.arrays import Ints
from gpuvis.errors import GpuvisError, some, unknown
from gpuvis.feedback import note
from gpuvis.kinetics.formula import Formula, evaluate, slots_read


class TooHard(GpuvisError):
    """The master equation cannot be solved for this model, though sampling it may work."""


class SystemSize(NamedTuple):
    """Molecules per unit of the model's amounts, and where that number comes from."""

    value: float = 1.0
    origin: Literal["counts", "given", "declared", "chosen"] = "counts"

    @property
    def caption(self) -> str:
        """A few words for a picture; none for a model that counts molecules."""
        if self.origin == "counts":
            return ""
        if self.origin == "declared":
            return "molecules by the model's units"
        label = "assumed system size" if self.origin == "chosen" else "system size"
        return f"{label} {self.value:g}"


class Equation(NamedTuple):
    """A reaction or rule as the model writes it, for people to read."""

    name: str
    scheme: str  # such as A + B → C
    law: str


class Quantity(NamedTuple):
    """A number that `--set` can change. Amounts are in molecules."""

    key: str
    label: str
    kind: Literal["parameter", "amount", "compartment"]
    value: float


@dataclass(frozen=True)
class Reaction:
    name: str
    rate: Formula  # firings per unit of time; zero where a firing would make a count negative
    changes: Mapping[int, int]  # slot -> molecules gained
    # It fires only where another's law is negative. Most never do, so they must not change how a
    # run is cut into pieces, on which a seed's draws depend.
    is_spare: bool = False


@dataclass(frozen=True)
class Event:
    name: str
    trigger: Formula
    delay: Formula
    priority: Formula | None
    assignments: Mapping[int, Formula]
    true_before_start: bool
    persistent: bool
    values_from_trigger: bool


@dataclass(frozen=True)
class Network:
    """A model's state is a row of slots: the `variables`, then the time.

    The first `counted` variables are species' molecule counts; the rest are whatever else events
    assign or rate rules move. Constants and rules have been substituted into the formulas, and
    `amounts` gives every species from the slots.
    """

    name: str
    source: str  # the file, for messages
    species: tuple[str, ...]
    amounts: tuple[Formula, ...]
    variables: tuple[str, ...]
    counted: int
    initial: tuple[float, ...]
    reactions: tuple[Reaction, ...]
    events: tuple[Event, ...]
    # The rates of change of the variables that follow a differential equation, by slot.
    drifts: Mapping[int, Formula] = field(default_factory=dict)
    size: SystemSize = field(default_factory=SystemSize)
    labels: tuple[str, ...] = ()  # what to call each species on a picture
    equations: tuple[Equation, ...] = ()
    quantities: tuple[Quantity, ...] = ()

    @property
    def time_slot(self) -> int:
        return len(self.variables)

    def label(self, name: str) -> str:
        """Return what to call a species or other variable in a message."""
        return dict(zip(self.species, self.labels, strict=False)).get(name, name)

    def species_id(self, name: str) -> str:
        """Return the id of the species with this id or label."""
        if name in self.species:
            return name
        if name in self.labels:
            return self.species[self.labels.index(name)]
        raise unknown("species", name, self.labels or self.species)

    def stoichiometry(self) -> Ints:
        """Return the molecules gained, with shape (reactions, counted)."""
        table = np.zeros((len(self.reactions), self.counted), np.int64)
        for row, reaction in zip(table, self.reactions, strict=True):
            row[list(reaction.changes)] = list(reaction.changes.values())
        return table

    def depends_on_time(self, *formulas: Formula) -> bool:
        return self.time_slot in slots_read(*formulas)

    def warn_if_still(self) -> None:
        """Note it if nothing will ever happen."""
        rates = [reaction.rate for reaction in self.reactions]
        if self.events or self.drifts or self.depends_on_time(*rates):
            return
        if any(evaluate(rate, self.initial) for rate in rates):
            return

        absent = [
            self.label(self.variables[index])
            for index in sorted(slots_read(*rates))
            if not self.initial[index]
        ]
        remedy = ""
        if absent:
            remedy = f" Give starting amounts with --set NAME=COUNT. At 0: {some(absent, 8)}."
        note(f"No reaction can fire in the initial state, so nothing changes.{remedy}")

    def bad_rate(self, values: Sequence[float]) -> GpuvisError:
        """Return the error for a state, given as slots, where a rate is negative or not finite."""
        rates = [(reaction, evaluate(reaction.rate, values)) for reaction in self.reactions]
        reaction, rate = max(rates, key=lambda pair: pair[1] if pair[1] >= 0 else math.inf)
        names = (*map(self.label, self.variables), "time")
        state = some(
            (f"{names[index]} = {values[index]:g}" for index in sorted(slots_read(reaction.rate))),
            8,
        )
        remedy = "Write a reversible reaction as two, or mend" if rate < 0 else "Mend"
        return GpuvisError(
            f"{self.source}: the rate of reaction {reaction.name} is"
            f" {rate:g}{f' when {state}' if state else ''}.\nA stochastic rate must be finite and"
            f" not negative. {remedy} its kinetic law."
        )
