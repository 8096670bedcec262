"""Gene sets with one line each: GMT, or a name followed by its genes."""

import re
from itertools import zip_longest
from pathlib import Path

from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.access import suffix
from gpuvis.files.cells import is_missing, is_number
from gpuvis.files.dialect import is_blank, is_comment, split
from gpuvis.files.form import SPACES, stated_form
from gpuvis.files.formats.gene_list_json import is_json, read_gene_list_json
from gpuvis.files.formats.head import Head
from gpuvis.files.modules.headings import is_heading
from gpuvis.files.modules.results import Module
from gpuvis.files.text import read_text

_WEIGHT = re.compile(r",-?\d+(\.\d+)?$")  # Enrichr writes GENE,1.0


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


def _run_downwards(rows: list[tuple[int, list[str]]]) -> bool:
    """Lists that stand in columns leave holes in the lines, or make more lines than columns."""
    widths = [len(cells) for _, cells in rows]
    has_holes = any("" in cells[2:] for _, cells in rows[1:])
    tapering = widths == sorted(widths, reverse=True) and len(rows) > max(widths, default=0)
    return not has_descriptions(rows) and (has_holes or (tapering and len(rows) > 8))


def are_lists(text: str) -> bool:
    """Tell lists from a table: each line has its own name, and lines are long or uneven."""
    rows = rows_of(text)
    headed = any(sum(map(is_heading, cells[:8])) > 1 or not cells[0] for _, cells in rows[:3])
    if headed or _run_downwards(rows):
        return False

    widths = {len(cells) for _, cells in rows if len(cells) > 1}
    members = [cell for _, cells in rows[1:20] for cell in cells[1:20]]
    fractions = sum(is_number(cell) and not cell.isdigit() for cell in members)
    numbers = sum(map(is_number, members))
    distinct = 10 * len({cells[0] for _, cells in rows}) > 9 * len(rows)
    if not (widths and distinct) or 2 * fractions > len(members):
        return False
    return len(widths) > 2 if 2 * numbers > len(members) else len(widths) > 1 or max(widths) > 3


def read_lists(text: str, path: Path) -> list[Module]:
    rows = rows_of(text)
    if suffix(path) == ".gmx":
        columns = zip_longest(*(cells for _, cells in rows), fillvalue="")
        rows = [(1, list(cells)) for cells in columns if any(cells)]
    described = suffix(path) in (".gmt", ".gmx") or has_descriptions(rows)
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
        about = {} if is_missing(description) else {"description": description}
        lists.append(Module(cells[0], genes, details=about))
    return lists


def read_gene_sets(path: Path) -> list[Module]:
    """Read the sets to test genes against: GMT, GMX, a name and its genes on each line, or JSON."""
    if is_json(Head(path)):
        return read_gene_list_json(path).modules
    return read_lists(read_text(path), path)
