"""Published models: as the system size grows, means approach libRoadRunner's solution."""

import numpy as np
import pytest
import roadrunner

from gpuvis.errors import GpuvisError
from gpuvis.kinetics.drifts import with_drifts_as_events
from gpuvis.kinetics.sampling.ensemble import sample_runs
from gpuvis.kinetics.sampling.methods import Leaps
from gpuvis.kinetics.sbml.document import read_network


@pytest.fixture(scope="module")
def corpus(real_data):
    folder = real_data / "field" / "models" / "published"
    rows = (line.split() for line in (folder / "until.tsv").read_text().splitlines()[1:])
    return {folder / name: float(until) for name, until in rows}


def deterministic(path, network, times):
    """Return the (times, species) amounts of the counted species, in the model's units."""
    model = roadrunner.RoadRunner(str(path))
    model.integrator.relative_tolerance = 1e-8
    model.integrator.absolute_tolerance = 1e-12 / max(network.size.value, 1e3)
    model.integrator.maximum_num_steps = 10**6
    model.integrator.maximum_time_step = times[-1] / 1000
    names = list(network.variables[: network.counted])
    return np.array(model.simulate(times=times.tolist(), selections=names))


def distance(network, runs, expected):
    """Return the largest, over species, of the mean error as a share of the species' range."""
    columns = [network.species.index(name) for name in network.variables[: network.counted]]
    errors = np.abs(runs.mean(axis=0)[:, columns] / network.size.value - expected).mean(axis=0)
    ranges = np.abs(expected).max(axis=0)
    return np.max(errors / (ranges + 1e-5 * ranges.max() + 1e-300), initial=0)


def test_every_model_is_read_but_delay_equations_and_has_its_deterministic_limit(corpus):
    distances = {}
    refused = []
    for path, until in corpus.items():
        try:
            usual = read_network(path, until=until)
        except GpuvisError as error:
            refused.append(str(error))
            continue
        times = np.linspace(0, until, 21)
        large = read_network(path, system_size=usual.size.value * 1e6)
        runs = Leaps(with_drifts_as_events(large, until), times).batch(0, 0, 1)
        distances[path.name] = distance(large, runs, deterministic(path, usual, times))

    assert len(refused) == 2 and all("uses 'delay'" in message for message in refused)
    assert {name: value for name, value in distances.items() if not value < 0.03} == {}


@pytest.mark.parametrize(
    ("number", "until", "scale"), [(6, 60, 1000), (55, 14, 3), (140, 2400, 1), (318, 8, 30)]
)
def test_exact_runs_come_closer_as_the_size_grows(corpus, number, until, scale):
    """These have rate rules on species and on a parameter, timed rates, and events."""
    path = next(path for path in corpus if path.name == f"BIOMD{number:010}.xml")
    times = np.linspace(0, until, 11)
    usual = read_network(path, until=corpus[path])
    expected = deterministic(path, usual, times)
    distances = []
    for factor in (scale / 100, scale):
        network = read_network(path, system_size=usual.size.value * factor)
        distances.append(distance(network, sample_runs(network, times, 16, 0), expected))
    assert distances[1] < distances[0] / 2 and distances[1] < 0.15
