"""Arrays in device memory, and the way back to the host.

`operation.keep(...)` returns its arrays where they were made. Pass them to the next operation, and
call `to_host` once on all that the host needs. The same code then runs on every path.
"""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from gpuvis.arrays import Array, frozen
from gpuvis.errors import GpuvisError
from gpuvis.kernels.copies import is_immutable

if TYPE_CHECKING:
    from gpuvis.kernels.device import Device

# A read-only NumPy array or a `DeviceArray`. Both have `shape`, `dtype`, `size`, `nbytes`, `len`,
# `reshape` and rows of the first axis.
Kept: TypeAlias = Any

# Numba's default threading layer aborts if two threads enter parallel code, and a device has one
# stream of work.
KERNEL_LOCK = threading.RLock()


@dataclass(eq=False)
class DeviceArray:
    """A C-ordered array in device memory."""

    device: "Device"
    handle: Any
    shared: bool = False  # it outlives the call, so no kernel may write to it
    host: Array | None = field(default=None, init=False, repr=False)  # once `to_host` has it

    any_made: ClassVar[bool] = False  # until then, no call need look for one among its arguments

    def __post_init__(self) -> None:
        DeviceArray.any_made = True

    @property
    def shape(self) -> tuple[int, ...]:
        return self.handle.shape

    @property
    def dtype(self) -> np.dtype:
        return self.handle.dtype

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        return self.size * self.dtype.itemsize

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: slice | Array) -> Kept:
        """Return a view of a run of rows, or a copy of the rows with these indices."""
        if isinstance(rows, slice) and rows.step in (None, 1):
            return self._view(lambda array: array[rows])
        if not isinstance(rows, np.ndarray) or rows.dtype.kind != "i" or self.ndim < 2:
            raise TypeError("a device array gives only whole rows; call to_host for more")

        with KERNEL_LOCK:
            try:
                chosen = self.device.empty((len(rows), *self.shape[1:]), self.dtype)
            except MemoryError:
                return to_host(self)[rows]
            for index, row in enumerate(rows.tolist()):
                self.device.write(chosen[index : index + 1], self[row : row + 1])
        return chosen

    def reshape(self, *shape: Any) -> "DeviceArray":
        return self._view(lambda array: array.reshape(*shape))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(to_host(self), dtype, copy=copy)

    def _view(self, take: Callable[[Any], Any]) -> "DeviceArray":
        view = replace(self, handle=take(self.handle))
        if self.host is not None:
            view.host = take(self.host)
        return view


def arrays_in(value: Any) -> Iterator[Kept]:
    """Yield the arrays in a value, looking into tuples, lists and dictionaries."""
    if isinstance(value, np.ndarray | DeviceArray):
        yield value
    elif isinstance(value, tuple | list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from arrays_in(item)


def on_device(value: Any) -> list[DeviceArray]:
    """Return the distinct device arrays in a value."""
    if not DeviceArray.any_made:
        return []
    return list(dict.fromkeys(item for item in arrays_in(value) if isinstance(item, DeviceArray)))


def map_arrays(change: Callable[[Kept], Any], value: Any) -> Any:
    """Return the value with `change` applied to each array in it."""
    if isinstance(value, np.ndarray | DeviceArray):
        return change(value)
    if isinstance(value, dict):
        return {key: map_arrays(change, item) for key, item in value.items()}
    if not isinstance(value, tuple | list):
        return value

    items = [map_arrays(change, item) for item in value]
    is_named_tuple = hasattr(value, "_fields")
    return type(value)(*items) if is_named_tuple else type(value)(items)


def describe_fault(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "it ran out of memory"
    lines = str(error).strip().splitlines()
    return lines[0].rstrip(".") if lines else type(error).__name__


def to_host(value: Any) -> Any:
    """Return a value with read-only NumPy arrays in place of its device arrays, in one wait.

    No array comes down twice. The device keeps its own copy, room permitting, so giving the result
    to an operation uploads nothing.
    """
    arrays = on_device(value)
    if not arrays:
        return value

    with KERNEL_LOCK:
        for device in {array.device for array in arrays}:
            missing = [array for array in arrays if array.device is device and array.host is None]
            for array, copy in zip(missing, _fetch(device, missing), strict=True):
                array.shared = True
                array.host = frozen(copy)
                device.keep_copy(copy, array)
    return map_arrays(lambda array: array.host if isinstance(array, DeviceArray) else array, value)


def _fetch(device: "Device", arrays: list[DeviceArray]) -> list[Array]:
    try:
        return device.download_all(arrays)
    except MemoryError:
        raise
    except Exception as error:  # a kernel's fault shows only now, and its inputs may be gone
        raise GpuvisError(
            f"The GPU failed while it held results ({describe_fault(error)}).\n"
            "Pass --backend numba to compute on the CPU."
        ) from error


def stack(rows: Sequence[Kept]) -> Kept:
    """Join arrays of one shape and type along a new first axis, on the device if any is there."""
    there = on_device(rows)
    if not there:
        return frozen(np.stack(rows))

    with KERNEL_LOCK:
        device = there[0].device
        try:
            block = device.empty((len(rows), *rows[0].shape), rows[0].dtype)
        except MemoryError:
            return stack(to_host(rows))
        for index, row in enumerate(rows):
            device.write(block[index : index + 1], row)
    block.shared = True
    return block


def unchanging(array: Kept) -> Kept:
    """Return a read-only alias of a buffer, which several operations then upload only once.

    The buffer may be filled again as soon as the alias is no longer used.
    """
    if isinstance(array, DeviceArray) or is_immutable(array):
        return array
    return np.asarray(array.data.toreadonly())
