"""Reading each matrix among the inputs, as the settings ask for it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gpuvis.errors import GpuvisError
from gpuvis.files.access import recording_inputs
from gpuvis.files.annotated import is_anndata, read_annotated
from gpuvis.files.expression import Expression, Wishes, read_expression
from gpuvis.files.expression.cells import CellReader, cells_of, from_cells
from gpuvis.files.expression.matrix import audited
from gpuvis.files.expression.sources import read_found
from gpuvis.files.expression.transcripts import summed_to_genes
from gpuvis.files.formats.expression import ExpressionFormat
from gpuvis.files.genes import with_files_read
from gpuvis.heatmap.read.pseudobulk import EACH_CELL, as_cells, read_summed, summed, usual_sum
from gpuvis.heatmap.read.sorting import Inputs
from gpuvis.heatmap.settings import HeatmapSettings


def read_matrices(inputs: Inputs, settings: HeatmapSettings) -> list[Expression]:
    from gpuvis.heatmap.sample import synthetic_experiment

    with recording_inputs():  # a saved state holds the names, and so does not need their file
        wanted = with_files_read([*settings.genes, *settings.mark, settings.gene])
    wishes = Wishes(
        settings.quantity,
        settings.tx2gene or inputs.beside.get("tx2gene"),
        settings.sum_to_genes,
        settings.bootstraps,
        settings.layer,
        tuple(filter(None, wanted)),
    )
    sheet = settings.samples or inputs.beside.get("sample sheet")
    parts = []
    for found in inputs.signed:
        format = found[0].format
        if format and format.read and not isinstance(format, ExpressionFormat):
            paths = [item.path for item in found]
            parts.append(_read_cells(format.read, paths, wishes, settings.sum_by, sheet))
        else:
            parts.append(read_found(found, wishes))

    for source in inputs.others:
        if is_anndata(source):
            parts.append(_read_cells(read_annotated, [source], wishes, settings.sum_by, sheet))
        else:
            parts.append(read_expression(source, wishes))
    return [_as_wished(part, wishes, settings, sheet) for part in parts or [synthetic_experiment()]]


def _read_cells(
    read: CellReader, sources: Sequence[Any], wishes: Wishes, by: Sequence[str], sheet: Path | None
) -> Expression:
    parts = cells_of(read, sources, wishes)
    by = () if tuple(by) == (EACH_CELL,) else by or usual_sum(parts[0])
    if by:
        return audited(read_summed(read, sources, parts, wishes, by, sheet))
    return audited(from_cells(read, sources, parts, wishes))


def _as_wished(
    matrix: Expression, wishes: Wishes, settings: HeatmapSettings, sheet: Path | None
) -> Expression:
    """Do for a whole matrix what a format's reader would have done, or say that it cannot be."""
    if wishes.quantity and not matrix.quantities:
        raise GpuvisError(f"{matrix.name} holds one quantity only. Leave --quantity out.")
    if wishes.layer not in ("", "X", *matrix.layers):
        raise GpuvisError(f"{matrix.name} has no layers. Leave --layer out.")
    if (wishes.tx2gene or wishes.sum_to_genes) and not matrix.of_genes:
        matrix = summed_to_genes(matrix, wishes)

    is_summed = matrix.quality and matrix.quality.kind == "cells"
    if settings.sum_by in ((), (EACH_CELL,)) or is_summed:
        return matrix
    return audited(summed(as_cells(matrix), settings.sum_by, sheet))
