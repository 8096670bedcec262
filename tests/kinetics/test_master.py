"""The master equation over time, against closed forms and SciPy."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

from gpuvis.errors import GpuvisError
from gpuvis.feedback import Cancelled, watching
from gpuvis.files.resources import SAMPLE_DATA
from gpuvis.kinetics.master import stepping
from gpuvis.kinetics.master.chain import poisson_weights
from gpuvis.kinetics.sbml.document import read_network
from tests.kinetics.models import distributions, event, moments, rule

IMMIGRATION = {"X": 0}, "-> X; 30", "X -> ; X"


def test_immigration_and_death_give_a_poisson_distribution(model, backend):
    times = np.array([0, 0.1, 0.1, 1, 3])
    states, table, report = distributions(model(*IMMIGRATION), times)
    exact = stats.poisson.pmf(states[:, 0], 30 * (1 - np.exp(-times[:, None])))
    assert np.abs(table - exact).sum(axis=1).max() <= report.error + 1e-13 < 1e-8


def test_tiny_probabilities_keep_their_digits(model):
    states, table, _ = distributions(model({"X": 60}, "X -> ; X"), [2.0], X=60)
    exact = stats.binom.pmf(states[:, 0], 60, np.exp(-2))
    assert np.allclose(table[0], exact, rtol=1e-9, atol=1e-17)
    assert table.min() >= 0


@settings(max_examples=12)
@given(st.lists(st.floats(0.01, 5), min_size=4, max_size=4), st.integers(0, 7), st.integers(1, 5))
def test_a_closed_network_matches_the_matrix_exponential(model, rates, a, b):
    changes = [(-1, -1, 1), (1, 1, -1), (-2, 1, 0), (2, -1, 0)]
    equations = (
        "A + B -> C; {}*A*B",
        "C -> A + B; {}*C",
        "2 A -> B; {}*A*(A - 1)/2",
        "B -> 2 A; {}*B",
    )
    network = model(
        {"A": a, "B": b, "C": 0},
        *(text.format(k) for text, k in zip(equations, rates, strict=True)),
    )
    states, table, report = distributions(network, [0.7])
    everything = [
        s for s in itertools.product(range(18), repeat=3) if s[0] + 2 * s[1] + 3 * s[2] == a + 2 * b
    ]
    generator = np.zeros((len(everything),) * 2)
    for column, (x, y, z) in enumerate(everything):
        for rate, change in zip(
            np.multiply(rates, [x * y, z, x * (x - 1) / 2, y]), changes, strict=True
        ):
            if rate:
                generator[everything.index(tuple(np.add((x, y, z), change))), column] += rate
                generator[column, column] -= rate

    exact = linalg.expm(0.7 * generator)[:, everything.index((a, b, 0))]
    assert (
        np.abs(table[0] - exact[[everything.index(tuple(s)) for s in states]]).sum()
        <= report.error + 1e-12
        < 1e-8
    )


def test_the_toggle_switch_has_the_papers_states_and_peaks():
    network = read_network(SAMPLE_DATA / "toggle_switch.xml")
    states, table, report = distributions(network, [1, 20], Pa=120, Pb=240)
    assert report.states == len(states) == 115_200 and report.error < 1e-8

    def peaks(probabilities):
        joint = np.zeros((123, 243))
        np.add.at(joint, (states[:, 0] + 1, states[:, 1] + 1), probabilities)
        highest = np.lib.stride_tricks.sliding_window_view(joint, (3, 3)).max(axis=(2, 3))
        return np.argwhere((joint[1:-1, 1:-1] == highest) & (highest > 1e-12)).tolist()

    assert peaks(table[0]) == [[31, 63]]
    assert peaks(table[1]) == [[0, 0], [0, 99], [49, 0], [49, 99]]


def test_a_tight_limit_keeps_all_probability_and_bounds_its_error(model, notes):
    states, table, report = distributions(model(*IMMIGRATION), [3], X=48)
    exact = stats.poisson(30 * (1 - np.exp(-3)))
    assert states.max() == 48 and table.sum() == pytest.approx(1, abs=1e-12)
    assert (
        1e-5
        < (np.abs(table[0] - exact.pmf(states[:, 0])).sum() + exact.sf(48)) / 2
        < report.error
        < 0.1
    )
    assert "raise the limit on X" in notes[-1]


def test_steps_that_were_not_kept_are_worked_out_again(model, monkeypatch):
    times = np.linspace(0, 2, 9)
    _, kept, _ = distributions(model(*IMMIGRATION), times)
    monkeypatch.setattr(stepping, "_KEPT_BYTES", 500)
    _, again, report = distributions(model(*IMMIGRATION), times)
    assert np.allclose(again, kept, rtol=0, atol=1e-8) and report.error < 1e-8


def test_a_large_count_needs_only_the_states_around_it(model):
    means, deviations, report = moments(model({"X": 1_000_000}, "-> X; 5", "X -> ; 5e-6*X"), [1])
    assert report.states < 200
    assert (means[0, 0], deviations[0, 0]) == pytest.approx((1e6, 10**0.5), rel=1e-5)


def test_a_model_that_cannot_fire_says_what_to_set(model, notes):
    states, table, _ = distributions(model({"G": 0, "X": 0}, "G -> G + X; G"), [0, 1])
    assert states.tolist() == [[0, 0]] and table.tolist() == [[1], [1]]
    assert any("No reaction can fire" in text for text in notes)


def test_a_rule_that_gives_a_fraction_is_shown_rounded(model, notes):
    states, _, _ = distributions(model({"X": 3, "Y": 0}, "X -> ; X", Rules=[rule("Y", "X/3")]), [1])
    assert states.tolist() == [[0, 0], [1, 0], [2, 1], [3, 1]]
    assert any("Y is not always whole" in text for text in notes)


@pytest.mark.parametrize(
    ("reaction", "options", "limits", "message"),
    [
        ("-> X; 1", {"Events": [event("X > 5", X="0")]}, {}, "events that depend on the counts"),
        ("-> X; 1", {"Events": [event("time > 1", X="X/2")]}, {}, "negative or fractional"),
        ("-> X; 1", {"Events": [event("time > 1", X="99")]}, {"X": 9}, "takes X to 99 copies"),
        ("-> X; 2 - time", {}, {}, "rate of reaction r0 is -.* when time = 2"),
        ("-> X; 4.5 - X", {}, {}, "rate of reaction r0 is -0.5 when X = 5"),
        ("-> X; 1/(X - 2)", {}, {}, "rate of reaction r0 is inf when X = 2"),
        ("-> X; 1e12", {}, {}, r"on [\d,]+ states .* multiplications(?s:.*)--max solver-work"),
        ("-> X; 1", {}, {"X": 1}, "starts with 2 copies of X"),
        ("-> X; 1", {}, {"x": 9}, "no species named 'x'. Choose from X"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(model, reaction, options, limits, message):
    with pytest.raises(GpuvisError, match=message):
        distributions(model({"X": 2}, reaction, **options), [50], **limits)


@pytest.mark.parametrize("times", [[], [-1], [2, 1], [np.nan], [np.inf]])
def test_times_must_rise_from_zero(model, times):
    with pytest.raises(GpuvisError, match="must be finite and rise"):
        distributions(model(*IMMIGRATION), times)


def test_solving_can_be_cancelled(model):
    def watcher(label, fraction):
        if fraction:
            raise Cancelled

    with watching(watcher), pytest.raises(Cancelled):
        distributions(model(*IMMIGRATION), [1e6, 2e6])


@given(st.floats(1e-9, 20_000))
def test_poisson_weights_are_scipys(mean):
    weights = poisson_weights(mean)
    assert np.allclose(
        weights, stats.poisson.pmf(np.arange(len(weights)), mean), rtol=1e-9, atol=1e-18
    )
    assert stats.poisson.sf(len(weights) - 1, mean) < 1e-16
