import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy

from gpuvis.feedback import Cancelled, watching
from gpuvis.heatmap.analysis import profiles, trees
from gpuvis.heatmap.analysis.ward import ward
from gpuvis.heatmap.sample import planted
from gpuvis.heatmap.workspace import HeatmapWorkspace


def agreement(found, truth):
    """The share of items in the cluster that most of their kind are in; 0 if two kinds share that
    cluster.
    """
    table = np.zeros((truth.max() + 1, found.max() + 1))
    np.add.at(table, (truth, found), 1)
    table = table[table.any(1)]
    return table.max(1).sum() / len(truth) * (len(set(table.argmax(1))) == len(table))


@given(st.integers(2, 80), st.integers(1, 8), st.integers(0, 999))
def test_wards_heights_agree_with_scipy(count, dimensions, seed):
    points = np.random.default_rng(seed).normal(size=(count, dimensions))
    found = ward(points, np.ones(count))
    assert hierarchy.is_valid_linkage(found)
    assert np.allclose(found[:, 2], hierarchy.linkage(points, "ward")[:, 2], rtol=1e-4, atol=1e-5)


def test_a_weight_stands_for_as_many_equal_points():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(30, 4))
    weights = rng.integers(1, 6, 30)
    expected = hierarchy.linkage(points.repeat(weights, 0), "ward")[-29:, 2]
    assert np.allclose(ward(points, weights.astype(float))[:, 2], expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("linkage", "distance"),
    [("ward", "euclidean"), ("complete", "euclidean"), ("average", "correlation")],
)
def test_trees_of_genes_and_samples_cut_as_scipys_do(linkage, distance):
    values = np.random.default_rng(1).normal(size=(700, 12))
    given = {
        "cluster": "hierarchical",
        "clusters": 5,
        "linkage": linkage,
        "distance": distance,
        "rows": "raw",
    }
    workspace = HeatmapWorkspace([values], given)
    expected = hierarchy.fcluster(hierarchy.linkage(values, linkage, distance), 5, "maxclust")
    assert agreement(workspace.order.labels(700), expected) == 1
    expected = hierarchy.fcluster(hierarchy.linkage(values.T, linkage, distance), 3, "maxclust")
    found = np.repeat(np.arange(3), np.diff(workspace.columns.tree.cut(3)))
    assert agreement(found, expected[workspace.columns.order]) == 1


@pytest.mark.parametrize("cluster", ["kmeans", "hierarchical"])
@pytest.mark.parametrize("large", [False, True], ids=["exact", "as if large"])
def test_the_planted_clusters_are_found(monkeypatch, cluster, large):
    if large:
        monkeypatch.setattr(profiles, "MOST_FITTED", 2000)
        monkeypatch.setattr(trees, "_WARD_WORK", 1e6)
    workspace = HeatmapWorkspace([], {"cluster": cluster})
    truth = planted().clusters
    kept = workspace.verdict.kept
    assert np.mean(truth[kept] >= 0) > 0.99 and len(kept) > 0.98 * np.count_nonzero(truth >= 0)
    kept = kept[truth[kept] >= 0]
    assert agreement(workspace.order.labels(len(truth))[kept], truth[kept]) > 0.99
    assert any("fitted to" in text or "too many" in text for text in workspace.notes) == large


def test_rows_are_sorted_by_uncertainty_within_each_cluster(small):
    runs = np.split(small.verdict.grades[small.order.rows], small.order.edges[1:-1])
    assert len(runs) > 1 and all((np.diff(run) >= 0).all() for run in runs) and runs[0].any()


def test_no_clustering_keeps_the_files_order(small):
    small.update(cluster="none")
    assert np.array_equal(small.order.rows, small.verdict.kept)
    assert small.columns.order.tolist() == list(range(6))


def test_a_live_change_shows_at_once_and_is_reclustered_in_the_background(sample):
    assert not sample.order.provisional
    sample.live = True
    sample.update(filters=["fold:3:1.2"])
    assert sample.order.provisional and sorted(sample.order.rows) == sample.verdict.kept.tolist()
    while sample.activity():
        time.sleep(0.01)
        sample.poll()
    assert np.array_equal(
        sample.order.rows, HeatmapWorkspace([], {"filters": ["fold:3:1.2"]}).order.rows
    )


def test_a_tree_can_be_cancelled_midway():
    def cancel(label, fraction):
        if fraction:
            raise Cancelled

    with watching(cancel), pytest.raises(Cancelled):
        ward(np.random.default_rng(0).normal(size=(600, 3)), np.ones(600))
