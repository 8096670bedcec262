"""What the readers find, by name, before it is joined."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from gpuvis.modules.data import Module, Property


@dataclass
class Sheet:
    """Properties from one file. Their items are positions in `names`."""

    source: str
    names: list[str]
    properties: list[Property] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, list[str]] = field(default_factory=dict)
    complete: bool = False  # it lists the whole background, as our XML does


@dataclass
class Found:
    modules: list[Module] = field(default_factory=list)
    genes: list[Sheet] = field(default_factory=list)
    experiments: list[Sheet] = field(default_factory=list)
    # Module properties, by file name.
    assignments: list[tuple[str, list[Module]]] = field(default_factory=list)
    expression: Any = None  # a `gpuvis.files.expression.Expression`
    expression_source: str = "the expression matrix"
    experiment_rule: str = ""
    weighted: bool = False
    synthetic: bool = False

    def add(self, other: "Found") -> None:
        self.modules += other.modules
        self.genes += other.genes
        self.experiments += other.experiments
        self.assignments += other.assignments
        self.experiment_rule = self.experiment_rule or other.experiment_rule
        self.weighted |= other.weighted
        self.synthetic |= other.synthetic


def heading(name: str) -> str:
    """Reduce a column's name to letters and digits, so that `Gene ID` is `gene_id`."""
    return re.sub(r"[\W_]+", "", name.casefold())


def column_named(names: Iterable[str], pattern: str) -> int | None:
    return next(
        (index for index, name in enumerate(names) if re.fullmatch(pattern, heading(name))), None
    )


MODULE = (
    r"(i?modulon|module|bicluster|cluster|geneset|set|pathway|regulon|gs|component)s?"
    r"(id|name|colou?r|label)?"
)
GENE = (
    r"(target)?genes?(id|name|symbol)?|targets?(id|symbol)?|locus(tag)?|orf|symbol"
    r"|probes?(id)?|bnumber|features?"
)
EXPERIMENT = r"(experiment|sample|condition|cond|array)s?(id|name)?"
REGULATOR = r"(regulator|tf|transcriptionfactor)s?(id|name|symbol)?"
MOTIF = r"motifs?(id|name)?"
