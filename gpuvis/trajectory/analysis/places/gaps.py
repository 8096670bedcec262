"""Where a series has no data: missing values, and holes in a clock that is otherwise regular."""

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.trajectory.analysis.scales import Level

_HOLE = 8  # usual intervals
_SAMPLE = 1000  # intervals that tell whether the clock is regular


def _holes(times: Floats) -> tuple[Ints, Floats]:
    """Return the rows that a hole follows, and how many points each lacks."""
    none = np.empty(0, np.int64), np.empty(0)
    if len(times) < 3:
        return none
    short, usual, long = np.quantile(np.diff(times[:_SAMPLE]), (0.25, 0.5, 0.75))
    if not usual or long - short > 0.5 * usual:
        return none
    if times[-1] - times[0] < usual * (len(times) + _HOLE - 2) and short == long:
        return none

    waits = np.diff(times)
    rows = np.flatnonzero(waits > _HOLE * usual)
    return rows, waits[rows] / usual - 1


class Gaps:
    """Each gap runs from the last point before it to the first point after it."""

    def __init__(self, level: Level) -> None:
        times = level.times
        before, lengths = _holes(times)
        after = before + 1
        missing = np.isnan(level.values)
        if missing.any():
            edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
            before = np.append(before, np.maximum(edges[::2] - 1, 0))
            after = np.append(after, np.minimum(edges[1::2], len(times) - 1))
            lengths = np.append(lengths, edges[1::2] - edges[::2])

        order = np.argsort(before)
        self._starts = times[before[order]]
        self._ends = np.maximum.accumulate(times[after[order]])
        self._lengths = np.append(lengths[order], 0)

    def longest(self, starts: Floats, ends: Floats) -> Floats:
        """Return the points that the longest gap lacks which touches each span; 0 if none does."""
        first = self._ends.searchsorted(starts)
        last = self._starts.searchsorted(ends, "right")
        longest = np.maximum.reduceat(self._lengths, np.column_stack([first, last]).ravel())[::2]
        return np.where(last > first, longest, 0)
