"""SBML events, on models whose outcome the specification decides."""

import numpy as np
import pytest

from gpuvis.errors import GpuvisError
from gpuvis.kinetics.gillespie.runs import simulate_ensemble, simulate_events
from tests.kinetics.models import event


@pytest.fixture
def history(model):
    def run(*events):
        """Return (time, X) at the start and after each event."""
        times, amounts = simulate_events(model({"X": 1}, Events=events), 10, 0)
        return [(round(time, 9), amount) for time, amount in zip(times, amounts[0], strict=True)]

    return run


@pytest.mark.parametrize(
    "trigger", ["time >= 2.5", "time > 2.5", "time == 2.5", "time^2 >= 6.25", "time >= 2.5*X"]
)
def test_a_trigger_on_time_fires_at_that_time(history, trigger):
    assert history(event(trigger, X="7")) == [(0, 1), (2.5, 7)]


def test_a_trigger_fires_each_time_that_it_turns_true(history):
    assert history(event("sin(pi*time/2) > 0.5", X="X + 1")) == [
        (0, 1),
        *((round(4 * k + 1 / 3, 9), k + 2) for k in range(3)),
    ]


def test_a_trigger_that_is_true_for_a_moment_is_not_missed(history):
    assert history(event("time > 3 && time < 3.0000001", X="2")) == [(0, 1), (3, 2)]


def test_a_trigger_true_from_the_start_fires_only_if_it_was_false_before(history):
    assert history(event("X > 0", X="2")) == [(0, 1), (0, 2)]
    assert history(event("X > 0", before_start=True, X="2")) == [(0, 1)]


@pytest.mark.parametrize(("from_trigger", "result"), [(True, 10), (False, 50)])
def test_a_delayed_event_takes_its_values_when_the_model_says(history, from_trigger, result):
    delayed = event("time >= 1", delay="2", from_trigger=from_trigger, X="10*X")
    assert history(delayed, event("time >= 2", X="5")) == [(0, 1), (2, 5), (3, result)]


def test_an_event_that_is_not_persistent_is_dropped_with_its_trigger(history):
    assert history(event("time >= 1 && time < 2", delay="3", X="2")) == [(0, 1), (4, 2)]
    assert history(event("time >= 1 && time < 2", delay="3", persistent=False, X="2")) == [(0, 1)]


def test_the_higher_priority_goes_first_and_events_cascade(history):
    events = (
        event("time >= 1", priority="1", X="2"),
        event("time >= 1", priority="2", X="3"),
        event("X == 2", X="9"),
    )
    assert history(*events) == [(0, 1), (1, 3), (1, 2), (1, 9)]


def test_equal_priorities_are_a_fair_draw(model):
    network = model(
        {"X": 0}, Events=[event("time >= 1", priority="1", X=value) for value in ("0", "0", "1")]
    )
    assert simulate_ensemble(network, np.array([2.0]), 4000, 0)[0][0, 0] == pytest.approx(
        1 / 3, abs=0.03
    )


def test_assignments_happen_together_and_in_concentrations(model):
    network = model(
        {"A": 3, "B": 8}, size=2, concentrations=["A"], Events=[event("time >= 1", A="B", B="A")]
    )
    assert simulate_events(network, 2, 0)[1].T.tolist() == [[6, 8], [16, 3]]


def test_a_sample_at_the_time_of_an_event_sees_its_result(model):
    network = model({"X": 0}, Events=[event("time >= 1", X="1"), event("time >= 2", X="2")])
    assert simulate_ensemble(network, np.arange(3.0), 2, 0)[0].tolist() == [[0, 1, 2]]


def test_a_trigger_on_a_count_fires_at_once(model):
    times, amounts = simulate_events(
        model({"X": 0}, "-> X; 100", Events=[event("X >= 5", X="0")]), 10, 0
    )
    assert np.array_equal(amounts[0], np.arange(len(times)) % 6) and len(times) > 1000
    assert np.array_equal(times[6::6], times[5::6][: len(times[6::6])])


def test_an_event_may_change_a_rate_constant(model):
    network = model({"X": 0}, "-> X; k", parameters={"k": 0}, Events=[event("time >= 4", k="500")])
    times, amounts = simulate_events(network, 6, 0)
    assert times[1] == 4 and abs(amounts[0, -1] - 1000) < 130


def test_many_delayed_events_may_wait_at_once(model):
    network = model(
        {"X": 0, "Y": 0},
        "-> X; 50",
        Events=[event("X > Y", Y="X"), event("X > Y", delay="100", X="X")],
    )
    times, _ = simulate_events(network, 101, 0)
    early = np.unique(times[(times > 0) & (times < 1)])
    assert len(early) > 20 and np.isin(early + 100, times).all()


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([event("time >= 1", X="X/2")], "at time 1, event .* negative or fractional amount"),
        ([event("time >= 1", X="-1")], "negative or fractional amount"),
        ([event("time >= 1", delay="-1", X="0")], "delay that is negative"),
        ([event("X == 1", X="2"), event("X == 2", X="1")], "trigger one another without end"),
        ([event("time >= 1", Z="1")], "uses the name 'Z'"),
    ],
)
def test_an_impossible_event_is_refused(model, events, message):
    with pytest.raises(GpuvisError, match=message):
        simulate_events(model({"X": 1}, "X -> ; 1e-9*X", Events=events), 10, 0)
