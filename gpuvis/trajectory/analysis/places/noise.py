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
# With white noise of deviation 1, a point differs this much from the line through the pair means.
DIFFERENCE_PER_NOISE = math.sqrt(25 + 9 + 1 + 1) / 8
FALSE_ALARMS = 0.003  # of one search, on one scale

_DEVIATIONS = 6.2  # normal noise gets this far once in two thousand million points
_FEWEST_BLOCKS = 6
_FEWEST_WINDOWS = 24
_NEIGHBOURS = 96  # windows on each side
_MOST = 1000  # stretches on one scale
_MANY = 10  # peaks
_UNEQUAL = 0.45  # their standard deviation over their mean
_TAIL = 30  # peaks that give the slope of a tail


class Peaks(NamedTuple):
    deviation: float  # the standard deviation of the differences, if they were normal
    limit: float  # a block whose largest difference is above this stands out
    high: float = math.inf  # one block in ten is above this
    ordinary: float = 0  # the largest difference that does not stand out
    most: int = _MOST  # stretches that are wanted


class Stretches(NamedTuple):
    """Half-open ranges of blocks that stand out, and by how many deviations."""

    first: Ints
    last: Ints
    strength: Floats

    def only(self, chosen: Bools | Ints | slice) -> "Stretches":
        return Stretches(self.first[chosen], self.last[chosen], self.strength[chosen])


def rolling_median(values: Floats, width: int) -> Floats:
    """Return the median of the nearest `width` values, an odd number; NaN sorts last."""
    if len(values) <= width:
        return np.full(len(values), np.sort(values)[len(values) // 2])
    windows = np.lib.stride_tricks.sliding_window_view(values, width)
    middles = np.partition(windows, width // 2)[:, width // 2]
    return middles[np.clip(np.arange(len(values)) - width // 2, 0, len(middles) - 1)]


def student_limit(chance: float, freedom: int) -> float:
    """Return about the size that Student's t exceeds with this chance, after Wallace."""
    normal = NormalDist().inv_cdf(chance / 2) * (8 * freedom + 3) / (8 * freedom + 1)
    return math.sqrt(freedom * math.expm1(normal**2 / freedom)) if freedom > 0 else math.inf


def _usual_maximum(points: int) -> float:
    """Return the median of the largest size among so many standard normal numbers."""
    return NormalDist().inv_cdf((1 + 0.5 ** (1 / points)) / 2)


def rounding(maxima: Floats) -> float:
    """Return the difference that one count or last digit makes to a series that is often still."""
    moving = maxima[maxima > RESOLUTION]
    return float(np.quantile(moving, 0.1)) if len(moving) >= 16 and (maxima == 0).any() else 0


def peak_noise(maxima: Floats, points: int, floor: float = 0, caution: float = 0) -> Peaks:
    """Estimate the noise from the largest difference in each block of so many points.

    Gaps are negative or NaN. Nothing below `floor` stands out. Each unit of `caution` makes a
    false alarm e times rarer.
    """
    present = maxima[maxima >= 0]
    # A count that seldom changes is still in most blocks; its noise is what it does in the others.
    moving = present[present > RESOLUTION]
    usual = moving if len(moving) >= 16 else present
    if not len(usual):
        return Peaks(math.nan, math.inf)

    half, three_quarters, nine_tenths, most = map(float, np.quantile(usual, (0.5, 0.75, 0.9, 0.99)))
    deviation = half / _usual_maximum(points)
    count = len(usual)

    # Maxima follow Gumbel's law, whose tail falls by a factor e over one fixed distance. Two
    # quantiles give it.
    reach = math.log(count / FALSE_ALARMS) + caution
    tail = half + (three_quarters - half) / 0.879 * (reach - 0.367)

    # The higher quantile is surer, unless the exceptions are so many that it is one of them.
    if count >= 200:
        tail = min(2 * tail, half + (nine_tenths - half) / 1.884 * (reach - 0.367))
    if count >= 3000:
        tail = min(tail, most + (most - nine_tenths) / 2.35 * (reach - 4.6))

    normal = max(deviation, RESOLUTION) * _DEVIATIONS * (1 + 2 / math.sqrt(count))
    limit = max(normal, tail, floor) if count >= _FEWEST_BLOCKS else math.inf
    return Peaks(deviation, limit, nine_tenths, float(present[present <= limit].max(initial=0)))


def _summits(maxima: Floats) -> Floats:
    """Return the blocks' maxima that top their neighbours', highest first."""
    padded = np.concatenate([[0], np.nan_to_num(maxima), [0]])
    tops = maxima[(maxima > padded[:-2]) & (maxima >= padded[2:]) & (maxima > RESOLUTION)]
    return -np.sort(-tops)


def _are_bursts(heights: Floats) -> bool:
    """Tell whether peaks are so many and so unequal that they are a tail of their own."""
    return len(heights) >= _MANY and bool(heights.std() > _UNEQUAL * heights.mean())


def has_heavy_tail(maxima: Floats, noise: Peaks, points: int) -> bool:
    """Tell whether the differences below the limit already go further than normal noise does."""
    summits = _summits(maxima)
    beyond = np.count_nonzero(summits > noise.limit)
    if _are_bursts(summits[:beyond]):
        return True
    if len(summits) < beyond + 4:
        return False
    expected = -NormalDist().inv_cdf(min(0.25, 2 / (len(maxima) * points)))
    return bool(summits[beyond + 3] > 1.15 * expected * noise.deviation)


def beyond_tail(maxima: Floats, noise: Peaks, floor: float, caution: float) -> Peaks:
    """Raise the limit for noise with a heavy tail, such as bursts, to where a gap parts the rest.

    Under any tail up to a power law, the ratio of the k-th highest peak to the next is at most
    exponential in its logarithm, with a mean of 1 / k times a slope that the lower peaks give.
    """
    summits = _summits(maxima)
    if _are_bursts(summits[summits > noise.limit]):
        summits = summits[summits > noise.limit]
    ranks = np.arange(1, len(summits))
    spacings = ranks * np.log(summits[:-1] / summits[1:])
    clear = ranks * np.log(summits[:-1] / (summits[1:] + floor))

    totals = np.concatenate([[0], np.cumsum(spacings)])
    lower = np.minimum(_TAIL, len(ranks) - ranks)
    below = np.maximum(totals[ranks + lower] - totals[ranks], 0.12 * lower + 1e-9)
    surprise = lower * np.log1p(clear.clip(0) / below)
    needed = np.log(ranks**2 / FALSE_ALARMS) + caution
    parted = np.flatnonzero((surprise > needed) & (summits[:-1] > noise.limit))
    limit = summits[parted[-1] + 1] if len(parted) else math.inf
    return noise._replace(limit=max(noise.limit, limit))


def over_quiet(maxima: Floats, noise: Peaks, points: int) -> Peaks:
    """Lower the limit for a series with busy spells: what towers over the quiet ones counts."""
    present = maxima[maxima >= 0]
    if len(present) < _FEWEST_WINDOWS:
        return noise
    quiet = float(np.median(present)) / _usual_maximum(points)
    return noise._replace(limit=min(noise.limit, max(1.2 * _DEVIATIONS * quiet, 0.2)))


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
    return _stretches(strengths, 1, maxima > noise.high).only(np.s_[: noise.most])


def above_neighbours(maxima: Floats, noise: Peaks, found: Stretches, points: int) -> Stretches:
    """Keep the stretches that also stand out where they are, if the noise is louder there."""
    steps = np.arange(2, 26)
    padded = np.append(maxima, 0)
    sides = np.stack([found.first[:, None] - steps, found.last[:, None] + steps])
    louder = np.median(padded[sides.clip(-1, len(maxima))], axis=2).max(axis=0)
    heights = found.strength * max(noise.deviation, RESOLUTION)
    local = heights > 0.9 * _DEVIATIONS * louder / _usual_maximum(points)
    return found.only(local | (found.strength > 5 * _DEVIATIONS))


def window_means(blocks: Floats) -> Floats:
    """Return the mean of every `WINDOW` consecutive blocks; NaN where one of them is."""
    if len(blocks) < WINDOW:
        return blocks[:0]
    return np.convolve(blocks, np.full(WINDOW, 1 / WINDOW), "valid")


def odd_stretches(means: Floats, least_spread: float) -> Stretches:
    """Return where windows lie further from the median, and their neighbours, than by chance.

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

    deviations = np.where(means < middle, max(below, least_spread), max(above, least_spread))
    offsets = (means - middle) / deviations
    far = np.abs(offsets)
    limit = _DEVIATIONS * (1 + 3 / math.sqrt(independent))
    found = _stretches(np.where(far > limit, far, 0), WINDOW, far > 3)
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
        ordinary = (np.abs(middle) < 2) & (found.strength > 2 * (high - low))
        abrupt &= (counts < _NEIGHBOURS // 2) | ordinary
    return abrupt


def plainest_scale(bands: Sequence[Peaks]) -> int:
    """Return the coarsest scale up to which halving loses only noise, or too little to matter.

    From one scale to the next, white noise shrinks by the root of two, a random walk grows by it,
    and the differences of a smooth curve grow fourfold. A random walk counts as noise until it
    shapes the picture.
    """
    deviations = [band.deviation for band in bands]
    white = len(bands) > 3 and deviations[2] < 0.75 * deviations[0]
    for scale, band in enumerate(bands):
        fading = white and band.deviation <= 2.5 * deviations[0] * 0.5 ** (scale / 2)
        following = deviations[min(scale + 1, len(bands) - 1)]
        wandering = band.deviation < 3 * NEGLIGIBLE and following < 2 * band.deviation
        only_noise = (fading or wandering) and band.ordinary < 20 * band.deviation
        if band.ordinary >= NEGLIGIBLE and not only_noise:
            return scale
    return len(bands)
