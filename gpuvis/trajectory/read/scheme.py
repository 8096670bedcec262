"""The roles that the trajectory workspace proposes for a table's columns.

A heading alone makes no key, because a species may be called `protein` or `cell`: a column names
runs or series where the clock needs it to, by repeating or going back.
"""

import functools

import numpy as np
import polars as pl

from gpuvis.arrays import Ints
from gpuvis.files.cells import is_number
from gpuvis.files.roles.kinds import names_time, plain_heading
from gpuvis.files.roles.model import Doubt, Roles, Scheme
from gpuvis.files.table import Table
from gpuvis.trajectory.read import headings
from gpuvis.trajectory.read.clock import clock_format
from gpuvis.trajectory.read.headings import looks_like_time

# What instruments write for a reading beyond their range.
OUT_OF_RANGE = (
    *("OVRFLW", "OVER", "Over", "OVERFLOW", "Overflow", "overflow", "OVF", "UNDER", "Under"),
    *("#SAT", "#Sat", "Range?", "Invalid", "INVALID", "Undetermined", "#VALUE!", "?????"),
    *("*" * length for length in range(3, 17)),
)
_NOT_A_SPECIES = "firedreaction"  # StochPy's last column
_MOST_KEYS = 40  # columns that are tried
_FEW_SERIES = 12
_MOST_SERIES = 200  # that a column of an unknown heading may name


def is_text(table: Table, column: int) -> bool:
    """Numbers with another decimal mark are no text: reading them names the fault."""
    if table.numeric_share(column) >= 0.2:
        return False
    cells = table.text(column)[:100]
    return sum(is_number(cell) or cell in OUT_OF_RANGE for cell in cells) < len(cells) / 5


class _Keys:
    """Counts the distinct rows of any set of columns."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.codes = functools.cache(self._codes)

    def _codes(self, column: int) -> Ints:
        table = self.table
        numeric = table.numeric_share(column) == 1
        cells = pl.Series(table.numbers(column) if numeric else table.text(column))
        return cells.rank("dense").fill_null(0).to_numpy().astype(np.int64)

    def distinct(self, *columns: int) -> int:
        if not columns or not len(self.table):
            return 1
        return pl.DataFrame({str(column): self.codes(column) for column in columns}).n_unique()

    def is_whole(self, column: int) -> bool:
        with np.errstate(invalid="ignore"):
            return not np.any(self.table.loose_numbers(column)[:10_000] % 1 > 0)

    def restarts_clock(self, column: int, time: int) -> bool:
        """Tell whether time mostly goes back where this column changes, and seldom elsewhere."""
        changes = np.diff(self.codes(column)) != 0
        falls = np.diff(self.codes(time)) < 0
        both = np.count_nonzero(changes & falls)
        return bool(both and 2 * both >= np.count_nonzero(changes))


def _holds_times(table: Table, column: int) -> bool:
    if not table.is_numeric(column):
        return bool(clock_format(table, column))
    values = table.loose_numbers(column)[:100_000]
    return looks_like_time(values[np.diff(values, prepend=np.inf) != 0])


def _time_column(roles: Roles) -> int | None:
    table = roles.table
    if named := roles.of_kind("time"):
        # Beside a time, a time point only counts.
        return min(named, key=lambda column: "point" in table.names[column].lower())

    free = [column for column in range(table.width) if column not in roles.stated]
    perhaps = [column for column in free if names_time(table.names[column])]
    perhaps.sort(key=lambda column: "frame" in table.names[column].lower())
    if 0 in perhaps[:1]:
        return 0
    perhaps += [column for column in free if headings.mentions_time(table.names[column])]
    return next((column for column in perhaps if _holds_times(table, column)), None)


def _rising_column(roles: Roles) -> int | None:
    """Return the first column, or the first after the keys, if it rises."""
    table = roles.table
    for column in range(min(4, table.width - 1)):
        is_key = roles.kinds[column] in ("row number", "run") or column in roles.stated
        is_key |= headings.names_member(table.names[column]) and not table.is_row_index(column)
        if not is_key:
            numeric = table.is_numeric(column)
            if (
                looks_like_time(table.loose_numbers(column))
                if numeric
                else clock_format(table, column)
            ):
                return column
            if numeric:
                break
    return 0 if table.width > 1 and 0 not in roles.stated and table.is_row_index() else None


def _as_wide(roles: Roles) -> Roles | None:
    """Return the roles of a table with a column for each time, if it is one."""
    table = roles.table
    times = headings.moment_columns(table.names)
    others = [column for column in range(table.width) if column not in times]
    if len(times) < 3 or len(others) > len(times) + 2:
        return None

    keys = [
        column
        for column in others
        if is_text(table, column) or headings.names_member(table.names[column])
    ]
    counting = table.names[times[0] : times[0] + 2] in (["0", "1"], ["1", "2"], ["X1", "X2"])
    stated = roles.is_stated("run") or roles.is_stated("identifier")
    if (
        not keys
        and not stated
        and (counting or any(roles.kinds[at] != "row number" for at in others))
    ):
        return None  # numbered series

    roles = roles.giving(others, "annotation").giving(times, "value")
    roles = roles.giving(roles.of_kind("row number"), "ignored")
    series = [column for column in keys if headings.names_series(table.names[column])]
    roles = roles.giving(series[:1], "identifier")
    rest = [column for column in others if roles.roles[column] == "annotation"]
    return roles.giving(_parting(roles, _Keys(table), roles.of("identifier", "run"), rest), "run")


def _parting(roles: Roles, keys: _Keys, known: list[int], candidates: list[int]) -> list[int]:
    """Return the fewest candidates that, with the `known` columns, tell most rows apart."""
    names = roles.table.names
    chosen: list[int] = []
    count = keys.distinct(*known)
    left = [column for column in candidates if column not in roles.stated][:_MOST_KEYS]
    while left and count < len(roles.table):
        counts = {column: keys.distinct(*known, *chosen, column) for column in left}
        left = [column for column in left if counts[column] > 1.02 * count]
        if left:
            best = max(left, key=lambda at: (headings.names_member(names[at]), counts[at]))
            chosen.append(best)
            left.remove(best)
            count = counts[best]

    for column in chosen[:-1]:  # a later one may have made it needless
        others = [other for other in chosen if other != column]
        if keys.distinct(*known, *others) == count:
            chosen = others
    return chosen


def _is_key_like(roles: Roles, column: int) -> bool:
    name = roles.table.names[column]
    named = headings.names_member(name) or headings.names_place(name)
    return named or roles.kinds[column] in ("run", "class")


def _unnamed_key(roles: Roles, keys: _Keys, known: list[int]) -> list[int]:
    """Return a column of whole numbers that tells all rows apart as a run's number does."""
    rows = len(roles.table)
    time = roles.of("time")[0]
    at_once = int(np.bincount(keys.codes(time)).max())
    for column in filter(keys.is_whole, roles.of("value")[:_MOST_KEYS]):
        count = keys.distinct(column)
        in_turn = np.count_nonzero(np.diff(keys.codes(column))) == count - 1
        if column in roles.stated or 3 * count > rows or not (in_turn or count <= 1.5 * at_once):
            continue
        if keys.distinct(*known, column) == rows and len(roles.of("value")) > 1:
            return [column]
    return []


def _parameters(roles: Roles, keys: _Keys, known: list[int]) -> list[int]:
    """Return columns of a few numbers, such as doses, that tell the rows apart into long runs."""
    rows = len(roles.table)
    time = roles.of("time")[0]
    values = roles.of("value")[:_MOST_KEYS]
    few = [column for column in values if keys.distinct(column) <= min(64, rows / 6)]
    chosen = _parting(roles, keys, known, [column for column in few if column not in known])
    runs = keys.distinct(*(column for column in known + chosen if column != time))
    long = rows / runs >= max(3, keys.distinct(time) / 2)
    whole = keys.distinct(*known, *chosen) == rows
    return chosen if whole and long and len(chosen) < len(values) else []


def _with_keys(roles: Roles, time: int) -> Roles:
    """Find the columns that name each row's run and, in a long table, its series."""
    table = roles.table
    rows = len(table)
    keys = _Keys(table)
    texts = [column for column in roles.of("annotation") if column not in roles.stated]
    numbers = [
        column
        for column in roles.of("value")
        if _is_key_like(roles, column) and column not in roles.stated and keys.is_whole(column)
    ]
    sample = table.loose_numbers(time)[:20_000]
    if not (texts or numbers or roles.of("run")) and (np.diff(sample) > 0).all():
        return roles

    candidates = [column for column in texts + numbers if 2 * keys.distinct(column) <= max(2, rows)]
    if not roles.is_stated("run"):
        sure = [
            column
            for column in candidates
            if headings.names_one_run(table.names[column])
            or (_is_key_like(roles, column) and keys.restarts_clock(column, time))
        ]
        roles = roles.giving(sure, "run")

    known = [time, *roles.of("run", "identifier")]
    if keys.distinct(*known) <= 0.8 * rows:
        doses = [at for at in roles.of("value") if headings.names_group(table.names[at])]
        rest = [column for column in candidates + doses if column not in known]
        parting = _parting(roles, keys, known, rest)
        if keys.distinct(*known, *parting) <= 0.6 * rows:
            so_far = known + parting
            parting += _unnamed_key(roles, keys, so_far) or _parameters(roles, keys, so_far)
        if keys.distinct(*known, *parting) > 0.6 * rows:
            roles = _with_series_names(roles.giving(parting, "run"), keys, parting)
    if not roles.of("run"):
        return roles
    return _with_groups(_without_spare_keys(roles, keys), keys, time)


def _without_spare_keys(roles: Roles, keys: _Keys) -> Roles:
    """Where one of several columns names each run by itself, the others only describe the runs."""
    run = roles.of("run")
    runs = keys.distinct(*run)
    alone = next((column for column in run if keys.distinct(column) == runs), None)
    if alone is None:
        return roles
    return roles.giving([column for column in run if column != alone], "annotation")


def _with_series_names(roles: Roles, keys: _Keys, parting: list[int]) -> Roles:
    """Tell the column that names series from those that name runs."""
    names = roles.table.names
    values = roles.of("value")
    if roles.of("identifier"):
        return roles

    for column in parting:
        name = names[column]
        of_runs = _is_key_like(roles, column) or headings.names_group(name)
        unsaid = len(values) == 1 and (
            headings.names_amount(names[values[0]]) or roles.of("run") == [column]
        )
        could_be = unsaid and not of_runs and keys.distinct(column) <= _MOST_SERIES
        if is_text(roles.table, column) and (headings.names_series(name) or could_be):
            count = keys.distinct(column)
            if count > _FEW_SERIES and any(keys.distinct(column, at) == count for at in values):
                return roles  # many, and each with its own dose or the like: these are runs
            return roles.giving([column], "identifier")
    return roles


def _with_groups(roles: Roles, keys: _Keys, time: int) -> Roles:
    """What stays the same within each run describes it, and what follows the time repeats it."""
    table = roles.table
    run = roles.of("run")
    runs = keys.distinct(*run)
    if runs < 2:
        return roles

    new_run = np.any([np.diff(keys.codes(column)) != 0 for column in run], axis=0)
    for column in roles.of("value")[: 5 * _MOST_KEYS]:
        name = table.names[column]
        if len(roles.of("value")) == 1:
            break
        if names_time(name) and keys.distinct(*run, time, column) == keys.distinct(*run, time):
            roles = roles.giving([column], "ignored")
            continue
        values = table.loose_numbers(column)
        if (np.diff(values) != 0)[~new_run].any() or keys.distinct(*run, column) > runs:
            continue
        named = _is_key_like(roles, column) or headings.names_group(name)
        if named or 1 < keys.distinct(column) <= runs / 2:
            roles = roles.giving([column], "annotation")
    return roles


def _refine(roles: Roles, counted: bool = False) -> Roles:
    """With `counted`, the user has said that there is no time column."""
    table = roles.table
    for column in range(table.width):
        spare = plain_heading(table.names[column]) == _NOT_A_SPECIES
        if spare or roles.kinds[column] == "row number":
            roles = roles.giving([column], "ignored")
        elif is_text(table, column):
            roles = roles.giving([column], "annotation")
        elif roles.roles[column] != "value":
            roles = roles.giving([column], "value")
    if counted:
        return roles

    time = roles.first("time")
    if time is None:
        time = _time_column(roles)
    if time is None and (wide := _as_wide(roles)):
        return wide
    if time is None:
        time = _rising_column(roles)
    return roles if time is None else _with_keys(roles.giving([time], "time"), time)


def _repeated_times(roles: Roles) -> Doubt | None:
    """Many rows for each time, which no key tells apart, are no line."""
    table = roles.table
    time = roles.first("time")
    if time is None or len(table) < 12 or not table.is_numeric(time) or not roles.of("value"):
        return None
    times = table.loose_numbers(time)
    steps = np.diff(times)
    if np.count_nonzero(steps == 0) < 0.6 * len(steps):
        return None

    distinct = _Keys(table).distinct(time, *roles.of("run", "identifier"))
    values = table.loose_numbers(roles.of("value")[-1])
    with np.errstate(all="ignore"):
        jumps_about = np.nanmean(np.diff(values) ** 2) > 0.02 * np.nanvar(values)
    if distinct > 0.4 * len(table) or not jumps_about:  # a simulator may round its clock
        return None
    cause = (
        f"{len(table):,} rows have only {distinct:,} different times, and no column tells them"
        " apart. Give the role run to one that does, or confirm that they are one series."
        " For counts in independent cells, use gpuvis landscape."
    )
    return Doubt(cause, {time: "time"})


def scheme(counted: bool = False) -> Scheme:
    return Scheme(
        meanings={
            "time": "the time",
            "value": "a series, or one time of a row's series",
            "run": "names the run, cell or track",
            "identifier": "names the row's series",
            "annotation": "puts runs into groups",
        },
        refine=functools.partial(_refine, counted=counted),
        checks=(_repeated_times,),
    )
