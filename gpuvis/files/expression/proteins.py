"""The tables of proteomics search engines, wide or long, as their formats declare them."""

import re
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.errors import GpuvisError, counted, some, unknown
from gpuvis.feedback import note
from gpuvis.files.expression.columns import MISSING_WORDS
from gpuvis.files.expression.matrix import Expression, Quality
from gpuvis.files.formats.expression import Proteins, Scale, Wishes
from gpuvis.files.roles.kinds import plain_heading
from gpuvis.files.roles.reshaping import Numbered, numbered, pivot
from gpuvis.files.table import Table, read_table

_RAW_FILE = re.compile(r"(?i)(\.(d|raw|mzml|mzxml|wiff2?|dia|htrms))+$")
_MARKS = ("+", "true", "1", "1.0")
_MOST_Q = 0.01
_LARGEST_LOG = 64
_LEAST_LOG = 2


def read_proteins(format: Proteins, path: Path, wishes: Wishes) -> Expression:
    table = read_table(path, header=True)
    identifier = _first(table, format.identifiers)
    if identifier is None:
        identifier = next((at for at in range(table.width) if not table.is_numeric(at)), 0)
    names = table.text(identifier)
    rows = np.flatnonzero(_true_rows(format, table, names))
    offered = _measured(format, table)
    quantity = _chosen(offered, table, wishes.quantity)
    columns = offered[quantity]

    if (run := _first(table, format.runs)) is not None:
        proteins = numbered([names[row] for row in rows])
        runs = numbered(_at(table.text(run), rows))
        values, peptides = _pivoted(format, table, rows, proteins, runs, next(iter(columns)))
        samples = runs.names
        tracks = _run_tracks(format, table, rows[_first_rows(runs)])
        rows = rows[_first_rows(proteins)]
    else:
        samples = [name or path.absolute().parent.name for name in columns.values()]
        values = table.matrix(list(columns), np.float32, MISSING_WORDS)[rows]
        peptides = _peptides(format, table, list(columns.values()), rows)
        tracks = {}

    scale = _scale(quantity, values)
    if scale == "linear":
        values[values == 0] = np.nan
        note(f"{path.name}: a zero means that the protein was not detected, and counts as missing.")
    if peptides is not None:
        peptides = np.where(np.isnan(values), np.float32("nan"), peptides)

    return Expression(
        path.name,
        values,
        _at(names, rows),
        _sample_names(samples),
        None if peptides is None else Quality("peptides", peptides),
        _about(format, table, identifier, rows),
        tracks=tracks,
        logged=scale == "log",
        scale=scale,
        undetected=scale != "counts",
        quantities=tuple(offered),
    )


def _first(table: Table, headings: Sequence[str]) -> int | None:
    """Find a column however R or Parquet spelled its heading."""
    plain = [plain_heading(name) for name in table.names]
    wanted = map(plain_heading, headings)
    return next((plain.index(heading) for heading in wanted if heading in plain), None)


def _at(cells: Sequence[str], rows: Ints) -> list[str]:
    return [cells[row] for row in rows.tolist()]


def _first_rows(owners: Numbered) -> Ints:
    return np.unique(owners.codes, return_index=True)[1]


def _matching(table: Table, pattern: str) -> dict[int, str]:
    """Return the columns of numbers whose heading fits, each with the sample that it names."""
    spelled = re.compile(pattern.replace(" ", "[ ._]"), re.IGNORECASE)
    found = {}
    for column, name in enumerate(table.names):
        if (match := spelled.fullmatch(name)) and _holds_numbers(table, column):
            found[column] = (match[1] if spelled.groups else "") or ""
    return found


def _holds_numbers(table: Table, column: int) -> bool:
    return table.is_numeric(column) or bool(set(table.text(column)) & set(MISSING_WORDS))


def _true_rows(format: Proteins, table: Table, names: Sequence[str]) -> Bools:
    """Return which rows are neither decoys nor contaminants, nor too doubtful a match."""
    false = np.zeros(len(table), bool)
    if format.prefixes:
        # FragPipe's short identifiers lack the prefix that its column Protein has.
        for cells in (names, table.text(table.find("Protein") or 0)):
            false |= np.array([name.startswith(format.prefixes) for name in cells], bool)

    flags = [at for name in format.flags if (at := _first(table, [name])) is not None]
    for column in flags:
        false |= np.array([cell.lower() in _MARKS for cell in table.text(column)], bool)
    if false.any():
        rows = counted(int(false.sum()), "row")
        note(f"{table.path.name}: left out {rows} of decoys and contaminants.")

    doubtful = np.zeros(len(table), bool)
    for name in format.q_values:
        if (at := _first(table, [name])) is not None:
            doubtful |= table.numbers(at) > _MOST_Q
    if doubtful.any():
        rows = counted(int(doubtful.sum()), "row")
        note(f"{table.path.name}: left out {rows} with a q-value above {_MOST_Q}.")
    return ~(false | doubtful)


def _measured(format: Proteins, table: Table) -> dict[str, dict[int, str]]:
    """Return the columns of each quantity that was measured. Engines write zeros for the others."""
    offered = {name: _matching(table, pattern) for name, pattern in format.quantities.items()}
    offered = {
        name: _without_totals(columns)
        for name, columns in offered.items()
        if any(np.nan_to_num(table.loose_numbers(column)).any() for column in columns)
    }
    if not offered:
        raise GpuvisError(
            f"{table.path} has no column of quantities ({some(format.quantities)}) with a value in"
            " it.\nExport it again with the quantities of each sample."
        )

    return offered


def _chosen(offered: dict[str, dict[int, str]], table: Table, wanted: str) -> str:
    by_word = {name.lower(): name for name in offered}
    if wanted and wanted.lower() not in by_word:
        raise unknown("quantity", wanted, offered)
    chosen = by_word[wanted.lower()] if wanted else next(iter(offered))
    example = table.names[next(iter(offered[chosen]))]
    if others := [name for name in offered if name != chosen]:
        note(
            f"The values are those of columns such as {example!r}. --quantity gives {some(others)}."
        )
    return chosen


def _without_totals(columns: dict[int, str]) -> dict[int, str]:
    """Beside a reporter channel for each experiment, a bare one is their sum."""
    numbered_only = {column for column, name in columns.items() if name.isdecimal()}
    channels = {re.split("[ ._]", name)[0] for name in columns.values() if not name.isdecimal()}
    return {
        column: name
        for column, name in columns.items()
        if column not in numbered_only or name not in channels
    }


def _scale(quantity: str, values: Floats) -> Scale:
    """Perseus and TMT-Integrator keep the headings when they take logarithms."""
    if "count" in quantity:
        return "counts"
    present = values[np.abs(values) > 0]
    if not len(present) or present.max() >= _LARGEST_LOG:
        return "linear"
    # Small numbers are ratios to a reference if some lie near one.
    return "log" if present.min() < 0 or present.min() > _LEAST_LOG else "linear"


def _peptides(format: Proteins, table: Table, samples: list[str], rows: Ints) -> Floats | None:
    for pattern in format.peptides:
        by_sample = {name: column for column, name in _matching(table, pattern).items()}
        columns = [by_sample.get(name, by_sample.get("", -1)) for name in samples]
        if min(columns) >= 0:
            return table.matrix(columns, np.float32, MISSING_WORDS)[rows]
    return None


def _pivoted(
    format: Proteins, table: Table, rows: Ints, proteins: Numbered, runs: Numbered, column: int
) -> tuple[Floats, Floats | None]:
    """Each row of a protein in a run repeats its quantity, or leaves it empty."""
    with np.errstate(over="ignore"):
        cells = table.numbers(column, MISSING_WORDS)[rows].astype(np.float32)
    filled = np.flatnonzero(~np.isnan(cells))
    of_protein = proteins._replace(codes=proteins.codes[filled])
    of_run = runs._replace(codes=runs.codes[filled])
    values = pivot(of_protein, of_run, cells[filled], table.path.name)

    if (sequence := _first(table, format.sequences)) is None:
        return values, None
    peptides = numbered(_at(table.text(sequence), rows))
    cell_of_row = proteins.codes * len(runs.names) + runs.codes
    seen = np.unique(cell_of_row * len(peptides.names) + peptides.codes) // len(peptides.names)
    counts = np.bincount(seen, minlength=values.size).reshape(values.shape)
    return values, counts.astype(np.float32)


def _run_tracks(format: Proteins, table: Table, rows: Ints) -> dict[str, list[str]]:
    columns = {name: _first(table, [heading]) for name, heading in format.tracks.items()}
    return {name: _at(table.text(at), rows) for name, at in columns.items() if at is not None}


def _about(format: Proteins, table: Table, identifier: int, rows: Ints) -> dict[str, list[str]]:
    columns = {
        "symbol": _first(table, format.symbols),
        "description": _first(table, format.descriptions),
        "only identified by site": _first(table, ["Only identified by site"]),
    }
    return {
        name: _at(table.text(column), rows)
        for name, column in columns.items()
        if column is not None and column != identifier
    }


def _sample_names(samples: Sequence[str]) -> list[str]:
    """Shorten paths to the raw file's name, or to its folder and name if those alone repeat."""
    paths = [PureWindowsPath(_RAW_FILE.sub("", name)) for name in samples]
    if not any(_RAW_FILE.search(name) for name in samples):
        return list(samples)
    names = [path.name for path in paths]
    if len(set(names)) == len(names):
        return names
    return [f"{path.parent.name} {path.name}".strip() for path in paths]
