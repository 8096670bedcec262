"""Coarser scales on the GPU."""

from pathlib import Path

import numpy as np

from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import DeviceArray, Kept

SOURCE = Path(__file__).with_name("halve.cu")


def halve(device: Device, values: Kept) -> DeviceArray:
    means = device.empty((len(values) + 1) // 2, np.float64)
    device.run(SOURCE, "halve", means.size, device.resident(values), len(values), means)
    return means


def bin_means(device: Device, values: Kept, bounds: Kept) -> DeviceArray:
    count = len(bounds) - 1
    means = device.empty(count, np.float64)
    inputs = device.resident(values), device.resident(bounds)
    device.run(SOURCE, "bin_means", 32 * count, *inputs, count, means)
    return means
