"""TrackMate's table of spots. Since version 7, three more lines of names follow its header."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format
from gpuvis.files.roles.rules import Role

if TYPE_CHECKING:
    from gpuvis.files.annotated import Annotated
    from gpuvis.files.table import Table

_NAME_LINES = 3
_ROLES: dict[str, Role] = {
    "label": "identifier",
    "id": "ignored",
    "track_id": "label",
    "frame": "time",
    "position_t": "ignored",
    "visibility": "ignored",
    "manual_color": "ignored",
    "manual_spot_color": "ignored",
}


def _has_spots(head: Head) -> bool:
    return head.has_columns("ID", "POSITION_X", "POSITION_Y", "FRAME")


def spot_table(path: Path) -> "Table":
    from gpuvis.files.cells import is_number
    from gpuvis.files.table import parse_table
    from gpuvis.files.text import read_utf8

    header, *lines = read_utf8(path).lstrip().split(b"\n", _NAME_LINES + 1)
    skipped = 0
    for line in lines[:_NAME_LINES]:
        cells = line.decode().replace("\t", ",").replace(";", ",").split(",")
        if any(is_number(cell.strip(' "')) for cell in cells):
            break
        skipped += 1
    text = b"\n".join([header, *lines[skipped:]])
    return parse_table(text, path, header=True, first_line=1 + skipped)


def _role(heading: str) -> Role | None:
    if heading.startswith("position_") and heading not in _ROLES:
        return None  # found as in any table
    return _ROLES.get(heading, "value" if heading.startswith("mean_intensity") else "annotation")


def _read(path: Path, *_: Any) -> "Annotated":
    from gpuvis.files.annotated import Annotated

    table = spot_table(path)
    roles = {at: role for at, name in enumerate(table.names) if (role := _role(name.lower()))}
    return Annotated(path.name, table, roles=roles, y_down=True)


TRACKMATE_TRACKS = Format(
    "trackmate",
    "TrackMate tracks",
    "The table of spots, with `TRACK_ID`",
    ("trajectory",),
    lambda head: _has_spots(head) and head.has_columns("TRACK_ID"),
    _read,
    beside=("embryo",),
    cells=True,
)
TRACKMATE_SPOTS = Format(
    "trackmate-spots",
    "TrackMate spots",
    "The table of spots, without tracks",
    ("embryo",),
    lambda head: _has_spots(head) and not head.has_columns("TRACK_ID"),
    _read,
    cells=True,
)
