"""Atlases that cover one side of an embryo."""

from dataclasses import replace

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.embryo.data import Cloud
from gpuvis.errors import GpuvisError
from gpuvis.feedback import note


def is_half(positions: Floats) -> bool:
    """Tell whether this is an elongated shell that is cut open along y = 0."""
    if len(positions) < 200:
        return False
    y = positions[:, 1] * (1 if np.median(positions[:, 1]) > 0 else -1)
    low, edge, high = np.quantile(y, [0.01, 0.06, 1])
    others = positions[:, [0, 2]]
    extent = np.ptp(others, axis=0)
    is_elongated = extent.min() > high and extent.max() > 1.4 * extent.min()
    if not (abs(low) < 0.06 * high and is_elongated):
        return False

    rim = others[y <= edge]
    radii = np.linalg.norm((rim - others.min(axis=0)) / extent * 2 - 1, axis=1)
    goes_round = (np.ptp(rim, axis=0) > 0.9 * extent).all()
    return bool(np.quantile(radii, 0.1) > 0.75 and goes_round)


def is_mirrored(positions: Floats) -> bool:
    """Tell whether the second half of the rows roughly mirrors the first, along some axis."""
    first, second = np.split(positions, 2)
    size = float(np.nanmax(np.nanmax(positions, axis=0) - np.nanmin(positions, axis=0)))
    for axis in range(3):
        gaps = first - second
        gaps[:, axis] = first[:, axis] + second[:, axis] - 2 * np.nanmean(positions[:, axis])
        if np.nanmedian(np.linalg.norm(gaps, axis=1)) < 0.02 * size:
            return True
    return False


def matching_rows(positions: Floats, count: int, geometry: object, expression: object) -> Ints:
    """Return the expression row of each position by order, or refuse counts that do not fit."""
    if count == len(positions):
        return np.arange(count)
    if 2 * count == len(positions) and is_mirrored(positions):
        note(
            f"The {count:,} expression rows cover half the embryo,"
            f" and were mirrored onto all {2 * count:,} cells."
        )
        return np.tile(np.arange(count), 2)
    raise GpuvisError(
        f"{geometry} has {len(positions):,} positions, but {expression} has {count:,} rows.\n"
        "Give one row for each position, or for each of the first half where the second half"
        " mirrors it."
    )


def doubled(cloud: Cloud, input_rows: int) -> Cloud:
    """Add the other side. Its cells are numbered as if they followed the input's last row."""
    both = cloud.take(np.tile(np.arange(len(cloud)), 2))
    positions = np.concatenate([cloud.positions, cloud.positions * (1, -1, 1)])
    return replace(
        both, positions=positions, rows=np.concatenate([cloud.rows, cloud.rows + input_rows])
    )
