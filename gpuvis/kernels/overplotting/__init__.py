"""Overplotting: a matrix reduced to fewer pixels than it has cells, and each row's loss."""

from typing import Any

import numpy as np

from gpuvis.arrays import Array, Floats, Ints, frozen
from gpuvis.kernels.operation import operation


def _example(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    width = min(size, 37)
    values = rng.normal(size=(max(1, size // width), width)).astype(np.float32)
    values[rng.integers(len(values), size=2), rng.integers(width, size=2)] = np.nan
    rows, columns = (rng.permutation(length).astype(np.int32) for length in values.shape)
    row_edges = np.unique(
        [0, len(rows), *rng.integers(len(rows), size=min(1000, 1 + len(rows) // 8))]
    )
    column_edges = np.unique([*range(0, width, 1 + size // 3 % 2), width])
    return frozen(values), rows, row_edges, columns, column_edges, -2.0, 2.0


def _work(values: Floats, rows: Ints, *others: Any, **named: Any) -> int:
    return len(rows) * values.shape[1]


@operation(_example, tolerance=1e-5, work=_work, numpy_ns=20)
def overplot(
    values: Floats,
    rows: Ints,
    row_edges: Ints,
    columns: Ints,
    column_edges: Ints,
    low: float,
    high: float,
) -> tuple[Floats, Floats, Floats]:
    """Return the image of `values[rows][:, columns]` and the rows' and columns' loss, as float32.

    `values` is C-ordered float32. `rows` and `columns` are int32 positions, and no column repeats.
    The edges are int64 and rise strictly from 0 to the number of rows or columns: pixel (i, j) is
    the mean of the cells between edges i and i + 1 and between edges j and j + 1, after each is
    clipped to the colour range `low` < `high`.

    A loss is the mean absolute difference between cells and their pixels, over `high - low`, so it
    lies from 0 to 1. Missing cells (NaN) count in neither mean. A pixel of only those is NaN, and a
    row of only those has no loss. The columns' losses are empty unless columns share pixels.
    """
    cells = values[rows].take(columns, 1).clip(np.float32(low), np.float32(high))
    present = ~np.isnan(cells)

    def by_pixel(parts: Array) -> Floats:
        by_band = np.add.reduceat(parts, row_edges[:-1], 0, np.float64)
        return np.add.reduceat(by_band, column_edges[:-1], 1)

    with np.errstate(invalid="ignore"):
        image = (by_pixel(np.where(present, cells, 0)) / by_pixel(present)).astype(np.float32)
    enlarged = image.repeat(np.diff(column_edges), 1).repeat(np.diff(row_edges), 0)
    differences = np.where(present, np.abs(cells - enlarged), 0)

    def loss(axis: int) -> Floats:
        mean = differences.sum(axis, np.float64) / present.sum(axis).clip(min=1)
        return (mean / (high - low)).astype(np.float32)

    return image, loss(1), loss(0) if image.shape[1] < len(columns) else np.zeros(0, np.float32)


def pixel_of_column(width: int, columns: Ints, column_edges: Ints) -> Ints:
    """Return the pixel that each of the matrix's columns falls in, or -1 if it is not shown."""
    pixel = np.full(width, -1, np.int32)
    pixel[columns] = np.repeat(np.arange(len(column_edges) - 1), np.diff(column_edges))
    return pixel
