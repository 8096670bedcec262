"""The rows of a 2D field as one long series, so that the operations on series serve it too.

Lines are laid end to end with a gap after each. Line i starts at the time i · stride.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.halve import gappy_values, halve
from gpuvis.kernels.heterogeneity import summarise_pieces
from gpuvis.kernels.operation import operation


def _grid(rng: np.random.Generator, size: int) -> Floats:
    rows = math.isqrt(size)
    return gappy_values(rng, rows * (size // rows + 1)).reshape(rows, -1)


def _some_lines(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    grid = _grid(rng, size).T if size % 3 else _grid(rng, size)
    return grid, len(grid) // 3, len(grid)


@operation(_some_lines, tolerance=0, work=lambda grid, start, stop: (stop - start) * grid.shape[1])
def take_lines(grid: Floats, start: int, stop: int) -> Floats:
    """Return `grid[start:stop]` in C order. A grid and its transpose share one copy on a GPU."""
    return np.array(grid[start:stop], order="C")


def halve_with(halve: Callable[[Floats], Floats], grid: Floats, axis: int) -> Floats:
    lines = grid if axis else grid.T
    even = np.pad(lines, ((0, 0), (0, lines.shape[1] % 2)), constant_values=np.nan)
    means = halve(np.ascontiguousarray(even).ravel()).reshape(len(lines), -1)
    return means if axis else means.T


@operation(lambda rng, size: (_grid(rng, size), size % 2))
def halve_along(grid: Floats, axis: int) -> Floats:
    """Return a 2D grid with `halve` applied along one axis."""
    return halve_with(halve.reference, grid, axis)


def _lines(rng: np.random.Generator, size: int) -> tuple[Floats, Floats, int]:
    lines = _grid(rng, size)
    return lines, 2.0 * np.arange(lines.shape[1]) + 0.5, 2 * lines.shape[1] + 1


@operation(_lines, tolerance=0)
def end_to_end(lines: Floats, positions: Floats, stride: int) -> tuple[Floats, Floats]:
    """Return the times and values of the long series. Each gap is a NaN at `stride - 1`."""
    times = np.append(positions, stride - 1) + stride * np.arange(len(lines))[:, None]
    values = np.pad(lines, ((0, 0), (0, 1)), constant_values=np.nan)
    return times.ravel(), values.ravel()


@operation(
    lambda rng, size: (np.sort(rng.choice(40, 9, replace=False)), 40, size // 10 + 1),
    work=lambda picks, length, lines: len(picks) * lines,
)
def repeat_picks(picks: Ints, length: int, lines: int) -> Ints:
    """Return the indices in the long series of these points of each line, and of each gap."""
    return (np.append(picks, length) + (length + 1) * np.arange(lines)[:, None]).ravel()


def strips_with(
    summarise: Callable[..., Floats],
    points: Floats,
    metrics: Sequence[Floats],
    times: Floats,
    lines: int,
    strip: int,
) -> list[Floats]:
    bounds = (points.searchsorted(times, "right") - 1).reshape(lines, -1)[:, :-1]
    first = bounds[:, :-1].ravel()
    last = np.maximum(bounds[:, 1:].ravel(), first + 1)
    starts = np.arange(0, lines, strip)

    summaries = []
    for pieces in metrics:
        rows = summarise(points, pieces, first, last).reshape(lines, -1, 3)
        most = np.maximum.reduceat(rows[..., :1], starts)
        sums = np.add.reduceat(rows[..., 1:], starts)
        summaries.append(np.concatenate([most, sums], axis=2))
    return summaries


def _strips(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    lines, positions, stride = _lines(rng, size)
    times, _ = end_to_end.reference(lines, positions, stride)
    points = np.sort(np.append(times, rng.choice(times[:-1], size // 2) + 0.25))
    pieces = np.abs(gappy_values(rng, len(points) - 1)).astype(np.float32)
    return points, [pieces], times, len(lines), 3


@operation(_strips)
def summarise_strips(
    points: Floats, metrics: Sequence[Floats], times: Floats, lines: int, strip: int
) -> list[Floats]:
    """Summarise each step from cell to cell, over each `strip` lines together.

    Each metric has a float32 for each piece between the calculation `points`, and `times` are
    those of the finer long series. Each result has shape (strips, steps, 3), with the columns of
    `summarise_pieces`. A step within one piece gets that piece.
    """
    return strips_with(summarise_pieces.reference, points, metrics, times, lines, strip)
