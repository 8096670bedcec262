"""Times that are written as dates or as hours, minutes and seconds."""

import re
from typing import Any

import numpy as np
import polars as pl

from gpuvis.arrays import Floats
from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.cells import MISSING
from gpuvis.files.table import Table

ELAPSED = "elapsed"  # h:mm:ss or h:mm
MINUTES = "minutes"  # h:mm:ss or m:ss

_ELAPSED = r"^(?:(\d{1,4})[.d] ?)?(\d{1,6}):(\d\d(?:\.\d+)?)(?::(\d\d(?:\.\d+)?))?$"
_WITH_UNIT = r"^(-?\d+(?:\.\d+)?) ?([a-z]+)$"
UNITS = {"ms": 0.001, "s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600, "d": 86400, "days": 86400}
_DAYS = (
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d.%m.%Y",
    "%d %b %Y",
    "%d-%b-%Y",
    "%b %d, %Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
)
_HOURS = ("", " %H:%M:%S%.f", " %H:%M", " %H:%M:%S%.f%#z", " %H:%M%#z", " %I:%M:%S %p", " %I:%M %p")
_YEARS = (-2.2e9, 2.5e11)  # 1900 to 9890, in seconds


def _cells(texts: list[str]) -> pl.Series:
    return (
        pl.Series(texts, dtype=pl.String)
        .str.replace(r"(\d)T(\d)", "${1} ${2}")
        .str.replace(r"\s*(Z|UTC)$", "")
    )


def _seconds(cells: pl.Series, day: str) -> Floats:
    """Convert cells whose day is spelled this way, with or without a time of day.

    What does not fit gives NaN. Numbers with a unit are converted to the unit `day`.
    """
    if day in UNITS:
        number, unit = cells.str.extract_groups(_WITH_UNIT).struct.unnest()
        seconds_each = unit.replace_strict(UNITS, default=None, return_dtype=pl.Float64)
        return (number.cast(pl.Float64) * seconds_each).to_numpy() / UNITS[day]
    if day in (ELAPSED, MINUTES):
        parts = cells.str.extract_groups(_ELAPSED).struct.unnest().cast(pl.Float64).to_numpy()
        days, first, second, third = parts.T
        in_two = (60 * first + second) * (1 if day == MINUTES else 60)
        in_three = 3600 * first + 60 * second + third
        return 86400 * np.nan_to_num(days) + np.where(np.isnan(third), in_two, in_three)

    seconds = np.full(len(cells), np.nan)
    for hour in _HOURS:
        if len(open_rows := np.flatnonzero(np.isnan(seconds))):
            stamps: Any = cells.gather(open_rows).str.to_datetime(
                day + hour, time_unit="us", strict=False
            )
            seconds[open_rows] = stamps.dt.epoch("us").cast(pl.Float64).to_numpy() / 1e6
    return np.where((seconds >= _YEARS[0]) & (seconds <= _YEARS[1]), seconds, np.nan)


def clock_format(table: Table, column: int) -> str | None:
    """Return how a column of text spells its days, its unit, `ELAPSED`, or None for no times."""
    cells = _cells([text for text in table.text(column) if text.lower() not in MISSING])
    start = cells.head(20)
    if len(start) and (first_cell := re.match(_WITH_UNIT, start[0])) and first_cell[2] in UNITS:
        return first_cell[2]

    fitting = [
        day
        for day in (ELAPSED, *_DAYS)
        if len(start) and np.isnan(_seconds(start, day)).mean() < 0.5
    ]
    if len(fitting) < 2:
        return next(iter(fitting), None)

    first, second = (_seconds(cells, day) for day in fitting[:2])
    misses = np.isnan(first).sum() - np.isnan(second).sum()
    if not misses and not np.array_equal(first, second, equal_nan=True):
        raise GpuvisError(
            f"{table.place(0, column)}: dates such as {cells[0]!r} may start with the day or with"
            " the month.\nWrite them as year-month-day, such as 2024-02-01."
        )
    return fitting[int(misses > 0)]


def elapsed_as(table: Table, column: int, wanted: str) -> str:
    """Decide whether 4:50 means hours or minutes, and say so unless the user has."""
    if wanted != "auto":
        return MINUTES if wanted == "m:ss" else ELAPSED
    cells = table.text(column)
    in_two = [cell for cell in cells if cell.count(":") == 1]
    if not in_two:
        return ELAPSED

    # Only seconds have fractions, and only a clock in minutes gains a part after an hour.
    minutes = any("." in cell or cell.count(":") == 2 for cell in cells)
    minutes |= bool(re.search(r"(?i)m:ss|min.?sec", table.names[column]))
    read, other = ("m:ss", "h:mm") if minutes else ("h:mm", "m:ss")
    note(
        f"{table.path.name}: times such as {in_two[-1]} were read as {read}. If they are {other},"
        f" pass --clock {other}."
    )
    return MINUTES if minutes else ELAPSED


def clock_seconds(table: Table, column: int, day: str) -> Floats:
    """Return a column of times as seconds, since 1970 if they are dates; NaN where missing."""
    texts = table.text(column)
    seconds = _seconds(_cells(texts), day)
    for row in np.flatnonzero(np.isnan(seconds)).tolist():
        if texts[row].lower() not in MISSING:
            raise GpuvisError(
                f"{table.place(row, column)}: {texts[row][:60]!r} is not a time like those in the"
                " other rows.\nCorrect it, or remove the row."
            )
    return seconds
