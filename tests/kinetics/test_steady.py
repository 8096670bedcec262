"""Steady states, against closed forms."""

import numpy as np
import pytest
from scipy import special, stats

from gpuvis.errors import GpuvisError
from gpuvis.kinetics.master import elimination
from gpuvis.kinetics.master.equation import steady_state
from gpuvis.kinetics.sbml.document import read_network


def by_detailed_balance(births, deaths):
    """Return the steady state of a chain on 0, 1, 2, ... from its rates in those states."""
    return special.softmax(np.append(0, np.cumsum(np.log(births[:-1] / deaths[1:]))))


@pytest.mark.parametrize("direct", [True, False])
def test_a_chain_of_conversions_gives_independent_poisson_counts(model, notes, monkeypatch, direct):
    if not direct:
        monkeypatch.setattr(elimination, "_MOST_OPERATIONS", 0)
        monkeypatch.setattr("gpuvis.kinetics.master.chain._WORK_PER_CALL", 1e6)
    states, found, report = steady_state(
        model({"A": 0, "B": 0}, "-> A; 6", "A -> B; 2*A", "B -> ; B"), {}
    )
    assert np.abs(found - stats.poisson.pmf(states, [3, 6]).prod(axis=1)).sum() < 1e-8
    assert report.error < 1e-8 and report.states == len(states)
    assert any("too large for a direct solution" in text for text in notes) != direct


def test_a_limit_gives_the_truncated_distribution(model):
    states, found, report = steady_state(model({"X": 0}, "-> X; 10", "X -> ; X"), {"X": 12})
    exact = stats.poisson.pmf(states[:, 0], 10) / stats.poisson.cdf(12, 10)
    assert np.allclose(found, exact, rtol=1e-10, atol=0)
    assert report.error == pytest.approx(stats.poisson.sf(12, 10)) and report.walls == {"X": 12}


def test_the_published_schloegl_model_is_bistable(real_data):
    network = read_network(real_data / "models" / "BIOMD0000000485.xml")
    states, found, _ = steady_state(network, {})
    x = states[:, network.species.index("X")].astype(float)
    exact = by_detailed_balance(
        3 * x * (x - 1) / 25 + 12.5, 0.6 * x * (x - 1) * (x - 2) / 625 + 2.95 * x
    )
    assert np.allclose(found, exact, rtol=1e-8, atol=0)
    assert np.count_nonzero(np.diff(np.sign(np.diff(found))) < 0) == 2


@pytest.mark.parametrize("volume", [100, 1500, 5000])
def test_wells_are_weighed_rightly_however_rarely_they_swap(model, volume):
    """At the larger volumes the valley is below 1e-30, and at first the walls stand in it."""
    birth = f"3*X*(X - 1)/{volume} + 0.5*{volume}"
    death = f"0.6*X*(X - 1)*(X - 2)/{volume}^2 + 2.95*X"
    network = model({"X": volume // 5}, f"-> X; {birth}", f"X -> ; {death}")
    states, found, _ = steady_state(network, {})
    x = np.arange(10.0 * volume)
    exact = by_detailed_balance(
        3 * x * (x - 1) / volume + volume / 2, 0.6 * x * (x - 1) * (x - 2) / volume**2 + 2.95 * x
    )
    assert np.abs(found - exact[states[:, 0]]).sum() < 1e-7 and exact[states[:, 0]].sum() > 1 - 1e-7


def test_the_lesser_of_two_deep_wells_keeps_its_weight(model):
    network = model({"X": 0}, "-> X; piecewise(20, X < 120, 300)", "X -> ; X")
    states, found, _ = steady_state(network, {"X": 500})
    x = states[:, 0].astype(float)
    exact = by_detailed_balance(np.where(x < 120, 20, 300), x)
    assert exact[120] < 1e-30 and np.allclose(found, exact, rtol=1e-8, atol=0)


def test_a_switch_that_starts_in_one_deep_well_finds_the_other(model):
    reactions = "-> A; 40/(1 + (B/4)^4)", "A -> ; A", "-> B; 40/(1 + (A/4)^4)", "B -> ; B"
    states, found, _ = steady_state(model({"A": 40, "B": 0}, *reactions), {})
    assert found @ np.sign(states[:, 0] - states[:, 1]) == pytest.approx(0, abs=1e-7)
    assert found[states[:, 0] == states[:, 1]].sum() < 1e-11


def test_absorbing_states_share_by_the_chance_of_reaching_them(model):
    states, found, _ = steady_state(
        model({"A": 3, "B": 7}, "A + B -> 2 A; A*B", "A + B -> 2 B; A*B"), {}
    )
    assert dict(zip(states[found > 0, 0], found[found > 0], strict=True)) == pytest.approx(
        {0: 0.7, 10: 0.3}
    )


def test_a_population_that_shrinks_dies_out(model):
    states, found, report = steady_state(model({"X": 20}, "X -> 2 X; X", "X -> ; 1.5*X"), {})
    assert states[found > 0].tolist() == [[0]] and report.error < 1e-8


def test_a_product_that_is_only_made_may_still_be_bounded(model):
    states, found, _ = steady_state(model({"A": 10_000, "B": 0}, "A -> B; A"), {})
    assert states[found > 0].tolist() == [[0, 10_000]]


def test_a_burst_that_ends_by_chance_is_geometric(model):
    states, found, _ = steady_state(model({"G": 1, "X": 0}, "G -> G + X; 2000*G", "G -> ; G"), {})
    assert (
        np.abs(found - (states[:, 0] == 0) * stats.geom.pmf(states[:, 1] + 1, 1 / 2001)).sum()
        < 1e-8
    )


def test_a_model_that_cannot_fire_stays_where_it_is(model):
    states, found, report = steady_state(model({"X": 0}, "X -> 2 X; X"), {})
    assert (states.tolist(), found.tolist(), report.error) == ([[0]], [1], 0)


def test_endless_growth_is_refused_by_name(model):
    with pytest.raises(GpuvisError, match="no steady state: Waste passes"):
        steady_state(model({"X": 0, "Waste": 0}, "-> X; 0.01", "X -> Waste; X"), {})
