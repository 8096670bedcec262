"""Wide tables: columns of copy numbers, then a column per time.

Each file is one marginal, or the joint.
"""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from gpuvis.arrays import Floats
from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.access import stem
from gpuvis.files.table import Table
from gpuvis.landscape.analysis.reduction import Detail, remark_on, step_sums
from gpuvis.landscape.data import Marginal, Peaks, Projection, Run
from gpuvis.landscape.read.matrix import reduce_columns, time_of
from gpuvis.landscape.read.states import (
    PROBABILITY,
    Naming,
    check_probabilities,
    count_columns,
    has_index,
    make_space,
)
from gpuvis.limits import check_limit

_GENERIC = re.compile(
    r"(?i)((protein|molecule|copy)[ _.]?(num|number|count))s?|cop(y|ies)|counts?|num|state|n|"
)


def probability_column(table: Table) -> int | None:
    """Return the last column that is called `probability`, if there are others beside it."""
    named = [column for column, name in enumerate(table.names) if PROBABILITY.fullmatch(name)]
    return named[-1] if named and table.width > 1 else None


def first_time_column(table: Table) -> int | None:
    """Return where the probabilities start once the table is wide, or None if it cannot be."""
    if probability_column(table) is not None:
        return table.width - 1
    first = table.width
    while first and time_of(table.names[first - 1]) is not None:
        first -= 1

    if first in (0, table.width) or not table.is_numeric(first - 1):
        return None
    if table.names[first].lower().startswith("time") or not table.names[first][0].isalpha():
        return first

    # T4 and T7 may be species.
    values = table.numbers(-1) if table.numeric_share(-1) == 1 else np.zeros(0)
    fractional = np.any(values % 1 > 0)
    many_small = table.width - first > 2 and np.all(values <= 1)
    return first if fractional or many_small else None


def _species_of_file(table: Table, known: Sequence[str]) -> str:
    """Name the species of a 1D file from the file's name: `Pa_t0-20.csv` goes with `ProteinA`."""
    word = re.sub(r"(?i)[ _-]t(ime)?\d.*", "", stem(table.path)) or "copies"
    short = word.lower()
    same = [name for name in known if name.lower() == short]
    begun = [name for name in known if name.lower()[0] == short[0]]
    alike = same or [name for name in begun if name.lower().endswith(short[1:])]
    name = alike[0] if len(alike) == 1 else word
    note(
        f"{table.path.name} does not name its species; from the file's name, it was taken for"
        f" {name}."
    )
    return name


def _widened(table: Table) -> Table:
    """Turn a long table, with a row for each time and state, into a wide one.

    Its columns may come in any order. A state that a time lacks has 0.
    """
    chance = probability_column(table)
    clock = table.find("time", "step") if table.width > 2 else None
    if chance is None or (clock is None and chance == table.width - 1):
        return table

    others = (column for column in range(table.width) if column not in (clock, chance))
    columns = [column for column in others if table.names[column]]
    if not columns:
        return table

    states, rows = np.unique(count_columns(table, columns), axis=0, return_inverse=True)
    check_probabilities(values := table.numbers(chance), lambda row: table.place(row, chance))
    times, steps = np.unique(_row_times(table, clock), return_inverse=True)
    check_limit("grid", len(times) * len(states), f"{table.path}, as states x steps,")
    matrix = np.zeros((len(times), len(states)))
    np.add.at(matrix, (steps, rows.ravel()), values)

    names = [*(table.names[column] for column in columns), *(f"time{time:.15g}" for time in times)]
    return Table(
        table.path,
        names,
        True,
        [],
        list(map(pl.Series, [*states.T, *matrix])),
        range(1, len(states) + 1),
    )


def _row_times(table: Table, clock: int | None) -> Floats:
    if clock is None:
        return np.zeros(len(table))
    if len(timeless := np.flatnonzero(~(table.numbers(clock) >= 0))):
        place = table.place(timeless[0], clock)
        raise GpuvisError(f"{place}: the time is missing or negative. Correct that row.")
    note(f"{table.path.name} was read with a row for each time and state.")
    return table.numbers(clock)


def reduce_wide(tables: Sequence[Table], naming: Naming, detail: Detail) -> Run:
    """Put a run together from its wide tables.

    Each projection comes from the narrowest table that has it.
    """
    layouts = []
    for table in map(_widened, tables):
        if (first := first_time_column(table)) is None:
            raise GpuvisError(
                f"{table.path} should have columns of copy numbers, and then time0, time1 and"
                " so on."
            )
        layouts.append((table, range(has_index(table, first, naming.index), first)))

    species: list[str] = []
    parts: dict[Projection, Run] = {}
    sources: dict[Projection, str] = {}
    for table, columns in sorted(layouts, key=lambda layout: -len(layout[1])):
        names = [table.names[column] or f"x{column + 1}" for column in columns]
        heading = table.names[columns[0]] if columns else ""
        if naming.names and len(tables) == 1:
            names = list(naming.names)
        elif len(columns) == 1 and _GENERIC.fullmatch(heading) and names[0] not in species:
            names = [_species_of_file(table, species)]
        species += [name for name in dict.fromkeys(names) if name not in species]
        states = count_columns(table, columns)
        if len(names) == len(columns):
            states = states[:, np.argsort(list(map(species.index, names)))]
            names = sorted(names, key=species.index)
        space = make_space(states, names, Naming(), str(table.path))
        if space.species in parts:
            raise GpuvisError(
                f"{table.path} is a second table of {' and '.join(names)}. Put each run in a folder"
                " of its own."
            )
        parts[space.species] = reduce_columns(
            table, range(columns.stop, table.width), space, detail
        )
        sources[space.species] = table.path.name

    # The tables of a run share their rounding errors, so the worst speaks for all that are nearly
    # right.
    errors = {key: np.abs(step_sums(part) - 1).max() for key, part in parts.items()}
    for key, error in errors.items():
        if error > 1e-3 or error == max(errors.values()):
            remark_on(parts[key], sources[key])
    return _merge(tuple(species), list(parts.values()))


def _merge(species: Projection, parts: list[Run]) -> Run:
    times = np.unique(np.concatenate([part.times for part in parts]))
    marginals: dict[Projection, Marginal] = {}
    peaks: dict[Projection, Peaks] = {}
    for part in parts:
        placed = part.renumbered(np.searchsorted(times, part.times), times)
        marginals |= placed.marginals
        peaks |= placed.peaks

    if any(len(part.times) < len(times) for part in parts):
        note(
            "The tables do not all have the same times. Where one lacks a time, its latest earlier"
            " one is shown."
        )

    whole = next((part for part in parts if part.species == species), None)
    order = sorted(peaks, key=lambda key: (len(key), [species.index(name) for name in key]))
    marginals = {key: marginals[key] for key in order if key in marginals}
    peaks = {key: peaks[key] for key in order}
    return Run("", species, times, marginals, peaks, whole.states if whole else None)
