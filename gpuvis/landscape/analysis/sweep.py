"""The peaks of a sweep's runs, followed along its parameter as they are otherwise through time."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.landscape.analysis.modes import Modes
from gpuvis.landscape.data import Peaks, Run


@dataclass(frozen=True, eq=False)
class Sweep:
    """A step of `modes` is one of the runs, and a track is a branch of the diagram."""

    parameter: str
    values: Floats
    runs: list[str]
    modes: Modes
    origins: Ints  # each peak's row among those of its own run

    def colours_like(self, run: str, own: Modes) -> list[int]:
        """Return each branch's colour: that of its peak in one run, whose peaks are `own`."""
        rows = self.modes.peaks.at(self.runs.index(run))
        tracks = own.track_of[self.origins[rows]]
        branches = self.modes.track_of[rows].tolist()
        taken = {branch: own.colours[at] for branch, at in zip(branches, tracks, strict=True)}
        unused = (colour for colour in itertools.count() if colour not in own.colours)
        return [taken[at] if at in taken else next(unused) for at in range(len(self.modes.tracks))]


def follow_sweep(runs: Sequence[Run], judged: Sequence[Modes], time: float) -> Sweep:
    """Collect the real peaks of one projection in each run at one time."""
    parts = []
    origins = []
    for place, (run, modes) in enumerate(zip(runs, judged, strict=True)):
        peaks = modes.peaks
        rows = peaks.at(run.step_near(time))
        rows = rows[~modes.suspect[rows]]
        origins.append(rows)
        measures = peaks.probability[rows], peaks.persistence[rows], modes.mass[rows]
        no_neighbours = np.full(len(rows), -1)
        parts.append((np.full(len(rows), place), peaks.state[rows], *measures, no_neighbours))

    joined = Peaks(np.arange(len(runs)), *map(np.concatenate, zip(*parts, strict=True)))
    ranges = np.max([modes.ranges for modes in judged], axis=0)
    (parameter,) = runs[0].swept
    return Sweep(
        parameter,
        np.array([run.swept[parameter] for run in runs]),
        [run.name for run in runs],
        Modes(judged[0].species, joined, 0, ranges, judged[0].candidates),
        np.concatenate(origins),
    )
