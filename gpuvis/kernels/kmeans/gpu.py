"""Nearest centres on a GPU. Frozen points stay on the device from one round to the next."""

from pathlib import Path

import numpy as np

from gpuvis.kernels.device import Device, blocks_for
from gpuvis.kernels.device_array import DeviceArray, Kept

_SOURCE = Path(__file__).with_name("kmeans.cu")
_POINTS = 128  # as in the source


def nearest_centre(device: Device, points: Kept, centres: Kept) -> tuple[DeviceArray, DeviceArray]:
    labels = device.empty(len(points), np.int32)
    nearest = device.empty(len(points), np.float32)
    known = device.upload(centres, np.float32)
    for first, chunk in device.chunks(points, np.float32):
        grid = blocks_for(chunk.shape[0], _POINTS)
        arguments = chunk, *chunk.shape, known, len(centres), first, labels, nearest
        device.launch(_SOURCE, "nearest_centre", grid, _POINTS, *arguments)
    return labels, nearest
