"""Modules, the properties of their genes and experiments, and expression, joined by name."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.enrichment.sets import Sets
from gpuvis.errors import unknown
from gpuvis.files.expression.matrix import Expression
from gpuvis.files.genes import Genes
from gpuvis.files.modules.results import Module

Kind = Literal["regulator", "motif", "class"]
Measure = Literal["flag", "score", "p-value"]

_LONGEST = 20  # names, of which one is surely the widest


@dataclass(frozen=True, eq=False)
class Property:
    """Something that genes or experiments have.

    They have it outright (a flag), or where a score or p-value meets a threshold.
    """

    name: str
    kind: Kind
    items: Ints  # the genes or experiments that have the flag, or a value
    measure: Measure = "flag"
    values: Floats = field(default_factory=lambda: np.zeros(0))  # one per item, except for a flag
    threshold: float = 0
    group: str = ""  # the column that a class came from

    @cached_property
    def subject(self) -> str:
        """The regulator or motif that this is about, without a suffix such as (binding)."""
        return re.sub(r"( \((regulator|motif|binding|\d+)\))+$", "", self.name).casefold()

    def hits(self) -> Ints:
        """Return the items that have the property."""
        if self.measure == "flag":
            return self.items
        if self.measure == "score":
            return self.items[self.values >= self.threshold]
        return self.items[self.values <= self.threshold]


def _loosely(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


class Names:
    """Finds a name exactly, or by its label or in another letter case if that leaves no doubt."""

    def __init__(self, kind: str, names: Sequence[str], labels: Sequence[str] = ()) -> None:
        self.kind = kind
        self.names = names
        self._exact = {name: index for index, name in enumerate(names)}
        self._loose: dict[str, int] = {}
        for index, spelling in (*enumerate(names), *enumerate(labels)):
            key = _loosely(spelling)
            self._loose[key] = index if self._loose.get(key, index) == index else -1

    def find(self, name: str) -> int:
        """Return the name's position, or -1."""
        exact = self._exact.get(name)
        return self._loose.get(_loosely(name), -1) if exact is None else exact

    def require(self, names: Sequence[str]) -> Ints:
        found = [self.find(name) for name in names]
        if -1 in found:
            raise unknown(self.kind, names[found.index(-1)], self.names)
        return np.array(found, np.int64)


@dataclass(frozen=True, eq=False)
class Side:
    """The genes, or the experiments. Those in no module are the background for enrichment."""

    kind: Literal["gene", "experiment"]
    names: Sequence[str]
    labels: Sequence[str]  # what is drawn: thrA for b0002
    members: Sets  # of each module
    properties: Sequence[Property]
    origin: str  # which names are known, in words
    descriptions: Sequence[str] = ()

    @cached_property
    def identity(self) -> Genes:
        """Finds genes as every workspace does, also in a pasted list."""
        return Genes(self.names, self.labels, self.descriptions)

    @cached_property
    def index(self) -> Names:
        return Names(self.kind, self.names, self.labels)

    @cached_property
    def property_index(self) -> Names:
        # A class may go by its value alone: "anaerobic" for "condition: anaerobic".
        short = [one.name.removeprefix(f"{one.group}: ") for one in self.properties]
        return Names(f"{self.kind} property", [one.name for one in self.properties], short)

    @cached_property
    def searchable(self) -> list[str]:
        """What may be typed for a member of a module: its name, and its label if unambiguous."""
        used = self.members.used()
        labels = [
            self.labels[item]
            for item in used.tolist()
            if self.index.find(self.labels[item]) == item
        ]
        return list(dict.fromkeys([*labels, *self.spell(used)]))

    @cached_property
    def _label_lengths(self) -> Ints:
        return np.array([len(label) for label in self.labels], np.int64)

    def longest_among(self, items: Ints) -> list[str]:
        """Return the longest few labels of these items."""
        if len(items) > _LONGEST:
            items = items[np.argpartition(self._label_lengths[items], -_LONGEST)[-_LONGEST:]]
        return [self.labels[item] for item in items.tolist()]

    def plainest_name(self, item: int) -> str:
        """Return the label if that leaves no doubt, and else the name."""
        label = self.labels[item]
        return label if self.index.find(label) == item else self.names[item]

    def require_genes(self, entries: Sequence[str]) -> Ints:
        """Find genes by identifier or symbol. An entry may be a pasted list."""
        match = self.identity.match(entries)
        if not match.rows:
            raise unknown(self.kind, next(iter(match.absent), entries[0]), self.searchable)
        match.note_absent("the data")
        return np.array(match.rows, np.int64)

    def spell(self, items: Ints) -> list[str]:
        return [self.names[item] for item in items.tolist()]

    def describe(self, item: int) -> str:
        name, label = self.names[item], self.labels[item]
        return name if label == name else f"{label} ({name})"


@dataclass(frozen=True, eq=False)
class Measurements:
    """An expression matrix, with the row of each gene and the column of each experiment, or -1."""

    matrix: Expression
    rows: Ints
    columns: Ints


@dataclass(frozen=True, eq=False)
class ModuleData:
    modules: Sequence[Module]
    genes: Side
    experiments: Side
    expression: Measurements | None = None
    # Set if the modules' experiments come from a rule of ours and not from the source.
    experiment_rule: str = ""
    weighted: bool = False  # read from weight matrices
    synthetic: bool = False
    activities: Floats | None = None  # (modules, experiments), NaN where unknown
    gene_weights: Floats | None = None  # (modules, any genes), to tell which modules are alike
    # The orders of genes and experiments that the default search gives, if they are known.
    searched: tuple[Ints, Ints] | None = None

    @cached_property
    def index(self) -> Names:
        return Names("module", [module.name for module in self.modules])

    @cached_property
    def labels(self) -> list[str]:
        """The modules' names without a long start that all share, such as HALLMARK_."""
        names = self.index.names
        start = re.match(r"[^\W_]{4,}_", names[0]) if len(names) > 2 else None
        if start is None:
            return list(names)
        shared = all(name.startswith(start[0]) and len(name) > start.end() + 2 for name in names)
        return [name[start.end() :] if shared else name for name in names]

    @cached_property
    def longest_labels(self) -> list[str]:
        return sorted(self.labels, key=len)[-_LONGEST:]

    @cached_property
    def genes_overlap(self) -> bool:
        return len(self.genes.members.used()) < len(self.genes.members.items)

    @cached_property
    def assigned(self) -> Names:
        """Every regulator and motif that is assigned to a module."""
        names = {name for module in self.modules for name in module.assigned}
        return Names(
            "assigned regulator or motif", sorted(names, key=lambda name: (name.casefold(), name))
        )

    @cached_property
    def has_other_regulators(self) -> bool:
        """Whether any module is assigned something that its name does not say, as regulons' do."""
        return any(not one.name.startswith(name) for one in self.modules for name in one.assigned)

    @property
    def has_experiments(self) -> bool:
        return len(self.experiments.members.items) > 0
