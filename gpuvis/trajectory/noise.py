"""What is ordinary on one scale of a series, estimated so that the exceptions do not count.

A band is cut into blocks. The blocks' largest differences give the noise level and the height that chance does not
reach. Means over a few blocks give the band's usual texture, which a staircase lacks although it is no higher.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats

RESOLUTION = 1e-6  # of the series' range: below it lies the rounding of files and of float32
WINDOW = 4  # blocks

_DEVIATIONS = 6.2  # normal noise gets this far once in two thousand million points
_FALSE_ALARMS = 0.003  # per scale, for noise with exponential tails
_FEWEST_BLOCKS = 6
_FEWEST_WINDOWS = 24


class Peaks(NamedTuple):
    deviation: float  # the standard deviation of the differences, if they were normal
    limit: float  # a block whose largest difference is above this stands out


def peak_noise(maxima: Floats, points: int) -> Peaks:
    """Estimate the noise from the largest difference in each block of so many points. Gaps are negative or NaN."""
    present = maxima[maxima >= 0]
    # A count that seldom changes is still in most blocks; its noise is what it does in the others.
    moving = present[present > RESOLUTION]
    usual = moving if len(moving) >= 16 else present
    if not len(usual):
        return Peaks(math.nan, math.inf)
    half, three_quarters, nine_tenths, most = np.quantile(usual, (0.5, 0.75, 0.9, 0.99))
    deviation = float(half) / NormalDist().inv_cdf((1 + 0.5 ** (1 / points)) / 2)
    count = len(usual)
    if count < _FEWEST_BLOCKS:
        return Peaks(deviation, math.inf)
    # Maxima follow Gumbel's law, whose tail falls by a factor e over one fixed distance. Two quantiles give it.
    reach = math.log(count / _FALSE_ALARMS)
    tail = half + (three_quarters - half) / 0.879 * (reach - 0.367)
    if count >= 200:
        tail = half + (nine_tenths - half) / 1.884 * (reach - 0.367)
    if count >= 3000:
        tail = min(tail, most + (most - nine_tenths) / 2.35 * (reach - 4.6))
    normal = max(deviation, RESOLUTION) * _DEVIATIONS * (1 + 2 / math.sqrt(count))
    return Peaks(deviation, max(normal, float(tail)))


def window_means(blocks: Floats) -> Floats:
    """Return the mean of every `WINDOW` consecutive blocks; NaN where one of them is."""
    return np.convolve(blocks, np.full(WINDOW, 1 / WINDOW), "valid") if len(blocks) >= WINDOW else blocks[:0]


def departures(means: Floats, least_spread: float) -> Floats:
    """Return how many deviations each window lies from the median, where chance does not explain it, and else 0.

    Each side has its own deviation, since few textures are symmetric.
    """
    usual = means[~np.isnan(means)]
    independent = len(usual) / WINDOW
    if independent < _FEWEST_WINDOWS:
        return np.zeros(len(means))
    lowest, low, middle, high, highest = np.quantile(usual, (0.02, 0.1, 0.5, 0.9, 0.98))
    below, above = (middle - low) / 1.282, (high - middle) / 1.282
    if independent >= 500:  # enough to see long tails, and to keep one exception out of them
        below, above = max(below, (middle - lowest) / 2.054), max(above, (highest - middle) / 2.054)
    far = np.maximum((middle - means) / max(below, least_spread), (means - middle) / max(above, least_spread))
    return np.where(far > _DEVIATIONS * (1 + 3 / math.sqrt(independent)), far, 0)
