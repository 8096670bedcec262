"""The way from one peak to another: the saddle that it must cross, and how high the barrier is."""

import itertools
import math
from dataclasses import dataclass

from gpuvis.landscape.analysis.modes import Modes

MOST_PEAKS = 8  # the weightiest of a step, between which there are transitions


@dataclass(frozen=True)
class Transition:
    """From the peak in row `start` of its `Peaks` to that in row `end`."""

    start: int
    end: int
    saddle: tuple[int, ...] | None  # None if no path is known, or only its height
    # The rise in -ln P from the start to the saddle. It is infinite if no path joins the peaks.
    barrier: float
    time: float = math.nan  # of the first passage, on average


def weightiest(modes: Modes, step: int) -> list[int]:
    """Return the real peaks of a step that have transitions, highest first."""
    rows = [] if modes.candidates else modes.peaks.at(step).tolist()
    real = [row for row in rows if not modes.suspect[row]]
    chosen = sorted(real, key=lambda row: -modes.mass[row])[:MOST_PEAKS]
    return [row for row in real if row in chosen]


def transitions(modes: Modes, step: int) -> list[Transition]:
    """Return the transitions between a step's real peaks, in both directions.

    A saddle that is lower than a sample resolves counts as not found.
    """
    peaks = modes.peaks
    level = peaks.probability - peaks.persistence
    found = []
    for start, end in itertools.permutations(weightiest(modes, step), 2):
        passes = _passes_between(modes, start, end)
        lowest = min(passes, key=lambda row: level[row], default=None)
        if lowest is None or level[lowest] <= modes.resolution:
            found.append(Transition(start, end, None, math.inf))
            continue
        saddle = tuple(peaks.saddle[lowest].tolist())
        barrier = math.log(peaks.probability[start] / level[lowest])
        found.append(Transition(start, end, saddle if min(saddle) >= 0 else None, barrier))
    return found


def _passes_between(modes: Modes, start: int, end: int) -> list[int]:
    """Return the peaks whose saddles lie on the highest path between two; none without a path.

    Each peak points across its saddle to a neighbour, so the peaks of a step form trees.
    """
    climbs = []
    for row in (start, end):
        climb = [row]
        while (onward := int(modes.peaks.neighbour[climb[-1]])) >= 0:
            climb.append(onward)
        climbs.append(climb)

    if climbs[0][-1] != climbs[1][-1]:
        return []
    return sorted(set(climbs[0]) ^ set(climbs[1]))
