import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gpuvis.enrichment.statistics import benjamini_hochberg
from gpuvis.errors import GpuvisError
from gpuvis.heatmap.analysis.pipeline import cell_uncertainty
from gpuvis.heatmap.analysis.statistics import welch
from gpuvis.heatmap.workspace import HeatmapWorkspace

NAN = np.nan
INF = np.inf


def experiment(values, snr=None, names=("a_1", "a_2", "b_1", "b_2"), **given):
    values = np.array(values, float)
    columns = {"gene": [f"g{row}" for row in range(len(values))]}
    for place, name in enumerate(names):
        columns |= {name: values[:, place]} | (
            {} if snr is None else {f"{name} SNR": np.array(snr, float)[:, place]}
        )
    return HeatmapWorkspace([columns], given)


def grades(values, rule, **given):
    return experiment(values, filters=[rule], **given).verdict.grades.tolist()


def test_a_value_at_valid_is_valid_and_one_at_invalid_is_still_uncertain():
    snr = np.repeat([[4], [3], [2.5], [1], [0.999], [-2]], 4, 1)
    assert grades(snr, "quality:3:1", snr=snr) == [0, 0, 0.25, 1, INF, INF]
    assert grades(snr, "quality:1:3", snr=snr) == [INF, 1, 0.75, 0, 0, 0]
    assert grades(snr, "quality:3:3", snr=snr) == [0, 0, INF, INF, INF, INF]


def test_a_decimal_in_the_file_equals_the_same_decimal_as_a_threshold():
    p = np.repeat([[0.05], [0.1]], 4, 1)
    assert (
        grades(p, "quality:0.05:0.1", snr=p) == grades(p, "quality.mean:0.05:0.1", snr=p) == [0, 1]
    )


@pytest.mark.parametrize(
    ("aggregate", "grade"), [("", 0.9), (".mean", 0.6), (".median", 0.7), (".best", 0.2)]
)
def test_cells_reach_their_row_by_the_chosen_aggregate(aggregate, grade):
    assert grades([[1] * 4], f"quality{aggregate}:10:0", snr=[[1, 3, NAN, 8]]) == pytest.approx(
        [grade]
    )


def test_fold_change_counts_in_both_directions_on_any_scale():
    linear = np.array(
        [[100, 100, 300, 300], [250, 250, 100, 100], [100, 100, 200, 200], [100, 100, 150, 150]]
    )
    expected = pytest.approx([0, 0.5, 1, INF], abs=1e-4)
    assert grades(linear, "fold:3:2", scale="linear") == expected
    assert grades(linear, "fold:3:2", scale="linear", log=False) == expected
    assert grades(np.log2(linear), "fold:3:2", scale="log") == expected


def test_replicate_variation_and_missing_share():
    values = [[1, 1, 5, 5], [1, 1, 4, 6], [1, NAN, 5, 5], [NAN, NAN, NAN, 1]]
    assert grades(values[:2], "variation:0:2") == pytest.approx([0, 2**0.5 / 2])
    assert grades(values, "missing:0:0.5") == [0, 0, 0.5, INF]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@given(st.integers(2, 7), st.integers(2, 7), st.integers(0, 999))
def test_welch_and_its_adjustment_agree_with_scipy_where_cells_are_missing(first, second, seed):
    rng = np.random.default_rng(seed)
    a, b = (
        np.where(rng.random((12, n)) < 0.15, NAN, rng.normal(n, n, (12, n)))
        for n in (first, second)
    )
    expected = stats.ttest_ind(a, b, axis=1, equal_var=False, nan_policy="omit").pvalue
    assert np.allclose(welch(a, b), expected, equal_nan=True)
    tested = ~np.isnan(expected)
    assert np.allclose(
        benjamini_hochberg(expected)[tested], stats.false_discovery_control(expected[tested])
    )


def test_a_gene_is_as_uncertain_as_its_worst_filter_in_any_order(small):
    alone = []
    for rule in (rules := ["quality:4:1", "fold:3:1.5", "padj:0.3:0.9"]):
        small.update(filters=[rule])
        alone.append(small.verdict.grades)
    for order in (rules, rules[::-1]):
        small.update(filters=order)
        assert np.array_equal(small.verdict.grades, np.max(alone, 0))
    steps = small.verdict.steps
    uncertain = (small.verdict.grades > 0) & (small.verdict.grades <= 1)
    assert np.array_equal(small.verdict.source[uncertain], np.argmax(alone[::-1], 0)[uncertain])
    assert [sum(step.counts) for step in steps] == [400, sum(steps[0].left), sum(steps[1].left)]


def test_the_adjustment_is_milder_after_a_filter_has_removed_genes(small):
    valid = []
    for order in (["welch-bh:0.01:0.02", "fold:6:5"], ["fold:6:5", "welch-bh:0.01:0.02"]):
        small.update(filters=order)
        valid.append(small.verdict.counts[0])
    assert valid[0] < valid[1]


def test_a_filter_can_compare_its_own_two_groups(sample):
    sample.update(filters=["fold:3:2@A_0d,A_8w"])
    values = sample.data.matrix.values.astype(float)
    assert np.allclose(
        sample.verdict.steps[0].values,
        2 ** abs(values[:, :3].mean(1) - values[:, 6:9].mean(1)),
        1e-4,
    )


def test_only_the_poor_cell_is_blamed():
    workspace = experiment([[1, 2, 3, 4]], [[9, 2, 9, 0]], filters=["quality:3:1"])
    blame = cell_uncertainty(workspace.evidence, workspace.verdict.steps[0], np.array([0]))
    assert blame.tolist() == [[0, 0.5, 0, 1]]


def test_the_defaults_give_way_rather_than_leave_nothing():
    rng = np.random.default_rng(0)
    workspace = experiment(rng.normal(8, 0.1, (200, 4)), np.zeros((200, 4)))
    assert len(workspace.verdict.kept) >= 20
    assert any("switched off" in text for text in workspace.notes)


@pytest.mark.parametrize("cluster", ["kmeans", "hierarchical", "none"])
@pytest.mark.parametrize("rows", ["centre", "zscore"])
def test_odd_rows_stay_and_are_announced(write, cluster, rows):
    path = write("a.csv", "gene,a,b,c\nx,1,2,3\nx,,,\nflat,5,5,5\nzero,0,0,0\ngap,1,,2\n")
    workspace = HeatmapWorkspace(
        [path], {"cluster": cluster, "rows": rows, "distance": "correlation", "clusters": 3}
    )
    assert sorted(workspace.order.rows) == [0, 1, 2, 3, 4]
    for words in ("duplicated", "no values at all", "constant or all zero", "values are missing"):
        assert words in " ".join(workspace.notes)


def test_genes_that_cannot_be_tested_are_announced_and_groups_of_one_pass_all():
    workspace = experiment([[1, 2, 8, 9], [5, 5, 5, 5], [1, NAN, 3, 4]], filters=["welch"])
    assert workspace.verdict.counts == (1, 0, 2)
    assert "2 genes cannot be measured" in " ".join(workspace.notes)
    workspace.update(exclude=["a_2"])
    assert workspace.verdict.counts == (3, 0, 0)
    assert "have one sample" in " ".join(workspace.notes)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("quality:3", "MEASURE"),
        ("quality:a:b", "MEASURE"),
        ("qality:3:1", "no measure named 'qality'.*quality"),
        ("fold.mean:3:2", "one number per gene"),
        ("fold:3:2@wt,other", "no group named 'other'"),
    ],
)
def test_a_filter_that_makes_no_sense_is_refused_and_changes_nothing(small, rule, cause):
    before = small.settings
    with pytest.raises(GpuvisError, match=cause):
        small.update(filters=[rule])
    assert small.settings == before


@pytest.mark.parametrize(
    ("draw", "scale", "words"),
    [
        (
            lambda rng: rng.poisson(rng.lognormal(4, 2, (300, 4))),
            "counts",
            "counts per million, then log2(x + 1)",
        ),
        (
            lambda rng: rng.lognormal(6, 1.5, (300, 4)),
            "linear",
            "transform: log2(x), then each gene centred",
        ),
        (lambda rng: rng.normal(8, 2, (300, 4)), "log", "transform: each gene centred"),
        (lambda rng: rng.normal(0, 1, (300, 4)), "log", "transform: none"),
    ],
)
def test_the_scale_is_recognised_and_the_transform_named(draw, scale, words):
    workspace = experiment(draw(np.random.default_rng(0)))
    assert workspace.settings.scale == scale
    assert words in " ".join(workspace.notes)


def test_z_scores_agree_with_scipy(small):
    small.update(rows="zscore")
    expected = stats.zscore(small.data.matrix.values.astype(float), 1, ddof=1, nan_policy="omit")
    assert np.allclose(small.shown.values, expected, atol=1e-4, equal_nan=True)
