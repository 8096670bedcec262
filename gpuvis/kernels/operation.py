"""One contract, three paths.

A kernel folder's `__init__.py` defines each operation in NumPy and marks it with `@operation`.
Beside it, `cpu.py` has a function of the same name and arguments for Numba, unless Numba has
nothing to add, and `gpu.py` has one that takes a `Device` first and leaves its result there.

Calling an operation gives host arrays. `keep` leaves them where they were made, for the next
operation. Arguments may be of either kind.
"""

import functools
import importlib.util
import pkgutil
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, ParamSpec, TypeVar

import numpy as np

from gpuvis.arrays import frozen
from gpuvis.errors import GpuvisError
from gpuvis.feedback import progress
from gpuvis.kernels.backend import Backend, current_backend
from gpuvis.kernels.device import Device
from gpuvis.kernels.device_array import (
    KERNEL_LOCK,
    DeviceArray,
    arrays_in,
    describe_fault,
    map_arrays,
    on_device,
    to_host,
)

P = ParamSpec("P")
R = TypeVar("R")
Example = Callable[[np.random.Generator, int], tuple[Any, ...]]
Measure = Callable[..., float]

_CHECK_SIZE = 700
_NUMPY_OVERHEAD = 1e-4  # seconds per call
_LEFT_TO_THE_CPU = object()


class Size(NamedTuple):
    """How large a call is: so many elements, in each of so many rounds."""

    work: float
    rounds: float = 1


class Operation(Generic[P, R]):
    """A hot operation. The current back end says which path a call takes."""

    def __init__(
        self,
        reference: Callable[P, R],
        example: Example,
        tolerance: float,
        work: Measure,
        rounds: Measure,
        numpy_ns: float,
    ) -> None:
        functools.update_wrapper(self, reference)
        self.name = reference.__name__
        self.reference = reference
        self.example = example
        self.tolerance = tolerance
        self.work = work
        self.rounds = rounds
        self.numpy_ns = numpy_ns

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        """Return the result on the host."""
        return self._run(args, kwargs, keep=False)

    def keep(self, *args: Any, **kwargs: Any) -> Any:
        """Return the result without waiting for a GPU. Its arrays are read-only, and `Kept`."""
        result = self._run(args, kwargs, keep=True)
        for array in arrays_in(result):
            if isinstance(array, DeviceArray):
                array.shared = True
            else:
                frozen(array)
        return result

    def size(self, *args: Any, **kwargs: Any) -> Size:
        return Size(self.work(*args, **kwargs), self.rounds(*args, **kwargs))

    def compiled(self) -> Callable[..., Any]:
        """Return the function in `cpu.py`, or the definition where Numba has nothing to add."""
        return getattr(self._cpu_module, self.name, self.reference)

    def launcher(self, device: Device) -> Callable[..., Any]:
        """Return the function in `gpu.py`, for this device."""
        module = importlib.import_module(f"{self.reference.__module__}.gpu")
        return functools.partial(getattr(module, self.name), device)

    def path(self, backend: Backend) -> Callable[P, R]:
        """Return the back end's own path as a function from host arrays to host arrays."""
        if backend.device:
            launch = self.launcher(backend.device)
            return lambda *args, **kwargs: _downloaded(launch(*args, **kwargs))
        return self.reference if backend.name == "numpy" else self.compiled()

    def verify(self, backend: Backend, size: int = _CHECK_SIZE, seed: int = 0) -> None:
        """Raise ArithmeticError unless this back end agrees with NumPy on an example."""
        paths: list[Any] = [self.reference, self.path(backend)]
        expected, found = (path(*self.example(np.random.default_rng(seed), size)) for path in paths)
        if not agree(found, expected, self.tolerance):
            raise ArithmeticError("its result differs from NumPy's")

    @functools.cached_property
    def _cpu_module(self) -> Any:
        name = f"{self.reference.__module__}.cpu"
        return importlib.util.find_spec(name) and importlib.import_module(name)

    def _run(self, args: tuple[Any, ...], kwargs: dict[str, Any], keep: bool) -> Any:
        with KERNEL_LOCK:
            backend = current_backend()
            small = backend.name == "numpy" or self._is_small(backend, args, kwargs)
            if backend.device and not backend.on_cpu and not small:
                result = self._try_gpu(backend, backend.device, args, kwargs, keep)
                if result is not _LEFT_TO_THE_CPU:
                    return result

            args, kwargs = to_host((args, kwargs))
            if small or backend.name == "numpy":
                return self.reference(*args, **kwargs)

            function = self.compiled()
            if function is not self.reference and self not in backend.compiler.ready:
                self._announce()
                backend.compiler.ready.add(self)
            return function(*args, **kwargs)

    def _is_small(self, backend: Backend, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
        """Tell whether `auto` should spare this call the wait for a compiler."""
        if not backend.automatic or self in backend.compiler.ready:
            return False
        if any(array.host is None for array in on_device((args, kwargs))):
            return False

        size = self.size(*args, **kwargs)
        seconds = _NUMPY_OVERHEAD + size.rounds * max(size.work, 1000) * self.numpy_ns * 1e-9
        return backend.compiler.numpy_will_do(self, seconds)

    def _try_gpu(
        self,
        backend: Backend,
        device: Device,
        args: tuple[Any, ...],
        kwargs: dict[str, Any],
        keep: bool,
    ) -> Any:
        size = self.size(*args, **kwargs)
        if size.work >= backend.too_large.get(self.name, np.inf):
            return _LEFT_TO_THE_CPU

        try:
            choose = backend.timings.gpu_is_faster
            if backend.automatic and not choose(self, device, size, (args, kwargs)):
                return _LEFT_TO_THE_CPU
            if self.name not in backend.verified:
                self._announce()
                self.verify(backend)
                backend.verified.add(self.name)
            result = self.launcher(device)(*args, **kwargs)
            return result if keep else _downloaded(result)
        except GpuvisError:
            raise
        except MemoryError:
            pass  # handled below, once the traceback has let go of the call's arrays
        except Exception as error:  # reported, never swallowed: see Backend.fall_back
            backend.fall_back(f"{self.name}: {describe_fault(error)}")
            return _LEFT_TO_THE_CPU

        backend.ran_out_of_memory(self.name, size.work)
        return _LEFT_TO_THE_CPU

    def _announce(self) -> None:
        progress(f"Preparing the kernel '{self.name}', which the first run compiles")


def _all_elements(*args: Any, **kwargs: Any) -> float:
    return sum(array.size for array in arrays_in((args, kwargs)))


def _once(*args: Any, **kwargs: Any) -> float:
    return 1


def _downloaded(result: Any) -> Any:
    arrays = on_device(result)
    if not arrays:
        return result
    copies = dict(zip(map(id, arrays), arrays[0].device.download_all(arrays), strict=True))
    return map_arrays(lambda array: copies.get(id(array), array), result)


def operation(
    example: Example,
    tolerance: float = 1e-9,
    work: Measure = _all_elements,
    rounds: Measure = _once,
    numpy_ns: float = 30,
) -> Callable[[Callable[P, R]], Operation[P, R]]:
    """Mark a NumPy function as the definition of an operation.

    `example(rng, size)` gives arguments with about `size` elements, for any size from 1. It serves
    the check on first use of a GPU, the timings, `gpuvis doctor`, and the tests. Floats must agree
    to `tolerance` times the largest value.

    The rest guides `auto`. `work(*arguments)` says about how many elements a call visits, and
    `rounds(*arguments)` how many times it does so, one round after the other. The definition takes
    about `numpy_ns` nanoseconds for each.
    """
    return lambda reference: Operation(reference, example, tolerance, work, rounds, numpy_ns)


def agree(found: Any, expected: Any, tolerance: float) -> bool:
    """Compare two results: arrays, numbers, or tuples and lists of them."""
    if isinstance(expected, tuple | list):
        pairs = zip(found, expected, strict=False)
        return len(found) == len(expected) and all(agree(*pair, tolerance) for pair in pairs)

    found = np.asarray(found)
    expected = np.asarray(expected)
    if found.shape != expected.shape or found.dtype != expected.dtype:
        return False
    if expected.dtype.kind != "f":
        return bool(np.array_equal(found, expected))

    largest = np.abs(expected[np.isfinite(expected)]).max(initial=0)
    return bool(np.allclose(found, expected, rtol=0, atol=tolerance * largest, equal_nan=True))


def all_operations() -> list[Operation[Any, Any]]:
    """Import every kernel folder and return its operations."""
    package = importlib.import_module("gpuvis.kernels")
    modules = pkgutil.iter_modules(package.__path__, "gpuvis.kernels.")
    folders = [module.name for module in modules if module.ispkg]
    return [
        value
        for folder in folders
        for value in vars(importlib.import_module(folder)).values()
        if isinstance(value, Operation) and value.reference.__module__ == folder
    ]
