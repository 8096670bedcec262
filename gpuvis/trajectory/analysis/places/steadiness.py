"""Whether a series is steady noise, in which even a very high value may be chance.

Counts, bursts and autoregressions forget at one rate, and have no quiet and busy spells beyond it.
"""

import math

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.trajectory.analysis.scales import Multiscale

_TRIAL = 1 << 14  # points


def autocorrelation(values: Floats) -> Floats:
    """Return the correlation at each lag up to half the length. Gaps count as the mean."""
    present = ~np.isnan(values)
    centred = np.where(present, values - values[present].mean(), 0) if present.any() else present
    centred = centred / (np.abs(centred).max() or 1)
    size = 1 << (2 * len(values) - 1).bit_length()
    products = np.fft.irfft(np.abs(np.fft.rfft(centred, size)) ** 2)[: len(values) // 2]
    return products / (products[0] or 1)


def ranks_of(values: Floats) -> Floats:
    """Return the ranks, centred on zero. Equal values share one, and a gap has zero."""
    present = ~np.isnan(values)
    _, which, counts = np.unique(values[present], return_inverse=True, return_counts=True)
    ranks = np.zeros(len(values))
    ranks[present] = (np.cumsum(counts) - (counts + len(which)) / 2)[which]
    return ranks


def _wanders_beneath_noise(values: Floats) -> bool:
    """Tell whether distant values are more alike than the likeness of neighbours explains."""
    likeness = autocorrelation(ranks_of(values))[: len(values) // 8]
    if len(likeness) < 8:
        return False
    step = min(abs(float(likeness[1])), 0.9999)
    chance = math.sqrt((1 + step**2) / (1 - step**2) / len(values))
    excess = likeness - step ** np.arange(len(likeness))
    return bool(excess.max() > 0.05 + 4 * chance)


def _comes_and_goes(activity: Floats, memory: float) -> bool:
    """Tell whether quiet and busy spells outlast the `memory` of the values, in blocks."""
    activity = activity[~np.isnan(activity)]
    length = max(1, math.ceil(4 * memory), len(activity) // 512)
    while len(activity) // length >= 24:
        spells = activity[: len(activity) // length * length].reshape(-1, length).mean(axis=1)
        ranks = ranks_of(spells)
        likeness = float(ranks[1:] @ ranks[:-1]) / max(1, float(ranks @ ranks))
        if likeness > 0.1 + 3 / math.sqrt(len(spells)):
            return True
        length *= 2
    return False


def is_steady(series: Multiscale, activity: Floats, block: int) -> bool:
    """`activity` is the mean difference between the two finest scales in each `block` points."""
    scale = next(scale for scale, level in enumerate(series.levels) if len(level) <= _TRIAL)
    likeness = autocorrelation(series.levels[scale].values)
    memory = int(np.argmax(np.append(likeness, 0) < 0.3)) << scale
    if memory > max(200, len(series.levels[0]) / 100):
        return False  # it has had too few fresh starts to show a tail
    if _comes_and_goes(activity, memory / block):
        return False
    return not _wanders_beneath_noise(series.levels[0].values[:_TRIAL])
