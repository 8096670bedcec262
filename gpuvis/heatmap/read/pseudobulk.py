"""Single cells summed by group and sample, a block of genes at a time."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Array, Floats, Ints, frozen
from gpuvis.errors import GpuvisError, counted, some, unknown
from gpuvis.feedback import collecting_notes, note, progress
from gpuvis.files.access import natural_key
from gpuvis.files.annotated import Annotated
from gpuvis.files.expression import Expression, Quality, Wishes
from gpuvis.files.expression.cells import CellReader, about_genes, cells_of, values_of
from gpuvis.files.expression.joining import side_by_side
from gpuvis.files.matrix import DenseMatrix, Matrix
from gpuvis.files.roles.kinds import plain_heading
from gpuvis.files.roles.reshaping import numbered
from gpuvis.files.table import Labels, table_of
from gpuvis.heatmap.read.sheets import read_sample_sheet
from gpuvis.kernels.group_totals import group_totals
from gpuvis.limits import check_limit

CELLS = "cells"  # the track that counts them
EACH_CELL = "none"

_MOST_GROUPS = 2**16 - 1
_MOST_CELLS_SHOWN = 50_000
_COUNT_LAYERS = ("counts", "raw_counts", "count", "umi", "raw")
_GROUP = re.compile(r"celltypes?|annotations?|(seurat)?clusters?|leiden|louvain")
_SAMPLE = re.compile(r"(sample|donor|patient|individual)(id|name)?|origident|file")


def usual_sum(cells: Annotated) -> tuple[str, ...]:
    """Return what to sum by, if there are too many cells to show and they have groups."""
    if len(cells.obs) <= _MOST_CELLS_SHOWN:
        return ()
    chosen = []
    for pattern in (_GROUP, _SAMPLE):
        names = [name for name in cells.obs.names[1:] if pattern.fullmatch(plain_heading(name))]
        chosen += sorted(names, key=lambda name: "type" not in name.lower())[:1]
    return tuple(chosen)


def read_summed(
    read: CellReader,
    sources: Sequence[Any],
    parts: Sequence[Annotated],
    wishes: Wishes,
    by: Sequence[str],
    sheet: Path | None,
) -> Expression:
    """Sum the cells that were read, or those of a layer of counts if they hold no counts."""
    if not wishes.layer and not values_of(parts[0]).holds_counts():
        for layer in (name for name in parts[0].layers if name.lower() in _COUNT_LAYERS):
            with collecting_notes():
                counted_parts = cells_of(read, sources, wishes._replace(layer=layer))
            if values_of(counted_parts[0]).holds_counts():
                note(f"The counts were taken from {layer!r}. --layer X takes the main matrix.")
                parts = counted_parts
                break
    return side_by_side([summed(part, by, sheet) for part in parts])


def summed(cells: Annotated, by: Sequence[str], sheet: Path | None = None) -> Expression:
    """Return a sample for each combination of labels that has cells.

    Counts are added up, and any other values averaged. The number of cells is the quality.
    """
    matrix = values_of(cells)
    annotations = _annotations(cells, sheet)
    for name in by:
        if name not in annotations:
            raise unknown("annotation of cells", name, annotations)

    groups, first_cells = _groups([annotations[name] for name in by], by)
    count = len(first_cells)
    sizes = np.bincount(groups, minlength=count + 1)[:count]
    check_limit("decompressed", 4 * count * matrix.gene_count, f"{cells.name}, summed,")
    values = totals_by_group(matrix, groups, count)

    are_counts = matrix.holds_counts()
    if not are_counts:
        values /= sizes.astype(np.float32)
    note(
        f"{counted(int(sizes.sum()), 'cell')} were {'summed' if are_counts else 'averaged'} by"
        f" {' and '.join(by)} into {counted(count, 'sample')}. --sum-by none shows each cell."
    )
    if unlabelled := len(groups) - int(sizes.sum()):
        note(f"{counted(unlabelled, 'cell')} without such a label were left out.")

    tracks = _tracks(annotations, by, groups, first_cells)
    names = [" / ".join(labels) for labels in zip(*(tracks[name] for name in by), strict=True)]
    return replace(
        about_genes(cells, values, names),
        quality=Quality("cells", np.broadcast_to(sizes.astype(np.float32), values.shape)),
        tracks=tracks | {CELLS: [str(size) for size in sizes]},
        scale="counts" if are_counts else None,
        cell_annotations=tuple(annotations),
    )


def as_cells(matrix: Expression) -> Annotated:
    """Take the samples of a table for cells, so that they can be summed too."""
    columns = [("cell", matrix.samples), *matrix.tracks.items()]
    about: dict[str, Array] = {name: np.array(cells) for name, cells in matrix.gene_text.items()}
    obs = table_of(matrix.name, columns)
    return Annotated(
        matrix.name, obs, DenseMatrix(matrix.values), matrix.genes, about | matrix.gene_numbers
    )


def totals_by_group(matrix: Matrix, groups: Ints, count: int) -> Floats:
    """Return genes by groups. Cells of the group `count` are in none."""
    from scipy.sparse import csr_array

    totals = np.empty((matrix.gene_count, count), np.float32)
    groups = frozen(groups.astype(np.uint16))
    for start, stored in matrix.blocks():
        progress("Summing cells", start / matrix.gene_count)
        block = csr_array(stored) if isinstance(stored, np.ndarray) else stored
        starts = block.indptr.astype(np.int64)
        cells = block.indices.astype(np.int32, copy=False)
        sums = group_totals(starts, cells, block.data, groups, count + 1)
        totals[start : start + len(sums)] = sums[:, :count]
    return totals


def _annotations(cells: Annotated, sheet: Path | None) -> dict[str, Labels]:
    table = cells.obs
    annotations = {}
    for column, name in enumerate(table.names[1:], 1):
        if not table.is_numeric(column) or not np.any(table.loose_numbers(column)[:1000] % 1 > 0):
            annotations[name] = table.labels(column)

    for name, labels in (read_sample_sheet(sheet, cells.obs_names) if sheet else {}).items():
        names, codes = numbered(["", *labels])
        annotations[name] = Labels(codes[1:] - 1, names[1:])
    return annotations


def _groups(columns: Sequence[Labels], by: Sequence[str]) -> tuple[Ints, Ints]:
    """Return each cell's group, one past the last for none, and each group's first cell."""
    labelled = np.flatnonzero(np.all([column.codes >= 0 for column in columns], axis=0))
    keys = np.zeros(len(labelled), np.int64)
    first = labelled[:0]
    for column in columns:
        spelled = [natural_key(name) for name in column.names]
        rank = np.argsort(sorted(range(len(spelled)), key=spelled.__getitem__))
        keys = keys * len(rank) + rank[column.codes[labelled]]
        _, first, keys = np.unique(keys, return_index=True, return_inverse=True)

    if not 0 < len(first) < _MOST_GROUPS:
        raise GpuvisError(
            f"Summing by {some(by)} gives {len(first):,} groups of cells. Choose annotations such"
            " as the cell type and the sample."
        )
    groups = np.full(len(columns[0].codes), len(first))
    groups[labelled] = keys
    return groups, labelled[first]


def _tracks(
    annotations: Mapping[str, Labels], by: Sequence[str], groups: Ints, first_cells: Ints
) -> dict[str, list[str]]:
    """Keep the annotations that all cells of each group share, such as a sample's treatment."""
    tracks = {}
    grouped = groups < len(first_cells)
    for name in dict.fromkeys([*by, *annotations]):
        codes, labels = annotations[name]
        own = codes[first_cells]
        if name in by or np.array_equal(own[groups[grouped]], codes[grouped]):
            tracks[name] = [labels[code] if code >= 0 else "" for code in own.tolist()]
    return tracks
