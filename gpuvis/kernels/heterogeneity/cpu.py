"""Heterogeneity between any two scales with Numba."""

import math

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints, frozen
from gpuvis.kernels.heterogeneity import INTERPOLATIONS, PIECE_METRICS, SAX_CUTS, SAX_WORD, Points
from gpuvis.kernels.jit import jit

_NEAREST = INTERPOLATIONS.index("nearest")
_CUBIC = INTERPOLATIONS.index("cubic")
_SLOPE = PIECE_METRICS.index("slope")
_GRADIENT = PIECE_METRICS.index("gradient")
# Abramowitz and Stegun's formula 4.4.49, from the highest power down. On 0..1 it errs by 2e-8 at
# most.
_ARC_TANGENT = (
    0.0028662257, -0.0161657367, 0.0429096138, -0.0752896400,
    0.1065626393, -0.1420889944, 0.1999355085, -0.3333314528, 1.0,
)  # fmt: skip


@jit(forceinline=True)
def _signs_differ(first: float, second: float) -> bool:
    return ((first > 0) != (second > 0)) | ((first < 0) != (second < 0))


@jit()
def _mark_turns(values: Floats, marks: Bools) -> None:
    for index in range(len(values) - 2):
        before = values[index + 1] - values[index]
        after = values[index + 2] - values[index + 1]
        marks[index + 1] = _signs_differ(before, after) | math.isnan(before + after)


def turning_points(values: Floats) -> Bools:
    marks = np.ones(len(values), bool)
    _mark_turns(frozen(values.view()), marks)
    return marks


@jit(forceinline=True)
def _tangent(times: Floats, values: Floats, at: int, secant: float) -> float:
    before = max(at - 1, 0)
    after = min(at + 1, len(times) - 1)
    left, right = times[at] - times[before], times[after] - times[at]
    s = (values[at] - values[before]) / left
    t = (values[after] - values[at]) / right
    if not math.isfinite(s + t):
        return secant
    if _signs_differ(s, t) or s == 0:
        return 0.0
    return 3 * (left + right) / ((2 * right + left) / s + (right + 2 * left) / t)


@jit()
def _map_points(
    own: Points,
    other: Points,
    later: bool,
    method: int,
    merged: Floats,
    own_out: Floats,
    other_out: Floats,
) -> None:
    """Put one scale's chosen points in their places.

    With `later`, they follow the other's points of equal time.
    """
    times, values, picks = other
    after = rank = 0
    for index in range(len(own[2])):
        at = own[0][own[2][index]]
        while after < len(times) and (times[after] < at or (later and times[after] == at)):
            after += 1
        while rank < len(picks) and picks[rank] < after:
            rank += 1
        i = max(after - 1, 0)
        j = min(after, len(times) - 1)
        width = times[j] - times[i]
        rise = values[j] - values[i]
        hit = i if later else j
        u = (at - times[i]) / width
        found = values[i] + rise * u
        if times[hit] == at:
            found = values[hit]
        elif i == j or math.isnan(rise):
            found = np.nan
        elif method == _NEAREST:
            found = values[i] if u <= 0.5 else values[j]
        elif method == _CUBIC:
            first = _tangent(times, values, i, rise / width) * width - rise
            second = _tangent(times, values, j, rise / width) * width - rise
            found += u * (1 - u) * (first * (1 - u) - second * u)
        merged[index + rank] = at
        own_out[index + rank] = own[1][own[2][index]]
        other_out[index + rank] = found


def align_scales(fine: Points, coarse: Points, method: str) -> tuple[Floats, Floats, Floats]:
    times, on_fine, on_coarse = (np.empty(len(fine[2]) + len(coarse[2])) for _ in range(3))
    first, second = (tuple(frozen(part.view()) for part in scale) for scale in (fine, coarse))
    _map_points(first, second, False, INTERPOLATIONS.index(method), times, on_fine, on_coarse)
    _map_points(second, first, True, INTERPOLATIONS.index(method), times, on_coarse, on_fine)
    return times, on_fine, on_coarse


@jit(forceinline=True)
def _half_turns(cross: float, dot: float) -> float:
    """The angle over 180 degrees, in arithmetic that vectorises, unlike the library's."""
    ratio = min(cross, abs(dot)) / max(cross, abs(dot), 1e-300)
    total = 0.0
    for term in _ARC_TANGENT:
        total = total * ratio * ratio + term
    angle = ratio * total / np.pi
    angle = 0.5 - angle if cross > abs(dot) else angle
    return 1 - angle if dot < 0 else angle


@jit()
def _compare(
    times: Floats, fine: Floats, coarse: Floats, metric: int, aspect: float, out: Floats
) -> None:
    for i in range(len(out)):
        width = (times[i + 1] - times[i]) * aspect
        rise = fine[i + 1] - fine[i]
        other = coarse[i + 1] - coarse[i]
        if metric == _SLOPE:
            found = 1.0 if _signs_differ(rise, other) else 0.0
        elif metric == _GRADIENT:
            found = _half_turns(abs(width * (other - rise)), width * width + rise * other)
        else:
            found = max(abs(fine[i] - coarse[i]), abs(fine[i + 1] - coarse[i + 1]))
        out[i] = np.nan if math.isnan(rise + other) else found


def compare_pieces(
    times: Floats, fine: Floats, coarse: Floats, metric: str, aspect: float
) -> Floats:
    out = np.empty(len(times) - 1, np.float32)
    _compare(
        *(frozen(part.view()) for part in (times, fine, coarse)),
        PIECE_METRICS.index(metric),
        aspect,
        out,
    )
    return out


@jit()
def _spell(means: Floats, length: int, letters: Ints) -> None:
    centre = variance = 0.0
    for index in range(length):
        centre += means[index]

    centre /= length
    for index in range(length):
        variance += (means[index] - centre) ** 2

    deviation = math.sqrt(variance / length)
    for index in range(length):
        standard = (means[index] - centre) / deviation if deviation > 1e-12 * abs(centre) else 0.0
        letter = 0
        for cut in SAX_CUTS:
            letter += standard > cut
        letters[index] = letter


@jit()
def _sax(fine: Floats, coarse: Floats, out: Floats) -> None:
    means = np.empty((2, SAX_WORD))
    letters = np.empty((2, SAX_WORD), np.int64)
    pieces = np.empty(SAX_WORD, np.int64)
    for start in range(0, len(out), SAX_WORD):
        length, total = 0, 0.0
        for i in range(start, min(start + SAX_WORD, len(out))):
            means[0, length] = 0.5 * fine[i] + 0.5 * fine[i + 1]
            means[1, length] = 0.5 * coarse[i] + 0.5 * coarse[i + 1]
            out[i] = np.nan
            pieces[length] = i
            length += not math.isnan(means[0, length] + means[1, length])
        for scale in range(2):
            _spell(means[scale], length, letters[scale])
        for index in range(length):
            low = min(letters[0, index], letters[1, index])
            high = max(letters[0, index], letters[1, index])
            if high - low > 1:
                total += (SAX_CUTS[high - 1] - SAX_CUTS[low]) ** 2
        for index in range(length):
            out[pieces[index]] = math.sqrt(total / length)


def sax_distance(fine: Floats, coarse: Floats) -> Floats:
    out = np.empty(len(fine) - 1, np.float32)
    _sax(frozen(fine.view()), frozen(coarse.view()), out)
    return out


@jit()
def _summarise(times: Floats, values: Floats, first: Ints, last: Ints, out: Floats) -> None:
    for index in range(len(first)):
        most = -np.inf
        total = 0.0
        duration = 0.0
        for piece in range(first[index], last[index]):
            value = values[piece]
            width = times[piece + 1] - times[piece]
            if value == value:
                most = max(most, value)
                total = total + value * width
                duration = duration + width
        out[index, 0] = most
        out[index, 1] = total
        out[index, 2] = duration


def summarise_pieces(times: Floats, values: Floats, first: Ints, last: Ints) -> Floats:
    out = np.empty((len(first), 3))
    _summarise(frozen(times.view()), frozen(values.view()), first, last, out)
    return out
