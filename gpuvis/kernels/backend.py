"""Which of the three paths run the kernels, and the fall back from a GPU to the CPU."""

import importlib.util
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from gpuvis.errors import GpuvisError, unknown
from gpuvis.kernels.compiling import Compiler
from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import KERNEL_LOCK, describe_fault
from gpuvis.kernels.gpus import chosen_gpu, take_workers_gpu
from gpuvis.kernels.timing import Timings
from gpuvis.memory import on_release

if TYPE_CHECKING:
    from gpuvis.kernels.operation import Operation

BACKENDS = ("auto", "cupy", "numba", "numpy")

_log = logging.getLogger("gpuvis")


@dataclass
class Backend:
    """`name` is the path of every call or, if `automatic`, the best one that a call may get."""

    name: str
    device: Device | None = None
    insisted: bool = False  # the user named it, so a GPU fault is an error
    automatic: bool = False
    on_cpu: bool = False  # within `on_cpu()`
    fallback: str | None = None  # why the CPU took over
    verified: set[str] = field(default_factory=set)  # operations that were right on this device
    too_large: dict[str, float] = field(default_factory=dict)  # work that ran out of memory
    compiler: Compiler = field(default_factory=Compiler)
    timings: Timings = field(default_factory=Timings)

    def fall_back(self, reason: str) -> None:
        """Move to the CPU for good with one line that says why, unless the user insisted."""
        self._refuse_if_insisted(reason)
        self.name = _cpu_path()
        self.device = None
        self.fallback = f"The GPU cannot be used ({reason}); computing on the CPU with {self.name}."
        _log.warning(self.fallback)

    def ran_out_of_memory(self, operation: str, work: float) -> None:
        """Leave this call to the CPU, and larger ones too until memory is freed."""
        self._refuse_if_insisted(f"{operation}: it ran out of memory")
        if operation not in self.too_large:
            _log.warning(f"The GPU ran out of memory in {operation}; that call runs on the CPU.")
        self.too_large[operation] = work
        if self.device:
            self.device.release()

    def _refuse_if_insisted(self, reason: str) -> None:
        if self.insisted:
            raise GpuvisError(
                f"The GPU cannot be used: {reason}.\nPass --backend auto to let the CPU take over."
            )


_current: Backend | None = None


def _cpu_path() -> str:
    return "numba" if importlib.util.find_spec("numba") else "numpy"


def select_backend(name: str = "auto") -> Backend:
    """Choose the path for this process. `GPUVIS_GPU` holds the number of the CUDA device."""
    global _current
    if name not in BACKENDS:
        raise unknown("back end", name, BACKENDS)

    automatic = name == "auto"
    backend = Backend(_cpu_path() if automatic else name, None, name == "cupy", automatic)
    if name == "cupy" or (automatic and importlib.util.find_spec("cupy")):
        from gpuvis.kernels.cupy_device import open_gpu

        try:
            backend.device = open_gpu(chosen_gpu() or 0)
            backend.name = "cupy"
        except Exception as error:  # CuPy, the driver and the loader each have their own types
            backend.fall_back(describe_fault(error))
    _current = backend
    return backend


def prepare_worker(name: str | None, gpu: int | None) -> None:
    """Before a task, which may run on a Dask worker, take up the command's --backend and --gpu."""
    before = chosen_gpu()
    take_workers_gpu(gpu)
    present = _current and ("auto" if _current.automatic else _current.name)
    if chosen_gpu() != before or name not in (None, present):
        select_backend(name or os.environ.get("GPUVIS_BACKEND", "auto"))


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


def compile_in_background() -> None:
    """From now on, compile what NumPy stands in for. A shell that stays open calls this."""
    current_backend().compiler.go_live()


def expect_much_work(*operations: "Operation[Any, Any]") -> None:
    """Spare these operations a start in NumPy: the calls to come will outgrow it together."""
    current_backend().compiler.ready.update(operations)


def compile_ahead(*operations: "Operation[Any, Any]") -> None:
    """Start compiling operations that will soon be called on more than NumPy should take."""
    backend = current_backend()
    if backend.automatic:
        backend.compiler.prepare(list(operations))


@on_release
def _release_device() -> None:
    if _current and _current.device:
        with KERNEL_LOCK:
            _current.device.release()
            _current.too_large.clear()
