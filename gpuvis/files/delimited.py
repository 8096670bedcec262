"""Parsing the rows of a text table.

Regular files go straight to Polars. Polars pads short rows and has its own view of stray quotes, so
whenever its result is not plainly one full row per line, the lines are checked and rewritten one by
one first.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from gpuvis.arrays import Ints
from gpuvis.errors import GpuvisError, counted
from gpuvis.feedback import note, progress
from gpuvis.files.cells import is_number
from gpuvis.files.dialect import Dialect, is_blank, is_comment, split
from gpuvis.files.form import SPACES

_UNIT = "\x1f"
_MOST_LINES_IN_A_CELL = 100


@dataclass(frozen=True)
class Rows:
    """Regular delimited bytes: one row per line after the first `skip` lines."""

    data: bytes
    separator: str
    quoted: bool
    skip: int

    def read(self, numeric: list[bool]) -> pl.DataFrame:
        schema = {
            str(index): pl.Float64 if kind else pl.String for index, kind in enumerate(numeric)
        }
        return pl.read_csv(
            self.data,
            has_header=False,
            separator=self.separator,
            quote_char='"' if self.quoted else None,
            skip_lines=self.skip,
            schema=schema,
            raise_if_empty=False,
        )

    def text(self, column: int, numeric: list[bool]) -> pl.Series:
        """Parse one column again, as it was spelled."""
        return self.read(
            [kind and index != column for index, kind in enumerate(numeric)]
        ).to_series(column)


def _count_lines(data: bytes, start: int) -> int:
    view = np.frombuffer(data, np.uint8, offset=start)
    ends = sum(
        int(np.count_nonzero(view[at : at + 2**18] == 10)) for at in range(0, len(view), 2**18)
    )
    return ends + (not data.endswith(b"\n"))


def _read_directly(
    data: bytes, dialect: Dialect, numeric: list[bool], marks: str
) -> tuple[Rows, pl.DataFrame] | None:
    quoted = data.find(b'"', dialect.start) >= 0
    for mark in (mark.encode() for mark in marks):
        comment = re.compile(rb"\n[ \t]*" + re.escape(mark))
        if data.find(mark, dialect.start) >= 0 and comment.search(data, max(0, dialect.start - 1)):
            return None

    if quoted and any(data.find(padded, dialect.start) >= 0 for padded in (b' "', b'" ')):
        return None
    rows = Rows(data, dialect.separator, quoted, data.count(b"\n", 0, dialect.start))
    try:
        frame = rows.read(numeric)
    except pl.exceptions.PolarsError:
        return None

    whole = frame.width == dialect.width and not frame.to_series(-1).null_count()
    if dialect.separator == SPACES:
        whole = whole and not any(column.null_count() for column in frame)
    return (rows, frame) if whole and frame.height == _count_lines(data, dialect.start) else None


def _records(
    data: bytes, dialect: Dialect, path: Path, marks: str
) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and cells of each row, joining the lines of a quoted cell."""
    stream = io.BytesIO(data)
    stream.seek(dialect.start)
    separator = dialect.separator
    number = dialect.start_line - 1
    told = False
    opens_quote = re.compile(rf'(?:^|{re.escape(separator)})"(?:[^"]|"")*$')
    while raw := stream.readline():
        number += 1
        if not number % 65536:
            progress("Reading a table", stream.tell() / len(data))
        line = raw.decode().rstrip("\n").replace(_UNIT, " ")
        first = number
        if is_blank(line):
            continue
        if is_comment(line, marks):
            cells = split(line, separator)
            if not told and len(cells) == dialect.width > 1 and is_number(cells[-1]):
                note(
                    f"{path.name}: line {number:,} looks like a row, but was skipped as a comment,"
                    " as were any like it."
                )
                told = True
            continue
        if line.count('"') % 2 and separator != SPACES and opens_quote.search(line):
            mark = stream.tell()
            joined = line
            for extra in range(1, _MOST_LINES_IN_A_CELL):
                joined += " " + stream.readline().decode().rstrip("\n")
                if not joined.count('"') % 2:
                    number += extra
                    break
            cells = split(joined, separator)
            # Two stray quotation marks on different lines would swallow the rows between them.
            swallowed = any(cell.count(separator) >= dialect.width - 1 > 1 for cell in cells)
            if number > first and len(cells) == dialect.width and not swallowed:
                line = joined
            else:
                number = first
                stream.seek(mark)
        yield first, split(line, separator)


def _rewrite(
    data: bytes, dialect: Dialect, path: Path, marks: str, drop_cut_line: bool
) -> tuple[Rows, Ints]:
    out = io.BytesIO()
    lines = []
    width = dialect.width

    # Separators at the end of a line come and go; the cells that must be there are those up to the
    # last one in use.
    needed = max(
        (index + 1 for row in dialect.sample for index, cell in enumerate(row[:width]) if cell),
        default=width,
    )
    records = _records(data, dialect, path, marks)
    for number, cells in records:
        if len(cells) != width:
            if len(cells) < needed or any(cells[width:]):
                if drop_cut_line and len(cells) < width and next(records, None) is None:
                    note(f"{path.name}: the last line ({number:,}) is cut short and was dropped.")
                    break
                raise GpuvisError(
                    f"{path}, line {number:,} has {counted(len(cells), 'field')}, but the other"
                    f" rows have {width:,}.\nMend or remove that line; start a comment with #, and"
                    " quote text that holds the separator."
                )
            cells = (cells + [""] * width)[:width]
        out.write(f"{_UNIT.join(cells)}\n".encode())
        lines.append(number)
    return Rows(out.getvalue(), _UNIT, False, 0), np.array(lines, np.int64)


def parse_rows(
    data: bytes, dialect: Dialect, numeric: list[bool], path: Path, marks: str, drop_cut_line: bool
) -> tuple[Rows, pl.DataFrame, Ints | range]:
    """Return the regular rows, their columns (Float64 where `numeric` held, else String) and their
    line numbers.
    """
    if dialect.sample and (direct := _read_directly(data, dialect, numeric, marks)):
        return *direct, range(dialect.start_line, dialect.start_line + direct[1].height)
    rows, lines = _rewrite(data, dialect, path, marks, drop_cut_line)
    try:
        return rows, rows.read(numeric), lines
    except pl.exceptions.PolarsError:
        return rows, rows.read([False] * dialect.width), lines
