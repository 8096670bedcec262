"""The settings of the modules workspace."""

import re
from pathlib import Path
from typing import Any, Literal, Self, get_args

from pydantic import model_validator

from gpuvis.enrichment.settings import gmt_setting
from gpuvis.view.settings import Item, Settings, setting

LayoutName = Literal["optimal", "overlap-index", "order-score", "input", "custom"]
Rule = Literal[
    "gene-property", "gene-list", "experiment-class",
    "genes", "experiments", "size", "has-gene", "has-experiment", "all-genes",
]  # fmt: skip
COUNTING_RULES = ("genes", "experiments", "size")
Listed = Literal["all", "unassigned", "regulators", "gene-classes", "experiment-classes"]
ListOrder = Literal["input", "name", "genes", "experiments", "rectangles", "regulators", "family"]

_TITLES = {
    "gene-property": "Genes with",
    "gene-list": "Only the genes",
    "experiment-class": "Experiments in",
    "genes": "Modules by genes:",
    "experiments": "Modules by experiments:",
    "size": "Modules by size:",
    "has-gene": "Modules with gene",
    "has-experiment": "Modules with experiment",
    "all-genes": "Modules whose genes all have",
}


class Filter(Item):
    """One step that narrows what the steps before it left. Any one of `names` is enough."""

    rule: Rule = setting("genes", "Rule")
    names: tuple[str, ...] = setting((), "Any of", group="Filters")
    least: int | None = setting(None, "At least", group="Filters", low=0)
    most: int | None = setting(None, "At most", group="Filters", low=0)
    invert: bool = setting(False, "Keep the others instead", group="Filters")

    @classmethod
    def parse(cls, text: str) -> dict[str, Any]:
        """Read `RULE=NAME|NAME`, `RULE=LEAST:MOST`, `RULE>=N` or `RULE<=N`.

        With `!=` the filter keeps the others.
        """
        parts = re.fullmatch(r"\s*([\w-]+)\s*(?:(>=|<=|!=|=)\s*(.*?)\s*)?", text, re.DOTALL)
        if parts is None or parts[1] not in get_args(Rule):
            raise ValueError(f"write RULE=VALUE, where RULE is one of {', '.join(get_args(Rule))}")

        rule, sign, value = parts.groups("")
        fields: dict[str, Any] = {"rule": rule, "invert": sign == "!="}
        if rule not in COUNTING_RULES:
            return fields | {"names": [name.strip() for name in value.split("|") if name.strip()]}

        least, colon, most = {">=": f"{value}:", "<=": f":{value}"}.get(sign, value).partition(":")
        return fields | {
            "least": least.strip() or None,
            "most": (most if colon else least).strip() or None,
        }

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.least is not None and self.most is not None and self.least > self.most:
            raise ValueError("the least is more than the most")
        return self

    def is_stated(self) -> bool:
        """Tell whether the filter has been filled in. Until then it lets everything pass."""
        if self.rule in COUNTING_RULES:
            return (self.least, self.most) != (None, None)
        return bool(self.names)

    def title(self) -> str:
        if self.rule in COUNTING_RULES:
            value = f"{self.least or 0} " + ("or more" if self.most is None else f"to {self.most}")
        else:
            value = " or ".join(self.names[:3])
            if len(self.names) > 3:
                value += f" or {len(self.names) - 3} more"
        title = f"{_TITLES[self.rule]} {value}"
        return f"Not: {title}" if self.invert else title


class ModulesSettings(Settings):
    layout: LayoutName = setting(
        "optimal",
        "Layout",
        "How to order genes and experiments: for the fewest rectangles, by one of the paper's two"
        " rules, as in the input, or by --order.",
        group="Matrix",
    )
    module: str = setting(
        "",
        "Module of interest",
        "The module that is outlined, profiled and described.",
        group="Matrix",
    )
    heatmap: bool = setting(
        False, "Show expression", "Draw the modules over the expression heatmap.", group="Matrix"
    )
    scaling: Literal["z-score", "centred", "none"] = setting(
        "z-score",
        "Scale each gene",
        "How expression is scaled for the heatmap and the profile.",
        group="Matrix",
    )
    normalise: Literal["none", "usual", "median-of-ratios"] = setting(
        "usual",
        "Normalise",
        "The usual way is the heatmap's: counts become log2(CPM + 1), and intensities their log2.",
        group="Matrix",
    )
    property_order: Literal["score", "assigned", "input"] = setting(
        "score",
        "Gene properties",
        "Sort them by score over the shown genes, show only those assigned to the shown modules, or"
        " keep their order.",
        group="Matrix",
    )

    focus: str = setting(
        "", "Module in focus", "Show the matrix of this module and its neighbours.", group="Focus"
    )
    family: str = setting(
        "",
        "Family of",
        "Show the matrix of this module's family and its neighbours.",
        group="Focus",
    )
    neighbours: int = setting(
        4,
        "Neighbours",
        "How many of the most similar other modules join the focus.",
        group="Focus",
        low=0,
        high=30,
    )
    family_count: int | None = setting(
        None,
        "Families",
        "How many clusters the tree of modules is cut into.",
        group="Focus",
        low=1,
        flag="families",
    )
    split_by: str = setting(
        "",
        "Split experiments by",
        "A column of the experiment properties, or none. By default, the one that explains most.",
        group="Focus",
    )
    open_on: Literal["matrix", "families"] = setting(
        "matrix",
        "First page",
        "Past twelve modules it is the overview of their families.",
        role="view",
    )

    select: tuple[str, ...] = setting(
        (), "These modules", "Show only these modules.", group="Selection"
    )
    regulator: tuple[str, ...] = setting(
        (),
        "Regulator or motif",
        "Show the modules to which one of these is assigned.",
        group="Selection",
    )
    overlapping: str = setting(
        "", "Overlapping", "Show this module and those that overlap it.", group="Selection"
    )
    overlap: Literal["both", "genes", "experiments"] = setting(
        "both", "Overlap in", "What modules must share to count as overlapping.", group="Selection"
    )

    filters: tuple[Filter, ...] = setting(
        (),
        "Filters",
        "Applied in order: gene-property=NAME, gene-list=NAME, experiment-class=NAME,"
        " genes=LEAST:MOST, experiments=LEAST:MOST, size=LEAST:MOST, has-gene=NAME,"
        " has-experiment=NAME, all-genes=MOTIF. A|B means either; != keeps the others.",
        group="Filters",
        flag="filter",
    )

    pin: tuple[str, ...] = setting(
        (), "Keep whole", "Modules that must not be split.", group="Ordering"
    )
    order: tuple[str, ...] = setting(
        (),
        "Own order",
        "The modules that the custom layout places first, in this order.",
        group="Ordering",
    )
    gene_sets: bool = setting(
        False, "Genes only", "Ignore the experiments: one column per module.", group="Ordering"
    )
    effort: float = setting(
        1,
        "Search effort",
        "Scales the length of the search for the optimal layout.",
        group="Ordering",
        low=0.01,
        high=100,
        log=True,
    )
    seed: int = setting(
        0, "Seed", "The same seed gives the same optimal layout.", group="Ordering", low=0
    )

    score_threshold: float | None = setting(
        None, "Score at least", "A gene has a motif if its score reaches this.", group="Thresholds"
    )
    p_threshold: float | None = setting(
        None,
        "p-value at most",
        "A regulator binds a gene up to this p-value.",
        group="Thresholds",
        low=0,
        high=1,
    )
    thresholds: dict[str, float] = setting(
        {},
        "By property",
        "The threshold of a single gene property.",
        group="Thresholds",
        flag="threshold",
    )

    listed: Listed = setting(
        "all", "List", "Which findings the enrichment panel lists.", group="Enrichment"
    )
    fdr: float = setting(
        0.05,
        "False discovery rate",
        "List findings up to this rate.",
        group="Enrichment",
        low=1e-12,
        high=1,
        log=True,
    )
    background: Literal["all", "modules"] = setting(
        "all",
        "Background",
        "Test against all genes and experiments of the inputs, or only those that are in a module.",
        group="Enrichment",
    )

    marked: str = setting("", "The property that is pointed out", role="view", flag=False)
    sort_by: ListOrder = setting("input", "Sort the module list by", role="view", flag=False)
    descending: bool = setting(False, "Sort from high to low", role="view", flag=False)
    hovered: str = setting("", "The module under the pointer", role="transient")

    sample: Literal["regulators", "compendium"] = setting(
        "regulators",
        "Sample",
        "Without files: twelve synthetic modules with their regulators, or sixty in families.",
        group="Input",
        role="input",
    )
    expression: Path | None = setting(
        None, "Expression", "A matrix of genes by experiments.", group="Input", role="input"
    )
    gene_properties: tuple[Path, ...] = setting(
        (),
        "Gene properties",
        "Motif scores, binding p-values, classes, a regulator-target list, GAF or GMT; several"
        " files, or a folder.",
        group="Input",
        role="input",
    )
    gmt: tuple[Path, ...] = gmt_setting()
    experiment_properties: Path | None = setting(
        None,
        "Experiment properties",
        "A table of experiments and their classes.",
        group="Input",
        role="input",
    )
    module_properties: Path | None = setting(
        None,
        "Module properties",
        "A table of modules with a column regulator or motif.",
        group="Input",
        role="input",
    )
    scores: Literal["auto", "high", "p-values"] = setting(
        "auto",
        "Numeric properties",
        "Whether high numbers are strong, or they are p-values. Auto goes by the names of file and"
        " column.",
        group="Input",
        role="input",
    )
    weight_threshold: float | None = setting(
        None,
        "Gene weight above",
        "With weight matrices: one threshold for all modules.",
        group="Input",
        role="input",
        low=0,
    )
    top_genes: int | None = setting(
        None,
        "Genes per module",
        "With weight matrices: take this many genes with the highest weights.",
        group="Input",
        role="input",
        low=1,
    )
    activity_threshold: float = setting(
        2,
        "Activity, in SD",
        "With weight matrices: how far from its median a module's activity must be for an"
        " experiment to belong to it.",
        group="Input",
        role="input",
        low=0,
        high=10,
    )
