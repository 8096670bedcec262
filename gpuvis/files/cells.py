"""Numbers as people and programs spell them."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from gpuvis.arrays import Bools, Floats

if TYPE_CHECKING:
    import polars as pl

MISSING = frozenset(
    {"", "na", "nan", "-nan", "n/a", "#n/a", "null", "none", "<na>", "#na", "#div/0!", "#num!"}
)

_GAP = "[ '’\u00a0\u202f\u2009]"
_EXPONENT = r"(?:[eEdD][+-]?\d+|[+-]\d{3})?"
_POINT = rf"[+\-−]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:,|{_GAP})\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}"
_COMMA = rf"[+\-−]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:\.|{_GAP})\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}"
_SPELLING = {".": _POINT, ",": _COMMA}
_INFINITY = r"(?i:[+-]?inf(?:inity)?)"
# A bare exponent is Fortran's only after a fraction: 12-345 is a name.
_NAME_WITH_DASH = r"^[+\-−]?\d+[+-]\d{3}$"
_ANY = re.compile(f"(?!{_NAME_WITH_DASH})(?:{_POINT}|{_COMMA}|{_INFINITY})", re.ASCII)
_BY_POINT = re.compile(_POINT, re.ASCII)
_BY_COMMA = re.compile(_COMMA, re.ASCII)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    """Tell whether a trimmed cell is a number with either decimal mark."""
    return len(cell) < 400 and _ANY.fullmatch(cell) is not None


def decimal_evidence(cells: Iterable[str]) -> tuple[int, int, str | None]:
    """Count the cells that need a decimal point and those that need a comma, and give one such as
    `1,234`.
    """
    points = 0
    commas = 0
    ambiguous = None
    for cell in cells:
        if ("," in cell or "." in cell) and len(cell) < 400:
            by_point = _BY_POINT.fullmatch(cell)
            by_comma = _BY_COMMA.fullmatch(cell)
            if by_point and by_comma:
                ambiguous = ambiguous or (cell if "," in cell else None)
            else:
                points += bool(by_point)
                commas += bool(by_comma)
    return points, commas, ambiguous


def to_numbers(cells: "pl.Series", decimal: str) -> tuple[Floats, Bools]:
    """Convert text cells to float64, NaN where missing.

    Also return which cells are neither number nor missing.
    """
    import polars as pl  # slow to load, and the samples do without it

    cells = cells.fill_null("").str.strip_chars()
    values = np.full(len(cells), np.nan)
    if decimal == ".":
        values = cells.cast(pl.Float64, strict=False).to_numpy(writable=True)

    rest = np.flatnonzero(np.isnan(values))
    bad = np.zeros(len(cells), bool)
    if len(rest):
        odd = cells.gather(rest)
        like_numbers = odd.str.contains(f"^(?:{_SPELLING[decimal]}|{_INFINITY})$")
        spelled = like_numbers & ~odd.str.contains(_NAME_WITH_DASH)
        plain = (
            odd.str.replace_all(rf"{_GAP}|{',' if decimal == '.' else '[.]'}", "")
            .str.replace_many([",", "−", "d", "D"], [".", "-", "e", "e"])
            .str.replace(r"([\d.])([+-]\d{3})$", "${1}e${2}")
        )
        parsed = plain.cast(pl.Float64, strict=False).to_numpy()
        values[rest] = np.where(spelled.to_numpy(), parsed, np.nan)
        bad[rest] = np.isnan(values[rest]) & ~odd.str.to_lowercase().is_in(list(MISSING)).to_numpy()
    return values, bad
