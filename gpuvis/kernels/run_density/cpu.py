"""The density of runs with Numba.

All runs pass through a few columns at a time, whose part of the picture then stays in the cache.
"""

import numpy as np

from gpuvis.arrays import Array, Floats, Ints, frozen
from gpuvis.kernels.jit import jit, prange, thread_count
from gpuvis.kernels.run_density import INK

_COLUMNS = 64  # at a time


@jit(inline="always")
def _crossing(times: Floats, values: Floats, after: int, edge: float, steps: bool) -> float:
    """Return the line's value at an edge; `after` is its first point that is not before it."""
    if after == 0 or after == len(times):
        return np.nan
    value = values[np.uint64(after - 1)]
    if steps:
        return value
    start = times[np.uint64(after - 1)]
    share = (edge - start) / (times[np.uint64(after)] - start)
    return value + (values[np.uint64(after)] - value) * share


@jit(inline="always")
def _widened(low: float, high: float, value: float) -> tuple[float, float]:
    return (value if value < low else low), (value if value > high else high)


@jit()
def _extremes(
    times: Floats, values: Floats, runs: Ints, steps: bool, start: float, end: float, found: Floats
) -> None:
    for index in range(len(runs)):
        value, time, length = runs[index]
        own_times = times[time : time + length]
        own = values[value : value + length]
        first = np.searchsorted(own_times, start)
        last = np.searchsorted(own_times, end)
        low, high = _widened(np.inf, -np.inf, _crossing(own_times, own, first, start, steps))
        low, high = _widened(low, high, _crossing(own_times, own, last, end, steps))
        for point in range(first, np.searchsorted(own_times, end, "right")):
            low, high = _widened(low, high, own[point])
        found[index, 0] = low if low <= high else np.nan
        found[index, 1] = high if low <= high else np.nan


def run_extremes(
    times: Floats, values: Floats, runs: Ints, steps: bool, start: float, end: float
) -> Floats:
    found = np.empty((len(runs), 2))
    _extremes(*_inputs(times, values, runs), steps, float(start), float(end), found)
    return found


@jit(inline="always")
def _draw_run(
    times: Floats,
    values: Floats,
    steps: bool,
    edges: Floats,
    closed: bool,
    low: float,
    per_value: float,
    inks: Ints,
    changes: Ints,
    point: int,
) -> int:
    """Draw from `point`, the first that is not before the first edge; return that for the last."""
    height = len(inks) - 1
    left = _crossing(times, values, point, edges[0], steps)
    for column in range(len(edges) - 1):
        edge = edges[column + 1]
        bottom, top = _widened(np.inf, -np.inf, left)
        while point < len(times) and times[np.uint64(point)] < edge:
            bottom, top = _widened(bottom, top, values[np.uint64(point)])
            point += 1
        left = _crossing(times, values, point, edge, steps)
        bottom, top = _widened(bottom, top, left)
        while closed and column == len(edges) - 2 and point < len(times) and times[point] == edge:
            bottom, top = _widened(bottom, top, values[point])
            point += 1

        bottom = (bottom - low) * per_value
        top = (top - low) * per_value
        if top >= 0 and bottom < height:
            first = np.uint64(np.int64(max(bottom, 0.0)))
            last = np.uint64(np.int64(min(top, height - 1.0)) + 1)
            changes[column, first] += inks[last - first]
            changes[column, last] -= inks[last - first]
    return point


@jit(parallel=True)
def _draw(
    times: Floats,
    values: Floats,
    runs: Ints,
    steps: bool,
    edges: Floats,
    low: float,
    per_value: float,
    parts: Ints,
    picture: Floats,
) -> None:
    height = picture.shape[1]
    inks = INK // np.maximum(np.arange(height + 1), 1)
    for part in prange(len(parts) - 1):
        points = np.empty(len(runs), np.int64)
        for index in range(len(runs)):
            time = runs[index, 1]
            points[index] = np.searchsorted(times[time : time + runs[index, 2]], edges[parts[part]])

        changes = np.empty((_COLUMNS, height + 1), np.int64)
        for first in range(parts[part], parts[part + 1], _COLUMNS):
            last = min(first + _COLUMNS, parts[part + 1])
            tile = edges[first : last + 1]
            closed = last == len(picture)
            changes.fill(0)
            for index in range(len(runs)):
                length = runs[index, 2]
                own_times = times[runs[index, 1] : runs[index, 1] + length]
                own = values[runs[index, 0] : runs[index, 0] + length]
                points[index] = _draw_run(
                    own_times,
                    own,
                    steps,
                    tile,
                    closed,
                    low,
                    per_value,
                    inks,
                    changes,
                    points[index],
                )

            for column in range(first, last):
                total = 0
                for row in range(height):
                    total += changes[column - first, row]
                    picture[column, row] = total / INK


def _inputs(*arrays: Array) -> list[Array]:
    """Return read-only views, so that one compiled version serves every caller."""
    return [frozen(np.ascontiguousarray(array).view()) for array in arrays]


def run_density(
    times: Floats,
    values: Floats,
    runs: Ints,
    steps: bool,
    edges: Floats,
    low: float,
    high: float,
    height: int,
) -> Floats:
    picture = np.empty((len(edges) - 1, height), np.float32)
    parts = np.linspace(0, len(picture), thread_count() + 1).astype(np.int64)
    *lines, edges = _inputs(times, values, runs, edges)
    _draw(*lines, steps, edges, float(low), height / (high - low), parts, picture)
    return picture
