"""What a file of modules holds, by name, before anything is joined."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from gpuvis.arrays import Floats

if TYPE_CHECKING:
    from gpuvis.files.expression.matrix import Expression
    from gpuvis.files.genes import Genes
    from gpuvis.files.table import Table


@dataclass(frozen=True)
class Module:
    """A module by the names of its members, as files give it."""

    name: str
    genes: Sequence[str] = ()
    experiments: Sequence[str] = ()
    regulators: Sequence[str] = ()
    motifs: Sequence[str] = ()
    details: Mapping[str, str] = field(default_factory=dict)
    weights: Mapping[str, float] = field(default_factory=dict, compare=False)  # by gene

    @property
    def assigned(self) -> tuple[str, ...]:
        return (*self.regulators, *self.motifs)


class Weights(NamedTuple):
    """A number for every gene, or every experiment, in every module."""

    source: str
    members: list[str]
    modules: list[str]
    values: Floats  # (members, modules)

    def turned(self) -> "Weights":
        return Weights(self.source, self.modules, self.members, self.values.T)


@dataclass
class ModuleResults:
    """Without `modules`, they are those of the `gene_weights`."""

    modules: list[Module] = field(default_factory=list)
    gene_weights: Weights | None = None
    experiment_weights: Weights | None = None
    # The program's custom is to take this many genes with the highest weights, and no experiments.
    top_genes: int | None = None

    genes: "Genes | None" = None
    all_genes: bool = False  # `genes` lists all that were analysed, so it is the background
    synonyms: dict[str, list[str]] = field(default_factory=dict)  # by gene
    assignments: list[Module] = field(default_factory=list)  # thresholds, regulators and the like
    gene_tables: list["Table"] = field(default_factory=list)
    experiment_tables: list["Table"] = field(default_factory=list)
    expression: "Expression | None" = None
