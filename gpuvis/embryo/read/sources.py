"""Sorting the inputs by format, and reading those that make up the chosen embryo."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.embryo.data import Embryo
from gpuvis.embryo.read import arrays, meshes, tracked
from gpuvis.embryo.read.cells import assemble, choose
from gpuvis.embryo.read.checks import finished
from gpuvis.embryo.read.joining import joined_cells
from gpuvis.embryo.read.pointcloud import from_cohorts, has_cohorts, read_pointcloud
from gpuvis.embryo.settings import EmbryoSettings
from gpuvis.errors import GpuvisError, some
from gpuvis.files.access import stem, suffix
from gpuvis.files.annotated import Annotated, CellOptions, is_anndata, read_annotated
from gpuvis.files.formats import anndata, bdtnp, imaris, matlab, starrynite, tenx
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.meshes import MESH
from gpuvis.files.formats.registry import (
    Format,
    Found,
    find,
    identify,
    note_unused,
    refuse_unsupported,
)
from gpuvis.files.roles.kinds import axis_columns
from gpuvis.files.table import read_table, table_from_frame

_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".parquet")
_PROSE = ("readme", "format", "license", "licence")
# These do not make an embryo each: several files, or a table of positions beside them, do.
_PARTS = (tenx.TENX, anndata.ANNDATA, starrynite.STARRYNITE, imaris.IMARIS)


def recognise(paths: Sequence[Path]) -> float:
    return max(map(_likeness, _inputs(paths)[0][:20]), default=0)


def _likeness(found: Found) -> float:
    if found.format and "embryo" in found.format.workspaces:
        return 1
    if (table := Head(found.path).table) is None:
        return 0.5 if suffix(found.path) == ".xlsx" else 0

    # Species named x, y and z over time are a trajectory: there, no time comes twice.
    time = table.find("time", "t")
    if time is not None and len(set(table.text(time))) > 0.9 * len(table):
        return 0.2
    if axes := axis_columns(table.names):
        is_spelled_out = len(table.names[axes[0]]) > 1  # as in centroid_x
        return 1 if is_spelled_out else 0.9 if len(axes) == 3 else 0.6
    return 0.3 if table.width == 3 and table.is_numeric(1) else 0.1


def _inputs(paths: Sequence[Path]) -> tuple[list[Found], list[Path]]:
    """Return what may hold cells, and the other files."""
    found = find(paths)

    def may_hold_cells(format: Format | None, path: Path) -> bool:
        if format and (format.cells or "embryo" in format.workspaces):
            return True
        if format and format.refusal:
            return False
        is_table = suffix(path) in _TABLES or path in paths
        return is_table and (stem(path).lower() not in _PROSE or len(found) == 1)

    usable = [item for item in found if may_hold_cells(*item)]
    if len(usable) == 1 and usable[0].format is tenx.TENX:  # the matrix of a spatial run
        around = usable[0].path.parent
        if (format := identify(around)) and format.cells and "embryo" in format.workspaces:
            return [Found(format, around)], []
    return usable, [item.path for item in found if item not in usable]


def read_embryo(sources: Sequence[Any], settings: EmbryoSettings) -> Embryo:
    paths = [source for source in sources if isinstance(source, Path)]
    in_memory = [source for source in sources if not isinstance(source, Path)]
    found, unused = _inputs(paths)
    if not found and not in_memory:
        refuse_unsupported(find(paths))
        raise GpuvisError(
            f"{some(paths)} holds no table of cells, and no format that has positions."
            "\nThe manual's page on files lists those."
        )

    surfaces, points = meshes.read([path for format, path in found if format is MESH], found)
    found = [item for item in found if item.format is not MESH]
    specimens = [item for item in found if _is_whole(item.format)]
    names = _distinct_names([item.path for item in specimens])
    index = choose(names, settings.embryo, 0, "The input") if len(specimens) > 1 else 0
    others = [item for item in found if item not in specimens]
    chosen = [*specimens[index : index + 1], *others]
    inner = settings.replace(embryo="") if len(specimens) > 1 else settings

    embryo, z_scale = _read(chosen, [*points, *in_memory], inner, unused)
    note_unused(unused)
    if len(specimens) > 1:
        embryo = replace(embryo, specimen=names[index], specimens=names)
    if settings.embryo and not embryo.specimens:
        raise GpuvisError(
            f"{embryo.source} holds one embryo. Leave out --embryo, or name its --embryo-column."
        )
    return finished(replace(embryo, meshes=surfaces), settings, settings.z_scale or z_scale)


def _is_whole(format: Format | None) -> bool:
    return format is bdtnp.POINTCLOUD or bool(format and format.cells and format not in _PARTS)


def _distinct_names(paths: Sequence[Path]) -> tuple[str, ...]:
    stems = tuple(stem(path.parent if path.name == "outs" else path) for path in paths)
    return stems if len(set(stems)) == len(stems) else tuple(map(str, paths))


def _read(
    found: Sequence[Found], in_memory: Sequence[Any], settings: EmbryoSettings, unused: list[Path]
) -> tuple[Embryo, float | None]:
    """Return the embryo, and the distance between planes if a file gives it. Add to `unused`."""
    formats = [item.format for item in found]
    paths = [item.path for item in found]
    if formats[:1] == [bdtnp.POINTCLOUD]:
        unused += paths[1:]
        return read_pointcloud(paths[0], settings.compartment), None
    if matlab.MATLAB in formats:
        path = paths.pop(formats.index(matlab.MATLAB))
        return assemble(arrays.from_matlab(path, paths, unused), settings), None
    if not found and all(isinstance(source, np.ndarray) for source in in_memory):
        return assemble(arrays.from_arrays("The input", in_memory), settings), None

    options = CellOptions(settings.layer, settings.genes, settings.bin_size)
    if imaris.IMARIS in formats:  # one of its files brings the others
        first = found[formats.index(imaris.IMARIS)]
        found = [first, *(item for item in found if item.format is not imaris.IMARIS)]
    parts = [_from_file(*item, options) for item in found]
    parts += [_from_memory(source, options) for source in in_memory]
    parts, z_scale = tracked.without_plane_distance(parts, settings)
    tables = [part.obs for part in parts]

    if len(tables) == 1 and has_cohorts(tables[0].names):
        return from_cohorts(tables[0].path.name, tables[0].names, tables[0].numbers, ()), z_scale
    if set(formats) == {bdtnp.MATCHIT} and not settings.coordinates and not settings.roles:
        parts = [tracked.matchit_channels(tables)]
    elif set(formats) == {starrynite.STARRYNITE} and len(parts) > 1:
        parts = [tracked.over_time(tables)]
    return assemble(joined_cells(parts, settings, unused), settings), z_scale


def _from_file(format: Format | None, path: Path, options: CellOptions) -> Annotated:
    if format and format.cells and format.read:
        return format.read(path, options)
    return Annotated(path.name, read_table(path))


def _from_memory(source: Any, options: CellOptions) -> Annotated:
    if isinstance(source, Annotated):
        return source
    if is_anndata(source):
        return read_annotated(source, options)
    if isinstance(source, np.ndarray) and source.ndim == 2 and source.shape[1] in (2, 3):
        source = dict(zip("xyz", source.T, strict=False))
    if isinstance(source, Mapping) or hasattr(source, "columns"):
        table = table_from_frame(source)
        return Annotated(table.path.name, table)
    kind = type(source).__name__
    raise GpuvisError(
        f"An embryo cannot be read from this {kind}. Give a table, arrays or AnnData."
    )
