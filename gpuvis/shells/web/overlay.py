"""What the page lays over a panel's frame as real elements: buttons and, for a list, a table."""

from typing import Any

from gpuvis.feedback import printable
from gpuvis.shells import tables
from gpuvis.view.listing import Listing
from gpuvis.view.panel_set import PanelSet
from gpuvis.view.wording import for_screen

_ROW = 22  # as in table.js
_SPARE_ROWS = 25  # above and below, so that slow scrolling never waits


def overlay(panel_set: PanelSet, name: str) -> dict[str, Any]:
    """Describe a panel that has just been drawn."""
    if name in panel_set.failures:
        return {"says": printable(panel_set.failures[name]), "tools": [], "resets": True}

    panel = panel_set.panel(name)
    tools = [
        {"label": tool.label, "pressed": bool(tool.pressed), "help": tool.help, "box": list(box)}
        for tool, box in panel.buttons
    ]
    found = {"says": printable(panel.subtitle()), "tools": tools, "resets": panel.can_reset()}
    if isinstance(panel, Listing):
        found["table"] = _table(panel)
    return found


def _table(listing: Listing[Any]) -> dict[str, Any]:
    empty = not listing.count()
    message = listing.empty_message() if empty else "No row matches the filter."
    return {
        "box": list(map(float, listing.table_area)),
        "headings": [] if empty else tables.headings(listing),
        "length": listing.length(),
        "total": listing.count(),
        "sorted": None if empty else listing.sorted_by(),
        "filter": listing.list_view.filter,
        "message": printable(for_screen(listing.workspace, message)),
        **visible_rows(listing),
    }


def visible_rows(listing: Listing[Any]) -> dict[str, Any]:
    first = listing.first_position()
    start = max(0, first - _SPARE_ROWS)
    stop = first + int(listing.table_area.height // _ROW) + _SPARE_ROWS
    return {"first": first, "start": start, "rows": tables.rows(listing, start, stop)}
