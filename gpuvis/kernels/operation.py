"""One contract, three paths.

A kernel folder's `__init__.py` defines each operation in NumPy and marks it with `@operation`.
Beside it, `cpu.py` has a function of the same name and arguments for Numba, and `gpu.py` has one
that takes a `Device` first and returns its arrays where they are.

Calling an operation gives host arrays. `keep` leaves them where they were made, for the next
operation. Arguments may be of either kind.
"""

import functools
import importlib.util
import pkgutil
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from gpuvis.arrays import frozen
from gpuvis.errors import GpuvisError
from gpuvis.feedback import progress
from gpuvis.kernels.backend import Backend, current_backend, describe_fault
from gpuvis.kernels.device_array import (
    KERNEL_LOCK,
    DeviceArray,
    arrays_in,
    on_device,
    substitute,
    to_host,
)

P = ParamSpec("P")
R = TypeVar("R")
Example = Callable[[np.random.Generator, int], tuple[Any, ...]]

_CHECK_SIZE = 700


class Operation(Generic[P, R]):
    """A hot operation. Calling it runs the current back end's path."""

    def __init__(
        self,
        reference: Callable[P, R],
        example: Example,
        tolerance: float,
        work: Callable[..., float] | None,
    ) -> None:
        self.reference = reference
        self.example = example
        self.tolerance = tolerance
        self.work = work or _elements
        self.name = reference.__name__
        functools.update_wrapper(self, reference)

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

    def _run(self, args: tuple[Any, ...], kwargs: dict[str, Any], keep: bool) -> Any:
        with KERNEL_LOCK:
            backend = current_backend()
            if backend.device and backend.on_cpu:
                args, kwargs = to_host((args, kwargs))
                return self._compiled(*args, **kwargs)
            if backend.name != "numpy" and self.name not in backend.used:
                backend.used.add(self.name)
                progress(f"Preparing the kernel '{self.name}', which the first run compiles")
            if backend.name == "cupy":
                try:
                    if self.name not in backend.verified:
                        self.verify(backend)
                        backend.verified.add(self.name)
                    result = self._launcher(backend)(*args, **kwargs)
                    return result if keep else _downloaded(result)
                except GpuvisError:
                    raise
                except Exception as error:  # reported, never swallowed: see Backend.fall_back
                    backend.fall_back(f"{self.name}: {describe_fault(error)}")
            args, kwargs = to_host((args, kwargs))
            return self.path(backend)(*args, **kwargs)

    @property
    def _compiled(self) -> Callable[P, R]:
        """The function in `cpu.py`, or the definition where Numba has nothing to add."""
        name = f"{self.reference.__module__}.cpu"
        module = importlib.util.find_spec(name) and importlib.import_module(name)
        return getattr(module, self.name, self.reference)

    def _launcher(self, backend: Backend) -> Callable[..., Any]:
        module = importlib.import_module(f"{self.reference.__module__}.gpu")
        return functools.partial(getattr(module, self.name), backend.device)

    def path(self, backend: Backend) -> Callable[P, R]:
        if backend.name == "numpy":
            return self.reference
        if backend.name == "numba":
            return self._compiled
        launch = self._launcher(backend)
        return lambda *args, **kwargs: _downloaded(launch(*args, **kwargs))

    def verify(self, backend: Backend, size: int = _CHECK_SIZE, seed: int = 0) -> None:
        """Raise ArithmeticError unless this back end agrees with NumPy on an example."""
        paths: list[Any] = [self.reference, self.path(backend)]
        expected, found = (path(*self.example(np.random.default_rng(seed), size)) for path in paths)
        if not agree(found, expected, self.tolerance):
            raise ArithmeticError("its result differs from NumPy's")


def _elements(*args: Any, **kwargs: Any) -> float:
    return sum(array.size for array in arrays_in((args, kwargs)))


def _downloaded(result: Any) -> Any:
    arrays = on_device(result)
    if not arrays:
        return result
    copies = arrays[0].device.download_all(arrays)
    return substitute(result, dict(zip(arrays, copies, strict=True)))


def operation(
    example: Example, tolerance: float = 1e-9, work: Callable[..., float] | None = None
) -> Callable[[Callable[P, R]], Operation[P, R]]:
    """Mark a NumPy function as the definition of an operation.

    `example(rng, size)` gives arguments with about `size` elements, for any size from 1. It serves
    the check on first use of a GPU, `gpuvis doctor`, and the tests. Floats must agree to
    `tolerance` times the largest value.

    `work(*arguments)` says about how many elements a call visits, which `auto` chooses a path by.
    The default is the size of all its arrays.
    """
    return lambda reference: Operation(reference, example, tolerance, work)


def agree(found: Any, expected: Any, tolerance: float) -> bool:
    """Compare two results: arrays, numbers, or tuples and lists of them."""
    if isinstance(expected, tuple | list):
        return len(found) == len(expected) and all(
            agree(a, b, tolerance) for a, b in zip(found, expected, strict=True)
        )
    found, expected = np.asarray(found), np.asarray(expected)
    if found.shape != expected.shape or found.dtype != expected.dtype:
        return False
    if expected.dtype.kind != "f":
        return bool(np.array_equal(found, expected))
    largest = np.abs(expected[np.isfinite(expected)]).max(initial=0)
    return bool(np.allclose(found, expected, rtol=0, atol=tolerance * largest, equal_nan=True))


def all_operations() -> list[Operation[Any, Any]]:
    """Import every kernel folder and return its operations."""
    package = importlib.import_module("gpuvis.kernels")
    folders = [
        f"gpuvis.kernels.{item.name}"
        for item in pkgutil.iter_modules(package.__path__)
        if item.ispkg
    ]
    return [
        value
        for folder in folders
        for value in vars(importlib.import_module(folder)).values()
        if isinstance(value, Operation) and value.reference.__module__ == folder
    ]
