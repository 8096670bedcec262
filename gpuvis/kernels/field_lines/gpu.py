"""The lines of a field on the GPU."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import DeviceArray, Kept

_SOURCE = Path(__file__).with_name("field_lines.cu")


def take_lines(device: Device, grid: Kept, start: int, stop: int) -> DeviceArray:
    if grid.nbytes > device.budget:
        return device.upload(grid[start:stop], np.float64)
    if isinstance(grid, DeviceArray) or not grid.flags.f_contiguous:
        return device.resident(grid, np.float64)[start:stop]

    lines = device.empty((stop - start, grid.shape[1]), np.float64)
    stored = device.resident(grid.T, np.float64)
    device.run(_SOURCE, "take_columns", lines.size, stored, *stored.shape, start, len(lines), lines)
    return lines


def halve_along(device: Device, grid: Kept, axis: int) -> DeviceArray:
    shape = list(grid.shape)
    shape[axis] = (shape[axis] + 1) // 2
    means = device.empty(tuple(shape), np.float64)
    inner = 1 if axis else shape[1]
    source = device.resident(grid, np.float64), grid.shape[axis], inner
    device.run(_SOURCE, "halve_along", means.size, *source, means.size, means)
    return means


def end_to_end(
    device: Device, lines: Kept, positions: Kept, stride: int
) -> tuple[DeviceArray, DeviceArray]:
    count, length = lines.shape
    times = device.empty(count * (length + 1), np.float64)
    values = device.empty(times.size, np.float64)
    inputs = device.resident(lines), device.resident(positions), length, stride
    device.run(_SOURCE, "end_to_end", times.size, *inputs, times.size, times, values)
    return times, values


def repeat_picks(device: Device, picks: Kept, length: int, lines: int) -> DeviceArray:
    result = device.empty(lines * (len(picks) + 1), np.int64)
    inputs = device.resident(picks), len(picks), length
    device.run(_SOURCE, "repeat_picks", result.size, *inputs, result.size, result)
    return result


def summarise_strips(
    device: Device, points: Kept, metrics: Sequence[Kept], times: Kept, lines: int, strip: int
) -> list[DeviceArray]:
    steps = len(times) // lines - 2
    strips = -(-lines // strip)
    series = device.resident(points), len(points), device.resident(times), lines, strip, steps

    summaries = []
    for pieces in metrics:
        result = device.empty((strips, steps, 3), np.float64)
        values = device.resident(pieces)
        device.run(_SOURCE, "summarise_strips", strips * steps, *series, values, result)
        summaries.append(result)
    return summaries
