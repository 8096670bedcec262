"""A list as plain data, for the page's tables, the report's, and the clipboard."""

import csv
import io
import math
import re
from typing import Any

from gpuvis.feedback import printable
from gpuvis.view.colours import hex_colour
from gpuvis.view.listing import Listing
from gpuvis.view.numbers import parse_number

_MEASURED_ROWS = 40
_CELL_PADDING = 8
_FORMULA = re.compile(r"\s*[=+\-@]")


def headings(listing: Listing[Any]) -> list[dict[str, Any]]:
    """Return the columns, each with its share of the width for the rows in view."""
    first = listing.first_position()
    in_view = range(first, min(listing.length(), first + _MEASURED_ROWS))
    weights = listing.column_weights([listing.entry(listing.index_at(row)) for row in in_view])
    gaps = _CELL_PADDING / listing.table_area.width
    shares = [weight / sum(weights) * (1 - gaps * len(weights)) + gaps for weight in weights]
    return [
        {"label": printable(heading.label), "share": round(share, 4), "align": heading.align}
        for heading, share in zip(listing.headings(), shares, strict=True)
    ]


def rows(listing: Listing[Any], start: int, stop: int) -> list[dict[str, Any]]:
    """Return the rows at these positions of a list that has been painted."""
    found = []
    for position in range(start, min(stop, listing.length())):
        entry = listing.entry(listing.index_at(position))
        row: dict[str, Any] = {"cells": list(map(printable, entry.cells))}
        if entry.colour is not None:
            row["colour"] = hex_colour(entry.colour)
        if entry.bar is not None and math.isfinite(entry.bar):
            row["bar"] = round(min(1, max(0, float(entry.bar))), 3)
        if entry.marked:
            row["marked"] = True
        found.append(row)
    return found


def for_spreadsheet(listing: Listing[Any], start: int, stop: int) -> str:
    """Return the headings and the rows at these positions, unrounded and parted by tabs."""
    indices = [listing.index_at(position) for position in range(start, min(stop, listing.length()))]
    columns = [column[indices] for column in listing.whole_columns()]
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(_harmless(heading.label.lstrip("▴▾")) for heading in listing.headings())
    writer.writerows(zip(*(map(_harmless, column) for column in columns), strict=True))
    return text.getvalue()


def _harmless(value: Any) -> str:
    """Spell a cell. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if not isinstance(value, str):
        return "" if math.isnan(value) else str(value).removesuffix(".0")
    is_formula = _FORMULA.match(value) and parse_number(value) is None
    return "'" + printable(value) if is_formula else printable(value)
