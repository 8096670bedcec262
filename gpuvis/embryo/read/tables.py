"""Tables of positions and values: in one file, or as a geometry table with expression tables."""

import re
from collections.abc import Sequence

import numpy as np

from gpuvis.arrays import Array, Floats, Ints
from gpuvis.embryo.read.cells import ID, Cells, find_groups, in_three_dimensions, is_label
from gpuvis.embryo.read.geometry import data_columns, find_geometry
from gpuvis.embryo.read.halves import is_mirrored
from gpuvis.embryo.settings import EmbryoSettings
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note, progress
from gpuvis.files.access import stem
from gpuvis.files.cells import is_missing
from gpuvis.files.names import distinct
from gpuvis.files.table import Table

_MEASURE = re.compile(
    r"(?i)size|volume|area|radius|diameter|density|cellcount|gweight|dna|dapi|hoechst|sytox.*"
)


def _is_matchit(table: Table) -> bool:
    """MatchIT writes no header, and rows of id, value, stage, x, y, z, 0, -1."""
    if table.has_header or table.width != 8 or not all(map(table.is_numeric, range(8))):
        return False
    return bool((table.numbers(6) == 0).all() and (table.numbers(7) == -1).all())


def _matchit(tables: Sequence[Table]) -> Cells:
    first = tables[0]
    stems = [stem(table.path) for table in tables]
    common = next(
        (at for at, letters in enumerate(zip(*stems, strict=False)) if len(set(letters)) > 1), None
    )
    shared = len(stems[0][:common].rpartition("_")[0])
    for table in tables[1:]:
        if not np.array_equal(table.numbers(0), first.numbers(0)):
            raise GpuvisError(
                f"{first.path} has {len(first):,} cells and {table.path} has {len(table):,}, and"
                " their ids differ.\nGive only the channels of one embryo at one stage."
            )

    note(
        "The columns were read as MatchIT writes them: id, value, stage, x, y, z. Each file is a"
        " gene."
    )
    values = np.array([table.numbers(1) for table in tables], np.float32)
    return Cells(
        first.path.name,
        first.matrix([3, 4, 5]),
        values,
        [name[shared:].lstrip("_") for name in stems],
    )


def _ids(table: Table, other: Table) -> list[str] | None:
    """Return the names of the rows, from a column that gives each its own; if possible, one that
    both tables have.
    """
    headed = [index for index, name in enumerate(table.names) if ID.fullmatch(name)]
    shared = [index for index in headed if other.find(table.names[index]) is not None]
    first = [0] * (not table.is_numeric(0) or (table.has_header and not table.names[0]))
    columns = (table.text(index) for index in (*shared, *first, *headed))
    return next((names for names in columns if len(set(names)) == len(names)), None)


def _only_count(names: Sequence[str]) -> bool:
    start = int(names[0] == "1")
    return all(name == str(number) for number, name in enumerate(names, start))


def matching_rows(
    positions: Floats, count: int, geometry: object, expression: object
) -> Ints | slice:
    """Return the expression row of each position, or refuse counts that do not fit."""
    if count == len(positions):
        return slice(None)
    if 2 * count == len(positions) and is_mirrored(positions):
        note(
            f"The {count:,} expression rows cover half the embryo, and were mirrored onto all"
            f" {2 * count:,} cells."
        )
        return np.tile(np.arange(count), 2)
    raise GpuvisError(
        f"{geometry} has {len(positions):,} positions, but {expression} has {count:,} rows.\nGive"
        " one row for each position, or for each of the first half where the second half"
        " mirrors it."
    )


def _rows(table: Table, geometry: Table, positions: Floats) -> Ints | slice:
    ours, theirs = _ids(geometry, table), _ids(table, geometry)
    if ours and theirs and ours != theirs and not (_only_count(ours) and _only_count(theirs)):
        place = {name: row for row, name in enumerate(theirs)}
        if all(name in place for name in ours):
            note(
                f"{len(ours):,} of the {len(theirs):,} rows of {table.path.name} were matched to"
                " positions by name."
            )
            return np.array([place[name] for name in ours])
        if len(ours) == len(theirs):
            note(
                f"{table.path.name} and {geometry.path.name} name their rows differently; they were"
                " matched in order."
            )
    return matching_rows(positions, len(table), geometry.path, table.path)


def _transposed(table: Table, geometry: Table) -> dict[str, Floats] | None:
    """Return the genes of a table that has a row per gene and a column per cell."""
    if len(table) == len(geometry) or table.width - 1 != len(geometry) or table.is_numeric(0):
        return None
    place = {name: index for index, name in enumerate(table.names)}
    ids = _ids(geometry, table) or []
    named = bool(ids) and all(name in place for name in ids)
    note(
        f"{table.path.name} has a column per cell; they were matched"
        f" {'by name' if named else 'in order'}."
    )
    columns = [place[name] for name in ids] if named else list(range(1, table.width))
    return dict(zip(channel_names(table.text(0)), table.matrix(columns, np.float32), strict=True))


def channel_names(names: Sequence[str], reserved: Sequence[str] = ()) -> list[str]:
    """Number the names that repeat or are reserved, in a form that a brush's rule can hold."""
    result = distinct(names, reserved, "{}_{}")
    if renamed := [
        f"{old} is now {new}" for old, new in zip(names, result, strict=True) if old != new
    ]:
        note(f"Some names were in use already: {some(renamed)}.")
    return result


def _texts(table: Table, index: int) -> Array:
    labels, codes = np.unique(np.array(table.text(index), str), return_inverse=True)
    return np.array(
        ["" if is_missing(label) and label.lower() != "none" else label for label in labels], str
    )[codes]


def read_cells(tables: Sequence[Table], settings: EmbryoSettings) -> Cells:
    for table in tables:
        if not len(table):
            raise GpuvisError(
                f"{table.path} has no rows of data. Check that it was written completely."
            )

    if not settings.coordinates and all(map(_is_matchit, tables)):
        return _matchit(tables)
    geometry, axes = find_geometry(tables, settings.coordinates)
    positions = in_three_dimensions(geometry.matrix(axes))
    columns = {
        name: (table, index) for table in tables[::-1] for index, name in enumerate(table.names)
    }
    groups = find_groups(columns, lambda name: _texts(*columns[name]), settings)
    quantities: list[tuple[str, Floats, Ints | slice]] = []
    labels: dict[str, Array] = {}
    for table in sorted(tables, key=lambda table: table is not geometry):
        if table is not geometry and (genes := _transposed(table, geometry)):
            quantities += [(name, values, slice(None)) for name, values in genes.items()]
            continue
        rows = slice(None) if table is geometry else _rows(table, geometry, positions)
        numeric = set(data_columns(table))
        own = axes if table is geometry else []
        for index, name in enumerate(table.names):
            progress("Reading columns", index / table.width)
            if index in own or (index not in numeric and table.is_numeric(index)):
                continue
            if (
                index not in numeric
                or name in groups
                or ID.fullmatch(name)
                or is_label(name, table.numbers(index))
            ):
                labels.setdefault(name, _texts(table, index)[rows])
            else:
                quantities.append((name or f"column{index + 1}", table.numbers(index), rows))

    quantities.sort(key=lambda item: bool(_MEASURE.fullmatch(item[0])))
    values = np.empty((len(quantities), len(positions)), np.float32)
    with np.errstate(over="ignore"):
        for row, (_, column, rows) in zip(values, quantities, strict=True):
            row[:] = column[rows]

    names = [name for name, _, _ in quantities]
    count = sum(not _MEASURE.fullmatch(name) for name in names)
    headings = [name for name in geometry.names if name]
    return Cells(
        geometry.path.name,
        positions,
        values,
        names[:count],
        names[count:],
        labels,
        headings,
        groups,
    )
