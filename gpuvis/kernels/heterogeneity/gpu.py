"""Heterogeneity between any two scales on the GPU."""

from pathlib import Path

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.kernels.device import BLOCK, Device, blocks_for
from gpuvis.kernels.heterogeneity import INTERPOLATIONS, PIECE_METRICS, SAX_CUTS, Points

SOURCE = Path(__file__).with_name("heterogeneity.cu")
_SAX_BLOCK = 192  # as in the source: whole words and whole warps


def turning_points(device: Device, values: Floats) -> Bools:
    marks = device.empty(len(values), bool)
    device.launch(
        SOURCE,
        "turning_points",
        blocks_for(len(values)),
        BLOCK,
        device.resident(values),
        len(values),
        marks,
    )
    return device.download(marks)


def align_scales(
    device: Device, fine: Points, coarse: Points, method: str
) -> tuple[Floats, Floats, Floats]:
    times, on_fine, on_coarse = (
        device.empty(len(fine[2]) + len(coarse[2]), np.float64) for _ in range(3)
    )
    first, second = ((*map(device.resident, scale), len(scale[2])) for scale in (fine, coarse))
    for own, other, points, later, outputs in (
        (first, second, len(coarse[0]), False, (on_fine, on_coarse)),
        (second, first, len(fine[0]), True, (on_coarse, on_fine)),
    ):
        arguments = *own, *other, points, later, INTERPOLATIONS.index(method), times, *outputs
        device.launch(
            SOURCE, "map_points", blocks_for(len((coarse if later else fine)[2])), BLOCK, *arguments
        )
    return device.download(times), device.download(on_fine), device.download(on_coarse)


def compare_pieces(
    device: Device, times: Floats, fine: Floats, coarse: Floats, metric: str, aspect: float
) -> Floats:
    out = device.empty(len(times) - 1, np.float32)
    arguments = (
        *map(device.resident, (times, fine, coarse)),
        out.size,
        PIECE_METRICS.index(metric),
        aspect,
        out,
    )
    device.launch(SOURCE, "compare_pieces", blocks_for(out.size), BLOCK, *arguments)
    return device.download(out)


def sax_distance(device: Device, fine: Floats, coarse: Floats) -> Floats:
    out = device.empty(len(fine) - 1, np.float32)
    arguments = (
        device.resident(fine),
        device.resident(coarse),
        out.size,
        device.upload(np.array(SAX_CUTS)),
        out,
    )
    device.launch(SOURCE, "sax_distance", blocks_for(out.size, _SAX_BLOCK), _SAX_BLOCK, *arguments)
    return device.download(out)


def summarise_pieces(
    device: Device, times: Floats, values: Floats, first: Ints, last: Ints
) -> Floats:
    out = device.empty((len(first), 3), np.float64)
    arguments = (
        device.resident(times),
        device.resident(values),
        device.upload(first),
        device.upload(last),
        len(first),
    )
    device.launch(SOURCE, "summarise_pieces", blocks_for(32 * len(first)), BLOCK, *arguments, out)
    return device.download(out)
