"""Peaks as they are shown: judged against the threshold, and followed through time."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from gpuvis.arrays import Array, Bools, Floats, Ints
from gpuvis.kernels.peaks import absorb
from gpuvis.landscape.data import Peaks, Projection, Run

_NEAR = 0.1  # as a share of a species' range
_LIKE_MASS = np.log(2.5)


@dataclass
class Track:
    """One peak's life. A track that merges ends in the track `into`."""

    rows: list[int] = field(default_factory=list)  # of `Peaks`, one per step
    fate: Literal["lasts", "merges", "dies"] = "lasts"
    into: int | None = None


@dataclass(frozen=True, eq=False)
class Modes:
    """The peaks of a projection.

    `candidates` are combinations of 1D peaks, and need not be peaks at all.
    """

    species: Projection
    peaks: Peaks
    threshold: float
    ranges: Floats  # of the species' counts
    candidates: bool = False

    @cached_property
    def suspect(self) -> Bools:
        return self.peaks.persistence < self.threshold

    @cached_property
    def _absorbed(self) -> tuple[Floats, Ints]:
        real = np.flatnonzero(~self.suspect)
        mass = self.peaks.mass.copy()
        neighbour = np.full(len(self.suspect), -1)
        mass[real], nearest = absorb(self.peaks.mass, self.peaks.neighbour, ~self.suspect)
        neighbour[real] = np.append(real, -1)[nearest]
        return mass, neighbour

    @property
    def mass(self) -> Floats:
        """The probability in each basin.

        A real peak's includes that of the suspect peaks on its slopes.
        """
        return self._absorbed[0]

    @cached_property
    def tracks(self) -> list[Track]:
        """The real peaks' lives, in order of birth."""
        peaks = self.peaks
        tracks = list[Track]()
        real = np.flatnonzero(~self.suspect)
        real = real[np.lexsort((-peaks.probability[real], peaks.step[real]))]
        alive: dict[int, int] = {}
        for rows in np.split(real, np.searchsorted(peaks.step[real], peaks.examined[1:])):
            before = self._predecessors(np.array(list(alive), int), rows)
            for row in alive.keys() - before.values():
                self._end(tracks, alive, row)
            now = {}
            for row in rows.tolist():
                now[row] = alive[before[row]] if row in before else len(tracks)
                if row not in before:
                    tracks.append(Track())
                tracks[now[row]].rows.append(row)
            alive = now
        return tracks

    @cached_property
    def track_of(self) -> Ints:
        """Each peak's track, or -1 for a suspect one."""
        found = np.full(len(self.suspect), -1)
        for number, track in enumerate(self.tracks):
            found[track.rows] = number
        return found

    def _predecessors(self, old: Ints, new: Ints) -> dict[int, int]:
        """Pair peaks of successive steps, nearest first.

        A far move needs a basin of much the same mass.
        """
        moves = np.abs(self.peaks.state[old, None] - self.peaks.state[new])
        distance = np.linalg.norm(moves / self.ranges, axis=2)
        masses = (
            np.log(np.maximum(self.mass[old, None], 1e-300)),
            np.log(np.maximum(self.mass[new], 1e-300)),
        )
        change = np.abs(masses[0] - masses[1])
        weighty = np.minimum(*masses) > np.log(0.05)
        allowed = np.argwhere(
            (distance <= _NEAR) | (moves.max(axis=2) <= 2) | (weighty & (change < _LIKE_MASS))
        )
        cost = (distance + 0.1 * np.minimum(change, 5))[*allowed.T]
        pairs: dict[int, int] = {}
        taken = set()
        for a, b in allowed[np.argsort(cost, kind="stable")].tolist():
            if a not in taken and new[b] not in pairs:
                taken.add(a)
                pairs[int(new[b])] = int(old[a])
        return pairs

    def _end(self, tracks: list[Track], alive: dict[int, int], row: int) -> None:
        """A peak whose saddle had risen past half its height ran into its neighbour; any other
        faded where it stood.
        """
        track = tracks[alive[row]]
        neighbour = int(self._absorbed[1][row])
        if neighbour in alive and self.peaks.persistence[row] < self.peaks.probability[row] / 2:
            track.fate = "merges"
            track.into = alive[neighbour]
        else:
            track.fate = "dies"


def judge(
    run: Run, species: Projection, peaks: Peaks, threshold: float, candidates: bool = False
) -> Modes:
    ranges = np.array([max(1, np.ptp(run.marginals[name,].counts[0])) for name in species], float)
    return Modes(species, peaks, threshold, ranges, candidates)


def combine(singles: list[Modes], most: int) -> Peaks:
    """Return the paper's peaks of the system: every combination of one peak per species.

    Probability, mass and persistence are those of the product of the marginals, which is right only
    for independent species. There, the way to a higher peak leads over the saddle of the part that
    stands out least for its height. Each step keeps the `most` most persistent.
    """
    examined = singles[0].peaks.examined
    for single in singles[1:]:
        examined = np.union1d(examined, single.peaks.examined)

    parts = [_combinations(singles, step, most) for step in examined.tolist()]
    return Peaks(examined, *map(np.concatenate, zip(*parts, strict=True)))


def _combinations(singles: list[Modes], step: int, most: int) -> tuple[Array, ...]:
    """Return one step's part of each of the fields of `Peaks`."""
    state = np.zeros((1, 0), np.int64)
    probability = np.ones(1)
    mass = np.ones(1)
    prominence = np.ones(1)  # persistence as a share of the height
    noisy = np.zeros(1, bool)
    for single in singles:
        peaks = single.peaks
        rows = peaks.at(step)
        old = np.repeat(np.arange(len(state)), len(rows))
        new = np.tile(rows, len(state))
        probability = probability[old] * peaks.probability[new]
        prominence = np.minimum(prominence[old], peaks.persistence[new] / peaks.probability[new])

        keep = np.lexsort((-probability, -probability * prominence))[:most]
        old = old[keep]
        new = new[keep]
        probability = probability[keep]
        prominence = prominence[keep]
        state = np.hstack([state[old], peaks.state[new]])
        mass = mass[old] * single.mass[new]
        noisy = noisy[old] | (peaks.persistence[new] < peaks.noise[new])

    steps = np.full(len(state), step)
    neighbour = np.full(len(state), -1)
    saddle = np.full_like(state, -1)
    noise = np.where(noisy, 2 * probability, 0)  # as doubtful as its weakest part
    return steps, state, probability, probability * prominence, mass, neighbour, saddle, noise
