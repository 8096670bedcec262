"""The extremes of ranges of a series: its pyramid's leaves, and the ragged ends of a pixel."""

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.halve import gappy_values
from gpuvis.kernels.operation import operation
from gpuvis.kernels.pyramid import example_ranges, fold, range_work, spread


def _example(rng: np.random.Generator, size: int) -> tuple[Floats, Ints, Ints]:
    return gappy_values(rng, size), *example_ranges(rng, size)


@operation(_example, tolerance=0, work=range_work, numpy_ns=20)
def range_extremes(values: Floats, first: Ints, last: Ints) -> Floats:
    """Return the maximum and minus the minimum of each range of values, shape (ranges, 2).

    Both then combine by maximum. NaN is passed over; a range without a number gives -inf.
    """
    index, counts = spread(first, last)
    return fold(np.fmax(values[index, None] * (1, -1), -np.inf), counts, 2)
