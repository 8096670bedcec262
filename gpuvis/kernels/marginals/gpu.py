"""Marginals on the GPU. Each is summed straight from the grid that it goes back to."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import DeviceArray, Kept
from gpuvis.kernels.marginals import Recipe, Shape

_SOURCE = Path(__file__).with_name("marginals.cu")
_WARP = 32

Axis = tuple[int, int]  # length and stride


class _Grid(NamedTuple):
    """A grid as a view of a step's cells."""

    start: int
    axes: list[Axis]
    summed: list[Axis]

    def marginal(self, staying: tuple[int, ...]) -> "_Grid":
        leaving = [axis for index, axis in enumerate(self.axes) if index not in staying]
        return _Grid(self.start, [self.axes[index] for index in staying], self.summed + leaving)


def marginalise(
    device: Device, sums: Kept, shapes: Sequence[Shape], recipes: Sequence[Recipe]
) -> list[DeviceArray]:
    grids = []
    start = 0
    for shape in shapes:
        axes = [(length, math.prod(shape[axis + 1 :])) for axis, length in enumerate(shape)]
        grids.append(_Grid(start, axes, []))
        start += math.prod(shape)

    for recipe in recipes:
        grids.append(grids[recipe.grid].marginal(recipe.axes))

    cells = device.resident(sums, np.float64)
    return [_add_up(device, cells, grid) for grid in grids[len(shapes) :]]


def _add_up(device: Device, cells: DeviceArray, grid: _Grid) -> DeviceArray:
    staying = [cells.shape, *grid.axes]  # a step is one more axis, whose stride is its cells
    result = device.empty(tuple(length for length, _ in staying), np.float64)
    terms = math.prod(length for length, _ in grid.summed)
    table = device.upload(np.array([*staying, *grid.summed]), np.int64)

    arguments = cells, grid.start, table, len(staying), len(grid.summed), terms, result.size, result
    if terms < _WARP:
        device.run(_SOURCE, "sum_few", result.size, *arguments)
    else:
        device.run(_SOURCE, "sum_many", _WARP * result.size, *arguments)
    return result
