"""Extremes of ranges with Numba."""

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.jit import jit


@jit()
def _scan(values: Floats, first: Ints, last: Ints, result: Floats) -> None:
    for index in range(len(first)):
        most = -np.inf
        least = np.inf
        for point in range(first[index], last[index]):
            value = values[np.uint64(point)]
            most = value if value > most else most
            least = value if value < least else least
        result[index, 0] = most
        result[index, 1] = -least


def range_extremes(values: Floats, first: Ints, last: Ints) -> Floats:
    result = np.empty((len(first), 2))
    _scan(frozen(values.view()), first, last, result)
    return result
