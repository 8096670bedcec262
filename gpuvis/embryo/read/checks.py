"""What every embryo goes through after reading: scaling, mirroring, and notes on what is odd."""

from dataclasses import replace

import numpy as np

from gpuvis.embryo.data import (
    BODY_POSITIONS,
    CLUSTERS,
    POSITIONS,
    STRAIGHT,
    Cloud,
    Embryo,
    component_names,
)
from gpuvis.embryo.read.cells import channel_names
from gpuvis.embryo.read.halves import doubled, is_half
from gpuvis.embryo.settings import MOST_COMPONENTS, EmbryoSettings
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note

_FARTHEST = 1e15  # beyond it, the fourth powers in the triangulation lose all sense
_MOST_CHECKED = 2**25  # values of a matrix that are searched for gaps and constant genes
_RESERVED = (*BODY_POSITIONS.values(), STRAIGHT, CLUSTERS, *component_names(MOST_COMPONENTS))


def finished(embryo: Embryo, settings: EmbryoSettings, z_scale: float | None) -> Embryo:
    input_rows = max(int(cloud.rows.max(initial=0)) for cloud in embryo.clouds) + 1
    embryo = _placed(_scaled(embryo, z_scale) if z_scale else embryo)
    embryo = _renamed(embryo, POSITIONS if settings.positions_keep_names else ())
    embryo = replace(embryo, clouds=tuple(map(_finite, embryo.clouds)))
    _note_odd_values(embryo)

    looks_halved = settings.mirror == "auto" and is_half(embryo.fullest.positions)
    if settings.mirror != "yes" and not looks_halved:
        return embryo
    note(
        f"The {len(embryo.fullest):,} cells are half an embryo, and were mirrored in y = 0. "
        "To keep the half, pass --mirror no."
    )
    clouds = tuple(doubled(cloud, input_rows) for cloud in embryo.clouds)
    return replace(embryo, clouds=clouds, neighbours=None)


def _scaled(embryo: Embryo, z_scale: float) -> Embryo:
    scale = (1, 1, z_scale)
    return replace(
        embryo,
        clouds=tuple(replace(cloud, positions=cloud.positions * scale) for cloud in embryo.clouds),
        meshes=tuple(mesh._replace(points=mesh.points * scale) for mesh in embryo.meshes),
    )


def _placed(embryo: Embryo) -> Embryo:
    """Leave out the cells that have no position."""
    masks = [np.asarray((np.abs(cloud.positions) < _FARTHEST).all(1)) for cloud in embryo.clouds]
    if embryo.same_cells:
        masks = [np.logical_and.reduce(masks)] * len(masks)
    if not any(mask.any() for mask in masks):
        raise GpuvisError(
            f"{embryo.source} has no cell with a position. Check its columns, or use --coordinates."
        )

    lost = sum(np.count_nonzero(~mask) for mask in (masks[:1] if embryo.same_cells else masks))
    if not lost:
        return embryo
    note(f"{lost:,} cells have a missing position and were left out.")
    pairs = embryo.neighbours
    if pairs is not None:
        pairs = (np.cumsum(masks[0]) - 1)[pairs[masks[0][pairs].all(axis=1)]]

    kept = zip(embryo.clouds, masks, strict=True)
    clouds = tuple(cloud.take(np.flatnonzero(mask)) for cloud, mask in kept if mask.any())
    return replace(embryo, clouds=clouds, neighbours=pairs)


def _renamed(embryo: Embryo, reserved: tuple[str, ...]) -> Embryo:
    columns = channel_names(embryo.columns, _RESERVED + reserved)
    numbered = {f"{name}_2": name for name in POSITIONS if name in columns}  # as scripts have them
    old_names = list(embryo.clouds[0].categories)
    names = channel_names(old_names, [*_RESERVED, *POSITIONS, *columns])
    clouds = tuple(
        replace(cloud, categories=dict(zip(names, cloud.categories.values(), strict=True)))
        for cloud in embryo.clouds
    )
    return replace(
        embryo,
        clouds=clouds,
        genes=tuple(columns[: len(embryo.genes)]),
        measures=tuple(columns[len(embryo.genes) :]),
        aliases={**numbered, **embryo.aliases},
        sections=names[old_names.index(embryo.sections)] if embryo.sections else "",
    )


def _finite(cloud: Cloud) -> Cloud:
    if not any(np.isinf(row).any() for row in cloud.values):
        return cloud
    note("Infinite values, and those beyond 3e38, are treated as missing.")
    return replace(cloud, values=np.where(np.isinf(cloud.values), np.nan, cloud.values))


def _note_odd_values(embryo: Embryo) -> None:
    matrix = embryo.clouds[0].matrix
    cells = sum(map(len, embryo.clouds))
    if matrix and (matrix.sparse or matrix.gene_count * cells > _MOST_CHECKED):
        return

    missing = np.zeros(len(embryo.columns), int)
    low = np.full(len(embryo.columns), np.nan)
    high = low.copy()
    for cloud in embryo.clouds:
        parts = [cloud.matrix.block(0, len(embryo.genes))] if cloud.matrix else []
        rows = [row for part in (*parts, cloud.values) for row in part]
        missing += np.array([np.count_nonzero(np.isnan(row)) for row in rows], int)
        low = np.fmin(low, [np.fmin.reduce(row) for row in rows])
        high = np.fmax(high, [np.fmax.reduce(row) for row in rows])

    if missing.any():
        names = some(name for name, count in zip(embryo.columns, missing, strict=True) if count)
        note(
            f"{missing.sum():,} values are missing, in {names}."
            " They are drawn dark and meet no comparison."
        )
    if constant := [name for name, same in zip(embryo.genes, low == high, strict=False) if same]:
        note(f"These genes are constant, the same in every cell: {some(constant)}.")
