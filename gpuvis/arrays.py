"""Names for the array types that the package passes around."""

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
    """Mark an array as read-only and return it. A GPU keeps its copy of a read-only array between calls."""
    array.flags.writeable = False
    return array
