"""Line density on a GPU. Levels and inks stay on the device; a brush goes up as one bit per cell."""

from pathlib import Path

import numpy as np

from gpuvis.arrays import Array, Bools, Floats
from gpuvis.kernels.device import BLOCK, Device, blocks_for

_SOURCE = Path(__file__).with_name("line_density.cu")
_CELLS_PER_THREAD = 16  # so that a block's table of crowded pairs has something to gather


def line_density(
    device: Device, levels: Array, chosen: Bools, weights: Array | None, width: int, height: int
) -> Floats:
    gaps = len(levels) - 1
    cells = len(chosen)
    channels = 1 if weights is None else 4
    rows = device.resident(levels)
    bits = device.upload(np.packbits(chosen, bitorder="little"))
    inks = (
        device.empty(1, np.uint32) if weights is None else device.resident(weights.view(np.uint32))
    )
    picture = device.empty((gaps * width, height, channels), np.float32)
    counting = blocks_for(cells // _CELLS_PER_THREAD)
    drawing = blocks_for(width * height * channels)
    for gap in range(gaps):
        counts = device.zeros((height, height, channels), np.uint32)
        device.launch(
            _SOURCE,
            "count_pairs",
            counting,
            BLOCK,
            rows,
            cells,
            gap,
            bits,
            inks,
            channels,
            height,
            counts,
        )
        device.launch(
            _SOURCE, "draw_pairs", drawing, BLOCK, counts, channels, width, height, gap, picture
        )
    return device.download(picture)
