"""Which of the three paths runs the kernels, and the fall back from a GPU to the CPU."""

import importlib.util
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from gpuvis.errors import GpuvisError, unknown
from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import KERNEL_LOCK

BACKENDS = ("auto", "cupy", "numba", "numpy")

_log = logging.getLogger("gpuvis")


@dataclass
class Backend:
    name: str
    device: Device | None = None
    insisted: bool = False  # the user named it, so a GPU fault is an error
    used: set[str] = field(default_factory=set)
    verified: set[str] = field(default_factory=set)
    on_cpu: bool = False  # within `on_cpu()`
    fallback: str | None = None  # why the CPU took over

    def fall_back(self, reason: str) -> None:
        """Move to the CPU for good with one line that says why, or fail if the user insisted on the
        GPU.
        """
        if self.insisted:
            raise GpuvisError(
                f"The GPU cannot be used: {reason}.\nPass --backend auto to let the CPU take over."
            )
        self.name = _cpu_path()
        self.device = None
        self.fallback = f"The GPU cannot be used ({reason}); computing on the CPU with {self.name}."
        _log.warning(self.fallback)


_current: Backend | None = None


def _cpu_path() -> str:
    return "numba" if importlib.util.find_spec("numba") else "numpy"


def select_backend(name: str = "auto") -> Backend:
    """Choose the path for this process. `GPUVIS_GPU` holds the number of the CUDA device."""
    global _current
    if name not in BACKENDS:
        raise unknown("back end", name, BACKENDS)
    backend = Backend(_cpu_path() if name == "auto" else name, insisted=name == "cupy")
    if name == "cupy" or (name == "auto" and importlib.util.find_spec("cupy")):
        from gpuvis.kernels.cupy_device import open_gpu

        try:
            backend.device = open_gpu(int(os.environ.get("GPUVIS_GPU", 0)))
            backend.name = "cupy"
        except Exception as error:  # CuPy, the driver and the loader each have their own types
            backend.fall_back(describe_fault(error))
    _current = backend
    return backend


def current_backend() -> Backend:
    return _current or select_backend(os.environ.get("GPUVIS_BACKEND", "auto"))


@contextmanager
def using(backend: Backend) -> Iterator[Backend]:
    """Run the block on this back end, then return to the one before."""
    global _current
    before = _current
    _current = backend
    try:
        yield backend
    finally:
        _current = before


@contextmanager
def on_cpu() -> Iterator[None]:
    """Run the block's operations on the CPU: for work that costs less than waiting for a GPU."""
    with KERNEL_LOCK:
        backend = current_backend()
        before = backend.on_cpu
        backend.on_cpu = True
        try:
            yield
        finally:
            backend.on_cpu = before


def describe_fault(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "it ran out of memory"
    return (str(error).strip().splitlines() or [type(error).__name__])[0].rstrip(".")
