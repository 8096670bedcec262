"""The master equation with timed rates, events and stiff rates; its walls and passage times."""

from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, special, stats

from gpuvis.errors import GpuvisError
from gpuvis.kinetics.master import stepping
from gpuvis.kinetics.master.equation import solve, steady_state
from gpuvis.kinetics.network import TooHard
from gpuvis.kinetics.sbml.document import read_network
from tests.kinetics.models import distributions, event, moments, rule

CASES = Path(__file__).parents[1] / "cases" / "models"
TIMES = np.linspace(0, 6, 13)


def bistable_rates(x):
    return 12 + 0.12 * x * (x - 1), 2.9 * x + 0.00095 * x * (x - 1) * (x - 2)


def distance_from_poisson(network, means):
    states, table, _ = distributions(network, TIMES)
    return np.abs(table - stats.poisson.pmf(states[:, 0], means[:, None])).sum(axis=1).max()


def test_a_fading_pulse_gives_a_poisson_distribution():
    means = 40 * (np.exp(-TIMES / 2) - np.exp(-TIMES))
    assert distance_from_poisson(read_network(CASES / "pulse.xml"), means) < 1e-6


@pytest.mark.parametrize(
    ("law", "made"),
    [
        ("piecewise(900, time > 1.1 && time < 1.11, 0)", lambda t: 9 * (t > 1.11)),
        ("5*ceil(sin(pi*time)/2)", lambda t: 5 * (t // 2 + np.minimum(t % 2, 1))),
        ("time - 2*floor(time/2)", lambda t: 2 * (t // 2) + (t % 2) ** 2 / 2),
    ],
)
def test_rates_that_jump_are_followed_however_briefly(model, law, made):
    assert distance_from_poisson(model({"X": 0}, f"-> X; {law}"), made(TIMES)) < 1e-7


@pytest.mark.parametrize("kept", [2**28, 0])
def test_events_at_fixed_times_move_counts_and_rates(model, monkeypatch, kept):
    monkeypatch.setattr(stepping, "_KEPT_BYTES", kept)
    events = [event("time >= 1", X="X + 50"), event("time >= 1", delay="1", Drug="3")]
    network = model({"X": 10, "Drug": 1}, "X -> ; Drug*X", Events=events)
    means, deviations, _ = moments(network, [0.5, 1, 2.5])
    late = np.exp([-3.5, -2.5])
    assert means[0] == pytest.approx([10 * np.exp(-0.5), 50 + 10 / np.e, late @ [10, 50]])
    assert deviations[0, 2] ** 2 == pytest.approx(late * (1 - late) @ [10, 50])
    assert means[1] == pytest.approx([1, 1, 3])


def test_a_parameter_that_decays_by_a_rate_rule_is_solved_exactly(model):
    options = {"parameters": {"k": 20}, "Rules": [rule("k", "-k/2", "rateRule")]}
    network = model({"X": 0}, "-> X; k", **options)
    assert distance_from_poisson(network, 40 * (1 - np.exp(-TIMES / 2))) < 1e-6


def test_what_only_runs_can_do_is_too_hard_and_has_no_steady_state(monkeypatch):
    with pytest.raises(TooHard, match="depend on the counts"):
        distributions(read_network(CASES / "refill.xml"), [1])
    monkeypatch.setenv("GPUVIS_MAX_SOLVER_WORK", "1e9")
    with pytest.raises(TooHard, match="solver-work"):
        distributions(read_network(CASES / "two_stage.xml"), [3000])
    with pytest.raises(GpuvisError, match="no steady state to solve for"):
        steady_state(read_network(CASES / "pulse.xml"), {})


def test_a_long_stiff_problem_matches_the_matrix_exponential(monkeypatch):
    monkeypatch.setenv("GPUVIS_MAX_SOLVER_WORK", "2e9")  # a tenth of uniformisation's
    times = np.linspace(0, 3000, 101)
    states, table, report = distributions(read_network(CASES / "bistable_1d.xml"), times)
    births, deaths = bistable_rates(np.arange(400.0))
    generator = np.diag(births[:-1], -1) + np.diag(deaths[1:], 1) - np.diag(births + deaths)
    for step in (1, 100):
        exact = linalg.expm(times[step] * generator)[states[:, 0], 0]
        assert np.abs(table[step] - exact).sum() < 1e-7
    assert report.error < 1e-8 and table.min() >= 0
    for row in table[1:]:
        assert np.count_nonzero((row[1:-1] > row[:-2]) & (row[1:-1] > row[2:])) == 2


def test_a_fast_equilibrium_beside_a_slow_decay_is_multinomial(model, monkeypatch):
    monkeypatch.setenv("GPUVIS_MAX_SOLVER_WORK", "1e10")
    network = model({"A": 30, "B": 0}, "A -> B; 1e6*A", "B -> A; 2e6*B", "B -> ; B")
    states, table, _ = distributions(network, TIMES)
    a, b = linalg.expm(6 * np.array([[-1e6, 2e6], [1e6, -2e6 - 1]]))[:, 0]
    outcomes = np.column_stack([states, 30 - states.sum(axis=1)])
    assert np.abs(table[-1] - stats.multinomial.pmf(outcomes, 30, [a, b, 1 - a - b])).sum() < 1e-6


@pytest.mark.parametrize("most", [30, 70])
def test_the_error_at_a_limit_is_the_mass_beyond_it(notes, most):
    births, deaths = bistable_rates(np.arange(500.0))
    exact = special.softmax(np.append(0, np.cumsum(np.log(births[:-1] / deaths[1:]))))
    report = steady_state(read_network(CASES / "bistable_1d.xml"), {"X": most})[2]
    assert report.error == pytest.approx(exact[most + 1 :].sum()) and report.walls == {"X": most}
    assert "lies beyond the limit" in notes[-1]


@pytest.mark.parametrize("volume", [25, 1500])
def test_passage_times_match_the_closed_form_for_birth_and_death(model, volume):
    birth = f"3*X*(X - 1)/{volume} + 0.5*{volume}"
    death = f"0.6*X*(X - 1)*(X - 2)/{volume}^2 + 2.95*X"
    low, high = volume // 5, int(3.7 * volume)
    report = steady_state(model({"X": low}, f"-> X; {birth}", f"X -> ; {death}"), {})[2]
    x = np.arange(20.0 * volume)
    births = 3 * x * (x - 1) / volume + volume / 2
    deaths = 0.6 * x * (x - 1) * (x - 2) / volume**2 + 2.95 * x
    steady = special.softmax(np.append(0, np.cumsum(np.log(births[:-1] / deaths[1:]))))
    flux = (births * steady)[low:high]
    up = np.sum(np.cumsum(steady)[low:high] / flux)
    down = np.sum(np.cumsum(steady[::-1])[::-1][low + 1 : high + 1] / flux)
    found = report.passage_times([{"X": low}, {"X": high}])
    assert found == pytest.approx(np.array([[0, up], [down, 0]]), rel=1e-6)


@pytest.mark.parametrize("hidden", [3, 200])
def test_passage_times_leave_other_species_aside_and_may_be_endless(model, hidden):
    network = model({"X": 5, "Y": hidden}, "X -> ; X", "Y -> ; Y")
    _, report = solve(network, [1], {}, lambda states, steps: list(steps))
    found = report.passage_times([{"X": 4}, {"X": 1}, {"X": 77}])
    assert found[0, 1] == pytest.approx(1 / 4 + 1 / 3 + 1 / 2) and found[1, 0] == np.inf
    assert np.isnan(found[2]).all()
