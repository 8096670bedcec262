"""Peaks as they are shown: judged against the threshold, and followed through time."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from gpuvis.arrays import Array, Bools, Floats, Ints
from gpuvis.kernels.peaks import absorb
from gpuvis.landscape.data import Peaks, Projection, Run
from gpuvis.landscape.settings import ROUNDING

_NEAR = 0.1  # as a share of a species' range
_LIKE_MASS = np.log(2.5)


@dataclass
class Track:
    """One peak's life. A track that merges ends in the track `into`."""

    rows: list[int] = field(default_factory=list)  # of `Peaks`, one per step
    fate: Literal["lasts", "merges", "dies"] = "lasts"
    into: int | None = None


class Palette:
    """Remembers where each colour's peak was, so that it keeps its colour in the next solution."""

    def __init__(self) -> None:
        self._places: dict[int, Floats] = {}

    def assign(self, ends: Floats, lasting: Bools, ranges: Floats) -> list[int]:
        """Return a colour's number for each track, from the states in which the tracks end."""
        apart = [
            (float(np.linalg.norm((ends[track] - place) / ranges)), track, colour)
            for track in np.flatnonzero(lasting).tolist()
            for colour, place in self._places.items()
        ]
        colours: dict[int, int] = {}
        for _, track, colour in sorted(apart):
            if track not in colours and colour not in colours.values():
                colours[track] = colour

        unused = (colour for colour in itertools.count() if colour not in self._places)
        chosen = [
            colours[track] if track in colours else next(unused) for track in range(len(ends))
        ]
        self._places |= {chosen[track]: ends[track] for track in np.flatnonzero(lasting).tolist()}
        return chosen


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
    walls: Mapping[str, int] = field(default_factory=dict)
    # For how many steps a track waits for its peak, which in a sample may sink into the noise.
    patience: int = 0
    palette: Palette = field(default_factory=Palette)
    resolution: float = 0  # of a sample: a lower saddle is not known

    @cached_property
    def weak(self) -> Bools:
        """The peaks that rise too little, for the threshold or for the noise of a sample."""
        return self.peaks.persistence < np.maximum(self.threshold, self.peaks.noise)

    @cached_property
    def at_wall(self) -> Bools:
        """The peaks that are only probability piled up against a limit."""
        walls = [self.walls.get(name, np.inf) for name in self.species]
        return ~self.weak & np.any(self.peaks.state >= walls, axis=1)

    @cached_property
    def suspect(self) -> Bools:
        return self.weak | self.at_wall

    @cached_property
    def _absorbed(self) -> tuple[Floats, Ints]:
        strong = np.flatnonzero(~self.weak)
        mass = self.peaks.mass.copy()
        neighbour = np.full(len(mass), -1)
        mass[strong], nearest = absorb(self.peaks.mass, self.peaks.neighbour, ~self.weak)
        neighbour[strong] = np.append(strong, -1)[nearest]
        return mass, neighbour

    @property
    def mass(self) -> Floats:
        """The probability in each basin.

        A real peak's includes that of the suspect peaks on its slopes.
        """
        return self._absorbed[0]

    def real_first(self, step: int) -> Ints:
        """Return a step's peaks, highest first, with the weak ones after all others."""
        rows = self.peaks.at(step)
        return rows[np.argsort(self.weak[rows], kind="stable")]

    def state_of(self, row: int) -> dict[str, int]:
        return dict(zip(self.species, self.peaks.state[row].tolist(), strict=True))

    @cached_property
    def tracks(self) -> list[Track]:
        """The real peaks' lives, in order of birth."""
        peaks = self.peaks
        tracks = list[Track]()
        real = np.flatnonzero(~self.suspect)
        real = real[np.lexsort((-peaks.probability[real], peaks.step[real]))]
        alive: dict[int, int] = {}  # a track's latest peak -> the track
        by_step = np.split(real, np.searchsorted(peaks.step[real], peaks.examined[1:]))
        for step, rows in zip(peaks.examined.tolist(), by_step, strict=True):
            before = self._predecessors(np.array(list(alive), int), rows)
            missed = [row for row in alive if row not in before.values()]
            waiting = [row for row in missed if step - peaks.step[row] <= self.patience]
            heirs = before | {row: row for row in waiting}
            alive = {row: alive[heirs[row]] for row in (*rows.tolist(), *waiting) if row in heirs}
            for row in rows.tolist():
                if row not in before:
                    alive[row] = len(tracks)
                    tracks.append(Track())
                tracks[alive[row]].rows.append(row)

        track_of = {row: number for number, track in enumerate(tracks) for row in track.rows}
        for track in tracks:
            if peaks.step[track.rows[-1]] < peaks.examined[-1]:
                self._end(track, track_of)
        return tracks

    @cached_property
    def colours(self) -> list[int]:
        """The number of each track's colour."""
        ends = self.peaks.state[[track.rows[-1] for track in self.tracks]].astype(float)
        lasting = np.array([track.fate == "lasts" for track in self.tracks], bool)
        return self.palette.assign(ends, lasting, self.ranges)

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

    def _end(self, track: Track, track_of: dict[int, int]) -> None:
        """A peak whose saddle had risen past half its height merged; any other faded in place."""
        row = track.rows[-1]
        neighbour = int(self._absorbed[1][row])
        if neighbour in track_of and self.peaks.persistence[row] < self.peaks.probability[row] / 2:
            track.fate = "merges"
            track.into = track_of[neighbour]
        else:
            track.fate = "dies"


def judge(
    run: Run,
    species: Projection,
    peaks: Peaks,
    threshold: float,
    palette: Palette,
    candidates: bool = False,
) -> Modes:
    ranges = np.array([max(1, np.ptp(run.marginals[name,].counts[0])) for name in species], float)
    if run.sampling and threshold <= ROUNDING:
        threshold = 0
    patience = 1 + len(run.times) // 12 if run.sampling else 0
    resolution = run.marginals[species].resolution if species in run.marginals else 0
    how = candidates, run.walls, patience, palette, resolution
    return Modes(species, peaks, threshold, ranges, *how)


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
