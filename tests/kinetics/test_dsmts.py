"""The stochastic cases of the SBML Test Suite (Evans, Gillespie and Wilkinson 2008), with their
exact moments.
"""

import numpy as np
import pytest

from gpuvis.errors import GpuvisError
from gpuvis.kinetics.gillespie.runs import simulate_ensemble
from gpuvis.kinetics.sampling.ensemble import sample_moments
from gpuvis.kinetics.sbml.document import read_network
from tests.kinetics.models import moments

WITH_EVENTS = [28, 29, 33]
WITHOUT_EVENTS = [1, 2, 3, 5, 7, 9, 10, 11, 13, 15, 17, 19, 21, 23, 25, 27, 30, 31, 35, 37, 39]
LONG = [5, 23]  # about 90,000 events in each run


@pytest.fixture
def case(real_data):
    def read(number):
        """Return the network, the times, and {species' index: (means, standard deviations)}."""
        name = f"{number:05}"
        folder = real_data / "models" / "dsmts" / name
        network = read_network(folder / f"{name}-sbml-l3v2.xml")
        table = np.genfromtxt(
            folder / f"{name}-results.csv", delimiter=",", names=True, deletechars=""
        )
        species = {column.split("-")[0] for column in table.dtype.names[1:]}
        assert species
        return (
            network,
            table["time"],
            {network.species.index(s): (table[f"{s}-mean"], table[f"{s}-sd"]) for s in species},
        )

    return read


def test_every_case_at_hand_is_listed(real_data):
    present = {int(folder.name) for folder in (real_data / "models" / "dsmts").iterdir()}
    assert present - {40} == {*WITH_EVENTS, *WITHOUT_EVENTS}


@pytest.mark.parametrize("number", [*WITHOUT_EVENTS, 28, 29])
def test_the_master_equation_gives_the_published_moments(case, number):
    network, times, published = case(number)
    *found, report = moments(network, times)
    assert report.error < 1e-8
    for species, expected in published.items():
        for ours, theirs in zip(found, expected, strict=True):
            # They have five decimals.
            assert np.abs(ours[species] - theirs).max() <= 1e-6 * theirs.max() + 5e-6


@pytest.mark.parametrize("number", sorted(WITHOUT_EVENTS + WITH_EVENTS))
@pytest.mark.parametrize("simulate", [simulate_ensemble, sample_moments])
def test_gillespie_runs_pass_the_suites_z_and_y_tests(case, number, simulate):
    network, times, published = case(number)
    runs = 1_000 if number in LONG else 10_000

    def misses(seed):
        means, deviations = simulate(network, times, runs, seed)
        for species, (mean, deviation) in published.items():
            random = deviation > 0
            assert (
                np.allclose(means[species, ~random], mean[~random])
                and not deviations[species, ~random].any()
            )
            distance = (means[species] - mean)[random]
            spread = deviations[species, random]
            z = np.sqrt(runs) * distance / deviation[random]
            y = np.sqrt(runs / 2) * (
                (spread**2 * (runs - 1) / runs + distance**2) / deviation[random] ** 2 - 1
            )
            assert np.abs(z).max(initial=0) < 4.5
            # Y assumes normal counts. Late in case 3 nearly all runs have died out, and the rest
            # are large.
            yield np.count_nonzero(np.abs(z) >= 3) + np.count_nonzero(
                np.abs(y[: 15 if number == 3 else None]) >= 5
            )

    # Neighbouring times are correlated, so chance gives its misses in streaks. A fault would give
    # them again.
    assert max(misses(number)) <= 3 or max(misses(100 + number)) == 0


def test_the_master_equation_refuses_an_event_on_the_counts_by_name(case):
    network, times, _ = case(33)
    with pytest.raises(GpuvisError, match=r"depend on the counts \(reset\)"):
        moments(network, times)


def test_random_numbers_in_formulas_are_refused_by_name(case):
    with pytest.raises(GpuvisError, match="'distrib'"):
        case(40)


def test_a_case_that_is_too_large_is_refused_with_its_size(case, monkeypatch):
    network, times, _ = case(7)
    monkeypatch.setenv("GPUVIS_MAX_STATES", "5000")
    with pytest.raises(
        GpuvisError, match=r"at least 5,\d{3} states; the limit is 5,000.\nCap species such as "
    ):
        moments(network, times)
