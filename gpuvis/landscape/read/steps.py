"""One probability file per time step."""

import contextvars
import os
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from gpuvis.arrays import Floats
from gpuvis.errors import GpuvisError, counted
from gpuvis.feedback import collecting_notes, note, progress
from gpuvis.files.access import natural_key, stem, suffix
from gpuvis.files.binary import ARRAY_SUFFIXES, load_dataset, open_arrays
from gpuvis.files.cells import is_number
from gpuvis.files.form import Form, stated_form
from gpuvis.files.table import Table, read_table
from gpuvis.files.text import read_bytes
from gpuvis.landscape.analysis.reduction import steps_per_block
from gpuvis.landscape.analysis.space import StateSpace
from gpuvis.landscape.read.states import check_probabilities

_NUMBER = re.compile(r"\d{1,30}(?:\.\d{1,30})?(?:[eE][+-]\d{1,2})?")
_BLOCK_STEPS = 16
_WORTH_COMPILING = 10**7  # numbers; fewer are parsed by Polars before Numba has loaded


class CutShort(GpuvisError):
    """A probability file with too few rows, as one that is still being written has."""


def family(path: Path) -> str:
    """Return the file's name with its numbers blanked out, which all steps of a run share."""
    name, extension = _name_parts(path)
    return _NUMBER.sub("#", name) + extension


def _name_parts(path: Path) -> tuple[str, str]:
    """Split off the extension, unless it is part of a number, as in `prob.12` and `t0.5`."""
    if suffix(path)[1:].isdecimal():
        return stem(path) + suffix(path), ""
    return stem(path), suffix(path)


def in_time_order(files: Sequence[Path]) -> tuple[list[Path], Floats | None]:
    """Sort step files, and return the time or step in their names if one number differs."""
    files = sorted(files, key=lambda path: natural_key(path.name))
    if len({family(path) for path in files}) == 1:
        numbers = np.array(
            [[float(text) for text in _NUMBER.findall(_name_parts(path)[0])] for path in files]
        ).T
        differing = list(numbers[-1:])
        if len(files) > 1:
            differing = [column for column in numbers if np.ptp(column)]
        if len(differing) == 1 and len(set(differing[0])) == len(files):
            order = np.argsort(differing[0])
            return [files[index] for index in order], differing[0][order]
    return files, None


def wrong_length(source: object, rows: int, space: StateSpace) -> GpuvisError:
    text = (
        f"{source} has {counted(rows, 'row')}, but {space.source} has"
        f" {counted(space.size, 'state')}.\n"
    )
    if rows < space.size:
        return CutShort(
            f"{text}The file may have been cut short; write it again or remove it from the folder."
        )
    hint = " If its first row is a header, pass --header yes." if rows == space.size + 1 else ""
    return GpuvisError(f"{text}Check that the two belong to the same run.{hint}")


def probability_columns(table: Table, space: StateSpace) -> range:
    """Return the columns that are left after any that number, label or repeat the states."""
    first = 0
    if len(table) != space.size:
        raise wrong_length(table.path, len(table), space)

    for start in (0, 1):
        repeats = (
            table.is_numeric(column) and np.array_equal(table.numbers(column), space.column(name))
            for column, name in enumerate(space.species, start)
        )
        if table.width > start + len(space.species) and space.size > 2 and all(repeats):
            first = start + len(space.species)

    if not first and table.width > 1:
        unnamed = table.has_header and not table.names[0]
        labels = not table.is_numeric(0) and not all(map(is_number, table.text(0)[:20]))
        first = int(unnamed or labels or (table.is_row_index() and len(table) > 2))
        if first:
            note(
                f"{table.path.name}: the first column was taken for the states' numbers or labels."
            )
    return range(first, table.width)


def _plain_column(path: Path, rows: int) -> Floats | None:
    """Return the numbers of a file with just one per line, without working out its form."""
    if stated_form() != Form():
        return None
    try:
        frame = pl.read_csv(
            read_bytes(path), has_header=False, quote_char=None, schema={"p": pl.Float64}
        )
    except pl.exceptions.PolarsError:
        return None
    column = frame.to_series()
    return column.to_numpy() if len(column) == rows and not column.null_count() else None


def read_step(path: Path, space: StateSpace) -> Floats:
    """Return the probability of every state."""
    if suffix(path) in ARRAY_SUFFIXES:
        values = _binary_step(path)
    elif (plain := _plain_column(path, space.size)) is not None:
        values = plain
    elif len(table := read_table(path)) == 1 and table.width == space.size:
        values = table.matrix(range(table.width))[0]
    else:
        columns = probability_columns(table, space)
        if len(columns) > 1:
            raise GpuvisError(
                f"{path} has {len(columns)} columns of numbers, but a step has one probability per"
                " state.\nOther columns may only number the rows, or repeat the states of"
                f" {space.source} in the same order."
            )
        check_probabilities(
            values := table.numbers(columns[0]), lambda row: table.place(row, columns[0])
        )
        return values
    if len(values) != space.size:
        raise wrong_length(path, len(values), space)

    check_probabilities(values, lambda row: f"{path}, row {row + 1:,}")
    return values


def _binary_step(path: Path) -> Floats:
    with open_arrays(path) as arrays:
        array = next(iter(arrays.values())) if len(arrays) == 1 else None
        is_numbers = array is not None and array.dtype.kind in "biuf" and array.shape
        if array is None or not is_numbers or max(array.shape) < array.size:
            raise GpuvisError(f"{path} should hold one vector of numbers: a probability per state.")
        return np.array(
            array if isinstance(array, np.ndarray) else load_dataset(array, path), np.float64
        ).ravel()


def read_step_quietly(path: Path, space: StateSpace) -> Floats:
    """Like `read_step`, with notes that name no file, so that many files make one note."""
    with collecting_notes() as notes:
        values = read_step(path, space)
    for text in notes:
        note(text.replace(path.name, "A probability file", 1))
    return values


def read_blocks(files: Sequence[Path], space: StateSpace) -> Iterator[Floats]:
    """Yield the files' probabilities in blocks of shape (steps, states).

    The next block is read while the last is in use, and the one after overwrites it.
    """
    steps = min(_BLOCK_STEPS, steps_per_block(space.size), len(files))
    blocks = np.empty((2, steps, space.size))
    compiled = stated_form() == Form() and len(files) * space.size > _WORTH_COMPILING
    with ThreadPoolExecutor(min(steps, os.cpu_count() or 1)) as pool:

        def begin(first: int) -> list[Future[None]]:
            rows = zip(files[first : first + steps], blocks[first // steps % 2], strict=False)
            read = partial(_read_into, space=space, compiled=compiled)
            return [pool.submit(contextvars.copy_context().run, read, *row) for row in rows]

        ahead = begin(0)
        try:
            for first in range(0, len(files), steps):
                reads = ahead
                ahead = begin(first + steps)
                for done, read in enumerate(reads, first):
                    progress("Reading probability files", done / len(files))
                    read.result()
                yield blocks[first // steps % 2, : len(reads)]
        finally:
            pool.shutdown(cancel_futures=True)


def _read_into(path: Path, out: Floats, space: StateSpace, compiled: bool) -> None:
    if compiled and suffix(path) not in ARRAY_SUFFIXES:
        from gpuvis.landscape.read.number_lines import read_number_lines

        if read_number_lines(path, out):
            check_probabilities(out, lambda row: f"{path}, row {row + 1:,}")
            return
    out[:] = read_step_quietly(path, space)
