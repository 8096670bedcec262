"""From files, folders and objects in memory to an `Embryo`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.embryo.data import Embryo
from gpuvis.embryo.read.cells import assemble, choose
from gpuvis.embryo.read.checks import finished
from gpuvis.embryo.read.geometry import axis_columns
from gpuvis.embryo.read.matrices import from_anndata, from_arrays, from_matlab
from gpuvis.embryo.read.pointcloud import from_cohorts, has_cohorts, is_pointcloud, read_pointcloud
from gpuvis.embryo.read.tables import read_cells
from gpuvis.embryo.settings import EmbryoSettings
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.files.access import list_folder, stem, suffix
from gpuvis.files.annotated import is_anndata
from gpuvis.files.binary import open_hdf5
from gpuvis.files.table import Table, first_rows, read_table, table_from_frame

_POINTCLOUDS = (".pce", ".vpc")
_SUFFIXES = (*_POINTCLOUDS, ".h5ad", ".mat", ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".parquet")
_PROSE = ("readme", "format", "license", "licence")


def _files(sources: Sequence[Any]) -> list[Any]:
    found = []
    for source in sources:
        if isinstance(source, Path) and source.is_dir():
            if not (inside := [path for path in list_folder(source) if suffix(path) in _SUFFIXES]):
                raise GpuvisError(f"{source} holds no file of these kinds: {', '.join(_SUFFIXES)}.")
            found += inside
        else:
            found.append(source)
    return [
        source
        for source in found
        if not (isinstance(source, Path) and stem(source).lower() in _PROSE)
    ] or found


def recognise(paths: Sequence[Path]) -> float:
    return max(map(_likeness, _files(paths)[:20]), default=0)


def _likeness(path: Path) -> float:
    if suffix(path) in _POINTCLOUDS or is_pointcloud(path):
        return 1
    if suffix(path) == ".h5ad":
        with open_hdf5(path) as file:
            spatial = any("spatial" in key.lower() for key in file.get("obsm", ()))
            return (
                1 if spatial or axis_columns([*getattr(file.get("obs"), "keys", list)()]) else 0.3
            )
    if suffix(path) == ".mat":
        return 0.8
    if (table := first_rows(path)) is None:
        return 0.5 if suffix(path) == ".xlsx" else 0

    axes = axis_columns(table.names)
    if has_cohorts(table.names) or (
        not table.has_header and table.width == 8 and set(table.text(7)) == {"-1"}
    ):
        return 1

    # Species named x, y and z over time are a trajectory: there, no time comes twice.
    if (time := table.find("time", "t")) is not None and len(set(table.text(time))) > 0.9 * len(
        table
    ):
        return 0.2
    return {3: 0.9, 2: 0.6}.get(len(axes), 0.3 if table.width == 3 and table.is_numeric(1) else 0.1)


def _table(source: Any) -> Table:
    if isinstance(source, Path):
        return read_table(source)
    if isinstance(source, np.ndarray) and source.ndim == 2 and source.shape[1] in (2, 3):
        return table_from_frame(dict(zip("xyz", source.T, strict=False)), "the array")
    if isinstance(source, Mapping) or hasattr(source, "columns"):
        return table_from_frame(source)
    raise GpuvisError(
        f"An embryo cannot be read from this {type(source).__name__}. Give a table, arrays or"
        " AnnData."
    )


def _from_tables(tables: list[Table], settings: EmbryoSettings) -> tuple[Embryo, float | None]:
    """Also return the distance between planes, if StarryNite's AuxInfo table is among them."""
    z_scale = None
    aux = next(
        (table for table in tables if len(table) == 1 and table.find("zpixres") is not None), None
    )
    if aux is not None and len(tables) > 1:
        tables = [table for table in tables if table is not aux]
        if settings.z_scale is None and (z_scale := float(aux.numbers("zpixres")[0])) > 0:
            note(
                f"z was multiplied by {z_scale:g}, the distance between planes in {aux.path.name}."
            )
    elif settings.z_scale is None and tables[0].find("cellTime") is not None:
        note("In this kind of table z counts planes. Give its AuxInfo file as well, or --z-scale.")
    if len(tables) == 1 and has_cohorts(tables[0].names):
        return from_cohorts(tables[0].path.name, tables[0].names, tables[0].numbers, ()), z_scale
    return assemble(read_cells(tables, settings), settings), z_scale


def read_embryo(sources: Sequence[Any], settings: EmbryoSettings) -> Embryo:
    sources = _files(sources)
    z_scale = None
    paths = [source for source in sources if isinstance(source, Path)]
    whole = [
        path for path in paths if suffix(path) in (*_POINTCLOUDS, ".h5ad") or is_pointcloud(path)
    ]
    if whole:
        if unused := [path.name for path in paths if path not in whole]:
            note(f"{whole[0].name} is complete by itself, so {some(unused)} was not read.")
        names = tuple(
            stem(path) if len({*map(stem, whole)}) == len(whole) else str(path) for path in whole
        )
        path = whole[choose(names, settings.embryo, 0, "The input") if len(whole) > 1 else 0]
        inner = settings.replace(embryo="") if len(whole) > 1 else settings
        if suffix(path) == ".h5ad":
            embryo = assemble(from_anndata(path, inner), inner)
        else:
            embryo = read_pointcloud(path, settings.compartment)
        if len(whole) > 1:
            embryo = replace(embryo, specimen=names[whole.index(path)], specimens=names)
    elif matlab := next((path for path in paths if suffix(path) == ".mat"), None):
        embryo = assemble(from_matlab(matlab, [path for path in paths if path != matlab]), settings)
    elif len(sources) == 1 and is_anndata(sources[0]):
        embryo = assemble(from_anndata(sources[0], settings), settings)
    elif all(isinstance(source, np.ndarray) for source in sources):
        embryo = assemble(from_arrays("The input", sources), settings)
    else:
        embryo, z_scale = _from_tables([_table(source) for source in sources], settings)
    if settings.embryo and not embryo.specimens:
        raise GpuvisError(
            f"{embryo.source} holds one embryo. Leave out --embryo, or name its --embryo-column."
        )

    return finished(
        embryo, settings, settings.z_scale or (z_scale if z_scale and z_scale > 0 else None)
    )
