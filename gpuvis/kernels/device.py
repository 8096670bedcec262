"""The one class that all GPU host code goes through.

CuPy's raw launches check nothing: a wrong type or a strided array gives a wrong result in silence.
So every launch is checked here against the kernel's own signature. Work is queued in order, and
only a download waits for it.
"""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from gpuvis.arrays import Array
from gpuvis.kernels.copies import Copies, is_immutable
from gpuvis.kernels.device_array import DeviceArray, Kept, to_host
from gpuvis.kernels.signature import Source, signatures

__all__ = ["BLOCK", "Counts", "Device", "DeviceArray", "Launch", "blocks_for"]

BLOCK = 256

Shape = int | tuple[int, ...]
_MOST_BLOCKS = (2**31 - 1, 65535, 65535)


def blocks_for(threads: int, block: int = BLOCK) -> int:
    """Return a grid size for a grid-stride loop: enough blocks to fill any GPU, and at least 1."""
    return max(1, min(-(-threads // block), 65535))


@dataclass
class Counts:
    """What the host has asked of a device."""

    uploaded: int = 0  # bytes
    downloaded: int = 0  # bytes
    launches: int = 0  # of a kernel, or of a whole graph
    recorded: int = 0  # kernels that were put into graphs
    copies: int = 0  # uploads, fills, and copies within the device
    waits: int = 0


class Launch(NamedTuple):
    """A kernel with arguments that fit its signature."""

    source: Source
    kernel: str
    grid: tuple[int, ...]
    block: tuple[int, ...]
    arguments: list[Any]

    @classmethod
    def checked(
        cls, source: Source, kernel: str, grid: Shape, block: Shape, *arguments: Any
    ) -> "Launch":
        parameters = signatures(source)[kernel]
        if len(arguments) != len(parameters):
            raise TypeError(f"{kernel} takes {len(parameters)} arguments, not {len(arguments)}")

        blocks = _three_axes(grid)
        threads = _three_axes(block)
        if not all(1 <= count <= most for count, most in zip(blocks, _MOST_BLOCKS, strict=True)):
            raise ValueError(f"{kernel} cannot run on a grid of {blocks}")
        if not 1 <= math.prod(threads) <= 1024:
            raise ValueError(f"{kernel} cannot run in blocks of {threads}")

        accepted = [
            parameter.accept(kernel, value)
            for parameter, value in zip(parameters, arguments, strict=True)
        ]
        return cls(source, kernel, blocks, threads, accepted)


class Device(ABC):
    """Allocates, uploads, downloads and launches, and counts all of it.

    Copies of frozen host arrays, up to `budget` bytes, stay on the device between calls. Wherever
    a host array is taken, a `DeviceArray` will do.
    """

    def __init__(self, name: str, budget: int, chunk_bytes: int = 64 * 2**20) -> None:
        self.name = name
        self.budget = budget
        self.chunk_bytes = chunk_bytes
        self.counts = Counts()
        self.copies = Copies(budget)

    def empty(self, shape: Shape, dtype: DTypeLike) -> DeviceArray:
        """Allocate an array that a kernel will fill."""
        lengths = tuple(map(int, shape)) if isinstance(shape, tuple) else (int(shape),)
        return DeviceArray(self, self._allocate(lengths, np.dtype(dtype)))

    def full(self, shape: Shape, value: float, dtype: DTypeLike) -> DeviceArray:
        array = self.empty(shape, dtype)
        self.counts.copies += 1
        self._fill(array.handle, value)
        return array

    def zeros(self, shape: Shape, dtype: DTypeLike) -> DeviceArray:
        return self.full(shape, 0, dtype)

    def upload(self, array: Kept, dtype: DTypeLike | None = None) -> DeviceArray:
        """Return a copy that kernels may write to, converted to `dtype` if one is given."""
        if not isinstance(array, DeviceArray):
            array = np.atleast_1d(array)
        copy = self.empty(array.shape, array.dtype if dtype is None else dtype)
        self.write(copy, array)
        return copy

    def write(self, target: DeviceArray, values: Kept) -> None:
        """Overwrite an array, or a run of its rows, with as many values."""
        if target.shared or target.size != values.size:
            raise TypeError("the target of a copy must be writable and of the same size")
        if not target.size:
            return

        self.counts.copies += 1
        if (there := self.find(values, target.dtype)) is not None:
            self._copy(there.handle.reshape(target.shape), target.handle)
        else:
            self.counts.uploaded += target.nbytes
            self._upload(np.ascontiguousarray(to_host(values), target.dtype), target.handle)

    def find(self, array: Kept, dtype: DTypeLike | None = None) -> DeviceArray | None:
        """Return the array as this device already has it, if it does."""
        wanted = array.dtype if dtype is None else np.dtype(dtype)
        if isinstance(array, DeviceArray):
            return array if array.device is self and array.dtype == wanted else None
        return self.copies.find(array, wanted) if is_immutable(array) else None

    def resident(self, array: Kept, dtype: DTypeLike | None = None) -> DeviceArray:
        """Return an input on the device.

        What is there is used as it is. A frozen array, or a view of one, is copied once.
        """
        if (there := self.find(array, dtype)) is not None:
            return there

        copy = self.upload(array, dtype)
        if isinstance(array, np.ndarray) and is_immutable(array):
            copy.shared = True
            self.keep_copy(array, copy)
        return copy

    def keep_copy(self, array: Array, copy: DeviceArray) -> None:
        """Let `copy` stand for this frozen array from now on."""
        unlinked = DeviceArray(self, copy.handle, shared=True)  # it must not keep the array alive
        self.copies.add(array, copy.dtype, unlinked, copy.nbytes)

    def chunks(
        self, array: Kept, dtype: DTypeLike | None = None
    ) -> Iterator[tuple[int, DeviceArray]]:
        """Yield (first row, rows): all at once if the array can stay on the device, else streamed.

        While kernels work on one chunk, the next is on its way. A chunk is valid until the next is
        asked for.
        """
        wanted = array.dtype if dtype is None else np.dtype(dtype)
        size = array.size * wanted.itemsize
        can_stay = isinstance(array, DeviceArray) or (is_immutable(array) and size <= self.budget)
        if can_stay or size <= self.chunk_bytes:
            yield 0, self.resident(array, wanted)
            return

        rows = max(1, self.chunk_bytes * len(array) // size)
        for start, handle in self._stream(array, rows, wanted):
            chunk = DeviceArray(self, handle, shared=True)
            self.counts.uploaded += chunk.nbytes
            self.counts.copies += 1
            yield start, chunk

    def download(self, array: DeviceArray) -> Array:
        """Wait for the kernels launched so far and return a host copy."""
        return self.download_all([array])[0]

    def download_all(self, arrays: Sequence[DeviceArray]) -> list[Array]:
        """Return a host copy of each array, for one wait."""
        if not arrays:
            return []
        self.counts.waits += 1
        self.counts.downloaded += sum(array.nbytes for array in arrays)
        return self._download([array.handle for array in arrays])

    def launch(
        self, source: Source, kernel: str, grid: Shape, block: Shape, *arguments: Any
    ) -> None:
        """Queue a kernel, after checking the arguments against its signature."""
        launch = Launch.checked(source, kernel, grid, block, *arguments)
        self.counts.launches += 1
        self._launch(launch)

    def run(self, source: Source, kernel: str, threads: int, *arguments: Any) -> None:
        """Queue a kernel whose grid-stride loop has work for this many threads."""
        self.launch(source, kernel, blocks_for(threads), BLOCK, *arguments)

    def graph(self, launches: Sequence[Launch]) -> Callable[[], None]:
        """Return a function that queues all these launches with one call to the driver."""
        self.counts.recorded += len(launches)
        replay = self._record(launches)

        def launch_graph() -> None:
            self.counts.launches += 1
            replay()

        return launch_graph

    def seconds(self, work: Callable[[], object]) -> float:
        """Time some work, from an idle device until the host hears that it is done."""
        token = self.empty(1, np.uint8)
        self.download(token)
        start = time.perf_counter()
        work()
        self.download(token)
        return time.perf_counter() - start

    def release(self) -> None:
        """Give back all device memory and pinned memory but that of living `DeviceArray`s."""
        self.copies.clear()

    def _stream(self, array: Array, rows: int, dtype: np.dtype) -> Iterator[tuple[int, Any]]:
        for start in range(0, len(array), rows):
            part = np.ascontiguousarray(array[start : start + rows], dtype)
            handle = self._allocate(part.shape, dtype)
            self._upload(part, handle)
            yield start, handle

    @abstractmethod
    def _allocate(self, shape: tuple[int, ...], dtype: np.dtype) -> Any:
        """Return a handle, which has NumPy's `shape`, `dtype`, `reshape` and slices."""

    @abstractmethod
    def _fill(self, handle: Any, value: float) -> None: ...

    @abstractmethod
    def _upload(self, array: Array, handle: Any) -> None: ...

    @abstractmethod
    def _copy(self, source: Any, target: Any) -> None: ...

    @abstractmethod
    def _download(self, handles: list[Any]) -> list[Array]: ...

    @abstractmethod
    def _launch(self, launch: Launch) -> None: ...

    @abstractmethod
    def _record(self, launches: Sequence[Launch]) -> Callable[[], None]: ...


def _three_axes(shape: Shape) -> tuple[int, ...]:
    lengths = shape if isinstance(shape, tuple) else (shape,)
    return tuple(map(int, (*lengths, 1, 1)[:3]))
