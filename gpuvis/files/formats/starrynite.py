"""StarryNite's and AceTree's nuclei at one time, a table without a header."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuvis.feedback import note
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format

if TYPE_CHECKING:
    from gpuvis.files.annotated import Annotated

# Number, whether it is valid, predecessor, two successors, x, y, plane, diameter, name.
_ROW = re.compile(r"\s*\d+, *-?[01](, *-?\d+){3}(, *-?\d+\.?\d*){4}, *([A-Za-z]\w*)? *,.*")
_VALID = 1
_COLUMNS = {9: "cell", 5: "x", 6: "y", 7: "z", 8: "diameter", 10: "weight", 11: "rweight"}


def _matches(head: Head) -> bool:
    return len(head.lines) > 1 and all(map(_ROW.fullmatch, head.lines[:-1]))


def _read(path: Path, *_: Any) -> "Annotated":
    import numpy as np

    from gpuvis.files.annotated import Annotated
    from gpuvis.files.table import read_table

    table = read_table(path, header=False, separator=",")
    valid = table.numbers(_VALID) > 0
    if not valid.all():
        note(f"{path.name}: {np.count_nonzero(~valid):,} nuclei marked invalid were left out.")
    note("In this kind of table z counts planes. --z-scale gives their distance.")

    columns = [column for column in _COLUMNS if column < table.width]
    table = table.take(np.flatnonzero(valid)).select(columns)
    table = replace(table, names=[_COLUMNS[column] for column in columns], has_header=True)
    return Annotated(path.name, table, roles={0: "identifier"})


STARRYNITE = Format(
    "starrynite",
    "StarryNite and AceTree",
    "Files named as `t001-nuclei`, one for each time",
    ("embryo",),
    _matches,
    _read,
    cells=True,
)
