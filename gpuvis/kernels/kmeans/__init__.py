"""Seeded k-means, built on finding each point's nearest centre and adding up each cluster."""

from typing import Any, NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.feedback import progress
from gpuvis.kernels.device_array import Kept, to_host, unchanging
from gpuvis.kernels.operation import operation

_STARTS = 4
_START_POINTS = 3000  # the starts are compared on this many points
_FIT_POINTS = 60_000  # and the best is run to its end on this many
_SETTLED = 1e-4  # a round that lowers the sum of squares by a smaller share than this is the last
_CHUNK = 16384


def _example(rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
    dimensions = min(size, 37)
    points, centres = (
        rng.normal(size=(count, dimensions)) for count in (max(1, size // dimensions), 11)
    )
    centres[7] = centres[2]
    return frozen(points.astype(np.float32)), centres.astype(np.float32)


def _work(points: Floats, centres: Floats) -> int:
    return points.size * len(centres)


@operation(_example, tolerance=1e-6, work=_work, numpy_ns=1)
def nearest_centre(points: Floats, centres: Floats) -> tuple[Ints, Floats]:
    """Return each point's nearest centre (int32) and its squared distance from it (float32).

    `points` is (n, d) and `centres` (k, d), both C-ordered float32 without NaN. A tie goes to the
    first centre. Every path adds the squares in the order of the dimensions, so all give the same
    labels.
    """
    labels = np.empty(len(points), np.int32)
    nearest = np.empty(len(points), np.float32)
    for start in range(0, len(points), _CHUNK):
        part = points[start : start + _CHUNK]
        squares = np.zeros((len(centres), len(part)), np.float32)
        for coordinate, of_centres in zip(np.ascontiguousarray(part.T), centres.T, strict=True):
            squares += (coordinate - of_centres[:, None]) ** 2
        labels[start : start + _CHUNK] = squares.argmin(0)
        nearest[start : start + _CHUNK] = squares.min(0)
    return labels, nearest


class Tally(NamedTuple):
    sums: Floats  # (k, d): of each cluster's points
    counts: Ints  # (k,)
    squares: Floats  # (1,): the sum of all squared distances
    farthest: Ints  # (1,): the first point with the largest


def _labelled(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    points, centres = _example(rng, size)
    return points, *nearest_centre.reference(points, centres), len(centres)


@operation(_labelled, tolerance=1e-5, numpy_ns=2)
def tally_clusters(points: Floats, labels: Ints, squares: Floats, k: int) -> Tally:
    """Add up the results of `nearest_centre` for k centres."""
    sums = np.zeros((k, points.shape[1]))
    for start in range(0, len(points), _CHUNK):
        members = labels[start : start + _CHUNK] == np.arange(k, dtype=labels.dtype)[:, None]
        sums += members.astype(np.float32) @ points[start : start + _CHUNK]

    total = squares.sum(dtype=np.float64, keepdims=True)
    return Tally(sums, np.bincount(labels, minlength=k), total, squares.argmax(0, keepdims=True))


def _gappy_rows(rng: np.random.Generator, size: int) -> tuple[Floats, Ints, bool]:
    values = np.array(_example(rng, size)[0])
    values[rng.random(values.shape) < 0.02] = np.nan
    values[len(values) // 3 : len(values) // 2] = np.nan
    return values, rng.integers(len(values), size=len(values) // 2 + 1), size % 3 > 0


def _cells_taken(values: Floats, rows: Ints, standardised: bool) -> int:
    return len(rows) * values.shape[1]


@operation(_gappy_rows, tolerance=1e-5, work=_cells_taken, numpy_ns=5)
def take_profiles(values: Floats, rows: Ints, standardised: bool) -> Floats:
    """Return these rows of a float32 matrix as points to cluster.

    A missing cell stands at its row's mean, or at 0 in a row without numbers. Standardised rows are
    centred and of length 1, so that distance goes with correlation.
    """
    points = values.take(rows, 0)
    if not standardised and not np.isnan(points.min(initial=0)):
        return points

    means = points.mean(axis=1, dtype=np.float64)
    gappy = np.flatnonzero(np.isnan(means))
    missing = np.isnan(points[gappy])
    means[gappy] = np.nansum(points[gappy], 1, np.float64) / (~missing).sum(axis=1).clip(min=1)
    centres = means.astype(np.float32)[:, None]
    points[gappy] = np.where(missing, centres[gappy], points[gappy])

    if standardised:
        points -= centres
        points /= np.linalg.norm(points, axis=1, keepdims=True).clip(min=1e-20)
    return points


def kmeans(
    values: Floats, k: int, seed: int = 0, rows: Ints | None = None, standardised: bool = False
) -> tuple[Ints, Floats]:
    """Return each point's label, int32 (n,), and each cluster's mean, float32 (k, d).

    The points are the `rows` of a matrix, by default all, as `take_profiles` gives them. The best
    of several k-means++ starts is refined by Lloyd's algorithm. Past 60,000 points that runs on a
    seeded subset, and two last rounds on all of them. With fewer than k distinct points, some
    labels stay unused.
    """
    values = np.ascontiguousarray(values, np.float32)
    rows = np.arange(len(values)) if rows is None else rows
    if not len(rows) * values.shape[1]:
        return np.zeros(len(rows), np.int32), np.zeros((k, values.shape[1]), np.float32)

    values = unchanging(values)
    rng = np.random.default_rng(seed)
    few = _subset(rows, max(_START_POINTS, 30 * k), rng)
    candidates = take_profiles.reference(values, few, standardised)
    points = take_profiles.keep(values, few, standardised)
    starts = [_refine(points, _spread_centres(candidates, k, rng), 15) for _ in range(_STARTS)]
    _, centres, _ = min(starts, key=lambda start: start[2])

    many = _subset(rows, _FIT_POINTS, rng)
    labels, centres, _ = _refine(take_profiles.keep(values, many, standardised), centres, 60)
    if many is not rows:
        labels, centres, _ = _refine(take_profiles.keep(values, rows, standardised), centres, 2)
    return np.array(labels), centres


def _subset(rows: Ints, most: int, rng: np.random.Generator) -> Ints:
    if len(rows) <= most:
        return rows
    return rows[np.sort(rng.choice(len(rows), most, replace=False))]


def _spread_centres(points: Floats, k: int, rng: np.random.Generator) -> Floats:
    """Greedy k-means++: of a few points drawn far from the centres, take the most helpful."""
    centred = points - points.mean(0, dtype=np.float64)
    lengths = np.einsum("ij,ij->i", centred, centred)
    chosen: list[int] = []
    nearest = np.full(len(points), np.inf)
    for _ in range(k):
        weights = np.cumsum(nearest if chosen else np.ones(len(points)))
        draws = rng.random(3 + int(np.log(k)) if chosen else 1) * weights[-1]
        drawn = np.searchsorted(weights, draws).clip(max=len(points) - 1)
        squares = lengths[drawn, None] + lengths - 2 * centred[drawn] @ centred.T
        options = np.minimum(nearest, squares.clip(min=0))
        best = int(options.sum(1).argmin())
        chosen.append(int(drawn[best]))
        nearest = options[best]
    return points[chosen]


def lloyd(points: Floats, centres: Floats, rounds: int) -> tuple[Ints, Floats, float]:
    """Move the centres for at most this many rounds.

    Return labels, centres and the last sum of squares.
    """
    labels, centres, total = _refine(unchanging(points), centres, rounds)
    return np.array(labels), centres, total


def _refine(points: Kept, centres: Floats, rounds: int) -> tuple[Kept, Floats, float]:
    """Run Lloyd's algorithm. Only the tally of each round comes back from a GPU."""
    before = np.inf
    for turn in range(rounds):
        progress("Clustering", turn / rounds)
        labels, squares = nearest_centre.keep(points, centres)
        tally = tally_clusters(points, labels, squares, len(centres))
        total = float(tally.squares[0])

        means = tally.sums / tally.counts.clip(min=1)[:, None]
        empty = np.flatnonzero(tally.counts == 0)
        means[empty] = centres[empty]
        centres = means.astype(np.float32)

        if len(empty) and total > 0:
            farthest = int(tally.farthest[0])
            centres[empty[0]] = to_host(points[farthest : farthest + 1])[0]
        elif total >= before * (1 - _SETTLED):
            break
        before = total
    return labels, centres, total
