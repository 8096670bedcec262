from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.kernels.aggregate import Binning
from gpuvis.kernels.device import BLOCK, Device, DeviceArray, blocks_for

_SOURCE = Path(__file__).with_name("aggregate.cu")
_TILE = 32


def _matrices(device: Device, probabilities: Floats) -> Iterator[tuple[int, DeviceArray]]:
    """Yield the first step and a states x steps matrix on the device, for all steps in turn."""
    if probabilities.T.flags.c_contiguous and probabilities.nbytes <= device.budget:
        yield 0, device.resident(probabilities.T, np.float64)
        return
    for first, chunk in device.chunks(probabilities, np.float64):
        steps, states = chunk.shape
        matrix = device.empty((states, steps), np.float64)
        tiles = -(-steps // _TILE) * -(-states // _TILE)
        device.launch(
            _SOURCE, "transpose", blocks_for(tiles, 1), (_TILE, 8), chunk, steps, states, matrix
        )
        yield first, matrix


def aggregate(device: Device, probabilities: Floats, binning: Binning) -> Floats:
    members, starts, cells = map(device.resident, binning.pieces)
    sums = device.zeros((binning.size, len(probabilities)), np.float64)
    for first, matrix in _matrices(device, probabilities):
        steps = matrix.shape[1]
        arguments = (
            matrix,
            steps,
            members,
            starts,
            cells,
            cells.size,
            first,
            len(probabilities),
            sums,
        )
        device.launch(_SOURCE, "gather_cells", blocks_for(cells.size * steps), BLOCK, *arguments)
    return device.download(sums).T
