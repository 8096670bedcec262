"""One contract, three paths.

A kernel folder's `__init__.py` defines each operation in NumPy and marks it with `@operation`.
Beside it, `cpu.py` has a function of the same name and arguments for Numba, and `gpu.py` has one
that takes a `Device` first. Arguments and results are host arrays and plain values.
"""

import functools
import importlib
import pkgutil
import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from gpuvis.errors import GpuvisError
from gpuvis.feedback import progress
from gpuvis.kernels.backend import Backend, current_backend, describe_fault

P = ParamSpec("P")
R = TypeVar("R")
Example = Callable[[np.random.Generator, int], tuple[Any, ...]]

# Numba's default threading layer aborts if two threads enter parallel code, and a device has one
# stream of work.
KERNEL_LOCK = threading.RLock()

_CHECK_SIZE = 700


class Operation(Generic[P, R]):
    """A hot operation. Calling it runs the current back end's path."""

    def __init__(self, reference: Callable[P, R], example: Example, tolerance: float) -> None:
        self.reference = reference
        self.example = example
        self.tolerance = tolerance
        self.name = reference.__name__
        functools.update_wrapper(self, reference)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        with KERNEL_LOCK:
            backend = current_backend()
            if backend.name != "numpy" and self.name not in backend.used:
                backend.used.add(self.name)
                progress(f"Preparing the kernel '{self.name}', which the first run compiles")
            if backend.name == "cupy":
                try:
                    if self.name not in backend.verified:
                        self.verify(backend)
                        backend.verified.add(self.name)
                    return self.path(backend)(*args, **kwargs)
                except GpuvisError:
                    raise
                except Exception as error:  # reported, never swallowed: see Backend.fall_back
                    backend.fall_back(f"{self.name}: {describe_fault(error)}")
            return self.path(backend)(*args, **kwargs)

    def path(self, backend: Backend) -> Callable[P, R]:
        if backend.name == "numpy":
            return self.reference
        folder = self.reference.__module__
        if backend.name == "numba":
            return getattr(importlib.import_module(f"{folder}.cpu"), self.name)
        launch: Any = functools.partial(
            getattr(importlib.import_module(f"{folder}.gpu"), self.name), backend.device
        )
        return launch

    def verify(self, backend: Backend, size: int = _CHECK_SIZE, seed: int = 0) -> None:
        """Raise ArithmeticError unless this back end agrees with NumPy on an example."""
        paths: list[Any] = [self.reference, self.path(backend)]
        expected, found = (path(*self.example(np.random.default_rng(seed), size)) for path in paths)
        if not agree(found, expected, self.tolerance):
            raise ArithmeticError("its result differs from NumPy's")


def operation(
    example: Example, tolerance: float = 1e-9
) -> Callable[[Callable[P, R]], Operation[P, R]]:
    """Mark a NumPy function as the definition of an operation.

    `example(rng, size)` gives arguments with about `size` elements, for any size from 1. It serves
    the check on first use of a GPU, `gpuvis doctor`, and the tests. Floats must agree to
    `tolerance` times the largest value.
    """
    return lambda reference: Operation(reference, example, tolerance)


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
