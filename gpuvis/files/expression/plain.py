"""Plain tables, read by the roles of their columns.

A large one is parsed in blocks, because its text and float64 columns are five times the matrix.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import collecting_notes, note
from gpuvis.files.access import readable
from gpuvis.files.dialect import sniff
from gpuvis.files.expression.columns import Layout, extract, headings_of
from gpuvis.files.expression.described_samples import split_descriptions
from gpuvis.files.expression.matrix import Expression
from gpuvis.files.expression.normalisation import present_values
from gpuvis.files.expression.pairing import pair_quality
from gpuvis.files.expression.proposal import SCHEME, SIGNAL, fold_columns
from gpuvis.files.expression.reshaping import spread_out, transposed
from gpuvis.files.form import stated_form, tables_in_form
from gpuvis.files.roles.model import Roles, assign
from gpuvis.files.table import Table, parse_table, read_table
from gpuvis.files.text import line_blocks, read_bytes

BLOCK_BYTES = 16 * 2**20

_READS = re.compile(r"(?i)([._]?(sorted|Aligned(\.sortedByCoord)?\.out))?\.(bam|sam|cram)$")
_NOT_RAW = re.compile(r"(?i)norm|log|vst|[ct]pm|[fr]pkm")


def from_table(table: Table) -> Expression:
    table, described = split_descriptions(table)
    roles = assign(table, SCHEME)
    return _finished(extract(table, layout_of(roles)), roles, described)


def read_plain(path: Path) -> Expression:
    start = read_bytes(path, 65536)
    is_utf8_lines = b"\n" in start and b"\0" not in start and not start.startswith((b"PAR1", b"PK"))
    if not is_utf8_lines or readable(path).stat().st_size < BLOCK_BYTES:
        return from_table(read_table(path))

    blocks = line_blocks(path, BLOCK_BYTES)
    block = next(blocks)
    table, described = split_descriptions(parse_table(block, path))
    roles = assign(table, SCHEME)
    layout = layout_of(roles)
    whole = extract(table, layout)
    lines = block.count(b"\n")
    with collecting_notes():  # the first block has made them
        dialect = sniff(block, path, stated_form(), "#", 1)

    header = dialect.separator.join(f"c{column}" for column in range(table.width)).encode() + b"\n"
    numbers = {name: cells.copy() for name, cells in whole.gene_numbers.items()}
    whole = replace(whole, gene_numbers=numbers)
    form = replace(stated_form(), header=True, separator=dialect.separator, decimal=dialect.decimal)
    with tables_in_form(form):
        for block in blocks:
            table = replace(parse_table(header + block, path, first_line=lines), names=table.names)
            _extend(whole, extract(table, layout, len(whole.genes)))
            lines += block.count(b"\n")
    return _finished(whole, roles, described)


def layout_of(roles: Roles) -> Layout:
    """Name the samples, pair them with their quality, and note what is set aside."""
    table = roles.table
    file = table.path.name
    values = roles.of("value")
    if not len(table):
        raise GpuvisError(
            f"{table.path} has a header but no rows. Check that it was written whole."
        )
    if not values:
        raise GpuvisError(
            f"{table.path} has no column of expression values; its columns are"
            f" {some(filter(None, table.names), 6) or 'text'}.\nGive a matrix with a row per gene"
            " and a column per sample. A sample sheet goes with --samples."
        )

    folds = fold_columns(roles)
    logged = set(values) <= set(folds)
    if logged:
        shown = roles.heading(values[0])
        note(f"{file} holds statistics and no samples, so {shown} is taken for its values.")

    genes = roles.of("identifier") or roles.of("run")
    if not genes:
        note(f"{file} has no column of gene names, so genes are called by their row number.")
    elif genes != [0] and not roles.of("run"):
        note(f"{file}: the gene names were taken from {some(map(roles.heading, genes))}.")

    aside = roles.of("label", "annotation")
    if aside and not roles.of("run"):
        headings = some(map(roles.heading, aside), 8)
        note(f"{file}: these columns are annotations, not samples: {headings}.")

    is_long = bool(roles.of("identifier") and roles.of("run"))
    samples = _sample_names(table, values[:1] if is_long else values)
    numbers = [] if is_long else [column for column in aside if _is_measure(roles, column)]
    text = [column for column in aside if column not in numbers]
    if is_long:
        text += roles.of("run")
    if logged:
        numbers = sorted([*numbers, *values])
    return Layout(
        genes, samples, text, numbers, *pair_quality(table, samples, roles.of("quality")), logged
    )


def _is_measure(roles: Roles, column: int) -> bool:
    is_name = roles.kinds[column] in ("name", "symbol", "text") or roles.roles[column] == "label"
    return not is_name and roles.table.numeric_share(column) == 1


def _sample_names(table: Table, columns: list[int]) -> dict[int, str]:
    def short(heading: str) -> str:
        if _READS.search(heading):
            return _READS.sub("", PureWindowsPath(heading).name)
        return SIGNAL.sub("", heading).strip(" ._-:") if SIGNAL.search(heading) else heading

    headings = {column: table.names[column] for column in columns}
    names = {column: short(heading) for column, heading in headings.items()}
    if len(set(names.values())) == len(names) or not any(map(_READS.search, headings.values())):
        return names
    return {at: PureWindowsPath(heading).parent.name or heading for at, heading in headings.items()}


def _finished(matrix: Expression, roles: Roles, described: Mapping[str, list[str]]) -> Expression:
    """Give a long or turned table a column per sample, and say what its names tell of it."""
    headings = headings_of(roles.table)
    runs = [headings[column] for column in roles.of("run")]
    if described and not (runs and roles.of("identifier")):
        values = roles.of("value")
        tracks = {name: [cells[at] for at in values] for name, cells in described.items()}
        matrix = replace(matrix, tracks=tracks)

    told = " ".join([matrix.name, *matrix.samples[:1]])
    if runs and roles.of("identifier"):
        matrix = spread_out(matrix, runs)
    elif runs:
        matrix = replace(transposed(matrix), turned=True)

    labels = [headings[column] for column in roles.of("label") if column in roles.stated]
    if labels and labels[0] in matrix.gene_text:
        matrix = replace(
            matrix, gene_text={"symbol": matrix.gene_text[labels[0]], **matrix.gene_text}
        )
    return replace(matrix, scale="counts") if _are_called_counts(matrix, told) else matrix


def _are_called_counts(matrix: Expression, names: str) -> bool:
    """Estimated counts of transcripts have too many fractions to be known by their looks alone."""
    if "count" not in names.lower() or _NOT_RAW.search(names) or matrix.quality:
        return False
    some_values = present_values(matrix.values)
    positive = some_values[(some_values > 0) & np.isfinite(some_values)]
    return bool(
        some_values.min() >= 0 and some_values.max() > 20 and np.mean(positive % 1 == 0) > 0.2
    )


def _extend(whole: Expression, part: Expression) -> None:
    """Arrays grow in place: blocks joined at the end would leave as much memory unreturned."""
    pairs = [
        (whole.values, part.values),
        *zip(whole.gene_numbers.values(), part.gene_numbers.values(), strict=True),
    ]
    if whole.quality and part.quality:
        pairs.append((whole.quality.values, part.quality.values))

    for array, more in pairs:
        array.resize((len(array) + len(more), *array.shape[1:]), refcheck=False)
        array[len(whole.genes) :] = more

    whole.genes.extend(part.genes)
    for name, cells in whole.gene_text.items():
        cells.extend(part.gene_text[name])
