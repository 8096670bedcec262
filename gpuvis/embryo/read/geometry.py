"""Finding the table, and its columns, that hold the positions."""

import re
from collections.abc import Sequence

from gpuvis.embryo.read.cells import ID
from gpuvis.errors import GpuvisError, some, unknown
from gpuvis.feedback import note
from gpuvis.files.table import Table

_PLACE = r"(?:coord(?:inate)?s?|pos(?:ition)?|centroid|cent(?:er|re)|loc(?:ation)?|spatial|global|local|cell|nuc\w*?)"
_UNIT = r"(?:[uµμnm]m|micro(?:ns?|met(?:er|re)s?)|px|pixels?|voxels?|planes?|slices?)"
_AXIS = re.compile(
    rf"(?i)(?:{_PLACE}[ _.:-]{{0,2}}){{0,2}}([xyz])(?:[ _.-]?{_PLACE})?(?:["
    rf" _.]?[(\[]?{_UNIT}[)\]]?)?",
)
# Some are also genes; R calls its row names X.
_COUNTERS = ("row", "n", "no", "nr", "number", "name", "x")
_GEOMETRY_FILE = re.compile(r"(?i)geom|coord|position|location|xyz")


def axis_columns(names: Sequence[str]) -> list[int]:
    """Return the columns named as x, y and perhaps z, in that order; none unless there are x and y."""
    found: dict[str, int] = {}
    # Lower case goes first, as X, Y and Z may be genes beside x, y and z; and a field of view's own
    # frame goes last.
    for index, name in sorted(
        enumerate(names), key=lambda item: ("local" in item[1].lower(), not item[1].islower())
    ):
        if match := _AXIS.fullmatch(name):
            found.setdefault(match[1].lower(), index)
    return [found[axis] for axis in "xyz" if axis in found] if {"x", "y"} <= set(found) else []


def data_columns(table: Table) -> list[int]:
    """Return the numeric columns, without a leading one that only numbers the rows."""
    heading = table.names[0].lower()
    numbers = table.is_numeric(0)
    if not table.has_header:
        numbers = numbers and table.width > 3 and table.is_row_index(0)
    elif heading:
        numbers = numbers and heading in _COUNTERS and table.is_row_index(0)
    return [index for index in range(int(numbers), table.width) if table.is_numeric(index)]


def _named_columns(table: Table, wanted: Sequence[str]) -> list[int]:
    if not wanted:
        return axis_columns(table.names)
    found = [
        (
            int(name) - 1
            if table.find(name) is None and name.isdecimal() and len(name) < 9
            else table.find(name)
        )
        for name in wanted
    ]
    return (
        [index for index in found if index is not None]
        if all(i in range(table.width) for i in found)
        else []
    )


def _quantities(table: Table) -> list[int]:
    return [index for index in data_columns(table) if not ID.fullmatch(table.names[index])]


def _likeness(table: Table) -> tuple[int, ...]:
    """Rank a table that names no axes: expression is seldom three columns wide, without a header,
    or negative.
    """
    columns = _quantities(table)
    narrow = len(columns) in (2, 3)
    named = bool(_GEOMETRY_FILE.search(table.path.name))
    negative = narrow and bool((table.matrix(columns) < 0).any())
    return (
        len(columns) > 1,
        narrow,
        named,
        not table.has_header,
        len(columns) == 3,
        negative,
        -table.width,
    )


def find_geometry(tables: Sequence[Table], wanted: Sequence[str]) -> tuple[Table, list[int]]:
    if wanted and len(wanted) not in (2, 3):
        raise GpuvisError(f"--coordinates needs two or three columns, not {len(wanted)}.")
    for table in sorted(tables, key=lambda table: table.width):
        if not any(map(str.isdecimal, wanted)) and (columns := _named_columns(table, wanted)):
            return table, columns

    likeliest_first = sorted(tables, key=_likeness, reverse=True)
    for table in likeliest_first:
        if columns := _named_columns(table, wanted):
            return table, columns

    table = likeliest_first[0]
    if wanted:
        absent = next(name for name in wanted if not _named_columns(table, [name]))
        raise GpuvisError(f"{table.path}: {unknown('column', absent, filter(None, table.names))}")

    columns = _quantities(table)
    if len(columns) < 2 or (table.has_header and len(columns) > 3):
        raise GpuvisError(
            f"{table.path} has no columns named x and y; it has"
            f" {some(filter(None, table.names)) or 'no header'}.\nName the position columns with"
            " --coordinates A,B,C, or give the geometry table as well."
        )

    numbers = some(index + 1 for index in columns[:3])
    note(
        f"{table.path.name}: columns {numbers} were taken for the position. Change that with"
        " --coordinates."
    )
    return table, columns[:3]
