"""The places of many runs as one list: what happens in several at once is one entry."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.trajectory.analysis.places.place import Place, ranked
from gpuvis.trajectory.analysis.places.repeats import group_repeats, merged

_FEWEST = 3  # runs
_SHARE = 0.15  # of the runs that were searched


def sharpness(rows: Floats) -> Floats:
    """Return how far each row's largest step exceeds its mean step: a cheap sign of a place."""
    steps = np.abs(np.diff(rows))
    present = ~np.isnan(steps)
    steps = np.where(present, steps, 0)
    means = steps.sum(axis=1) / np.maximum(present.sum(axis=1), 1)
    return steps.max(axis=1, initial=0) / np.where(means > 0, means, 1)


def _shared(group: list[Place], typical: Sequence[Place]) -> Place:
    """Return one entry, with the commonest kind and the usual span, for a moment in many runs."""
    kinds = [place.kind for place in group]
    start = float(np.median([place.start for place in group]))
    end = float(np.median([place.end for place in group]))
    entry = merged(group)._replace(kind=max(kinds, key=kinds.count), start=start, end=end)
    runs = len({place.run for place in group})
    score = max([entry.score, *(place.score for place in typical)])
    return entry._replace(score=score * runs**0.25)


def _at_once(places: list[Place], of_mean: list[Place], searched: int) -> list[Place]:
    """Merge the places of one series that share a moment. `of_mean` are those of the mean run."""
    starts = np.array([place.start for place in places])
    ends = np.array([place.end for place in places])
    left = np.ones(len(places), bool)
    entries = []
    while left.any():
        open_starts = np.sort(starts[left])
        crowd = np.arange(1, len(open_starts) + 1) - np.sort(ends[left]).searchsorted(open_starts)
        # Runs with many places each share some moments by chance.
        chance = np.sum(ends[left] - starts[left]) / ((ends.max() - starts.min()) or 1)
        alone = np.median(ends[left] - starts[left]) > 0.1 * (ends.max() - starts.min())
        needed = max(min(_FEWEST, searched), _SHARE * searched, 0 if alone else 4 * chance + 2)
        if crowd.max() < min(needed, max(2, 0.6 * searched)):
            break

        moment = open_starts[crowd.argmax()]
        core = left & (starts <= moment) & (ends >= moment)
        start, end = np.median(starts[core]), np.median(ends[core])
        reach = (end - start) / 2
        near = left & (starts <= end + reach) & (ends >= start - reach)
        typical = [one for one in of_mean if one.start <= end + reach and one.end >= start - reach]
        of_mean = [one for one in of_mean if one not in typical]
        entries.append(_shared([places[index] for index in np.flatnonzero(near)], typical))
        left &= ~near

    rest = [places[index] for index in np.flatnonzero(left)]
    # What one run's feature does to the mean is no feature of all.
    of_mean = [one for one in of_mean if not ((starts <= one.end) & (ends >= one.start)).any()]
    return entries + of_mean + group_repeats(rest)


def across_runs(
    places: Iterable[Place], of_mean: Iterable[Place], searched: Mapping[str, int]
) -> list[Place]:
    """Return one ranked list, given in how many runs each series was `searched`."""
    own = defaultdict[str, list[Place]](list)
    shared = defaultdict[str, list[Place]](list)
    for place in ranked(places):
        own[place.series].append(place)
    for place in of_mean:
        shared[place.series].append(place)
    entries = (_at_once(own[name], shared[name], runs) for name, runs in searched.items())
    return ranked(itertools.chain.from_iterable(entries))
