"""The heatmap's settings."""

from pathlib import Path
from typing import Any, Literal

from pydantic import field_validator

from gpuvis.enrichment.settings import gmt_fdr_setting, gmt_setting
from gpuvis.view.settings import Item, Settings, setting

Aggregate = Literal["worst", "mean", "median", "best"]

_FORM = "a filter is MEASURE[.mean|.median|.best]:VALID:INVALID, such as quality:3:1"


MEASURE_TITLES = {
    "quality": "Quality",
    "fold": "Fold change",
    "welch": "Welch's p",
    "welch-bh": "Adjusted Welch's p",
    "variation": "Replicate deviation",
    "missing": "Missing share",
    "level": "Expression level",
    "counting": "Counting error",
}


class Filter(Item):
    """Two thresholds on a measure.

    A value equal to `valid` is valid, and one equal to `invalid` still uncertain.
    """

    measure: str = setting("quality", "Measure")
    on: bool = setting(True, "On", "A filter that is off passes every gene.", group="Filters")
    valid: float | None = setting(
        None, "Valid at", "From here on a gene is certain.", group="Filters"
    )
    invalid: float | None = setting(
        None, "Invalid past", "Beyond this a gene is removed.", group="Filters"
    )
    aggregate: Aggregate = setting(
        "worst", "Cell that counts", "How cells judge their gene.", group="Filters"
    )
    compare: tuple[str, ...] = setting(
        (), "Between", "Two groups, if not the usual two.", group="Filters"
    )

    @classmethod
    def parse(cls, text: str) -> dict[str, Any]:
        name, at, groups = text.strip().partition("@")
        fields: dict[str, Any] = {
            "compare": [group.strip() for group in groups.split(",")] if at else []
        }
        if ":" in name:
            try:
                name, valid, invalid = name.rsplit(":", 2)
                fields |= {"valid": float(valid), "invalid": float(invalid)}
            except ValueError:
                raise ValueError(_FORM) from None

        measure, _, aggregate = name.rpartition(".")
        if measure and aggregate in ("worst", "mean", "median", "best"):
            return fields | {"measure": measure, "aggregate": aggregate}
        return fields | {"measure": name}

    def title(self) -> str:
        words = [MEASURE_TITLES.get(self.measure, self.measure)]
        if self.aggregate != "worst":
            words.append(self.aggregate)
        if self.compare:
            words.append(" vs ".join(self.compare))
        return ", ".join(words)

    def typed(self) -> str:
        """Return the filter as `--filter` takes it."""
        name, at, groups = self.spelling().partition("@")
        if self.valid is not None and self.invalid is not None:
            name += f":{self.valid:.12g}:{self.invalid:.12g}"
        return name + at + groups

    def spelling(self) -> str:
        """Return the filter's name in results and options, such as `quality.mean`."""
        aggregate = "" if self.aggregate == "worst" else f".{self.aggregate}"
        return self.measure + aggregate + (f"@{','.join(self.compare)}" if self.compare else "")


class HeatmapSettings(Settings):
    gene: str = setting(
        "", "Find a gene", "The gene to select, by any of its names.", group="Heatmap"
    )
    genes: tuple[str, ...] = setting(
        (),
        "Only these genes",
        "Names with any separator between them, or @FILE for a list in a file.",
        group="Heatmap",
    )
    top: int | None = setting(
        None,
        "Top genes",
        "Show only this many, the best of those that the filters keep.",
        group="Heatmap",
        low=1,
    )
    top_by: str = setting(
        "variance",
        "Top by",
        "Variance, or a statistic of the gene table, such as padj.",
        group="Heatmap",
    )
    keep_order: bool = setting(
        False,
        "Keep their order",
        "Show listed or top genes in that order, unclustered.",
        group="Heatmap",
    )
    cluster: Literal["kmeans", "hierarchical", "none"] = setting(
        "kmeans",
        "Clustering",
        "How to order the genes; none keeps the file's order.",
        group="Heatmap",
    )
    clusters: int = setting(
        6, "Clusters", "How many clusters to split into.", group="Heatmap", low=1, high=40
    )
    heights: Literal["equal", "adaptive"] = setting(
        "equal",
        "Row heights",
        "Adaptive gives more height to rows that differ from their neighbours.",
        group="Heatmap",
    )

    filters: tuple[Filter, ...] = setting(
        (),
        "Filters",
        "MEASURE[.mean|.median|.best]:VALID:INVALID, or none. Measures: quality, fold, welch,"
        " welch-bh, variation, missing, level, counting, or a"
        " column of the gene table.",
        group="Filters",
        flag="filter",
    )
    source: str = setting(
        "",
        "Fade by",
        "The filter whose uncertainty fades cells. Default: the gene's worst.",
        group="Filters",
    )
    fade: Literal["selected", "all", "none"] = setting(
        "selected", "Faded rows", "Which rows of the detail fade.", group="Filters"
    )
    only_varying: bool = setting(
        False,
        "Only genes that vary",
        "Leave out genes that are the same in all samples. On if there are many.",
        group="Filters",
    )

    group_by: str = setting(
        "", "Group by", "The annotation whose equal labels are replicates.", group="Samples"
    )
    compare: tuple[str, ...] = setting(
        (), "Compare", "The two groups of fold change and Welch's test.", group="Samples"
    )
    exclude: tuple[str, ...] = setting(
        (), "Leave out", "Samples to leave out of everything.", group="Samples"
    )
    tracks: tuple[str, ...] = setting(
        (), "Tracks", "Annotations to show above the samples.", group="Samples"
    )
    sample_order: Literal["auto", "file", "group", "cluster"] = setting(
        "auto", "Sample order", "Auto follows the clustering of genes.", group="Samples"
    )

    gene_tracks: tuple[str, ...] = setting(
        (), "Gene tracks", "Annotations to show beside the genes.", group="Annotations"
    )
    split_genes: str = setting(
        "",
        "Split genes by",
        "An annotation whose labels take the place of clusters.",
        group="Annotations",
    )
    split_samples: str = setting(
        "", "Split samples by", "An annotation whose labels set samples apart.", group="Annotations"
    )
    mark: tuple[str, ...] = setting(
        (),
        "Point out",
        "Genes to name even in a large matrix; a list, or @FILE.",
        group="Annotations",
    )
    track_colours: dict[str, str] = setting(
        {},
        "Track colours",
        "LABEL=COLOUR or TRACK:LABEL=COLOUR, as in treated=firebrick or treated=#b22222. For a"
        " track of numbers, TRACK=COLOUR or the name of a colour map.",
        group="Annotations",
    )

    scale: Literal["counts", "linear", "log"] = setting(
        "log", "Values are", "What the file holds. It is recognised unless you say.", group="Values"
    )
    cpm: bool = setting(
        False,
        "Counts per million",
        "Scale each sample to a million. On for counts.",
        group="Values",
    )
    median_of_ratios: bool = setting(
        False,
        "Median of ratios",
        "Scale samples as DESeq2 does, in place of counts per million: a few abundant genes then do"
        " not shift the rest.",
        group="Values",
    )
    log: bool = setting(
        False, "Take log2", "On for counts and for linear intensities.", group="Values"
    )
    rows: Literal["centre", "zscore", "raw"] = setting(
        "centre",
        "Rows",
        "Subtract each gene's mean, also divide by its deviation, or neither.",
        group="Values",
    )

    sort: Literal["uncertainty", "similarity"] = setting(
        "uncertainty",
        "Sort clusters by",
        "The order of genes within a cluster.",
        group="Clustering",
    )
    distance: Literal["euclidean", "correlation"] = setting(
        "euclidean",
        "Distance",
        "Correlation compares the shapes of profiles and not their size.",
        group="Clustering",
    )
    linkage: Literal["ward", "average", "complete"] = setting(
        "ward", "Linkage", "How hierarchical clustering joins clusters.", group="Clustering"
    )
    tree_heights: Literal["true", "root"] = setting(
        "true",
        "Tree heights",
        "The square root spreads the lower merges apart.",
        group="Clustering",
    )
    seed: int = setting(
        0, "Seed", "Another seed gives k-means other starts.", group="Clustering", low=0
    )

    palette: Literal["blue-yellow", "blue-red", "viridis"] = setting(
        "blue-yellow",
        "Palette",
        "The colours of values. The default suits the data.",
        group="Appearance",
    )
    own_palette: tuple[str, ...] = setting(
        (),
        "Own palette",
        "Colours from low to high, such as navy,white,firebrick.",
        group="Appearance",
    )
    colour_range: tuple[float, float] | None = setting(
        None, "Colour range", "The values at the two ends of the palette.", group="Appearance"
    )
    label: str = setting(
        "", "Gene labels", "The annotation that names genes in the panels.", group="Appearance"
    )

    gmt: tuple[Path, ...] = gmt_setting()
    gmt_fdr: float = gmt_fdr_setting()

    samples: Path | None = setting(
        None, "Sample sheet", "A table or .cls file of groups.", group="Input", role="input"
    )
    gene_table: Path | None = setting(
        None,
        "Gene table",
        "Statistics per gene, as limma or DESeq2 write them.",
        group="Input",
        role="input",
    )
    quantity: str = setting(
        "",
        "Quantity",
        "Which of a tool's measures to show, such as TPM, iBAQ or one of STAR's strands.",
        group="Input",
        role="input",
    )
    tx2gene: Path | None = setting(
        None,
        "Transcripts to genes",
        "A table that gives each transcript's gene, to sum them by.",
        group="Input",
        role="input",
    )
    sum_to_genes: bool = setting(
        False,
        "Sum to genes",
        "Sum transcripts by the genes that the files name themselves.",
        group="Input",
        role="input",
    )
    bootstraps: bool = setting(
        True,
        "Read bootstraps",
        "Take the quality of each value from salmon's or kallisto's draws.",
        group="Input",
        role="input",
    )
    layer: str = setting("", "Layer", "A layer of AnnData, or raw.", group="Input", role="input")
    sum_by: tuple[str, ...] = setting(
        (),
        "Sum cells by",
        "Annotations such as cell type and sample, whose cells become one column; or none.",
        group="Input",
        role="input",
    )
    quality: Path | None = setting(
        None,
        "Quality matrix",
        "A second matrix with the quality of each value.",
        group="Input",
        role="input",
    )
    quality_kind: Literal["auto", "snr", "p"] = setting(
        "auto",
        "Quality is",
        "Signal-to-noise, where high is good, or a detection p.",
        group="Input",
        role="input",
    )
    transpose: bool = setting(
        False, "Transpose", "The file has a row per sample.", group="Input", role="input"
    )
    as_samples: tuple[str, ...] = setting(
        (),
        "Also samples",
        "Columns that were wrongly taken for annotations.",
        group="Input",
        role="input",
    )
    as_annotations: tuple[str, ...] = setting(
        (),
        "Not samples",
        "Columns that were wrongly taken for samples.",
        group="Input",
        role="input",
    )

    @field_validator("filters", mode="before")
    @classmethod
    def _none_is_no_filter(cls, value: Any) -> Any:
        listed = [value] if isinstance(value, str) else value
        if not isinstance(listed, list | tuple):
            return listed
        return [item for item in listed if item != "none"]
