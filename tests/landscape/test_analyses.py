"""Marginals, peaks and tracks on landscapes whose answers are known."""

import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpuvis.errors import GpuvisError
from gpuvis.landscape.analysis.reduction import Detail, in_blocks, reduce_steps
from gpuvis.landscape.analysis.space import StateSpace
from gpuvis.shells.results import results
from tests.landscape.runs import from_grids, opened, poisson, real_peaks


def hill(centre, width=2.0, length=60):
    values = np.exp(-(((np.arange(length) - centre) / width) ** 2) / 2)
    return values / values.sum()


@given(
    st.lists(st.sampled_from([1, 2, 2, 2, 3, 9, 20]), min_size=1, max_size=8), st.integers(1, 3000)
)
def test_every_marginal_is_the_sum_over_the_other_species(lengths, count):
    rng = np.random.default_rng(count)
    states = 3 * rng.integers(0, lengths, (count, len(lengths)))
    block = rng.random((2, count))
    space = StateSpace(names := tuple("ABCDEFGH"[: len(lengths)]), states, "states")
    found = space.marginals(block)
    assert set(found) == {*itertools.combinations(names, 1), *itertools.combinations(names, 2)}
    for key, grids in found.items():
        bins = [np.append(space.counts[name], 99) for name in key]
        expected = np.histogramdd(states[:, list(map(names.index, key))], bins, weights=block[1])[0]
        np.testing.assert_allclose(grids[1], expected, rtol=1e-10)


def test_a_species_with_only_even_counts_is_not_a_comb():
    workspace = opened(2 * np.arange(30), poisson(7.5, 30), species_names=("dimers",))
    assert real_peaks(results(workspace), 0, "dimers") == [(14,)]


def test_correlated_species_have_two_peaks_where_the_product_invents_four():
    workspace = from_grids(
        [0.7 * np.outer(hill(10), hill(40)) + 0.3 * np.outer(hill(40), hill(10))]
    )
    system = workspace.system
    assert (system.peaks.state.tolist(), system.candidates) == ([[10, 40], [40, 10]], False)
    assert system.mass == pytest.approx([0.7, 0.3])
    workspace.update(peaks="candidates")
    assert workspace.system.candidates
    assert sorted(workspace.system.peaks.state.tolist()) == [[10, 10], [10, 40], [40, 10], [40, 40]]


def test_candidates_of_independent_species_have_the_persistence_of_the_true_peaks():
    first = 0.7 * hill(10) + 0.3 * hill(22)
    second = 0.6 * hill(15) + 0.4 * hill(30)
    workspace = from_grids([np.outer(first, second)], threshold=1e-9)
    true = workspace.system.peaks
    workspace.update(peaks="candidates")
    found = workspace.system.peaks
    assert len(found.step) == 4
    assert found.state[found.at(0)].tolist() == true.state[true.at(0)].tolist()
    assert found.persistence[found.at(0)] == pytest.approx(true.persistence[true.at(0)])


def test_the_joint_follows_the_shown_species():
    low, high = hill(2, 1, 10), hill(7, 1, 10)
    grid = np.einsum("a,b,c,d", low, low, high, low) + np.einsum("a,b,c,d", high, low, low, high)
    workspace = from_grids([grid / 2])
    assert real_peaks(results(workspace), 0, *"ABCD") == [(2, 2, 7, 2), (7, 2, 2, 7)]
    workspace.update(species=("D", "A", "B"))
    assert real_peaks(results(workspace), 0, *"ABD") == [(2, 2, 2), (7, 2, 7)]
    assert not workspace.system.candidates


def test_a_conservation_law_does_not_break_the_joint_into_specks():
    a, b = np.indices((12, 12)).reshape(2, -1)
    workspace = opened(
        np.stack([a, b, 60 - 2 * a - 3 * b], 1), hill(4, 2, 12)[a] * hill(6, 2, 12)[b]
    )
    assert workspace.system.peaks.state.tolist() == [[4, 6, 34]]


def test_constants_and_switches_start_hidden():
    states = np.array([(7, count % 2, count) for count in range(6)])
    assert opened(
        states, np.full(6, 1 / 6), species_names=("source", "gene", "P")
    ).settings.species == ("P",)


def test_a_ripple_on_a_high_slope_is_suspect_and_a_lone_small_peak_is_not():
    workspace = from_grids([[0.2, 0.2 + 1e-14, 0.2, 0.4, 0, 1e-9, 0]])
    peaks = {peak["state"][0]: peak for peak in results(workspace)["peaks"]}
    assert {count: peak["suspect"] for count, peak in peaks.items()} == {
        1: True,
        3: False,
        5: False,
    }
    assert peaks[3]["mass"] == pytest.approx(1)
    workspace.update(threshold=1e-6)
    assert real_peaks(results(workspace), 0, "A") == [(3,)]


def test_noise_keeps_its_most_persistent_peaks_and_all_its_mass():
    grid = np.random.default_rng(0).random((1, 40, 40)) / 800
    every, few = (from_grids(grid, most_peaks=most) for most in (1000, 5))
    assert np.array_equal(
        np.sort(few.system.peaks.persistence), np.sort(every.system.peaks.persistence)[-5:]
    )
    assert few.system.mass.sum() == pytest.approx(grid.sum())
    assert any("--most-peaks" in text for text in few.notes)


def test_two_peaks_that_run_together_merge():
    tracks = results(
        from_grids([0.6 * hill(20, 4) + 0.4 * hill(40 - step, 4) for step in range(20)])
    )["tracks"]
    assert [(track["fate"], track["into"]) for track in tracks] == [("lasts", None), ("merges", 0)]
    assert tracks[1]["path"][:3] == [[40], [39], [38]]


def test_a_peak_is_born_and_dies():
    shares = [0, 0, 0.1, 0.3, 0.1, 0]
    tracks = results(from_grids([(1 - share) * hill(10) + share * hill(45) for share in shares]))[
        "tracks"
    ]
    assert [(track["steps"], track["fate"]) for track in tracks] == [
        ([0, 1, 2, 3, 4, 5], "lasts"),
        ([2, 3, 4], "dies"),
    ]


def test_dropped_frames_leave_the_peaks_and_moments_of_every_step():
    grids = [np.outer(hill(5 + step), hill(30)) for step in range(22)]
    every = from_grids(grids)
    few = from_grids(grids, frames=4)
    assert few.run.marginal("A", "B").steps.tolist() == [0, 8, 16, 21]
    assert {**results(few), "notes": []} == {**results(every), "notes": []}


def test_memory_does_not_grow_with_states_times_steps():
    space = StateSpace(
        ("A", "B", "gene"), np.random.default_rng(0).integers(0, (9, 9, 2), (50_000, 3)), "states"
    )

    def peak(steps):
        tracemalloc.start()
        vectors = (np.full(space.size, 1 / space.size) for _ in range(steps))
        reduce_steps(space, np.arange(float(steps)), in_blocks(vectors, space.size), Detail())
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(320) < 1.3 * peak(32)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"species": ("A", "Q")}, "no species named 'Q'"),
        ({"step": 2}, "from 0 to 1"),
        ({"run": "other"}, "no run named"),
        ({"species": ()}, "at least one"),
    ],
)
def test_a_setting_that_does_not_fit_is_refused_and_changes_nothing(change, words):
    workspace = from_grids(np.full((2, 3, 3), 1 / 9))
    before = workspace.settings
    with pytest.raises(GpuvisError, match=words):
        workspace.update(**change)
    assert workspace.settings == before


def test_choosing_the_other_axis_swaps_the_two():
    workspace = from_grids(np.full((2, 3, 3), 1 / 9))
    workspace.update(x="B")
    assert (workspace.settings.x, workspace.settings.y) == ("B", "A")
