"""HALO's table of objects. It places each cell by a box, whose middle we take."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuvis.files.formats.registry import Format
from gpuvis.files.roles.rules import Role

if TYPE_CHECKING:
    from gpuvis.files.annotated import Annotated

_BOX = ("XMin", "XMax", "YMin", "YMax")
_ROLES: dict[str, Role] = {
    "object id": "identifier",
    "analysis inputs": "ignored",
    "algorithm name": "ignored",
    **dict.fromkeys(map(str.lower, _BOX), "ignored"),
}
_SIGNAL = re.compile(r".* (intensity|od)")


def _role(heading: str) -> Role:
    return _ROLES.get(heading, "value" if _SIGNAL.fullmatch(heading) else "annotation")


def _read(path: Path, *_: Any) -> "Annotated":
    from gpuvis.files.annotated import Annotated
    from gpuvis.files.table import read_table, table_of

    table = read_table(path)
    left, right, top, bottom = (table.numbers(table.index(name)) for name in _BOX)
    middles = [("x", (left + right) / 2), ("y", (top + bottom) / 2)]
    own = [(name, table.series(column)) for column, name in enumerate(table.names)]

    roles: list[Role] = [*(_role(name.lower()) for name in table.names), "position", "position"]
    cells = table_of(str(path), [*own, *middles])
    return Annotated(path.name, cells, roles=dict(enumerate(roles)), y_down=True)


HALO = Format(
    "halo",
    "HALO",
    "The exported table of objects, with `XMin` and `XMax`",
    ("embryo",),
    lambda head: head.has_columns("Object Id", *_BOX),
    _read,
    cells=True,
)
