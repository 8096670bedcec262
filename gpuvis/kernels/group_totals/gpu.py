"""Totals by group on a GPU."""

from pathlib import Path

import numpy as np

from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import DeviceArray, Kept

SOURCE = Path(__file__).with_name("group_totals.cu")


def group_totals(
    device: Device, starts: Kept, cells: Kept, values: Kept, groups: Kept, count: int
) -> DeviceArray:
    genes = len(starts) - 1
    sums = device.zeros((genes, count), np.float64)
    inputs = [device.resident(part) for part in (starts, cells, values, groups)]
    device.run(SOURCE, "group_totals", 32 * genes, *inputs, genes, count, sums)
    return sums
