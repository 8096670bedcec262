"""Heterogeneity against pair means with Numba.

The inner loop has no branch and no library call, so that LLVM turns it into vector instructions. For the same reason
maxima are taken of the floats' bits: for numbers that are not negative, these have the same order.
"""

from typing import Any

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.jit import jit, prange

F, I = np.float32, np.int32  # noqa: E741
_RANGES_PER_TASK = 512
_INTERVALS_PER_SUM = 1024  # float32 sums stay accurate over this many
# Abramowitz and Stegun's formula 4.4.47 for the arc tangent on 0..1, in half turns. It errs by 4e-6 at most.
_A1, _A3, _A5, _A7, _A9 = (F(term / np.pi) for term in (0.9998660, -0.3302995, 0.1801410, -0.0851330, 0.0208351))


@jit(forceinline=True, fastmath={"contract"})
def _angle(width: Any, rise: Any, coarse_width: Any, coarse_rise: Any) -> Any:
    cross, dot = abs(width * coarse_rise - rise * coarse_width), width * coarse_width + rise * coarse_rise
    steep = cross > abs(dot)
    small, large = (abs(dot) if steep else cross), (cross if steep else abs(dot))
    ratio = small / (large + F(1e-36))
    square = ratio * ratio
    angle = ratio * (_A1 + square * (_A3 + square * (_A5 + square * (_A7 + square * _A9))))
    angle = F(0.5) - angle if steep else angle
    return F(1) - angle if dot < 0 else angle


@jit(forceinline=True, fastmath=False)
def _steps(series: Floats, at: int, unit: float) -> tuple[Any, Any, Any, Any]:
    """Return the change along the three pieces and along the whole. No reordering here: ties decide signs."""
    a, b, c, d = series[at], series[at + 1], series[at + 2], series[at + 3]
    whole = (0.5 * c + 0.5 * d) - (0.5 * a + 0.5 * b)
    return (b - a) * (0.5 * unit), (c - b) * unit, (d - c) * (0.5 * unit), whole * unit


@jit(forceinline=True, fastmath={"reassoc", "contract", "nsz"})
def _add_piece(total: Any, counted: bool, width: Any, rise: Any, whole_width: Any, whole_rise: Any, apart: Any) -> Any:
    differs = ((rise > 0) != (whole_rise > 0)) | ((rise < 0) != (whole_rise < 0))
    slope = F(1) if counted & differs else F(0)
    gradient = _angle(width, F(rise), whole_width, F(whole_rise))
    gradient, apart, width = (gradient if counted else F(0)), (apart if counted else F(0)), (width if counted else F(0))
    return (
        max(total[0], I(I(counted) + I(counted & differs))),
        max(total[1], F(gradient).view(I)),
        max(total[2], F(apart).view(I)),
        total[3] + slope * width,
        total[4] + gradient * width,
        total[5] + apart * width,
        total[6] + width,
    )


@jit(fastmath={"reassoc", "contract", "nsz"})
def _sum_intervals(times: Floats, values: Floats, per_time: float, per_value: float, first: Any, last: Any) -> Any:
    """Summarise the pieces `first:last` of arrays that start at their first interval."""
    total = (I(0), I(0), I(0), F(0), F(0), F(0), F(0))
    for interval in range((last + 2) // 3):
        w0, w1, w2, _ = _steps(times, 2 * interval, per_time)
        r0, r1, r2, rise = _steps(values, 2 * interval, per_value)
        width = F(w0) + F(w1) + F(w2)
        inverse = F(1) / (width + F(1e-30))
        at_b, at_c = abs(F(r0) - F(rise) * (F(w0) * inverse)), abs(F(r2) - F(rise) * (F(w2) * inverse))
        piece, whole = I(3 * interval), rise == rise
        total = _add_piece(total, whole & (piece >= first), F(w0), r0, width, rise, at_b)
        counted = whole & (piece >= I(first - 1)) & (piece < I(last - 1))
        total = _add_piece(total, counted, F(w1), r1, width, rise, at_b if at_b > at_c else at_c)
        total = _add_piece(total, whole & (piece < I(last - 2)), F(w2), r2, width, rise, at_c)
    return total


@jit()
def _scan(
    times: Floats, values: Floats, tail: Floats, per_time: float, per_value: float, first: Ints, last: Ints, out: Floats
) -> None:
    regular = 3 * (len(times) // 2 - 1)  # the pieces whose interval has four points
    for index in range(len(first)):
        start, seen, gradient, apart = first[index], I(0), I(0), I(0)
        slopes = gradients = differences = duration = 0.0
        while start < last[index]:
            interval = start // 3
            if start < regular:
                stop = min(last[index], regular, 3 * (interval + _INTERVALS_PER_SUM))
                t, v = times[2 * interval :], values[2 * interval :]
            else:
                stop, t, v = last[index], tail[0], tail[1]
            total = _sum_intervals(t, v, per_time, per_value, I(start - 3 * interval), I(stop - 3 * interval))
            seen, gradient, apart = max(seen, total[0]), max(gradient, total[1]), max(apart, total[2])
            slopes, gradients, differences = slopes + total[3], gradients + total[4], differences + total[5]
            start, duration = stop, duration + total[6]
        out[index, 0] = seen - 1.0 if seen else -np.inf
        out[index, 1] = I(gradient).view(F) if seen else -np.inf
        out[index, 2] = I(apart).view(F) if seen else -np.inf
        out[index, 3], out[index, 4], out[index, 5], out[index, 6] = slopes, gradients, differences, duration


@jit(parallel=True)
def _scan_all(
    times: Floats, values: Floats, tail: Floats, per_time: float, per_value: float, first: Ints, last: Ints, out: Floats
) -> None:
    for task in prange(-(-len(first) // _RANGES_PER_TASK)):
        a, b = task * _RANGES_PER_TASK, (task + 1) * _RANGES_PER_TASK
        _scan(times, values, tail, per_time, per_value, first[a:b], last[a:b], out[a:b])


def summarise_pairs(
    times: Floats, values: Floats, per_time: float, per_value: float, first: Ints, last: Ints
) -> Floats:
    out, tail = np.empty((len(first), 7)), np.zeros((2, 4))
    if len(times) > 2:  # an odd last point, made into a pair
        tail[0, :3], tail[1, :3] = times[-3:], values[-3:]
        tail[:, 3] = tail[:, 2]
    scan = _scan_all if len(first) > 6 * _RANGES_PER_TASK else _scan
    scan(frozen(times.view()), frozen(values.view()), frozen(tail), per_time, per_value, first, last, out)
    return out
