"""Joining a vendor's matrix to its table of cells, by key."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.annotated.cells import Annotated
from gpuvis.files.annotated.count_tables import read_cell_rows
from gpuvis.files.roles.joining import key_text, rows_by_name
from gpuvis.files.table import Column, Table, table_of


def counts_by_row(path: Path, keys: int) -> Annotated:
    """Read a CSV of counts whose first `keys` columns name the cell."""
    names, genes, matrix = read_cell_rows(path, keys)
    return Annotated(
        path.name, names, matrix, genes, counts=matrix.holds_counts()
    ).without_controls()


def _names(table: Table, key: Sequence[Column]) -> list[str]:
    return [
        "_".join(cells) for cells in zip(*(key_text(table.text(part)) for part in key), strict=True)
    ]


def placed(
    counts: Annotated,
    cells: Table,
    key: Sequence[Column],
    axes: Sequence[Column],
    carried: bool = True,
) -> Annotated:
    """Give the counts their positions and, if `carried`, the table's other columns.

    All columns of `counts.obs` are its key. Rows that the table lacks are left out.
    """
    names = _names(counts.obs, range(counts.obs.width))
    rows = rows_by_name(names, _names(cells, key))
    found = np.flatnonzero(rows >= 0)
    if not len(found):
        raise GpuvisError(
            f"No cell of {counts.name} is in {cells.path}. Give the files of one and the same run."
        )
    if len(found) < len(rows):
        note(
            f"{len(rows) - len(found):,} of the {len(rows):,} rows of {counts.name} are not among"
            f" the cells, or spots on tissue, of {cells.path.name}, and were left out."
        )

    counts = counts.take(found)
    cells = cells.take(rows[found])
    used = {cells.index(column) for column in (*key[-1:], *axes)}
    others = [at for at, name in enumerate(cells.names) if carried and name and at not in used]
    identifiers = ("", [names[row] for row in found])
    columns = [(cells.names[column], cells.series(column)) for column in others]
    obs = table_of(cells.path.name, [identifiers, *columns])
    return replace(counts, obs=obs, obsm={"spatial": cells.matrix(axes)}, roles={0: "identifier"})
