"""The light steps on the GPU."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import DeviceArray, Kept
from gpuvis.kernels.elementwise import Reading

_SOURCE = Path(__file__).with_name("elementwise.cu")


def rescale(device: Device, values: Kept, factor: float) -> DeviceArray:
    result = device.empty(len(values), np.float64)
    device.run(
        _SOURCE, "rescale", len(values), device.resident(values), len(values), factor, result
    )
    return result


def scatter(device: Device, values: Kept, places: Kept, size: int) -> DeviceArray:
    result = device.zeros(size, np.float64)
    inputs = device.resident(values), device.resident(places, np.int32)
    device.run(_SOURCE, "scatter", len(values), *inputs, len(values), result)
    return result


def every_nth(device: Device, count: int, step: int) -> DeviceArray:
    picks = device.empty(len(range(0, count - 1 + step, step)), np.int64)
    device.run(_SOURCE, "every_nth", picks.size, count, step, picks.size, picks)
    return picks


def region_values(device: Device, summaries: Kept, readings: Sequence[Reading]) -> DeviceArray:
    regions, columns = summaries.shape
    rows = device.resident(summaries)
    result = device.empty((len(readings), regions), np.float64)
    for index, reading in enumerate(readings):
        values = result[index : index + 1]
        device.run(_SOURCE, "region_values", regions, rows, regions, columns, *reading, values)
    return result
