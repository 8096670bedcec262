"""Bootstraps, counting error, and cells summed by group."""

import gzip
import json
from contextlib import suppress

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from gpuvis.errors import GpuvisError
from gpuvis.files.access import confined
from gpuvis.files.expression import cells, read_expression
from gpuvis.files.matrix import matrix_of
from gpuvis.heatmap.analysis.error_bars import error_bars
from gpuvis.heatmap.read.pseudobulk import totals_by_group
from gpuvis.heatmap.workspace import HeatmapWorkspace
from tests.support.workspaces import check_labels


def infrv(draws):
    mean = draws.mean(0)
    return np.maximum(draws.var(0, ddof=1) - mean, 0) / (mean + 5) + 0.01


def write_salmon(folder, draws, kind="<f8"):
    (folder / "aux_info/bootstrap").mkdir(parents=True)
    rows = "".join(f"tx{row}.1\t900\t800\t1\t{count}\n" for row, count in enumerate(draws.mean(0)))
    (folder / "quant.sf").write_text("Name\tLength\tEffectiveLength\tTPM\tNumReads\n" + rows)
    (folder / "aux_info/meta_info.json").write_text(json.dumps({"num_bootstraps": len(draws)}))
    stream = folder / "aux_info/bootstrap/bootstraps.gz"
    stream.write_bytes(gzip.compress(draws.astype(kind).tobytes(), 1))
    return stream


def isoform_draws(seed):
    """Transcripts 0 and 1 share 1,000 reads in any proportion; transcript 2 is only Poisson."""
    rng = np.random.default_rng(seed)
    gene = rng.poisson(1000, 40)
    first = rng.binomial(gene, rng.random(40))
    return np.column_stack([first, gene - first, rng.poisson(300, 40)]).astype(float)


@pytest.mark.parametrize("kind", ["<f8", "<i4"])
def test_salmons_draws_become_inferential_relative_variance(tmp_path, kind):
    draws = isoform_draws(0)
    write_salmon(tmp_path / "a", draws, kind)
    workspace = HeatmapWorkspace([tmp_path], {"filters": ["quality"]})
    assert workspace.data.matrix.quality.values[:, 0] == pytest.approx(infrv(draws), rel=1e-5)
    assert workspace.verdict.grades.tolist() == [np.inf, np.inf, 0]

    ends, _ = error_bars(
        HeatmapWorkspace([tmp_path], {"cpm": False, "log": False}).evidence, "counts", 0
    )
    assert np.diff(ends[:, 0])[0] / 2 == pytest.approx(draws[:, 0].std(ddof=1), rel=1e-4)


@pytest.mark.parametrize("count", [10, 30, 100])
def test_bootstraps_that_are_only_poisson_are_valid(tmp_path, count):
    rng = np.random.default_rng(count)
    for name in "abc":
        write_salmon(tmp_path / name, rng.poisson(np.geomspace(1, 1e5, 500), (count, 500)))
    assert HeatmapWorkspace([tmp_path], {"filters": ["quality"]}).verdict.counts == (500, 0, 0)


@pytest.mark.parametrize(
    "table",
    [
        "tx0.1\tG1\tAbc\ntx1.1\tG1\tAbc\ntx2.1\tG2\tDef\n",
        "GENEID,gene_name,TXNAME\nG1,Abc,tx0\nG1,Abc,tx1\nG2,Def,tx2\n",
    ],
    ids=["bare", "with a header, no versions and the genes first"],
)
def test_summing_draw_by_draw_removes_the_doubt_between_isoforms(tmp_path, write, table):
    draws = isoform_draws(1)
    write_salmon(tmp_path / "run/a", draws)
    given = {"tx2gene": write("map.txt", table), "filters": ["quality"]}
    workspace = HeatmapWorkspace([tmp_path / "run"], given)
    matrix = workspace.data.matrix

    by_gene = np.column_stack([draws[:, :2].sum(1), draws[:, 2]])
    assert (matrix.genes, matrix.identity.symbols) == (["G1", "G2"], ["Abc", "Def"])
    assert matrix.values[:, 0] == pytest.approx(by_gene.mean(0))
    assert matrix.quality.values[:, 0] == pytest.approx(infrv(by_gene), rel=1e-5)
    assert workspace.verdict.counts == (2, 0, 0)


def test_damaged_draws_are_refused_and_can_be_passed_over(tmp_path):
    stream = write_salmon(tmp_path / "a", isoform_draws(2))
    whole = stream.read_bytes()
    for data in (whole[:-30], whole[:40] + bytes(20) + whole[60:], b"", gzip.compress(b"short")):
        stream.write_bytes(data)
        with pytest.raises(GpuvisError, match="--no-bootstraps"):
            HeatmapWorkspace([tmp_path])
    assert HeatmapWorkspace([tmp_path], {"bootstraps": False}).data.matrix.quality is None


def test_draws_that_lie_outside_the_root_are_not_read(tmp_path):
    stream = write_salmon(tmp_path / "root/a", isoform_draws(2))
    stream.symlink_to(stream.rename(tmp_path / "outside.gz"))
    with confined([tmp_path / "root"]):
        assert HeatmapWorkspace([tmp_path / "root"]).data.matrix.quality is None


def test_kallistos_bootstraps_give_what_numpy_makes_of_them(real_data):
    folder = real_data / "field/heatmap/kallisto_bootstraps"
    workspace = HeatmapWorkspace([folder])
    with h5py.File(folder / "SRR1812754/abundance.h5") as file:
        draws = np.array([draw[:] for draw in file["bootstrap"].values()])
        assert np.allclose(workspace.data.matrix.values[:, 1], file["est_counts"])
    assert np.allclose(workspace.data.matrix.quality.values[:, 1], infrv(draws), rtol=1e-5)
    assert workspace.verdict.counts[0] > 10 * workspace.verdict.counts[1] > 0


def test_a_damaged_hdf5_file_of_kallisto_gives_a_result_or_our_own_error(tmp_path):
    parts = {"aux/ids": np.array([b"x", b"y"]), "est_counts": [1.0, 2], "bootstrap/bs0": [1.0, 2]}
    for name in parts:
        for other in (3.0, np.zeros((2, 2)), np.array([b"p", b"q"]), np.arange(5.0), np.zeros(0)):
            with h5py.File(tmp_path / "abundance.h5", "w") as file:
                file.update(parts | {name: other})
            with suppress(GpuvisError):
                assert read_expression(tmp_path / "abundance.h5").values.shape == (2, 1)


def test_plain_counts_are_as_uncertain_as_poisson_makes_them():
    counts = {"gene": list("wxyz"), "a": [400, 25, 4, 1], "b": [100, 25, 4, 0]}
    workspace = HeatmapWorkspace([counts])
    (step,) = workspace.verdict.steps
    assert step.values == pytest.approx([0.075, 0.2, 0.5, 1])
    assert workspace.verdict.counts == (2, 2, 0)


@pytest.fixture
def atlas():
    rng = np.random.default_rng(0)
    donor = rng.choice(["d1", "d2", "d10"], 600)
    kind = rng.choice(["T", "B", "rare", None], 600, p=[0.5, 0.45, 0.03, 0.02])
    obs = pd.DataFrame(
        {"cell_type": kind, "donor": donor, "ill": donor == "d2", "depth": rng.random(600)},
        [f"c{cell}" for cell in range(600)],
    )
    rates = rng.gamma(0.4, 2, (2, 80))[(kind == "T").astype(int)]
    return anndata.AnnData(sparse.csr_matrix(rng.poisson(rates).astype(np.float32)), obs)


def test_cells_are_summed_as_pandas_sums_them_with_their_number_as_quality(atlas):
    workspace = HeatmapWorkspace([atlas], {"sum_by": ["cell_type", "donor"]})
    matrix = workspace.data.matrix
    groups = atlas.to_df().groupby(atlas.obs.cell_type + " / " + atlas.obs.donor)

    assert matrix.samples[:3] == ["B / d1", "B / d2", "B / d10"]
    assert np.array_equal(matrix.values.T, groups.sum().loc[matrix.samples])
    assert np.array_equal(matrix.quality.values[5], groups.size()[matrix.samples])
    assert list(matrix.tracks) == ["cell_type", "donor", "ill", "cells"]
    assert workspace.settings.group_by == "cell_type"
    check_labels(workspace)


def test_logarithms_are_averaged_unless_a_layer_has_the_counts(atlas):
    counts = atlas.X.copy()
    atlas.X = counts.log1p()
    means = HeatmapWorkspace([atlas], {"sum_by": ["donor"]}).data.matrix
    assert np.allclose(
        means.values.T, atlas.to_df().groupby(atlas.obs.donor).mean().loc[means.samples]
    )

    atlas.layers["counts"] = counts
    assert HeatmapWorkspace([atlas], {"sum_by": ["donor"]}).data.matrix.values.sum() == counts.sum()


def test_a_sheet_gives_cells_their_groups_also_in_a_plain_table(write):
    table = write("cells.csv", "gene,c1,c2,c3\nx,1,2,40\ny,3,0,50\n")
    sheet = write("clusters.csv", "Barcode,Cluster\nc3,2\nc1,1\nc2,1\n")
    matrix = HeatmapWorkspace([table], {"samples": sheet, "sum_by": ["Cluster"]}).data.matrix
    assert (matrix.samples, matrix.values.tolist()) == (["1", "2"], [[3, 40], [3, 50]])


def test_totals_by_group_are_a_product_with_the_groups_indicators(atlas, backend):
    groups = np.arange(600) % 5
    expected = atlas.X.T @ np.eye(5)[groups]
    assert np.array_equal(totals_by_group(matrix_of(atlas.X), groups, 4), expected[:, :4])


def test_of_many_cells_only_some_genes_are_made_dense_and_keep_their_values(atlas, monkeypatch):
    atlas.X = atlas.X * 5
    whole = HeatmapWorkspace([atlas])
    quiet = atlas.var_names[atlas.X.sum(0).argmin()]
    monkeypatch.setattr(cells, "MOST_DENSE", 600 * 30)
    part = HeatmapWorkspace([atlas], {"gene": quiet})

    rows = [whole.data.find(gene) for gene in part.data.ids]
    assert len(rows) == 31 and part.results((800, 500))["genes"] == 80
    assert part.settings.cpm and np.allclose(part.shown.values, whole.shown.values[rows], atol=1e-5)
