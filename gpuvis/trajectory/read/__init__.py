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
from gpuvis.files.table import Table, read_table, table_from_frame
from gpuvis.files.text import read_bytes
from gpuvis.kinetics.sbml.document import is_sbml
from gpuvis.trajectory.data import Field, Trajectories
from gpuvis.trajectory.read.arrays import field_of, read_arrays
from gpuvis.trajectory.read.columns import Roles, Sheet, find_roles, is_field, take_sheet
from gpuvis.trajectory.read.runs import assemble
from gpuvis.trajectory.read.text import Bookmark, can_continue, first_block, grace_names, read_on
from gpuvis.trajectory.sample import simulate_model
from gpuvis.trajectory.settings import TrajectorySettings

DATA_SUFFIXES = (
    *(
        ".csv",
        ".tsv",
        ".txt",
        ".dat",
        ".out",
        ".tab",
        ".xvg",
        ".gdat",
        ".cdat",
        ".parquet",
        ".xlsx",
    ),
    *ARRAY_SUFFIXES,
)
_NOT_TEXT = (b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Reading:
    """What one source held when it was last looked at."""

    content: list[Sheet] | Field
    stamp: tuple[int, int] | None = None  # a file's size and time
    roles: Roles | None = None
    mark: Bookmark | None = None


def _is_field(table: Table, settings: TrajectorySettings) -> bool:
    if settings.kind != "auto" or settings.time:
        return settings.kind == "field"
    first = int(
        table.has_header and not table.names[0] and table.width > 1 and table.is_row_index()
    )  # as pandas writes
    nameless = not table.has_header or table.names[first:] == [
        str(column) for column in range(table.width - first)
    ]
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
        roles = Roles(
            None,
            None,
            {str(column): column for column in range(labelled, table.width)},
            None,
            "row",
        )
    else:
        roles = find_roles(table, settings.time, grace_names(table))

    sheet = take_sheet(table, roles)
    if mark:
        sheet, mark = read_on(table.path, sheet, roles, mark, settings.watch)
    if field:
        return Reading(
            field_of(stem(table.path), np.array(list(sheet.series.values())).T, table.path)
        )
    return Reading([sheet], None, roles, mark)


def _stamp(path: Path) -> tuple[int, int]:
    status = readable(path).stat()
    return status.st_size, status.st_mtime_ns


def _read_file(path: Path, settings: TrajectorySettings) -> Reading:
    if suffix(path) in ARRAY_SUFFIXES:
        with open_arrays(path) as arrays:
            return Reading(read_arrays(arrays, path, settings))
    if is_sbml(path):
        run = simulate_model(path, settings)
        return Reading([Sheet(run.name, run.times, dict(run.series))])
    if read_bytes(path, 4).startswith(_NOT_TEXT):
        return _from_table(read_table(path), settings)
    table, mark = first_block(path, settings.watch)
    return _from_table(table, settings, mark)


def _read_object(source: Any, number: int, settings: TrajectorySettings) -> Reading:
    name = Path(f"input {number}")
    if hasattr(source, "columns"):
        content = _from_table(table_from_frame(source, name), settings).content
        # The frame may change later.
        return Reading(content if isinstance(content, Field) else copy.deepcopy(content))

    try:
        named = source if isinstance(source, Mapping) else {"": source}
        arrays = {str(key): np.asarray(values) for key, values in named.items()}
    except ValueError as error:
        raise GpuvisError(f"{name} is not a table of numbers: {error}") from error

    if (
        len(
            {
                len(array)
                for array in arrays.values()
                if array.ndim == 1 and array.dtype.kind in "biufM"
            }
        )
        > 1
    ):
        raise GpuvisError(f"The columns of {name} differ in length. Give one value for each time.")
    return Reading(read_arrays(arrays, name, settings))


def data_files(folder: Path) -> list[Path]:
    """Return the files of a folder that may hold data, in natural order."""
    files = [path for path in list_folder(folder) if path.is_file()]
    return [
        path for path in files if suffix(path) in DATA_SUFFIXES and stem(path).lower() != "readme"
    ]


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
            elif (files := data_files(source)) or self._settings.watch:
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
                if not self._settings.watch or (
                    stamp[0] > 4096 and not 0 < index == len(entries) - 1
                ):
                    raise
                note(f"Waiting for {entry.name}: {str(error).splitlines()[0]}")
                self._readings[entry] = Reading([], stamp)

        data = self._combine()
        if not self._settings.watch:
            self._readings = {}
        return data

    def follow(self) -> Trajectories | Field | None:
        """Return the data with what has been written since the last call, or None if nothing whole
        has.
        """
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
        if (
            before.mark
            and before.roles
            and isinstance(before.content, list)
            and can_continue(path, before.mark)
        ):
            try:
                sheet, mark = read_on(
                    path, before.content[0], before.roles, before.mark, growing=True
                )
            except GpuvisError as error:
                note(f"New rows cannot be shown. {error}")
                return before, True
            return replace(before, content=[sheet], mark=mark), len(sheet.times) > len(
                before.content[0].times
            )
        try:
            after = _read_file(path, self._settings)
        except GpuvisError:  # half written: the next change of the file is another chance
            return before, False
        return after, after.mark is None or after.mark != before.mark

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
        if not fields:
            return assemble(sheets, self._settings.kind == "scales", self._settings.watch)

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
