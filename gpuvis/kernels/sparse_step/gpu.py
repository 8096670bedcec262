"""The matrix stays on the device; a call uploads one vector, queues a launch per step, and
downloads the result.
"""

from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.device import BLOCK, Device, blocks_for
from gpuvis.kernels.sparse_step import SMALLEST, Diagonals, later_weights

SOURCE = Path(__file__).with_name("sparse_step.cu")


def sparse_steps(
    device: Device, matrix: Diagonals, vector: Floats, weights: Floats, watched: Ints
) -> tuple[Floats, Floats]:
    count = len(vector)
    stored = [device.resident(array) for array in matrix]
    old = device.upload(vector, np.float64)
    new = device.empty(count, np.float64)
    total = device.upload(weights[0] * vector)
    visits = device.zeros(len(watched), np.float64)
    watching = device.resident(watched, np.int64), len(watched), visits
    for weight, later in zip(weights[1:], later_weights(weights), strict=False):
        step = old, new, total, count, weight, SMALLEST
        device.launch(
            SOURCE, "sparse_step", blocks_for(count), BLOCK, *stored, *step, later, *watching
        )
        old, new = new, old
    return device.download(total), device.download(visits)
