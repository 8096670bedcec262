"""Cells that come as matrices: AnnData, MATLAB files such as STARmap's, and arrays from Python."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Array, Floats
from gpuvis.embryo.read.cells import Cells, find_groups, in_three_dimensions, is_label
from gpuvis.embryo.read.geometry import axis_columns
from gpuvis.embryo.read.tables import matching_rows
from gpuvis.embryo.settings import EmbryoSettings
from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note
from gpuvis.files.annotated import Annotated, read_annotated
from gpuvis.files.text import read_bytes, read_text
from gpuvis.limits import check_limit


def _by_gene(matrix: Array, extra: Sequence[Array] = ()) -> Floats:
    """Turn (cells, genes) into (genes, cells), a few thousand cells at a time so that it stays in
    cache.
    """
    values = np.empty((matrix.shape[1] + len(extra), len(matrix)), np.float32)
    with np.errstate(over="ignore"):
        for start in range(0, len(matrix), 2048):
            values[: matrix.shape[1], start : start + 2048] = matrix[start : start + 2048].T
        for row, column in zip(values[matrix.shape[1] :], extra, strict=True):
            row[:] = column
    return values


def _is_positions(array: Array) -> bool:
    return array.ndim == 2 and array.shape[1] in (2, 3) and array.dtype.kind in "iuf"


def _spatial(data: Annotated, wanted: Sequence[str]) -> tuple[Array, list[str]]:
    """Return the positions, and the `obs` columns that they came from."""
    usable = {key: array for key, array in data.obsm.items() if _is_positions(array)}
    keys = [key for key in usable if (key in wanted if wanted else "spatial" in key.lower())]
    if keys:
        key = max(keys, key=lambda key: (usable[key].shape[1], key == "spatial"))
        note(
            f"Positions are obsm[{key!r}]."
            + " Choose others with --coordinates." * (len(usable) > 1)
        )
        return usable[key], []

    numeric = [name for name, column in data.obs.items() if column.dtype.kind in "iuf"]
    columns = list(wanted) or [numeric[index] for index in axis_columns(numeric)]
    if len(columns) in (2, 3) and set(columns) <= set(numeric):
        return np.stack([data.obs[name] for name in columns], axis=1), columns

    raise GpuvisError(
        f"{data.name} has no positions under {some(wanted) or 'spatial'}; its obsm has"
        f" {some(data.obsm) or 'nothing'}.\nName a key of obsm with two or three columns, or"
        " columns of obs, with --coordinates."
    )


def _texts(column: Array) -> Array:
    if column.dtype.kind != "f":
        return column.astype(str)
    numbers, codes = np.unique(column, return_inverse=True)
    return np.array(
        ["" if np.isnan(number) else str(number).removesuffix(".0") for number in numbers], str
    )[codes]


def from_anndata(source: Any, settings: EmbryoSettings) -> Cells:
    data = read_annotated(source)
    positions, used = _spatial(data, settings.coordinates)
    if len(positions) != len(data.obs_names):
        raise GpuvisError(
            f"{data.name} has {counted(len(positions), 'position')} for"
            f" {counted(len(data.obs_names), 'cell')}."
        )

    matrix = data.x
    if matrix is None and data.layers:
        layer, matrix = next(iter(data.layers.items()))
        note(f"{data.name} has no X, so the layer {layer!r} is shown.")

    obs = {name: column for name, column in data.obs.items() if name not in used}
    groups = find_groups(obs, obs.__getitem__, settings)
    numeric = {name: column for name, column in obs.items() if column.dtype.kind in "iuf"}
    measures = {
        name: column
        for name, column in numeric.items()
        if name not in groups and not is_label(name, column)
    }
    labels = {name: _texts(column) for name, column in obs.items() if name not in measures}
    return Cells(
        Path(data.name).name,
        in_three_dimensions(positions),
        _by_gene(
            np.empty((len(positions), 0)) if matrix is None else data.dense(matrix),
            list(measures.values()),
        ),
        [] if matrix is None else data.var_names,
        list(measures),
        {"": np.array(data.obs_names, str), **labels},
        [*data.obsm, *data.obs],
        groups,
    )


def from_arrays(source: str, arrays: Sequence[Array], genes: Sequence[str] = ()) -> Cells:
    """Take positions and perhaps values, each with a row per cell, or one array with the position
    first.
    """
    if len(arrays) == 1 and arrays[0].ndim == 2 and arrays[0].shape[1] > 3:
        arrays = [arrays[0][:, :3], arrays[0][:, 3:]]
    positions = next((array for array in arrays if _is_positions(array)), None)
    others = [
        array[:, None] if array.ndim == 1 else array for array in arrays if array is not positions
    ]
    if (
        positions is None
        or len(others) > 1
        or any(item.ndim != 2 or item.dtype.kind not in "biuf" for item in others)
    ):
        raise GpuvisError(
            f"{source} holds arrays of shape {some(array.shape for array in arrays) or 'none'}.\n"
            "Give one of positions (cells x 2 or 3) and one of values (cells x genes)."
        )

    positions = in_three_dimensions(positions)
    matrix = others[0] if others else np.empty((len(positions), 0))
    matrix = matrix[matching_rows(positions, len(matrix), source, "its matrix of values")]
    if genes and len(genes) != matrix.shape[1]:
        raise GpuvisError(
            f"{source} has {counted(matrix.shape[1], 'gene')}, but the list of names has"
            f" {len(genes):,}."
        )

    return Cells(
        source,
        positions,
        _by_gene(matrix),
        list(genes) or [f"gene{n + 1}" for n in range(matrix.shape[1])],
    )


def from_matlab(path: Path, beside: Sequence[Path]) -> Cells:
    """Read a `.mat` file.

    Among the files `beside` it, one with gene in its name lists the genes, one to a line.
    """
    from scipy.io import loadmat, whosmat

    content = read_bytes(path)
    try:
        shapes = {
            name: shape
            for name, shape, _ in whosmat(io.BytesIO(content))
            if len(shape) == 2 and shape[0] > 3
        }
        check_limit(
            "decompressed", sum(8 * rows * columns for rows, columns in shapes.values()), str(path)
        )
        found = loadmat(io.BytesIO(content), variable_names=list(shapes))
    except GpuvisError:
        raise
    except Exception as error:  # SciPy's parser has no error type of its own
        raise GpuvisError(
            f"{path} is not a readable MATLAB file ({error}). Save it with -v7, or as CSV."
        ) from error
    lists = [other for other in beside if "gene" in other.name.lower()][:1]
    lines = [line.strip(' \t,;"') for other in lists for line in read_text(other).split("\n")]
    genes = [
        line.replace("\t", ",").replace(";", ",").rpartition(",")[2].strip(' "')
        for line in lines
        if line
    ]
    if unused := [other.name for other in beside if other not in lists]:
        note(f"{path.name} has its own positions, so {some(unused)} was not read.")
    if not genes:
        note(
            f"{path.name} does not name its genes. Give a list of them as well, in a file such as"
            " gene_names.csv."
        )
    return from_arrays(path.name, [np.asarray(found[name]) for name in shapes], genes)
