"""Seeded k-means, built on one operation: finding each point's nearest centre."""

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.feedback import progress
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


def kmeans(points: Floats, k: int, seed: int = 0) -> tuple[Ints, Floats]:
    """Return each point's label, int32 (n,), and each cluster's mean, float32 (k, d).

    `points` is (n, d) without NaN. The best of several k-means++ starts is refined by Lloyd's
    algorithm. Past 60,000 points that runs on a seeded subset, and two last rounds on all of them.
    With fewer than k distinct points, some labels stay unused.
    """
    points = np.ascontiguousarray(points, np.float32)
    if not points.size:
        return np.zeros(len(points), np.int32), np.zeros((k, points.shape[1]), np.float32)
    rng = np.random.default_rng(seed)
    few = _subset(points, max(_START_POINTS, 30 * k), rng)
    starts = [lloyd(few, _spread_centres(few, k, rng), 15) for _ in range(_STARTS)]
    many = _subset(points, _FIT_POINTS, rng)
    labels, centres, _ = lloyd(many, min(starts, key=lambda start: start[2])[1], 60)
    if many is not points:
        labels, centres, _ = lloyd(points, centres, 2)
    return labels, centres


def cluster_means(points: Floats, labels: Ints, k: int) -> Floats:
    """Return the mean of each label's points as float32 (k, d), NaN for a label without any."""
    sums = np.zeros((k, points.shape[1]))
    for start in range(0, len(points), _CHUNK):
        members = labels[start : start + _CHUNK] == np.arange(k, dtype=labels.dtype)[:, None]
        sums += members.astype(np.float32) @ points[start : start + _CHUNK]
    with np.errstate(invalid="ignore"):
        return (sums / np.bincount(labels, minlength=k)[:, None]).astype(np.float32)


def _subset(points: Floats, most: int, rng: np.random.Generator) -> Floats:
    if len(points) <= most:
        return points
    chosen = np.sort(rng.choice(len(points), most, replace=False))
    return frozen(points[chosen])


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
    before = np.inf
    for turn in range(rounds):
        progress("Clustering", turn / rounds)
        labels, squares = nearest_centre(points, centres)
        means = cluster_means(points, labels, len(centres))
        total = float(squares.sum(dtype=np.float64))
        empty = np.flatnonzero(np.isnan(means[:, 0]))
        means[empty] = centres[empty]
        centres = means
        if len(empty) and total > 0:
            centres[empty[0]] = points[squares.argmax()]
        elif total >= before * (1 - _SETTLED):
            break
        before = total
    return labels, centres, total
