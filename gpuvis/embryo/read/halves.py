"""Atlases that cover one side of an embryo."""

from dataclasses import replace

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.embryo.data import Cloud


def is_half(positions: Floats) -> bool:
    """Tell whether this is an elongated shell that is cut open along y = 0."""
    if len(positions) < 200:
        return False
    y = positions[:, 1] * (1 if np.median(positions[:, 1]) > 0 else -1)
    low, edge, high = np.quantile(y, [0.01, 0.06, 1])
    others = positions[:, [0, 2]]
    extent = np.ptp(others, axis=0)
    if not (abs(low) < 0.06 * high and extent.min() > high and extent.max() > 1.4 * extent.min()):
        return False

    radii = np.linalg.norm((others[y <= edge] - others.min(axis=0)) / extent * 2 - 1, axis=1)
    return bool(
        np.quantile(radii, 0.1) > 0.75 and (np.ptp(others[y <= edge], axis=0) > 0.9 * extent).all()
    )


def is_mirrored(positions: Floats) -> bool:
    """Tell whether the second half of the rows is roughly the mirror image of the first, along some
    axis.
    """
    first, second = np.split(positions, 2)
    size = float(np.nanmax(np.nanmax(positions, axis=0) - np.nanmin(positions, axis=0)))
    for axis in range(3):
        gaps = first - second
        gaps[:, axis] = first[:, axis] + second[:, axis] - 2 * np.nanmean(positions[:, axis])
        if np.nanmedian(np.linalg.norm(gaps, axis=1)) < 0.02 * size:
            return True
    return False


def doubled(cloud: Cloud, input_rows: int) -> Cloud:
    """Add the other side. Its cells are numbered as if they followed the input's last row."""
    both = cloud.take(np.tile(np.arange(len(cloud)), 2))
    positions = np.concatenate([cloud.positions, cloud.positions * (1, -1, 1)])
    return replace(
        both, positions=positions, rows=np.concatenate([cloud.rows, cloud.rows + input_rows])
    )
