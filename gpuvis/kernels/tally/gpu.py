"""Moments and histograms of runs on the GPU."""

from pathlib import Path

import numpy as np

from gpuvis.arrays import Ints
from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import DeviceArray, Kept
from gpuvis.kernels.tally import Summary, offsets

SOURCE = Path(__file__).with_name("tally.cu")


def summarise_runs(device: Device, amounts: Kept, centre: Kept) -> Summary:
    found = device.empty((5, *centre.shape), np.float64)
    inputs = device.resident(amounts), device.resident(centre)
    device.run(SOURCE, "summarise_runs", centre.size, *inputs, len(amounts), centre.size, found)
    parts: list[Kept] = [found[row : row + 1].reshape(*centre.shape) for row in range(5)]
    return Summary(*parts)


def tally_runs(device: Device, amounts: Kept, axes: Ints) -> DeviceArray:
    runs, times, species = amounts.shape
    starts = offsets(axes, times)
    counts = device.zeros(starts[-1], np.int32)
    table = device.resident(amounts), runs * times, times, species
    histograms = device.upload(axes), device.upload(starts), len(axes)
    device.run(SOURCE, "tally_runs", runs * times, *table, *histograms, counts)
    return counts
