"""How `auto` chooses between the CPU and the GPU: by timings on this machine, which are cached.

An operation is timed on its example at a few sizes, with the data already in place. A call's cost
on either side is read off those, and whatever would have to cross over is added to it.
"""

import os
import platform
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpuvis.arrays import Array, Floats
from gpuvis.feedback import progress
from gpuvis.kernels.copies import is_immutable
from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import arrays_in, map_arrays, on_device, unchanging

if TYPE_CHECKING:
    from gpuvis.kernels.operation import Operation, Size

SIZES = (1_000, 30_000, 1_000_000)

_METHOD = 1
_MARGIN = 0.8  # the GPU must promise to take less than this share of the CPU's time


class Link(NamedTuple):
    """Seconds per byte between host and device."""

    up: float
    down: float


class Timing(NamedTuple):
    """One operation at each of the sizes. Work and seconds are per round."""

    work: Floats
    cpu: Floats
    gpu: Floats  # with one wait
    input_bytes: Floats
    result_bytes: Floats

    def at(self, figures: Floats, work: float) -> float:
        """Interpolate one of the fields. Past the largest size, it grows with the work."""
        return float(np.interp(work, self.work, figures) * max(1, work / self.work[-1]))

    def gain(self, size: "Size", link: Link) -> float:
        """Return the seconds that the GPU saves if it has the inputs and its result comes back."""
        cpu = size.rounds * self.at(self.cpu, size.work)
        gpu = size.rounds * self.at(self.gpu, size.work)
        return _MARGIN * cpu - gpu - link.down * self.at(self.result_bytes, size.work)


class Timings:
    """The timings of one device. Each is taken when first needed, or read from the cache."""

    def __init__(self) -> None:
        self._known: dict[str, dict[str, Array]] = {}

    def link(self, device: Device) -> Link:
        seconds = self._cached(device, "link", partial(_time_link, device))["seconds"]
        return Link(*seconds.tolist())

    def of(self, operation: "Operation[Any, Any]", device: Device) -> Timing:
        measure = partial(_time_operation, operation, device)
        return Timing(**self._cached(device, operation.name, measure))

    def gpu_is_faster(
        self, operation: "Operation[Any, Any]", device: Device, size: "Size", arguments: Any
    ) -> bool:
        link = self.link(device)
        gain = self.of(operation, device).gain(size, link)
        only_there = [array for array in on_device(arguments) if array.host is None]
        gain += link.down * sum(array.nbytes for array in only_there)

        absent = [array for array in arrays_in(arguments) if device.find(array) is None]
        lasting = [array for array in absent if _can_stay(device, array)]
        lasting_bytes = sum(array.nbytes for array in lasting)
        gain -= link.up * (sum(array.nbytes for array in absent) - lasting_bytes)
        if gain <= 0 or not lasting:
            return gain > 0

        # No single call may pay for uploading data that many will use. It goes up once the calls so
        # far would have paid for it together.
        largest = max(lasting, key=lambda array: array.nbytes)
        gain += device.copies.find(largest, "missed gain") or 0
        device.copies.add(largest, "missed gain", gain, 0)
        return gain > link.up * lasting_bytes

    def _cached(
        self, device: Device, name: str, measure: Callable[[], dict[str, Array]]
    ) -> dict[str, Array]:
        if name not in self._known:
            from gpuvis.files.cache import cached

            # Nodes of a cluster share a cache, but not their speed.
            machine = platform.node(), os.cpu_count(), os.environ.get("NUMBA_NUM_THREADS")
            key = [_METHOD, SIZES, machine, device.name, name]
            self._known[name] = cached("timing", key, measure)
        return self._known[name]


def _can_stay(device: Device, array: Any) -> bool:
    return is_immutable(array) and array.nbytes <= device.budget


def _on_the_cpu(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _best(clock: Callable[[Callable[[], object]], float], work: Callable[[], object]) -> float:
    return min(clock(work) for _ in range(2))


def _time_link(device: Device) -> dict[str, Array]:
    values = np.ones(4 * SIZES[-1])
    there = device.upload(values)
    up = _best(device.seconds, partial(device.write, there, values))
    down = _best(device.seconds, partial(device.download, there))
    return {"seconds": np.array([up, down]) / values.nbytes}


def _time_operation(operation: "Operation[Any, Any]", device: Device) -> dict[str, Array]:
    rows = []
    for index, elements in enumerate(SIZES):
        progress(f"Timing '{operation.name}' on the CPU and the GPU, once", index / len(SIZES))
        example = map_arrays(unchanging, operation.example(np.random.default_rng(0), elements))
        size = operation.size(*example)
        with_numba = partial(operation.compiled(), *example)
        with_cuda = partial(operation.launcher(device), *example)

        with_numba()
        result = with_cuda()
        cpu = _best(_on_the_cpu, with_numba) / size.rounds
        gpu = _best(device.seconds, with_cuda) / size.rounds
        input_bytes = sum(array.nbytes for array in arrays_in(example))
        result_bytes = sum(array.nbytes for array in on_device(result))
        rows.append((max(1, size.work), cpu, gpu, input_bytes, result_bytes))
    return dict(zip(Timing._fields, np.array(sorted(rows), float).T, strict=True))
