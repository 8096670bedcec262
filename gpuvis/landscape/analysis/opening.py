"""Which species a landscape opens on, and which two span its surface."""

import itertools
from collections.abc import Sequence

import numpy as np

from gpuvis.errors import some
from gpuvis.feedback import note
from gpuvis.landscape.analysis.sampled import independent, opening_species
from gpuvis.landscape.analysis.space import MOST_AXES, worth_showing
from gpuvis.landscape.data import Projection, Run


def choose_species(run: Run, named: Sequence[str]) -> Projection:
    """Return those whose joint distribution is known, or else worth showing, and the `named`."""
    worthy = worth_showing({name: run.marginals[name,].counts[0] for name in run.species})
    joint = next((key for key in run.peaks if len(key) > 2), None)
    usual = opening_species(run) if run.sampling else joint or worthy[:MOST_AXES]
    species = run.projection([*usual, *named])
    if len(worthy) > len(species):
        listed = some(map(run.label, species), 8)
        note(f"Only {listed} are shown at the start. --species chooses others.")
    return species


def choose_axes(
    run: Run, species: Sequence[str], x: str, y: str, threshold: float
) -> tuple[str, str]:
    """Return the species asked for if they are shown, and else the pair with the most peaks.

    A model's first sample is too small for peaks to count, so there its ranking decides.
    """
    sampling = run.sampling

    def real_peaks(key: Projection) -> int:
        if key not in run.peaks or (sampling and run.system_size):
            return 0
        peaks = run.peaks[key]
        rows = peaks.at(len(run.times))
        real = peaks.persistence[rows] >= np.maximum(threshold, peaks.noise[rows])
        return int(real.sum())

    def merit(pair: tuple[str, ...]) -> tuple[int, ...]:
        key = run.projection(pair)
        asked = (pair[0] == x) + (pair[1] == y)
        if sampling is None or len(key) < 2:
            return asked, key in run.peaks, 1, real_peaks(key), 0
        spreads = not sampling.members or independent(run, sampling.members, key) == key
        rank = sum(map(sampling.ranked.index, key)) if run.system_size else 0
        return asked, run.offers(*key), spreads, real_peaks(key), -rank

    best = max(itertools.permutations(species, 2), key=merit, default=(*species, "", ""))
    return best[0], best[1]
