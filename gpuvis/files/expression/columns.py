"""Telling a table's columns apart: gene names, annotations, samples, and the quality column of each
sample.
"""

import re
from dataclasses import dataclass
from pathlib import PureWindowsPath

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.files.cells import is_missing
from gpuvis.files.expression.headings import LOG_FOLD, P_VALUE, SAMPLE, plain_heading
from gpuvis.files.expression.matrix import CALLS, Expression, Quality, QualityKind
from gpuvis.files.names import distinct
from gpuvis.files.table import Table

# Headings are matched in lower case, without spaces or punctuation.
_IDENTIFIER = re.compile(
    r"(ncbi|entrez|ensembl|ens|hgnc)?(gene|probe|probeset|target|feature|transcript|protein|spot|array(address)?|uniq"
    r"|row|tracking|entrez|orf|yorf)s?(id|name|symbol)?s?|u?id(ref)?|names?|symbol|accession|identifier|index|unnamed0"
)
_ANNOTATION = re.compile(
    r"(gene|transcript|effective|exon|cds|tx)?(length|len|width|size)(bp|kb)?|(gene|tx|chrom)?(start|end|stop)(pos"
    r"|position|bp)?|chr|chrom|chromosome(name)?|seqnames|strand|position|(percent(age)?)?(gene)?gc(content|percent)?"
    r"|gweight|gorder|gi|tax(on)?id|description|annotation|(n|num|numberof)?(exon|intron|isoform)s?(count)?"
)
_STATISTIC = re.compile(r"lr|stat|aveexpr|basemean|lfcse|logcpm|cil|cir|foldchange|fc")
_QUALITY: dict[QualityKind, re.Pattern[str]] = {
    "snr": re.compile(r"(?i)(?<![a-z])(uncertainty|snr|signal.to.noise)(?![a-z])"),
    "p": re.compile(r"(?i)detection[ ._-]?p(.?val(ue)?)?(?![a-z])"),
    "call": re.compile(r"(?i)(?<![a-z])((abs|detection).?)?call(?![a-z])"),
}
# These also name samples and statistics, so they mark quality only if every sample has such a
# column.
_VAGUE_QUALITY = re.compile(
    r"(?i)(?<![a-z])(quality|qual|s/n|s2n|detection|p[ ._-]?val(ue)?)(?![a-z])"
)
_SIGNAL = re.compile(r"(?i)avg[ ._]signal")
_READS = re.compile(r"(?i)([._]?(sorted|Aligned(\.sortedByCoord)?\.out))?\.(bam|sam|cram)$")
CALL_WORDS = (*CALLS, "PRESENT", "MARGINAL", "ABSENT")
MISSING_WORDS = ("Error", "#VALUE!", "Filtered", "?", "-", ".", "--")


@dataclass(frozen=True)
class Roles:
    """Column positions."""

    gene: int | None
    samples: dict[int, str]
    text: list[int]
    numbers: list[int]
    kind: QualityKind | None
    quality: dict[int, int]  # by sample column
    logged: bool = False


def from_table(table: Table) -> Expression:
    return extract(table, assign_roles(table))


def assign_roles(table: Table) -> Roles:
    """Work out what each column is, and note it."""
    file = table.path.name
    names = table.names
    if not len(table):
        raise GpuvisError(
            f"{table.path} has a header but no rows. Check that it was written completely."
        )

    headings = [plain_heading(name) for name in names]
    gene = gene_column(table)
    has_statistics = any(
        P_VALUE.fullmatch(heading) or LOG_FOLD.fullmatch(heading) for heading in headings
    )

    # Or samples.
    letters = (
        ("t", "b", "f") if {"aveexpr", "logcpm"} & {*headings} or {"t", "b"} <= {*headings} else ()
    )
    is_illumina = any(_SIGNAL.search(name) for name in names)
    samples: dict[int, str] = {}
    text: list[int] = []
    numbers: list[int] = []
    graded: dict[int, QualityKind] = {}
    for column in range(0 if gene is None else gene + 1, table.width):
        name, heading = names[column], headings[column]
        statistic = has_statistics and (
            heading in letters
            or any(sign.fullmatch(heading) for sign in (P_VALUE, LOG_FOLD, _STATISTIC))
        )
        if kind := next((kind for kind, sign in _QUALITY.items() if sign.search(name)), None):
            graded[column] = kind
        elif not _holds_numbers(table, column):
            if column - 1 in samples and set(table.text(column)) <= {*CALLS, ""}:
                graded[column] = "call"
            else:
                text.append(column)
        elif _IDENTIFIER.fullmatch(heading):
            text.append(column)
        elif (
            statistic
            or _ANNOTATION.fullmatch(heading)
            or (is_illumina and not _SIGNAL.search(name))
        ):
            (numbers if table.numeric_share(column) == 1 else text).append(column)
        else:
            samples[column] = _sample_name(name)

    if len(set(samples.values())) < len(samples) and any(
        _READS.search(names[column]) for column in samples
    ):
        samples = {
            column: PureWindowsPath(names[column]).parent.name or names[column]
            for column in samples
        }

    vague = {} if graded else _vaguely_paired(names, samples, numbers)
    samples = {column: name for column, name in samples.items() if column not in vague.values()}
    numbers = [column for column in numbers if column not in vague.values()]
    folds = [column for column in numbers if LOG_FOLD.fullmatch(headings[column])]
    logged = not samples and bool(folds)
    if logged:
        samples = {column: names[column] for column in folds}
        note(
            f"{file} holds statistics and no samples, so {names[folds[0]]} is taken for its values."
        )
    if not samples:
        raise GpuvisError(
            f"{table.path} has no column of expression values; its columns are"
            f" {some(filter(None, names), 6) or 'text'}.\nGive a matrix with a row per gene and a"
            " column per sample. A sample sheet goes with --samples."
        )
    if gene is None and text:
        gene = next((column for column in text if _IDENTIFIER.fullmatch(headings[column])), text[0])
        text.remove(gene)
        note(f"{file}: the gene names were taken from column {gene + 1}.")
    elif gene is None:
        note(f"{file} has no column of gene names, so genes are called by their row number.")
    if aside := [
        names[column] or f"column {column + 1}"
        for column in sorted(text + numbers)
        if column not in samples
    ]:
        note(f"{file}: these columns are annotations, not samples: {some(aside, 8)}.")

    kind = next(iter(graded.values()), None)
    quality = _pair(table, samples, [column for column in graded if graded[column] == kind], kind)
    if vague:
        grades = table.matrix(list(vague.values()), np.float32, MISSING_WORDS)
        quality = vague
        kind = kind_by_range(
            grades, f"{file}: the quality in {some((names[at] for at in vague.values()), 2)}"
        )
    if others := [names[column] for column in graded if column not in quality.values()]:
        note(f"{file}: these quality columns were not used: {some(others, 3)}.")
    return Roles(gene, samples, text, numbers, kind if quality else None, quality, logged)


def gene_column(table: Table) -> int | None:
    """Return the column that names the rows, passing over one that only counts them."""
    heading = plain_heading(table.names[0])
    if (
        SAMPLE.fullmatch(heading)
        and table.width > 2
        and table.find("gene", "gene_id", "gene_name") is not None
    ):
        return None  # a tidy table, whose genes come later
    if not table.is_numeric(0):
        return 0
    if table.width == 1:
        return None
    if heading in ("", "x", "unnamed0", "index") and table.is_row_index(0):
        named = not _holds_numbers(table, 1) or _IDENTIFIER.fullmatch(plain_heading(table.names[1]))
        return 1 if named and table.width > 2 else 0
    if table.numeric_share(0) < 1 and not table.has_header:
        return 0
    if table.has_header and (not heading or _IDENTIFIER.fullmatch(heading)):
        return 0
    if table.numeric_share(0) == 1 and table.is_numeric(-1) and len(table) > 3:
        first = table.numbers(0)
        last = table.numbers(-1, MISSING_WORDS)
        if table.is_row_index(0) or (
            not np.any(first % 1) and np.any(last % 1 > 0) and len(set(first)) == len(first)
        ):
            note(
                f"{table.path.name}: the first column holds distinct whole numbers, and was taken"
                " for gene names."
            )
            return 0
    return None


def _holds_numbers(table: Table, column: int) -> bool:
    if table.is_numeric(column):
        return True
    return table.numeric_share(column) > 0 and table.numeric_share(column) >= _share_unless_marked(
        table, column
    )


def _share_unless_marked(table: Table, column: int) -> float:
    """The share of numbers in a column whose only words are those that mean missing."""
    cells = [cell for cell in table.text(column) if not is_missing(cell)]
    return 1 - sum(cell in MISSING_WORDS for cell in cells) / len(cells)


def _sample_name(heading: str) -> str:
    if _READS.search(heading):
        return _READS.sub("", PureWindowsPath(heading).name)
    return _SIGNAL.sub("", heading).strip(" ._-:") if _SIGNAL.search(heading) else heading


def kind_by_range(values: Floats, source: str) -> QualityKind:
    """Judge from its numbers what a quality is, and note it."""
    is_p = np.fmin.reduce(values, None) >= 0 and np.fmax.reduce(values, None) <= 1
    meaning = (
        "detection p-values, where low is good"
        if is_p
        else "signal-to-noise ratios, where high is good"
    )
    note(f"{source} looks like {meaning}. --quality-kind says otherwise.")
    return "p" if is_p else "snr"


def _vaguely_paired(
    names: list[str], samples: dict[int, str], numbers: list[int]
) -> dict[int, int]:
    """Return each sample's quality column, if all have one such as `a_quality`, `a pval` or a bare
    `Quality`.
    """
    graded = [
        column for column in sorted([*samples, *numbers]) if _VAGUE_QUALITY.search(names[column])
    ]
    owners = [column for column in samples if column not in graded]
    if len(graded) != len(owners) or len(owners) < 2:
        return {}

    pairs = dict(zip(owners, graded, strict=True))
    stems = {
        owner: plain_heading(_VAGUE_QUALITY.sub("", names[column]))
        for owner, column in pairs.items()
    }
    fits = (
        stem in plain_heading(names[owner]) if stem else pairs[owner] == owner + 1
        for owner, stem in stems.items()
    )
    return pairs if all(fits) else {}


def _pair(
    table: Table, samples: dict[int, str], graded: list[int], kind: QualityKind | None
) -> dict[int, int]:
    """A quality column belongs to the sample that it names, or else to the one before it."""
    if kind is None:
        return {}
    by_name = {name: column for column, name in samples.items()}
    stems = [_QUALITY[kind].sub("", table.names[column]).strip(" ._-:()") for column in graded]
    named = len(by_name) == len(samples) and all(stem and stem in by_name for stem in stems)
    pairs: dict[int, int] = {}
    for column, stem in zip(graded, stems, strict=True):
        owner = (
            by_name[stem]
            if named
            else max((other for other in samples if other < column), default=None)
        )
        if owner is not None:
            pairs.setdefault(owner, column)

    if pairs and (bare := [name for column, name in samples.items() if column not in pairs]):
        note(f"{table.path.name}: {some(bare, 3)} have no quality column.")
    return pairs


def extract(table: Table, roles: Roles, first_row: int = 0) -> Expression:
    """Take the matrix out of a table, or out of the part of one that starts at `first_row`."""
    quality = None
    if roles.kind:
        quality = Quality(roles.kind, np.full((len(table), len(roles.samples)), np.nan, np.float32))
        for place, sample in enumerate(roles.samples):
            if (column := roles.quality.get(sample)) is not None:
                is_call = roles.kind == "call"
                quality.values[:, place] = (
                    calls(table, column) if is_call else table.numbers(column, MISSING_WORDS)
                )

    rows = range(first_row + 1, first_row + len(table) + 1)
    labels = distinct([name or f"column {column + 1}" for column, name in enumerate(table.names)])
    return Expression(
        table.path.name,
        table.matrix(list(roles.samples), np.float32, MISSING_WORDS),
        [str(row) for row in rows] if roles.gene is None else table.text(roles.gene),
        list(roles.samples.values()),
        quality,
        {labels[column]: table.text(column) for column in roles.text},
        {labels[column]: table.numbers(column, MISSING_WORDS) for column in roles.numbers},
        logged=roles.logged,
    )


def calls(table: Table, column: int) -> Floats:
    """Return present, marginal and absent calls as 0, 0.5 and 1."""
    cells = table.text(column)
    meaning = {}
    for cell in dict.fromkeys(cells):
        if cell.upper() in CALL_WORDS:
            meaning[cell] = CALLS[cell[0].upper()]
        elif is_missing(cell) or cell.upper() in ("NC", "NO CALL"):
            meaning[cell] = np.nan
        else:
            place = table.place(cells.index(cell), column)
            raise GpuvisError(
                f"{place}: {cell[:60]!r} is not a call. Write P, M or A, or leave the cell empty."
            )
    return np.array([meaning[cell] for cell in cells], np.float32)
