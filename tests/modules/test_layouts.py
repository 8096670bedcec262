import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpuvis.enrichment.sets import Sets
from gpuvis.feedback import Cancelled, watching
from gpuvis.modules.analysis.layout import placement
from gpuvis.modules.analysis.layout.consecutive_ones import whole_blocks
from gpuvis.modules.analysis.layout.optimal import search
from gpuvis.modules.workspace import ModulesWorkspace
from gpuvis.shells.results import results
from tests.support.workspaces import run_json

LAYOUTS = ("input", "overlap-index", "order-score", "custom", "optimal")


def runs(members, order):
    members = set(members)
    return sum(inside for inside, _ in itertools.groupby(item in members for item in order))


def recount(found):
    """Count the rectangles from the JSON alone, and check that nothing is repeated or left out."""
    for kind in ("gene", "experiment"):
        assert sorted(found[f"{kind}_order"]) == sorted(
            {name for one in found["modules"] for name in one[f"{kind}s"]}
        )

    across = found["experiment_order"]
    counts = [
        runs(one["genes"], found["gene_order"])
        * (runs(one["experiments"], across) if across else 1)
        for one in found["modules"]
    ]
    assert counts == [one["rectangles"] for one in found["modules"]]
    assert sum(counts) == found["rectangles"]
    return sum(counts)


def opened(pairs, **settings):
    modules = {
        f"M{at}": {"genes": genes, "experiments": experiments}
        for at, (genes, experiments) in enumerate(pairs)
    }
    return ModulesWorkspace([modules], {"effort": 0.02} | settings)


def members(most, least=0):
    return st.sets(st.integers(0, most - 1), min_size=least)


@given(st.lists(st.tuples(members(14), members(8)), min_size=1, max_size=7))
def test_every_layout_reports_the_rectangles_of_its_orders(pairs):
    workspace = opened(pairs)
    counts = {}
    for name in LAYOUTS:
        workspace.update(layout=name)
        counts[name] = recount(results(workspace))
    assert counts["optimal"] <= counts["order-score"]


@given(st.lists(members(6, 1), min_size=1, max_size=5))
def test_an_unbroken_order_is_found_exactly_when_one_exists(sets):
    possible = any(
        all(runs(one, order) == 1 for one in sets) for order in itertools.permutations(range(6))
    )
    blocks = whole_blocks(Sets.of([sorted(one) for one in sets], 6))
    assert (blocks is not None) == possible
    assert blocks is None or all(runs(one, np.argsort(blocks).tolist()) == 1 for one in sets)


@pytest.mark.parametrize("seed", range(5))
def test_shuffled_intervals_are_all_made_whole(seed):
    rng = np.random.default_rng(seed)
    hidden = rng.permutation(200), rng.permutation(60)
    pairs = [
        [order[slice(*np.sort(rng.choice(len(order), 2, replace=False)))] for order in hidden]
        for _ in range(30)
    ]
    assert opened(pairs).arrangement.total == 30


@pytest.mark.parametrize("seed", range(6))
def test_small_cases_reach_the_minimum_over_all_orders(seed):
    rng = np.random.default_rng(seed)
    pairs = [
        (rng.choice(6, 3, replace=False).tolist(), rng.choice(5, 2, replace=False).tolist())
        for _ in range(6)
    ]
    down, across = (
        np.array(
            [
                [runs(pair[side], order) for pair in pairs]
                for order in itertools.permutations(range(size))
            ]
        )
        for side, size in enumerate((6, 5))
    )
    assert opened(pairs, effort=1).arrangement.total == (down @ across.T).min()


def test_the_order_score_is_the_product_of_two_logarithms_and_zero_without_overlap():
    genes = Sets.of([range(4), range(2, 8), range(20, 40)], 40)
    experiments = Sets.of([range(3), range(1, 6), range(6)], 6)
    expected = [math.log(12) * math.log(4), math.log(30) * math.log(4), 0]
    assert placement.order_scores(genes, experiments) == pytest.approx(expected)
    assert placement.by_order_score(genes, experiments) == [1, 0, 2]


def test_the_overlap_index_places_the_hub_first_and_then_its_neighbours():
    genes = Sets.of([[20, 21], [0, 1], [21, 22], [1, 2, 3, 4], [3, 4, 5], [30]], 31)
    assert placement.by_overlap_index(genes, None) == [3, 4, 1, 0, 2, 5]


@given(st.lists(members(12, 1), min_size=2, max_size=6))
def test_placing_a_module_never_splits_an_earlier_one_further(sets):
    sets = Sets.of([sorted(one) for one in sets], 12)
    before = []
    for count in range(1, len(sets) + 1):
        order = placement.place(sets, range(count)).tolist()
        now = [runs(sets[at].tolist(), order) for at in range(count)]
        assert now[:-1] == before and now[0] == 1
        before = now


@given(
    st.lists(st.tuples(members(10, 1), members(7, 1)), min_size=3, max_size=8),
    st.sampled_from(LAYOUTS[1:]),
)
def test_any_two_pinned_modules_stay_whole(pairs, layout):
    assert opened(pairs, layout=layout, pin=["M2", "M1"]).arrangement.rectangles[1:3].tolist() == [
        1,
        1,
    ]


def test_pins_that_cannot_all_hold_are_noted():
    workspace = opened([([0, 1], [0]), ([1, 2], [0]), ([2, 0], [0])], pin=["M2", "M0", "M1"])
    assert workspace.arrangement.rectangles.tolist() == [1, 2, 1]
    assert any("splits M1" in text for text in workspace.notes)


def test_an_own_order_starts_with_the_named_module(sample):
    sample.update(order=["Respiration"])
    found = results(sample)
    assert found["layout"] == "custom"
    assert set(found["gene_order"][:26]) == set(found["modules"][2]["genes"])


def tangled():
    rng = np.random.default_rng(0)
    return [
        (rng.choice(80, 15, replace=False), rng.choice(30, 8, replace=False)) for _ in range(15)
    ]


def test_a_seed_repeats_its_layout():
    first, again, other = (
        results(opened(tangled(), seed=seed))["gene_order"] for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_live_shell_gets_a_first_layout_at_once_and_the_same_final_one():
    live = opened(tangled())
    live.live = True
    assert live.arrangement is live.by_order_score
    assert results(live) == results(opened(tangled()))
    assert live.arrangement.total < live.by_order_score.total


def test_the_search_can_be_cancelled():
    def cancel(label, fraction):
        if fraction:
            raise Cancelled

    with pytest.raises(Cancelled), watching(cancel):
        list(search(opened(tangled()).by_order_score))


def test_qubic_reaches_420_rectangles(capsys, real_data):
    folder = real_data / "modules"
    found = run_json(
        capsys,
        "modules",
        folder / "qubic_precise.blocks",
        "--expression",
        folder / "precise/log_tpm.csv.gz",
    )
    assert (len(found["modules"]), len(found["gene_order"]), len(found["experiment_order"])) == (
        37,
        735,
        215,
    )
    assert recount(found) <= 420
    assert found["layouts"]["input"]["rectangles"] == 8526
    assert found["layouts"]["order-score"]["rectangles"] <= 1601


def test_the_imodulons_as_gene_sets_reach_235_runs(capsys, real_data):
    found = run_json(capsys, "modules", real_data / "modules/precise/imodulon_gene_bnumbers.txt")
    assert len(found["modules"]) == 92
    assert recount(found) <= 235
    assert found["compactness"] > 0.65


def test_a_module_that_must_be_split_keeps_its_pieces_close():
    """Three sets that cross in a ring need four runs.

    With the large one split, the two others stay whole.
    """
    ring = {"A": [0, 1, 2], "B": [2, 3, 4], "C": [4, *range(10, 90), 0]}
    layout = ModulesWorkspace([ring], {}).arrangement
    assert layout.rectangles.tolist() == [1, 1, 2]
    assert layout.compactness > 0.98
