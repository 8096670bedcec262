"""Peaks on the GPU. Only the summits, and one pass for each pair of basins, come back."""

import itertools
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Array
from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import DeviceArray, Kept
from gpuvis.kernels.peaks import Passes, Summits, join_basins
from gpuvis.kernels.peaks.cpu import flood

_SOURCE = Path(__file__).with_name("peaks.cu")
_UNSET = 2**64 - 1  # as in the source


class _Basins(NamedTuple):
    """The basins are numbered in the order in which threads happened to find their summits."""

    of_cell: DeviceArray
    position: DeviceArray
    height: DeviceArray
    mass: DeviceArray


def _strides(shape: tuple[int, ...]) -> list[int]:
    return [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]


def _find_basins(device: Device, values: DeviceArray) -> _Basins:
    size = values.size
    shape = values.shape[1:]
    uphill = device.empty(size, np.int64)
    spare = device.empty(size, np.int64)
    for turn, axis in enumerate(zip(_strides(shape)[::-1], shape[::-1], strict=True)):
        device.run(_SOURCE, "climb", size, values, uphill, not turn, size, *axis, spare)
        uphill, spare = spare, uphill

    numbers = spare
    counter = device.zeros(1, np.uint64)
    device.run(_SOURCE, "reach_summits", size, values, size, uphill, counter, numbers)
    count = int(device.download(counter)[0])

    position = device.empty(count, np.int64)
    height = device.empty(count, np.float64)
    basins = _Basins(uphill, position, height, device.zeros(count, np.float64))
    device.run(_SOURCE, "weigh_basins", size, values, size, numbers, *basins)
    return basins


def _neighbourhood(device: Device, shape: tuple[int, ...]) -> tuple[Kept, ...]:
    """Return the grid's shape, and for half of a cell's neighbours the offset and the sides."""
    ways = np.array(list(itertools.product((-1, 0, 1), repeat=len(shape))))
    ways = ways[len(ways) // 2 + 1 :]
    sides = ((ways < 0) + 2 * (ways > 0)) @ 4 ** np.arange(len(shape))
    return (
        device.upload(np.array(shape), np.int64),
        len(shape),
        device.upload(ways @ _strides(shape), np.int64),
        device.upload(sides, np.uint32),
        len(ways),
    )


def _likely_slots(basins: int, axes: int) -> int:
    """Return a size for the hash table of pairs, which may be half filled: a power of two."""
    pairs = basins * min(3**axes // 2, 32)
    return 1 << (2 * pairs + 16).bit_length()


def _find_passes(device: Device, values: DeviceArray, basins: _Basins) -> list[DeviceArray]:
    """Return the pairs of basins that touch, and the level and cell of each pair's highest pass."""
    size = values.size
    grid = values, basins.of_cell, size, *_neighbourhood(device, values.shape[1:])
    slots = _likely_slots(len(basins.mass), values.ndim - 1)
    while True:
        keys = device.full(slots, _UNSET, np.uint64)
        levels = device.zeros(slots, np.uint64)
        cells = device.full(slots, _UNSET, np.uint64)
        counters = device.zeros(2, np.uint64)
        table = slots, keys, levels, cells, counters
        device.run(_SOURCE, "highest_passes", size, *grid, False, *table)
        count = int(device.download(counters)[0])
        if count <= slots // 2:
            break
        slots *= 4

    device.run(_SOURCE, "highest_passes", size, *grid, True, *table)
    passes = [
        device.empty((count, 2), np.int32),
        device.empty(count, np.float64),
        device.empty(count, np.int64),
    ]
    device.run(_SOURCE, "list_passes", slots, *table, *passes)
    return passes


def find_peaks(device: Device, grids: Kept) -> Summits:
    parts: list[tuple[Array, ...]] = []
    before = 0
    for step, values in device.chunks(grids, np.float64):
        basins = _find_basins(device, values)
        passes = _find_passes(device, values, basins)
        position, height, mass, pairs, level, cell = device.download_all([*basins[1:], *passes])

        order = np.argsort(position)
        numbers = np.empty(len(order), np.int64)
        numbers[order] = before + np.arange(len(order))
        first, second = numbers[pairs.T]
        start = step * math.prod(grids.shape[1:])
        summits = start + position[order], height[order], mass[order]
        pair = np.minimum(first, second), np.maximum(first, second)
        parts.append((*summits, *pair, level, start + cell))
        before += len(order)

    position, height, mass, *between = map(np.concatenate, zip(*parts, strict=True))
    return join_basins(position, height, mass, Passes(*between), flood)
