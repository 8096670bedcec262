"""Single cells as the samples of a matrix. Of a large sparse one, only some genes are taken."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.errors import GpuvisError, counted
from gpuvis.feedback import note, progress
from gpuvis.files.annotated import Annotated, CellOptions
from gpuvis.files.expression.joining import side_by_side
from gpuvis.files.expression.matrix import Expression, Quality, QualityKind
from gpuvis.files.expression.per_sample import sample_names
from gpuvis.files.formats.expression import Wishes
from gpuvis.files.matrix import Matrix, stacked
from gpuvis.files.matrix.interface import as_array
from gpuvis.files.table import table_of

CellReader = Callable[[Any, CellOptions], Annotated]

MOST_DENSE = 50_000_000  # values made of a sparse matrix
_FEWEST_GENES = 20
_MANY_SAMPLES = 200  # from which those of a sparse matrix are taken for cells
_QUALITY_LAYERS: dict[str, QualityKind] = {"snr": "snr", "uncertainty": "snr", "detection_p": "p"}
_OWN_NAME = r"((filtered|raw|sample)_)*((feature|gene)_bc_)?matri(x|ces)(_h5)?(\.h5|\.mtx)?|\.h5ad"


def read_cells(read: CellReader, sources: Sequence[Any], wishes: Wishes) -> Expression:
    return from_cells(read, sources, cells_of(read, sources, wishes), wishes)


def from_cells(
    read: CellReader, sources: Sequence[Any], parts: Sequence[Annotated], wishes: Wishes
) -> Expression:
    """Join the cells that were read, with the layer that holds their quality if there is one."""
    matrix = side_by_side([as_expression(part, wishes.genes) for part in parts])
    layer = next((name for name in parts[0].layers if name.lower() in _QUALITY_LAYERS), None)
    if layer is None or len(sources) > 1 or matrix.genes_left_out:
        return matrix

    grades = _dense(values_of(read(sources[0], CellOptions(layer))))
    return replace(matrix, quality=Quality(_QUALITY_LAYERS[layer.lower()], grades))


def cells_of(read: CellReader, sources: Sequence[Any], wishes: Wishes) -> list[Annotated]:
    """Read the sources. Several with the same genes become one, whose cells know their sample."""
    parts = [read(source, CellOptions(wishes.layer, wishes.genes)) for source in sources]
    first = parts[0]
    if len(parts) == 1 or any(list(part.var_names) != list(first.var_names) for part in parts):
        return parts

    names = sample_names([Path(source) for source in sources], _OWN_NAME)
    pairs = list(zip(names, parts, strict=True))
    columns = [("cell", [f"{name} {cell}" for name, part in pairs for cell in part.obs_names])]
    shared = [name for name in first.obs.names[1:] if all(name in part.obs.names for part in parts)]
    heading = "file" if "sample" in shared else "sample"
    columns.append((heading, [name for name, part in pairs for _ in range(len(part.obs))]))
    columns += [(name, [cell for part in parts for cell in _track(part, name)]) for name in shared]

    name = f"{first.name} and {len(parts) - 1} more"
    matrix = stacked([values_of(part) for part in parts])
    return [replace(first, name=name, obs=table_of(name, columns), matrix=matrix, obsm={})]


def values_of(cells: Annotated) -> Matrix:
    if cells.matrix is None:
        raise GpuvisError(f"{cells.name} has no X, so it holds no expression values to show.")
    return cells.matrix


def about_genes(cells: Annotated, values: Floats, samples: list[str]) -> Expression:
    """Return a matrix of all these cells' genes, with what is known of them."""
    text = {name: column.tolist() for name, column in cells.var.items() if column.dtype.kind == "U"}
    numbers = {name: column.astype(float) for name, column in cells.var.items() if name not in text}
    colours = {name: dict(labels) for name, labels in cells.colours.items()}
    genes = list(cells.var_names)
    return Expression(
        cells.name,
        values,
        genes,
        samples,
        None,
        text,
        numbers,
        colours=colours,
        layers=tuple(cells.layers),
    )


def as_expression(cells: Annotated, wanted: Sequence[str] = ()) -> Expression:
    """`wanted` names genes to keep, whichever others are left out."""
    whole = values_of(cells)
    most = max(_FEWEST_GENES, MOST_DENSE // max(1, whole.cell_count))
    kept = whole
    if whole.sparse and whole.gene_count > most:
        rows = np.union1d(_most_variable(whole, most), cells.identity.match(wanted).rows).astype(
            int
        )
        kept = whole.take_genes(rows)
        var = {name: column[rows] for name, column in cells.var.items()}
        cells = replace(cells, var_names=[cells.var_names[row] for row in rows], var=var)
        note(
            f"Of {counted(whole.gene_count, 'gene')} in {counted(whole.cell_count, 'cell')}, only"
            f" the {len(rows):,} most variable or named on opening were read. --sum-by adds up"
            " groups of cells, and keeps every gene."
        )

    return replace(
        about_genes(cells, _dense(kept), list(cells.obs_names)),
        tracks={name: _track(cells, name) for name in cells.obs.names[1:]},
        scale="counts" if cells.counts else None,
        of_cells=whole.sparse and (whole.cell_count >= _MANY_SAMPLES or bool(cells.counts)),
        genes_left_out=whole.gene_count - kept.gene_count,
        totals=None if kept is whole else whole.totals,
    )


def _track(cells: Annotated, name: str) -> list[str]:
    codes, labels = cells.obs.labels(name)
    return list(np.array([*labels, ""], object)[codes])


def _dense(matrix: Matrix) -> Floats:
    values = np.empty((matrix.gene_count, matrix.cell_count), np.float32)
    for start, block in matrix.blocks():
        values[start : start + block.shape[0]] = as_array(block)
    return values


def _most_variable(matrix: Matrix, count: int) -> Ints:
    """Rank genes by variance; for counts, by that of log(1 + counts per 10,000)."""
    depths = matrix.totals.clip(min=1) / 1e4 if matrix.holds_counts() else None
    variances = np.empty(matrix.gene_count)
    for start, block in matrix.blocks():
        progress("Finding the variable genes", start / matrix.gene_count)
        values = np.nan_to_num(block.data).astype(float)
        if depths is not None:
            values = np.log1p(values.clip(min=0) / depths[block.indices])

        genes = block.shape[0]
        owners = np.repeat(np.arange(genes), np.diff(block.indptr))
        means = np.bincount(owners, values, genes) / matrix.cell_count
        squares = np.bincount(owners, values * values, genes) / matrix.cell_count
        variances[start : start + genes] = squares - means * means
    return np.argsort(-variances, kind="stable")[:count]
