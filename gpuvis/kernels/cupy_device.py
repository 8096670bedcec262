"""The device for a real GPU, through CuPy."""

import importlib.util
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from gpuvis.arrays import Array
from gpuvis.kernels.device import Device, Launch
from gpuvis.kernels.gpus import load_driver
from gpuvis.kernels.signature import Source, cuda_source

# A fused multiply-add would round differently from the CPU paths, and move ties between pixels and
# bins.
NVRTC_OPTIONS = ("--std=c++17", "--fmad=false")

_STAGED_BYTES = 16 * 2**20  # the most that passes through one pinned buffer
_PINNED_BYTES = 4 * _STAGED_BYTES  # the most that is on its way to the device


def open_gpu(number: int) -> Device:
    """Return the device with this CUDA number, or raise with the reason that there is none."""
    if importlib.util.find_spec("cupy") is None:
        raise RuntimeError("CuPy is not installed; it comes with the extra 'cuda12' or 'cuda13'")
    if load_driver() is None:
        raise RuntimeError("no NVIDIA driver was found")
    return CupyDevice(importlib.import_module("cupy"), number)


class CupyDevice(Device):
    """Kernels run on the default stream.

    CUDA's current device is per thread, so each call selects it. That is done with `use`, because
    leaving a `with` block would select GPU 0 and open a context there.
    """

    def __init__(self, cupy: Any, number: int) -> None:
        self._cupy = cupy
        self._gpu = cupy.cuda.Device(number)
        self._modules: dict[Source, Any] = {}
        self._on_their_way: deque[tuple[Any, Array]] = deque()  # an event, and a pinned buffer

        self._gpu.use()
        free, _ = self._gpu.mem_info
        name = cupy.cuda.runtime.getDeviceProperties(number)["name"].decode()
        super().__init__(name, budget=free // 2)

    def release(self) -> None:
        super().release()
        self._queue().synchronize()
        self._on_their_way.clear()
        self._cupy.get_default_memory_pool().free_all_blocks()
        self._cupy.get_default_pinned_memory_pool().free_all_blocks()

    def _queue(self) -> Any:
        self._gpu.use()
        return self._cupy.cuda.get_current_stream()

    def _pinned(self, shape: tuple[int, ...], dtype: np.dtype) -> Array:
        count = math.prod(shape)
        memory = self._cupy.cuda.alloc_pinned_memory(max(1, count) * dtype.itemsize)
        return np.frombuffer(memory, dtype, count).reshape(shape)

    def _allocate(self, shape: tuple[int, ...], dtype: np.dtype) -> Any:
        self._gpu.use()
        return self._cupy.empty(shape, dtype)

    def _fill(self, handle: Any, value: float) -> None:
        self._gpu.use()
        handle.fill(handle.dtype.type(value))

    def _upload(self, array: Array, handle: Any) -> None:
        """Copy in pieces through pinned memory, from where the host need not wait for a copy."""
        queue = self._queue()
        source = array.reshape(-1)
        target = handle.reshape(-1)
        count = _STAGED_BYTES // array.itemsize
        for start in range(0, len(source), count):
            part = source[start : start + count]
            self._reclaim_pinned()
            staged = self._pinned(part.shape, part.dtype)
            staged[:] = part
            target[start : start + count].set(staged, stream=queue)
            self._on_their_way.append((queue.record(), staged))

    def _reclaim_pinned(self) -> None:
        pending = self._on_their_way
        while pending and pending[0][0].done:
            pending.popleft()
        while sum(staged.nbytes for _, staged in pending) >= _PINNED_BYTES:
            pending[0][0].synchronize()
            pending.popleft()

    def _copy(self, source: Any, target: Any) -> None:
        target.data.copy_from_device_async(source.data, source.nbytes, self._queue())

    def _download(self, handles: list[Any]) -> list[Array]:
        queue = self._queue()
        staged = {}
        if sum(handle.nbytes for handle in handles) <= _STAGED_BYTES:
            for index, handle in enumerate(handles):
                staged[index] = self._pinned(handle.shape, handle.dtype)
                handle.get(stream=queue, out=staged[index], blocking=False)

        queue.synchronize()
        self._on_their_way.clear()
        return [
            staged[index].copy() if staged else handle.get() for index, handle in enumerate(handles)
        ]

    def _function(self, launch: Launch) -> Any:
        if launch.source not in self._modules:
            code = cuda_source(launch.source)
            self._modules[launch.source] = self._cupy.RawModule(code=code, options=NVRTC_OPTIONS)
        return self._modules[launch.source].get_function(launch.kernel)

    def _launch(self, launch: Launch) -> None:
        self._gpu.use()
        self._function(launch)(launch.grid, launch.block, tuple(launch.arguments))

    def _record(self, launches: Sequence[Launch]) -> Callable[[], None]:
        """Capture a CUDA graph. The default stream cannot be captured, but it can run the graph."""
        self._gpu.use()
        for launch in launches:
            self._function(launch)  # nothing may be compiled or loaded during a capture

        with self._cupy.cuda.Stream(non_blocking=True) as recorder:
            recorder.begin_capture()
            try:
                for launch in launches:
                    self._launch(launch)
            finally:
                graph = recorder.end_capture()

        def replay(arrays_in_use: Sequence[Launch] = launches) -> None:
            graph.launch(self._queue())

        return replay

    def _stream(self, array: Array, rows: int, dtype: np.dtype) -> Iterator[tuple[int, Any]]:
        """Alternate two buffers, so that a chunk is copied while kernels work on the one before."""
        compute = self._queue()
        copying = self._cupy.cuda.Stream(non_blocking=True)
        shape = (rows, *array.shape[1:])
        staged = [self._pinned(shape, dtype) for _ in range(2)]
        buffers = [self._allocate(shape, dtype) for _ in range(2)]

        # The pool may hand out memory that queued kernels still use, so the first copies wait for
        # those too.
        consumed = [compute.record(), compute.record()]
        try:
            for turn, start in enumerate(range(0, len(array), rows)):
                side = turn % 2
                part = array[start : start + rows]
                host = staged[side][: len(part)]
                buffer = buffers[side][: len(part)]

                consumed[side].synchronize()
                host[...] = part
                buffer.set(host, stream=copying)
                compute.wait_event(copying.record())
                yield start, buffer
                consumed[side] = compute.record()
        finally:
            copying.synchronize()
