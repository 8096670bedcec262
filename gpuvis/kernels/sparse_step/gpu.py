"""Sparse steps on the GPU, as a graph that is recorded and checked once per matrix.

The kernels read the weights and the number of steps from device memory. So one graph serves every
call: it is launched as often as it takes, and steps past the end do nothing.
"""

from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.kernels.device import BLOCK, Device, Launch, blocks_for
from gpuvis.kernels.device_array import DeviceArray, Kept
from gpuvis.kernels.sparse_step import SMALLEST, Diagonals, later_weights

SOURCE = Path(__file__).with_name("sparse_step.cu")

# Steps in a graph. They are even, so that a graph ends on the buffer that it starts on.
_GRAPH_STEPS = (8, 40, 200)


class _Stepper:
    """A graph with the buffers that it works in."""

    def __init__(
        self, device: Device, inputs: list[DeviceArray], count: int, steps: int, room: int
    ) -> None:
        *matrix, watched = inputs
        self.steps = steps
        self.vectors = [device.empty(count, np.float64) for _ in range(2)]
        self.total = device.empty(count, np.float64)
        self.visits = device.empty(len(watched), np.float64)
        self.schedule = device.empty((1 + room, 2), np.float64)

        watching = watched, len(watched), self.visits
        launches = []
        for step in range(steps):
            vectors = self.vectors[step % 2], self.vectors[1 - step % 2], self.total, count
            arguments = *matrix, *vectors, self.schedule, step, SMALLEST, *watching
            launches.append(
                Launch.checked(SOURCE, "sparse_step", blocks_for(count), BLOCK, *arguments)
            )
        launches.append(Launch.checked(SOURCE, "count_steps", 1, 1, self.schedule, steps))
        self.launch_graph = device.graph(launches)


def _stepper(device: Device, matrix: Diagonals, watched: Kept, count: int, needed: int) -> _Stepper:
    steps = next((size for size in _GRAPH_STEPS if size >= needed), _GRAPH_STEPS[-1])
    room = steps if needed <= steps else 4 ** -(-needed.bit_length() // 2)
    inputs = [*map(device.resident, matrix), device.resident(watched, np.int64)]

    purpose = (count, steps, room, *(id(array.handle) for array in inputs))
    stepper = device.copies.find(matrix.values, purpose)
    if stepper is None:
        stepper = _Stepper(device, inputs, count, steps, room)
        device.copies.add(matrix.values, purpose, stepper, 3 * stepper.total.nbytes)
    return stepper


def sparse_steps(
    device: Device, matrix: Diagonals, vector: Kept, weights: Floats, watched: Kept
) -> tuple[DeviceArray, DeviceArray]:
    stepper = _stepper(device, matrix, watched, len(vector), len(weights))
    schedule = np.vstack([(0, len(weights)), np.column_stack([weights, later_weights(weights)])])
    device.write(stepper.schedule[: len(schedule)], schedule)
    device.write(stepper.vectors[0], vector)

    for _ in range(0, len(weights), stepper.steps):
        stepper.launch_graph()
    return device.upload(stepper.total), device.upload(stepper.visits)
