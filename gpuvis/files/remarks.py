"""Prose below a table's last row."""

from pathlib import Path

from gpuvis.feedback import note
from gpuvis.files.cells import is_missing, is_number
from gpuvis.files.dialect import Dialect, is_blank, is_comment, numeric_columns, split
from gpuvis.files.form import SPACES

_MOST_LINES = 40


def _is_remark(line: str, dialect: Dialect) -> bool:
    if line.lstrip().startswith(("% ", "// ")):
        return True
    cells = split(line, dialect.separator)
    filled = list(filter(None, cells))
    if not filled or any(is_number(cell) or is_missing(cell) for cell in filled):
        return False
    if dialect.separator == SPACES:
        return len(filled) > 1
    if len(cells) != dialect.width:
        return " " in filled[0]

    # A spreadsheet pads a remark to a full row, which could also be a gene with a long name and no
    # values.
    names = (row[0] for row in dialect.sample if any(row[1:]))
    is_sentence = len(filled) == 1 and len(cells[0].split()) > 2
    return is_sentence and all(len(name.split()) <= 2 for name in names)


def end_of_rows(data: bytes, dialect: Dialect, path: Path, marks: str) -> int:
    """Return where the remarks below a table of numbers begin, with a note, or else the length of
    the data.
    """
    end = len(data)
    cut = len(data)
    first = ""
    for _ in range(_MOST_LINES):
        start = data.rfind(b"\n", 0, end - 1) + 1
        if start <= dialect.start:
            break
        line = data[start:end].decode().strip("\n")
        end = start
        if not (is_blank(line) or is_comment(line, marks)):
            if not _is_remark(line, dialect):
                break
            cut = start
            first = line

    numeric = numeric_columns(dialect.sample, dialect.width) if first else []
    if not any(numeric[dialect.width > 1 :]):
        return len(data)

    note(
        f"{path.name}: the text below the last row was taken for a remark and skipped:"
        f" {first.strip()[:60]!r}."
    )
    return cut
