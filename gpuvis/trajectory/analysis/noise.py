"""What is ordinary on one scale of a series, estimated so that the exceptions do not count.

A band is cut into blocks. The blocks' largest differences give the noise level and the height that
chance does not reach. Means over a few blocks give the band's usual texture, which a staircase
lacks although it is no higher.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints

RESOLUTION = 1e-6  # of the series' range: below it lies the rounding of files and of float32
NEGLIGIBLE = 0.01  # of the series' range
WINDOW = 4  # blocks

_DEVIATIONS = 6.2  # normal noise gets this far once in two thousand million points
_FALSE_ALARMS = 0.003  # per scale, for noise with exponential tails
_FEWEST_BLOCKS = 6
_FEWEST_WINDOWS = 24
_NEIGHBOURS = 96  # windows on each side
_MOST = 200  # stretches on one scale


class Peaks(NamedTuple):
    deviation: float  # the standard deviation of the differences, if they were normal
    limit: float  # a block whose largest difference is above this stands out
    high: float = math.inf  # one block in ten is above this
    ordinary: float = 0  # the largest difference that does not stand out


class Stretches(NamedTuple):
    """Half-open ranges of blocks that stand out, and by how many deviations."""

    first: Ints
    last: Ints
    strength: Floats

    def only(self, chosen: Bools | Ints) -> "Stretches":
        return Stretches(self.first[chosen], self.last[chosen], self.strength[chosen])


def rounding(maxima: Floats) -> float:
    """Return the difference that one count, or one last digit, makes to a series that is still in
    places; else 0.
    """
    moving = maxima[maxima > RESOLUTION]
    return float(np.quantile(moving, 0.1)) if len(moving) >= 16 and (maxima == 0).any() else 0


def peak_noise(maxima: Floats, points: int, floor: float = 0) -> Peaks:
    """Estimate the noise from the largest difference in each block of so many points.

    Gaps are negative or NaN.

    Nothing below `floor` stands out.
    """
    present = maxima[maxima >= 0]
    # A count that seldom changes is still in most blocks; its noise is what it does in the others.
    moving = present[present > RESOLUTION]
    usual = moving if len(moving) >= 16 else present
    if not len(usual):
        return Peaks(math.nan, math.inf)

    half, three_quarters, nine_tenths, most = map(float, np.quantile(usual, (0.5, 0.75, 0.9, 0.99)))
    deviation = half / NormalDist().inv_cdf((1 + 0.5 ** (1 / points)) / 2)
    count = len(usual)

    # Maxima follow Gumbel's law, whose tail falls by a factor e over one fixed distance. Two
    # quantiles give it.
    reach = math.log(count / _FALSE_ALARMS)
    tail = half + (three_quarters - half) / 0.879 * (reach - 0.367)

    # The higher quantile is surer, unless the exceptions are so many that it is one of them.
    if count >= 200:
        tail = min(2 * tail, half + (nine_tenths - half) / 1.884 * (reach - 0.367))
    if count >= 3000:
        tail = min(tail, most + (most - nine_tenths) / 2.35 * (reach - 4.6))

    normal = max(deviation, RESOLUTION) * _DEVIATIONS * (1 + 2 / math.sqrt(count))
    limit = max(normal, tail, floor) if count >= _FEWEST_BLOCKS else math.inf
    return Peaks(deviation, limit, nine_tenths, float(present[present <= limit].max(initial=0)))


def _stretches(strengths: Floats, width: int, raised: Bools) -> Stretches:
    """Join the marked windows that lie close together, or have mostly raised ones between them.

    Keep the strongest.
    """
    marked = np.flatnonzero(strengths)
    if not len(marked):
        return Stretches(marked, marked, strengths[:0])
    apart = np.diff(marked)
    between = np.add.reduceat(raised, marked, dtype=np.int64)[:-1]
    starts = np.flatnonzero(np.concatenate([[True], (apart > width + 2) & (2 * between < apart)]))
    ends = np.append(starts[1:], len(marked)) - 1
    best = np.maximum.reduceat(strengths[marked], starts)
    return Stretches(marked[starts], marked[ends] + width, best).only(
        np.argsort(-best)[: _MOST + 1]
    )


def high_stretches(maxima: Floats, noise: Peaks) -> Stretches:
    """Return where the largest differences are higher than chance would make them."""
    strengths = np.where(maxima > noise.limit, maxima / max(noise.deviation, RESOLUTION), 0)
    return _stretches(strengths, 1, maxima > noise.high)


def window_means(blocks: Floats) -> Floats:
    """Return the mean of every `WINDOW` consecutive blocks; NaN where one of them is."""
    return (
        np.convolve(blocks, np.full(WINDOW, 1 / WINDOW), "valid")
        if len(blocks) >= WINDOW
        else blocks[:0]
    )


def odd_stretches(means: Floats, least_spread: float) -> Stretches:
    """Return where the windows lie further from the median than chance explains, and from their
    neighbours too.

    Each side of the median has its own deviation, since few textures are symmetric.
    """
    usual = means[~np.isnan(means)]
    independent = len(usual) / WINDOW
    if independent < _FEWEST_WINDOWS:
        return _stretches(means[:0], WINDOW, np.zeros(0, bool))

    lowest, low, middle, high, highest = np.quantile(usual, (0.02, 0.1, 0.5, 0.9, 0.98))
    below, above = (middle - low) / 1.282, (high - middle) / 1.282
    if independent >= 500:  # enough to see long tails, and to keep one exception out of them
        below = max(below, (middle - lowest) / 2.054)
        above = max(above, (highest - middle) / 2.054)

    offsets = (means - middle) / np.where(
        means < middle, max(below, least_spread), max(above, least_spread)
    )
    far = np.abs(offsets)
    found = _stretches(
        np.where(far > _DEVIATIONS * (1 + 3 / math.sqrt(independent)), far, 0), WINDOW, far > 3
    )
    return found.only(_abrupt(offsets, found))


def _abrupt(offsets: Floats, found: Stretches) -> Bools:
    """Tell which stretches have ordinary windows on either side.

    Noise that fades or swells slowly has not.
    """
    padded = np.append(offsets, np.nan)
    steps = np.arange(_NEIGHBOURS)
    rows = np.arange(len(found.first))
    abrupt = np.ones(len(found.first), bool)
    for side in (found.first[:, None] - WINDOW - steps, found.last[:, None] + steps):
        beside = np.sort(padded[side.clip(-1, len(offsets))])
        counts = np.count_nonzero(~np.isnan(beside), axis=1)
        low, middle, high = (
            beside[rows, (share * counts).astype(int)] for share in (0.1, 0.5, 0.9)
        )
        abrupt &= (counts < _NEIGHBOURS // 2) | (
            (np.abs(middle) < 2) & (found.strength > 2 * (high - low))
        )
    return abrupt


def plainest_scale(bands: Sequence[Peaks]) -> int:
    """Return the coarsest scale up to which each halving loses only noise, or what is too small to
    matter.

    From one scale to the next, white noise shrinks by the root of two, a random walk grows by it,
    and the differences of a smooth curve grow fourfold. A random walk counts as noise until it
    shapes the picture.
    """
    deviations = [band.deviation for band in bands]
    white = len(bands) > 3 and deviations[2] < 0.75 * deviations[0]
    for scale, band in enumerate(bands):
        fading = white and band.deviation <= 2.5 * deviations[0] * 0.5 ** (scale / 2)
        wandering = (
            band.deviation < 3 * NEGLIGIBLE
            and deviations[min(scale + 1, len(bands) - 1)] < 2 * band.deviation
        )
        if band.ordinary >= NEGLIGIBLE and not (
            (fading or wandering) and band.ordinary < 20 * band.deviation
        ):
            return scale
    return len(bands)
