"""How alike runs are: an order that puts like beside like, and the runs that are like no others."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.trajectory.analysis.ensemble import Ensemble, Group, quantiles
from gpuvis.trajectory.data import value_range

FEWEST_RUNS = 5  # among which one can be odd

_STRETCHES = 32  # of time, whose means describe a run
_FALSE_ALARMS = 0.02  # for like runs whose distances have an exponential tail
_NEGLIGIBLE = 0.01  # of the range
_PRECEDENCE = {"spike": 2, "noisier": 1, "quieter": 1}


class OddRun(NamedTuple):
    run: int  # from 0
    score: float  # its distance from the median run, over that of the usual run
    series: str
    reason: str  # higher, lower, other shape, noisier, quieter or spike


def _means(rows: Floats, firsts: Ints) -> Floats:
    """Return each row's mean from each of these columns to the next, without its NaNs."""
    present = ~np.isnan(rows)
    counts = np.add.reduceat(present, firsts, axis=1, dtype=np.int32)
    with np.errstate(invalid="ignore"):
        return np.add.reduceat(np.where(present, rows, 0), firsts, axis=1) / counts


def stretch_means(rows: Floats, count: int = _STRETCHES) -> Floats:
    """Return the means over `count` stretches of the columns, or all columns if they are fewer."""
    if rows.shape[1] <= count:
        return rows
    return _means(rows, np.arange(count) * rows.shape[1] // count)


def _row_means(rows: Floats) -> Floats:
    return _means(rows, np.zeros(1, np.int64))[:, 0]


def _scaled(rows: Floats) -> Floats:
    """Return the stretch means as shares of their range, which any values' squares survive."""
    profiles = stretch_means(rows)
    low = np.fmin.reduce(profiles, axis=None)
    return (profiles - low) / ((np.fmax.reduce(profiles, axis=None) - low) or 1)


def _bisected(profiles: Floats, rows: Ints, leaf: int) -> Iterable[Ints]:
    """Sort along the direction in which the profiles differ most, and cut where they part best."""
    waiting = [rows]
    while waiting:
        rows = waiting.pop()
        centred = profiles[rows] - profiles[rows].mean(axis=0)
        direction = np.linalg.eigh(centred.T @ centred)[1][:, -1]
        along = centred @ (direction if direction.sum() <= 0 else -direction)
        order = np.argsort(along, kind="stable")
        if len(rows) <= leaf or not along.any():
            yield rows[order]
            continue
        sizes = np.arange(1, len(rows))
        cut = 1 + np.argmax(np.cumsum(along[order])[:-1] ** 2 / (sizes * sizes[::-1]))
        waiting += [rows[order[cut:]], rows[order[:cut]]]


def likeness_order(ensemble: Ensemble, members: Ints) -> Ints:
    """Return the runs with like ones side by side, and higher ones mostly first."""
    profiles = _scaled(ensemble.matrix[members])
    absent = np.isnan(profiles)
    profiles = np.where(absent, -0.5, profiles)  # tracks that start or end together are alike
    leaves = _bisected(profiles, np.arange(len(members)), max(4, len(members) // 128))
    return members[np.concatenate(list(leaves))]


def _apart(distances: Floats, floor: float, searches: int) -> tuple[Ints, Floats]:
    """Return the few distances that lie beyond the others' tail, and clear of them; and scores."""
    known = np.flatnonzero(~np.isnan(distances))
    count = len(known)
    if count < FEWEST_RUNS:
        return known[:0], distances[:0]

    order = known[np.argsort(-distances[known], kind="stable")]
    falling = distances[order]
    usual = max(float(np.median(falling)), floor)
    high = max(float(falling[count // 4]), usual)
    tail = high + (high - usual) / math.log(2) * math.log(count * searches / 4 / _FALSE_ALARMS)

    most = max(1, count // 5)
    clear = falling[:most] > (1.4 + 8 / count) * np.maximum(falling[1 : most + 1], floor)
    # The gap must also be wide for those below it, where the spread has a long tail.
    gaps = np.arange(1, count) * -np.diff(np.log(np.maximum(falling, floor)))
    below = [gaps[rank + 1 : min(rank + 11, count // 2 + 1)].mean() for rank in range(most)]
    clear &= gaps[:most] > 3 * np.array(below)
    parted = np.flatnonzero(clear & (falling[:most] > max(tail, 2 * usual)))
    odd = order[: parted[-1] + 1] if len(parted) else order[:0]
    return odd, distances[odd] / usual


def _odd_in_group(ensemble: Ensemble, members: Ints, searches: int) -> Iterable[OddRun]:
    rows = ensemble.matrix[members]
    profiles = _scaled(rows)
    offsets = profiles - quantiles(profiles, (0.5,))
    shifts = _row_means(offsets)
    distances = np.sqrt(_row_means(offsets**2))
    for row, score in zip(*_apart(distances, _NEGLIGIBLE / 2, searches), strict=True):
        reason = "other shape"
        if abs(shifts[row]) > 0.5 * distances[row]:
            reason = "higher" if shifts[row] > 0 else "lower"
        yield OddRun(int(members[row]), float(score), ensemble.name, reason)

    if rows.shape[1] <= _STRETCHES:
        return
    # A brief departure hardly moves the mean of its stretch.
    departures = np.fmax.reduce(np.abs(rows - ensemble.bands(members)[2]), axis=1)
    low, high = value_range(rows)
    floor = max(_NEGLIGIBLE * (high - low), 0 if (rows[0] % 1 > 0).any() else 2)
    for row, score in zip(*_apart(departures, floor, searches), strict=True):
        yield OddRun(int(members[row]), float(score), ensemble.name, "spike")

    jitter = _row_means(np.abs(np.diff(rows)))
    (usual,) = quantiles(jitter[:, None], (0.5,))[0]
    if usual > 0:
        ratios = np.log(np.maximum(jitter / usual, 0.01))
        (ordinary,) = 2 * quantiles(distances[:, None], (0.75,))[0]
        for row, score in zip(*_apart(np.abs(ratios), 0.2, searches), strict=True):
            if ratios[row] < 0 and distances[row] > ordinary:
                continue  # counts are quiet where they are low
            reason = "noisier" if ratios[row] > 0 else "quieter"
            yield OddRun(int(members[row]), float(score), ensemble.name, reason)


def odd_runs(ensembles: Iterable[Ensemble], groups: Sequence[Group], series: int) -> list[OddRun]:
    """Return the runs that stand out from their group in any of so many series, best first."""
    found = [
        odd
        for ensemble in ensembles
        for group in groups
        if len(group.members) >= FEWEST_RUNS
        for odd in _odd_in_group(ensemble, group.members, series * len(groups))
    ]
    best: dict[int, OddRun] = {}
    # Counts are noisier where they are higher: then the level is the reason.
    for odd in sorted(found, key=lambda odd: (_PRECEDENCE.get(odd.reason, 0), -odd.score)):
        best.setdefault(odd.run, odd)
    return sorted(best.values(), key=lambda odd: (-odd.score, odd.run))
