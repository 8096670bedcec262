"""Brush evaluation on a GPU.

Frozen columns stay on the device, and the answer comes back as one bit per cell.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import Kept

_SOURCE = Path(__file__).with_name("brush.cu")


def select_cells(device: Device, columns: Sequence[Kept], bounds: Floats, program: Ints) -> Bools:
    cells = len(columns[0])
    words = -(-cells // 32)
    ranges = device.empty((len(columns), words), np.uint32)
    for term, (column, (low, high)) in enumerate(zip(columns, bounds, strict=True)):
        values = device.resident(column, np.float32)
        device.run(_SOURCE, "test_range", cells, values, cells, low, high, term * words, ranges)

    steps = device.upload(program, np.int32)
    answers = device.empty(words, np.uint32)
    device.run(_SOURCE, "run_program", cells, ranges, words, steps, len(program), answers)

    packed = device.download(answers).view(np.uint8)
    return np.unpackbits(packed, count=cells, bitorder="little").view(bool)
