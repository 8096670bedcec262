"""One entry for a feature that comes again and again, or in many runs at once."""

import itertools
from collections.abc import Sequence

import numpy as np

from gpuvis.trajectory.analysis.places.beats import Rhythm
from gpuvis.trajectory.analysis.places.place import Place, Span, distinct, ranked

_FEW = 5  # so many occurrences are still listed one by one
_ALIKE = 2.5  # the ratio of sizes within one entry, at most
_BRIEF = ("spike", "pulse", "burst")


def name_switches(places: Sequence[Place]) -> list[Place]:
    """Call a step a switch if the step before or after it undoes it."""
    steps = sorted((place for place in places if place.kind == "step"), key=lambda step: step.start)
    undone = set()
    for one, other in itertools.pairwise(steps):
        if abs(one.size + other.size) < 0.25 * abs(one.size - other.size):
            undone |= {one, other}
    return [place._replace(kind="switch") if place in undone else place for place in places]


def _alike(best: Place, other: Place) -> bool:
    switching = best.kind == "switch" and other.kind in ("switch", "step")
    if switching or (best.kind == other.kind and not best.size):
        return abs(best.size) <= _ALIKE * abs(other.size)
    same = best.kind == other.kind or (best.kind in _BRIEF and other.kind in _BRIEF)
    return same and bool(best.size) and 1 / _ALIKE <= other.size / best.size <= _ALIKE


def _is_even(group: Sequence[Place]) -> bool:
    return abs(group[len(group) // 2].size) >= 0.7 * abs(group[0].size)


def _overlap(one: Span, other: Span) -> bool:
    return one.run == other.run and one.start <= other.end and other.start <= one.end


def merged(group: Sequence[Place]) -> Place:
    """Return the first of a group, standing for all."""
    best = group[0].spans[0]
    others: list[Span] = []
    for span in sorted(span for place in group for span in place.spans):
        # A crowd of spikes may have been found on several scales.
        if not any(_overlap(span, other) for other in (best, *others[-1:])):
            others.append(span)
    return group[0]._replace(repeats=tuple(others))


def without_beats(places: Sequence[Place], rhythm: Rhythm) -> tuple[list[Place], list[Place]]:
    """Take a rhythm's ordinary pulses out of a list. Return the rest, and one entry for them."""
    reach = 0.3 * float(np.median(np.diff(rhythm.beats)))

    def is_beat(place: Place) -> bool:
        start = min(span.start for span in place.spans)
        end = max(span.end for span in place.spans)
        first, last = rhythm.beats.searchsorted([start - reach, end + reach])
        return last > first and 0.55 < abs(place.size) / rhythm.height < 1.4

    beats = distinct(filter(is_beat, places))
    count = sum(len(beat.spans) for beat in beats)
    if count <= _FEW:  # what only a few beats have on the finest scales is no part of them
        return [place for place in places if place.scale < 2 or not is_beat(place)], []
    rest = [place for place in places if not is_beat(place)]
    best = beats[0]
    half = (best.end - best.start) / 2
    others = np.delete(rhythm.beats, np.abs(rhythm.beats - best.middle).argmin())
    repeats = tuple(Span(0, at - half, at + half) for at in others.tolist())
    return rest, [best._replace(kind="pulse", score=best.score / count, repeats=repeats)]


def group_repeats(places: Sequence[Place], cycles: float | None = None) -> list[Place]:
    """Merge the places that are alike into the best of them. `places` are ranked.

    What comes in most of a series' `cycles` is part of its rhythm, and ranks low.
    """
    groups: list[list[Place]] = []
    for place in places:
        group = next((group for group in groups if _alike(group[0], place)), None)
        if group is None:
            groups.append([place])
        else:
            group.append(place)

    entries = []
    for group in groups:
        if len(group) <= _FEW:
            entries += group
        elif cycles and len(group) > min(cycles / 2, 500) and _is_even(group):
            entries.append(merged(group)._replace(score=group[0].score / len(group)))
        else:
            entries.append(merged(group))
    return ranked(entries)
