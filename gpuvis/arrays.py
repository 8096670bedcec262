"""Names for the array types that the package passes around, and two ways to prepare an array."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Pixels = NDArray[np.uint8]

A = TypeVar("A", bound=Array)


def frozen(array: A) -> A:
    """Mark an array as read-only and return it.

    A GPU keeps its copy of a read-only array between calls.
    """
    array.flags.writeable = False
    return array


def aligned_zeros(rows: int, width: int) -> Floats:
    """Return float64 zeros that start on a cache line."""
    flat = np.zeros(rows * width + 8)
    start = -flat.ctypes.data // 8 % 8
    return flat[start : start + rows * width].reshape(rows, width)
