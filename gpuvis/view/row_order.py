"""Sorting and filtering the rows of a list, by whole columns."""

import operator
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpuvis.arrays import Array, Ints
from gpuvis.files.access import natural_key
from gpuvis.view.numbers import parse_number

_COMPARISONS = {
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}
_SIGN = re.compile(r"\s*(<=|>=|<|>|=)\s*")
_MOST_NATURAL = 50_000  # longer lists sort letter by letter, so that gene10 comes before gene2


def as_column(values: Sequence[Any] | Array) -> Array:
    """Return an array of numbers, with NaN for None, or else of text."""
    column = np.asarray(values)
    if column.dtype.kind in "iufU":
        return column
    if not any(isinstance(value, str | bytes) for value in column):
        return column.astype(float)
    return np.array(["" if value is None else str(value) for value in column])


def from_cells(cells: Sequence[str]) -> Array:
    """Return the numbers that cells spell, or their text if one does not spell a number."""
    numbers = [parse_number(cell) for cell in cells]
    return np.array(cells, str) if None in numbers else np.array(numbers, float)


def sorted_rows(column: Array, descending: bool) -> Ints:
    """Return the order of the rows. Ties keep theirs, and missing numbers come last."""
    if column.dtype.kind == "U":
        names, ranks = np.unique(np.char.lower(column), return_inverse=True)
        if len(names) <= _MOST_NATURAL:
            keys = list(map(natural_key, names.tolist()))
            ranks = np.argsort(sorted(range(len(keys)), key=keys.__getitem__))[ranks]
        column = ranks
    return np.argsort(-column.astype(float) if descending else column, kind="stable")


def matching_rows(query: str, labels: Sequence[str], column: Callable[[int], Array]) -> Array:
    """Return a mask of the rows that every word of the query fits.

    A word is found in any cell, in any letter case. One such as `fdr<0.01` compares the first
    column whose label starts so.
    """
    kept = np.ones(len(column(0)), bool)
    for word in _SIGN.sub(r"\1", query.lower()).split():
        compared = _compare(word, labels, column)
        kept &= _search(word, len(labels), column) if compared is None else compared
    return kept


def _compare(word: str, labels: Sequence[str], column: Callable[[int], Array]) -> Array | None:
    parts = _SIGN.split(word)
    if len(parts) != 3 or not all(parts):
        return None

    name, sign, text = parts
    words = [re.findall(r"\w+", label.lower()) for label in labels]
    named = [index for index, found in enumerate(words) if "".join(found).startswith(name)]
    if not named:
        return None

    values = column(named[0])
    if values.dtype.kind == "U":
        return _COMPARISONS[sign](np.char.lower(values), text)
    bound = parse_number(text)
    return None if bound is None else _COMPARISONS[sign](values, bound)


def _search(word: str, columns: int, column: Callable[[int], Array]) -> Array:
    found = np.zeros(len(column(0)), bool)
    wanted = parse_number(word)
    for values in map(column, range(columns)):
        if values.dtype.kind == "U":
            found |= np.char.find(np.char.lower(values), word) >= 0
        elif wanted is not None:
            found |= values == wanted
    return found
