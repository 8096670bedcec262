"""A model that is far too large is refused before any large space is solved."""

import pytest

from gpuvis.errors import GpuvisError
from gpuvis.kinetics.chain import Chain
from gpuvis.kinetics.master import solve, steady_state


@pytest.mark.parametrize("steady", [False, True])
def test_three_abundant_species_are_refused_at_once(model, monkeypatch, steady):
    advance = Chain.advance

    def advance_if_small(chain, *arguments):
        assert chain.count < 50_000
        return advance(chain, *arguments)

    monkeypatch.setattr(Chain, "advance", advance_if_small)
    monkeypatch.setenv("GPUVIS_MAX_SOLVER_WORK", "1e10")
    network = model({"A": 0, "B": 0, "C": 0}, "-> A; 500", "A -> B; A", "B -> C; B", "C -> ; C")
    with pytest.raises(GpuvisError, match="states or more"):
        steady_state(network, {}) if steady else solve(network, [20], {}, lambda *_: None)
