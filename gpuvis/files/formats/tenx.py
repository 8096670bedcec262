"""10x Genomics' feature-barcode matrix, as HDF5 or as Matrix Market with two lists of names."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format
from gpuvis.files.text import read_text

if TYPE_CHECKING:
    from gpuvis.files.annotated import Annotated
    from gpuvis.files.matrix import Matrix

_MEASURED = ("Gene Expression", "Antibody Capture", "Protein Expression")
_GENE_LISTS = ("features.*", "genes.*", "*features*.?sv", "*gene*.?sv", "*gene*.txt")
_CELL_LISTS = ("barcodes.*", "*barcode*.?sv", "*barcode*.txt", "*cell*.?sv", "*cell*.txt")


def _is_market(head: Head) -> bool:
    return head.start.lstrip().lower().startswith(b"%%matrixmarket")


def _matrix_group(head: Head) -> str | None:
    """Version 3 calls the group `matrix`, and version 2 after the genome."""
    groups = sorted(key.partition("/")[0] for key in head.hdf5_keys if key.endswith("/barcodes"))
    return next((group for group in groups if f"{group}/indptr" in head.hdf5_keys), None)


def _is_folder(head: Head) -> bool:
    matrices = [child for child in head.children if child.suffix == ".mtx"]
    return len(matrices) == 1 and bool(head.child(*_GENE_LISTS) and head.child(*_CELL_LISTS))


def read_tenx(path: Path, *_: Any) -> "Annotated":
    head = Head(path)
    if group := _matrix_group(head):
        return _from_hdf5(path, group)
    matrix = head.child("*.mtx") or head
    if not _is_market(matrix):
        raise GpuvisError(f"{matrix.path} is no 10x matrix, or is damaged. Copy it again.")
    return _from_market(matrix.path)


def _annotated(
    name: str, matrix: "Matrix", barcodes: list[str], features: list[list[str]]
) -> "Annotated":
    """`features` holds the columns of ids and, as far as known, symbols and types."""
    from gpuvis.files.annotated import Annotated
    from gpuvis.files.table import table_of

    if (len(features[0]), len(barcodes)) != (matrix.gene_count, matrix.cell_count):
        raise GpuvisError(
            f"{name} is {matrix.gene_count:,} x {matrix.cell_count:,}, but names"
            f" {len(features[0]):,} features and {len(barcodes):,} barcodes."
            "\nGive the lists that were written with this matrix."
        )
    var = dict(zip(("symbol", "feature_type"), map(np.array, features[1:]), strict=False))
    obs = table_of(name, [("barcode", barcodes)])
    cells = Annotated(name, obs, matrix, features[0], var, roles={0: "identifier"})
    cells = replace(cells, counts=matrix.holds_counts())
    return cells.without_controls(np.isin(var["feature_type"], _MEASURED) if len(var) > 1 else None)


def _from_hdf5(path: Path, name: str) -> "Annotated":
    from gpuvis.files.annotated.anndata import library_faults
    from gpuvis.files.annotated.stored import sparse_matrix
    from gpuvis.files.binary import load_dataset, open_hdf5

    def words(dataset: Any) -> list[str]:
        cells = load_dataset(dataset, path).tolist()
        return [
            cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
            for cell in cells
        ]

    with open_hdf5(path) as file, library_faults(path):
        group = file[name]
        if others := [other for other in file if other != name and "barcodes" in file[other]]:
            note(f"{path.name} holds several genomes; {name} was read, and not {others[0]}.")
        lists = ("genes", "gene_names", "features/id", "features/name", "features/feature_type")
        features = [words(group[key]) for key in lists if key in group]
        barcodes = words(group["barcodes"])
        genes, cells = map(int, group["shape"][:])
        matrix = sparse_matrix(group, (cells, genes), True, [path], str(path))
        return _annotated(path.name, matrix, barcodes, features)


def _listed(matrix: Path, patterns: tuple[str, ...]) -> list[list[str]] | None:
    """Return the rows of a list beside the matrix. GEO gives each sample's files one prefix."""
    prefix = matrix.name.lower().rpartition("matrix")[0]
    own = [prefix + pattern for pattern in patterns[:2]]
    folder = Head(matrix.parent)
    lone = sum(child.suffix == ".mtx" for child in folder.children) == 1
    found = folder.child(*own, *(patterns if lone else ()))
    if found is None:
        return None

    separator = "," if found.suffix == ".csv" else "\t"
    lines = filter(str.strip, read_text(found.path).split("\n"))
    return [[cell.strip(' "') for cell in line.split(separator)] for line in lines]


def _from_market(path: Path) -> "Annotated":
    from gpuvis.files.annotated.count_tables import market_size, read_market

    rows, columns, _ = market_size(path)
    genes = _listed(path, _GENE_LISTS)
    cells = _listed(path, _CELL_LISTS)
    if genes is None or cells is None:
        note(f"{path.name} has no lists of features and barcodes beside it, so they are numbered.")
    genes = genes or [[f"gene {number + 1}"] for number in range(rows)]
    cells = cells or [[f"cell {number + 1}"] for number in range(columns)]

    genes_are_rows = len(genes) - rows in (0, 1) or len(genes) - columns not in (0, 1)
    matrix = read_market(path, genes_are_rows)
    # A list that is one too long has a header.
    genes = genes[len(genes) == matrix.gene_count + 1 :]
    cells = cells[len(cells) == matrix.cell_count + 1 :]
    features = [list(column) for column in zip(*genes, strict=False)][:3] or [[]]
    return _annotated(path.name, matrix, [row[0] for row in cells], features)


TENX = Format(
    "10x",
    "10x Genomics",
    "`*_feature_bc_matrix.h5`, or `matrix.mtx` with its features and barcodes, or their folder",
    ("heatmap",),
    lambda head: _is_market(head) or _matrix_group(head) or _is_folder(head),
    read_tenx,
    beside=("embryo", "modules"),
    cells=True,
)
