"""The one table reader: delimited text in any common form, `.xlsx`, Parquet, and data frames."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.access import readable, suffix
from gpuvis.files.cells import is_missing
from gpuvis.files.delimited import parse_rows
from gpuvis.files.dialect import sniff
from gpuvis.files.form import Form, stated_form
from gpuvis.files.remarks import end_of_rows
from gpuvis.files.table_columns import Column, Labels, Table, joined_rows, table_of
from gpuvis.files.text import peek, read_bytes, to_utf8
from gpuvis.files.workbook import sheet_as_text

__all__ = [
    "Column",
    "Labels",
    "Table",
    "first_rows",
    "joined_rows",
    "parse_table",
    "read_table",
    "table_from_frame",
    "table_of",
]

_LARGEST_WORKBOOK = 2**22  # bytes, to be opened only for recognising it
_UNNAMED = re.compile(r"Unnamed: \d+")  # what pandas calls a column that had no name


def read_table(
    path: Path,
    *,
    header: bool | None = None,
    separator: str | None = None,
    comments: str = "#",
    growing: bool = False,
) -> Table:
    """Read a table, working out its form from its content and not from its extension.

    `header` and `separator` are for formats that fix them. `comments` holds the characters that
    start a comment line. With `growing`, a last line cut short by a running program is dropped with
    a note.
    """
    start = read_bytes(path, 8)
    if start.startswith(b"PAR1"):
        try:
            return table_from_frame(pl.read_parquet(readable(path), glob=False), path)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise GpuvisError(
                f"{path} is a damaged Parquet file ({error}). Write it again."
            ) from error
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        data = sheet_as_text(path)
        separator = "\t"
    else:
        data = to_utf8(read_bytes(path), path)

    return parse_table(
        data, path, header=header, separator=separator, comments=comments, growing=growing
    )


def first_rows(path: Path) -> Table | None:
    """Return the start of a table quickly, for recognising it; None if that cannot be done."""
    try:
        start = read_bytes(path, 4)
        if start == b"PAR1":
            return table_from_frame(pl.read_parquet(path, n_rows=200, glob=False), path)
        if start == b"PK\x03\x04":
            is_small = path.stat().st_size < _LARGEST_WORKBOOK
            return read_table(path) if suffix(path) == ".xlsx" and is_small else None
        text = peek(path, 1 << 18)
        return parse_table(text.rpartition("\n")[0], path) if text else None
    except (GpuvisError, pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        return None


def parse_table(
    text: str | bytes,
    path: Path,
    *,
    header: bool | None = None,
    separator: str | None = None,
    comments: str = "#",
    growing: bool = False,
    first_line: int = 1,
) -> Table:
    """Like `read_table`, for the part of `read_text(path)` or `read_utf8(path)` that starts at
    `first_line`.
    """
    data = text.encode() if isinstance(text, str) else text
    stated = stated_form()
    form = Form(
        stated.header if header is None else header, separator or stated.separator, stated.decimal
    )
    dialect = sniff(data, path, form, comments, first_line)
    if (end := end_of_rows(data, dialect, path, comments)) < len(data):
        data = data[:end]
        dialect = sniff(data, path, form, comments, first_line)
    if not dialect.sample and dialect.names:
        dialect = replace(dialect, width=len(dialect.names))
    numeric = [
        dialect.decimal == "." and _is_plain(dialect.sample, index)
        for index in range(dialect.width)
    ]
    rows, frame, lines = parse_rows(data, dialect, numeric, path, comments, growing)
    columns = frame.get_columns()
    numeric = [column.dtype != pl.String for column in columns]
    names = [_UNNAMED.sub("", name) for name in dialect.names or []]
    while len(names) > len(columns) and not names[-1]:
        names.pop()
    if len(names) > len(columns):
        raise GpuvisError(
            f"{path}: the header names {len(names):,} columns, but line {dialect.start_line:,} has"
            f" {len(columns):,}.\nQuote names that hold the separator, or give the separator with"
            " --separator."
        )
    names += [""] * (len(columns) - len(names))
    # Trailing separators.
    while len(columns) > 1 and not names[-1] and columns[-1].null_count() == len(lines) > 0:
        del names[-1], columns[-1]
    if dialect.names is None and form.header is None and len(columns) > 1:
        note(
            f"{path.name} has no header: its first row was read as data. If that row holds names,"
            " pass --header yes."
        )

    def spelling(column: int) -> pl.Series:
        return rows.text(column, numeric)

    table = Table(
        path,
        names,
        dialect.names is not None,
        dialect.preamble,
        columns,
        lines,
        dialect.decimal,
        spelling,
    )
    return _without_spare_columns(table)


def _without_spare_columns(table: Table) -> Table:
    """Drop unnamed columns on the left that are empty, as a sheet's margin, or an index beside
    another index.
    """

    def is_spare(at: int) -> bool:
        if not table.has_header or table.names[at] or not len(table):
            return False
        if table._columns[at].null_count() == len(table):
            return True
        return not table.names[at + 1] and table.is_row_index(at) and table.is_row_index(at + 1)

    spare = next((at for at in range(table.width - 1) if not is_spare(at)), table.width - 1)
    if not spare:
        return table
    note(
        f"{table.path.name}: unnamed columns on the left that are empty or repeat the row numbers"
        " were left out."
    )
    return table.select(range(spare, table.width))


def _is_plain(sample: list[list[str]], column: int) -> bool:
    """Tell whether Polars can be expected to parse this column as floats."""
    try:
        for row in sample[:20]:
            if column < len(row) and row[column]:
                float(row[column])
    except ValueError:
        return False
    return True


def table_from_frame(frame: Any, name: Path | str = "the data frame") -> Table:
    """Wrap a Polars or pandas frame, or a mapping of columns.

    A pandas index of labels becomes the first column.

    Durations become seconds.
    """
    if isinstance(frame, pl.DataFrame):
        frame = frame.with_columns(pl.selectors.duration().dt.total_seconds(fractional=True))
        names = list(frame.columns)
        columns = frame.get_columns()
    else:
        items = list(frame.items())
        if not isinstance(frame, Mapping) and _is_labelled(frame.index):
            items.insert(0, (frame.index.name or "", frame.index))
        names = [str(key) for key, _ in items]
        columns = [_series(values) for _, values in items]
    if not columns or len({len(column) for column in columns}) != 1:
        raise GpuvisError(f"{name} needs at least one column, and columns of equal length.")
    if nested := [
        key for key, column in zip(names, columns, strict=True) if column.dtype.is_nested()
    ]:
        raise GpuvisError(f"{name}: column {nested[0]!r} holds lists. Give one value per cell.")

    names = [_UNNAMED.sub("", key) for key in names]
    return _without_spare_columns(
        Table(Path(name), names, True, [], columns, range(2, len(columns[0]) + 2))
    )


def _is_labelled(index: Any) -> bool:
    return type(index).__name__ != "RangeIndex" or bool(index.name)


def _series(values: Any) -> pl.Series:
    array = np.asarray(values)
    if array.dtype.kind in "biufm":
        return pl.Series(array / np.timedelta64(1, "s") if array.dtype.kind == "m" else array)
    cells = [
        cell if isinstance(cell, str) else "" if is_missing(str(cell)) else str(cell)
        for cell in array
    ]
    return pl.Series(cells, dtype=pl.String)
