"""Matrices that are not text: NumPy arrays, HDF5 datasets and AnnData."""

from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note
from gpuvis.files.annotated import Annotated, CellOptions, read_annotated
from gpuvis.files.binary import open_arrays
from gpuvis.files.expression.matrix import Expression, Quality, QualityKind
from gpuvis.limits import check_limit

_QUALITY_LAYERS: dict[str, QualityKind] = {"snr": "snr", "uncertainty": "snr", "detection_p": "p"}


def from_array(array: Any, name: str) -> Expression:
    if len(array.shape) != 2 or array.dtype.kind not in "biuf":
        raise GpuvisError(
            f"{name} has shape {array.shape} and type {array.dtype}. Give numbers as genes by"
            " samples."
        )

    rows, columns = array.shape
    note(
        f"{name} has no names: its {rows:,} rows were taken for genes and its"
        f" {counted(columns, 'column')} for samples."
    )
    with np.errstate(over="ignore"):
        values = np.array(array[()], np.float32, order="C")

    if isinstance(array, np.ma.MaskedArray):
        values[np.ma.getmaskarray(array)] = np.nan
    return Expression(name, values, [str(row) for row in range(1, rows + 1)], [""] * columns)


def read_array_file(path: Path) -> Expression:
    with open_arrays(path) as arrays:
        matrices = [name for name, array in arrays.items() if len(array.shape or ()) == 2]
        if len(matrices) != 1:
            raise GpuvisError(
                f"{path} holds {len(matrices)} matrices ({some(matrices)}). Save exactly one in a"
                " file."
            )
        if not isinstance(array := arrays[matrices[0]], np.ndarray):
            check_limit("decompressed", array.nbytes, str(path))
        return from_array(array, path.name)


def read_anndata(source: Any) -> Expression:
    """AnnData's observations are the samples."""
    data = read_annotated(source)
    if data.matrix is None:
        raise GpuvisError(f"{data.name} has no X, so it holds no expression values to show.")

    quality = None
    if layer := next((name for name in data.layers if name.lower() in _QUALITY_LAYERS), None):
        grades = _dense(read_annotated(source, CellOptions(layer)))
        quality = Quality(_QUALITY_LAYERS[layer.lower()], grades)
    tracks = {}
    for column, name in enumerate(data.obs.names[1:], 1):
        codes, labels = data.obs.labels(column)
        tracks[name] = np.array([*labels, ""])[codes].tolist()
    return Expression(
        data.name,
        _dense(data),
        list(data.var_names),
        data.obs_names,
        quality,
        {name: cells.tolist() for name, cells in data.var.items() if cells.dtype.kind == "U"},
        {name: cells.astype(float) for name, cells in data.var.items() if cells.dtype.kind != "U"},
        tracks,
    )


def _dense(data: Annotated) -> Floats:
    assert data.matrix is not None
    shape = data.matrix.gene_count, data.matrix.cell_count
    check_limit("decompressed", 4 * shape[0] * shape[1], f"The matrix of {data.name}")
    return data.matrix.genes(range(shape[0]))
