"""Nearest centres with Numba.

A tile of points is transposed, so that vector lanes run over points for any d.
"""

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.jit import jit, prange

_TILE = 128
_SPAN = 8 * _TILE


def nearest_centre(points: Floats, centres: Floats) -> tuple[Ints, Floats]:
    labels = np.empty(len(points), np.int32)
    nearest = np.empty(len(points), np.float32)
    # Numba compiles again for each mix of read-only and writable arguments.
    _assign(frozen(points.view()), frozen(centres.view()), labels, nearest)
    return labels, nearest


@jit(parallel=True)
def _assign(points: Floats, centres: Floats, labels: Ints, nearest: Floats) -> None:
    for span in prange((len(points) + _SPAN - 1) // _SPAN):
        _assign_span(points, centres, np.int64(span) * _SPAN, labels, nearest)


@jit()
def _assign_span(
    points: Floats, centres: Floats, first: int, labels: Ints, nearest: Floats
) -> None:
    tile = np.zeros((points.shape[1], _TILE), np.float32)
    squares = np.empty(_TILE, np.float32)
    least = np.empty(_TILE, np.float32)
    label = np.empty(_TILE, np.int32)
    for start in range(first, min(first + _SPAN, len(points)), _TILE):
        count = min(_TILE, len(points) - start)
        for i in range(count):
            point = points[start + i]
            for axis in range(len(point)):
                tile[axis, i] = point[axis]
        for i in range(_TILE):
            least[i] = np.inf
            label[i] = 0
        for centre in range(len(centres)):
            for i in range(_TILE):
                squares[i] = 0
            for axis in range(len(tile)):
                along = tile[axis]
                at = centres[centre, axis]
                for i in range(_TILE):
                    squares[i] += (along[i] - at) * (along[i] - at)
            for i in range(_TILE):
                closer = squares[i] < least[i]
                label[i] = centre if closer else label[i]
                least[i] = squares[i] if closer else least[i]
        for i in range(count):
            labels[start + i], nearest[start + i] = label[i], least[i]
