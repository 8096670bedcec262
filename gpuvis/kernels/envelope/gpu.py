"""Extremes of ranges on the GPU."""

from pathlib import Path

import numpy as np

from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import DeviceArray, Kept

SOURCE = Path(__file__).with_name("envelope.cu")


def range_extremes(device: Device, values: Kept, first: Kept, last: Kept) -> DeviceArray:
    result = device.empty((len(first), 2), np.float64)
    inputs = map(device.resident, (values, first, last))
    device.run(SOURCE, "range_extremes", 32 * len(first), *inputs, len(first), result)
    return result
