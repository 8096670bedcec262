"""Sums over each gene on a GPU."""

from pathlib import Path

import numpy as np

from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import DeviceArray, Kept

SOURCE = Path(__file__).with_name("gene_sums.cu")


def gene_moments(
    device: Device, starts: Kept, values: Kept, cell_count: int
) -> tuple[DeviceArray, ...]:
    genes = len(starts) - 1
    found = tuple(device.empty(genes, kind) for kind in (np.int64, np.float64, np.float64))
    inputs = device.resident(starts), device.resident(values)
    device.run(SOURCE, "gene_moments", 32 * genes, *inputs, genes, cell_count, *found)
    return found


def weighted_sums(
    device: Device, starts: Kept, cells: Kept, values: Kept, weights: Kept
) -> tuple[DeviceArray, ...]:
    genes = len(starts) - 1
    found = device.empty(genes, np.float64), device.empty(genes, np.float64)
    inputs = [device.resident(part) for part in (starts, cells, values, weights)]
    device.run(SOURCE, "weighted_sums", 32 * genes, *inputs, genes, *found)
    return found
