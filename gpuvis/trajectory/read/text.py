"""Text tables, read block by block, so that a huge file needs little more memory than its numbers.

Each later block is parsed below a copy of the file's first lines, which gives it the same form and
columns. Rows that a simulator adds are just another block.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gpuvis.arrays import Array, Floats
from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes, note, progress
from gpuvis.files.access import readable
from gpuvis.files.cells import is_missing, is_number
from gpuvis.files.form import SPACES
from gpuvis.files.table import Table, parse_table
from gpuvis.files.text import read_bytes, to_utf8
from gpuvis.trajectory.read.headings import moment_columns
from gpuvis.trajectory.read.sheet import Plan, Sheet, take_sheet

BLOCK = 1 << 25
_HEAD_ROWS = 200  # as many as the table reader looks at
_MARK = 256
_GRACE = re.compile(rb"^@\s*(s\d+\s+legend|TYPE|[xy]axis|title)", re.MULTILINE)
_PLUMED = re.compile(rb"#! FIELDS (.*)")


@dataclass(frozen=True)
class Bookmark:
    """How far a file has been read."""

    head: bytes  # its first lines, in UTF-8
    head_rows: int
    offset: int
    lines: int
    rows: int
    before: bytes  # the bytes just before `offset`, to notice a file that was written anew


def _named(table: Table, names: list[str]) -> Table:
    """Give a table the names that its format keeps outside a header."""
    return replace(table, names=[*names, *table.names[len(names) :]][: table.width])


def parse_series(data: bytes, path: Path, first_line: int = 1) -> Table:
    if _GRACE.search(data, 0, 1 << 16):
        table = parse_table(data, path, header=False, comments="#@&", first_line=first_line)
        return _named(table, _grace_names(table))
    if fields := _PLUMED.match(data):
        table = parse_table(data, path, header=False, separator=SPACES, first_line=first_line)
        return _named(table, fields[1].decode(errors="replace").split())

    table = parse_table(data, path, first_line=first_line)
    if len(table) > 1 and table.width > 8 and not all(table.names[1:]):
        # A plate reader writes a title above its row of times.
        cells = table.first_cells(1, table.width)[0]
        if not is_number(cells[1]) and len(moment_columns(cells)) >= table.width - 2:
            return replace(table.rows_from(1), names=cells, has_header=True)
    if table.has_header and len(table) and 0.5 < table.numeric_share(0) < 1:
        # Runs that were joined with `cat` each bring the header along.
        lines = data.split(b"\n", table.line(0) - first_line)[:-1]
        if header := next((line for line in reversed(lines) if line.strip()), None):
            start = sum(map(len, lines)) + len(lines)
            rest = data[start:].replace(b"\n" + header + b"\n", b"\n\n")
            table = parse_table(data[:start] + rest, path, first_line=first_line)
    return table


def grace_label(table: Table, axis: str) -> str:
    """Return the label of the x or the y axis in the `@` lines of a GROMACS or Grace file."""
    label = re.search(rf'(?m)^@\s*{axis}axis\s+label\s+"(.*)"', "\n".join(table.preamble))
    return label[1] if label else ""


def _grace_names(table: Table) -> list[str]:
    text = "\n".join(table.preamble)
    legends = dict(re.findall(r'(?m)^@\s*(?:s|legend string )(\d+)(?:\s+legend)?\s+"(.*)"', text))
    lone = grace_label(table, "y") if table.width == 2 else ""
    series = [legends.get(str(index), lone) for index in range(table.width - 1)]
    return [grace_label(table, "x"), *series]


def _is_cut(line: bytes, earlier: list[bytes]) -> bool:
    """Tell whether a last line without a line end was cut short, from the rows above it."""
    earlier = [row for row in earlier if row.strip() and row.lstrip()[:1] not in b"#@&"]
    if not earlier or not line.strip() or line.lstrip()[:1] in b"#@&":
        return False

    separator = next(
        (mark for mark in (b"\t", b";", b"|", b",") if mark in earlier[-1].strip()), None
    )
    *rows, cells = ([cell.strip() for cell in row.split(separator)] for row in (*earlier, line))
    width = max((index + 1 for index, cell in enumerate(rows[-1]) if cell), default=0)
    if len(cells) != width:
        return len(cells) < width

    last = cells[-1].decode()
    above = [row[width - 1].decode() for row in rows if len(row) >= width]
    if not last or re.fullmatch(r"[+-]|[+-]?[\d.]+[eE][+-]?", last):
        return is_number(above[-1])
    if len(above) < 10 or is_missing(last) or len(last) >= min(map(len, above)):
        return False

    # Shorter than every number above it: cut, unless the series may well have got there by itself.
    try:
        values = np.array(above, float)
        fixed_form = len({len(cell.lstrip("-")) for cell in above}) == 1 and "." in above[-1]
        leap = abs(float(last) - values[-1])
        return fixed_form or bool(leap > 3 * np.abs(np.diff(values)).max() + 1)
    except ValueError:
        return False


def _without_cut_line(data: bytes, path: Path, lines_before: int, context: bytes = b"") -> bytes:
    end = data.rfind(b"\n") + 1
    earlier = (context + data[max(0, end - (1 << 18)) : end]).split(b"\n")[-22:]
    if end == len(data) or not _is_cut(data[end:], earlier[len(earlier) == 22 :]):
        return data
    number = lines_before + data.count(b"\n") + 1
    note(f"{path.name}: the last line ({number:,}) is cut short and was dropped.")
    return data[:end]


def _read_at(path: Path, offset: int, size: int) -> bytes:
    try:
        with readable(path).open("rb") as file:
            file.seek(offset)
            return file.read(size)
    except OSError as error:
        raise GpuvisError(f"{path} cannot be read: {error.strerror}.") from error


def first_block(path: Path, growing: bool) -> tuple[Table, Bookmark | None]:
    """Read the start of a text table. Without a bookmark, that was all of it.

    While the file is `growing`, a line counts only once it has ended.
    """
    raw = _read_at(path, 0, BLOCK)
    # Compressed and UTF-16 files cannot be entered in the middle.
    encoded = raw.startswith(b"\x1f\x8b") or b"\0" in raw[:400]
    seekable = not encoded and raw.count(b"\n", 0, 1 << 24) > 0
    whole = not seekable or (len(raw) < BLOCK and not growing)
    if not whole:
        raw = raw[: raw.rfind(b"\n") + 1]

    data = to_utf8(raw if seekable else read_bytes(path), path)
    if whole:
        ended = data[: data.rfind(b"\n") + 1] if growing else _without_cut_line(data, path, 0)
        return parse_series(ended, path), None

    table = parse_series(data, path)
    rows = min(len(table), _HEAD_ROWS)
    end = 0
    for _ in range(table.line(rows - 1) if rows else data.count(b"\n")):
        end = data.index(b"\n", end) + 1
    return table, Bookmark(data[:end], rows, len(raw), data.count(b"\n"), len(table), raw[-_MARK:])


def can_continue(path: Path, mark: Bookmark) -> bool:
    """Tell whether the file has only been added to, after enough rows to settle its form."""
    if mark.head_rows < 20:
        return False
    return _read_at(path, mark.offset - len(mark.before), len(mark.before)) == mark.before


def _blocks(path: Path, mark: Bookmark, growing: bool) -> Iterator[tuple[bytes, Bookmark]]:
    size = readable(path).stat().st_size
    while mark.offset < size:
        progress(f"Reading {path.name}", mark.offset / size)
        raw = _read_at(path, mark.offset, BLOCK)
        if growing or len(raw) == BLOCK:
            raw = raw[: raw.rfind(b"\n") + 1]
        if not raw:
            if not growing:
                raise GpuvisError(
                    f"{path}, line {mark.lines + 1:,} does not end. Check that the file is whole."
                )
            return
        context = mark.head[-(1 << 18) :] if len(raw) < 4096 else b""
        data = _without_cut_line(to_utf8(raw, path), path, mark.lines, context)
        before = (mark.before + raw[-_MARK:])[-_MARK:]
        mark = replace(
            mark, offset=mark.offset + len(raw), lines=mark.lines + raw.count(b"\n"), before=before
        )
        yield data, mark


def _extended(column: Floats, more: Floats, owned: bool) -> Floats:
    if not owned:
        return np.concatenate([column, more])
    # In place, where joining would hold the column twice.
    column.resize(len(column) + len(more), refcheck=False)
    column[len(column) - len(more) :] = more
    return column


def _joined(sheet: Sheet, more: Sheet, owned: bool) -> Sheet:
    def each(columns: dict[str, Array], further: dict[str, Array]) -> dict[str, Array]:
        return {name: np.concatenate([cells, further[name]]) for name, cells in columns.items()}

    series = {
        name: _extended(values, more.series[name], owned) for name, values in sheet.series.items()
    }
    labelled = sheet.labels is not None and more.labels is not None
    return replace(
        sheet,
        times=_extended(sheet.times, more.times, owned),
        series=series,
        keys=each(sheet.keys, more.keys),
        facts=each(sheet.facts, more.facts),
        labels=np.concatenate([sheet.labels, more.labels]) if labelled else None,  # type: ignore[arg-type]
    )


def read_on(
    path: Path, sheet: Sheet | None, plan: Plan, mark: Bookmark, growing: bool
) -> tuple[Sheet | None, Bookmark]:
    """Return the sheet, if any, with the rows that follow the bookmark; and the new bookmark."""
    owned = False
    for data, reached in _blocks(path, mark, growing):
        first_line = mark.lines - mark.head.count(b"\n") + 1
        shift = mark.rows - mark.head_rows
        try:
            with collecting_notes():  # those of the first block hold for all
                table = parse_series(mark.head + data, path, first_line).rows_from(mark.head_rows)
            shift = mark.rows
            more = take_sheet(table, plan, mark.rows)
        except GpuvisError as error:
            raise GpuvisError(_rows_shifted(str(error), shift)) from None
        if sheet is None:
            sheet = more
        else:
            sheet = _joined(sheet, more, owned)
            owned = True
        mark = replace(reached, rows=mark.rows + len(table))
    return sheet, mark


def _rows_shifted(message: str, by: int) -> str:
    return re.sub(
        r"\(row ([\d,]+)\)",
        lambda row: f"(row {int(row[1].replace(',', '')) + by:,})",
        message,
        count=1,
    )
