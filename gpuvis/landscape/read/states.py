"""The state table, and the checks that every reader applies to counts and probabilities."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Array, Floats, Ints
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.files.access import suffix
from gpuvis.files.binary import ARRAY_SUFFIXES, open_arrays
from gpuvis.files.table import Table, read_table
from gpuvis.landscape.analysis.space import StateSpace
from gpuvis.limits import check_limit

NOISE = 1e-5  # how far below zero a solver's rounding may take a probability
PROBABILITY = re.compile(r"(?i)prob(ability|abilities)?")
# How the names of such arrays start.
STATES = "state(?!.*(prob|name))"
NAMES = "species|names|state.?names"
_INDEX_NAME = re.compile(
    r"(?i)#|(state|row)s?|((state|row)[ _.]?)?(index|idx|id|no\.?|nr|num(ber)?)|unnamed: 0|"
)


@dataclass(frozen=True)
class Naming:
    """What the user said about the state table's columns."""

    names: tuple[str, ...] = ()
    index: str = "auto"


def as_counts(values: Array, place: Callable[[int], str]) -> Ints:
    """Return one species' copy numbers. `place` names a row."""
    with np.errstate(invalid="ignore"):
        wrong = ~((values >= 0) & (values <= 2**53) & (values == np.floor(values)))
    if wrong.any():
        row = int(wrong.argmax())
        value = float(values[row])
        fault = "negative" if value < 0 else "too large" if value > 2**53 else "fractional"
        cause = "is missing (NaN)" if np.isnan(value) else f"{value:g} is {fault}"
        raise GpuvisError(
            f"{place(row)}: the count {cause}.\nCopy numbers are whole numbers from 0; correct that"
            " row."
        )
    return values.astype(np.int64)


def check_probabilities(values: Floats, place: Callable[..., str]) -> None:
    """Refuse what is no probability. `place` names an element from its indices."""
    least, most = values.min(), values.max()
    if not (least >= -NOISE and most < 1e100):
        at = np.unravel_index((~((values >= -NOISE) & (values < 1e100))).argmax(), values.shape)
        cause = "is NaN or missing" if np.isnan(values[at]) else f"is {values[at]:g}"
        raise GpuvisError(
            f"{place(*map(int, at))}: the probability {cause}.\nEvery state needs a number from 0"
            " to 1. Check the solver's output, and write the file again."
        )
    if least < 0:
        note(
            f"Some probabilities are negative, none below -{NOISE:g}. They are taken for noise, and"
            " shown as zero."
        )


def count_columns(table: Table, columns: Sequence[int]) -> Ints:
    """Return these columns as states, with shape (rows, species)."""
    if not len(table):
        raise GpuvisError(
            f"{table.path} has no rows of data. Check that it was written completely."
        )
    return np.array([_count_column(table, column) for column in columns]).T


def _count_column(table: Table, column: int) -> Ints:
    return as_counts(table.numbers(column), lambda row: table.place(row, column))


def has_index(table: Table, width: int, stated: str) -> bool:
    """Tell whether the first of `width` columns numbers or labels the rows, and is no species."""
    if stated != "auto" or width < 2:
        return stated == "yes" and width > 1
    if not table.is_numeric(0):
        found = True
    elif table.has_header and _INDEX_NAME.fullmatch(table.names[0]):
        counts_up = len(table) > 1 and bool(np.all(np.diff(table.numbers(0)) == 1))
        found = not table.names[0] or counts_up
    elif table.is_row_index():
        found = not _may_count_up(table.matrix(range(1, width)), table.has_header)
    else:
        found = False
    if found:
        note(
            f"{table.path.name}: the first column was taken for an index. If it is a species, pass"
            " --index no."
        )
    return found


def _may_count_up(others: Floats, named: bool) -> bool:
    """Tell whether a column that counts the rows may be a species, from the columns beside it.

    It may if they alone do not tell the states apart, or if they keep step with it, as in a
    conversion A <-> B. A name counts for more, unless the others are a sizeable state space by
    themselves.
    """
    if named and (others.shape[1] < 2 or len(others) < 20):
        return True
    moves = np.diff(others, axis=0)
    in_step = bool((moves == moves[0]).all())
    return (in_step and (named or bool((moves[0] <= 0).all()))) or _repeat(others)


def _repeat(rows: Floats) -> bool:
    ordered = rows[np.lexsort(rows.T)]
    return bool((ordered[1:] == ordered[:-1]).all(axis=1).any())


def make_space(states: Ints, found: Sequence[str], naming: Naming, source: str) -> StateSpace:
    """Name the species, by the user's word or else the file's, and prepare the space."""
    width = states.shape[1]
    if len(given := naming.names or found) not in (0, width):
        raise GpuvisError(
            f"{source} has {width} species, but {len(given)} names were given: {some(given)}."
        )

    species = [name or f"x{column + 1}" for column, name in enumerate(given or [""] * width)]
    if not any(given):
        note(
            f"{Path(source).name} does not name its species, so they are {some(species)}."
            " --species-names names them."
        )

    space = StateSpace(species, states, source)
    if repeats := space.repeats():
        note(
            f"{Path(source).name}: {repeats:,} rows repeat an earlier state; their probabilities"
            " were added to it."
        )
    return space


def space_from_table(table: Table, naming: Naming) -> StateSpace:
    width = table.width - (table.width > 1 and bool(PROBABILITY.fullmatch(table.names[-1])))
    stated = "no" if naming.index == "auto" and len(naming.names) == width else naming.index
    columns = range(has_index(table, width, stated), width)
    return make_space(
        count_columns(table, columns),
        [table.names[column] for column in columns],
        naming,
        str(table.path),
    )


def space_from_array(array: Any, found: Sequence[str], naming: Naming, source: str) -> StateSpace:
    if array.dtype.kind not in "biuf" or len(array.shape or ()) not in (1, 2) or 0 in array.shape:
        raise GpuvisError(
            f"{source} should be numbers with a row per state, not {array.dtype} of shape"
            f" {array.shape}."
        )
    check_limit("states", array.shape[0], source)
    check_limit("decompressed", array.nbytes, source)
    states = np.asarray(array[()]).reshape(array.shape[0], -1)

    def counts(column: int) -> Ints:
        return as_counts(
            states[:, column].astype(float),
            lambda row: f"{source}, row {row + 1:,}, column {column + 1}",
        )

    columns = range(naming.index == "yes" and states.shape[1] > 1, states.shape[1])
    return make_space(np.array([counts(column) for column in columns]).T, found, naming, source)


def named_array(arrays: dict[str, Any], pattern: str) -> str | None:
    """Return the first array whose name, without its groups, starts as the pattern says."""
    return next(
        (name for name in arrays if re.match(pattern, name.rpartition("/")[2], re.IGNORECASE)), None
    )


def space_from_arrays(arrays: dict[str, Any], naming: Naming, source: str) -> StateSpace:
    name = next(iter(arrays)) if len(arrays) == 1 else named_array(arrays, STATES)
    if name is None:
        raise GpuvisError(
            f"{source} has no array named 'states', only {some(arrays) or 'none'}. Add the state"
            " table."
        )

    listed = named_array(arrays, NAMES)
    attributes = getattr(arrays[name], "attrs", {})
    attached = named_array(dict.fromkeys(attributes), f"{NAMES}|columns")
    labels = np.ravel(
        arrays[listed][()] if listed else attributes[attached] if attached else []
    ).tolist()
    names = [
        label.decode(errors="replace") if isinstance(label, bytes) else str(label)
        for label in labels
    ]
    return space_from_array(arrays[name], names, naming, source)


def read_states(path: Path, naming: Naming) -> StateSpace:
    if suffix(path) not in ARRAY_SUFFIXES:
        return space_from_table(read_table(path), naming)
    with open_arrays(path) as arrays:
        return space_from_arrays(arrays, naming, str(path))
