"""One matrix of states x steps, as a table, in a binary file, or in memory."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note
from gpuvis.files.access import suffix
from gpuvis.files.binary import ARRAY_SUFFIXES, open_arrays
from gpuvis.files.table import Table, read_table
from gpuvis.landscape.analysis.reduction import (
    BLOCK_BYTES,
    Detail,
    in_blocks,
    reduce_steps,
    steps_per_block,
)
from gpuvis.landscape.analysis.space import StateSpace
from gpuvis.landscape.data import Run
from gpuvis.landscape.read.states import NAMES, STATES, check_probabilities, named_array
from gpuvis.landscape.read.steps import probability_columns, wrong_length

_TIME = re.compile(
    r"(?i)(?:time|step|t)?[ _=:]*(\d{1,30}(?:[.,]\d{0,30})?(?:e[+-]?\d{1,2})?) ?(?:s|min|h)?"
)


def time_of(heading: str) -> float | None:
    """Return the time in a column's name, such as `time3`, `t = 0.5` or `20`."""
    match = _TIME.fullmatch(heading)
    return float(match[1].replace(",", ".")) if match else None


def checked_times(times: Any, steps: int, source: object) -> Floats:
    """Return the given times, or the steps' numbers if there are none."""
    if times is None:
        return np.arange(float(steps))
    times = np.ravel(times)
    if times.dtype.kind not in "iuf" or len(times) != steps:
        raise GpuvisError(
            f"{source} gives {counted(len(times), 'time')} for {counted(steps, 'step')}. Give one"
            " number per step."
        )

    times = times.astype(np.float64)
    if len(wrong := np.flatnonzero(~(np.isfinite(times) & (np.diff(times, prepend=-np.inf) > 0)))):
        raise GpuvisError(
            f"{source}: time {wrong[0] + 1:,} is {times[wrong[0]]:g}, but times must increase."
        )
    return times


def reduce_columns(
    table: Table, columns: Sequence[int], space: StateSpace, detail: Detail, times: Any = None
) -> Run:
    """Reduce a table's columns, in the order of the times that their names give."""
    named = [time for column in columns if (time := time_of(table.names[column])) is not None]
    if times is None and len(named) == len(columns):
        times = sorted(named)
        columns = [columns[index] for index in np.argsort(named)]

    def vector(column: int) -> Floats:
        check_probabilities(values := table.numbers(column), lambda row: table.place(row, column))
        return values

    times = checked_times(times, len(columns), table.path)
    return reduce_steps(space, times, in_blocks(map(vector, columns), space.size), detail)


def reduce_table(table: Table, space: StateSpace, detail: Detail, times: Any = None) -> Run:
    if len(table) != space.size == table.width:
        return reduce_array(table.matrix(range(table.width)), space, detail, times, str(table.path))
    one_more = space.size + 1 in (len(table), table.width) and len(table) != space.size
    if table.width > 1 and one_more and table.is_numeric(0):
        by_state = len(table) == space.size + 1
        cells = table.matrix(range(table.width))
        first, rest = (cells[0], cells[1:]) if by_state else (cells[:, 0], cells[:, 1:].T)
        if np.all(np.diff(first) > 0) and np.allclose(rest.sum(axis=0), 1, atol=1e-3):
            note(
                f"{table.path.name}: the first {'row' if by_state else 'column'} was taken for the"
                " times."
            )
            return reduce_array(
                rest, space, detail, first if times is None else times, str(table.path)
            )
    return reduce_columns(table, probability_columns(table, space), space, detail, times)


def reduce_array(array: Any, space: StateSpace, detail: Detail, times: Any, source: str) -> Run:
    """Reduce an array, a mapped file or an HDF5 dataset, with states along either axis."""
    shape: tuple[int, ...] = array.shape or ()
    if array.dtype.kind not in "biuf" or len(shape) not in (1, 2) or 0 in shape:
        raise GpuvisError(
            f"{source} should be a matrix of states x steps, not {array.dtype} of shape {shape}."
        )
    if space.size not in shape:
        raise wrong_length(source, shape[0], space)
    if len(shape) == 1:
        array = np.asarray(array[()])[:, None]
        shape = (space.size, 1)

    by_state = shape[0] == space.size
    if not by_state or shape[0] == shape[1] > 1:
        note(f"{Path(source).name} was read with a row per {'state' if by_state else 'step'}.")

    steps = shape[by_state]
    return reduce_steps(
        space, checked_times(times, steps, source), _blocks(array, by_state, source), detail
    )


def _blocks(array: Any, by_state: bool, source: str) -> Iterator[Floats]:
    states, steps = array.shape if by_state else array.shape[::-1]
    # Each block is a pass over the file.
    most = steps_per_block(states, 3 * BLOCK_BYTES if by_state else BLOCK_BYTES)
    for first in range(0, steps, most):
        span = slice(first, min(steps, first + most))
        if by_state:
            matrix = np.empty((states, span.stop - first))
            rows = max(1, BLOCK_BYTES // (8 * steps))
            for row in range(0, states, rows):
                matrix[row : row + rows] = _afresh(array)[row : row + rows, span]
            block = matrix.T
        else:
            block = np.asarray(_afresh(array)[span], np.float64)
        check_probabilities(
            block, lambda step, row, at=first: f"{source}, row {row + 1:,} of step {at + step}"
        )
        yield block


def _afresh(array: Any) -> Any:
    """Map a file anew, so that the pages that were read do not add up in the process's memory."""
    if not isinstance(array, np.memmap) or isinstance(array.base, np.ndarray) or array.mode != "r":
        return array
    order: Any = "C" if array.flags.c_contiguous else "F"
    return np.memmap(str(array.filename), array.dtype, "r", array.offset, array.shape, order)


def reduce_arrays(
    arrays: dict[str, Any], space: StateSpace, detail: Detail, times: Any, source: str
) -> Run:
    """Reduce the probabilities among named arrays, with the times that lie beside them."""
    others = [name for name in arrays if not named_array({name: None}, f"{STATES}|{NAMES}|t$|time")]
    name = others[0] if len(others) == 1 else named_array(arrays, ".*prob|p$")
    if name is None:
        raise GpuvisError(
            f"{source} has no array named 'probabilities', only {some(arrays) or 'none'}."
        )
    if times is None and (listed := named_array(arrays, "t$|time")):
        times = arrays[listed][()]
    return reduce_array(arrays[name], space, detail, times, source)


def reduce_matrix(path: Path, space: StateSpace, detail: Detail, times: Any = None) -> Run:
    if suffix(path) not in ARRAY_SUFFIXES:
        return reduce_table(read_table(path), space, detail, times)
    with open_arrays(path) as arrays:
        return reduce_arrays(arrays, space, detail, times, str(path))
