"""Counts, and the genes that matter, against scanpy."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scanpy
from scipy import sparse
from scipy.spatial import cKDTree

from gpuvis.embryo.analysis import statistics
from gpuvis.embryo.analysis.neighbours import nearest_neighbours, smoothed
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.errors import GpuvisError
from gpuvis.files.matrix import matrix_of
from tests.embryo.shapes import counted_cells, egg, opened
from tests.support.workspaces import run_json

SIZE = (800, 600)


@pytest.fixture(scope="module")
def data():
    return counted_cells()


@pytest.fixture(scope="module")
def few():
    return counted_cells(600, 24)


def graph_of(points):
    near = cKDTree(points).query(points, 7)[1][:, 1:]
    return sparse.csr_matrix((np.ones(near.size), near.ravel(), 6 * np.arange(len(near) + 1)))


@pytest.fixture(scope="module")
def scanpys_morans_i(few):
    return scanpy.metrics.morans_i(graph_of(few.obsm["spatial"]), few.X.T.toarray())


@pytest.mark.parametrize("dense", [False, True])
def test_morans_i_is_scanpys(backend, few, scanpys_morans_i, dense):
    matrix = matrix_of(few.X.toarray() if dense else few.X)
    found, _ = statistics.morans_i(matrix, nearest_neighbours(few.obsm["spatial"]))
    assert np.allclose(found, scanpys_morans_i, atol=1e-7)


def test_ranking_on_the_sparse_matrix_has_the_means_and_fold_changes_of_scanpy(backend, few):
    mask = few.obsm["spatial"][:, 0] < 90
    matrix = matrix_of(few.X)
    ranking = statistics.rank_genes(matrix, statistics.moments(matrix), mask)

    peer = few.copy()
    peer.obs["side"] = pd.Categorical(np.where(mask, "in", "out"))
    scanpy.tl.rank_genes_groups(peer, "side", groups=["in"], method="t-test")
    table = scanpy.get.rank_genes_groups_df(peer, "in").set_index("names")
    names = few.var_names[ranking.genes]
    assert set(names[:2]) == set(table.index[:2]) == {"m0", "m1"}
    assert np.array_equal(np.sign(ranking.effects), np.sign(table.scores[names]))
    folds = np.log2((np.expm1(ranking.inside) + 1e-9) / (np.expm1(ranking.outside) + 1e-9))
    assert np.allclose(folds, table.logfoldchanges[names], atol=1e-3)


def test_correlations_are_numpys_with_missing_values_as_the_mean(backend, few):
    values = few.X.toarray()
    values[::9, -1] = values[::7, -3] = np.nan
    matrix = matrix_of(sparse.csr_matrix(values))
    found = statistics.correlations(matrix, statistics.moments(matrix), values[:, -3])
    filled = np.where(np.isnan(values), np.nanmean(values, axis=0), values)
    assert np.allclose(found, np.corrcoef(filled.T)[-3], atol=1e-5)


def test_it_opens_on_one_marker_of_each_pattern_and_lists_the_like_ones(data):
    results = opened(data).results(SIZE)
    assert {entry["gene"] for entry in results["autocorrelation"][:4]} == {"m0", "m1", "m2", "m3"}
    assert results["shown"] == ("m0", "m2", "m3")
    assert (results["similar_to"], results["similar"][0]["gene"]) == ("m0", "m1")


def test_markers_among_15000_genes_come_first_and_the_matrix_is_never_dense():
    data = counted_cells(4000, 15_000)
    opened(counted_cells(300, 10), brushes=["m0>1"]).results(SIZE)  # loads the kernels
    tracemalloc.start()
    results = opened(data, brushes=["m3>1"], normalise=True).results(SIZE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert all(entry["gene"][0] == "m" for entry in results["autocorrelation"][:4])
    assert results["brushes"][0]["ranking"][0]["gene"] == "m3"
    assert peak < 0.5 * 4 * 4000 * 15_000


def test_scaling_by_totals_is_scanpys_and_is_said(data):
    peer = data.copy()
    scanpy.pp.normalize_total(peer)
    scanpy.pp.log1p(peer)
    workspace = opened(data)
    assert workspace.units == "raw counts"
    workspace.update(normalise=True)
    assert np.allclose(workspace.channels["m2"], peer[:, "m2"].X.toarray().ravel(), atol=1e-5)
    assert "log" in workspace.units and workspace.results(SIZE)["values"]["normalised"]


def test_negative_values_are_not_scaled_as_counts():
    with pytest.raises(GpuvisError, match="negative"):
        opened(egg() | {"signed": np.linspace(-1, 1, 600)}, normalise=True)


def test_smoothing_is_the_mean_over_neighbours_and_leaves_morans_i_alone(data):
    workspace = opened(data)
    before = workspace.autocorrelation.scores
    workspace.update(smoothing=2)
    mean = (graph_of(data.obsm["spatial"]) + sparse.eye(data.n_obs)) / 7
    expected = mean @ (mean @ data[:, "m3"].X.toarray().ravel())
    assert np.allclose(workspace.channels["m3"], expected, atol=1e-5)
    assert np.array_equal(workspace.autocorrelation.scores, before) and "×2" in workspace.units


def test_smoothing_leaves_missing_values_out():
    values = np.array([2, np.nan, 4, 6], np.float32)
    found = smoothed(values, np.array([(1, 2), (0, 2), (1, 3), (1, 1)]), 1)
    assert np.array_equal(found, [3, np.nan, 5, 6], equal_nan=True)


def test_a_cell_is_never_its_own_neighbour_though_others_share_its_place():
    near = nearest_neighbours(np.repeat(np.random.default_rng(0).random((20, 3)), 4, axis=0))
    assert not (near == np.arange(80)[:, None]).any()


def test_whole_numbers_are_plotted_in_bands_and_zeros_below_their_tick(data):
    workspace = opened(data)
    counts = workspace.channels["m2"]
    plotted = workspace.channels.plotted("m2")
    assert np.array_equal(plotted.round(), counts) and plotted[counts == 0].std() > 0.15

    workspace.update(normalise=True)
    values = workspace.channels["m2"]
    plotted = workspace.channels.plotted("m2")
    assert np.array_equal(plotted[values > 0], values[values > 0])
    assert (
        workspace.channels.plotted_extent("m2")[0]
        <= plotted.min()
        < plotted[values == 0].max()
        <= 0
    )


def test_a_gene_named_ap_keeps_its_name_and_the_position_gets_another():
    columns = egg()
    workspace = opened(columns | {"ap": 7 * columns["belly"]}, genes=["ap"])
    workspace.update(brushes=["ap>1", "body_ap>0.5"])
    gene, position = (brush.mask for brush in workspace.brushed)
    assert np.array_equal(gene, columns["belly"] > 0)
    assert np.mean(position == (columns["x"] > 0)) > 0.99


def test_a_brushs_markers_are_tested_against_gene_sets(capsys, data, tmp_path, write):
    data.write_h5ad(tmp_path / "cells.h5ad")
    sets = write("sets.gmt", "corner\t\tm0\tm1\nother\t\tg1\tg2\tg3\tm3\n")
    found = run_json(capsys, "embryo", tmp_path / "cells.h5ad", "--brush", "m0>2", "--gmt", sets)
    assert [(one["list"], one["gene_set"]) for one in found["enrichment"]] == [("brush1", "corner")]


def test_a_long_ranking_does_not_hold_up_a_live_shell(data, monkeypatch):
    monkeypatch.setattr("gpuvis.embryo.analysis.derived._QUICK", 0)
    workspace = opened(data, brushes=["m2>1"])
    workspace.live = True
    assert workspace.ranking is None
    with workspace.finished():
        assert workspace.data.genes[workspace.ranking.genes[0]] == "m2"


def test_the_organs_sample_is_sparse_counts_whose_opening_genes_mark_five_organs():
    workspace = EmbryoWorkspace(given={"sample": "organs"})
    organs = workspace.cloud.categories["organ"]
    assert workspace.summary().startswith("Synthetic") and workspace.solid and workspace.counts
    assert workspace.expression.stored < 0.05 * len(workspace.cloud) * len(workspace.data.genes)
    marked = {
        organs.label(workspace.channels[gene].argmax()) + "1" for gene in workspace.settings.genes
    }
    assert marked == set(workspace.settings.genes) and len(marked) == 5
