"""A table as it was read: its columns, as numbers, text or labels. `table` has the readers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.errors import GpuvisError, unknown
from gpuvis.files.cells import is_missing, is_number, to_numbers

Column = int | str
_KEY_HEADING = re.compile(r"(?i)time\b.*|time_\w+|t|x|(gene|module)([ _.]?(id|name))?")
_DECIMAL_HINT = " If the decimal mark was misjudged, pass --decimal."


class Labels(NamedTuple):
    codes: Ints  # each row's place among the names, or -1 where it has none
    names: list[str]  # in the order in which they first come


def _is_no_label(word: str) -> bool:
    return is_missing(word) and word.lower() != "none"


def _codes(cells: pl.Series, distinct: pl.Series) -> Ints:
    """Return each cell's place among the distinct ones, or -1."""
    if cells.dtype in (pl.Categorical, pl.Enum):
        cells, distinct = cells.to_physical(), distinct.to_physical()
    places = np.arange(len(distinct), dtype=np.int32)
    return cells.replace_strict(distinct, places, default=-1, return_dtype=pl.Int32).to_numpy()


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
        index = self.index(column)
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
        values, bad = self._convert(self.index(column))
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
        index = self.index(column)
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
        index = self.index(column)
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
        return self._convert(self.index(column))[0]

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
        index = self.index(column)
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

    def series(self, column: Column) -> pl.Series:
        """Return a column as it is held, to put it into another table."""
        index = self.index(column)
        if self._decimal != "." and self.numeric_share(index) == 1:
            return pl.Series(self.numbers(index))
        return self._columns[index]

    def is_categorical(self, column: Column) -> bool:
        """Tell whether the file itself says that a column holds labels."""
        return self._columns[self.index(column)].dtype in (pl.Categorical, pl.Enum)

    def labels(self, column: Column) -> Labels:
        """Return a column of few different cells, without making a text of each row."""
        cells = self._columns[self.index(column)]
        if cells.dtype.is_float():
            cells = cells.fill_nan(None)
        found = cells.drop_nulls().unique(maintain_order=True)
        spelled = found.cast(pl.String).str.strip_chars()
        if cells.dtype.is_float():
            spelled = spelled.str.strip_suffix(".0")
        elif not self.is_categorical(column):
            spelled = spelled.replace([word for word in spelled if _is_no_label(word)], "")

        names = spelled.filter(spelled != "").unique(maintain_order=True)
        codes = _codes(spelled, names)
        return Labels(np.append(codes, -1)[_codes(cells, found)], names.to_list())

    def take(self, rows: Ints) -> "Table":
        spelling = self._spelling
        return replace(
            self,
            _columns=[column.gather(rows) for column in self._columns],
            _lines=np.asarray(self._lines)[rows],
            _spelling=spelling and (lambda column: spelling(column).gather(rows)),
        )

    def rows_from(self, first: int) -> "Table":
        """Return the table without its first rows, as for a format with several header lines."""
        return self.take(np.arange(first, len(self)))

    def select(self, columns: Sequence[Column]) -> "Table":
        indices = [self.index(column) for column in columns]
        spelling = self._spelling
        return replace(
            self,
            names=[self.names[index] for index in indices],
            _columns=[self._columns[index] for index in indices],
            _spelling=spelling and (lambda column: spelling(indices[column])),
        )

    def index(self, column: Column) -> int:
        """Return a column's position, or say that there is no such column."""
        if not isinstance(column, str):
            return range(self.width)[column]
        if (index := self.find(column)) is None:
            raise GpuvisError(f"{self.path}: {unknown('column', column, filter(None, self.names))}")
        return index

    def _convert(self, index: int) -> tuple[Floats, Bools]:
        cells = self._columns[index]
        if cells.dtype in (pl.Categorical, pl.Enum):
            codes, names = self.labels(index)
            values, bad = to_numbers(pl.Series([*names, ""], dtype=pl.String), self._decimal)
            return values[codes], bad[codes] if len(bad) else bad
        if cells.dtype.is_numeric() or cells.dtype == pl.Boolean:
            return cells.cast(pl.Float64).to_numpy(), np.zeros(0, bool)
        if index not in self._converted:
            self._converted[index] = to_numbers(cells.cast(pl.String), self._decimal)
        return self._converted[index]


def table_of(name: str, columns: Sequence[tuple[str, Any]]) -> Table:
    """Make a table of named columns: Polars series, arrays of numbers, or lists of text."""
    series = [
        pl.Series(cells, dtype=pl.String) if isinstance(cells, list) else pl.Series(cells)
        for _, cells in columns
    ]
    lines = range(2, len(series[0]) + 2)
    return Table(Path(name), [heading for heading, _ in columns], True, [], series, lines)


def joined_rows(tables: Sequence[Table]) -> Table:
    """Put tables with the same columns one below another, each cell as it was spelled."""
    columns = [
        (heading, [cell for table in tables for cell in table.text(column)])
        for column, heading in enumerate(tables[0].names)
    ]
    return table_of(str(tables[0].path), columns)
