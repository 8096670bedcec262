"""As much of CuPy's interface as `CupyDevice` uses, over the device that runs CUDA on the CPU.

It shows that the host code hangs together and what it asks of CuPy, not that a driver agrees.
"""

from types import SimpleNamespace

import numpy as np

from gpuvis.kernels.device import Launch
from gpuvis.kernels.signature import Generated
from tests.support.host_device import HostDevice


class _Pointer:
    def __init__(self, array):
        self.bytes = np.asarray(array).reshape(-1).view(np.uint8)

    def copy_from_device_async(self, source, size, stream):
        self.bytes[:size] = source.bytes[:size]


class _Array(np.ndarray):
    data = property(_Pointer)

    def set(self, array, stream=None):
        assert (array.shape, array.dtype) == (self.shape, self.dtype)
        self[...] = array

    def get(self, stream=None, out=None, blocking=True):
        out = np.empty(self.shape, self.dtype) if out is None else out
        out[...] = self
        return out


class FakeCupy:
    def __init__(self):
        self.selected = set()
        self.pinned = []  # the size of each buffer
        self.freed = []
        self._captured = None
        self._host = HostDevice()
        fake = self

        class Stream:
            def __init__(self, non_blocking=False): ...
            def __enter__(self):
                return self

            def __exit__(self, *error): ...
            def synchronize(self): ...
            def wait_event(self, event): ...
            def record(self):
                return SimpleNamespace(done=False, synchronize=self.synchronize)

            def begin_capture(self):
                fake._captured = []

            def end_capture(self):
                replay = fake._host._record(fake._captured)
                fake._captured = None
                return SimpleNamespace(launch=lambda stream: replay())

        self.cuda = SimpleNamespace(
            Device=self._device,
            Stream=Stream,
            get_current_stream=Stream,
            alloc_pinned_memory=self._pin,
            runtime=SimpleNamespace(getDeviceProperties=lambda number: {"name": b"a fake"}),
        )

    def _device(self, number):
        """It is no context manager: leaving CuPy's would open a context on GPU 0."""
        return SimpleNamespace(use=lambda: self.selected.add(number), mem_info=(2**30, 2**30))

    def _pin(self, size):
        self.pinned.append(size)
        return bytearray(size)

    def empty(self, shape, dtype):
        return self._host._allocate(shape, dtype).view(_Array)

    def get_default_memory_pool(self):
        return SimpleNamespace(free_all_blocks=lambda: self.freed.append("device"))

    def get_default_pinned_memory_pool(self):
        return SimpleNamespace(free_all_blocks=lambda: self.freed.append("pinned"))

    def RawModule(self, code, options):
        def get_function(kernel):
            def call(grid, block, arguments):
                launch = Launch(Generated("module.cu", code), kernel, grid, block, arguments)
                if self._captured is None:
                    self._host._launch(launch)
                else:
                    self._captured.append(launch)

            return call

        return SimpleNamespace(get_function=get_function)
