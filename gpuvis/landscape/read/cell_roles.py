"""What the columns of a table with a row per cell or run are, and how likely a table is one."""

import re

import numpy as np

from gpuvis.files.roles.kinds import names_time, plain_heading
from gpuvis.files.roles.model import Roles, Scheme, propose
from gpuvis.files.table import Table

MOST_CONDITIONS = 24
_CONDITION = re.compile(
    r"(condition|treatment|genotype|strain|group|dose|drug|sample|cellline|celltype)(name|id)?"
)
_REPEATS = re.compile(r"(n|num|number|numberof)(cells|runs)|cells|runs|freq(uency)?")
# Words of a heading that measures or numbers the cell itself, as `area_cells` and `objNum` do.
_OF_THE_CELL = {
    *("area", "volume", "size", "length", "width", "intensity", "date"),
    *("obj", "object", "id", "idx", "index", "fov", "image", "slice", "frame"),
}


def holds_counts(table: Table, column: int) -> bool:
    """Tell whether a column has whole numbers from 0, and perhaps gaps, but nothing else."""
    values = table.loose_numbers(column)
    values = values[~np.isnan(values)]
    with np.errstate(invalid="ignore"):
        whole = np.all(values >= 0) and np.all(values % 1 == 0)
    return bool(len(values) and whole and table.is_numeric(column))


def _is_condition(roles: Roles, column: int) -> bool:
    table = roles.table
    if not _CONDITION.fullmatch(plain_heading(table.names[column])):
        return False
    return len(set(table.text(column))) <= min(MOST_CONDITIONS, len(table) / 10)


def _describes_the_cell(heading: str) -> bool:
    words = re.findall(r"[A-Z]?[a-z]+\d*|[A-Z]+\d*(?![a-z])", heading)
    return len(words) > 1 and any(word.lower() in _OF_THE_CELL for word in words)


def _as_histogram(roles: Roles) -> Roles | None:
    """Recognise the counts 0, 1, 2 beside a curve that dies away, as numbered cells never do."""
    table = roles.table
    columns = roles.of("value")
    if roles.stated or table.width != 2 or len(columns) != 2 or len(table) < 4:
        return None
    if not all(holds_counts(table, column) for column in columns):
        return None

    for copies, cells in (columns, columns[::-1]):
        curve = table.numbers(cells)
        counting = np.array_equal(table.numbers(copies), np.arange(len(table)))
        smooth = np.abs(np.diff(curve)).mean() < 0.4 * curve.std()
        falling = np.all(np.diff(curve[curve.argmax() :]) <= 0) and curve.argmax() < 2
        if counting and (smooth or falling) and curve[-1] < 0.1 * curve.max():
            return roles.giving([cells], "quality")
    return None


def _refine(roles: Roles) -> Roles:
    table = roles.table
    numbers = roles.of_kind("number")
    if not roles.of("time"):
        clocks = [column for column in numbers if names_time(table.names[column])]
        # T may be a species, but hardly in lower case or as a word.
        roles = roles.giving([at for at in clocks if table.names[at] != "T"][:1], "time")
    roles = roles.giving(roles.of("time")[1:], "ignored")

    grouping = roles.of_kind("run", "text", "class", "number")
    roles = roles.giving([column for column in grouping if _is_condition(roles, column)], "label")
    counting = [at for at in numbers if _REPEATS.fullmatch(plain_heading(table.names[at]))]
    if len(numbers) > len(counting):
        roles = roles.giving([at for at in counting if holds_counts(table, at)][:1], "quality")
    if histogram := _as_histogram(roles):
        return histogram

    measures = [at for at in roles.of("value") if _describes_the_cell(table.names[at])]
    if len(measures) < len(roles.of("value")):
        roles = roles.giving(measures, "ignored")
    if len(table) > 20 and table.width > 1:
        roles = roles.giving(
            [at for at in roles.of("value") if table.is_row_index(at)], "identifier"
        )

    # A model's species may be called x and y; beside measured counts those are a cell's place.
    if not roles.of("value") or (roles.of("time") and is_ensemble(roles)):
        roles = roles.giving(roles.of_kind("position", "size"), "value")
    others = [column for column in roles.of("value") if not holds_counts(table, column)]
    return roles.giving(others, "ignored")


SCHEME = Scheme(
    meanings={
        "value": "copies of a species",
        "time": "when it was counted",
        "run": "run or replicate; all are pooled",
        "identifier": "the cell's name or number",
        "label": "condition; each has a landscape",
        "quality": "how many cells the row stands for",
    },
    by_kind={"symbol": "identifier", "quality": "ignored"},
    refine=_refine,
)


def is_ensemble(roles: Roles) -> bool:
    """Tell whether each run has one row per time, unlike a replicate with its many cells."""
    if not roles.of("run"):
        return False
    keys = roles.key("label", "run", "time")
    return len(set(keys)) > 0.9 * len(keys)


def likeness_to_cells(table: Table) -> float:
    """Judge, from 0 to 1, whether the start of a table was meant as a sample of counts."""
    roles = propose(table, SCHEME)
    species = roles.of("value")
    places = [column for column in roles.of("ignored") if roles.kinds[column] == "position"]
    if not species or places or not table.has_header:
        return 0.2 if species else 0

    if (clock := roles.first("time")) is not None:
        times = len(set(table.text(clock)))
        return 1 if len(table) / times >= max(20, times) else 0.3

    named = [column for column in roles.of("identifier") if not table.is_numeric(column)]
    of_cells = all("cell" in table.names[column].lower() for column in named)
    if len(table) < 100 or len(species) > 12 or not of_cells or roles.of("ignored"):
        return 0.2
    counts = np.column_stack([table.loose_numbers(column) for column in species])
    jumps = np.nanmean(np.abs(np.diff(counts, axis=0)), axis=0)
    independent = np.all(jumps >= 0.15 * np.nanstd(counts, axis=0))
    numbered = any(roles.kinds[column] != "name" for column in roles.of("identifier"))
    return 0.8 if independent and not numbered else 0.3
