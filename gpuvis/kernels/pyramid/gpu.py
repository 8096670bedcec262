"""Pyramids of summaries on the GPU."""

import itertools
from pathlib import Path

import numpy as np

from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import DeviceArray, Kept
from gpuvis.kernels.pyramid import level_sizes

SOURCE = Path(__file__).with_name("pyramid.cu")


def build_pyramid(device: Device, leaves: Kept, maxima: int) -> DeviceArray:
    columns = leaves.shape[1]
    starts = [0, *itertools.accumulate(level_sizes(len(leaves)))]
    pyramid = device.empty((starts[-1], columns), np.float64)
    device.write(pyramid[: len(leaves)], leaves)

    levels = [pyramid[start:end] for start, end in itertools.pairwise(starts)]
    for below, above in itertools.pairwise(levels):
        device.run(SOURCE, "fold_level", above.size, below, len(above), columns, maxima, above)
    return pyramid


def query_pyramid(
    device: Device, pyramid: Kept, leaves: int, maxima: int, first: Kept, last: Kept, ends: Kept
) -> DeviceArray:
    columns = pyramid.shape[1]
    result = device.empty((len(first), columns), np.float64)
    stored = device.resident(pyramid), leaves, columns, maxima
    ranges = *map(device.resident, (first, last, ends)), len(first)
    device.run(SOURCE, "query_pyramid", result.size, *stored, *ranges, result)
    return result
