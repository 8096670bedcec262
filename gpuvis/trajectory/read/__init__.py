"""Opening files, folders and data from Python, and following files that grow."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note, progress
from gpuvis.files.access import list_folder, readable, stem, suffix
from gpuvis.files.binary import ARRAY_SUFFIXES, open_arrays
from gpuvis.files.formats.registry import find, identify, note_unused
from gpuvis.files.table import Table, read_table, table_from_frame
from gpuvis.files.text import read_bytes
from gpuvis.kinetics.sbml.document import is_sbml
from gpuvis.trajectory.data import Field, Trajectories
from gpuvis.trajectory.read.arrays import field_of, read_arrays
from gpuvis.trajectory.read.columns import remark_on_numbered_columns, with_a_run_per_column
from gpuvis.trajectory.read.headings import is_field
from gpuvis.trajectory.read.runs import Source, assemble
from gpuvis.trajectory.read.sheet import Plan, Sheet, make_plan, take_sheet
from gpuvis.trajectory.read.text import Bookmark, can_continue, first_block, grace_label, read_on
from gpuvis.trajectory.read.tracks import read_tracks
from gpuvis.trajectory.sample import simulate_model
from gpuvis.trajectory.settings import TrajectorySettings

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".out", ".tab", ".xvg", ".gdat", ".cdat")
DATA_SUFFIXES = (*_TEXT_SUFFIXES, ".parquet", ".xlsx", *ARRAY_SUFFIXES)
_NOT_TEXT = (b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Reading:
    """What one source held when it was last looked at."""

    content: list[Source] | Field
    stamp: tuple[int, int] | None = None  # a file's size and time
    plan: Plan | None = None
    mark: Bookmark | None = None
    model: Trajectories | None = None  # what was simulated from it


def _reading(content: list[Sheet] | Field) -> Reading:
    return Reading(content if isinstance(content, Field) else list(map(Source.of, content)))


def _is_field(table: Table, settings: TrajectorySettings) -> bool:
    if settings.kind != "auto" or settings.time or settings.form().rules:
        return settings.kind == "field"

    # pandas writes a field with row numbers, and with column numbers for names.
    indexed = table.has_header and not table.names[0] and table.width > 1 and table.is_row_index()
    first = int(indexed)
    numbered = table.names[first:] == [str(column) for column in range(table.width - first)]
    nameless = numbered or not any(table.names)
    if nameless and table.is_numeric(first) and is_field(table.numbers(first), table.width - first):
        note(
            f"{table.path.name} was read as a 2D field. If its columns are series, pass --kind"
            " runs."
        )
        return True
    return False


def _from_table(
    table: Table, settings: TrajectorySettings, mark: Bookmark | None = None
) -> Reading:
    field = _is_field(table, settings)
    if field:
        labelled = table.has_header and not table.names[0]
        plan = Plan({str(column): column for column in range(labelled, table.width)})
    else:
        plan = make_plan(table, settings)

    sheet = replace(take_sheet(table, plan), value_label=grace_label(table, "y"))
    if mark:
        longer, mark = read_on(table.path, sheet, plan, mark, settings.watch)
        sheet = longer or sheet
    if field:
        grid = np.array(list(sheet.series.values())).T
        return Reading(field_of(stem(table.path), grid, table.path))
    return Reading([Source.of(sheet)], None, plan, mark)


def _stamp(path: Path) -> tuple[int, int]:
    status = readable(path).stat()
    return status.st_size, status.st_mtime_ns


def _read_file(path: Path, settings: TrajectorySettings) -> Reading:
    if suffix(path) in ARRAY_SUFFIXES:
        with open_arrays(path) as arrays:
            return _reading(read_arrays(arrays, path, settings))
    if is_sbml(path):
        data = simulate_model(path, settings)
        return Reading([Source(list(data.runs), path.name, keyed=len(data.runs) > 1)], model=data)
    if tracks := read_tracks(path, settings):
        return _reading([tracks])
    if read_bytes(path, 4).startswith(_NOT_TEXT):
        return _from_table(read_table(path), settings)
    table, mark = first_block(path, settings.watch)
    return _from_table(table, settings, mark)


def _read_object(source: Any, number: int, settings: TrajectorySettings) -> Reading:
    name = Path(f"input {number}")
    if hasattr(source, "columns"):
        return copy.deepcopy(_from_table(table_from_frame(source, name), settings))  # it may change

    try:
        named = source if isinstance(source, Mapping) else {"": source}
        arrays = {str(key): np.asarray(values) for key, values in named.items()}
    except ValueError as error:
        raise GpuvisError(f"{name} is not a table of numbers: {error}") from error

    columns = [array for array in arrays.values() if array.ndim == 1]
    if len({len(array) for array in columns if array.dtype.kind in "biufM"}) > 1:
        raise GpuvisError(f"The columns of {name} differ in length. Give one value for each time.")
    words = any(array.dtype.kind in "SUO" for array in columns)
    if words and len(columns) == len(arrays) and len(set(map(len, columns))) == 1:
        return copy.deepcopy(_from_table(table_from_frame(arrays, name), settings))
    return _reading(read_arrays(arrays, name, settings))


def _may_hold_data(path: Path) -> bool:
    if suffix(path) in DATA_SUFFIXES:
        return True
    known = identify(path)
    return known is not None and known.workspaces == ("trajectory",)


def files_within(folder: Path) -> list[Path]:
    """Return a folder's data or, if it has none, that of its folders: one for each run or group."""
    inner = [path for path in list_folder(folder) if path.is_dir()]
    return data_files(folder) or [path for child in inner for path in data_files(child)]


def data_files(folder: Path) -> list[Path]:
    """Return the files of a folder that may hold data, in natural order."""
    files = [path for path in list_folder(folder) if path.is_file()]
    return [path for path in files if stem(path).lower() != "readme" and _may_hold_data(path)]


class Reader:
    """Reads the sources, and remembers enough of each file to read only what is added to it."""

    def __init__(self, sources: Sequence[Any], settings: TrajectorySettings) -> None:
        self._sources = sources
        self._settings = settings
        self._readings: dict[Path | int, Reading] = {}

    def _entries(self) -> Iterator[Path | int]:
        for number, source in enumerate(self._sources):
            if not isinstance(source, Path):
                yield number
            elif not source.is_dir():
                yield source
            elif (files := files_within(source)) or self._settings.watch:
                yield from files
            else:
                raise GpuvisError(
                    f"The folder {source} has no files that end in {some(DATA_SUFFIXES, 14)}. Name"
                    " them."
                )

    def read(self) -> Trajectories | Field:
        entries = list(dict.fromkeys(self._entries()))
        for index, entry in enumerate(entries):
            progress("Reading", index / len(entries))
            if isinstance(entry, int):
                self._readings[entry] = _read_object(
                    self._sources[entry], entry + 1, self._settings
                )
                continue
            stamp = _stamp(entry)
            try:
                self._readings[entry] = replace(_read_file(entry, self._settings), stamp=stamp)
            except GpuvisError as error:
                # A simulator may just have made the file, or be in the middle of the newest one.
                unfinished = stamp[0] <= 4096 or 0 < index == len(entries) - 1
                if not (self._settings.watch and unfinished):
                    raise
                note(f"Waiting for {entry.name}: {str(error).splitlines()[0]}")
                self._readings[entry] = Reading([], stamp)

        folders = [one for one in self._sources if isinstance(one, Path) and one.is_dir()]
        note_unused(path for _, path in find(folders) if path not in self._readings)
        data = self._combine()
        if not self._settings.watch:
            self._readings = {}
        return data

    def follow(self) -> Trajectories | Field | None:
        """Return the data with what has been written since the last call, if anything has."""
        grown = False
        for path in self._entries():
            if isinstance(path, Path) and path.is_file():
                before = self._readings.get(path, Reading([]))
                stamp = _stamp(path)
                if stamp != before.stamp:
                    after, changed = self._catch_up(path, before)
                    self._readings[path] = replace(after, stamp=stamp)
                    grown |= changed
        return self._combine() if grown else None

    def _catch_up(self, path: Path, before: Reading) -> tuple[Reading, bool]:
        content = before.content
        resumable = before.mark and can_continue(path, before.mark)
        if resumable and before.mark and before.plan and isinstance(content, list):
            try:
                more, mark = read_on(path, None, before.plan, before.mark, growing=True)
            except GpuvisError as error:
                note(f"New rows cannot be shown. {error}")
                return before, True
            if more is None or not len(more.times):
                return replace(before, mark=mark), False
            if longer := content[0].continued(more):
                return replace(before, content=[longer], mark=mark), True

        try:
            after = _read_file(path, self._settings)
        except GpuvisError:  # half written: the next change of the file is another chance
            return before, False
        return after, after.mark is None or after.mark != before.mark

    def _as_runs(self, sheets: list[Source]) -> Trajectories:
        kind = self._settings.kind
        if kind == "columns":
            sheets = list(map(with_a_run_per_column, sheets))

        data = assemble(sheets, kind == "scales", self._settings.watch)
        if kind == "auto" and not any(sheet.keyed for sheet in sheets):
            remark_on_numbered_columns(data)
        return data

    def _combine(self) -> Trajectories | Field:
        contents = {
            entry: self._readings[entry].content
            for entry in self._entries()
            if entry in self._readings
        }
        fields = {
            entry: content for entry, content in contents.items() if isinstance(content, Field)
        }
        sheets = [
            sheet for content in contents.values() if isinstance(content, list) for sheet in content
        ]
        if len(contents) == 1 and (model := self._readings[next(iter(contents))].model):
            return model
        if not fields:
            return self._as_runs(sheets)

        first = next(iter(fields.values()))
        odd = [sheet.name for sheet in sheets] + [
            str(entry) for entry in fields if fields[entry].shape != first.shape
        ]
        if odd and not self._settings.watch:
            raise GpuvisError(
                f"{some(odd)} does not hold a field of {first.shape[0]:,} rows and"
                f" {first.shape[1]:,} columns, as {next(iter(fields))} does.\nOpen them apart, or"
                " say what they are with --kind."
            )

        whole = [field for field in fields.values() if field.shape == first.shape]
        if len(whole) == 1:
            return first

        name = first.name if all(field.name == first.name for field in whole) else "value"
        return Field(name, tuple(step for field in whole for step in field.steps))
