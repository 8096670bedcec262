"""Cells to a grid on a GPU."""

from pathlib import Path

import numpy as np

from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import DeviceArray, Kept
from gpuvis.kernels.grid import Shape

SOURCE = Path(__file__).with_name("grid.cu")


def deposit(device: Device, places: Kept, values: Kept, shape: Shape) -> DeviceArray:
    channels, cells = values.shape
    grids = device.zeros((channels, *shape), np.float32)
    inputs = device.resident(places), device.resident(values)
    device.run(SOURCE, "deposit", channels * cells, *inputs, channels, cells, *shape, grids)
    return grids
