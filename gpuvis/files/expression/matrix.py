"""What every expression reader returns, and the checks that all share."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note
from gpuvis.files.formats.expression import Scale
from gpuvis.files.genes import Genes
from gpuvis.files.names import distinct

QualityKind = Literal["snr", "p", "call", "infrv", "peptides", "cells"]


CALLS = {"P": 0.0, "M": 0.5, "A": 1.0}

_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_DATE = re.compile(
    rf"^(?:\d\d?[-./ ]{_MONTH}(?:[-./ ]\d{{2,4}})?|{_MONTH}[-./ ]\d\d|\d{{4}}-\d\d-\d\d(?:["
    r" T][\d:.]+)?"
    r"|\d\d?[/.]\d\d?[/.]\d{4})$",
    re.MULTILINE | re.IGNORECASE,
)
_ROWS = 8192


@dataclass(frozen=True)
class Quality:
    """A number per value.

    High is good for signal-to-noise and for the number of peptides or cells. Low is good for a
    detection p, a call as in `CALLS`, and inferential relative variance.
    """

    kind: QualityKind
    values: Floats
    draws: int = 0  # the fewest bootstraps of any sample, for inferential relative variance


@dataclass(frozen=True)
class Expression:
    """`values` is float32 (genes, samples), NaN where missing.

    Gene names may repeat; sample names do not.
    """

    name: str
    values: Floats
    genes: list[str]
    samples: list[str]
    quality: Quality | None = None
    gene_text: dict[str, list[str]] = field(default_factory=dict)  # symbols, descriptions
    gene_numbers: dict[str, Floats] = field(default_factory=dict)  # lengths, statistics
    # A label per sample, "" where unknown.
    tracks: dict[str, list[str]] = field(default_factory=dict)
    logged: bool = False  # the format says that the values are logarithms
    scale: Scale | None = None  # what else the format says that they are

    undetected: bool = False  # a missing value is one too faint to detect, as in proteomics
    of_cells: bool = False  # each sample is a single cell
    of_genes: bool = False  # transcripts were summed
    turned: bool = False  # the file had a row per sample
    colours: dict[str, dict[str, str]] = field(default_factory=dict)  # by track and label
    # What else could have been read, to offer as choices.
    quantities: tuple[str, ...] = ()
    layers: tuple[str, ...] = ()
    cell_annotations: tuple[str, ...] = ()
    # Of a matrix too large to hold whole: the genes that were left out, and each sample's sum.
    genes_left_out: int = 0
    totals: Floats | None = None

    @cached_property
    def identity(self) -> Genes:
        """The genes with their symbols and descriptions, to label and to search."""
        return Genes.from_columns(self.genes, self.gene_text)


def inferential_relative_variance(variance: Floats, mean: Floats) -> Floats:
    """Return the variance beyond Poisson's, relative to the mean (Zhu et al. 2019)."""
    return (variance - mean).clip(min=0) / (mean + 5) + 0.01


def inferential_variance(relative: Floats, mean: Floats) -> Floats:
    """Undo `inferential_relative_variance`."""
    return mean + (relative - 0.01).clip(min=0) * (mean + 5)


def audited(matrix: Expression) -> Expression:
    """Refuse an empty matrix, make infinities missing and samples distinct, and note oddities."""
    name = matrix.name
    values = matrix.values
    genes = matrix.genes
    if not values.size:
        raise GpuvisError(
            f"{name} has {counted(len(genes), 'gene')} and"
            f" {counted(len(matrix.samples), 'sample')}: nothing to show."
        )

    infinite = missing = 0
    for start in range(0, len(values), _ROWS):
        part = values[start : start + _ROWS]
        if odd := part.size - np.count_nonzero(np.isfinite(part)):
            if (endless := np.isinf(part)).any():
                part[endless] = np.nan
            infinite += int(endless.sum())
            missing += int(odd)

    if infinite:
        note(f"{name}: {infinite:,} infinite values are treated as missing.")
    if missing:
        note(f"{name}: {missing:,} of {values.size:,} values are missing.")
    if unnamed := genes.count(""):
        genes = [gene or f"row {row}" for row, gene in enumerate(genes, 1)]
        note(f"{name}: {unnamed:,} rows have no name and are called by their number.")
    if len(set(genes)) < len(genes):
        repeated = [gene for gene, count in Counter(genes).items() if count > 1]
        note(
            f"{name}: {len(repeated):,} gene names are duplicated ({some(repeated, 3)}); each row"
            " is kept."
        )
    short = (
        gene for gene in genes if not gene.isalnum() and (gene[0].isdecimal() or len(gene) < 8)
    )
    if dates := _DATE.findall("\n".join(short)):
        note(
            f"{name}: {len(dates):,} gene names look like dates ({some(dates, 3)}). Excel does that"
            " to names such as SEPT2 and MARCH1; they are shown as they are. Export the table"
            " again with the gene column as text."
        )

    samples = distinct(
        [sample or f"sample {number}" for number, sample in enumerate(matrix.samples, 1)]
    )
    if renamed := [
        new for old, new in zip(matrix.samples, samples, strict=True) if old and old != new
    ]:
        note(f"{name}: some sample names repeat, and were numbered: {some(renamed, 3)}.")
    if matrix.quality:
        frozen(matrix.quality.values)
    return replace(matrix, values=frozen(values), genes=genes, samples=samples)


def rows_of(wanted: Sequence[str], names: Sequence[str]) -> Ints:
    """Return where each wanted name lies among `names`, or -1.

    The second of a name goes with the second.
    """
    if wanted == names:
        return np.arange(len(names))
    place = {name: row for row, name in enumerate(distinct(names))}
    return np.array([place.get(name, -1) for name in distinct(wanted)], np.int64)


def gathered(values: Floats, rows: Ints) -> Floats:
    """Return these rows, with NaN for row -1."""
    result = values[rows]
    result[rows < 0] = np.nan
    return result
