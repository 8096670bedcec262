"""The density of runs on the GPU."""

from pathlib import Path

import numpy as np

from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import DeviceArray, Kept

SOURCE = Path(__file__).with_name("run_density.cu")


def run_extremes(
    device: Device, times: Kept, values: Kept, runs: Kept, steps: bool, start: float, end: float
) -> DeviceArray:
    found = device.empty((len(runs), 2), np.float64)
    lines = *map(device.resident, (times, values, runs)), len(runs), int(steps)
    device.run(SOURCE, "run_extremes", len(runs), *lines, float(start), float(end), found)
    return found


def run_density(
    device: Device,
    times: Kept,
    values: Kept,
    runs: Kept,
    steps: bool,
    edges: Kept,
    low: float,
    high: float,
    height: int,
) -> DeviceArray:
    width = len(edges) - 1
    changes = device.zeros((height + 1, width), np.uint64)
    lines = *map(device.resident, (times, values, runs)), len(runs), int(steps)
    view = device.resident(edges), width, float(low), height / (high - low), height
    device.run(SOURCE, "draw_runs", len(runs) * width, *lines, *view, changes)

    picture = device.empty((width, height), np.float32)
    device.run(SOURCE, "add_up_columns", width, changes, width, height, picture)
    return picture
