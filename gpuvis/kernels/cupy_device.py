"""The device for a real GPU, through CuPy."""

import ctypes
import importlib.util
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Array
from gpuvis.kernels.device import Device
from gpuvis.kernels.signature import cuda_source

# A fused multiply-add would round differently from the CPU paths, and move ties between pixels and
# bins.
NVRTC_OPTIONS = ("--std=c++17", "--fmad=false")


def open_gpu(number: int) -> Device:
    """Return the device, or raise with the reason that there is none."""
    if importlib.util.find_spec("cupy") is None:
        raise RuntimeError("CuPy is not installed; it comes with the extra 'cuda12' or 'cuda13'")
    try:  # looking for the driver is much quicker than importing CuPy to learn that it is absent
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        raise RuntimeError("no NVIDIA driver was found") from None
    return CupyDevice(importlib.import_module("cupy"), number)


class CupyDevice(Device):
    """Kernels run on the default stream.

    CUDA's current device is per thread, so each call selects it.
    """

    def __init__(self, cupy: Any, number: int) -> None:
        self._cupy = cupy
        self._gpu = cupy.cuda.Device(number)
        self._modules: dict[Path, Any] = {}
        with self._gpu:
            free, _ = self._gpu.mem_info
            name = cupy.cuda.runtime.getDeviceProperties(number)["name"].decode()
        super().__init__(name, budget=free // 2)

    def _allocate(self, shape: tuple[int, ...], dtype: np.dtype) -> Any:
        with self._gpu:
            return self._cupy.empty(shape, dtype)

    def _fill(self, handle: Any, value: float) -> None:
        with self._gpu:
            handle.fill(value)

    def _upload(self, array: Array) -> Any:
        with self._gpu:
            return self._cupy.asarray(array)

    def _download(self, handle: Any) -> Array:
        with self._gpu:
            return handle.get()

    def _launch(
        self,
        source: Path,
        kernel: str,
        grid: tuple[int, ...],
        block: tuple[int, ...],
        arguments: list[Any],
    ) -> None:
        with self._gpu:
            if source not in self._modules:
                self._modules[source] = self._cupy.RawModule(
                    code=cuda_source(source), options=NVRTC_OPTIONS
                )
            self._modules[source].get_function(kernel)(grid, block, tuple(arguments))

    def _stream(self, array: Array, rows: int, dtype: np.dtype) -> Iterator[tuple[int, Any]]:
        """Alternate two pinned buffers, so that copying one chunk overlaps the kernels on the one
        before.
        """
        cuda = self._cupy.cuda
        shape = (rows, *array.shape[1:])
        count = int(np.prod(shape))
        with self._gpu:
            compute = cuda.get_current_stream()
            copying = cuda.Stream(non_blocking=True)
            staged = [
                np.frombuffer(cuda.alloc_pinned_memory(count * dtype.itemsize), dtype, count)
                for _ in range(2)
            ]
            buffers = [self._cupy.empty(shape, dtype) for _ in range(2)]
            # The pool may hand out memory that queued kernels still use, so the first copies wait
            # for those too.
            consumed = [compute.record(), compute.record()]
            try:
                for turn, start in enumerate(range(0, len(array), rows)):
                    side = turn % 2
                    part = array[start : start + rows]
                    consumed[side].synchronize()
                    host = staged[side].reshape(shape)[: len(part)]
                    buffer = buffers[side][: len(part)]
                    host[...] = part
                    buffer.set(host, stream=copying)
                    compute.wait_event(copying.record())
                    yield start, buffer
                    consumed[side] = compute.record()
            finally:
                copying.synchronize()
