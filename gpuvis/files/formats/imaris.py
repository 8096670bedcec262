"""Imaris' exported statistics: a file for each, under a title and a rule, joined by `ID`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuvis.errors import GpuvisError
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format, note_unused
from gpuvis.files.roles.rules import Role
from gpuvis.files.text import read_text

if TYPE_CHECKING:
    from gpuvis.files.annotated import Annotated
    from gpuvis.files.table import Table

_RULE = re.compile(r'(?m)^[ "]*={10,}.*\n')
_ROLES: dict[str, Role] = {"ID": "identifier", "Time": "time", "TrackID": "label"}


def _title(head: Head) -> str:
    """Return the statistic that a file holds, or nothing if Imaris did not write it."""
    is_ruled = len(head.lines) > 2 and _RULE.match(f"{head.lines[1]}\n")
    return head.lines[0].strip(' ",;') if is_ruled and "Unit" in head.lines[2] else ""


def _position_file(head: Head) -> Head | None:
    candidates = [child for child in head.children or [head] if "position" in child.name]
    return next((child for child in candidates if _title(child) == "Position"), None)


def _table(path: Path) -> "Table":
    from gpuvis.files.table import parse_table

    text = read_text(path)
    rule = _RULE.search(text)
    start = rule.end() if rule else 0
    return parse_table(text[start:], path, header=True, first_line=text.count("\n", 0, start) + 1)


def _read(path: Path, *_: Any) -> "Annotated":
    """From one of the files, those beside it with the same prefix are read as well."""
    from gpuvis.files.annotated import Annotated
    from gpuvis.files.roles.joining import rows_by_name
    from gpuvis.files.table import table_of

    head = Head(path)
    folder = head if head.is_folder else Head(path.parent)
    main = _position_file(head) or _position_file(folder)
    if main is None:
        raise GpuvisError(f"{path} needs Imaris' Position file beside it. Export all statistics.")

    places = _table(main.path)
    columns: list[tuple[str, Any]] = [(axis, places.numbers(at)) for at, axis in enumerate("xyz")]
    known = [name for name in _ROLES if places.find(name) is not None]
    columns += [(name, places.series(name)) for name in known]
    roles = {column: _ROLES[name] for column, name in enumerate(known, 3)}

    prefix = main.name.rpartition("position")[0]
    unused = []
    for other in folder.children:
        title = _title(other) if other.name.startswith(prefix) else ""
        if title in ("", "Position", "Overall") or title.startswith(("Track", "Time")):
            unused.append(other.path)
            continue
        table = _table(other.path)
        rows = rows_by_name(places.text("ID"), table.text("ID") if table.find("ID") else [])
        if not np.any(rows >= 0) or not table.is_numeric(0):
            unused.append(other.path)
            continue
        roles[len(columns)] = "value" if title.startswith("Intensity Mean") else "annotation"
        name = re.sub(r"\W+", "_", title.replace("=", "")).removesuffix("_Img1")
        columns.append((name, np.append(table.numbers(0), np.nan)[rows]))

    note_unused(file for file in unused if file != main.path)
    return Annotated(main.path.name, table_of(main.path.name, columns), roles=roles)


IMARIS = Format(
    "imaris",
    "Imaris",
    "The folder of exported statistics, with `Position.csv`",
    ("embryo",),
    lambda head: _title(head) or _position_file(head),
    _read,
    cells=True,
)
