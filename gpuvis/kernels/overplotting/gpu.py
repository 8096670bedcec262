"""Overplotting on a GPU.

A frozen matrix stays on the device, so a zoom or a new order uploads only row numbers.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.device import BLOCK, Device, DeviceArray, blocks_for
from gpuvis.kernels.device_array import Kept
from gpuvis.kernels.overplotting import pixel_of_column

_SOURCE = Path(__file__).with_name("overplotting.cu")
_WARP = 32


def overplot(
    device: Device,
    values: Floats,
    rows: Ints,
    row_edges: Ints,
    columns: Ints,
    column_edges: Ints,
    low: float,
    high: float,
) -> tuple[Kept, Kept, Floats]:
    width = values.shape[1]
    across = len(column_edges) - 1
    pixel = device.upload(pixel_of_column(width, columns, column_edges))
    shown = device.upload(columns, np.int32)
    sides = device.upload(column_edges, np.int64)
    image = device.empty((len(row_edges) - 1, across), np.float32)
    loss = device.empty(len(rows), np.float32)
    by_column = device.zeros((2, width), np.float64)
    for first, last, matrix, order in _parts(device, values, rows, row_edges):
        bands = last - first
        edges = device.upload(row_edges[first : last + 1] - row_edges[first], np.int64)
        cells = (matrix, width, order, edges, bands, low, high)
        drawn = (image, across, first, pixel)
        tiles = blocks_for(bands * -(-width // _WARP), 1)
        sums = device.empty((bands, width), np.float64)
        counts = device.empty((bands, width), np.int32)
        device.launch(_SOURCE, "band_sums", tiles, BLOCK, *cells, sums, counts)
        means = sums, counts, width, bands, shown, sides, image, across, first
        device.run(_SOURCE, "pixel_means", bands * across, *means)
        losses = *cells, *drawn, row_edges[first], loss
        device.launch(_SOURCE, "row_loss", blocks_for(bands, 1), BLOCK, *losses)
        if across < len(columns):
            device.launch(_SOURCE, "column_loss", tiles, BLOCK, *cells, *drawn, by_column)

    if across == len(columns):
        return image, loss, np.zeros(0, np.float32)

    picture, row_loss, column_sums = device.download_all([image, loss, by_column])
    lost, counted = column_sums[:, columns]
    column_loss = lost / counted.clip(min=1) / (high - low)
    return picture, row_loss, column_loss.astype(np.float32)


def _parts(
    device: Device, values: Floats, rows: Ints, edges: Ints
) -> Iterator[tuple[int, int, DeviceArray, DeviceArray]]:
    """Yield runs of whole bands with their matrix and row numbers.

    That is all at once, or in gathered parts if the matrix cannot stay on the device.
    """
    bands = len(edges) - 1
    if values.nbytes <= device.budget:
        yield 0, bands, device.resident(values), device.resident(rows)
        return
    first = 0
    most = device.chunk_bytes // values[0].nbytes
    while first < bands:
        last = max(first + 1, int(np.searchsorted(edges, edges[first] + most, "right")) - 1)
        part = values[rows[edges[first] : edges[last]]]
        yield first, last, device.upload(part), device.upload(np.arange(len(part), dtype=np.int32))
        first = last
