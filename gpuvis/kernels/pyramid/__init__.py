"""A pyramid of summaries, which answers for any range of a long series from a few dozen rows.

A summary is a row of float64. Its first `maxima` columns combine by maximum and the others by sum,
so the summary of nothing is -inf and 0. The pyramid lists its leaves, then one row per whole group
of `FAN` leaves, and so on upward.
"""

from typing import Any

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.operation import operation

FAN = 8


def level_sizes(leaves: int) -> list[int]:
    """Return the number of rows on each level, from the leaves up."""
    return [leaves, *level_sizes(leaves // FAN)] if leaves else []


def spread(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Return the indices of all half-open ranges, one after another, and each range's length."""
    counts = np.maximum(last - first, 0)
    return np.arange(counts.sum()) + np.repeat(first - (counts.cumsum() - counts), counts), counts


def range_work(*arguments: Any) -> int:
    """Return the `work` of an operation whose last two arguments are the ends of ranges."""
    first, last = arguments[-2:]
    return int((last - first).sum()) + len(first)


def fold(rows: Floats, counts: Ints, maxima: int) -> Floats:
    """Combine consecutive groups of summaries, of the given lengths, into one each."""
    result = np.zeros((len(counts), rows.shape[1]))
    result[:, :maxima] = -np.inf
    starts = (counts.cumsum() - counts)[counts > 0]
    result[counts > 0, :maxima] = np.maximum.reduceat(rows[:, :maxima], starts)
    result[counts > 0, maxima:] = np.add.reduceat(rows[:, maxima:], starts)
    return result


def example_ranges(rng: np.random.Generator, length: int) -> tuple[Ints, Ints]:
    """Return ranges of uneven lengths, some empty, that cover 0..length."""
    bounds = np.sort([0, length, *rng.integers(0, length + 1, length // 48 + 1)]).astype(np.int64)
    return bounds[:-1], bounds[1:]


@operation(lambda rng, size: (rng.normal(size=(size // 3 + 1, 3)), 1), numpy_ns=5)
def build_pyramid(leaves: Floats, maxima: int) -> Floats:
    """Return the pyramid over summaries of shape (leaves, columns)."""
    levels = [leaves]
    for size in level_sizes(len(leaves))[1:]:
        levels.append(fold(levels[-1][: size * FAN], np.full(size, FAN), maxima))
    return np.concatenate(levels)


def _query(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    first, last = np.sort(rng.integers(0, size + 1, (2, size // 200 + 5)), axis=0)
    pyramid = build_pyramid.reference(rng.normal(size=(size, 3)), 1)
    return pyramid, size, 1, first, last, rng.normal(size=(len(first), 2, 3))


def _query_work(pyramid: Floats, leaves: int, maxima: int, first: Ints, *others: Any) -> int:
    return len(first) * len(level_sizes(leaves)) * FAN


@operation(_query, work=_query_work, numpy_ns=40)
def query_pyramid(
    pyramid: Floats, leaves: int, maxima: int, first: Ints, last: Ints, ends: Floats
) -> Floats:
    """Return the summary of each range of leaves `first[i]:last[i]` and of the two `ends[i]`.

    The ends stand for what a range holds before its first whole leaf and after its last one.
    """
    parts = [ends[:, 0], ends[:, 1]]
    offset = 0
    for size in level_sizes(leaves):
        inner_first = np.minimum(-(-first // FAN) * FAN, last)
        inner_last = np.maximum(last // FAN * FAN, inner_first)
        for index, counts in (spread(first, inner_first), spread(inner_last, last)):
            parts.append(fold(pyramid[offset + index], counts, maxima))
        first = inner_first // FAN
        last = inner_last // FAN
        offset = offset + size
    return np.hstack([np.max(parts, axis=0)[:, :maxima], np.sum(parts, axis=0)[:, maxima:]])
