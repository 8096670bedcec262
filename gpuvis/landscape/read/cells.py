"""A table with a row per cell, or per run and time, as a sampled landscape."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpuvis.arrays import Array, Floats, Ints
from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note
from gpuvis.files.roles.model import Roles, assign
from gpuvis.files.table import Table
from gpuvis.files.totals import rows_above_totals
from gpuvis.landscape.analysis.histograms import MOST_BINS
from gpuvis.landscape.analysis.sampled import run_of_members
from gpuvis.landscape.data import Members, Run
from gpuvis.landscape.read.cell_roles import MOST_CONDITIONS, SCHEME, is_ensemble
from gpuvis.limits import check_limit

_EVEN_TIMES = 101  # at which runs are read that each have times of their own
_FEWEST_PER_TIME = 3


def read_cells(table: Table, name: str, names: Sequence[str], most_peaks: int) -> list[Run]:
    """Return a run for each condition. `names` are the user's for the species, if any."""
    if not len(table):
        raise GpuvisError(
            f"{table.path} has no rows of data. Check that it was written completely."
        )
    if (cells := rows_above_totals(table, table.path.name)) < len(table):
        table = table.take(np.arange(cells))

    roles = assign(table, SCHEME)
    species = _species(roles, names)
    amounts = _amounts(roles)
    clock = roles.first("time")
    times = np.full(len(table), np.inf) if clock is None else _finite(table, clock)

    complete = ~np.isnan(amounts).any(axis=1) & ~np.isnan(times)
    if not complete.any():
        raise GpuvisError(
            f"{table.path}: every row lacks a count or its time. Leave the columns with gaps out,"
            " with --role NAME=ignored."
        )
    if not complete.all():
        left = counted(int(np.count_nonzero(~complete)), "row")
        note(f"{table.path.name}: {left} with a missing count or time were left out.")
    rows = _repeated(roles, np.flatnonzero(complete))

    ensemble = is_ensemble(roles)
    _remark_on(roles, ensemble)
    of_run = np.unique(roles.key("run"), return_inverse=True)[1] if ensemble else None
    runs = []
    for condition, own in _conditions(roles, rows).items():
        found: tuple[Array, Array] = times[own], amounts[own]
        if of_run is not None:
            found = _at_shared_times(*found, of_run[own], table)
        run = _as_run(*found, species, table, most_peaks)
        if of_run is not None and run.sampling:
            size = len(np.unique(of_run[own]))
            run = replace(run, sampling=replace(run.sampling, unit="run", size=size, planned=size))
        runs.append(replace(run, name=condition or name))
    return runs


def _species(roles: Roles, names: Sequence[str]) -> tuple[str, ...]:
    table = roles.table
    columns = roles.of("value")
    if not columns:
        raise GpuvisError(
            f"{table.path} has no column of copy numbers, which are whole numbers from 0.\nTo round"
            " a column of other numbers, pass --role NAME=value."
        )
    if names and len(names) != len(columns):
        raise GpuvisError(
            f"{table.path} has {len(columns)} species, but {len(names)} names were given:"
            f" {some(names)}."
        )

    found = [table.names[column] or f"x{number}" for number, column in enumerate(columns, 1)]
    species = tuple(names or found)
    if len(set(species)) < len(species):
        raise GpuvisError(f"{table.path} has two species of one name. Give each its own.")
    return species


def _finite(table: Table, column: int) -> Floats:
    values = table.numbers(column)
    if len(wrong := np.flatnonzero(np.abs(values) > 2**53)):
        place = table.place(wrong[0], column)
        raise GpuvisError(f"{place}: {values[wrong[0]]:g} is too large. Correct that row.")
    return values


def _counts(table: Table, column: int) -> Floats:
    values = _finite(table, column)
    if len(wrong := np.flatnonzero(values < 0)):
        raise GpuvisError(
            f"{table.place(wrong[0], column)}: the count {values[wrong[0]]:g} is negative.\nCopy"
            " numbers are whole numbers from 0; correct that row."
        )
    if np.any(values % 1 > 0):
        note(f"{table.path.name}: {table.names[column]} was rounded to whole numbers.")
    return np.rint(values)


def _amounts(roles: Roles) -> Floats:
    return np.column_stack([_counts(roles.table, column) for column in roles.of("value")])


def _repeated(roles: Roles, rows: Ints) -> Ints:
    """Repeat the rows of a histogram, once for each cell that they stand for."""
    if (column := roles.first("quality")) is None:
        return rows
    table = roles.table
    repeats = np.nan_to_num(_counts(table, column))[rows]
    check_limit("states", repeats.sum(), f"{table.path}, with a row for each cell,")
    if not repeats.any():
        raise GpuvisError(f"{table.path}: {roles.heading(column)} counts no cell at all.")
    note(f"{table.path.name}: {roles.heading(column)} was taken for the number of cells in a row.")
    return np.repeat(rows, repeats.astype(np.int64))


def _remark_on(roles: Roles, ensemble: bool) -> None:
    table = roles.table
    row = "run and time" if ensemble else "cell"
    species = some(map(roles.heading, roles.of("value")), 8)
    note(f"{table.path.name} was read with a row per {row}, and with the species {species}.")
    if roles.of("run") and not ensemble:
        pooled = some(map(roles.heading, roles.of("run")))
        note(f"The cells of all {pooled} were pooled. --role NAME=label sets them apart.")

    unused = [at for at in roles.of("ignored") if at not in roles.stated and table.names[at]]
    if unused:
        listed = some(map(roles.heading, unused), 8)
        note(f"Not taken for copy numbers: {listed}. --role NAME=value makes a column a species.")


def _conditions(roles: Roles, rows: Ints) -> dict[str, Ints]:
    if not roles.of("label"):
        return {"": rows}
    keys = np.array(roles.key("label"))[rows]
    found = list(dict.fromkeys(keys.tolist()))
    heading = some(map(roles.heading, roles.of("label")))
    if len(found) > MOST_CONDITIONS**2:
        raise GpuvisError(
            f"{roles.table.path}: {heading} has {len(found):,} values, too many for a landscape"
            " each. Give it another role."
        )
    return {key if key[:1].isalpha() else f"{heading} {key}": rows[keys == key] for key in found}


def _at_shared_times(
    times: Floats, amounts: Floats, run: Ints, table: Table
) -> tuple[Floats, Floats]:
    """Read runs that list their own events at evenly spaced times. Others stay as they are."""
    if len(times) >= len(np.unique(times)) * max(1, len(np.unique(run)) / 4):
        return times, amounts

    note(f"{table.path.name}: the runs have different times, so they were read at even ones.")
    even = np.linspace(times.min(), times.max(), _EVEN_TIMES)
    order = np.lexsort((times, run))
    shared = []
    rows = []
    for own in np.split(order, np.flatnonzero(np.diff(run[order])) + 1):
        begun = even[even >= times[own[0]]]
        shared.append(begun)
        rows.append(own[np.searchsorted(times[own], begun, "right") - 1])
    return np.concatenate(shared), amounts[np.concatenate(rows)]


def _as_run(
    times: Floats, amounts: Floats, species: tuple[str, ...], table: Table, most_peaks: int
) -> Run:
    distinct, step = np.unique(times, return_inverse=True)
    if len(distinct) > 1 and len(times) < _FEWEST_PER_TIME * len(distinct):
        raise GpuvisError(
            f"{table.path} has {counted(len(times), 'row')} at {counted(len(distinct), 'time')},"
            " too few at each for a distribution.\nOpen it with gpuvis trajectory, or pool the"
            " times with --role NAME=ignored for that column."
        )
    cells = len(distinct) * len(species) * MOST_BINS[0]
    check_limit("grid", cells / 8, f"{table.path}: the set of marginals")
    return run_of_members(species, distinct, Members(step, amounts), most_peaks)
