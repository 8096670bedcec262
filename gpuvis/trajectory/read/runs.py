"""From rows in a file's order to runs with sorted times."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note
from gpuvis.limits import check_limit
from gpuvis.trajectory.data import Run, Trajectories, value_range
from gpuvis.trajectory.read.columns import Sheet

_LARGEST = 1e300  # differences of such numbers are still finite


def finite(values: Floats, subject: str) -> Floats:
    """Return the values as a frozen, contiguous array with NaN in place of infinity."""
    low, high = value_range(values)
    if low < -_LARGEST or high > _LARGEST:
        note(f"{subject} has infinite values, which are treated as missing.")
        values = np.where(np.abs(values) > _LARGEST, np.nan, values)
    return frozen(np.ascontiguousarray(values))


def _restarts(times: Floats) -> Ints:
    """Return the rows where the clock goes back to the start and runs again, unless the rows are
    merely in disorder.
    """
    falls = np.flatnonzero(times[1:] < times[:-1]) + 1
    if not len(falls):
        return falls

    start = times.min()
    before = times[falls - 1]
    after = times[np.minimum(falls + 1, len(times) - 1)]

    # One early row that was written late is followed by a leap forward; a new run is not.
    restarts = falls[(times[falls] - start <= 0.1 * (before - start)) & (after <= before)]
    bounds = np.concatenate([[0], restarts])
    orderly = len(falls) - len(restarts) <= len(times) // 100 and (np.diff(bounds) >= 2).all()
    lone_early_row = len(restarts) == 1 and restarts[0] == len(times) - 1 and times[-1] != times[0]

    # Runs share some of their time. Stretches that do not are one run, written in another order.
    ends = np.maximum.reduceat(times, bounds)
    overlap = bool((ends[1:] >= times[bounds[:-1]]).any())
    return restarts if orderly and overlap and not lone_early_row else falls[:0]


def _widened(sheet: Sheet) -> Sheet:
    """Give each series of a long table its own column.

    A time that a series has twice takes a second row.
    """
    if sheet.labels is None or not len(sheet.times):
        return sheet
    (values,) = sheet.series.values()
    runs = np.zeros(len(values), np.int8) if sheet.runs is None else sheet.runs
    rows = pl.DataFrame({"run": runs, "time": sheet.times, "label": sheet.labels})
    rows = rows.with_row_index().with_columns(
        turn=pl.int_range(pl.len()).over("run", "time", "label")
    )
    origins = rows.select(pl.col("index").min().over("run", "time", "turn")).to_series().to_numpy()
    firsts, places = np.unique(origins, return_inverse=True)
    names, starts, which = np.unique(sheet.labels, return_index=True, return_inverse=True)
    check_limit(
        "decompressed",
        8 * len(names) * len(firsts),
        f"{sheet.name}, with a column for each series,",
    )
    columns = np.full((len(names), len(firsts)), np.nan)
    columns[which, places] = values
    series = {str(names[index]) or "unnamed": columns[index] for index in np.argsort(starts)}
    kept = None if sheet.runs is None else sheet.runs[firsts]
    return replace(sheet, times=sheet.times[firsts], series=series, runs=kept, labels=None)


def _parts(sheet: Sheet, times: Floats) -> Iterator[tuple[str, slice | Ints]]:
    """Yield each run's name and rows."""
    rows = np.flatnonzero(~np.isnan(times)) if len(times) and np.isnan(times.min()) else None
    if rows is not None:
        note(f"{sheet.name}: {len(times) - len(rows):,} rows have no time and were dropped.")
    if sheet.runs is not None and len(times):
        rows = np.arange(len(times)) if rows is None else rows
        labels, firsts, which, counts = np.unique(sheet.runs[rows], True, True, True)
        groups = np.split(rows[np.argsort(which, kind="stable")], counts.cumsum()[:-1])
        note(f"{sheet.name} was split into {counted(len(labels), 'run')} by its run column.")
        yield from (
            (f"{sheet.name}, run {labels[index]}", groups[index]) for index in np.argsort(firsts)
        )
        return

    restarts = _restarts(times if rows is None else times[rows])
    if len(restarts):
        note(
            f"{sheet.name}: the clock restarts, so the file was read as"
            f" {counted(len(restarts) + 1, 'run')}."
        )

    for number, (first, last) in enumerate(itertools.pairwise([0, *restarts, None]), 1):
        name = f"{sheet.name}, run {number}" if len(restarts) else sheet.name
        yield name, slice(first, last) if rows is None else rows[first:last]


def _runs(sheet: Sheet, names: Sequence[str]) -> Iterator[Run]:
    times = finite(sheet.times, f"{sheet.name}: the time")
    columns = {
        name: finite(values, f"{sheet.name}: {name}") for name, values in sheet.series.items()
    }
    if absent := [name for name in names if name not in columns]:
        note(
            f"{sheet.name} lacks {some(absent)}, which other files have; these are gaps in its"
            " runs."
        )
        columns |= dict.fromkeys(absent, frozen(np.full(len(times), np.nan)))

    for name, rows in _parts(sheet, times):
        own = times[rows]
        if (own[1:] < own[:-1]).any():
            note(f"{sheet.name}: the times are not in order, so the rows were sorted by time.")
            rows = np.arange(len(times))[rows][np.argsort(own, kind="stable")]
            own = times[rows]
        yield Run(name, frozen(own), {series: frozen(columns[series][rows]) for series in names})


def assemble(sheets: Sequence[Sheet], as_scales: bool, may_be_empty: bool) -> Trajectories:
    """Make the runs of all sheets, or with `as_scales` one run whose scales they are."""
    sheets = list(map(_widened, sheets))
    names = list(dict.fromkeys(name for sheet in sheets for name in sheet.series))
    if len({sheet.dated for sheet in sheets if len(sheet.times)}) > 1:
        raise GpuvisError(
            f"Some of {some(sheet.name for sheet in sheets)} have dates and some not. Open them"
            " apart."
        )

    runs = [run for sheet in sheets for run in _runs(sheet, names)]
    filled = [run for run in runs if len(run.times)]
    if not filled and not may_be_empty:
        raise GpuvisError(
            f"{some(sheet.name for sheet in sheets)} has no rows of data with a time.\n"
            "If a simulator is still writing it, pass --watch."
        )
    if len(filled) < len(runs) and not may_be_empty:
        note(f"No rows, so left out: {some(run.name for run in runs if not len(run.times))}.")

    runs = filled or runs[:1] or [Run("", np.empty(0), {})]
    label, dated = (
        (sheets[0].time_label, any(sheet.dated for sheet in sheets)) if sheets else ("time", False)
    )
    if not as_scales:
        return Trajectories(tuple(runs), label, dated)

    runs.sort(key=lambda run: -len(run.times))
    return Trajectories((runs[0],), label, dated, tuple(runs[1:]))
