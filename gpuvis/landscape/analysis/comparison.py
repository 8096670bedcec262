"""Comparing runs: marginals on common counts, and the distance between data and a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.landscape.data import Marginal, Run

_KOLMOGOROV_95 = 1.358  # times 1 / sqrt(n), the distance that 19 samples in 20 stay within


@dataclass(frozen=True, eq=False)
class Distance:
    """Kolmogorov's distance between two distributions of a species, at each time of the data.

    It is the greatest difference between the shares that have at most some count.
    """

    data: str
    model: str
    species: str
    times: Floats
    values: Floats
    noise: Floats  # what sampling alone seldom exceeds


def on_counts(marginal: Marginal, values: Floats, counts: Sequence[Ints]) -> Floats:
    """Return a step of a marginal at other counts. Those that it lacks have probability 0."""
    if all(map(np.array_equal, counts, marginal.counts)):
        return values
    cells = [marginal.cells_of(axis, wanted) for axis, wanted in enumerate(counts)]
    return np.pad(values, (0, 1))[np.ix_(*cells)]


def as_observed(marginal: Marginal) -> Floats:
    """Return a 1D marginal's values, for a sample without smoothing."""
    return marginal.values if marginal.observed is None else marginal.observed


def _cumulative(marginal: Marginal, step: int, counts: Ints) -> Floats:
    """Return the share with at most each of these counts. A bin's content is spread evenly."""
    (width,) = marginal.widths
    starts = marginal.counts[0] - (width - 1) // 2
    shares = as_observed(marginal)[marginal.steps == step][0]
    shares = shares / shares.sum()
    cell = np.searchsorted(starts, counts, "right") - 1
    unreached = 1 - np.minimum((counts - starts[cell] + 1) / width, 1)
    return np.where(cell < 0, 0, np.cumsum(shares)[cell] - unreached * shares[cell])


def distance(data: Run, model: Run, species: str) -> Distance:
    """Compare at the times of the data that the model has. A snapshot meets the model's end."""
    assert data.sampling
    observed = data.marginal(species)
    predicted = model.marginal(species)
    # Only at the ends of the wider bins are both distributions known.
    wider = max(observed, predicted, key=lambda marginal: marginal.widths[0])
    ends = wider.counts[0] + wider.widths[0] // 2
    if wider.widths[0] == 1:
        ends = np.union1d(observed.counts[0], predicted.counts[0])

    times = []
    values = []
    noise = []
    for step, time in enumerate(data.times.tolist()):
        other = model.step_near(time)
        if time < np.inf and not np.isclose(model.times[other], time):
            continue
        gap = _cumulative(observed, step, ends) - _cumulative(predicted, other, ends)
        spread = 1 / data.sampling.sizes[step] + (1 / model.sampling.size if model.sampling else 0)
        times.append(time)
        values.append(np.abs(gap).max())
        noise.append(_KOLMOGOROV_95 * np.sqrt(spread))
    return Distance(data.name, model.name, species, *map(np.array, (times, values, noise)))


def fits(runs: Mapping[str, Run]) -> list[tuple[Run, Run, str]]:
    """Return each table of cells with each solved model, once for every species that they share."""
    models = [run for run in runs.values() if run.system_size]
    tables = [run for run in runs.values() if run.sampling and not run.system_size]
    return [
        (table, model, species)
        for table in tables
        for model in models
        for species in table.species
        if species in model.species
    ]
