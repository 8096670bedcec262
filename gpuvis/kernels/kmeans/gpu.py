"""Nearest centres on a GPU. Frozen points stay on the device from one round to the next."""

from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.device import Device, blocks_for

_SOURCE = Path(__file__).with_name("kmeans.cu")
_POINTS = 128  # as in the source


def nearest_centre(device: Device, points: Floats, centres: Floats) -> tuple[Ints, Floats]:
    labels = device.empty(len(points), np.int32)
    nearest = device.empty(len(points), np.float32)
    known = device.upload(centres, np.float32)
    for first, chunk in device.chunks(points, np.float32):
        grid = blocks_for(chunk.shape[0], _POINTS)
        device.launch(
            _SOURCE,
            "nearest_centre",
            grid,
            _POINTS,
            chunk,
            *chunk.shape,
            known,
            len(centres),
            first,
            labels,
            nearest,
        )
    return device.download(labels), device.download(nearest)
