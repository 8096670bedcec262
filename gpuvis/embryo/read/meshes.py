"""Point clouds become cells, and surfaces lie beside them."""

import re
from collections.abc import Sequence, Sized
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from gpuvis.arrays import Array
from gpuvis.embryo.data import Mesh
from gpuvis.feedback import note
from gpuvis.files.access import stem
from gpuvis.files.annotated import Annotated
from gpuvis.files.roles.rules import Role
from gpuvis.files.table import table_of
from gpuvis.view.mesh_files import MeshFile, read_meshes

_BOOKKEEPING = re.compile(r"vtk[A-Z]\w+|SelectedPoints|orig_extract_id")
_MEASURE = re.compile(r"(?i).*(size|radius|volume|area)")
_INK = "_rgba"  # spateo keeps the colours of an array under its name with this ending


def read(paths: Sequence[Path], inputs: Sized) -> tuple[tuple[Mesh, ...], list[Annotated]]:
    """Return the surfaces, and the cells.

    Where the `inputs` are surfaces alone, vertices are cells.
    """
    files = read_meshes(paths) if paths else []
    clouds = [file for file in files if not len(file.triangles)]
    surfaces = [file for file in files if len(file.triangles)]
    if surfaces and len(surfaces) == len(inputs):
        note("The input has surfaces and no cells, so each vertex is shown as a cell.")
        return (), [_cells(surfaces)]
    return tuple(map(_surface, surfaces)), [_cells(clouds)] if clouds else []


def _hex(ink: Array) -> str:
    levels = ink[:3] * 255 if ink.dtype.kind == "f" else ink[:3]
    return "#" + bytes(np.nan_to_num(levels).clip(0, 255).round().astype(np.uint8)).hex()


def _surface(file: MeshFile) -> Mesh:
    has_ink = file.colour is not None and file.colour.shape in ((3,), (4,))
    colour = _hex(file.colour) if has_ink and file.colour is not None else ""
    return Mesh(stem(file.path), file.points, file.triangles, colour)


def _cells(files: Sequence[MeshFile]) -> Annotated:
    frames = [_frame(file, named=len(files) > 1) for file in files]
    frame = pl.concat(frames, how="diagonal_relaxed")
    if "tissue" in frame.columns:
        frame = frame.drop("file", strict=False)

    table = table_of(files[0].path.name, [(column.name, column) for column in frame])
    roles: dict[int, Role] = {
        column: "annotation" for column, name in enumerate(table.names) if _MEASURE.fullmatch(name)
    }
    roles |= dict.fromkeys(range(3), "position")
    colours: dict[str, dict[str, str]] = {}
    for file in files:
        for name, labels in file.arrays.items():
            inks = file.arrays.get(name + _INK)
            if inks is not None and labels.dtype.kind == "U" and inks.shape[1:] in ((3,), (4,)):
                first_rows = np.unique(labels, return_index=True)[1]
                found = {str(labels[row]): _hex(inks[row]) for row in first_rows}
                colours.setdefault(name, {}).update(found)

    name = files[0].path.resolve().parent.name if len(files) > 1 else files[0].path.name
    return Annotated(name, table, roles=roles, colours=colours)


def _frame(file: MeshFile, named: bool) -> pl.DataFrame:
    columns: dict[str, Any] = dict(zip("xyz", file.points.T, strict=True))
    if named:
        columns["file"] = [stem(file.path)] * len(file.points)
    for name, array in file.arrays.items():
        if array.shape == (len(file.points),) and not _BOOKKEEPING.fullmatch(name):
            columns.setdefault(name, array)
    return pl.DataFrame(columns)
