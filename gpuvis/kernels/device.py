"""The one class that all GPU host code goes through.

CuPy's raw launches check nothing: a wrong type or a strided array gives a wrong result in silence.
So every launch is checked here against the kernel's own signature.
"""

import math
import weakref
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from gpuvis.arrays import Array
from gpuvis.kernels.signature import Parameter, signatures

BLOCK = 256

Shape = int | tuple[int, ...]
_MOST_BLOCKS = (2**31 - 1, 65535, 65535)


@dataclass(frozen=True)
class DeviceArray:
    """A C-ordered array in device memory."""

    handle: Any
    shape: tuple[int, ...]
    dtype: np.dtype
    shared: bool = False  # kept between calls, so no kernel may write to it

    @property
    def size(self) -> int:
        return math.prod(self.shape)


def blocks_for(threads: int, block: int = BLOCK) -> int:
    """Return a grid size for a grid-stride loop: enough blocks to fill any GPU, and at least one."""
    return max(1, min(-(-threads // block), 65535))


def _is_immutable(array: Any) -> bool:
    while isinstance(array, np.ndarray):
        if array.flags.writeable:
            return False
        array = array.base
    return True


class Device(ABC):
    """Allocates, uploads, downloads and launches.

    `budget` bytes may stay on the device between calls.
    """

    def __init__(self, name: str, budget: int, chunk_bytes: int = 64 * 2**20) -> None:
        self.name = name
        self.budget = budget
        self.chunk_bytes = chunk_bytes
        self.uploaded_bytes = 0
        self._kept: OrderedDict[tuple[Any, ...], tuple[weakref.ref[Array], DeviceArray]] = (
            OrderedDict()
        )

    def empty(self, shape: Shape, dtype: DTypeLike) -> DeviceArray:
        """Allocate an array that a kernel will fill."""
        shape = tuple(map(int, shape)) if isinstance(shape, tuple) else (int(shape),)
        return DeviceArray(self._allocate(shape, np.dtype(dtype)), shape, np.dtype(dtype))

    def full(self, shape: Shape, value: float, dtype: DTypeLike) -> DeviceArray:
        array = self.empty(shape, dtype)
        self._fill(array.handle, value)
        return array

    def zeros(self, shape: Shape, dtype: DTypeLike) -> DeviceArray:
        return self.full(shape, 0, dtype)

    def upload(self, array: Array, dtype: DTypeLike | None = None) -> DeviceArray:
        """Copy an array to the device, converted to `dtype` if one is given.

        Kernels may write to the copy.
        """
        array = np.ascontiguousarray(array, dtype)
        self.uploaded_bytes += array.nbytes
        return DeviceArray(self._upload(array), array.shape, array.dtype)

    def resident(self, array: Array, dtype: DTypeLike | None = None) -> DeviceArray:
        """Like `upload`, for input only.

        A frozen array, or a view of one, is copied once and kept while it lives.
        """
        target = np.dtype(dtype or array.dtype)
        if not _is_immutable(array) or array.size * target.itemsize > self.budget:
            return self.upload(array, target)

        key = (array.ctypes.data, array.shape, array.strides, array.dtype, target)
        for dead in [other for other, (owner, _) in self._kept.items() if owner() is None]:
            del self._kept[dead]

        if key not in self._kept:
            while self._kept_bytes() + array.size * target.itemsize > self.budget:
                self._kept.popitem(last=False)
            copy = self.upload(array, target)
            owner = array.base if isinstance(array.base, np.ndarray) else array
            self._kept[key] = (
                weakref.ref(owner),
                DeviceArray(copy.handle, copy.shape, copy.dtype, shared=True),
            )

        self._kept.move_to_end(key)
        return self._kept[key][1]

    def chunks(
        self, array: Array, dtype: DTypeLike | None = None
    ) -> Iterator[tuple[int, DeviceArray]]:
        """Yield (first row, rows) over the first axis: at once if the array can stay on the device,
        else streamed.

        While kernels work on one chunk, the next is on its way. A chunk is valid until the next is
        asked for.
        """
        target = np.dtype(dtype or array.dtype)
        size = array.size * target.itemsize
        if size <= self.chunk_bytes or (_is_immutable(array) and size <= self.budget):
            yield 0, self.resident(array, target)
            return
        rows = max(1, self.chunk_bytes * len(array) // size)
        for start, handle in self._stream(array, rows, target):
            shape = (min(rows, len(array) - start), *array.shape[1:])
            self.uploaded_bytes += math.prod(shape) * target.itemsize
            yield start, DeviceArray(handle, shape, target, shared=True)

    def download(self, array: DeviceArray) -> Array:
        """Wait for the kernels launched so far and return a host copy."""
        return self._download(array.handle)

    def launch(self, source: Path, kernel: str, grid: Shape, block: Shape, *arguments: Any) -> None:
        """Run a kernel of a `.cu` file after checking the arguments against its signature."""
        parameters = signatures(source)[kernel]
        if len(arguments) != len(parameters):
            raise TypeError(f"{kernel} takes {len(parameters)} arguments, not {len(arguments)}")
        blocks, threads = _three(grid), _three(block)
        if not all(1 <= count <= most for count, most in zip(blocks, _MOST_BLOCKS, strict=True)):
            raise ValueError(f"{kernel} cannot run on a grid of {blocks}")
        if not 1 <= math.prod(threads) <= 1024:
            raise ValueError(f"{kernel} cannot run in blocks of {threads}")
        checked = [_check(kernel, *pair) for pair in zip(parameters, arguments, strict=True)]
        self._launch(source, kernel, blocks, threads, checked)

    def _kept_bytes(self) -> int:
        return sum(copy.size * copy.dtype.itemsize for _, copy in self._kept.values())

    def _stream(self, array: Array, rows: int, dtype: np.dtype) -> Iterator[tuple[int, Any]]:
        for start in range(0, len(array), rows):
            yield start, self._upload(np.ascontiguousarray(array[start : start + rows], dtype))

    @abstractmethod
    def _allocate(self, shape: tuple[int, ...], dtype: np.dtype) -> Any: ...

    @abstractmethod
    def _fill(self, handle: Any, value: float) -> None: ...

    @abstractmethod
    def _upload(self, array: Array) -> Any: ...

    @abstractmethod
    def _download(self, handle: Any) -> Array: ...

    @abstractmethod
    def _launch(
        self,
        source: Path,
        kernel: str,
        grid: tuple[int, ...],
        block: tuple[int, ...],
        arguments: list[Any],
    ) -> None: ...


def _three(shape: Shape) -> tuple[int, ...]:
    return tuple(map(int, (*shape, 1, 1)[:3] if isinstance(shape, tuple) else (shape, 1, 1)))


def _check(kernel: str, parameter: Parameter, value: Any) -> Any:
    wanted = f"{kernel}: '{parameter.name}' is a {parameter.c_type}{'*' * parameter.pointer}"
    if parameter.pointer:
        if not isinstance(value, DeviceArray) or value.dtype != parameter.dtype:
            given = (
                f"device array of {value.dtype}"
                if isinstance(value, DeviceArray)
                else type(value).__name__
            )
            raise TypeError(f"{wanted}, but got a {given}")
        if value.shared and not parameter.const:
            raise TypeError(f"{wanted} that may be written, but got a resident array")
        return value.handle

    kinds = {"b": "b", "i": "biu", "u": "biu", "f": "iuf"}[parameter.dtype.kind]
    if not np.isscalar(value) or np.asarray(value).dtype.kind not in kinds:
        raise TypeError(f"{wanted}, but got a {type(value).__name__}")

    # From a Python int, NumPy refuses to overflow.
    return parameter.dtype.type(np.asarray(value).item())
