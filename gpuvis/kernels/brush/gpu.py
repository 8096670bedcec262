"""Brush evaluation on a GPU. Frozen columns stay on the device, and the answer comes back as one
bit per cell.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.kernels.device import BLOCK, Device, blocks_for

_SOURCE = Path(__file__).with_name("brush.cu")


def select_cells(device: Device, columns: Sequence[Floats], bounds: Floats, program: Ints) -> Bools:
    cells = len(columns[0])
    words = -(-cells // 32)
    grid = blocks_for(cells)
    ranges = device.empty((len(columns), words), np.uint32)
    answers = device.empty(words, np.uint32)
    for term, (column, (low, high)) in enumerate(zip(columns, bounds, strict=True)):
        values = device.resident(column, np.float32)
        device.launch(
            _SOURCE, "test_range", grid, BLOCK, values, cells, low, high, term * words, ranges
        )

    steps = device.upload(program, np.int32)
    device.launch(_SOURCE, "run_program", grid, BLOCK, ranges, words, steps, len(program), answers)
    return np.unpackbits(
        device.download(answers).view(np.uint8), count=cells, bitorder="little"
    ).view(bool)
