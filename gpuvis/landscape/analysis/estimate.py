"""From one histogram of a sample to its marginal, and to the peaks that stand out from noise.

A peak is real if it rises above its saddle by several standard errors of that difference. How many
depends on the number of places and steps at which noise could have made one.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpuvis.arrays import Array, Bools, Floats, Ints
from gpuvis.kernels.peaks import find_peaks
from gpuvis.kinetics.sampling.histograms import Histogram
from gpuvis.landscape.analysis.histograms import middles, trimmed
from gpuvis.landscape.analysis.smoothing import Diffusion, Smoothed, diffusion, outer, smooth
from gpuvis.landscape.data import Marginal, Peaks

FALSE_ALARMS = 0.05  # the chance that noise gives a projection a false peak at any step
_WORTH_LISTING = 0.75  # a bump with less of the persistence that it needs is not even suspect
_FEWEST_SHOWN = 3  # members in a patch, below which nothing is drawn, unless the sample is tiny
_FAINTEST = 1 / 20  # as a share of one member's height: the far tails of kernels are cut off
_FEWEST_PATCHES = 30


def _has_spike(counted: Histogram, axis: int) -> bool:
    """Tell whether, after the start, far more members have no copies than have the fewest."""
    if counted.starts[axis][0] > 0 or len(counted.starts[axis]) < 2:
        return False
    later = counted.counts[1:] if len(counted.counts) > 1 else counted.counts
    none, few = (
        later.take(place, axis + 1).reshape(len(later), -1).sum(axis=1) for place in (0, 1)
    )
    return bool(np.any(none - 1.5 * few > 4 * np.sqrt(none + few)))


def _diffusions(counted: Histogram) -> list[Diffusion]:
    axes = []
    for axis, (starts, width) in enumerate(zip(counted.starts, counted.widths, strict=True)):
        pitch = int(starts[1] - starts[0]) if len(starts) > 1 else 1
        first = min(max(0, int(starts[0]) // pitch), 8 * len(starts))
        blurred = width > 1 and len(counted.widths) > 1
        axes.append(diffusion(len(starts), first, _has_spike(counted, axis), blurred))
    return axes


def estimate(counted: Histogram, most_peaks: int) -> tuple[Marginal, Peaks]:
    """Return the smoothed distribution of a histogram, and its peaks."""
    counted = trimmed(counted)
    steps = len(counted.counts)
    per_step = (steps,) + (1,) * len(counted.widths)
    sizes = counted.counts.reshape(steps, -1).sum(axis=1)
    bin_size = math.prod(counted.widths)

    smoothed = smooth(counted.counts, _diffusions(counted))
    shares = smoothed.shares
    shares *= shares >= _FAINTEST * smoothed.single.reshape(per_step)
    shares /= shares.reshape(steps, -1).sum(axis=1).clip(1e-300).reshape(per_step)

    peaks = _peaks(counted, smoothed, sizes)
    if np.bincount(peaks.step, minlength=1).max() > most_peaks:
        peaks = peaks.most_persistent(most_peaks)

    observed = None
    if len(counted.widths) == 1:
        observed = counted.counts / (bin_size * sizes.clip(1)[:, None])
    tops = shares.reshape(steps, -1).max(axis=1)
    resolution = float(np.median(np.minimum(_FEWEST_SHOWN * smoothed.single, tops / 4))) / bin_size
    values = np.abs(shares) / bin_size  # no negative zeros
    marginal = Marginal(
        middles(counted), np.arange(steps), values, counted.widths, resolution, observed
    )
    return marginal, peaks


def _deviations_needed(smoothed: Smoothed, sizes: Ints) -> float:
    """Return how many standard errors a peak must rise, given how many places noise may try.

    Those are the patches, each the size of a kernel, that hold a few members, at all steps.
    """
    patch_share = outer(smoothed.squares)
    members = smoothed.shares * sizes.reshape((-1,) + (1,) * len(smoothed.squares))
    patches = float(patch_share.sum(where=members > 3 * patch_share))
    return math.sqrt(2 * math.log(max(patches, _FEWEST_PATCHES) / FALSE_ALARMS))


def _peaks(counted: Histogram, smoothed: Smoothed, sizes: Ints) -> Peaks:
    found = find_peaks(np.ascontiguousarray(smoothed.shares))
    step, *cell = np.unravel_index(found.position, smoothed.shares.shape)
    has_saddle = found.saddle >= 0
    at_saddle = np.where(has_saddle, found.saddle, found.position)
    _, *saddle_cell = np.unravel_index(at_saddle, smoothed.shares.shape)

    def variance(level: Floats, place: Sequence[Ints]) -> Array:
        factors = (part[step, at] for part, at in zip(smoothed.squares, place, strict=True))
        return level * math.prod(factors) / sizes[step]

    def states(place: Sequence[Ints]) -> Ints:
        return np.stack([axis[at] for axis, at in zip(middles(counted), place, strict=True)], 1)

    saddle_level = (found.height - found.persistence).clip(0)
    error = np.sqrt(variance(found.height, cell) + variance(saddle_level, saddle_cell))
    noise = _deviations_needed(smoothed, sizes) * error
    order = np.lexsort((-found.persistence, -found.height, step))
    highest = order[np.flatnonzero(np.diff(step[order], prepend=-1))]
    noise[highest] = 0  # every distribution has a peak

    bin_size = math.prod(counted.widths)
    peaks = Peaks(
        examined=np.arange(len(sizes)),
        step=step,
        state=states(cell) + _within_bins(counted, smoothed.shares, [step, *cell]),
        probability=found.height / bin_size,
        persistence=found.persistence / bin_size,
        mass=found.mass,
        neighbour=found.neighbour,
        saddle=np.where(has_saddle[:, None], states(saddle_cell), -1),
        noise=noise / bin_size,
    )
    return _without_bumps(peaks, found.persistence >= _WORTH_LISTING * noise)


def _within_bins(counted: Histogram, shares: Floats, place: list[Ints]) -> Ints:
    """Return how far each peak lies from the middle of its bin, by a parabola along each axis."""
    shifts = np.zeros((len(place[0]), len(counted.widths)), np.int64)
    for axis, width in enumerate(counted.widths):
        at = place[axis + 1]
        last = shares.shape[axis + 1] - 1
        below, top, above = (
            shares[*place[: axis + 1], np.clip(at + move, 0, last), *place[axis + 2 :]]
            for move in (-1, 0, 1)
        )
        lean = (above - below) / (2 * (2 * top - above - below)).clip(1e-300)
        lean[(at == 0) | (at == last)] = 0
        shifts[:, axis] = np.rint(lean * width).clip(-((width - 1) // 2), width // 2)
    return shifts


def _without_bumps(peaks: Peaks, keep: Bools) -> Peaks:
    """Keep some peaks. Stray members, which touch no hill, count for the nearest kept peak."""
    kept = peaks.only(keep)
    summits = keep | (peaks.neighbour < 0)
    islands = peaks.only(summits)
    strays = np.flatnonzero(~keep[summits])

    # Each stray with each kept peak of its step.
    first, end = np.searchsorted(kept.step, [islands.step[strays], islands.step[strays] + 1])
    hills = np.minimum(first[:, None] + np.arange((end - first).max(initial=1)), end[:, None] - 1)
    apart = np.abs(islands.state[strays, None] - kept.state[hills]).sum(axis=2)
    nearest = hills[np.arange(len(strays)), apart.argmin(axis=1)]
    gained = np.bincount(nearest, islands.mass[strays], len(kept.mass))
    return replace(kept, mass=kept.mass + gained)
