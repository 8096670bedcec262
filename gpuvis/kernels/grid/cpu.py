"""Cells to a grid with Numba. Each channel has a thread, so no two write to one voxel."""

import numpy as np

from gpuvis.arrays import Floats, frozen
from gpuvis.kernels.grid import Shape
from gpuvis.kernels.jit import jit, prange


@jit(parallel=True)
def _deposit(places: Floats, values: Floats, grids: Floats) -> None:
    _, nx, ny, nz = grids.shape
    for channel in prange(len(values)):
        grid = grids[channel]
        for cell in range(len(places)):
            value = values[channel, cell]
            if value == 0 or value != value:
                continue
            x, y, z = places[cell, 0], places[cell, 1], places[cell, 2]
            if not (0 <= x < nx - 1 and 0 <= y < ny - 1 and 0 <= z < nz - 1):
                continue

            i, j, k = int(x), int(y), int(z)
            for di in range(2):
                plane = value * (x - i if di else 1 - (x - i))
                for dj in range(2):
                    line = plane * (y - j if dj else 1 - (y - j))
                    grid[i + di, j + dj, k] += line * (1 - (z - k))
                    grid[i + di, j + dj, k + 1] += line * (z - k)


def deposit(places: Floats, values: Floats, shape: Shape) -> Floats:
    grids = np.zeros((len(values), *shape), np.float32)
    _deposit(frozen(places.view()), frozen(values.view()), grids)
    return grids
