"""The extremes of ranges of a series: the leaves of its min/max pyramid, and the ragged ends of a
pixel's range.
"""

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.halve import gappy_values
from gpuvis.kernels.operation import operation
from gpuvis.kernels.pyramid import example_ranges, fold, spread


@operation(lambda rng, size: (gappy_values(rng, size), *example_ranges(rng, size)), tolerance=0)
def range_extremes(values: Floats, first: Ints, last: Ints) -> Floats:
    """Return the maximum and minus the minimum of each `values[first[i]:last[i]]`, shape (ranges,
    2).

    Both then combine by maximum. NaN is passed over; a range without a number gives -inf.
    """
    index, counts = spread(first, last)
    return fold(np.fmax(values[index, None] * (1, -1), -np.inf), counts, 2)
