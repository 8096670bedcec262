"""Matrices that are not text: NumPy arrays and HDF5 datasets."""

from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note
from gpuvis.files.binary import open_arrays
from gpuvis.files.expression.matrix import Expression
from gpuvis.limits import check_limit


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
