"""Turning cells into a grid of voxels."""

import itertools
from typing import Any

import numpy as np

from gpuvis.arrays import Floats, frozen
from gpuvis.kernels.operation import operation

Shape = tuple[int, int, int]


def _example(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    shape = (7, 5, 6)
    places = (rng.uniform(-0.1, 1, (size, 3)) * shape).astype(np.float32)
    places[0] = 1.5
    values = rng.poisson(1, (2, size)).astype(np.float32)
    values[rng.random(values.shape) < 0.02] = np.nan
    return frozen(places), values, shape


@operation(_example, tolerance=1e-5, work=lambda places, values, shape: 8 * values.size)
def deposit(places: Floats, values: Floats, shape: Shape) -> Floats:
    """Share each cell's values among the eight grid points round it, linearly along each axis.

    `places` is float32 (cells, 3), in steps of the grid, and `values` is float32 (channels, cells).
    Return float32 (channels, *shape). NaN adds nothing, nor does a cell unless
    `0 <= place < shape - 1`.
    """
    inside = ((places >= 0) & (places < np.subtract(shape, 1))).all(axis=1)
    share, below = np.modf(places[inside])
    first = np.ravel_multi_index(tuple(below.astype(np.intp).T), shape)
    amounts = np.nan_to_num(values[:, inside])

    grid = np.zeros((len(values), int(np.prod(shape))))
    for corner in itertools.product((0, 1), repeat=3):
        weights = np.where(corner, share, 1 - share).prod(axis=1)
        points = first + (corner[0] * shape[1] + corner[1]) * shape[2] + corner[2]
        for total, amount in zip(grid, amounts, strict=True):
            total += np.bincount(points, weights * amount, len(total))
    return grid.astype(np.float32).reshape(len(values), *shape)
