"""Overplotting with Numba, at the speed of memory.

A band, the rows of one pixel row, is summed and then compared with its mean while it is still in
the cache. Rows go four at a time through explicit vectors. They lie in cluster order, not memory
order, so they are prefetched: the first half of a band while the one before is compared, the second
while it is summed, and memory is never idle. Missing cells need counting, which only the bands that
have any pay for.
"""

from typing import Any

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.jit import jit, prange, thread_count
from gpuvis.kernels.lanes import (
    LANES,
    load,
    load_first,
    magnitude,
    prefetch,
    spread,
    store,
    store_first,
    totals,
    where,
)
from gpuvis.kernels.overplotting import pixel_of_column

_AHEAD = 16  # rows between a prefetch and its use


def overplot(
    values: Floats,
    rows: Ints,
    row_edges: Ints,
    columns: Ints,
    column_edges: Ints,
    low: float,
    high: float,
) -> tuple[Floats, Floats, Floats]:
    width = values.shape[1]
    threads = thread_count()
    image = np.empty((len(row_edges) - 1, len(column_edges) - 1), np.float32)
    loss = np.empty(len(rows), np.float32)
    by_column = np.zeros((threads, 2, width * (image.shape[1] < len(columns))))
    shares = np.searchsorted(row_edges, np.linspace(0, len(rows), threads + 1))

    # One signature for every caller.
    inputs = [frozen(array.view()) for array in (values, rows, row_edges)]
    pixel = pixel_of_column(width, columns, column_edges)
    _in_parallel(*inputs, shares, pixel, np.float32(low), np.float32(high), image, loss, by_column)
    sums, counts = by_column.sum(0)
    column_loss = (sums / counts.clip(min=1) / (high - low)).astype(np.float32)
    return image, loss, column_loss[columns] if len(column_loss) else column_loss


@jit(parallel=True)
def _in_parallel(
    values: Floats,
    rows: Ints,
    edges: Ints,
    shares: Ints,
    pixel: Ints,
    low: float,
    high: float,
    image: Floats,
    loss: Floats,
    by_column: Floats,
) -> None:
    for part in prange(len(shares) - 1):
        first = shares[part]
        last = shares[part + 1]
        _bands(
            values,
            rows,
            edges[first : last + 1],
            pixel,
            low,
            high,
            image[first:last],
            loss,
            by_column[part],
        )


@jit()
def _bands(
    values: Floats,
    rows: Ints,
    edges: Ints,
    pixel: Ints,
    low: float,
    high: float,
    image: Floats,
    loss: Floats,
    by_column: Floats,
) -> None:
    width = values.shape[1]
    origin = _aligned(width)
    sums = _aligned(width)
    counts = _aligned(width)
    means = _aligned(width)
    by_pixel = np.zeros((2, image.shape[1]))
    hidden = gaps = width < 0  # false, but the literal would have the callees compiled twice
    for column in range(width):
        hidden |= pixel[column] < 0

    for band in range(len(image)):
        start = edges[band]
        stop = edges[band + 1]
        leader = values[rows[start]]
        for column in range(width):
            origin[column] = (
                min(max(leader[column], low), high) if leader[column] == leader[column] else low
            )
        for careful in range(gaps, 2):  # expect what the band before had
            for column in range(width):
                sums[column] = 0
                counts[column] = 0 if careful else stop - start
            _sum(values, rows, start, stop, low, high, origin, sums, counts, careful)
            gaps = False
            for column in range(width):
                gaps |= (sums[column] != sums[column]) | (counts[column] < stop - start)
            if not gaps:
                break
        for at in range(image.shape[1]):
            by_pixel[0, at] = by_pixel[1, at] = 0
        for column in range(width):
            if pixel[column] >= 0:
                by_pixel[0, pixel[column]] += (
                    np.float64(origin[column]) * counts[column] + sums[column]
                )
                by_pixel[1, pixel[column]] += counts[column]
        for at in range(image.shape[1]):
            image[band, at] = by_pixel[0, at] / by_pixel[1, at]
        for column in range(len(means)):
            # The lanes past a row's end load as zero, and must differ from their mean by nothing.
            beyond = np.nan if gaps or hidden or column < width else min(max(0, low), high)
            means[column] = (
                image[band, pixel[column]] if column < width and pixel[column] >= 0 else beyond
            )
        _compare(values, rows, start, stop, low, high, means, loss, gaps or hidden)
        for at in range(start, stop if by_column.shape[1] else start):
            cells = values[rows[at]]
            lost = by_column[0]
            counted = by_column[1]
            for column in range(width):
                difference = abs(min(max(cells[column], low), high) - means[column])
                present = (cells[column] == cells[column]) & (difference == difference)
                lost[column] += difference if present else 0
                counted[column] += present


@jit()
def _aligned(width: int) -> Floats:
    """Return zeros for a row and its last vector's spare lanes, starting on a cache line."""
    room = np.zeros(width + 2 * LANES, np.float32)
    first = -(np.int64(room.ctypes.data) // 4) % LANES
    return room[first : first + width + LANES]


@jit()
def _begin(values: Floats, rows: Ints, at: int) -> int:
    return rows[np.uint64(at)] * values.shape[1]  # unsigned, to spare the test for a negative index


@jit()
def _four(values: Floats, rows: Ints, at: int, stop: int, filler: int) -> Any:
    """Return where four rows begin. The row at `filler` stands in for those past `stop`."""
    return (
        _begin(values, rows, at),
        _begin(values, rows, at + 1 if at + 1 < stop else filler),
        _begin(values, rows, at + 2 if at + 2 < stop else filler),
        _begin(values, rows, at + 3 if at + 3 < stop else filler),
    )


@jit(forceinline=True)
def _clip(x: Any, low: Any, high: Any) -> Any:
    """NaN stays NaN."""
    raised = where(low > x, low, x)
    return where(high < raised, high, raised)


@jit(forceinline=True)
def _add_present(total: Any, x: Any, cells: Any) -> Any:
    return where(cells == cells, total + x, total)


@jit()
def _cells(values: Floats, four: Any, column: int, low: Any, high: Any) -> Any:
    left = values.shape[1] - column
    if left >= LANES:
        w = load(values, four[0] + column)
        x = load(values, four[1] + column)
        y = load(values, four[2] + column)
        z = load(values, four[3] + column)
    else:
        w = load_first(values, four[0] + column, left)
        x = load_first(values, four[1] + column, left)
        y = load_first(values, four[2] + column, left)
        z = load_first(values, four[3] + column, left)
    return _clip(w, low, high), _clip(x, low, high), _clip(y, low, high), _clip(z, low, high)


@jit()
def _two(values: Floats, rows: Ints, at: int) -> Any:
    last = len(rows) - 1
    return _begin(values, rows, min(at, last)), _begin(values, rows, min(at + 1, last))


@jit()
def _fetch(values: Floats, two: Any, column: int) -> None:
    prefetch(values, two[0] + column)
    prefetch(values, two[1] + column)


@jit()
def _sum(
    values: Floats,
    rows: Ints,
    start: int,
    stop: int,
    low: float,
    high: float,
    origin: Floats,
    sums: Floats,
    counts: Floats,
    careful: int,
) -> None:
    """Add up differences from the band's first row.

    Then float32 suffices, and equal rows give exactly their value.
    """
    width = values.shape[1]
    floor = spread(low)
    ceiling = spread(high)
    one = spread(1)
    for at in range(start, stop, 4):
        four = _four(values, rows, at, stop, start)
        coming = _two(values, rows, (at + stop) // 2 + _AHEAD)
        for column in range(0, width, LANES):
            _fetch(values, coming, column)
            w, x, y, z = _cells(values, four, column, floor, ceiling)
            base, total = load(origin, column), load(sums, column)
            if careful:
                count = load(counts, column)
                for cells in (w, x, y, z):
                    total = _add_present(total, cells - base, cells)
                    count = _add_present(count, one, cells)
                store(counts, column, count)
            else:
                total = total + ((w + x) + (y + z) - 4 * base)
            store(sums, column, total)
        _fetch(values, coming, width - 1)

    leader = values[rows[start]]
    fillers = (start - stop) % 4
    for column in range(width if careful else 0):
        counts[column] -= fillers * (leader[column] == leader[column])


@jit()
def _compare(
    values: Floats,
    rows: Ints,
    start: int,
    stop: int,
    low: float,
    high: float,
    means: Floats,
    loss: Floats,
    careful: bool,
) -> None:
    width = values.shape[1]
    floor = spread(low)
    ceiling = spread(high)
    span = spread(high - low)
    for at in range(start, stop, 4):
        four = _four(values, rows, at, stop, start)
        coming = _two(values, rows, stop + (at - start) // 2 + _AHEAD)
        a = b = c = d = in_a = in_b = in_c = in_d = spread(0)
        for column in range(0, width, LANES):
            _fetch(values, coming, column)
            w, x, y, z = _cells(values, four, column, floor, ceiling)
            mean = load(means, column)
            w = magnitude(w - mean)
            x = magnitude(x - mean)
            y = magnitude(y - mean)
            z = magnitude(z - mean)
            if careful:
                a = _add_present(a, w, w)
                in_a = _add_present(in_a, span, w)
                b = _add_present(b, x, x)
                in_b = _add_present(in_b, span, x)
                c = _add_present(c, y, y)
                in_c = _add_present(in_c, span, y)
                d = _add_present(d, z, z)
                in_d = _add_present(in_d, span, z)
            else:
                a = a + w
                b = b + x
                c = c + y
                d = d + z
        _fetch(values, coming, width - 1)
        most = totals(in_a, in_b, in_c, in_d) if careful else spread(width * (high - low))
        store_first(loss, at, min(4, stop - at), where(most > 0, totals(a, b, c, d) / most, 0))
