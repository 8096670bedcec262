"""k-means on a GPU. Frozen points stay on the device from one round to the next."""

from pathlib import Path

import numpy as np

from gpuvis.kernels.device import Device, blocks_for
from gpuvis.kernels.device_array import DeviceArray, Kept
from gpuvis.kernels.kmeans import Tally

_SOURCE = Path(__file__).with_name("kmeans.cu")
_POINTS = 128  # as in the source
_SPAN = 512  # points that one thread goes through for its cluster


def nearest_centre(device: Device, points: Kept, centres: Kept) -> tuple[DeviceArray, DeviceArray]:
    labels = device.empty(len(points), np.int32)
    nearest = device.empty(len(points), np.float32)
    known = device.upload(centres, np.float32)
    for first, chunk in device.chunks(points, np.float32):
        grid = blocks_for(chunk.shape[0], _POINTS)
        arguments = chunk, *chunk.shape, known, len(centres), first, labels, nearest
        device.launch(_SOURCE, "nearest_centre", grid, _POINTS, *arguments)
    return labels, nearest


def tally_clusters(device: Device, points: Kept, labels: Kept, squares: Kept, k: int) -> Tally:
    sums = device.zeros((k, points.shape[1]), np.float64)
    counts = device.zeros(k, np.uint64)
    of_point = device.resident(labels)
    for first, chunk in device.chunks(points, np.float32):
        threads = -(-len(chunk) // _SPAN) * sums.size
        members = chunk, *chunk.shape, of_point[first:], k, _SPAN
        device.run(_SOURCE, "sum_clusters", threads, *members, sums, counts)

    total = device.zeros(1, np.float64)
    farthest = device.zeros(1, np.uint64)
    distances = device.resident(squares), len(squares)
    device.run(_SOURCE, "sum_squares", len(squares) // 16, *distances, total, farthest)

    added, sizes, squared, marked = device.download_all([sums, counts, total, farthest])
    position = ~marked.astype(np.uint32)
    return Tally(added, sizes.astype(np.int64), squared, position.astype(np.int64))


def take_profiles(device: Device, values: Kept, rows: Kept, standardised: bool) -> DeviceArray:
    if values.nbytes > device.budget:
        values = values[rows]
        rows = np.arange(len(rows))

    points = device.empty((len(rows), values.shape[1]), np.float32)
    inputs = device.resident(values), values.shape[1], device.resident(rows, np.int32), len(rows)
    device.run(_SOURCE, "take_profiles", 32 * len(rows), *inputs, standardised, points)
    return points
