"""Matrices that are not text: NumPy arrays, HDF5 datasets and AnnData."""

from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Array, Floats
from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note
from gpuvis.files.annotated import Annotated, read_annotated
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
    """AnnData's observations are the samples, so the matrix is transposed."""
    data = read_annotated(source)
    if data.x is None:
        layers = f" Copy one of its layers ({some(data.layers)}) to X." if data.layers else ""
        raise GpuvisError(
            f"{data.name} has no X, so it holds no expression values to show.{layers}"
        )

    layer = next((name for name in data.layers if name.lower() in _QUALITY_LAYERS), None)
    return Expression(
        source.name if isinstance(source, Path) else data.name,
        _transposed(data, data.x),
        data.var_names,
        data.obs_names,
        (
            Quality(_QUALITY_LAYERS[layer.lower()], _transposed(data, data.layers[layer]))
            if layer
            else None
        ),
        {name: _text(cells) for name, cells in data.var.items() if cells.dtype.kind == "U"},
        {
            name: cells.astype(float)
            for name, cells in data.var.items()
            if cells.dtype.kind in "iuf"
        },
        {
            name: _text(cells)
            for name, cells in data.obs.items()
            if len(cells) == len(data.obs_names)
        },
    )


def _transposed(data: Annotated, matrix: Any) -> Floats:
    if (
        matrix.shape != (len(data.obs_names), len(data.var_names))
        or matrix.dtype.kind not in "biuf"
    ):
        raise GpuvisError(
            f"{data.name} has a matrix of {matrix.dtype} with shape {matrix.shape}. Save it again."
        )
    return np.array(data.dense(matrix).T, order="C")


def _text(cells: Array) -> list[str]:
    if cells.dtype.kind == "f":
        return ["" if np.isnan(cell) else f"{cell:g}" for cell in cells.tolist()]
    return [str(cell) for cell in cells.tolist()]
