"""Heterogeneity against pair means on the GPU."""

from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.device import BLOCK, Device, blocks_for

SOURCE = Path(__file__).with_name("pair_heterogeneity.cu")


def summarise_pairs(
    device: Device,
    times: Floats,
    values: Floats,
    per_time: float,
    per_value: float,
    first: Ints,
    last: Ints,
) -> Floats:
    result = device.empty((len(first), 7), np.float64)
    series = device.resident(times), device.resident(values), len(times), per_time, per_value
    ranges = device.upload(first), device.upload(last), len(first)
    device.launch(
        SOURCE, "summarise_pairs", blocks_for(16 * len(first)), BLOCK, *series, *ranges, result
    )
    return device.download(result)
