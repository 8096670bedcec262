"""From a file, a folder or data in memory to the reader that suits it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.errors import GpuvisError
from gpuvis.files.access import suffix
from gpuvis.files.binary import ARRAY_SUFFIXES
from gpuvis.files.expression.matrix import Expression, audited
from gpuvis.files.formats.expression import ExpressionFormat, Wishes
from gpuvis.files.formats.registry import Format, Found, find, identify, refuse_unsupported

_USUAL = Wishes()


def holds_expression(format: Format | None) -> bool:
    return isinstance(format, ExpressionFormat) or bool(format and format.cells)


def format_of(path: Path) -> str:
    """Name a file's format; `array` for bare numbers, and `table` if it has no marks of its own."""
    if (format := identify(path)) and holds_expression(format):
        return format.name
    return "array" if suffix(path) in ARRAY_SUFFIXES else "table"


def best_of(found: Sequence[Found]) -> list[Found]:
    """Choose among the tables that a tool leaves in its folder: one format, and its lowest rank."""

    def rank(item: Found) -> int:
        if isinstance(item.format, ExpressionFormat):
            return item.format.rank(item.path)
        return int("raw_" in item.path.name)  # Cell Ranger's empty droplets

    usable = [item for item in found if holds_expression(item.format)]
    if not usable:
        return []
    best = min(usable, key=rank)
    return [item for item in usable if item.format is best.format and rank(item) == rank(best)]


def read_expression(source: Any, wishes: Wishes = _USUAL) -> Expression:
    """Read a file, a tool's folder, a 2D array, a data frame, a mapping of columns, or AnnData.

    The genes keep their order. All that was assumed or repaired becomes a note.
    """
    return audited(_read(Path(source) if isinstance(source, str) else source, wishes))


def read_found(found: Sequence[Found], wishes: Wishes = _USUAL) -> Expression:
    """Read files of one format as one matrix."""
    return audited(_read_signed(found, wishes))


def _read_signed(found: Sequence[Found], wishes: Wishes) -> Expression:
    from gpuvis.files.expression import cells

    format = found[0].format
    assert format and format.read
    paths = [item.path for item in found]
    if isinstance(format, ExpressionFormat):
        matrix: Expression = format.read(paths, wishes)
        return matrix
    return cells.read_cells(format.read, paths, wishes)


def _read(source: Any, wishes: Wishes) -> Expression:
    from gpuvis.files.annotated import is_anndata, read_annotated
    from gpuvis.files.expression import arrays, cells, plain
    from gpuvis.files.table import table_from_frame

    if isinstance(source, Path):
        found = find([source])
        refuse_unsupported(found)
        if best := best_of(found):
            return _read_signed(best, wishes)
        is_array = suffix(source) in ARRAY_SUFFIXES
        return arrays.read_array_file(source) if is_array else plain.read_plain(source)

    if is_anndata(source):
        return cells.read_cells(read_annotated, [source], wishes)
    if isinstance(source, Mapping) or hasattr(source, "columns"):
        return plain.from_table(table_from_frame(source))
    if isinstance(source, np.ndarray):
        return arrays.from_array(source, "the array")
    raise GpuvisError(
        f"A {type(source).__name__} is no expression matrix. Give a path, array, data frame or"
        " AnnData."
    )
