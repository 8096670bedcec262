"""A quick judgement of whether files hold trajectories."""

import re
from pathlib import Path

from gpuvis.files.access import suffix
from gpuvis.files.binary import ARRAY_SUFFIXES, open_arrays
from gpuvis.files.table import Table, parse_table, read_table
from gpuvis.files.text import peek
from gpuvis.kinetics.sbml.document import is_sbml
from gpuvis.trajectory.read import data_files
from gpuvis.trajectory.read.columns import is_field, looks_like_time, names_time

_LARGEST_TO_OPEN = 1 << 25


def _table_fit(table: Table) -> float:
    names = [name.lower() for name in table.names]
    if {"x", "y", "z"} <= set(names) or any(re.fullmatch(r"time\d+", name) for name in names):
        return 0.2  # positions over time, or a landscape's wide table
    if (
        table.width < 2
        or sum(map(table.is_numeric, range(min(table.width, 20)))) < min(table.width, 20) - 1
    ):
        return 0.1
    if any(map(names_time, names[:2])):
        return 0.95
    if "time" in names:
        return 0.8
    if not table.is_numeric(0):
        return 0.1

    first = table.numbers(0)
    if len(first) > 3 and looks_like_time(first) and (first[1:] != first[:-1]).mean() > 0.9:
        return 0.5 if table.is_row_index() else 0.8
    return 0.5 if not table.has_header and is_field(first, table.width) else 0.2


def fit(path: Path) -> float:
    if path.is_dir():
        files = data_files(path)
        return min(map(fit, files[:2] + files[-1:]), default=0)

    kind = suffix(path)
    if kind in (".xvg", ".gdat", ".cdat"):
        return 1
    if kind in (".parquet", ".xlsx"):
        return _table_fit(read_table(path)) if path.stat().st_size < _LARGEST_TO_OPEN else 0.6
    if kind in ARRAY_SUFFIXES:
        if kind == ".npz" and path.stat().st_size > _LARGEST_TO_OPEN:
            return 0.5
        with open_arrays(path) as arrays:
            if any(names_time(key.rpartition("/")[2]) for key in arrays):
                return 0.8
            lone = next(iter(arrays.values())) if len(arrays) == 1 else None
            if lone is not None and any(map(names_time, lone.dtype.names or ())):
                return 0.8
            if lone is None or not lone.shape or not lone.size or lone.dtype.kind not in "iuf":
                return 0.5
            return (
                0.8
                if lone.ndim == 3 or (lone.ndim == 2 and looks_like_time(lone[:1000, 0]))
                else 0.5
            )
    if is_sbml(path):
        return 0.8

    text = peek(path)
    return (
        _table_fit(parse_table(text[: text.rfind("\n") + 1], path, comments="#@"))
        if "\n" in text
        else 0
    )
