"""Series and fields in arrays: `.npy`, `.npz`, HDF5, and NumPy arrays from Python."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from gpuvis.arrays import Array, Floats
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.files.access import natural_key, stem
from gpuvis.files.binary import load_dataset
from gpuvis.files.table import Table
from gpuvis.trajectory.data import Field
from gpuvis.trajectory.read.columns import (
    SMALLEST_FIELD,
    Sheet,
    find_roles,
    is_field,
    looks_like_time,
    names_time,
    take_sheet,
)
from gpuvis.trajectory.read.runs import finite
from gpuvis.trajectory.settings import TrajectorySettings

_NUMBERS = "biuf"


def _loaded(item: Any, path: Path) -> Array:
    return item if isinstance(item, np.ndarray) else load_dataset(item, path)


def field_of(name: str, grids: Array, path: Path, times: Floats | None = None) -> Field:
    if not grids.size:
        raise GpuvisError(f"{path} holds an empty field of shape {grids.shape}. Write it again.")
    stack = finite(np.array(grids, float, order="C", ndmin=3), path.name)
    return Field(name, tuple(stack), times)


def _sheet(columns: list[tuple[str, Array]], path: Path, settings: TrajectorySettings) -> Sheet:
    def cells(values: Array) -> pl.Series:
        if values.dtype.kind in _NUMBERS:
            # A copy: the file may change, and so may the user's array.
            return pl.Series(np.array(values, float))
        if values.dtype.kind == "m":
            return pl.Series(values / np.timedelta64(1, "s"))
        return pl.Series([_text(cell) for cell in values], dtype=pl.String)

    names = [name for name, _ in columns]
    table = Table(
        path,
        names,
        any(names),
        [],
        [cells(values) for _, values in columns],
        range(1, len(columns[0][1]) + 1),
    )
    return take_sheet(table, find_roles(table, settings.time))


def _run_path(path: Path, number: int) -> Path:
    return path.with_name(f"{path.name}, run {number + 1}")


def _are_steps(arrays: Mapping[str, Array]) -> bool:
    """Tell whether arrays are fields whose names differ only in a number."""
    numbered = len(arrays) > 1 and len({re.sub(r"\d+", "", key) for key in arrays}) == 1
    grids = all(
        array.ndim == 2 and array.size and array.dtype.kind in _NUMBERS for array in arrays.values()
    )
    return (
        numbered
        and grids
        and any(is_field(array[:, 0], array.shape[1]) for array in arrays.values())
    )


def _column_names(key: str, items: Mapping[str, Any]) -> tuple[list[str], str]:
    """Return the names of a matrix's columns, from an attribute or an array of text, and the key of
    what held them.
    """
    attributes = getattr(items[key], "attrs", {})
    for name, listed in (*((key, attributes[name]) for name in attributes), *items.items()):
        fits = getattr(listed, "shape", None) == items[key].shape[1:] and listed.dtype.kind in "SUO"
        if fits and len(items[key].shape) == 2:
            return list(map(_text, listed[()])), name
    return [], key


def _text(cell: Any) -> str:
    return (
        cell.decode(errors="replace")
        if isinstance(cell, bytes)
        else ""
        if str(cell) == "NaT"
        else str(cell)
    )


def _lone_array(
    name: str, array: Array, path: Path, settings: TrajectorySettings
) -> list[Sheet] | Field:
    if (
        array.dtype.names
        and array.ndim == 1
        and all(array[part].ndim == 1 for part in array.dtype.names)
    ):
        return [_sheet([(part, array[part]) for part in array.dtype.names], path, settings)]
    if array.dtype.kind not in _NUMBERS or not 1 <= array.ndim <= 3 or not array.size:
        raise GpuvisError(
            f"{path} holds {array.dtype} of shape {array.shape}.\nGive numbers as (points, columns)"
            " for series, or as (rows, columns) or (steps, rows, columns) for a field."
        )
    if array.ndim == 1:
        return [_sheet([(name, array)], path, settings)]

    first = array if array.ndim == 2 else array[0]
    guess = settings.kind == "auto" and not settings.time
    if (
        guess
        and array.ndim == 2
        and len(array) < min(SMALLEST_FIELD, array.shape[1] / 4)
        and looks_like_time(array[0])
    ):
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

    paths = (_run_path(path, number) for number in range(len(array)))
    return [
        _sheet([("", values) for values in run.T], one, settings)
        for run, one in zip(array, paths, strict=True)
    ]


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
    for key, array in arrays.items():
        name = key.rpartition("/")[2]
        if (
            key == time
            or array.dtype.kind not in _NUMBERS
            or length not in array.shape[:2]
            or array.ndim > 3
        ):
            continue
        if array.ndim == 3 and len(array) == length and arrays[time].dtype.kind in _NUMBERS:
            return field_of(name, array, path, np.array(arrays[time], float)), [time, key]
        if array.ndim == 3 and array.shape[1] == length and len(arrays) - len(labels) == 2:
            label = labels.get(array.shape[2])
            names = (
                list(map(_text, arrays[label]))
                if label
                else [f"{name} {n + 1}" for n in range(array.shape[2])]
            )
            note(f"{path.name}: {name} was read as runs x times x series.")
            runs = [
                _sheet(
                    [*columns, *zip(names, run.T, strict=True)], _run_path(path, number), settings
                )
                for number, run in enumerate(array)
            ]
            return runs, [time, key, label or key]
        if array.ndim == 1:
            columns.append((name, array))
            used.append(key)
        elif array.ndim == 2:
            rows = array.T if len(array) == length else array
            label = labels.get(len(rows))
            names = (
                list(map(_text, arrays[label]))
                if label
                else [f"{name} {n + 1}" for n in range(len(rows))]
            )
            columns += zip(names, rows, strict=True)
            used += [key, label or key]
    return [_sheet(columns, path, settings)], used


def read_arrays(
    items: Mapping[str, Any], path: Path, settings: TrajectorySettings
) -> list[Sheet] | Field:
    """Read named arrays. Each group of an HDF5 file that has its own time is a run."""
    arrays = {key: _loaded(item, path) for key, item in items.items() if item.shape}
    if not arrays:
        raise GpuvisError(f"{path} holds no arrays. Check that it is the file you meant.")

    wanted = settings.time.lower()
    clocks: dict[str, str] = {}
    for key in sorted(arrays, key=lambda key: "time" not in key.lower()):
        group, _, name = key.rpartition("/")
        if arrays[key].ndim == 1 and (name.lower() == wanted if wanted else names_time(name)):
            clocks.setdefault(group, key)

    found: list[Sheet] | Field
    if len(clocks) == 1 and len(arrays) > 1:
        found, used = _with_time(next(iter(clocks.values())), arrays, path, settings)
    elif len(clocks) > 1:
        found = []
        used = []
        for group, time in clocks.items():
            own = {key: array for key, array in arrays.items() if key.rpartition("/")[0] == group}
            part, taken = _with_time(
                time, own, path.with_name(f"{path.name}, {group.replace('/', ' ')}"), settings
            )
            if not isinstance(part, Field):
                found = found + part
                used = used + taken
    else:
        key = max(arrays, key=lambda key: arrays[key].size)
        used = [other for other, array in arrays.items() if array.shape == arrays[key].shape]
        if len(used) > 1 and arrays[key].ndim == 1 and not arrays[key].dtype.names:
            found = [_sheet([(other, arrays[other]) for other in used], path, settings)]
        elif settings.kind in ("auto", "field") and _are_steps(
            {other: arrays[other] for other in used}
        ):
            note(f"{path.name}: its numbered arrays were read as the steps of a field.")
            found = field_of(
                stem(path),
                np.stack([arrays[other] for other in sorted(used, key=natural_key)]),
                path,
            )
        elif (named := _column_names(key, items))[0] and settings.kind != "field":
            found = [_sheet(list(zip(named[0], arrays[key].T, strict=True)), path, settings)]
            used = [key, named[1]]
        else:
            found = _lone_array(key.rpartition("/")[2], arrays[key], path, settings)
            used = [key]
    if unused := [key for key in arrays if key not in used]:
        note(f"{path.name}: these arrays were not read: {some(unused)}.")
    return found
