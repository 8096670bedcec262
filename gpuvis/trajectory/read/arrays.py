"""Series and fields in arrays: `.npy`, `.npz`, HDF5, and NumPy arrays from Python."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from gpuvis.arrays import Array, Floats
from gpuvis.errors import GpuvisError, some, unknown
from gpuvis.feedback import note
from gpuvis.files.access import natural_key, stem, suffix
from gpuvis.files.binary import HDF5_SUFFIXES, load_dataset
from gpuvis.files.roles.kinds import names_time
from gpuvis.files.table import Table
from gpuvis.kernels.device_array import unchanging
from gpuvis.trajectory.data import Field
from gpuvis.trajectory.read.headings import SMALLEST_FIELD, is_field, looks_like_time
from gpuvis.trajectory.read.runs import finite
from gpuvis.trajectory.read.sheet import Sheet, make_plan, take_sheet
from gpuvis.trajectory.read.sonata import read_sonata
from gpuvis.trajectory.settings import TrajectorySettings

_NUMBERS = "biuf"


def _loaded(item: Any, path: Path) -> Array:
    return item if isinstance(item, np.ndarray) else load_dataset(item, path)


def field_of(name: str, grids: Array, path: Path, times: Floats | None = None) -> Field:
    if not grids.size:
        raise GpuvisError(f"{path} holds an empty field of shape {grids.shape}. Write it again.")
    stack = np.array(np.reshape(grids, (-1, *grids.shape[-2:])), float, order="C")
    stack = finite(stack, path.name)
    return Field(name, tuple(unchanging(stack)), times)


def _table(columns: list[tuple[str, Array]], path: Path) -> Table:
    def cells(values: Array) -> pl.Series:
        if values.dtype.kind in _NUMBERS:
            # A copy: the file may change, and so may the user's array.
            return pl.Series(np.array(values, float))
        if values.dtype.kind == "m":
            return pl.Series(values / np.timedelta64(1, "s"))
        return pl.Series([_text(cell) for cell in values], dtype=pl.String)

    names = [name for name, _ in columns]
    rows = range(1, len(columns[0][1]) + 1)
    return Table(path, names, any(names), [], [cells(values) for _, values in columns], rows)


def _sheet(columns: list[tuple[str, Array]], path: Path, settings: TrajectorySettings) -> Sheet:
    table = _table(columns, path)
    return take_sheet(table, make_plan(table, settings))


def _run_sheets(
    time: list[tuple[str, Array]],
    names: list[str],
    array: Array,
    path: Path,
    settings: TrajectorySettings,
) -> list[Sheet]:
    """Return a sheet for each run in an array of runs x times x series, with the `time` if any."""
    columns = [*time, *zip(names, array[0].T, strict=True)]
    plan = make_plan(_table(columns, path), settings)
    sheets = []
    for number, run in enumerate(array, 1):
        table = _table([*time, *zip(names, run.T, strict=True)], path)
        sheets.append(replace(take_sheet(table, plan), name=f"{path.name}, run {number}"))
    return sheets


def _are_steps(arrays: Mapping[str, Array]) -> bool:
    """Tell whether arrays are fields whose names differ only in a number."""
    numbered = len(arrays) > 1 and len({re.sub(r"\d+", "", key) for key in arrays}) == 1
    for array in arrays.values():
        if array.ndim != 2 or not array.size or array.dtype.kind not in _NUMBERS:
            return False
    return numbered and any(is_field(array[:, 0], array.shape[1]) for array in arrays.values())


def _column_names(key: str, items: Mapping[str, Any]) -> tuple[list[str], str]:
    """Return a matrix's column names, from an attribute or an array of text, and their key."""
    attributes = getattr(items[key], "attrs", {})
    for name, listed in (*((key, attributes[name]) for name in attributes), *items.items()):
        fits = getattr(listed, "shape", None) == items[key].shape[1:] and listed.dtype.kind in "SUO"
        if fits and len(items[key].shape) == 2:
            return list(map(_text, listed[()])), name
    return [], key


def _text(cell: Any) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return "" if str(cell) == "NaT" else str(cell)


def _lone_array(
    name: str, array: Array, path: Path, settings: TrajectorySettings
) -> list[Sheet] | Field:
    fields = array.dtype.names or ()
    if fields and all(array[part].ndim == 1 for part in fields):
        return [_sheet([(part, array[part]) for part in fields], path, settings)]
    if array.dtype.kind not in _NUMBERS or not 1 <= array.ndim <= 3 or not array.size:
        raise GpuvisError(
            f"{path} holds {array.dtype} of shape {array.shape}.\nGive numbers as (points, columns)"
            " for series, or as (rows, columns) or (steps, rows, columns) for a field."
        )
    if array.ndim == 1:
        return [_sheet([(name, array)], path, settings)]

    first = array if array.ndim == 2 else array[0]
    guess = settings.kind == "auto" and not settings.time
    few_rows = array.ndim == 2 and len(array) < min(SMALLEST_FIELD, array.shape[1] / 4)
    if guess and few_rows and looks_like_time(array[0]):
        note(f"{path.name} has few rows and the first one rises, so each row was read as a series.")
        array = first = array.T

    narrow_with_time = first.shape[1] < SMALLEST_FIELD and looks_like_time(first[:, 0])
    field = is_field(first[:, 0], first.shape[1]) if array.ndim == 2 else not narrow_with_time
    if settings.kind == "field" or (guess and field):
        if guess and array.ndim == 2:
            note(
                f"{path.name} was read as a 2D field. If its columns are series, pass --kind runs."
            )
        return field_of(name or stem(path), array, path)
    if guess and first.shape[1] >= SMALLEST_FIELD:
        note(
            f"{path.name} was read as series, since its first column rises. If it is a field, pass"
            " --kind field."
        )
    if array.ndim == 2:
        return [_sheet([("", values) for values in array.T], path, settings)]

    return _run_sheets([], [""] * array.shape[2], array, path, settings)


def _with_time(
    time: str, arrays: Mapping[str, Array], path: Path, settings: TrajectorySettings
) -> tuple[list[Sheet] | Field, list[str]]:
    """Read the arrays that are as long as the time. Also return their names."""
    length = len(arrays[time])
    labels = {
        len(array): key
        for key, array in arrays.items()
        if array.ndim == 1 and array.dtype.kind in "SUO"
    }
    columns = [(time.rpartition("/")[2], arrays[time])]
    used = [time]

    def names_of(count: int, name: str) -> list[str]:
        if count not in labels:
            return [f"{name} {number + 1}" for number in range(count)]
        used.append(labels[count])
        return list(map(_text, arrays[labels[count]]))

    for key, array in arrays.items():
        name = key.rpartition("/")[2]
        fits = array.dtype.kind in _NUMBERS and length in array.shape[:2]
        if key == time or not fits:
            continue
        if array.ndim == 3 and len(array) == length and arrays[time].dtype.kind in _NUMBERS:
            return field_of(name, array, path, np.array(arrays[time], float)), [time, key]
        if array.ndim == 3 and array.shape[1] == length and len(arrays) - len(labels) == 2:
            note(f"{path.name}: {name} was read as runs x times x series.")
            names = names_of(array.shape[2], name)
            return _run_sheets(columns, names, array, path, settings), [*used, key]
        if array.ndim == 1:
            columns.append((name, array))
            used.append(key)
        elif array.ndim == 2:
            rows = array.T if len(array) == length else array
            columns += zip(names_of(len(rows), name), rows, strict=True)
            used.append(key)
    if len(columns) == 1:
        raise _not_series(arrays, path)
    return [_sheet(columns, path, settings)], used


def _not_series(arrays: Mapping[str, Array], path: Path) -> GpuvisError:
    largest_first = sorted(arrays, key=lambda key: -arrays[key].size)
    listed = some([f"{key} {arrays[key].shape}" for key in largest_first], 12)
    return GpuvisError(
        f"{path}: its time is not as long as its data. It holds {listed}.\n"
        f"Choose one array, for example: --dataset {largest_first[0]}"
    )


def _clocks(arrays: Mapping[str, Array], wanted: str) -> dict[str, str]:
    """Return the key of the time in each group that has one."""
    clocks: dict[str, str] = {}
    for key in sorted(arrays, key=lambda key: "time" not in key.lower()):
        group, _, name = key.rpartition("/")
        if arrays[key].ndim == 1 and (name.lower() == wanted if wanted else names_time(name)):
            clocks.setdefault(group, key)
    return clocks


def _by_group(
    clocks: Mapping[str, str], arrays: Mapping[str, Array], path: Path, settings: TrajectorySettings
) -> tuple[list[Sheet] | Field, list[str]]:
    sheets: list[Sheet] = []
    used: list[str] = []
    for group, time in clocks.items():
        own = {key: array for key, array in arrays.items() if key.rpartition("/")[0] == group}
        name = path.with_name(f"{path.name}, {group.replace('/', ' ')}")
        part, taken = _with_time(time, own, name, settings)
        if not isinstance(part, Field):
            sheets += part
            used += taken
    return sheets, used


def _without_time(
    items: Mapping[str, Any], arrays: Mapping[str, Array], path: Path, settings: TrajectorySettings
) -> tuple[list[Sheet] | Field, list[str]]:
    """Read the largest array, and those of its shape."""
    key = max(arrays, key=lambda key: arrays[key].size)
    largest = arrays[key]
    alike = {other: array for other, array in arrays.items() if array.shape == largest.shape}
    if len(alike) > 1 and largest.ndim == 1 and not largest.dtype.names:
        return [_sheet(list(alike.items()), path, settings)], list(alike)
    if settings.kind in ("auto", "field") and _are_steps(alike):
        note(f"{path.name}: its numbered arrays were read as the steps of a field.")
        steps = np.stack([arrays[other] for other in sorted(alike, key=natural_key)])
        return field_of(stem(path), steps, path), list(alike)

    names, holder = _column_names(key, items)
    if names and settings.kind != "field":
        return [_sheet(list(zip(names, largest.T, strict=True)), path, settings)], [key, holder]
    return _lone_array(key.rpartition("/")[2], largest, path, settings), [key]


def _chosen(items: Mapping[str, Any], wanted: str, path: Path) -> dict[str, Any]:
    """Return the array that the user named, and a time that fits it."""
    key = wanted.strip("/")
    if key not in items:
        raise GpuvisError(f"{path}: {unknown('array', wanted, items)}")
    lengths = [(length,) for length in (items[key].shape or ())[:2]]
    return {
        other: item
        for other, item in items.items()
        if other == key or (item.shape in lengths and names_time(other.rpartition("/")[2]))
    }


def read_arrays(
    items: Mapping[str, Any], path: Path, settings: TrajectorySettings
) -> list[Sheet] | Field:
    """Read named arrays. Each group of an HDF5 file that has its own time is a run."""
    if settings.dataset:
        items = _chosen(items, settings.dataset, path)
    elif suffix(path) in HDF5_SUFFIXES and (report := read_sonata(items, path)):
        return report
    arrays = {key: _loaded(item, path) for key, item in items.items() if item.shape}
    if not arrays:
        raise GpuvisError(f"{path} holds no arrays. Check that it is the file you meant.")

    clocks = _clocks(arrays, settings.time.lower())
    if len(clocks) > 1:
        found, used = _by_group(clocks, arrays, path, settings)
    elif clocks and len(arrays) > 1:
        found, used = _with_time(next(iter(clocks.values())), arrays, path, settings)
    else:
        found, used = _without_time(items, arrays, path, settings)

    if unused := [key for key in arrays if key not in used]:
        read = sum(arrays[key].size for key in used)
        if read < 100 and any(arrays[key].size > 10 * read for key in unused):
            raise _not_series(arrays, path)
        note(f"{path.name}: these arrays were not read: {some(unused)}.")
    return found
