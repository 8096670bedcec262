"""Heterogeneity against pair means on the GPU."""

from pathlib import Path

import numpy as np

from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import DeviceArray, Kept

SOURCE = Path(__file__).with_name("pair_heterogeneity.cu")


def summarise_pairs(
    device: Device,
    times: Kept,
    values: Kept,
    per_time: float,
    per_value: float,
    first: Kept,
    last: Kept,
) -> DeviceArray:
    result = device.empty((len(first), 7), np.float64)
    series = device.resident(times), device.resident(values), len(times), per_time, per_value
    ranges = device.resident(first), device.resident(last), len(first)
    device.run(SOURCE, "summarise_pairs", 16 * len(first), *series, *ranges, result)
    return result
