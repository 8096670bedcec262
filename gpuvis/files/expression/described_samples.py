"""Rows between a table's header and its values that describe the samples, such as `Diagnosis`."""

import numpy as np

from gpuvis.errors import some
from gpuvis.feedback import note
from gpuvis.files.cells import is_missing, is_number
from gpuvis.files.expression.columns import CALL_WORDS, MISSING_WORDS
from gpuvis.files.names import distinct
from gpuvis.files.table import Table

_MOST_ROWS = 30
_PROBED = 8  # columns


def split_descriptions(table: Table) -> tuple[Table, dict[str, list[str]]]:
    """Return the table of values, and each such row by its name, with a cell for every column.

    They reach down to the last row near the top that has words where the rest have numbers.
    """
    mixed = (column for column in range(1, table.width) if 0 < table.numeric_share(column) < 1)
    worded = [column for column in mixed if not np.isnan(table.loose_numbers(column)[-3:]).all()]
    numeric = sum(table.numeric_share(column) == 1 for column in range(1, table.width))
    if len(worded) < 2 or len(worded) <= numeric:
        return table, {}

    top = table.take(np.arange(min(_MOST_ROWS, len(table) - 1)))
    probes = [top.text(column) for column in worded[-_PROBED:]]
    of_words = [row for row, cells in enumerate(zip(*probes, strict=True)) if _are_words(cells)]
    if not of_words:
        return table, {}

    count = of_words[-1] + 1
    top = table.take(np.arange(count))
    rows = list(zip(*(top.text(column) for column in range(table.width)), strict=True))
    names = distinct(cells[0] or f"row {number}" for number, cells in enumerate(rows, 1))
    note(f"{table.path.name}: these rows describe the samples, and are no genes: {some(names, 8)}.")
    labels = (["" if is_missing(cell) else cell for cell in cells] for cells in rows)
    return table.rows_from(count), dict(zip(names, labels, strict=True))


def _are_words(cells: tuple[str, ...]) -> bool:
    marks = (*MISSING_WORDS, *CALL_WORDS)
    words = sum(not (is_number(cell) or is_missing(cell) or cell in marks) for cell in cells)
    return 4 * words > 3 * len(cells)
