"""A place worth a look, and how places compare."""

import bisect
import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

Feature = Literal["spike", "pulse", "burst", "step", "switch", "noisier", "quieter", "staircase"]
Kind = Feature | Literal["missed beat", "late beat", "early beat", "odd cycle", "edge"]


class Span(NamedTuple):
    """One occurrence of a feature."""

    run: int
    start: float
    end: float


class Place(NamedTuple):
    kind: Kind
    scale: int  # the one that shows it
    points: int  # on that scale
    start: float
    end: float
    strength: float  # in standard deviations of what is usual
    score: float
    size: float = 0  # how far the values depart, in the series' units; negative is downward
    metric: str = "difference"
    series: str = ""
    run: int = 0
    axis: str = "time"
    repeats: tuple[Span, ...] = ()  # the other occurrences that this entry stands for

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    @property
    def spans(self) -> tuple[Span, ...]:
        return (Span(self.run, self.start, self.end), *self.repeats)

    @property
    def runs(self) -> int:
        return len({span.run for span in self.spans})

    @property
    def is_shared(self) -> bool:
        """Tell whether most repeats are this same moment in other runs."""
        reach = self.end - self.start
        near = sum(abs(span.start - self.start) <= reach for span in self.repeats)
        return 2 * near > len(self.repeats)

    def of(self, series: str, run: int) -> "Place":
        """Return this place as one of that series and run."""
        repeats = tuple(span._replace(run=run) for span in self.repeats)
        return self._replace(series=series, run=run, repeats=repeats)


def score_of(deviations: float, scale: int = 0) -> float:
    """Rank what hides in few points before what any overview shows, even if that is far larger."""
    return math.sqrt(deviations) / (1 << scale)


def ranked(places: Iterable[Place]) -> list[Place]:
    return sorted(places, key=lambda place: (-place.score, place.run, place.start, place.series))


def distinct(places: Iterable[Place]) -> list[Place]:
    """Keep the first of those that overlap, with the best of their scores.

    One feature shows on several scales, and to several of the searches.
    """
    kept: list[Place] = []  # in order of time
    for place in places:
        after = bisect.bisect(kept, place.end, key=lambda other: other.start)
        before = bisect.bisect_left(kept, place.start, key=lambda other: other.end)
        if before == after:
            kept.insert(after, place)
            continue
        best = max(range(before, after), key=lambda index: kept[index].score)
        if place.score > kept[best].score:
            kept[best] = kept[best]._replace(score=place.score, strength=place.strength)
    return ranked(kept)
