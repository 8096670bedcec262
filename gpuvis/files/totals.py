"""Rows of totals and means, which a spreadsheet's user put below a table of cells."""

import re

from gpuvis.feedback import note
from gpuvis.files.table import Table

_TOTAL = re.compile(r"(?i)(grand |overall )?(totals?|sums?|means?|averages?|medians?):?")
_MOST_ROWS = 4


def rows_above_totals(table: Table, source: str) -> int:
    """Return how many rows are cells, with a note if that is not all."""
    if len(table) < 3 or table.numeric_share(0) == 1:
        return len(table)

    names = table.text(0)
    last = range(len(table))[-_MOST_ROWS:]
    totals = [row for row in last if _TOTAL.fullmatch(names[row]) and names.count(names[row]) == 1]
    if not totals or totals != list(range(totals[0], len(table))):
        return len(table)

    first = names[totals[0]]
    note(f"{source}: the last rows, from {first!r} on, are no cells and were left out.")
    return totals[0]
