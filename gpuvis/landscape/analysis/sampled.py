"""A sampled run: the marginals and peaks of its projections, made now or when asked for."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.feedback import note, progress
from gpuvis.kinetics.sampling.histograms import Histogram
from gpuvis.landscape.analysis.estimate import estimate
from gpuvis.landscape.analysis.histograms import MOST_BINS, tally
from gpuvis.landscape.analysis.space import worth_showing
from gpuvis.landscape.data import Marginal, Members, Peaks, Projection, Run, Sampling

SHOWN = 3  # species of a sample, at the start
_HALF_A_BIN = 1 / 64  # of a species' range, in the joint of three
_RELATION_ROWS = 4000
_MEDIAN_ROWS = 50_000


def sampled_run(
    species: Projection,
    times: Floats,
    tallies: Mapping[Projection, Histogram],
    sampling: Sampling,
    most_peaks: int,
) -> Run:
    """Make a run from histograms, which include one for each species alone."""
    return _with_tallies(Run("", species, times, {}, {}, sampling=sampling), tallies, most_peaks)


def projections_of(species: Projection, shown: Sequence[str]) -> list[Projection]:
    """Return each species alone, and the pairs and the joint of those that are shown."""
    together = tuple(name for name in species if name in shown)
    keys = [*((name,) for name in species), *itertools.combinations(together, 2), together]
    return list(dict.fromkeys(keys))


def run_of_members(species: Projection, times: Floats, members: Members, most_peaks: int) -> Run:
    """Make a run from all the cells of a sample. Those species rank first that vary most."""
    sizes = np.bincount(members.step)
    mean = np.array([np.bincount(members.step, column) for column in members.amounts.T]) / sizes
    squares = (members.amounts.T - mean[:, members.step]) ** 2
    sd = np.sqrt(np.array([np.bincount(members.step, column) for column in squares]) / sizes)

    spread = members.amounts.var(axis=0) / members.amounts.mean(axis=0).clip(1)
    ranked = tuple(species[column] for column in np.argsort(-spread, kind="stable"))
    size = len(members.step)
    sampling = Sampling("cell", size, sizes, mean, sd, ranked, size, members=members)
    run = Run("", species, times, {}, {}, sampling=sampling)
    run = with_projections(run, [(name,) for name in species], most_peaks)
    return with_projections(run, projections_of(species, opening_species(run)), most_peaks)


def opening_species(run: Run) -> Projection:
    """Return the first few of a sample's ranked species that are neither switches nor constant."""
    assert run.sampling
    counts = {name: run.marginals[name,].counts[0] for name in run.sampling.ranked}
    return worth_showing(counts)[:SHOWN]


def with_projections(run: Run, wanted: Iterable[Projection], most_peaks: int) -> Run:
    """Add those of these projections that a sampled run lacks and can make from its members."""
    members = run.sampling.members if run.sampling else None
    missing = [key for key in wanted if key not in run.peaks and 0 < len(key) <= len(MOST_BINS)]
    if members is None or not missing:
        return run

    assert run.sampling
    if run.sampling.unit == "run" and len(members.step) < run.sampling.sizes.sum():
        runs = len(members.step) // len(run.times)
        note(
            f"Species that were not shown at the start are paired in the first {runs:,} runs only."
        )
    return _with_tallies(run, {key: _tally_of(run, members, key) for key in missing}, most_peaks)


def _tally_of(run: Run, members: Members, key: Projection) -> Histogram:
    amounts = members.amounts[:, [run.species.index(name) for name in key]]
    return tally(members.step, amounts, len(run.times))


def _with_tallies(run: Run, tallies: Mapping[Projection, Histogram], most_peaks: int) -> Run:
    marginals = dict(run.marginals)
    peaks = dict(run.peaks)
    assert run.sampling
    assert run.sampling.members
    members = run.sampling.members

    def estimated(key: Projection, counted: Histogram) -> tuple[Marginal, Peaks]:
        marginal, found = estimate(counted, most_peaks)
        return marginal, _placed_near_zero(found, counted, run, members, key)

    for done, key in enumerate(sorted(tallies, key=len)):
        progress("Finding marginals and peaks", done / len(tallies))
        free = independent(run, members, key)
        if len(key) < 3 or free == key:
            marginal, peaks[key] = estimated(key, tallies[key])
        if len(key) < 3:
            marginals[key] = marginal
        if free == key:
            continue

        # Bins would break the thin sheet of a conservation law into specks.
        found = peaks.get(free) or estimated(free, _tally_of(run, members, free))[1]
        peaks[key] = _lifted(found, *(_spread_rows(run, members, part) for part in (free, key)))
        if len(key) < 3:
            peaks[key] = _on_marginal(peaks[key], marginal)
    return replace(run, marginals=marginals, peaks=peaks)


def _placed_near_zero(
    peaks: Peaks, counted: Histogram, run: Run, members: Members, key: Projection
) -> Peaks:
    """Move peaks in a bin that starts at zero copies to the median of the members in that bin."""
    state = peaks.state.copy()
    steps = members.step[:_MEDIAN_ROWS]
    for axis, (name, width) in enumerate(zip(key, counted.widths, strict=True)):
        lowest = state[:, axis] < width
        if width == 1 or counted.starts[axis][0] != 0 or not lowest.any():
            continue
        amounts = members.amounts[:_MEDIAN_ROWS, run.species.index(name)]
        inside = np.flatnonzero(amounts < width)
        inside = inside[np.lexsort((amounts[inside], steps[inside]))]
        first, end = np.searchsorted(steps[inside], [peaks.step, peaks.step + 1])
        lowest &= end > first
        state[lowest, axis] = np.rint(amounts[inside[(first + end)[lowest] // 2]]).clip(0)
    return replace(peaks, state=state)


def _spread_rows(run: Run, members: Members, key: Projection) -> Floats:
    """Return these species in a few rows from all over, with a column of ones before them."""
    rows = np.unique(np.linspace(0, len(members.step) - 1, _RELATION_ROWS).astype(int))
    columns = [run.species.index(name) for name in key]
    return np.column_stack([np.ones(len(rows)), members.amounts[rows][:, columns]])


def independent(run: Run, members: Members, key: Projection) -> Projection:
    """Leave out the species that the earlier ones fix, as a total is fixed by its parts.

    Among three or more it is enough that they fix it more closely than the joint's bins can show,
    as with a total that was measured apart from its parts.
    """
    if len(key) == 1:
        return key
    rows = _spread_rows(run, members, key)
    if len(rows) < 4 * len(key):  # so few fit any rule
        return key

    free = [0]
    for place in range(1, len(key) + 1):
        weights = np.linalg.lstsq(rows[:, free], rows[:, place])[0]
        slack = 1e-3 + 1e-6 * np.abs(rows[:, place]).max()
        misfit = rows[:, place] - rows[:, free] @ weights
        exact = np.abs(misfit).max() <= slack
        close = len(free) > 2 and misfit.std() < _HALF_A_BIN * np.ptp(rows[:, place])
        if not (exact or close):
            free.append(place)
    return tuple(key[place - 1] for place in free[1:]) or key[:1]


def _lifted(peaks: Peaks, free: Floats, whole: Floats) -> Peaks:
    """Give peaks of the free species the counts of those that they fix."""
    weights = np.linalg.lstsq(free, whole[:, 1:])[0]

    def lift(states: Ints) -> Ints:
        counts = np.rint(weights[0] + states @ weights[1:]).astype(np.int64).clip(0)
        return np.where(states[:, :1] < 0, -1, counts)

    return replace(peaks, state=lift(peaks.state), saddle=lift(peaks.saddle))


def _on_marginal(peaks: Peaks, marginal: Marginal) -> Peaks:
    """Scale each step's peaks so that the highest is as high as the marginal that shows them."""
    highest = np.zeros(len(marginal.steps))
    np.maximum.at(highest, peaks.step, peaks.probability)
    factor = marginal.values.max(axis=(1, 2))[peaks.step] / highest[peaks.step]
    return replace(
        peaks,
        probability=peaks.probability * factor,
        persistence=peaks.persistence * factor,
        noise=peaks.noise * factor,
    )
