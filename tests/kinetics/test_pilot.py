"""A model that is far too large is refused before any large space is solved."""

import pytest

from gpuvis.errors import GpuvisError
from gpuvis.kinetics.master.chain import Chain
from gpuvis.kinetics.master.equation import solve, steady_state
from gpuvis.kinetics.master.states import StateSpace


@pytest.mark.parametrize("steady", [False, True])
def test_three_abundant_species_are_refused_at_once(model, monkeypatch, steady):
    advance = Chain.advance

    def advance_if_small(chain, *arguments, **options):
        assert chain.count < 50_000
        return advance(chain, *arguments, **options)

    monkeypatch.setattr(Chain, "advance", advance_if_small)
    monkeypatch.setenv("GPUVIS_MAX_SOLVER_WORK", "1e10")
    network = model({"A": 0, "B": 0, "C": 0}, "-> A; 500", "A -> B; A", "B -> C; B", "C -> ; C")
    with pytest.raises(GpuvisError, match="needs at least"):
        steady_state(network, {}) if steady else solve(network, [20], {}, lambda *_: None)


def test_limits_that_allow_too_many_states_are_refused_without_listing_them(model):
    network = model({"A": 0, "B": 0, "C": 0}, "-> A; 1", "A -> B; A", "-> C; 1")
    with pytest.raises(GpuvisError, match=r"at least 40,\d{3},\d{3} states"):
        StateSpace(network, {"A": 1000, "B": 1000, "C": 1000})


def test_a_generous_limit_on_a_conserved_total_is_not_taken_for_its_size(model, monkeypatch):
    monkeypatch.setattr("gpuvis.kinetics.master.states._CENSUS_STATES", 0)
    monkeypatch.setenv("GPUVIS_MAX_STATES", "5151")
    network = model({"A": 100, "B": 0, "C": 0}, "A -> B; A", "B -> C; B", "C -> A; C")
    assert StateSpace(network, dict.fromkeys("ABC", 10**9)).count == 101 * 102 // 2
