"""The one table reader: delimited text in any common form, `.xlsx`, Parquet, and data frames."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.errors import GpuvisError, unknown
from gpuvis.feedback import note
from gpuvis.files.access import readable, suffix
from gpuvis.files.cells import is_missing, is_number, to_numbers
from gpuvis.files.delimited import parse_rows
from gpuvis.files.dialect import sniff
from gpuvis.files.form import Form, stated_form
from gpuvis.files.remarks import end_of_rows
from gpuvis.files.text import peek, read_bytes, to_utf8
from gpuvis.files.workbook import sheet_as_text

Column = int | str

_KEY_HEADING = re.compile(r"(?i)time\b.*|time_\w+|t|x|(gene|module)([ _.]?(id|name))?")
_DECIMAL_HINT = " If the decimal mark was misjudged, pass --decimal."
_LARGEST_WORKBOOK = 2**22  # bytes, to be opened only for recognising it
_UNNAMED = re.compile(r"Unnamed: \d+")  # what pandas calls a column that had no name


@dataclass(frozen=True)
class Table:
    """Columns as the file spelled them. The caller says which are numbers and which are names.

    A column is given by position or by name. `names` may repeat. An unnamed column is called "",
    and without a header all are.
    """

    path: Path
    names: list[str]
    has_header: bool
    preamble: list[str]  # the comment and title lines above the data
    _columns: list[pl.Series]
    _lines: Ints | range
    _decimal: str = "."
    _spelling: Callable[[int], pl.Series] | None = None
    _converted: dict[int, tuple[Floats, Bools]] = field(default_factory=dict, init=False)
    _spelled: dict[int, pl.Series] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self._lines)

    @property
    def width(self) -> int:
        return len(self.names)

    def line(self, row: int) -> int:
        """Return the file's line number, from 1, of a data row counted from 0."""
        return int(self._lines[row])

    def place(self, row: int, column: Column) -> str:
        """Name a cell for a message."""
        index = self._index(column)
        name = f" ({self.names[index]})" if self.names[index] else ""
        return f"{self.path}, line {self.line(row):,} (row {row + 1:,}), column {index + 1}{name}"

    def find(self, *names: str) -> int | None:
        """Return the position of the first of these names that a column has, in any letter case."""
        lower = [name.lower() for name in self.names]
        for name in names:
            if name.lower() in lower:
                return self.names.index(name) if name in self.names else lower.index(name.lower())
        return None

    def numeric_share(self, column: Column) -> float:
        """Return the share of numbers among the cells that are not missing; 1 if none is."""
        values, bad = self._convert(self._index(column))
        wrong = np.count_nonzero(bad)
        return 1 - wrong / (wrong + np.count_nonzero(~np.isnan(values))) if wrong else 1.0

    def is_numeric(self, column: Column) -> bool:
        """Tell whether a column is meant as numbers.

        A stray word in it still makes `numbers` fail, by line.
        """
        return self.numeric_share(column) > 0.5

    def is_row_index(self, column: Column = 0) -> bool:
        """Tell whether a column only numbers the rows, as pandas and R write it.

        It counts up from 0 or 1. Filtering leaves gaps and sorting mixes it, so beside a column
        that says what a row is, any unnamed one of distinct whole numbers will do.
        """
        index = self._index(column)
        values, _ = self._convert(index)
        if len(values) > 1 and values[0] in (0, 1) and np.all(np.diff(values) == 1):
            return True
        keyed = not self.names[index] and any(map(_KEY_HEADING.fullmatch, self.names))
        whole = bool(np.all(values == np.abs(values).round()))
        return keyed and whole and len(np.unique(values)) == len(values)

    def numbers(self, column: Column, missing: Sequence[str] = ()) -> Floats:
        """Return a column as float64, NaN where missing.

        `missing` lists further words that mean so.
        """
        index = self._index(column)
        values, bad = self._convert(index)
        for row in np.flatnonzero(bad).tolist():
            if (cell := self._columns[index][row].strip()) not in missing:
                hint = _DECIMAL_HINT if is_number(cell) else ""
                raise GpuvisError(
                    f"{self.place(row, index)}: {cell[:60]!r} is not a number.\n"
                    f"Correct it, or leave the cell empty if the value is missing.{hint}"
                )
        return values

    def loose_numbers(self, column: Column) -> Floats:
        """Return a column as float64, with NaN for whatever is no number, to judge it by."""
        return self._convert(self._index(column))[0]

    def matrix(
        self, columns: Sequence[Column], dtype: type = np.float64, missing: Sequence[str] = ()
    ) -> Floats:
        """Return these columns as one C-ordered array of shape (rows, columns)."""
        result: Floats = np.empty((len(self), len(columns)), dtype)
        with np.errstate(over="ignore"):
            # A few columns at a time fill whole cache lines.
            for start in range(0, len(columns), 16):
                block = [self.numbers(column, missing) for column in columns[start : start + 16]]
                result[:, start : start + 16] = np.array(block, dtype).T
        return result

    def text(self, column: Column) -> list[str]:
        """Return a column's cells as trimmed text: genes named NA, nan or 007 keep their names."""
        index = self._index(column)
        cells = self._columns[index]
        if cells.dtype != pl.String and self._spelling:
            if index not in self._spelled:
                self._spelled[index] = self._spelling(index)
            cells = self._spelled[index]
        return cells.cast(pl.String).fill_null("").str.strip_chars().to_list()

    def first_cells(self, rows: int, columns: int) -> list[list[str]]:
        """Return the top left corner as text, for showing it. Numbers may be spelled anew."""

        def shown(cell: object) -> str:
            if isinstance(cell, float):
                return f"{cell:.0f}" if cell.is_integer() else f"{cell:.6g}"
            return "" if cell is None else str(cell).strip()[:80]

        corner = [column.head(rows).to_list() for column in self._columns[:columns]]
        return [list(map(shown, row)) for row in zip(*corner, strict=True)]

    def rows_from(self, first: int) -> "Table":
        """Return the table without its first rows, as for a format with several header lines."""
        spelling = self._spelling
        return replace(
            self,
            _columns=[column[first:] for column in self._columns],
            _lines=self._lines[first:],
            _spelling=spelling and (lambda column: spelling(column)[first:]),
        )

    def _index(self, column: Column) -> int:
        if not isinstance(column, str):
            return range(self.width)[column]
        if (index := self.find(column)) is None:
            raise GpuvisError(f"{self.path}: {unknown('column', column, filter(None, self.names))}")
        return index

    def _convert(self, index: int) -> tuple[Floats, Bools]:
        cells = self._columns[index]
        if cells.dtype.is_numeric() or cells.dtype == pl.Boolean:
            return cells.cast(pl.Float64).to_numpy(), np.zeros(0, bool)
        if index not in self._converted:
            self._converted[index] = to_numbers(cells.cast(pl.String), self._decimal)
        return self._converted[index]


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
        empty = table._columns[at].null_count() == len(table)
        return empty or (
            not table.names[at + 1] and table.is_row_index(at) and table.is_row_index(at + 1)
        )

    spare = next((at for at in range(table.width - 1) if not is_spare(at)), table.width - 1)
    if not spare:
        return table
    note(
        f"{table.path.name}: unnamed columns on the left that are empty or repeat the row numbers"
        " were left out."
    )
    spelling = table._spelling
    shifted = spelling and (lambda column: spelling(column + spare))
    return replace(
        table, names=table.names[spare:], _columns=table._columns[spare:], _spelling=shifted
    )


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
        if not isinstance(frame, Mapping) and (
            type(frame.index).__name__ != "RangeIndex" or frame.index.name
        ):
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


def _series(values: Any) -> pl.Series:
    array = np.asarray(values)
    if array.dtype.kind in "biufm":
        return pl.Series(array / np.timedelta64(1, "s") if array.dtype.kind == "m" else array)
    cells = [
        cell if isinstance(cell, str) else "" if is_missing(str(cell)) else str(cell)
        for cell in array
    ]
    return pl.Series(cells, dtype=pl.String)
