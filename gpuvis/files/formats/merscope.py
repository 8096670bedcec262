"""MERSCOPE's output: counts with a row per cell, and a table of cells in another order."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format

if TYPE_CHECKING:
    from gpuvis.files.annotated import Annotated

_COUNTS = "*cell_by_gene*.csv"
_CELLS = "*cell_metadata*.csv"


def _matches(head: Head) -> bool:
    cells = head.child(_CELLS)
    return bool(cells and head.child(_COUNTS) and cells.has_columns("center_x", "center_y"))


def _read(path: Path, *_: Any) -> "Annotated":
    from gpuvis.files.annotated.placing import counts_by_row, placed
    from gpuvis.files.table import read_table

    folder = Head(path)
    counts = counts_by_row(folder.needed(_COUNTS), keys=1)
    cells = read_table(folder.needed(_CELLS))
    joined = placed(counts, cells, [cells.find("EntityID") or 0], ["center_x", "center_y"])
    return replace(joined, name=path.resolve().name, y_down=True)


MERSCOPE = Format(
    "merscope",
    "MERSCOPE",
    "The folder with `cell_by_gene.csv` and `cell_metadata.csv`",
    ("embryo",),
    _matches,
    _read,
    beside=("heatmap",),
    cells=True,
)
