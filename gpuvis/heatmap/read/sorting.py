"""Telling several inputs apart: matrices, a sample sheet, a gene table, and files of no use."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import collecting_notes, note
from gpuvis.files.access import suffix
from gpuvis.files.binary import ARRAY_SUFFIXES
from gpuvis.files.cells import is_missing
from gpuvis.files.expression.columns import CALL_WORDS
from gpuvis.files.expression.proposal import SCHEME, fold_columns
from gpuvis.files.expression.sources import best_of, holds_expression
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Found, find, note_unused, refuse_unsupported
from gpuvis.files.roles.doubts import no_table
from gpuvis.files.roles.kinds import plain_heading
from gpuvis.files.roles.model import Roles, propose
from gpuvis.files.table import Table

Part = Literal[
    "matrix", "sample sheet", "gene table", "matrix of calls", "gene sets", "tx2gene", ""
]

_BESIDE: tuple[Part, ...] = ("sample sheet", "gene table", "matrix of calls", "tx2gene")
_BY_FORMAT: dict[str, Part] = {"cls": "sample sheet", "gmt": "gene sets"}
_TREES = (".gtr", ".atr")
_NO_TABLES = (".md", ".rst", ".log", ".out", ".json", ".html", ".pdf", ".py", ".r", ".sh", ".xml")
_NO_DATA = re.compile(r"(?i)readme|licen[cs]e|md5|sha256|manifest|\.summary$")
_SAMPLE_HEADING = re.compile(r"samples?(id|name)?|filename|run|array|barcodes?|cell(id)?")
_TX2GENE = re.compile(r"(?i)(tx?|transcripts?)[._]?(2|to)[._]?g")


@dataclass
class Inputs:
    signed: list[list[Found]] = field(default_factory=list)  # matrices with a format, by format
    others: list[Any] = field(default_factory=list)  # plain ones, and those in memory
    beside: dict[Part, Path] = field(default_factory=dict)
    gene_sets: list[Path] = field(default_factory=list)
    optional: set[Path] = field(default_factory=set)  # only lay in a folder, and may not fit


def sort_out(sources: Sequence[Any]) -> Inputs:
    sources = [Path(source) if isinstance(source, str) else source for source in sources]
    paths = [source for source in sources if isinstance(source, Path)]
    found = find(paths)
    refuse_unsupported(found)

    inputs = Inputs(others=[source for source in sources if not isinstance(source, Path)])
    inputs.optional = {item.path for item in found} - set(paths)
    inputs.signed = _signed(found, inputs.optional)
    rest = [item for item in found if not holds_expression(item.format)]
    alone = len(found) == 1 and not inputs.others
    parts = {item.path: part_of(item, alone, item.path in inputs.optional) for item in rest}

    # Beside a tool's output, a matrix that was not named is one more of the tool's own tables.
    matrices = [path for path, part in parts.items() if part == "matrix"]
    inputs.others += [path for path in matrices if not inputs.signed or _is_named_too(path, inputs)]
    inputs.gene_sets = [path for path, part in parts.items() if part == "gene sets"]
    if sources and not (inputs.signed or inputs.others):
        raise GpuvisError(
            f"There is no expression matrix in {some(sources, 3)}.\nGive the matrix first. Classes"
            " and sample sheets go with --samples, and trees belong to a .cdt file."
        )

    for part in _BESIDE:
        if chosen := _one_of([path for path in parts if parts[path] == part], part, inputs):
            inputs.beside[part] = chosen
    _note_rest(found, inputs)
    return inputs


def _is_named_too(path: Path, inputs: Inputs) -> bool:
    """Tell whether a table was given beside a matrix with a format, and can be joined to it."""
    first = inputs.signed[0][0].format
    return path not in inputs.optional and not (first and first.cells)


def _signed(found: Sequence[Found], optional: set[Path]) -> list[list[Found]]:
    """A folder gives its best format. Files that were named give the best of each of theirs."""
    named = [item for item in found if holds_expression(item.format) and item.path not in optional]
    best = best_of([item for item in found if item.path in optional])
    by_format: dict[str, list[Found]] = {}
    for item in (*named, *best):
        by_format.setdefault(item.format.name if item.format else "", []).append(item)
    return [best_of(items) for items in by_format.values()]


def _one_of(paths: Sequence[Path], part: Part, inputs: Inputs) -> Path | None:
    named = [path for path in paths if path not in inputs.optional]
    if len(named) > 1:
        raise GpuvisError(f"{some(named, 3)} all look like a {part}. Give only one of them.")
    if named:
        return named[0]
    return paths[0] if len(paths) == 1 and part != "tx2gene" else None


def _note_rest(found: Sequence[Found], inputs: Inputs) -> None:
    used = {item.path for items in inputs.signed for item in items}
    used |= {*inputs.beside.values(), *inputs.gene_sets}
    used |= {source for source in inputs.others if isinstance(source, Path)}
    rest = [item.path for item in found if item.path not in used]
    if trees := [path.name for path in rest if suffix(path) in _TREES]:
        note(f"The trees in {some(trees)} were not read; --cluster none keeps the order.")
    note_unused(path for path in rest if suffix(path) not in _TREES)


def part_of(found: Found, alone: bool, optional: bool) -> Part:
    """Judge from its first lines what a file is for. A lone table is the matrix."""
    format, path = found
    if format and not format.general:
        return _BY_FORMAT.get(format.name, "matrix" if alone else "")
    if suffix(path) in _TREES or (format and format.refusal):
        return ""
    if alone or suffix(path) in ARRAY_SUFFIXES:
        return "matrix"
    if optional and (suffix(path) in _NO_TABLES or _NO_DATA.search(path.name)):
        return ""
    if _TX2GENE.search(path.name):
        return "tx2gene"

    if not (table := Head(path).table):
        return "" if optional and suffix(path) != ".xlsx" else "matrix"
    with collecting_notes():
        roles = propose(table, SCHEME)
    return "" if no_table(roles) else _part_of_table(roles)


def _part_of_table(roles: Roles) -> Part:
    table = roles.table
    values = set(roles.of("value"))
    if holds_calls(table):
        return "matrix of calls"
    if values and values <= set(fold_columns(roles)):
        return "gene table"

    is_long = roles.of("identifier") and roles.of("run")
    if _SAMPLE_HEADING.fullmatch(plain_heading(table.names[0])) and not is_long:
        is_numbers = len(values) > max(3, 0.8 * table.width)
        return "matrix" if is_numbers else "sample sheet"
    if values:
        return "matrix"
    of_genes = any(
        plain_heading(name).startswith(("gene", "ens", "probe")) for name in table.names[:2]
    )
    return "gene table" if of_genes or "statistic" in roles.kinds else "sample sheet"


def holds_calls(table: Table) -> bool:
    if table.width < 2 or table.is_numeric(-1):
        return False
    cells = {cell.upper() for at in range(1, table.width) for cell in table.text(at)[1:]}
    only_calls = all(cell in CALL_WORDS or is_missing(cell) for cell in cells)
    return only_calls and bool(cells & {"P", "PRESENT"})
