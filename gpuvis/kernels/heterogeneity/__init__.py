"""Heterogeneity between any two scales, in the three steps of Luboschik and others.

Calculation points are chosen on both scales and mapped onto the other. A metric gives a value to
each piece, which is the stretch from one calculation point to the next. Ranges of pieces are
summarised into regions.
"""

from typing import Any

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.kernels.halve import gappy_values
from gpuvis.kernels.operation import operation
from gpuvis.kernels.pyramid import example_ranges, fold, range_work, spread

INTERPOLATIONS = ("linear", "nearest", "cubic")
PIECE_METRICS = ("slope", "gradient", "difference")
SAX_WORD = 12
# Sevenths of a normal distribution.
SAX_CUTS = (-1.0675705, -0.5659488, -0.1800124, 0.1800124, 0.5659488, 1.0675705)

# A scale's sorted times, its values, and the rising indices of the chosen points.
Points = tuple[Floats, Floats, Ints]


@operation(lambda rng, size: (gappy_values(rng, size).round(),), numpy_ns=2)
def turning_points(values: Floats) -> Bools:
    """Mark where the sign of the slope changes, and the ends of plateaus, gaps and the data."""
    signs = np.sign(np.diff(values))
    marks = np.ones(len(values), bool)
    marks[1:-1] = signs[:-1] != signs[1:]
    return marks


def _tangents(times: Floats, values: Floats, at: Ints, secant: Floats) -> Floats:
    """Return the monotone cubic's (PCHIP) slopes here; the secant at an end, a gap or a jump."""
    before = np.maximum(at - 1, 0)
    after = np.minimum(at + 1, len(times) - 1)
    left, right = times[at] - times[before], times[after] - times[at]
    s = (values[at] - values[before]) / left
    t = (values[after] - values[at]) / right
    harmonic = 3 * (left + right) / ((2 * right + left) / s + (right + 2 * left) / t)
    return np.where(np.isfinite(s + t), np.where(np.sign(s) * np.sign(t) > 0, harmonic, 0), secant)


def _interpolate(times: Floats, values: Floats, at: Floats, side: Any, method: str) -> Floats:
    after = np.searchsorted(times, at, side)
    i = np.maximum(after - 1, 0)
    j = np.minimum(after, len(times) - 1)
    with np.errstate(all="ignore"):
        width, rise = times[j] - times[i], values[j] - values[i]
        u = (at - times[i]) / width
        found = values[i] + rise * u
        if method == "nearest":
            found = np.where(np.isnan(rise), np.nan, np.where(u <= 0.5, values[i], values[j]))
        elif method == "cubic":
            first, second = (
                _tangents(times, values, end, rise / width) * width - rise for end in (i, j)
            )
            found += u * (1 - u) * (first * (1 - u) - second * u)

    hit = j if side == "left" else i
    return np.where(times[hit] == at, values[hit], np.where(i == j, np.nan, found))


def _two_scales(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    def scale(count: int, step: float) -> Points:
        times = rng.exponential(step, count).round(1).cumsum()
        return times, gappy_values(rng, count), np.flatnonzero(rng.random(count) < 0.9)

    return scale(size + 1, 1), scale(size // 2 + 1, 2), INTERPOLATIONS[size % 7 % 3]


@operation(_two_scales, numpy_ns=70)
def align_scales(fine: Points, coarse: Points, method: str) -> tuple[Floats, Floats, Floats]:
    """Merge the chosen points of two scales, and return their times and each scale's values there.

    A point keeps its own value and gets the other scale's by one of `INTERPOLATIONS`: NaN in a gap
    or beyond the ends. Among equal times the fine points come first, so both scales are walked in
    order even where time stands.
    """
    fine_times = fine[0][fine[2]]
    coarse_times = coarse[0][coarse[2]]
    fine_at_coarse = _interpolate(*fine[:2], coarse_times, "right", method)
    coarse_at_fine = _interpolate(*coarse[:2], fine_times, "left", method)

    times = np.concatenate([fine_times, coarse_times])
    on_fine = np.concatenate([fine[1][fine[2]], fine_at_coarse])
    on_coarse = np.concatenate([coarse_at_fine, coarse[1][coarse[2]]])
    order = np.argsort(times, kind="stable")
    return times[order], on_fine[order], on_coarse[order]


def _aligned(rng: np.random.Generator, size: int) -> tuple[Floats, Floats, Floats]:
    return (
        rng.exponential(size=size + 1).round(1).cumsum(),
        gappy_values(rng, size + 1),
        gappy_values(rng, size + 1),
    )


def _compared(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    return *_aligned(rng, size), PIECE_METRICS[size % 7 % 3], 0.7


@operation(_compared, tolerance=1e-6, numpy_ns=3)
def compare_pieces(
    times: Floats, fine: Floats, coarse: Floats, metric: str, aspect: float
) -> Floats:
    """Return one of `PIECE_METRICS` for each of the n - 1 pieces, as float32.

    A piece that touches a NaN gets NaN.

    slope: 1 if the signs of the two slopes differ, else 0. gradient: the angle between them over
    180 degrees, where `aspect` units of value are as long as one of time. difference: the larger
    absolute difference at the two ends.
    """
    width = np.diff(times) * aspect
    rise = np.diff(fine)
    other = np.diff(coarse)
    if metric == "slope":
        found = np.sign(rise) != np.sign(other)
    elif metric == "gradient":
        found = np.arctan2(np.abs(width * (other - rise)), width * width + rise * other) / np.pi
    else:
        found = np.maximum(np.abs(fine - coarse)[:-1], np.abs(fine - coarse)[1:])
    return np.where(np.isnan(rise + other), np.nan, found).astype(np.float32)


@operation(lambda rng, size: _aligned(rng, size)[1:], tolerance=1e-6, numpy_ns=60)
def sax_distance(fine: Floats, coarse: Floats) -> Floats:
    """Return for each of the n - 1 pieces the SAX distance of the word that it lies in, as float32.

    A word is `SAX_WORD` pieces. On each scale the pieces' means are standardised within the word
    and cut into seven letters. The distance is Lin and Keogh's MINDIST over the root of the word's
    length. Pieces that touch a NaN are left out and get NaN.
    """
    count = len(fine) - 1
    cuts = np.array(SAX_CUTS)
    means = np.full((2, count + -count % SAX_WORD), np.nan)
    means[:, :count] = [0.5 * scale[:-1] + 0.5 * scale[1:] for scale in (fine, coarse)]
    words = means.reshape(2, -1, SAX_WORD)

    present = ~np.isnan(words.sum(axis=0))
    length = np.maximum(present.sum(axis=1, keepdims=True), 1)
    centre = np.where(present, words, 0).sum(axis=2, keepdims=True) / length
    offsets = np.where(present, words - centre, 0)
    deviation = np.sqrt((offsets**2).sum(axis=2, keepdims=True) / length)
    varies = deviation > 1e-12 * np.abs(centre)
    letters = np.searchsorted(cuts, offsets / np.where(varies, deviation, np.inf))

    low, high = letters.min(axis=0), letters.max(axis=0)
    apart = np.where(high - low > 1, cuts[high - 1] - cuts[np.minimum(low, len(cuts) - 1)], 0)
    distance = np.sqrt((apart**2).sum(axis=1, keepdims=True) / length)
    return np.where(present, distance, np.nan).ravel()[:count].astype(np.float32)


def _pieces(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    times, values, _ = _aligned(rng, size)
    return times, np.abs(values[1:]).astype(np.float32), *example_ranges(rng, size)


@operation(_pieces, work=range_work, numpy_ns=20)
def summarise_pieces(times: Floats, values: Floats, first: Ints, last: Ints) -> Floats:
    """Return each range's maximum, sum weighted by duration, and duration, shape (ranges, 3).

    Piece i runs from `times[i]` to `times[i + 1]` and has the float32 `values[i]`. NaN is left out.
    """
    index, counts = spread(first, last)
    widths = times[index + 1] - times[index]
    rows = np.stack([values[index], values[index] * widths, widths], axis=1)
    rows[np.isnan(values[index])] = -np.inf, 0, 0
    return fold(rows, counts, 1)
