"""Seurat's `FindAllMarkers`: a row for each cluster and gene. A cluster's markers are a module."""

from pathlib import Path

from gpuvis.files.formats.registry import Format
from gpuvis.files.modules.results import ModuleResults


def _read(path: Path) -> ModuleResults:
    from gpuvis.files.modules.tables import read_by_roles, read_named_table

    return read_by_roles(read_named_table(path))


SEURAT_MARKERS = Format(
    "seurat-markers",
    "Seurat's markers",
    "The table of `FindAllMarkers`; each cluster's genes are a module",
    ("modules",),
    lambda head: head.has_columns("pct.1", "pct.2", "cluster", "gene"),
    _read,
    beside=("heatmap",),
)
