"""Signs that a proposal of roles is unsafe. A `Scheme` lists those that apply to its tables."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from gpuvis.errors import some
from gpuvis.files.roles.model import Doubt, Roles
from gpuvis.files.roles.rules import Role
from gpuvis.files.table import Table

_JSON = re.compile(r'\s*(\{\s*("|$)|\[\s*([\[{"]|$))')
_LOG = re.compile(r"(?i)^.{0,40}\b(info|warn|warning|debug|error)\b[\]: ]|^\[\d{4}-\d\d-\d\d")
_MEASURE = re.compile(
    r"(?i)(?<![a-z])(count|read|tpm|[fr]pkm|cpm|length|score|coverage|probability|peptide|mass"
    r"|weight|intensity|ratio|mean|median|sd|stdev|variance|rank|percent|total)s?(?![a-z])"
)
_SIGNED = 0.25  # the share of negative values from which a column holds changes
_ROWS = 5000  # that are looked at
_PLAIN_ROWS = 30  # below which whole numbers may be chance


def no_table(roles: Roles) -> Doubt | None:
    """JSON and logs have separators too."""
    table = roles.table
    if roles.stated or not len(table):
        return None

    lines = [" ".join(row) for row in table.first_cells(20, 8)]
    first = (table.preamble or [" ".join(table.names).strip() or lines[0]])[0]
    if _JSON.match(first) and (first.lstrip()[0] == "{" or table.path.suffix == ".json"):
        return Doubt("it looks like JSON, not a table. Write it as CSV.", {0: roles.roles[0]})
    if 2 * sum(bool(_LOG.search(line)) for line in lines) > len(lines):
        return Doubt("it looks like a log, not a table of results.", {0: roles.roles[0]})
    return None


class _Numbers(NamedTuple):
    sort: str
    size: float  # that a tenth of the values other than zero exceed


def _numbers(table: Table, column: int) -> _Numbers | None:
    """Describe a column that varies. One of mostly zeros may be a sample that failed."""
    values = table.loose_numbers(column)[:_ROWS]
    values = values[np.isfinite(values)]
    if (
        len(values) < 3
        or values.min() == values.max()
        or 2 * np.count_nonzero(values) <= len(values)
    ):
        return None

    size = float(np.quantile(np.abs(values[values != 0]), 0.9))
    if np.mean(values < 0) > _SIGNED and len(values) >= _PLAIN_ROWS:
        return _Numbers("signed numbers", size)
    if not np.any(values % 1):
        return _Numbers("whole numbers", size)
    if values.min() >= 0 and values.max() <= 1:
        return _Numbers("fractions of one", size)
    mostly_whole = np.count_nonzero(values % 1) < len(values) / 2
    return _Numbers("numbers" if mostly_whole else "decimal numbers", size)


def _differ(usual: _Numbers, other: _Numbers, rows: int) -> bool:
    sorts = {usual.sort, other.sort}
    if len(sorts) == 1:
        return False
    small, large = sorted((usual.size, other.size))
    if "fractions of one" in sorts and large >= 50:
        return True
    if "signed numbers" in sorts and large > 20 * small:
        return True
    if sorts == {"whole numbers", "decimal numbers"} and rows >= _PLAIN_ROWS:
        return large > 5 * small
    return large > 1000 * small


def _measure(heading: str) -> str:
    return " ".join(word.lower() for word in _MEASURE.findall(heading))


def mixed_values(roles: Roles) -> Doubt | None:
    """Samples of one matrix are alike. A length, a count and a probability are not."""
    table = roles.table
    columns = roles.of("value")
    if not 1 < len(columns) <= 500:
        return None

    measures = {column: _measure(table.names[column]) for column in columns}
    usual_measure = Counter(measures.values()).most_common(1)[0][0]
    odd = [column for column in columns if measures[column] != usual_measure]
    bare = any(not _MEASURE.sub("", table.names[column]).strip(" _.") for column in odd)
    # The same samples in another measure, as `a` beside `a CPM`.
    names = set(table.names)
    again = any(_MEASURE.sub("", table.names[column]).strip(" _.") in names for column in odd)
    if not (bare or again) and len(set(filter(None, measures.values()))) < 2:
        odd = []  # a sample may be called "high ratio"

    alike = [column for column in columns if column not in odd]
    described = {column: found for column in alike if (found := _numbers(table, column))}
    if described:
        sort = Counter(found.sort for found in described.values()).most_common(1)[0][0]
        sizes = [found.size for found in described.values() if found.sort == sort]
        usual = _Numbers(sort, float(np.median(sizes)))
        odd += [column for column, found in described.items() if _differ(usual, found, len(table))]
    if not odd:
        return None

    alike = [column for column in columns if column not in odd]
    spare: Role = "annotation" if "annotation" in roles.scheme.meanings else "ignored"
    return Doubt(
        f"{some(map(roles.heading, odd), 4)} and {some(map(roles.heading, alike), 4)} hold"
        " different kinds of numbers, so they are hardly all samples.",
        dict.fromkeys(odd, spare),
    )


def repeated_keys(roles: Roles, *key_roles: Role) -> Doubt | None:
    """Where most rows share their name or time, a column that parts them was missed."""
    columns = roles.of(*key_roles)
    keys = roles.key(*key_roles)
    distinct = len(set(keys))
    if not columns or len(keys) < 4 or 2 * distinct > len(keys):
        return None

    headings = " with ".join(map(roles.heading, columns))
    cause = f"{len(keys):,} rows have only {distinct:,} different values of {headings}"
    parting = _parting_column(roles, keys)
    if parting is None:
        return Doubt(f"{cause}.", {columns[0]: roles.roles[columns[0]]})
    role: Role = "run" if "run" in roles.scheme.meanings else "identifier"
    return Doubt(f"{cause}; {roles.heading(parting)} tells them apart.", {parting: role})


def _parting_column(roles: Roles, keys: list[str]) -> int | None:
    """Return a column of few values that makes these keys distinct."""
    for column in roles.of("annotation", "label", "ignored", "value")[:50]:
        cells = roles.table.text(column)
        if 2 * len(set(cells)) <= len(cells) == len(set(zip(keys, cells, strict=True))):
            return column
    return None
