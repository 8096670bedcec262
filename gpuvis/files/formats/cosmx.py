"""CosMx's flat files. A cell is known by its field of view and its number; 0 is the background."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format

if TYPE_CHECKING:
    from gpuvis.files.annotated import Annotated

_COUNTS = "*exprmat_file*.csv"
_CELLS = "*metadata_file*.csv"


def _read(path: Path, *_: Any) -> "Annotated":
    import numpy as np

    from gpuvis.files.annotated.placing import counts_by_row, placed
    from gpuvis.files.table import read_table

    folder = Head(path)
    matrix = Head(folder.needed(_COUNTS))
    keys = 3 if matrix.header[2:3] == ["cell"] else 2
    counts = counts_by_row(matrix.path, keys)
    counts = counts.take(np.flatnonzero(counts.obs.numbers("cell_ID") != 0))
    counts = replace(counts, obs=counts.obs.select(["fov", "cell_ID"]))

    cells = read_table(folder.needed(_CELLS))
    joined = placed(counts, cells, ["fov", "cell_ID"], ["CenterX_global_px", "CenterY_global_px"])
    return replace(joined, name=path.resolve().name)


COSMX = Format(
    "cosmx",
    "CosMx",
    "The folder with `exprMat_file.csv` and `metadata_file.csv`",
    ("embryo",),
    lambda head: head.child(_COUNTS) and head.child(_CELLS),
    _read,
    beside=("heatmap",),
    cells=True,
)
