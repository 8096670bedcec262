"""Moran's numerator on a GPU. The graph goes up once for all blocks of genes."""

from pathlib import Path

import numpy as np

from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import DeviceArray, Kept

SOURCE = Path(__file__).with_name("autocorrelation.cu")


def neighbour_products(
    device: Device,
    starts: Kept,
    cells: Kept,
    values: Kept,
    means: Kept,
    neighbours: Kept,
    links: Kept,
) -> DeviceArray:
    genes = len(means)
    products = device.empty(genes, np.float64)
    inputs = [device.resident(part) for part in (starts, cells, values, means, neighbours, links)]
    device.run(
        SOURCE, "neighbour_products", 32 * genes, *inputs, genes, *neighbours.shape, products
    )
    return products
