"""Pyramids of summaries on the GPU."""

from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.device import BLOCK, Device, blocks_for
from gpuvis.kernels.pyramid import level_sizes

SOURCE = Path(__file__).with_name("pyramid.cu")


def build_pyramid(device: Device, leaves: Floats, maxima: int) -> Floats:
    columns = leaves.shape[1]
    levels = [device.upload(leaves)]
    for size in level_sizes(len(leaves))[1:]:
        levels.append(device.empty((size, columns), np.float64))
        arguments = levels[-2], size, columns, maxima, levels[-1]
        device.launch(SOURCE, "fold_level", blocks_for(size * columns), BLOCK, *arguments)
    return np.concatenate([leaves, *map(device.download, levels[1:])])


def query_pyramid(
    device: Device, pyramid: Floats, leaves: int, maxima: int, first: Ints, last: Ints, ends: Floats
) -> Floats:
    result = device.empty((len(first), pyramid.shape[1]), np.float64)
    ranges = device.upload(first), device.upload(last), device.upload(ends), len(first)
    arguments = device.resident(pyramid), leaves, pyramid.shape[1], maxima, *ranges, result
    device.launch(SOURCE, "query_pyramid", blocks_for(result.size), BLOCK, *arguments)
    return device.download(result)
