"""Heterogeneity against pair means with Numba: sixteen intervals at a time, with no branch."""

from typing import Any

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.jit import inner, jit, prange
from gpuvis.kernels.lanes import LANES, highest, magnitude, narrow, numbered, pairs, total, where

_RANGES_PER_TASK = 512
_REACH = 2 * LANES + 2  # the points that one step reads
# Abramowitz and Stegun's formula 4.4.47 for the arc tangent on 0..1, in half turns. It errs by 4e-6
# at most.
_A1, _A3, _A5, _A7, _A9 = (
    term / np.pi for term in (0.9998660, -0.3302995, 0.1801410, -0.0851330, 0.0208351)
)


@inner(forceinline=True)
def _steps(series: Floats, at: int, unit: float) -> tuple[Any, Any, Any, Any]:
    """Return the change along the three pieces and along the whole."""
    (a, b) = pairs(series, at)
    (c, d) = pairs(series, at + 2)
    whole = (0.5 * c + 0.5 * d) - (0.5 * a + 0.5 * b)
    half = 0.5 * unit
    return (b - a) * half, (c - b) * unit, (d - c) * half, whole * unit


@inner(forceinline=True)
def _larger(x: Any, y: Any) -> Any:
    return where(x > y, x, y)


@inner(forceinline=True, fastmath={"contract"})
def _add_piece(
    sofar: Any, counted: Any, width: Any, rise: Any, whole_width: Any, whole_rise: Any, apart: Any
) -> Any:
    slope = where(
        ((rise > 0) ^ (whole_rise > 0)) | ((rise < 0) ^ (whole_rise < 0)), 1, 0 * numbered()
    )
    up, whole_up = narrow(rise), narrow(whole_rise)
    cross = magnitude(width * whole_up - up * whole_width)
    dot = width * whole_width + up * whole_up
    along = magnitude(dot)
    ratio = where(cross > along, along, cross) / (_larger(cross, along) + 1e-36)
    square = ratio * ratio
    angle = ratio * (_A1 + square * (_A3 + square * (_A5 + square * (_A7 + square * _A9))))
    angle = where(cross > along, 0.5 - angle, angle)
    angle = where(dot < 0, 1 - angle, angle)
    return (
        where(counted, _larger(slope, sofar[0]), sofar[0]),
        where(counted, _larger(angle, sofar[1]), sofar[1]),
        where(counted, _larger(apart, sofar[2]), sofar[2]),
        where(counted, sofar[3] + slope * width, sofar[3]),
        where(counted, sofar[4] + angle * width, sofar[4]),
        where(counted, sofar[5] + apart * width, sofar[5]),
        where(counted, sofar[6] + width, sofar[6]),
    )


@inner(forceinline=True)
def _step(
    times: Floats, values: Floats, at: int, per_time: float, per_value: float, first: int, last: int
) -> Any:
    """Summarise the pieces `first:last` of the sixteen intervals that start at a point."""
    widths = _steps(times, at, per_time)
    w0, w1, w2 = narrow(widths[0]), narrow(widths[1]), narrow(widths[2])
    r0, r1, r2, rise = _steps(values, at, per_value)
    width = w0 + w1 + w2
    inverse = 1 / (width + 1e-30)
    at_b = magnitude(narrow(r0) - narrow(rise) * (w0 * inverse))
    at_c = magnitude(narrow(r2) - narrow(rise) * (w2 * inverse))
    piece = 3 * numbered()
    zero = 0 * numbered()
    whole = rise >= rise
    found = zero - np.inf, zero - np.inf, zero - np.inf, zero, zero, zero, zero
    found = _add_piece(found, whole & (piece >= first) & (piece < last), w0, r0, width, rise, at_b)
    counted = whole & (piece >= first - 1) & (piece < last - 1)
    found = _add_piece(found, counted, w1, r1, width, rise, _larger(at_b, at_c))
    found = _add_piece(found, whole & (piece < last - 2), w2, r2, width, rise, at_c)
    maxima = highest(found[0]), highest(found[1]), highest(found[2])
    return maxima, (total(found[3]), total(found[4]), total(found[5]), total(found[6]))


@jit(_nrt=False)
def _scan(
    series: Any, tail: Any, per_time: float, per_value: float, first: Ints, last: Ints, out: Floats
) -> None:
    """`tail` has the last points again, and room for the steps that would read past the end."""
    tail_start = max(0, len(series[0]) - _REACH)
    for index in range(len(first)):
        most = (-np.inf, -np.inf, -np.inf)
        sums = (0.0, 0.0, 0.0, 0.0)
        start = first[index]
        while start < last[index]:
            interval = start // 3
            times, values = series if 2 * interval < tail_start else tail
            at = 2 * interval - (0 if 2 * interval < tail_start else tail_start)
            tops, more = _step(
                times,
                values,
                at,
                per_time,
                per_value,
                start - 3 * interval,
                last[index] - 3 * interval,
            )
            most = max(most[0], tops[0]), max(most[1], tops[1]), max(most[2], tops[2])
            sums = sums[0] + more[0], sums[1] + more[1], sums[2] + more[2], sums[3] + more[3]
            start = 3 * (interval + LANES)
        out[index, 0], out[index, 1], out[index, 2] = most
        out[index, 3], out[index, 4], out[index, 5], out[index, 6] = sums


@jit(parallel=True)
def _scan_all(
    series: Any, tail: Any, per_time: float, per_value: float, first: Ints, last: Ints, out: Floats
) -> None:
    for task in prange(-(-len(first) // _RANGES_PER_TASK)):
        a = task * _RANGES_PER_TASK
        b = (task + 1) * _RANGES_PER_TASK
        _scan(series, tail, per_time, per_value, first[a:b], last[a:b], out[a:b])


def _tail(points: Floats) -> Floats:
    """Repeating the last point also makes an odd one into a pair."""
    end = points[-_REACH:]
    tail = np.empty(2 * _REACH)
    tail[: len(end)] = end
    tail[len(end) :] = end[-1] if len(end) else 0
    return frozen(tail)


def summarise_pairs(
    times: Floats, values: Floats, per_time: float, per_value: float, first: Ints, last: Ints
) -> Floats:
    out = np.empty((len(first), 7))
    series = tuple(frozen(np.ascontiguousarray(part, float).view()) for part in (times, values))
    scan = _scan_all if len(first) > 16 * _RANGES_PER_TASK else _scan
    scan(series, tuple(map(_tail, series)), per_time, per_value, first, last, out)
    return out
