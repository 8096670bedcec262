"""What every embryo goes through after reading: scaling, mirroring, and notes on what is odd in it."""

from dataclasses import replace

import numpy as np

from gpuvis.embryo.data import CLUSTERS, POSITIONS, STRAIGHT, Cloud, Embryo, component_names
from gpuvis.embryo.read.halves import doubled, is_half
from gpuvis.embryo.read.tables import channel_names
from gpuvis.embryo.settings import MOST_COMPONENTS, EmbryoSettings
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note

_FARTHEST = 1e15  # beyond it, the fourth powers in the triangulation lose all sense


def _placed(embryo: Embryo) -> Embryo:
    """Leave out the cells that have no position."""
    masks = [
        np.asarray((np.abs(cloud.positions) < _FARTHEST).all(axis=1)) for cloud in embryo.clouds
    ]
    masks = [np.logical_and.reduce(masks)] * len(masks) if embryo.same_cells else masks
    if not any(mask.any() for mask in masks):
        raise GpuvisError(
            f"{embryo.source} has no cell with a position. Check its columns, or use --coordinates."
        )
    if not (
        lost := sum(np.count_nonzero(~mask) for mask in (masks[:1] if embryo.same_cells else masks))
    ):
        return embryo

    note(f"{lost:,} cells have a missing position and were left out.")
    pairs = embryo.neighbours
    if pairs is not None:
        pairs = (np.cumsum(masks[0]) - 1)[pairs[masks[0][pairs].all(axis=1)]]

    clouds = (
        cloud.take(np.flatnonzero(mask))
        for cloud, mask in zip(embryo.clouds, masks, strict=True)
        if mask.any()
    )
    return replace(embryo, clouds=tuple(clouds), neighbours=pairs)


def _finite(cloud: Cloud) -> Cloud:
    if not any(np.isinf(row).any() for row in cloud.values):
        return cloud
    note("Infinite values, and those beyond 3e38, are treated as missing.")
    return replace(cloud, values=np.where(np.isinf(cloud.values), np.nan, cloud.values))


def _note_odd_values(embryo: Embryo) -> None:
    missing = np.array(
        [[np.count_nonzero(np.isnan(row)) for row in cloud.values] for cloud in embryo.clouds]
    ).sum(0)
    if missing.any():
        names = some(name for name, count in zip(embryo.columns, missing, strict=True) if count)
        note(
            f"{missing.sum():,} values are missing, in {names}. They are drawn dark and meet no"
            " comparison."
        )

    low = np.fmin.reduce([np.fmin.reduce(cloud.values, axis=1) for cloud in embryo.clouds])
    high = np.fmax.reduce([np.fmax.reduce(cloud.values, axis=1) for cloud in embryo.clouds])
    if constant := [name for name, same in zip(embryo.genes, low == high, strict=False) if same]:
        note(f"These genes are constant, the same in every cell: {some(constant)}.")


def finished(embryo: Embryo, settings: EmbryoSettings, z_scale: float | None) -> Embryo:
    if z_scale:
        clouds = [
            replace(cloud, positions=cloud.positions * (1, 1, z_scale)) for cloud in embryo.clouds
        ]
        embryo = replace(embryo, clouds=tuple(clouds))

    input_rows = max(int(cloud.rows.max(initial=0)) for cloud in embryo.clouds) + 1
    embryo = _placed(embryo)
    categories = list(embryo.clouds[0].categories)
    names = channel_names(
        [*embryo.columns, *categories],
        [*POSITIONS, STRAIGHT, CLUSTERS, *component_names(MOST_COMPONENTS)],
    )
    genes, columns = len(embryo.genes), len(embryo.columns)
    clouds = [
        replace(
            _finite(cloud),
            categories=dict(zip(names[columns:], cloud.categories.values(), strict=True)),
        )
        for cloud in embryo.clouds
    ]
    embryo = replace(
        embryo,
        clouds=tuple(clouds),
        genes=tuple(names[:genes]),
        measures=tuple(names[genes:columns]),
    )
    _note_odd_values(embryo)
    if settings.mirror == "yes" or (
        settings.mirror == "auto" and is_half(embryo.fullest.positions)
    ):
        note(
            f"The {len(embryo.fullest):,} cells are half an embryo, and were mirrored in y = 0. "
            "To keep the half, pass --mirror no."
        )
        return replace(
            embryo, clouds=tuple(doubled(cloud, input_rows) for cloud in clouds), neighbours=None
        )
    return embryo
