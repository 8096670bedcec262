"""From rows in a file's order to runs with sorted times."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from gpuvis.arrays import Array, Floats, Ints, frozen
from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import collecting_notes, note
from gpuvis.limits import check_limit
from gpuvis.trajectory.data import Run, Trajectories, value_range
from gpuvis.trajectory.read.sheet import Sheet

_LARGEST = 1e300  # differences of such numbers are still finite


def finite(values: Floats, subject: str) -> Floats:
    """Return the values as a frozen, contiguous array with NaN in place of infinity."""
    low, high = value_range(values)
    if low < -_LARGEST or high > _LARGEST:
        note(f"{subject} has infinite values, which are treated as missing.")
        values = np.where(np.abs(values) > _LARGEST, np.nan, values)
    return frozen(np.ascontiguousarray(values))


def _restarts(times: Floats) -> Ints:
    """Return the rows where the clock starts again, unless the rows are merely in disorder."""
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


def _first_rows(columns: Sequence[Array]) -> Ints:
    """Return for each row the first that has the same cells in all these columns."""
    cells = {str(index): column for index, column in enumerate(columns)}
    first = pl.DataFrame(cells).with_row_index().select(pl.col("index").min().over(list(cells)))
    return first.to_series().to_numpy()


def _widened(sheet: Sheet) -> Sheet:
    """Give each series of a long table its own column.

    A time that a series has twice takes a second row.
    """
    if sheet.labels is None or not len(sheet.times):
        return sheet
    moment = _first_rows([sheet.times, *sheet.keys.values()])
    turns = pl.DataFrame({"moment": moment, "label": sheet.labels})
    turn = turns.select(pl.int_range(pl.len()).over("moment", "label")).to_series().to_numpy()
    firsts, places = np.unique(_first_rows([moment, turn]), return_inverse=True)
    labels, starts, which = np.unique(sheet.labels, return_index=True, return_inverse=True)
    size = 8 * len(labels) * len(firsts) * len(sheet.series)
    check_limit("decompressed", size, f"{sheet.name}, with a column for each series,")

    series = {}
    for heading, values in sheet.series.items():
        columns = np.full((len(labels), len(firsts)), np.nan)
        columns[which, places] = values
        ending = f" {heading}" if len(sheet.series) > 1 else ""
        for index in np.argsort(starts):
            series[f"{labels[index] or 'unnamed'}{ending}"] = columns[index]

    return replace(
        sheet,
        times=sheet.times[firsts],
        series=series,
        keys={name: cells[firsts] for name, cells in sheet.keys.items()},
        facts={name: cells[firsts] for name, cells in sheet.facts.items()},
        labels=None,
    )


def _spelled(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _keyed_rows(sheet: Sheet, rows: Ints) -> Iterator[tuple[str, Ints]]:
    """Yield each key with its rows, in the order in which the keys first come."""
    unkeyed = np.all([_is_blank(cells[rows]) for cells in sheet.keys.values()], axis=0)
    if unkeyed.any() and not unkeyed.all():
        dropped = np.count_nonzero(unkeyed)
        note(f"{sheet.name}: {dropped:,} rows have no {some(sheet.keys)} and were dropped.")
        rows = rows[~unkeyed]

    firsts = _first_rows([cells[rows] for cells in sheet.keys.values()])
    order = np.argsort(firsts, kind="stable")
    for own in np.split(rows[order], np.flatnonzero(np.diff(firsts[order])) + 1):
        yield " / ".join(_spelled(cells[own[0]]) for cells in sheet.keys.values()), own


def _is_blank(cells: Array) -> Array:
    return np.isnan(cells) if cells.dtype.kind == "f" else cells == ""


def _parts(sheet: Sheet, times: Floats) -> Iterator[tuple[str, slice | Ints]]:
    """Yield each run's name and rows."""
    rows = np.flatnonzero(~np.isnan(times)) if len(times) and np.isnan(times.min()) else None
    if rows is not None:
        note(f"{sheet.name}: {len(times) - len(rows):,} rows have no time and were dropped.")

    keyed: Sequence[tuple[str, Ints | None]] = [(sheet.name, rows)]
    if sheet.keys and len(times if rows is None else rows):
        keyed = list(_keyed_rows(sheet, np.arange(len(times)) if rows is None else rows))
        by = " with ".join(sheet.keys)
        note(f"{sheet.name} was split into {counted(len(keyed), 'run')} by {by}.")

    restarted = 0
    for name, own in keyed:
        restarts = _restarts(times if own is None else times[own])
        restarted += len(restarts)
        for number, (first, last) in enumerate(itertools.pairwise([0, *restarts, None]), 1):
            part = slice(first, last) if own is None else own[first:last]
            yield f"{name}, run {number}" if len(restarts) else name, part
    if restarted:
        runs = counted(restarted + len(keyed), "run")
        note(f"{sheet.name}: the clock restarts, so the file was read as {runs}.")


def _facts(columns: Mapping[str, Array], rows: slice | Ints) -> dict[str, str]:
    """Return the cells that all these rows share."""
    own = {name: cells[rows] for name, cells in columns.items()}
    return {
        name: _spelled(cells[0])
        for name, cells in own.items()
        if len(cells) and (cells == cells[0]).all()
    }


def runs_of(sheet: Sheet) -> list[Run]:
    """Split a sheet into runs with sorted times."""
    sheet = _widened(sheet)
    times = finite(sheet.times, f"{sheet.name}: the time")
    columns = {
        name: finite(values, f"{sheet.name}: {name}") for name, values in sheet.series.items()
    }
    described = sheet.facts | sheet.keys if len(sheet.keys) > 1 else sheet.facts

    runs = []
    for name, rows in _parts(sheet, times):
        own = times[rows]
        if (own[1:] < own[:-1]).any():
            note(f"{sheet.name}: the times are not in order, so the rows were sorted by time.")
            order = np.argsort(own, kind="stable")
            rows = (np.arange(len(times))[rows] if isinstance(rows, slice) else rows)[order]
            own = times[rows]
        series = {series: frozen(values[rows]) for series, values in columns.items()}
        runs.append(Run(name, frozen(own), series, _facts(described, rows)))
    return runs


@dataclass(frozen=True)
class Source:
    """The runs of one sheet, and what is known of it beside its rows."""

    runs: list[Run]
    name: str
    folder: str = ""
    keyed: bool = False
    long: bool = False
    time_label: str = "time"
    value_label: str = ""
    dated: bool = False

    @classmethod
    def of(cls, sheet: Sheet) -> "Source":
        long = sheet.labels is not None
        value_label = sheet.value_label
        if long and len(sheet.series) == 1:
            value_label = value_label or next(iter(sheet.series))
        about = sheet.name, sheet.folder, bool(sheet.keys), long
        return cls(runs_of(sheet), *about, sheet.time_label, value_label, sheet.dated)

    def continued(self, sheet: Sheet) -> "Source | None":
        """Add later rows of the file. None if they do not simply go on: read it anew then."""
        with collecting_notes():
            added = [run for run in runs_of(sheet) if len(run.times)]
        if not self.keyed and len(added) > 1:
            return None

        runs = list(self.runs)
        places = {run.name: index for index, run in enumerate(runs)}
        for more in added:
            index = places.get(more.name) if self.keyed else len(runs) - 1
            if more.series.keys() != runs[0].series.keys():
                return None
            if index is None:
                runs.append(more)
                continue
            last = runs[index].times[-1] if len(runs[index].times) else -np.inf
            if more.times[0] < last or (self.long and more.times[0] == last):
                return None
            runs[index] = runs[index].extended(more)
        return replace(self, runs=runs)


def _beside_others(source: Source, names: Sequence[str], origin: Mapping[str, str]) -> list[Run]:
    """Return a source's runs with all series, and named to tell them from other sources'."""
    absent = [name for name in names if name not in source.runs[0].series]
    if absent:
        note(
            f"{source.name} lacks {some(absent)}, which other files have; these are gaps in its"
            " runs."
        )

    runs = []
    for run in source.runs:
        name = f"{source.name}, {run.name}" if source.keyed else run.name
        if "folder" in origin:
            name = f"{source.folder}/{name}"
        gap = frozen(np.full(len(run.times) if absent else 0, np.nan))
        series = {series: run.series.get(series, gap) for series in names}
        runs.append(replace(run, name=name, series=series, facts={**run.facts, **origin}))
    return runs


def assemble(sources: Sequence[Source], as_scales: bool, may_be_empty: bool) -> Trajectories:
    """Put the runs of all sources together, or with `as_scales` make them one run's scales."""
    with_rows = [source for source in sources if any(len(run.times) for run in source.runs)]
    if len({source.dated for source in with_rows}) > 1:
        raise GpuvisError(
            f"Some of {some(source.name for source in sources)} have dates and some not. Open them"
            " apart."
        )

    names = list(dict.fromkeys(name for source in sources for name in source.runs[0].series))
    folders = {source.folder for source in sources}
    runs = list(sources[0].runs) if len(sources) == 1 else []
    for source in sources if len(sources) > 1 else ():
        origin = {"folder": source.folder} if len(folders) > 1 else {}
        if len(source.runs) > 1:
            origin["file"] = source.name
        runs += _beside_others(source, names, origin)

    filled = [run for run in runs if len(run.times)]
    if not filled and not may_be_empty:
        raise GpuvisError(
            f"{some(source.name for source in sources)} has no rows of data with a time.\n"
            "If a simulator is still writing it, pass --watch."
        )
    if len(filled) < len(runs) and not may_be_empty:
        note(f"No rows, so left out: {some(run.name for run in runs if not len(run.times))}.")

    runs = filled or runs[:1] or [Run("", np.empty(0), {})]
    data = Trajectories(tuple(runs), dated=any(source.dated for source in sources))
    if sources:
        data = replace(data, time_label=sources[0].time_label, value_label=sources[0].value_label)
    if as_scales:
        runs.sort(key=lambda run: -len(run.times))
        return replace(data, runs=(runs[0],), coarser=tuple(runs[1:]))
    return data
