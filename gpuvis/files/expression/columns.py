"""Taking a matrix out of a table, once it is known what each column is."""

from dataclasses import dataclass

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import GpuvisError
from gpuvis.files.cells import is_missing
from gpuvis.files.expression.matrix import CALLS, Expression, Quality, QualityKind
from gpuvis.files.names import distinct
from gpuvis.files.table import Table

CALL_WORDS = (*CALLS, "PRESENT", "MARGINAL", "ABSENT")
MISSING_WORDS = ("Error", "#VALUE!", "Filtered", "?", "-", ".", "--")


@dataclass(frozen=True)
class Layout:
    """Column positions."""

    genes: list[int]  # those that together name a row
    samples: dict[int, str]
    text: list[int]
    numbers: list[int]
    kind: QualityKind | None
    quality: dict[int, int]  # by sample column
    logged: bool = False


def headings_of(table: Table) -> list[str]:
    """Return a distinct name for each column."""
    return distinct([name or f"column {column + 1}" for column, name in enumerate(table.names)])


def extract(table: Table, layout: Layout, first_row: int = 0) -> Expression:
    """Take the matrix out of a table, or out of the part of one that starts at `first_row`."""
    quality = None
    if layout.kind:
        grades = np.full((len(table), len(layout.samples)), np.nan, np.float32)
        for place, sample in enumerate(layout.samples):
            if (column := layout.quality.get(sample)) is None:
                continue
            is_call = layout.kind == "call"
            grades[:, place] = (
                calls(table, column) if is_call else table.numbers(column, MISSING_WORDS)
            )
        quality = Quality(layout.kind, grades)

    parts = [table.text(column) for column in layout.genes]
    if not parts:
        genes = [str(row) for row in range(first_row + 1, first_row + len(table) + 1)]
    else:
        genes = parts[0] if len(parts) == 1 else list(map(" / ".join, zip(*parts, strict=True)))

    headings = headings_of(table)
    return Expression(
        table.path.name,
        table.matrix(list(layout.samples), np.float32, MISSING_WORDS),
        genes,
        list(layout.samples.values()),
        quality,
        {headings[column]: table.text(column) for column in layout.text},
        {headings[column]: table.numbers(column, MISSING_WORDS) for column in layout.numbers},
        logged=layout.logged,
    )


def calls(table: Table, column: int) -> Floats:
    """Return present, marginal and absent calls as 0, 0.5 and 1."""
    cells = table.text(column)
    meaning = {}
    for cell in dict.fromkeys(cells):
        if cell.upper() in CALL_WORDS:
            meaning[cell] = CALLS[cell[0].upper()]
        elif is_missing(cell) or cell.upper() in ("NC", "NO CALL"):
            meaning[cell] = np.nan
        else:
            place = table.place(cells.index(cell), column)
            raise GpuvisError(
                f"{place}: {cell[:60]!r} is not a call. Write P, M or A, or leave the cell empty."
            )
    return np.array([meaning[cell] for cell in cells], np.float32)
