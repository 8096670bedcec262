"""Cells that come as bare arrays: from Python, or in a MATLAB file such as STARmap's."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gpuvis.arrays import Array
from gpuvis.embryo.read.cells import Cells, in_three_dimensions
from gpuvis.embryo.read.halves import matching_rows
from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note
from gpuvis.files.matrix import matrix_of
from gpuvis.files.text import read_bytes, read_text
from gpuvis.limits import check_limit


def _is_positions(array: Array) -> bool:
    return array.ndim == 2 and array.shape[1] in (2, 3) and array.dtype.kind in "iuf"


def from_arrays(source: str, arrays: Sequence[Array], genes: Sequence[str] = ()) -> Cells:
    """Take positions and perhaps values, each with a row per cell.

    One wide array has the position in its first three columns.
    """
    if len(arrays) == 1 and arrays[0].ndim == 2 and arrays[0].shape[1] > 3:
        arrays = [arrays[0][:, :3], arrays[0][:, 3:]]
    positions = next(filter(_is_positions, arrays), None)
    others = [array for array in arrays if array is not positions]
    are_values = all(array.ndim in (1, 2) and array.dtype.kind in "biuf" for array in others)
    if positions is None or len(others) > 1 or not are_values:
        raise GpuvisError(
            f"{source} holds arrays of shape {some(array.shape for array in arrays) or 'none'}.\n"
            "Give one of positions (cells x 2 or 3) and one of values (cells x genes)."
        )

    positions = in_three_dimensions(positions)
    values = np.column_stack(others) if others else np.empty((len(positions), 0))
    rows = matching_rows(positions, len(values), source, "its matrix of values")
    count = values.shape[1]
    if genes and len(genes) != count:
        raise GpuvisError(
            f"{source} has {counted(count, 'gene')}, but the list of names has {len(genes):,}."
        )

    names = genes or [f"gene{number + 1}" for number in range(count)]
    matrix = matrix_of(values).take(rows)
    return Cells(source, positions, [(name, None) for name in names], matrix=matrix)


def from_matlab(path: Path, beside: Sequence[Path], unused: list[Path]) -> Cells:
    """Among the files `beside` it, one with gene in its name lists the genes, one to a line."""
    from scipy.io import loadmat, whosmat

    content = read_bytes(path)
    try:
        listed = whosmat(io.BytesIO(content))
        shapes = {name: shape for name, shape, _ in listed if len(shape) == 2 and shape[0] > 3}
        size = sum(8 * rows * columns for rows, columns in shapes.values())
        check_limit("decompressed", size, str(path))
        found = loadmat(io.BytesIO(content), variable_names=list(shapes))
    except GpuvisError:
        raise
    except Exception as error:  # SciPy's parser has no error type of its own
        raise GpuvisError(
            f"{path} is not a readable MATLAB file ({error}). Save it with -v7, or as CSV."
        ) from error

    listing = next((other for other in beside if "gene" in other.name.lower()), None)
    unused += [other for other in beside if other != listing]
    genes = _listed_genes(listing) if listing else []
    if not genes:
        note(
            f"{path.name} does not name its genes."
            " Give a list of them as well, in a file such as gene_names.csv."
        )
    return from_arrays(path.name, [np.asarray(found[name]) for name in shapes], genes)


def _listed_genes(path: Path) -> list[str]:
    """Return the last cell of each line."""
    text = read_text(path).replace("\t", ",").replace(";", ",")
    lines = (line.strip(' ,"') for line in text.split("\n"))
    return [line.rpartition(",")[2].strip(' "') for line in lines if line]
