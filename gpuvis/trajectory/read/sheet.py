"""From a table with roles to its rows as numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gpuvis.arrays import Array, Floats
from gpuvis.errors import GpuvisError, some, unknown
from gpuvis.feedback import note
from gpuvis.files.roles.kinds import names_time
from gpuvis.files.roles.model import Roles, assign
from gpuvis.files.roles.rules import Role
from gpuvis.files.table import Table
from gpuvis.trajectory.read.clock import (
    ELAPSED,
    MINUTES,
    UNITS,
    clock_format,
    clock_seconds,
    elapsed_as,
)
from gpuvis.trajectory.read.headings import moments
from gpuvis.trajectory.read.scheme import OUT_OF_RANGE, scheme
from gpuvis.trajectory.settings import TrajectorySettings


@dataclass(frozen=True)
class Plan:
    """How one file is read. Rows that are added later are read the same way."""

    series: dict[str, int]
    time: int | None = None  # None: rows are counted, or the headings are the times
    time_label: str = "row"
    clock: str | None = None  # how times are spelled, if not as numbers
    day: int | None = None  # the column of dates, where that of time holds only the time of day
    moments: Floats | None = None  # in a wide table, the time of each of the `series`
    keys: dict[str, int] = field(default_factory=dict)  # the columns that name the run
    facts: dict[str, int] = field(default_factory=dict)  # and those that describe it
    label: int | None = None  # the column that names each row's series
    words: frozenset[int] = frozenset()  # the keys and facts that are no numbers


@dataclass(frozen=True)
class Sheet:
    """The rows of one table, in the file's order. Keys and facts are numbers or text."""

    name: str
    times: Floats
    series: dict[str, Floats]
    keys: dict[str, Array] = field(default_factory=dict)
    facts: dict[str, Array] = field(default_factory=dict)
    labels: Array | None = None  # each row's series, in a long table
    time_label: str = "time"
    value_label: str = ""
    dated: bool = False
    folder: str = ""


def _stated_time(table: Table, names: Sequence[str], wanted: str) -> int | None:
    lower = [name.lower() for name in names]
    if wanted.lower() in lower:
        return names.index(wanted) if wanted in names else lower.index(wanted.lower())
    if wanted.lower() == "none":
        return None
    if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise GpuvisError(f"{table.path}: {unknown('time column', wanted, names)}")


def _unique_names(table: Table) -> list[str]:
    taken: dict[str, None] = {}
    for column, spelled in enumerate(table.names):
        name = spelled or f"column {column + 1}"
        if name in taken:
            note(
                f"{table.path.name}: column names repeat, so the later ones were given their"
                " column's number."
            )
        while name in taken:
            name = f"{name} (column {column + 1})"
        taken[name] = None
    return list(taken)


def _with_clock(plan: Plan, roles: Roles, time: int, settings: TrajectorySettings) -> Plan:
    table = roles.table
    heading = table.names[time]
    if time not in roles.stated and not names_time(heading):
        note(
            f"{table.path.name}: column {time + 1} was taken for the time. If it is not, pass"
            " --time."
        )
    label = "time" if heading in ("", "[T]") else heading
    clock = None if table.is_numeric(time) else clock_format(table, time)
    if clock is None:
        return replace(plan, time=time, time_label=label)

    if clock in UNITS:
        return replace(plan, time=time, time_label=f"{label} ({clock})", clock=clock)

    day = table.find("date") if clock == ELAPSED else None
    if day is not None and day != time and not table.is_numeric(day):
        clock = clock_format(table, day) or clock
    if clock != ELAPSED:
        note(f"{table.path.name}: times are counted in seconds since 1970 (UTC).")
        return replace(plan, time=time, time_label=label, clock=clock, day=day)

    note(f"{table.path.name}: times are counted in seconds.")
    clock = elapsed_as(table, time, settings.clock)
    return replace(plan, time=time, time_label=f"{label} (s)", clock=clock)


def _refuse_empty(roles: Roles) -> GpuvisError:
    table = roles.table
    texts = [column for column in roles.of("annotation") if column not in roles.stated]
    if texts and len(table):
        table.numbers(texts[-1])  # names the first cell that is text
    return GpuvisError(
        f"{table.path} has no column of numbers beside the time.\n"
        "Check the separator (--separator), or pass --time none if its one column is a series."
    )


def make_plan(
    table: Table, settings: TrajectorySettings, fixed: Mapping[int, Role] | None = None
) -> Plan:
    """Give the columns their roles, and say what was assumed. `fixed` is what a format knows."""
    names = _unique_names(table)
    stated = dict(fixed or {})
    time = _stated_time(table, names, settings.time) if settings.time else None
    counted = bool(settings.time) and time is None
    if settings.time:
        stated = {column: role for column, role in stated.items() if role != "time"}
    if time is not None:
        stated[time] = "time"
    roles = assign(table, scheme(counted), stated)

    def named(role: Role) -> dict[str, int]:
        return {names[column]: column for column in roles.of(role)}

    if not roles.of("value"):
        raise _refuse_empty(roles)
    described = roles.of("run", "annotation")
    words = frozenset(column for column in described if table.numeric_share(column) < 1)
    plan = Plan(named("value"), keys=named("run"), label=roles.first("identifier"), words=words)

    time = roles.first("time")
    wide = None if time is not None or counted else moments(list(plan.series))
    if time is not None:
        plan = _with_clock(plan, roles, time, settings)
    elif wide and (plan.keys or plan.label is not None or len(table) < len(plan.series)):
        note(f"{table.path.name}: the headings were read as times, and each row as a time course.")
        plan = replace(plan, moments=wide[0], time_label=wide[1])
    elif not counted:
        note(
            f"{table.path.name} has no column that looks like time, so rows are counted. If it has"
            " one, pass --time."
        )

    if plan.keys or plan.moments is not None:
        plan = replace(plan, facts=named("annotation"))
    if plan.label is not None and plan.moments is None:
        note(
            f"{table.path.name} was read as a long table, whose column {names[plan.label]} names"
            " each row's series."
        )
    used = {time, plan.day, plan.label, *plan.facts.values(), *roles.of("value", "run")}
    if unread := [name for column, name in enumerate(names) if column not in used]:
        note(f"{table.path.name}: left out, as row numbers, text or no species: {some(unread)}.")
    return plan


def _times(table: Table, plan: Plan, rows_before: int) -> Floats:
    if plan.time is None:
        return np.arange(rows_before, rows_before + len(table), dtype=float)
    if plan.clock is None:
        return table.numbers(plan.time)
    if plan.day is None or plan.day == plan.time:
        return clock_seconds(table, plan.time, plan.clock)
    return clock_seconds(table, plan.day, plan.clock) + clock_seconds(table, plan.time, ELAPSED)


def _values(table: Table, column: int) -> Floats:
    values = table.numbers(column, OUT_OF_RANGE)
    if table.numeric_share(column) < 1:
        word = next(cell for cell in table.text(column) if cell in OUT_OF_RANGE)
        note(f"{table.path.name}: readings marked {word} are beyond the range, and shown as gaps.")
    return values


def take_sheet(table: Table, plan: Plan, rows_before: int = 0) -> Sheet:
    """Convert a table's columns. A wide table gives a row for each of its cells."""
    repeats = 1 if plan.moments is None else len(plan.moments)

    def cells(column: int) -> Array:
        as_text = column in plan.words or column == plan.label
        found = np.array(table.text(column), str) if as_text else table.numbers(column)
        return found.repeat(repeats) if repeats > 1 else found

    series = {name: _values(table, column) for name, column in plan.series.items()}
    keys = {name: cells(column) for name, column in plan.keys.items()}
    times = _times(table, plan, rows_before)
    if plan.moments is not None:
        if not keys and plan.label is None:
            keys = {"row": (times + 1).repeat(repeats)}
        series = {"value": np.column_stack(list(series.values())).ravel()}
        times = np.tile(plan.moments, len(table))

    return Sheet(
        table.path.name,
        times,
        series,
        keys,
        {name: cells(column) for name, column in plan.facts.items()},
        None if plan.label is None else cells(plan.label),
        plan.time_label,
        dated=plan.clock not in (None, ELAPSED, MINUTES, *UNITS),
        folder=table.path.parent.name,
    )
