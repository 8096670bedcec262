"""Gene sets with one line each: GMT, or a name followed by its genes."""

import re
from pathlib import Path
from typing import NamedTuple

from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.access import suffix
from gpuvis.files.cells import is_missing, is_number
from gpuvis.files.dialect import is_blank, is_comment, split
from gpuvis.files.form import SPACES, stated_form

_WEIGHT = re.compile(r",-?\d+(\.\d+)?$")  # Enrichr writes GENE,1.0


class GeneList(NamedTuple):
    name: str
    genes: list[str]
    description: str = ""


def rows_of(text: str) -> list[tuple[int, list[str]]]:
    """Return each line's number and cells, without the padding that spreadsheets add."""
    lines = [
        (n, line)
        for n, line in enumerate(text.split("\n"), 1)
        if not (is_blank(line) or is_comment(line, "#"))
    ]
    if lines and re.fullmatch(r'"?sep=."?', lines[0][1]):
        del lines[0]

    start = "\n".join(line for _, line in lines[:50])
    likeliest = "\t" if "\t" in start else max(",;|", key=start.count)
    separator = stated_form().separator or (likeliest if likeliest in start else SPACES)
    rows = [(number, split(line, separator)) for number, line in lines]
    for _, cells in rows:
        while cells and not cells[-1]:
            cells.pop()
    return [(number, cells) for number, cells in rows if cells]


def has_descriptions(rows: list[tuple[int, list[str]]]) -> bool:
    """Tell whether the second cells are GMT's descriptions: addresses, phrases or placeholders."""
    second = [cells[1] for _, cells in rows if len(cells) > 2]
    wordy = sum(is_missing(cell) or "://" in cell or " " in cell for cell in second)
    return 2 * wordy > len(second)


def are_lists(rows: list[tuple[int, list[str]]]) -> bool:
    """Tell lists from a table: each line has its own name, and lines are long or uneven."""
    widths = {len(cells) for _, cells in rows if len(cells) > 1}
    members = [cell for _, cells in rows[1:20] for cell in cells[1:20]]
    fractions = sum(is_number(cell) and not cell.isdigit() for cell in members)
    numbers = sum(map(is_number, members))
    distinct = 10 * len({cells[0] for _, cells in rows}) > 9 * len(rows)
    if not (widths and distinct) or 2 * fractions > len(members):
        return False
    return len(widths) > 2 if 2 * numbers > len(members) else len(widths) > 1 or max(widths) > 3


def read_lists(text: str, path: Path) -> list[GeneList]:
    rows = rows_of(text)
    described = suffix(path) == ".gmt" or has_descriptions(rows)
    while len(rows) > 1 and len(rows[0][1]) == 1:
        number, (title,) = rows.pop(0)
        note(f"{path.name}: line {number} was taken for a title and skipped: {title[:60]!r}.")

    if not described:
        note(
            f"{path.name} was read as gene sets, each line a name and its genes. A .gmt has a"
            " description between."
        )

    lists = []
    for number, cells in rows:
        if not cells[0]:
            raise GpuvisError(
                f"{path}, line {number:,}: the gene set has no name. Put one in the first column."
            )
        genes = [_WEIGHT.sub("", cell) for cell in cells[1 + described :] if cell]
        description = cells[1] if described and len(cells) > 1 else ""
        lists.append(GeneList(cells[0], genes, "" if is_missing(description) else description))
    return lists
