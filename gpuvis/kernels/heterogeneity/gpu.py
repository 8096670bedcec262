"""Heterogeneity between any two scales on the GPU."""

from pathlib import Path

import numpy as np

from gpuvis.arrays import frozen
from gpuvis.kernels.device import Device, blocks_for
from gpuvis.kernels.device_array import DeviceArray, Kept
from gpuvis.kernels.heterogeneity import INTERPOLATIONS, PIECE_METRICS, SAX_CUTS, Points

SOURCE = Path(__file__).with_name("heterogeneity.cu")
_SAX_BLOCK = 192  # as in the source: whole words and whole warps
_SAX_CUTS = frozen(np.array(SAX_CUTS))


def turning_points(device: Device, values: Kept) -> DeviceArray:
    marks = device.empty(len(values), bool)
    device.run(SOURCE, "turning_points", len(values), device.resident(values), len(values), marks)
    return marks


def align_scales(
    device: Device, fine: Points, coarse: Points, method: str
) -> tuple[DeviceArray, DeviceArray, DeviceArray]:
    count = len(fine[2]) + len(coarse[2])
    times, on_fine, on_coarse = (device.empty(count, np.float64) for _ in range(3))

    def map_points(own: list[Kept], other: list[Kept], later: bool, *outputs: Kept) -> None:
        chosen = len(own[2])
        scales = *own, chosen, *other, len(other[2]), len(other[0])
        how = later, INTERPOLATIONS.index(method)
        device.run(SOURCE, "map_points", chosen, *scales, *how, times, *outputs)

    finer = [device.resident(part) for part in fine]
    coarser = [device.resident(part) for part in coarse]
    map_points(finer, coarser, False, on_fine, on_coarse)
    map_points(coarser, finer, True, on_coarse, on_fine)
    return times, on_fine, on_coarse


def compare_pieces(
    device: Device, times: Kept, fine: Kept, coarse: Kept, metric: str, aspect: float
) -> DeviceArray:
    out = device.empty(len(times) - 1, np.float32)
    inputs = map(device.resident, (times, fine, coarse))
    how = PIECE_METRICS.index(metric), aspect
    device.run(SOURCE, "compare_pieces", out.size, *inputs, out.size, *how, out)
    return out


def sax_distance(device: Device, fine: Kept, coarse: Kept) -> DeviceArray:
    out = device.empty(len(fine) - 1, np.float32)
    inputs = device.resident(fine), device.resident(coarse), out.size, device.resident(_SAX_CUTS)
    grid = blocks_for(out.size, _SAX_BLOCK)
    device.launch(SOURCE, "sax_distance", grid, _SAX_BLOCK, *inputs, out)
    return out


def summarise_pieces(
    device: Device, times: Kept, values: Kept, first: Kept, last: Kept
) -> DeviceArray:
    out = device.empty((len(first), 3), np.float64)
    inputs = map(device.resident, (times, values, first, last))
    device.run(SOURCE, "summarise_pieces", 32 * len(first), *inputs, len(first), out)
    return out
