"""Pyramids of summaries with Numba."""

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.jit import jit
from gpuvis.kernels.pyramid import FAN, level_sizes


@jit()
def _build(pyramid: Floats, leaves: int, maxima: int) -> None:
    start = 0
    size = leaves
    while size >= FAN:
        for node in range(size // FAN):
            children = pyramid[start + node * FAN :]
            for column in range(pyramid.shape[1]):
                most = total = children[0, column]
                for child in range(1, FAN):
                    value = children[child, column]
                    most = value if value > most else most
                    total += value
                pyramid[start + size + node, column] = most if column < maxima else total
        start = start + size
        size = size // FAN


def build_pyramid(leaves: Floats, maxima: int) -> Floats:
    pyramid = np.empty((sum(level_sizes(len(leaves))), leaves.shape[1]))
    pyramid[: len(leaves)] = leaves
    _build(pyramid, len(leaves), maxima)
    return pyramid


@jit()
def _query(
    pyramid: Floats, leaves: int, maxima: int, first: Ints, last: Ints, ends: Floats, result: Floats
) -> None:
    rows = np.empty(64 * FAN, np.uint64)
    for index in range(len(first)):
        low = first[index]
        high = last[index]
        offset = 0
        size = leaves
        count = 0
        while low < high:
            inner_low = min(-(-low // FAN) * FAN, high)
            inner_high = max(high // FAN * FAN, inner_low)
            for row in range(low, inner_low):
                rows[count] = offset + row
                count += 1
            for row in range(inner_high, high):
                rows[count] = offset + row
                count += 1
            low = inner_low // FAN
            high = inner_high // FAN
            offset = offset + size
            size = size // FAN
        for column in range(maxima):
            most = max(ends[index, 0, column], ends[index, 1, column])
            for entry in range(count):
                value = pyramid[rows[entry], column]
                most = value if value > most else most
            result[index, column] = most
        for column in range(maxima, pyramid.shape[1]):
            total = ends[index, 0, column] + ends[index, 1, column]
            for entry in range(count):
                total += pyramid[rows[entry], column]
            result[index, column] = total


def query_pyramid(
    pyramid: Floats, leaves: int, maxima: int, first: Ints, last: Ints, ends: Floats
) -> Floats:
    result = np.empty((len(first), pyramid.shape[1]))
    _query(frozen(pyramid.view()), leaves, maxima, first, last, frozen(ends.view()), result)
    return result
