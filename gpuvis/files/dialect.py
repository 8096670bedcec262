"""A text table's form, from its first lines: separator, titles, header and decimal mark."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.cells import decimal_evidence, is_missing, is_number
from gpuvis.files.form import SEPARATORS, SPACES, Form

_SAMPLE_LINES = 200
_SAMPLE_BYTES = 1 << 17
_WORD = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|(\S+)')
_SHEET_ERROR = re.compile(r"(?i)#(N/A|NA(?=[,;\t|])|NAME\?|(DIV/0|NUM|NULL|REF|VALUE)!)")
_QUOTED = re.compile(r'"[^"]*"')
_PADDED = re.compile(r"[,;|] | [,;|]")
_LONE_NUMBER = re.compile(r"\s*[+-]?\d+(,\d+([eE][+-]?\d+)?)?\s*")
_ID_HEADINGS = re.compile(
    r"(?i)(gene|probe|feature|symbol|name|id|sample|orf|state|cell)s?([ _.]?(id|name|symbol|ref))?"
)


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal: str
    names: list[str] | None  # None: the file has no header
    width: int
    preamble: list[str]  # comment and title lines above the data
    start: int  # byte offset of the first data row
    start_line: int
    sample: list[list[str]]  # the first data rows


@dataclass(frozen=True)
class _Line:
    number: int
    start: int
    text: str


def split(line: str, separator: str) -> list[str]:
    """Split one line into trimmed, unquoted cells."""
    if '"' not in line:
        return [cell.strip() for cell in line.split(None if separator == SPACES else separator)]
    if separator == SPACES:
        return [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]

    tight = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', line)
    try:
        cells = next(csv.reader([tight], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:  # a quotation mark that is part of the text, as in 5" end
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def is_comment(line: str, marks: str) -> bool:
    """Tell whether a line is a comment.

    A row that starts with a spreadsheet's error, such as #N/A, is not.
    """
    text = line.lstrip()
    return bool(text) and text[0] in marks and not _SHEET_ERROR.match(text)


def is_blank(line: str) -> bool:
    """Tell whether a line is empty, or a spreadsheet's row of empty cells."""
    return not line.strip(' \t,;|"\x1a\x0c\u00a0')


def _lines(data: bytes, first_line: int) -> Iterator[_Line]:
    start = 0
    number = first_line
    while start < len(data):
        end = data.find(b"\n", start)
        end = len(data) if end < 0 else end
        yield _Line(number, start, data[start:end].decode())
        start, number = end + 1, number + 1


def _usual_width(rows: list[list[str]]) -> int:
    """The commonest number of cells; a tie goes to the later rows, since titles come first."""
    return Counter(len(row) for row in reversed(rows)).most_common(1)[0][0]


def _choose_separator(lines: list[str]) -> str:
    body = lines[len(lines) // 3 :][-30:]
    if all(_LONE_NUMBER.fullmatch(line) for line in body) and _has_decimal_commas_only(lines, body):
        return "\t"

    # Spaces beside a comma or the like on every line only pad it.
    padded = all(_PADDED.search(_QUOTED.sub("q", line)) for line in body)
    scores = []
    for rank, separator in enumerate(SEPARATORS.values()):
        rows = [split(line, separator) for line in body]
        width = _usual_width(rows)
        if width > 1:
            cells = [cell for row in rows for cell in row[:50]]
            regular = sum(len(row) == width for row in rows) / len(rows)
            numeric = sum(is_number(cell) or is_missing(cell) for cell in cells) / len(cells)
            # A true separator leaves numbers whole and also splits the header.
            in_header = any(
                len(split(line, separator)) > 1 for line in lines[: max(1, len(lines) // 3)][:5]
            )
            if separator == SPACES and (padded or (not numeric and regular < 1)):
                continue
            throughout = separator != SPACES and all(
                len(split(line, separator)) == width for line in lines[:5]
            )
            signs = regular + 0.5 * in_header + 0.5 * min(numeric, 0.5) + 0.4 * throughout
            scores.append((signs - 0.13 * rank, separator))

    if not scores:
        return "\t"
    separator = max(scores)[1]
    spaced_numbers = (row[1:] and all(map(is_number, row[1:])) for row in map(str.split, body))
    if separator == "," and not padded and all(spaced_numbers):
        return SPACES  # decimal commas between spaces
    return separator


def _has_decimal_commas_only(lines: list[str], body: list[str]) -> bool:
    """Tell one column of numbers such as 0,25 from two columns of whole numbers."""
    if not _LONE_NUMBER.fullmatch(lines[0]):
        wholes = [line.split(",")[0] for line in body]
        headings = [line for line in lines if not _LONE_NUMBER.fullmatch(line)]
        return "," not in headings[-1] and len(set(wholes)) < len(wholes)
    return any(re.search(r",0\d", line) for line in lines)


def numeric_columns(rows: list[list[str]], width: int) -> list[bool]:
    """Tell for each column whether most of its cells that are present are numbers."""
    rows = [row for row in rows[:: max(1, len(rows) * width // 4000)] if len(row) >= width]
    present = (
        [row[column] for row in rows if not is_missing(row[column])] for column in range(width)
    )
    return [2 * sum(map(is_number, cells)) > len(cells) for cells in present]


def _is_header(row: list[str], body: list[list[str]]) -> bool:
    numeric = numeric_columns(body, len(row))
    if not body:
        return not any(map(is_number, row))
    if not any(numeric):
        return True
    if any(
        kind and not (is_number(cell) or is_missing(cell))
        for cell, kind in zip(row, numeric, strict=True)
    ):
        return True

    # What is left is a row of numbers, which may still name the columns.
    if len(row) > 1 and not row[0] and all(other[0] for other in body):
        return True
    if not numeric[0] and _ID_HEADINGS.fullmatch(row[0]):
        return True

    counting = len(row) > 1 and row == [str(index) for index in range(len(row))]
    labels = [cell for cell, kind in zip(row, numeric, strict=True) if kind]
    whole = not numeric[0] and len(set(labels)) == len(labels) > 2 and all(map(str.isdigit, labels))
    fractions = all(
        any(is_number(cell) and not cell.lstrip("-").isdigit() for cell in other) for other in body
    )
    return (counting or whole) and fractions and len(body) > 2


def _is_title(rows: list[list[str]], width: int, separator: str) -> bool:
    """Tell whether the first of these rows is a title rather than the header or data."""
    row = rows[0]
    below = rows[1:]
    if not below or all(is_number(cell) or is_missing(cell) for cell in row):
        return False

    filled = len(row) - next((index for index, cell in enumerate(reversed(row)) if cell), len(row))
    numeric = numeric_columns(below[1:], width)
    words_below = [
        not (is_number(cell) or is_missing(cell))
        for cell, kind in zip(below[0], numeric, strict=False)
        if kind
    ]
    header_below = any(words_below)
    if filled == 1 and width > 1 and (width > 2 or header_below or len(row) == 2):
        return header_below or not any(numeric) or len(row) < width
    if filled not in (width - 1, width) and len(row) not in (width - 1, width):
        # Data that lack a few cells must not pass for a title.
        return header_below or sum(map(is_number, row)) * 2 < len(row) - 1 or len(row) == 1

    loose = separator == SPACES or width == 1 or len(row) == width - 1
    return loose and header_below and all(words_below) and len(below[0]) >= width - 1


def _rows_above_header(rows: list[list[str]], width: int) -> int:
    """Count the narrower rows, whatever they hold, above a full row that has words where the data
    has numbers.
    """
    for index, row in enumerate(rows[:30]):
        if len(row) >= width and row[width - 1]:
            below = zip(row, numeric_columns(rows[index + 1 :], width), strict=False)
            words = [
                not is_number(cell) and not (cell and is_missing(cell))
                for cell, numeric in below
                if numeric
            ]
            return index if words and all(words) else 0
    return 0


def _commented_header(
    preamble: list[str], separator: str, body: list[list[str]], marks: str
) -> list[str] | None:
    comments = [
        line.strip().lstrip(marks).strip(" ") for line in preamble if is_comment(line, marks)
    ]
    width = len(body[0]) - (separator != SPACES and not any(row[-1] for row in body))
    last = comments[-1].strip() if comments and width > 1 else ""
    for names in (
        (split(last, separator), split(last, SPACES), re.split(r"\t|\s{2,}", last)) if last else ()
    ):
        if len(names) == width and not any(name.endswith(":") or name == "=" for name in names):
            return names
    return None


def _later_fractions(data: bytes, start: int, separator: str, numeric: list[bool]) -> Iterator[str]:
    """Yield cells of the first rows, anywhere in the file, that may show a decimal mark."""
    if data.find(b'"' if separator == "," else b",", start) < 0:
        return
    for pattern in (rb'"[+-]?\d+,\d' if separator == "," else rb",(?<=\d,)\d", rb"\.(?<=\d\.)\d"):
        for match in itertools.islice(re.compile(pattern).finditer(data, start), 50):
            end = data.find(b"\n", match.end())
            line = data[data.rfind(b"\n", 0, match.start()) + 1 : end if end > 0 else None]
            yield from itertools.compress(split(line.decode(), separator), numeric)


def _choose_decimal(
    rows: list[list[str]], data: bytes, start: int, separator: str, path: Path
) -> str:
    step = max(1, len(rows) * len(rows[0]) // 4000) if rows else 1
    points, commas, ambiguous = decimal_evidence(cell for row in rows[::step] for cell in row)
    if rows and not (points or commas):
        numeric = numeric_columns(rows, len(rows[0]))
        points, commas, later = decimal_evidence(_later_fractions(data, start, separator, numeric))
        ambiguous = ambiguous or later
    if commas > points:
        note(f"{path.name} was read with decimal commas.")
        return ","
    if ambiguous and not points:
        raise GpuvisError(
            f"{path} has numbers such as {ambiguous}, whose comma may mark decimals or thousands.\n"
            "Say which: --decimal comma, or --decimal point."
        )
    return "."


def sniff(data: bytes, path: Path, form: Form, marks: str, first_line: int) -> Dialect:
    """Work out the form of a table in UTF-8 with LF line ends.

    `marks` are the characters that start a comment.
    """
    lines: list[_Line] = []
    preamble: list[str] = []
    separator = form.separator
    for line in _lines(data, first_line):
        if not lines and (hint := re.fullmatch(r'"?sep=(.)"?', line.text)):  # Excel's own hint
            separator = hint[1]
        elif is_comment(line.text, marks):
            preamble += [] if lines else [line.text]
        elif not is_blank(line.text):
            lines.append(line)
            is_long = len(lines) >= 12 and line.start - lines[0].start > _SAMPLE_BYTES
            if len(lines) >= _SAMPLE_LINES or is_long:
                break
    if not lines:
        raise GpuvisError(f"{path} has no rows of data. Check that it was written completely.")
    separator = separator or _choose_separator([line.text for line in lines])
    rows = [split(line.text, separator) for line in lines]
    width = _usual_width(rows)
    if len(rows) == 2 and len(rows[0]) > len(rows[1]):
        width = len(rows[0])

    starts = (index for index in range(len(rows)) if not _is_title(rows[index:], width, separator))
    titles = _rows_above_header(rows, width) or next(starts)
    for line in lines[:titles]:
        preamble.append(line.text)
        note(
            f"{path.name}: line {line.number} was taken for a title and skipped:"
            f" {line.text.strip()[:60]!r}."
        )
    lines, rows = lines[titles:], rows[titles:]

    short = len(rows[0]) == width - 1 and len(rows) > 1
    only_data_trail = (
        separator != SPACES and bool(rows[0][-1]) and not any(row[-1] for row in rows[1:])
    )
    first = ["", *rows[0]] if short and not only_data_trail else rows[0]
    has_header = _is_header(first, rows[1:]) if form.header is None else form.header
    names: list[str] | None = None
    commented = (
        None if form.header is False else _commented_header(preamble, separator, rows, marks)
    )
    if commented and not _is_header(first, rows[1:]):
        names = commented
    elif has_header:
        names = first
        rows = rows[1:]
        header = lines[0]
        lines = lines[1:] or [_Line(header.number + 1, len(data), "")]
        if rows and data.find(b"#", header.start + len(header.text.encode()), lines[0].start) >= 0:
            # Comments right below the header go to the parser, which tells of those that look like
            # rows.
            lines = [_Line(header.number + 1, data.index(b"\n", header.start) + 1, "")]
    decimal = form.decimal or _choose_decimal(rows, data, lines[0].start, separator, path)
    return Dialect(
        separator, decimal, names, width, preamble, lines[0].start, lines[0].number, rows
    )
