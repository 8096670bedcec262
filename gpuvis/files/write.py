"""Writing results: whole or not at all, never over an input, and harmless in a spreadsheet."""

import os
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Array
from gpuvis.errors import GpuvisError
from gpuvis.files.access import reachable

Columns = Mapping[str, Sequence[Any] | Array]

_FORMULA = r"^([=+\-@\t\r])"
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")


def refuse_overwriting(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse an output that is one of the inputs, under any name."""
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise GpuvisError(
            f"{path} is an input, and inputs are never overwritten. Choose another name or folder."
        )


@contextmanager
def atomic(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a temporary path with the same extension; it replaces `path` only if the block ends
    well.
    """
    refuse_overwriting(reachable(path), inputs)
    partial = path.with_name(f".{secrets.token_hex(6)}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.touch(exist_ok=False)
        try:
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise GpuvisError(
            f"{path} could not be written: {error.strerror or error}. Any earlier file of that name"
            " is unchanged."
        ) from error


def write_csv(path: Path, columns: Columns, inputs: Iterable[Path] = ()) -> None:
    """Write columns as CSV. Text that a spreadsheet would run as a formula gets a leading
    apostrophe.
    """
    import polars as pl

    def harmless(cells: pl.Series) -> pl.Series:
        if cells.dtype != pl.String:
            return cells.fill_nan(None) if cells.dtype.is_float() else cells
        return cells.zip_with(
            cells.str.contains(_NUMBER).fill_null(True), cells.str.replace(_FORMULA, "'${1}")
        )

    names = harmless(pl.Series(list(columns), dtype=pl.String))
    cells = [
        v if isinstance(v, np.ndarray) and v.dtype != object else list(v) for v in columns.values()
    ]
    series = [
        harmless(pl.Series(name, values, strict=False))
        for name, values in zip(names, cells, strict=True)
    ]
    with atomic(path, inputs) as partial:
        pl.DataFrame(series).write_csv(partial)


def safe_name(name: str, taken: Iterable[str] = ()) -> str:
    """Turn a user's name into a file name without extension that is valid everywhere and not among
    `taken`.
    """
    base = re.sub(r"[^\w+\-.()]+", "_", name).strip("._-")[:60] or "unnamed"
    base = f"_{base}" if _DEVICES.fullmatch(base) else base
    used = {other.lower() for other in taken}
    candidates = (base if number == 1 else f"{base}_{number}" for number in range(1, len(used) + 2))
    return next(candidate for candidate in candidates if candidate.lower() not in used)
