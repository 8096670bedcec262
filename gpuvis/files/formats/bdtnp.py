"""The BDTNP's PointCloud and VirtualEmbryo, and MatchIT's tables. The embryo has their readers."""

import re

from gpuvis.files.cells import is_number
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format

_COLUMNS = re.compile(r"(?m)^#\s*column\s*=\s*\[")


def _is_matchit_row(line: str) -> bool:
    """It has an id, a value, the stage, x, y and z, then 0 and -1."""
    separator = next((mark for mark in ";\t," if mark in line), None)
    cells = [cell.strip(' "') for cell in line.rstrip(" ;,\t").split(separator, 8)]
    return cells[6:] == ["0", "-1"] and all(map(is_number, cells))


def _is_matchit(head: Head) -> bool:
    return len(head.lines) > 1 and all(map(_is_matchit_row, head.lines[:-1]))


POINTCLOUD = Format(
    "pointcloud",
    "BDTNP PointCloud and VirtualEmbryo",
    "`.pce`, `.vpc`",
    ("embryo",),
    lambda head: head.suffix in (".pce", ".vpc") or _COLUMNS.search(head.text),
)
COHORT_TABLE = Format(
    "cohort-table",
    "VirtualEmbryo as a table",
    "Columns named as `x__3` and `eve__3`",
    ("embryo",),
    lambda head: head.has_column_like(r"x__\d{1,6}"),
)
MATCHIT = Format("matchit", "MatchIT", "A file for each gene", ("embryo",), _is_matchit)
