"""Reading expression beside modules. Of many single cells, only what the modules need is taken."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.errors import counted
from gpuvis.feedback import note, progress
from gpuvis.files.annotated import Annotated, is_anndata, read_annotated
from gpuvis.files.expression import Expression, Wishes, cells, read_expression
from gpuvis.files.expression.joining import side_by_side
from gpuvis.files.expression.matrix import audited
from gpuvis.files.expression.sources import best_of, read_found
from gpuvis.files.formats.expression import ExpressionFormat
from gpuvis.files.formats.registry import find
from gpuvis.modules.read.found import Found, Sheet


def _of_members(whole: Annotated, found: Found) -> Expression:
    """Keep the modules' genes and, if they are still too many values, evenly spaced cells."""
    matrix = cells.values_of(whole)
    if not matrix.sparse or matrix.gene_count * matrix.cell_count <= cells.MOST_DENSE:
        return cells.as_expression(whole)

    # All genes that were measured remain the background.
    found.genes.insert(
        0, Sheet(whole.name, list(whole.var_names), complete=True).naming(whole.identity)
    )
    names = {gene for module in found.modules for gene in module.genes}
    symbols = {gene: label for sheet in found.names for gene, label in sheet.labels.items()}
    names |= {symbols[gene] for gene in names if gene in symbols}
    rows = np.unique([row for name in names for row in whole.identity.rows_named(name)] or [0])

    count = min(matrix.cell_count, max(1, cells.MOST_DENSE // len(rows)))
    kept = np.arange(count) * matrix.cell_count // count
    if count < matrix.cell_count:
        note(
            f"{whole.name}: expression is shown for {count:,} of its"
            f" {counted(matrix.cell_count, 'cell')}, evenly spaced."
        )

    part = replace(
        whole,
        matrix=matrix.take_genes(rows),
        var_names=[whole.var_names[row] for row in rows],
        var={name: column[rows] for name, column in whole.var.items()},
    )
    return replace(cells.as_expression(part.take(kept)), totals=matrix.totals[kept])


def _read_cells(read: cells.CellReader, sources: Sequence[Any], found: Found) -> Expression:
    parts = cells.cells_of(read, sources, Wishes())
    return audited(side_by_side([_of_members(part, found) for part in parts]))


def add_expression(found: Found, sources: Sequence[Any]) -> None:
    """Read the first source, with any others that are further samples from the same tool."""
    progress("Reading expression")
    first = sources[0]
    paths = [source for source in sources if isinstance(source, Path)]
    signed = []
    if isinstance(first, Path) and (own := best_of(find([first]))):
        signed = best_of([item for item in find(paths) if item.format is own[0].format])

    format = signed[0].format if signed else None
    if isinstance(format, ExpressionFormat):
        found.expression = read_found(signed)
    elif format and format.read:
        found.expression = _read_cells(format.read, [item.path for item in signed], found)
    elif is_anndata(first):
        found.expression = _read_cells(read_annotated, [first], found)
    else:
        found.expression = read_expression(first)

    if isinstance(first, Path):
        found.expression_source = found.expression.name if len(signed) > 1 else first.name
    if len(sources) > max(1, len(signed)):
        note(f"Of {len(sources)} expression matrices, only {found.expression_source} is used.")
