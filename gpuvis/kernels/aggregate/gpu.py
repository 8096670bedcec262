"""Aggregation on the GPU."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gpuvis.kernels.aggregate import Binning
from gpuvis.kernels.device import Device, blocks_for
from gpuvis.kernels.device_array import DeviceArray, Kept

_SOURCE = Path(__file__).with_name("aggregate.cu")
_TILE = 32  # as in the source


def transposed(device: Device, matrix: DeviceArray) -> DeviceArray:
    rows, columns = matrix.shape
    result = device.empty((columns, rows), np.float64)
    tiles = -(-rows // _TILE) * -(-columns // _TILE)
    grid = blocks_for(tiles, 1)
    device.launch(_SOURCE, "transpose", grid, (_TILE, 8), matrix, rows, columns, result)
    return result


def _by_state(device: Device, probabilities: Kept) -> Iterator[tuple[int, DeviceArray]]:
    """Yield the first step and a states x steps matrix on the device, for all steps in turn."""
    stored_so = isinstance(probabilities, np.ndarray) and not probabilities.flags.c_contiguous
    if stored_so and probabilities.nbytes <= device.budget:
        yield 0, device.resident(probabilities.T, np.float64)
        return

    for first, chunk in device.chunks(probabilities, np.float64):
        yield first, transposed(device, chunk)


def aggregate(device: Device, probabilities: Kept, binning: Binning) -> DeviceArray:
    members, starts, cells = map(device.resident, binning.pieces)
    pieces = members, starts, cells, cells.size
    sums = device.zeros((binning.size, len(probabilities)), np.float64)

    for first, matrix in _by_state(device, probabilities):
        steps = matrix.shape[1]
        target = first, len(probabilities), sums
        device.run(_SOURCE, "gather_cells", cells.size * steps, matrix, steps, *pieces, *target)
    return transposed(device, sums)
