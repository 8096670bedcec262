import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpuvis
from gpuvis.heatmap.analysis.clusters import Order
from gpuvis.heatmap.analysis.reduction import reduce_rows
from gpuvis.heatmap.sample import BAD_REPLICATE, planted
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.kernels.backend import Backend, using
from tests.support.workspaces import run_error, run_json


def test_the_defaults_find_the_hidden_outliers_and_the_bad_replicate(capsys):
    found = run_json(capsys, "heatmap")
    truth = planted()
    assert (found["genes"], found["samples"], found["suspect"]) == (14500, 18, BAD_REPLICATE)
    assert [step["name"] for step in found["filters"]] == ["quality", "fold", "welch"]
    assert {entry["gene"] for entry in found["hidden"][:5]} == {
        truth.matrix.genes[row] for row in truth.outliers
    }
    losses = [entry["loss"] for entry in found["hidden"]]
    assert losses == sorted(losses, reverse=True)


def test_every_path_gives_the_same_results(small, backend):
    found = small.results((600, 260))
    small.memos.clear()
    with using(Backend("numpy")):
        expected = small.results((600, 260))
    assert np.array_equal(found["clusters"], expected["clusters"])
    assert found["loss"] == pytest.approx(expected["loss"], abs=1e-5) and found["loss"]["worst"] > 0


def test_a_figure_with_a_pixel_for_every_gene_hides_nothing(capsys):
    found = run_json(capsys, "heatmap", "--filter", "none", "--size", "800x15000")
    assert (found["valid"], found["filters"], found["hidden"]) == (14500, [], [])


def test_leaving_the_suspect_out_makes_most_uncertain_genes_valid(sample):
    before = sample.verdict.steps[0].counts
    sample.leave_out_suspect()
    assert sample.settings.exclude == (BAD_REPLICATE,) and sample.sample_summary.suspect is None
    assert sample.verdict.steps[0].counts[1] < before[1] / 3
    assert sample.shown.values.shape == (14500, 17)


@pytest.mark.parametrize("fault", [0, 1])
def test_a_noisy_replicate_is_found_without_quality_values_and_a_sound_one_is_not(fault):
    rng = np.random.default_rng(3)
    values = rng.normal(8, 2, (500, 2)).repeat(3, 1) + rng.normal(0, 0.2, (500, 6))
    values[:, 4] += fault * rng.normal(size=500)
    frame = pd.DataFrame(
        values, [f"g{row}" for row in range(500)], ["a1", "a2", "a3", "b1", "b2", "b3"]
    )
    assert gpuvis.open(frame, workspace="heatmap").results()["suspect"] == ("b2" if fault else None)


def test_loss_falls_on_zooming_in_and_on_enlarging(sample):
    def mean_loss(height):
        return sample.overview(600, height)[1].summary[0]

    whole = mean_loss(600)
    assert 0 < mean_loss(2400) < whole
    sample.update(zoom={"genes": (0, 900)})
    assert 0 < mean_loss(600) < whole
    sample.update(zoom={"genes": (0, 300)})
    assert mean_loss(600) == 0


def test_adaptive_heights_bring_the_outliers_to_light(sample):
    equal = sample.overview(600, 800)[1]
    sample.update(heights="adaptive")
    adaptive = sample.overview(600, 800)[1]
    assert adaptive.even == equal.summary
    assert adaptive.summary[1] < 0.6 * equal.summary[1] and adaptive.summary[0] < equal.summary[0]
    assert not adaptive.loss[np.isin(adaptive.rows, planted().outliers)].any()


def test_samples_that_outnumber_pixels_have_a_loss_too():
    values = np.outer(np.linspace(-1, 1, 40), np.ones(2000))
    values[:, 1234] *= -1
    reduction = HeatmapWorkspace([values], {"cluster": "none", "rows": "raw"}).overview(500, 500)[1]
    assert reduction.column_loss.argmax() == 1234 and np.median(reduction.column_loss) < 1e-6


@given(
    st.integers(1, 400),
    st.integers(1, 120),
    st.integers(1, 12),
    st.booleans(),
    st.sampled_from([1, 2]),
)
def test_bands_cover_every_row_once_and_stay_inside_the_picture(
    genes, height, clusters, adaptive, scale
):
    rng = np.random.default_rng(genes)
    order = Order(
        np.arange(genes, dtype=np.int32), np.unique([0, genes, *rng.integers(genes, size=clusters)])
    )
    values = rng.normal(size=(genes, 3)).astype(np.float32)
    columns = np.arange(3, dtype=np.int32)
    reduction = reduce_rows(
        values, order, (0, genes), columns, (3, height), scale, (-2, 2), adaptive
    )
    edges = reduction.bands.edges
    tops = reduction.bands.tops
    bottoms = reduction.bands.bottoms
    assert (edges[0], edges[-1]) == (0, genes) and (np.diff(edges) > 0).all()
    assert (
        tops[0] == 0
        and bottoms[-1] == height
        and (bottoms > tops).all()
        and (tops[1:] >= bottoms[:-1]).all()
    )
    assert genes > height or not reduction.loss.any()


def test_the_export_gives_each_genes_class_uncertainty_source_and_cluster(capsys, tmp_path):
    found = run_json(capsys, "heatmap", "--export", tmp_path)
    genes = pd.read_csv(tmp_path / "genes.csv")
    assert genes["class"].value_counts().to_dict() == {
        name: found[name] for name in ("valid", "uncertain", "invalid")
    }
    assert genes.cluster.value_counts().sort_index().tolist() == found["clusters"]
    assert genes.source.isna().equals(genes["class"] == "valid")
    by_quality = genes[(genes["class"] == "uncertain") & (genes.source == "quality")]
    assert np.allclose(by_quality.uncertainty, (3 - by_quality.quality) / 2, atol=1e-5)
    samples = pd.read_csv(tmp_path / "samples.csv")
    assert samples["sample"][samples.suspect].tolist() == [BAD_REPLICATE]


def test_a_saved_state_gives_the_same_figure(tmp_path):
    given = {
        "filters": ["fold:4:2@A_0d,A_8w", "quality.mean:9:3"],
        "gene": "gene00935",
        "exclude": [BAD_REPLICATE],
    }
    workspace = gpuvis.open(workspace="heatmap", **given)
    workspace.save_state(tmp_path / "state.json")
    workspace.save(tmp_path / "first.svg", size=(900, 500))
    gpuvis.open(tmp_path / "state.json").save(tmp_path / "second.svg", size=(900, 500))
    assert (tmp_path / "first.svg").read_text() == (tmp_path / "second.svg").read_text()
    assert "gene00935" in (tmp_path / "first.svg").read_text()


def test_genes_are_found_by_symbol_and_travel_between_workspaces(small):
    small.update(gene=f"SYM{small.order.rows[0]}")
    assert small.selections()["gene"].tolist() == [small.order.rows[0]]
    assert small.selected_genes() == [
        f"Sym{row}" for row in small.order.rows[: small.order.edges[1]]
    ]
    removed = int(np.flatnonzero(small.verdict.grades > 1)[0])
    assert small.receive_genes([f"sym{removed}", "g399", "unheard of"]) == 2
    assert sorted(small.selections()["kept"]) == [removed, 399]


def test_an_unknown_gene_is_refused_with_the_nearest_names(capsys, write):
    path = write("a.csv", "gene,a,b\nActb,1,2\nGapdh,3,4\n")
    assert "Gapdh" in run_error(capsys, "heatmap", path, "--gene", "Gapd", "--json")


def test_json_needs_no_graphics_library():
    code = (
        "import sys; sys.modules['skia'] = sys.modules['vtk'] = sys.modules['pyvista'] = None;from"
        " gpuvis.cli.main import main; sys.exit(main(['heatmap', '--json', '--backend', 'numpy']))"
    )
    assert (
        b'"hidden"'
        in subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    )
