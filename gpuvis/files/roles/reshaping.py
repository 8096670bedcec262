"""Long tables, with one value to a row, as matrices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.limits import check_limit


class Numbered(NamedTuple):
    names: list[str]  # in the order in which they first come
    codes: Ints  # each row's place among them


def numbered(keys: Sequence[str]) -> Numbered:
    places: dict[str, int] = {}
    codes = np.array([places.setdefault(key, len(places)) for key in keys], np.int64)
    return Numbered(list(places), codes)


def pivot(rows: Numbered, columns: Numbered, values: Floats, subject: str) -> Floats:
    """Put each value at its row and column, with NaN where there is none.

    Check with `doubts.repeated_keys` first: of two values for one place, the later is kept.
    """
    shape = len(rows.names), len(columns.names)
    check_limit("decompressed", values.itemsize * shape[0] * shape[1], f"{subject}, as a matrix,")
    grid = np.full(shape, np.nan, values.dtype)
    grid[rows.codes, columns.codes] = values
    return grid


def one_each(owners: Numbered, cells: Sequence[str]) -> list[str] | None:
    """Return the one cell that all rows of each owner share, or None if they differ."""
    first_rows = np.unique(owners.codes, return_index=True)[1]
    labels = [cells[row] for row in first_rows]
    return labels if [labels[code] for code in owners.codes] == list(cells) else None
