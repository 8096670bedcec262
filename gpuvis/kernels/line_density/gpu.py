"""Line density on a GPU. Levels and inks stay there; a brush goes up as one bit per cell."""

from pathlib import Path

import numpy as np

from gpuvis.arrays import Array, Bools
from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import DeviceArray, Kept

_SOURCE = Path(__file__).with_name("line_density.cu")
_CELLS_PER_THREAD = 16  # so that a block's table of crowded pairs has something to gather


def line_density(
    device: Device, levels: Kept, chosen: Bools, weights: Array | None, width: int, height: int
) -> DeviceArray:
    gaps = len(levels) - 1
    cells = len(chosen)
    channels = 1 if weights is None else 4
    rows = device.resident(levels)
    bits = device.upload(np.packbits(chosen, bitorder="little"))
    if weights is None:
        inks = device.empty(1, np.uint32)
    else:
        inks = device.resident(weights.view(np.uint32))

    picture = device.empty((gaps * width, height, channels), np.float32)
    for gap in range(gaps):
        counts = device.zeros((height, height, channels), np.uint32)
        lines = rows, cells, gap, bits, inks, channels
        device.run(_SOURCE, "count_pairs", cells // _CELLS_PER_THREAD, *lines, height, counts)
        drawn = counts, channels, width, height, gap, picture
        device.run(_SOURCE, "draw_pairs", width * height * channels, *drawn)
    return picture
