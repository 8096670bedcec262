"""What the readers find, by name, before it is joined."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from gpuvis.files.expression.matrix import Expression
from gpuvis.files.genes import Genes
from gpuvis.files.modules.results import Module, Weights
from gpuvis.modules.data import Kind, Property

_MOST_ANNOTATED = 100  # classes in one annotation


@dataclass
class Sheet:
    """Properties from one file. Their items are positions in `names`."""

    source: str
    names: list[str]
    properties: list[Property] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, list[str]] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)
    complete: bool = False  # it lists the whole background, as our XML does

    def naming(self, genes: Genes) -> "Sheet":
        """Take in the genes' symbols and descriptions."""
        self.labels |= {
            name: one for name, one in zip(genes.ids, genes.symbols, strict=False) if one
        }
        self.descriptions |= dict(zip(genes.ids, genes.descriptions, strict=False))
        return self


@dataclass
class Found:
    modules: list[Module] = field(default_factory=list)
    genes: list[Sheet] = field(default_factory=list)
    experiments: list[Sheet] = field(default_factory=list)
    assignments: list[tuple[str, list[Module]]] = field(default_factory=list)  # by file name
    names: list[Sheet] = field(default_factory=list)  # symbols that came with the modules
    gene_weights: Weights | None = None
    activities: list[Weights] = field(default_factory=list)
    expression: Expression | None = None
    expression_source: str = "the expression matrix"
    experiment_rule: str = ""
    weighted: bool = False
    synthetic: bool = False

    def add(self, other: "Found") -> None:
        self.modules += other.modules
        self.genes += other.genes
        self.experiments += other.experiments
        self.activities += other.activities
        self.gene_weights = self.gene_weights or other.gene_weights
        self.experiment_rule = self.experiment_rule or other.experiment_rule
        self.weighted |= other.weighted
        self.synthetic |= other.synthetic


def flags(
    members: Iterable[tuple[int, str]], kind: Kind, group: str = "", prefix: str = ""
) -> list[Property]:
    """Make a property of each name in pairs of item and name."""
    sets: dict[str, set[int]] = defaultdict(set)
    for item, name in members:
        sets[name].add(item)
    return [
        Property(prefix + name, kind, np.array(sorted(items)), group=group)
        for name, items in sets.items()
    ]


def from_annotations(source: str, names: list[str], tracks: Mapping[str, Sequence[str]]) -> Sheet:
    """Make classes of the annotations that an expression matrix has for its samples."""
    sheet = Sheet(source, names)
    for title, cells in tracks.items():
        if 1 < len(set(cells)) <= min(_MOST_ANNOTATED, len(cells) / 2):
            known = ((at, cell) for at, cell in enumerate(cells) if cell)
            sheet.properties += flags(known, "class", title, f"{title}: ")
    return sheet
