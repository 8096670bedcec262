"""Size limits. Each lies well above real use, and `--max NAME=VALUE` or `GPUVIS_MAX_<NAME>` raises
it.
"""

import os
from typing import NamedTuple

from gpuvis.errors import GpuvisError, unknown


class Limit(NamedTuple):
    default: int
    unit: str


LIMITS = {
    "decompressed": Limit(4 * 2**30, "bytes after decompression"),
    "matrix": Limit(5 * 10**9, "values in one matrix"),
    "xml-depth": Limit(200, "levels of nested XML"),
    "states": Limit(20_000_000, "states"),
    "solver-work": Limit(10**12, "multiplications in the master equation"),
    "grid": Limit(50_000_000, "cells in one grid"),
    "events": Limit(200_000_000, "recorded events"),
    "figure": Limit(200_000_000, "pixels"),
    "upload": Limit(2 * 2**30, "uploaded bytes"),
    "cache": Limit(16 * 2**30, "bytes of cache"),
}


def _variable(name: str) -> str:
    return "GPUVIS_MAX_" + name.upper().replace("-", "_")


def _parse(name: str, text: str) -> int:
    try:
        value = int(float(text))
    except (ValueError, OverflowError):
        value = 0
    if value < 1:
        raise GpuvisError(
            f"The limit '{name}' must be a positive number such as 1e9, not {text!r}."
        )
    return value


def limit(name: str) -> int:
    """Return the limit in force."""
    text = os.environ.get(_variable(name))
    return LIMITS[name].default if text is None else _parse(name, text)


def set_limit(name: str, value: str) -> None:
    """Set a limit for this process and those it starts."""
    if name not in LIMITS:
        raise unknown("limit", name, LIMITS)
    os.environ[_variable(name)] = str(_parse(name, value))


def check_limit(name: str, amount: float, subject: str, remedy: str = "") -> None:
    """Refuse `subject`, which needs at least `amount`, if that is over the limit.

    Call it before allocating.
    """
    most = limit(name)
    if amount > most:
        raise GpuvisError(
            f"{subject} needs at least {amount:,.0f} {LIMITS[name].unit}; the limit is {most:,}.\n"
            f"{remedy + ' ' if remedy else ''}To raise the limit, pass --max {name}=NUMBER."
        )
