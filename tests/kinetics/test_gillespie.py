"""Stochastic runs, against closed forms and the master equation."""

import numpy as np
import pytest
from scipy import stats

from gpuvis.errors import GpuvisError
from gpuvis.feedback import Cancelled, watching
from gpuvis.files.resources import SAMPLE_DATA
from gpuvis.kinetics.gillespie.compiled import Compiled
from gpuvis.kinetics.gillespie.runs import simulate_ensemble, simulate_events
from gpuvis.kinetics.sbml.document import read_network
from tests.kinetics.models import moments

IMMIGRATION = {"X": 0}, "-> X; 30", "X -> ; X"
CHAIN = {f"X{i}": 40 * (i == 0) for i in range(41)}, *(f"X{i} -> X{i + 1}; X{i}" for i in range(40))


@pytest.mark.parametrize("parts", [IMMIGRATION, CHAIN, ({"X": 0}, "-> X; 30*time", "X -> ; X")])
def test_each_row_is_one_firing_after_the_row_before(model, parts):
    network = model(*parts)
    times, amounts = simulate_events(network, 20, 1)
    assert times[0] == 0 and (np.diff(times) > 0).all() and times[-1] < 20 and len(times) > 500
    assert tuple(amounts[:, 0]) == network.initial and amounts.min() >= 0
    assert set(map(tuple, np.diff(amounts).T)) <= set(map(tuple, network.stoichiometry()))


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("40000", lambda t: 40_000 * t),  # enough events to fill more than one block
        ("100*time^2", lambda t: 100 * t**3 / 3),
        ("900*(1 + sin(7*time))", lambda t: 900 * (t + (1 - np.cos(7 * t)) / 7)),
        ("2000*(time - floor(time))", lambda t: 1000 * (np.floor(t) + (t % 1) ** 2)),
        ("piecewise(3e9, time > 5 && time < 5.000001, 0)", lambda t: 3e9 * np.clip(t - 5, 0, 1e-6)),
        (
            "piecewise(500*sqrt(time - 3), time > 3, 0)",
            lambda t: 1000 / 3 * np.maximum(t - 3, 0) ** 1.5,
        ),
        ("400*(1 + (-1)^floor(time))", lambda t: 800 * (t // 2 + np.minimum(t % 2, 1))),
        ("5000/(1 + (time - 4)^2)", lambda t: 5000 * (np.arctan(t - 4) + np.arctan(4))),
    ],
)
def test_arrivals_are_a_poisson_process_in_the_integral_of_the_rate(model, rate, integral):
    times, amounts = simulate_events(model({"X": 0}, f"-> X; {rate}"), 30, 2)
    assert np.array_equal(amounts[0], np.arange(len(times)))
    assert abs(len(times) - integral(30)) < 4 * integral(30) ** 0.5
    assert stats.kstest(np.diff(integral(times)), "expon").pvalue > 1e-3


def assert_close_to(found, means, deviations, runs):
    assert np.abs((found[0] - means) / deviations).max() * runs**0.5 < 4
    assert np.abs(found[1] / deviations - 1).max() < 0.05


def test_rates_that_depend_on_time_and_state_compete_exactly(model):
    network = model({"A": 10, "B": 0, "C": 0}, "A -> B; 2*time*A", "A -> C; time*A", "A -> ; 0.5*A")
    times = np.array([0.3, 1, 3])
    fine = np.linspace(0, 3, 30_001)
    alive = np.exp(-1.5 * fine**2 - 0.5 * fine)
    shares = np.array([alive, *(np.cumsum(k * fine * alive) * 1e-4 for k in (2, 1))])[
        :, (times * 1e4).astype(int)
    ]
    means, deviations = simulate_ensemble(network, times, 40_000, 3)
    exact = np.sqrt(10 * shares * (1 - shares))
    assert_close_to((means[1:], deviations[1:]), 10 * shares[1:], exact[1:], 40_000)


def test_runs_agree_with_the_master_equation_on_a_nonlinear_network(model):
    network = model(
        {"A": 0, "B": 0},
        "-> A; 20/(1 + B^2/9)",
        "2 A -> B; 0.2*A*(A - 1)",
        "B -> ; B",
        "A -> ; 0.3*A",
    )
    times = np.array([1.0, 2, 4])
    assert_close_to(
        simulate_ensemble(network, times, 20_000, 4), *moments(network, times)[:2], 20_000
    )


def test_a_large_network_takes_the_tree_and_stays_exact(model):
    network = model(*CHAIN)
    assert Compiled(network).graph is not None
    means, deviations = simulate_ensemble(network, np.array([5.0, 8]), 10_000, 5)
    shares = stats.poisson.pmf(np.arange(2, 12)[:, None], [5, 8])
    assert_close_to(
        (means[2:12], deviations[2:12]), 40 * shares, np.sqrt(40 * shares * (1 - shares)), 10_000
    )


def test_a_seed_decides_the_result_whatever_the_number_of_threads(model):
    network = model(*IMMIGRATION)
    times = np.linspace(0, 2, 5)
    one, three, other = (
        simulate_ensemble(network, times, 700, *pair) for pair in ((1, 1), (1, 3), (2, 3))
    )
    assert np.array_equal(one, three) and not np.array_equal(one, other)
    assert np.array_equal(simulate_events(network, 2, 1)[0], simulate_events(network, 2, 1)[0])


def test_a_reaction_stops_when_its_reactants_run_out(model):
    _, amounts = simulate_events(model({"X": 5}, "2 X -> ; 1"), 1000, 0)
    assert amounts.tolist() == [[5, 3, 1]]


def test_a_model_with_no_reactions_gives_its_initial_state(model, notes):
    times, amounts = simulate_events(model({"X": 5}), 10, 0)
    assert (times.tolist(), amounts.tolist()) == ([0], [[5]]) and "No reaction can fire" in notes[0]


def test_the_cell_cycle_bursts_four_times_as_the_cell_grows():
    """Noise sets the bursts off, so with other seeds a cycle may pass without one."""
    network = read_network(SAMPLE_DATA / "cell_cycle.xml")
    times, amounts = simulate_events(network, 480, 0)
    active = amounts[network.species.index("MPFa")]
    assert len(times) == pytest.approx(3.5e6, rel=0.03)
    assert np.count_nonzero(np.diff(times[active > 8000], prepend=-99) > 10) == 4
    assert [active[times // 116 == cycle].max() for cycle in range(4)] == pytest.approx(
        [27_000] * 4, rel=0.1
    )


def test_the_cell_cycle_rests_at_a_fixed_volume():
    """Dissociation balances synthesis at 1500 / kd = 750 copies, and noise takes it to 850 and
    beyond.
    """
    network = read_network(SAMPLE_DATA / "cell_cycle.xml", {"kd": 2, "growth": 0})
    active = simulate_ensemble(network, np.arange(100.0, 481), 1, 0)[0][
        network.species.index("MPFa")
    ]
    assert np.median(active) == pytest.approx(750, rel=0.1) and 850 < active.max() < 2000


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (({"X": 0}, "-> X; 2.5 - X"), r"reaction r0 is -0.5 when X = 3"),
        (({"X": 0}, "-> X; 50*(1 - time)"), r"reaction r0 is -.* when time = "),
        (({"X": 0}, "-> X; 1", "X -> ; 1/(X - 1)"), r"reaction r1 is inf when X = 1"),
        ((*CHAIN, "-> X0; 0.5 - X1"), r"reaction r40 is -0.5 when X1 = 1"),
        ((*CHAIN, "-> X0; sqrt(0.5 - X1)"), r"reaction r40 is nan when X1 = 1"),
    ],
)
def test_a_rate_that_is_not_valid_is_named_with_its_state(model, parts, message):
    with pytest.raises(GpuvisError, match=message):
        simulate_events(model(*parts), 100, 0)
    with pytest.raises(GpuvisError, match=message):
        simulate_ensemble(model(*parts), np.array([100.0]), 10, 0)


def test_an_explosion_meets_the_limit_on_events(model, monkeypatch):
    monkeypatch.setenv("GPUVIS_MAX_EVENTS", "1000")
    with pytest.raises(GpuvisError, match="recorded events; the limit is 1,000"):
        simulate_events(model({"X": 2}, "X -> 2 X; X^2"), 100, 0)


def test_an_endless_ensemble_can_be_cancelled(model):
    def watcher(label, fraction):
        if fraction:
            raise Cancelled

    network = model(*IMMIGRATION)
    with watching(watcher), pytest.raises(Cancelled):
        simulate_ensemble(network, np.array([1e12]), 1000, 0)
