"""Which of a table's columns is time, which are series, and what they are called."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpuvis.arrays import Array, Floats
from gpuvis.errors import GpuvisError, some, unknown
from gpuvis.feedback import note
from gpuvis.files.cells import is_number
from gpuvis.files.table import Table
from gpuvis.trajectory.read.clock import ELAPSED, clock_format, clock_seconds

SMALLEST_FIELD = 16

_UNIT = r"(\s*[(\[/].*|[ _.](in[ _])?([munpfµ]?s|secs?|seconds|mins?|minutes|h|hrs?|hours|d|days))?"
_TIME = re.compile(
    rf"(?i)\W*((sim(ulation)?|elapsed|model)[ _.]?)?times?([ _]?(stamp|point)s?)?\W?{_UNIT}"
)
_MAYBE_TIME = re.compile(
    rf"(?i)\W*(t|seconds|minutes|hours?|days?|date([ _]?time)?|tspan)\W?{_UNIT}"
)
_RUN = re.compile(
    r"(?i)(run|replicate|trajectory|simulation|realisation|realization)(["
    r" _.]?(id|no|number|index))?"
)
_NOT_A_SPECIES = "fired reaction"  # StochPy's last column


@dataclass(frozen=True)
class Roles:
    """What the columns of one file mean. Rows that are added later are read the same way."""

    time: int | None  # None: rows are counted
    clock: str | None  # how times are spelled, if not as numbers
    series: dict[str, int]
    run: int | None
    time_label: str
    label: int | None = None  # in a long table, the column that names each row's series
    day: int | None = None  # the column of dates, where that of time holds only the time of day

    @property
    def dated(self) -> bool:
        return self.clock not in (None, ELAPSED)


@dataclass(frozen=True)
class Sheet:
    """The rows of one table, in the file's order."""

    name: str
    times: Floats
    series: dict[str, Floats]
    runs: Array | None = None  # each row's run, where a column says it
    time_label: str = "time"
    dated: bool = False
    labels: Array | None = None  # each row's series, in a long table


def names_time(name: str) -> bool:
    return bool(_TIME.fullmatch(name) or _MAYBE_TIME.fullmatch(name))


def looks_like_time(values: Array) -> bool:
    """Tell whether numbers rise from row to row, but for restarts and a few rows out of order."""
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(np.asarray(values[:100_000], float))
    rises = np.count_nonzero(steps > 0)
    falls = np.count_nonzero(steps < 0)
    return bool(rises >= 3 * falls and rises >= 0.3 * len(steps) and (rises or not len(steps)))


def is_field(first_column: Array, width: int) -> bool:
    """Tell whether a matrix without names is a field, and not a time column with series."""
    return min(len(first_column), width) >= SMALLEST_FIELD and not looks_like_time(first_column)


def _stated_time(table: Table, names: Sequence[str], wanted: str) -> int | None:
    lower = [name.lower() for name in names]
    if wanted.lower() in lower:
        return names.index(wanted) if wanted in names else lower.index(wanted.lower())
    if wanted.lower() == "none":
        return None
    if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise GpuvisError(f"{table.path}: {unknown('time column', wanted, names)}")


def _guessed_time(table: Table, names: Sequence[str]) -> int | None:
    def holds_times(column: int) -> bool:
        return (
            looks_like_time(table.numbers(column))
            if table.is_numeric(column)
            else bool(clock_format(table, column))
        )

    for column, name in enumerate(names):
        if _TIME.fullmatch(name):
            return column
    for column, name in enumerate(names):
        if _MAYBE_TIME.fullmatch(name) and (not column or holds_times(column)):
            return column
    first = int(
        table.width > 2 and (_is_index(table) or bool(_RUN.fullmatch(names[0]))) and holds_times(1)
    )
    if table.width > 1 and holds_times(first):
        note(
            f"{table.path.name}: column {first + 1} was taken for the time. If it is not, pass"
            " --time."
        )
        return first
    note(
        f"{table.path.name} has no column that looks like time, so rows are counted. If it has one,"
        " pass --time."
    )
    return None


def _is_index(table: Table) -> bool:
    unnamed = table.has_header and table.names[0].lower() in ("", "index", "unnamed: 0")
    # What read.csv calls an unnamed column.
    from_r = table.names[0] == "X" and any(map(names_time, table.names))
    return (unnamed or from_r) and table.is_row_index()


def _is_text(table: Table, column: int) -> bool:
    """Numbers with another decimal mark are no text: reading them names the fault."""
    return (
        table.numeric_share(column) < 0.2
        and sum(map(is_number, cells := table.text(column)[:100])) < len(cells) / 5
    )


def _names_series(table: Table, column: int, time: int | None, run: int | None) -> bool:
    """Tell whether times repeat, once for each of the words in this column."""
    if time is None:
        return False
    moments = list(
        zip(*(table.text(key)[:200_000] for key in (time, run) if key is not None), strict=True)
    )
    rows = set(zip(moments, table.text(column), strict=False))
    return len(set(moments)) <= 0.6 * len(rows)


def _unique(names: Sequence[str], table: Table) -> list[str]:
    taken: dict[str, None] = {}
    for column, name in enumerate(names):
        if name in taken:
            note(
                f"{table.path.name}: column names repeat, so the later ones were given their"
                " column's number."
            )
        while name in taken:
            name = f"{name} (column {column + 1})"
        taken[name] = None
    return list(taken)


def find_roles(table: Table, wanted_time: str, given_names: Sequence[str] = ()) -> Roles:
    """Work out what the columns mean.

    `given_names` are those that the format keeps outside the header.
    """
    spelled = [*given_names, *table.names[len(given_names) :]][: table.width]
    names = _unique([name or f"column {column + 1}" for column, name in enumerate(spelled)], table)
    time = _stated_time(table, names, wanted_time) if wanted_time else _guessed_time(table, names)
    clock = None if time is None or table.is_numeric(time) else clock_format(table, time)
    run = next(
        (column for column, name in enumerate(names) if _RUN.fullmatch(name) and column != time),
        None,
    )
    if run is not None and 2 * len(set(table.text(run))) > max(2, len(table)):
        run = None  # a series that only happens to have such a name

    day = table.find("date") if clock == ELAPSED else None
    if (
        day is not None
        and day != time
        and not table.is_numeric(day)
        and (spelling := clock_format(table, day))
    ):
        clock = spelling
    else:
        day = None

    others = [column for column in range(table.width) if column not in (time, run, day)]
    left_out = [
        column
        for column in others
        if names[column].lower() == _NOT_A_SPECIES
        or (not column and _is_index(table))
        or _is_text(table, column)
    ]
    series = {names[column]: column for column in others if column not in left_out}
    texts = [column for column in left_out if not table.is_numeric(column)]
    labels = (
        texts[0]
        if len(series) == len(texts) == 1 and _names_series(table, texts[0], time, run)
        else None
    )
    if labels is not None:
        note(
            f"{table.path.name} was read as a long table, whose column {names[labels]} names each"
            " row's series."
        )
    if unread := [names[column] for column in left_out if column != labels]:
        note(f"{table.path.name}: left out, as row numbers, text or no species: {some(unread)}.")
    if not series:
        if left_out and len(table):
            table.numbers(left_out[-1])  # names the first cell that is text
        raise GpuvisError(
            f"{table.path} has no column of numbers beside the time.\n"
            "Check the separator (--separator), or pass --time none if its one column is a series."
        )

    label = (
        "row"
        if time is None
        else "time"
        if not spelled[time] or spelled[time] == "[T]"
        else spelled[time]
    )
    if clock:
        note(
            f"{table.path.name}: times are counted in"
            f" seconds{'' if clock == ELAPSED else ' since 1970 (UTC)'}."
        )

    return Roles(
        time, clock, series, run, f"{label} (s)" if clock == ELAPSED else label, labels, day
    )


def take_sheet(table: Table, roles: Roles, rows_before: int = 0) -> Sheet:
    """Convert a table's columns."""
    if roles.time is None:
        times = np.arange(rows_before, rows_before + len(table), dtype=float)
    elif roles.clock and roles.day is not None:
        times = clock_seconds(table, roles.day, roles.clock) + clock_seconds(
            table, roles.time, ELAPSED
        )
    else:
        times = (
            clock_seconds(table, roles.time, roles.clock)
            if roles.clock
            else table.numbers(roles.time)
        )

    series = {name: table.numbers(column) for name, column in roles.series.items()}
    runs, labels = (
        None if key is None else np.array(table.text(key), str) for key in (roles.run, roles.label)
    )
    return Sheet(table.path.name, times, series, runs, roles.time_label, roles.dated, labels)
