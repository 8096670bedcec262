"""Stereo-seq's GEM: a row per gene and spot, with spots half a micrometre apart, to be binned."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format

if TYPE_CHECKING:
    from gpuvis.files.annotated import Annotated, CellOptions
    from gpuvis.files.table import Table

_COUNTS = ("MIDCount", "MIDCounts", "UMICount", "UMICounts", "MID_Count")
_CELLS = ("CellID", "cell_id", "cell", "label")
_BIN_SIZES = (1, 20, 50, 100, 200)
_MOST_BINS = 500_000


def _matches(head: Head) -> bool:
    named = head.has_columns("geneID") or head.has_columns("geneName")
    return named and head.has_columns("x", "y") and any(map(head.has_columns, _COUNTS))


def _bins(spots: Floats, size: int) -> tuple[Ints, Floats]:
    """Return each row's bin, and each bin's middle."""
    grid = (spots // size).astype(np.int64)
    low = grid.min(axis=0)
    height = int(np.ptp(grid[:, 1])) + 1
    found, bins = np.unique((grid - low) @ [height, 1], return_inverse=True)
    corners = (np.stack(np.divmod(found, height), axis=1) + low) * size
    return bins, corners + (size - 1) / 2


def _cells(table: "Table", spots: Floats, wanted: int | None) -> tuple[Ints, Floats]:
    """Return each row's cell or bin, -1 for none, and their positions."""
    if wanted is None and (column := table.find(*_CELLS)) is not None:
        note(
            f"{table.path.name}: spots were summed by {table.names[column]}. --bin-size bins them."
        )
        labels = table.labels(column)
        is_cell = np.array([name not in ("0", "0.0") for name in labels.names] + [False])
        cells = np.where(is_cell, np.cumsum(is_cell) - 1, -1)[labels.codes]
        inside = cells >= 0
        sums = [np.bincount(cells[inside], axis[inside]) for axis in spots.T]
        return cells, np.stack(sums, axis=1) / np.bincount(cells[inside])[:, None]

    for size in [wanted] if wanted else _BIN_SIZES:
        bins, middles = _bins(spots, size)
        if len(middles) <= _MOST_BINS:
            break
    if wanted is None:
        done = "are shown one by one" if size == 1 else f"were summed in bins of {size} x {size}"
        note(f"The spots of {table.path.name} {done}. --bin-size sets that; 50 is usual.")
    return bins, middles


def _read(path: Path, options: "CellOptions | None" = None) -> "Annotated":
    from scipy.sparse import coo_array

    from gpuvis.files.annotated import Annotated
    from gpuvis.files.matrix import matrix_of
    from gpuvis.files.table import read_table, table_of

    table = read_table(path, header=True)
    spots = table.matrix(["x", "y"])
    counts = table.numbers(next(name for name in _COUNTS if table.find(name) is not None))
    genes = table.labels("geneID" if table.find("geneID") is not None else "geneName")
    if not len(table) or not np.all(np.abs(spots) < 2**30) or np.isnan(counts).any():
        raise GpuvisError(f"{path} has no rows, or one without its place or count. Copy it again.")

    cells, positions = _cells(table, spots, options and options.bin_size)
    kept = (cells >= 0) & (genes.codes >= 0)
    shape = len(positions), len(genes.names)
    matrix = matrix_of(coo_array((counts[kept], (cells[kept], genes.codes[kept])), shape))

    var: dict[str, Any] = {}
    if table.find("geneName") is not None:
        symbols = table.labels("geneName")
        of_gene = np.full(len(genes.names) + 1, -1)
        of_gene[genes.codes] = symbols.codes
        var["symbol"] = np.array([*symbols.names, ""])[of_gene[:-1]]

    obs = table_of(path.name, [("", [f"{x:.0f}_{y:.0f}" for x, y in positions])])
    place = {"spatial": positions}
    return Annotated(
        path.name,
        obs,
        matrix,
        genes.names,
        var,
        place,
        roles={0: "identifier"},
        counts=True,
        y_down=True,
        binned=True,
    )


STEREO_SEQ = Format(
    "stereo-seq",
    "Stereo-seq",
    "A `.gem` or `.gem.gz` file; `--bin-size` sums its spots",
    ("embryo",),
    _matches,
    _read,
    beside=("heatmap",),
    cells=True,
)
