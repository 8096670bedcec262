"""Coarser scales on the GPU."""

from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.device import BLOCK, Device, blocks_for

SOURCE = Path(__file__).with_name("halve.cu")


def halve(device: Device, values: Floats) -> Floats:
    count = (len(values) + 1) // 2
    means = device.empty(count, np.float64)
    device.launch(
        SOURCE, "halve", blocks_for(count), BLOCK, device.resident(values), len(values), means
    )
    return device.download(means)


def bin_means(device: Device, values: Floats, bounds: Ints) -> Floats:
    count = len(bounds) - 1
    means = device.empty(count, np.float64)
    arguments = device.resident(values), device.resident(bounds), count, means
    device.launch(SOURCE, "bin_means", blocks_for(32 * count), BLOCK, *arguments)
    return device.download(means)
