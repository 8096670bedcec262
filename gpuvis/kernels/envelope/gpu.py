"""Extremes of ranges on the GPU."""

from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.device import BLOCK, Device, blocks_for

SOURCE = Path(__file__).with_name("envelope.cu")


def range_extremes(device: Device, values: Floats, first: Ints, last: Ints) -> Floats:
    result = device.empty((len(first), 2), np.float64)
    arguments = (
        device.resident(values),
        device.upload(first),
        device.upload(last),
        len(first),
        result,
    )
    device.launch(SOURCE, "range_extremes", blocks_for(32 * len(first)), BLOCK, *arguments)
    return device.download(result)
