"""Joining tables by key: one column or two together, under the same headings or others."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Ints
from gpuvis.errors import counted
from gpuvis.feedback import note
from gpuvis.files.roles.kinds import plain_heading
from gpuvis.files.roles.model import Doubt, Roles, ask

_WHOLE = re.compile(r"-?\d+\.0+")
_MOST_CANDIDATES = 8


class Join(NamedTuple):
    rows: Ints  # for each row of the first table, its row in the second, or -1
    columns: tuple[int, ...]  # the key's, in the second


def key_text(cells: Sequence[str]) -> list[str]:
    """Spell 7.0 as 7, since one program writes the same id either way."""
    return [cell.partition(".")[0] if _WHOLE.fullmatch(cell) else cell for cell in cells]


def rows_by_name(wanted: Sequence[object], names: Sequence[object]) -> Ints:
    """Return where each wanted name lies among distinct `names`, or -1."""
    place = {name: row for row, name in enumerate(names)}
    return np.array([place.get(name, -1) for name in wanted], np.int64)


def _keys(roles: Roles, columns: Sequence[int]) -> list[tuple[str, ...]]:
    return list(zip(*(key_text(roles.table.text(column)) for column in columns), strict=True))


def _candidates(roles: Roles) -> list[int]:
    if roles.is_stated("identifier"):
        return roles.of("identifier")
    others = roles.of_kind("run", "class", "time", "text", "symbol", "row number")
    return list(dict.fromkeys([*roles.of("identifier", "time", "run"), *others]))[:_MOST_CANDIDATES]


def _pairings(first: Roles, second: Roles) -> Iterator[list[tuple[int, int]]]:
    """Yield the columns that may be the key in both tables, the likeliest first."""
    stated = first.of("identifier"), second.of("identifier")
    if first.is_stated("identifier") and len(stated[0]) == len(stated[1]) > 1:
        yield list(zip(*stated, strict=True))

    pairs = list(product(_candidates(first), _candidates(second)))
    alike = [
        (ours, theirs)
        for ours, theirs in pairs
        if plain_heading(first.table.names[ours]) == plain_heading(second.table.names[theirs])
        and "row number" not in (first.kinds[ours], second.kinds[theirs])
    ]
    unlike = [pair for pair in pairs if pair not in alike and not _both_count(first, second, *pair)]
    yield from ([pair] for pair in alike)
    yield from map(list, combinations(alike, 2))
    yield from map(list, combinations(alike, 3))
    yield from ([pair] for pair in unlike)


def _both_count(first: Roles, second: Roles, ours: int, theirs: int) -> bool:
    """Columns that only count the rows are no key: one may start at 0, and the other at 1."""
    numbers = first.table.loose_numbers(ours), second.table.loose_numbers(theirs)
    return all(cells[0] in (0, 1) and np.all(np.diff(cells) == 1) for cells in numbers)


def find_join(first: Roles, second: Roles) -> Join | None:
    """Return the key that matches most rows, if it matches half of the shorter table."""
    if not len(first.table) or not len(second.table):
        return None
    best = None
    most = 0
    for pairs in _pairings(first, second):
        ours, theirs = zip(*pairs, strict=True)
        their_keys = _keys(second, theirs)
        if len(set(their_keys)) < len(their_keys):
            continue

        rows = rows_by_name(_keys(first, ours), their_keys)
        matched = len(np.unique(rows[rows >= 0]))
        if matched > most:
            best = Join(rows, theirs)
            most = matched
        if most == min(len(first.table), len(second.table)):
            break
    return best if 2 * most >= min(len(first.table), len(second.table)) else None


def join(first: Roles, second: Roles) -> Join | None:
    """Match rows by key, and say so. None means that there is no key, so only order is left.

    Where both tables name their rows and the names do not meet, this asks.
    """
    name = second.table.path.name
    if found := find_join(first, second):
        key = " and ".join(map(second.heading, found.columns))
        matched = len(np.unique(found.rows[found.rows >= 0]))
        note(
            f"{matched:,} of the {counted(len(second.table), 'row')} of {name} were matched to"
            f" {first.table.path.name} by name ({key})."
        )
        return found

    ours, theirs = first.first("identifier"), second.first("identifier")
    if ours is not None and theirs is not None and not _both_count(first, second, ours, theirs):
        cause = (
            f"its {second.heading(theirs)} does not match {first.heading(ours)} in"
            f" {first.table.path.name}. If it is left out, rows are joined in their order."
        )
        ask(second, Doubt(cause, {theirs: "ignored"}))
    return None
