import itertools
import math
from pathlib import Path

import numpy as np

from gpuvis.arrays import Array, Floats, Ints
from gpuvis.kernels.device import BLOCK, Device, DeviceArray, blocks_for
from gpuvis.kernels.peaks import Passes, Summits, join_basins
from gpuvis.kernels.peaks.cpu import flood

_SOURCE = Path(__file__).with_name("peaks.cu")


def _strides(shape: tuple[int, ...]) -> list[int]:
    return [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]


def _climb(device: Device, values: DeviceArray) -> tuple[DeviceArray, Ints]:
    """Return each cell's summit, and the summits in order."""
    size = values.size
    shape = values.shape[1:]
    uphill = device.empty(size, np.int64)
    spare = device.empty(size, np.int64)
    for turn, (stride, length) in enumerate(zip(_strides(shape)[::-1], shape[::-1], strict=True)):
        device.launch(
            _SOURCE,
            "climb",
            blocks_for(size),
            BLOCK,
            values,
            uphill,
            not turn,
            size,
            stride,
            length,
            spare,
        )
        uphill, spare = spare, uphill

    room = 16 + size // 1024
    while True:
        count = device.zeros(1, np.uint64)
        summits = device.empty(room, np.int64)
        device.launch(
            _SOURCE,
            "reach_summits",
            blocks_for(size),
            BLOCK,
            values,
            size,
            uphill,
            room,
            count,
            summits,
        )
        if (found := int(device.download(count)[0])) <= room:
            return uphill, np.sort(device.download(summits)[:found])
        room = found


def _passes(device: Device, values: DeviceArray, basin: DeviceArray) -> tuple[Ints, Floats]:
    size = values.size
    shape = values.shape[1:]
    ways = np.array(list(itertools.product((-1, 0, 1), repeat=len(shape))))
    sides = ((ways < 0) + 2 * (ways > 0)) @ 4 ** np.arange(len(shape))
    lengths = device.upload(np.array(shape), np.int64)
    offsets = device.upload(ways @ _strides(shape), np.int64)
    known = (
        values,
        basin,
        size,
        lengths,
        len(shape),
        offsets,
        device.upload(sides, np.uint32),
        len(ways),
    )
    room = 16 + size // 16
    while True:
        count = device.zeros(1, np.uint64)
        pairs = device.empty((room, 2), np.int64)
        level = device.empty(room, np.float64)
        device.launch(
            _SOURCE, "list_passes", blocks_for(size), BLOCK, *known, room, count, pairs, level
        )
        if (found := int(device.download(count)[0])) <= room:
            return device.download(pairs)[:found], device.download(level)[:found]
        room = found


def find_peaks(device: Device, grids: Floats) -> Summits:
    parts: list[tuple[Array, ...]] = []
    before = 0
    for first, values in device.chunks(grids, np.float64):
        basin, summits = _climb(device, values)
        count = len(summits)
        height = device.empty(count + 1, np.float64)
        mass = device.zeros(count + 1, np.float64)
        arguments = (
            values,
            values.size,
            device.upload(np.append(summits, 0)),
            count,
            basin,
            height,
            mass,
        )
        device.launch(_SOURCE, "weigh_basins", blocks_for(values.size), BLOCK, *arguments)
        pairs, level = _passes(device, values, basin)
        weighed = device.download(height)[:count], device.download(mass)[:count]
        parts.append((summits + first * grids[0].size, *weighed, pairs + before, level))
        before += count

    position, heights, masses, pairs, level = map(np.concatenate, zip(*parts, strict=True))
    return join_basins(position, heights, masses, Passes(pairs[:, 0], pairs[:, 1], level), flood)
