"""Xenium's output: a 10x matrix, and a table of cells with their centroids."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format
from gpuvis.files.formats.tenx import read_tenx

if TYPE_CHECKING:
    from gpuvis.files.annotated import Annotated

_CELLS = ("*cells.parquet", "*cells.csv")
_MATRICES = ("*cell_feature_matrix.h5", "*cell_feature_matrix")


def _read(path: Path, *_: Any) -> "Annotated":
    from gpuvis.files.annotated.placing import placed
    from gpuvis.files.table import read_table

    folder = Head(path)
    counts = read_tenx(folder.needed(*_MATRICES))
    cells = read_table(folder.needed(*_CELLS))
    joined = placed(counts, cells, ["cell_id"], ["x_centroid", "y_centroid"])
    return replace(joined, name=path.resolve().name, y_down=True)


XENIUM = Format(
    "xenium",
    "Xenium",
    "The folder with `cell_feature_matrix` and `cells.csv.gz` or `cells.parquet`",
    ("embryo",),
    lambda head: head.child(*_CELLS) and head.child(*_MATRICES),
    _read,
    beside=("heatmap",),
    cells=True,
)
