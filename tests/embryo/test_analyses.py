import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from scipy import sparse, stats
from scipy.signal import find_peaks
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

import gpuvis
from gpuvis.embryo.analysis.statistics import band, profile
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.errors import GpuvisError
from tests.embryo.shapes import egg, opened
from tests.support.workspaces import run_json


def stripes(workspace, gene):
    """Count the connected patches of cells above 0.3."""
    on = workspace.channels[gene] > 0.3
    pairs = workspace.surface.neighbours()
    pairs = pairs[on[pairs].all(axis=1)]
    graph = sparse.coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), (len(on), len(on)))
    return np.count_nonzero(
        np.bincount(sparse.csgraph.connected_components(graph, directed=False)[1]) > 30
    )


def test_the_sample_has_seven_stripes_of_eve_and_ftz_that_sharpen_as_its_cells_move():
    workspace = EmbryoWorkspace()
    late = workspace.cloud
    contrast = workspace.channels["eve"].std()
    assert (
        stripes(workspace, "eve") == stripes(workspace, "ftz") == 7
        and "Synthetic" in workspace.summary()
    )
    assert workspace.channels["dv"][workspace.channels["sna"] > 0.5].min() > 0.7
    assert np.abs(workspace.channels["ap"][workspace.channels["hkb"] > 0.5] - 0.5).min() > 0.4
    workspace.update(cohort=0)
    assert (
        workspace.channels["eve"].std() < contrast
        and np.abs(workspace.cloud.positions - late.positions).max() > 3
    )


def test_the_atlas_has_seven_eve_stripes_which_lie_apart_once_straightened(atlas_folder):
    workspace = opened(atlas_folder)
    assert stripes(workspace, "eve") == 7
    means = profile(workspace.channels["ap_straight"], workspace.channels["eve"], 90).means
    assert len(find_peaks(means, prominence=0.4)[0]) == 7


def test_stripes_that_are_straight_already_are_left_alone():
    columns = egg(2500)
    workspace = opened(columns | {"wave": np.sin(columns["x"] / 4)})
    assert workspace.channels["ap_straight"] is workspace.channels["ap"]


def test_the_long_axis_is_found_in_any_pose():
    columns = egg()
    points = Rotation.from_euler("xyz", (20, 35, -30), degrees=True).apply(
        np.transpose([columns[a] for a in "xyz"])
    )
    channels = opened(columns | dict(zip("xyz", points.T + 500, strict=True))).channels
    assert np.corrcoef(channels["ap"], columns["x"])[0, 1] > 0.9999
    assert (channels["ap"].min(), channels["ap"].max()) == (0, 1)


def test_dv_runs_from_the_back_to_the_belly_and_the_axes_flip_and_turn():
    columns = egg()
    workspace = opened()
    ap = workspace.channels["ap"]
    dv = workspace.channels["dv"]
    middle = np.abs(columns["x"]) < 70
    assert np.allclose(
        dv[middle], np.arctan2(np.abs(columns["y"]), columns["z"])[middle] / np.pi, atol=0.05
    )
    workspace.update(flip_ap=True, flip_dv=True)
    assert np.allclose(workspace.channels["ap"], 1 - ap, atol=1e-6)
    assert np.allclose(workspace.channels["dv"], 1 - dv, atol=1e-5)
    workspace.update(flip_ap=False, flip_dv=False, turn=90)
    assert np.corrcoef(workspace.channels["dv"], columns["y"])[0, 1] < -0.85


def test_depth_correction_takes_out_each_genes_own_fading():
    columns = egg(1500)
    fading = np.exp(-columns["z"] / 60)
    truth = 5 + columns["ramp"] / 10
    columns |= {
        "DAPI": 100 * fading,
        "full": truth * fading,
        "half": truth * (1 + fading),
        "none": truth,
    }
    channels = opened(columns, depth_correction=True).channels
    for gene in ("full", "half", "none"):
        ratio = channels[gene] / truth
        assert ratio.std() < 0.04 * ratio.mean()

    with pytest.raises(GpuvisError, match="--dna"):
        opened(depth_correction=True)


def test_depth_correction_levels_a_real_embryo(pointcloud):
    def fading(workspace):
        layers = np.array_split(workspace.channels["eve"][np.argsort(workspace.cloud.depth)], 5)
        return abs(np.log(np.median(layers[0]) / np.median(layers[-1])))

    assert fading(opened(pointcloud, depth_correction=True)) < 0.4 * fading(opened(pointcloud))


@pytest.mark.parametrize("rule", ["ap<0.3", "ap>0.3"])
def test_genes_are_ranked_by_the_effect_size_that_scipys_t_test_implies(rule):
    columns = egg()
    columns["head"] += np.random.default_rng(2).normal(0, 0.05, 600)
    columns["noise"][::7] = np.nan
    workspace = opened(columns, brushes=[rule])
    mask = workspace.brushed[0].mask
    ranking = workspace.results((800, 600))["brushes"][0]["ranking"]
    assert [entry["gene"] for entry in ranking[:2]] == ["head", "ramp"] and len(ranking) == 4
    for entry in ranking:
        inside, outside = (
            part[~np.isnan(part)]
            for part in (columns[entry["gene"]][side] for side in (mask, ~mask))
        )
        effect = stats.ttest_ind(inside, outside).statistic * np.sqrt(
            1 / len(inside) + 1 / len(outside)
        )
        assert (entry["effect"], entry["inside"]) == pytest.approx(
            (effect, inside.mean()), rel=1e-4, abs=1e-6
        )


def test_bands_and_profiles_agree_with_pandas_and_scipy():
    position, values = np.random.default_rng(0).random((2, 500))
    values[3] = np.nan
    series = pd.Series(values)
    known = ~np.isnan(values)
    assert band(values) == pytest.approx(
        (series.min(), series.max(), series.mean(), series.std(ddof=0))
    )
    for found, statistic in zip(profile(position, values, 12)[1:], ("mean", "std"), strict=True):
        assert np.allclose(
            found, stats.binned_statistic(position[known], values[known], statistic, 12, (0, 1))[0]
        )


def test_kmeans_on_chosen_genes_gives_a_brush_for_each_domain():
    columns = egg()
    workspace = opened(brushes=["mine: ramp>5"])
    workspace.update(analysed=["head", "belly"], clusters=4)
    found = {
        frozenset(rows.tolist()) for name, rows in workspace.selections().items() if name != "mine"
    }
    domain = columns["head"] + columns["belly"]
    assert found == {frozenset(np.flatnonzero(domain == value).tolist()) for value in range(4)}
    workspace.update(clusters=0)
    assert list(workspace.selections()) == ["mine"]


def test_svd_channels_are_those_of_numpy_and_can_be_shown_and_brushed():
    columns = egg()
    workspace = opened(components=2, genes=["SVD1", "SVD2"], brushes=["SVD1>0"])
    left, sizes, _ = np.linalg.svd(
        stats.zscore([columns[gene] for gene in workspace.data.genes], axis=1).T, False
    )
    assert np.allclose(np.abs(workspace.svd.scores), np.abs(left * sizes).T[:2], atol=1e-3)
    assert workspace.svd.shares == pytest.approx(sizes[:2] ** 2 / (sizes**2).sum(), rel=1e-4)
    assert workspace.brushed[0].cells == np.count_nonzero(workspace.svd.scores[0] > 0)
    workspace.update(components=1)
    assert workspace.settings.genes == ("SVD1",)


def test_the_export_holds_the_surface_the_neighbours_and_each_brush(capsys, tmp_path):
    found = run_json(
        capsys, "embryo", "--brush", "eve>0.3", "--brush", "a head: ap<0.2", "--export", tmp_path
    )
    assert found["surface"] == {
        "kind": "shell",
        "triangles": 2 * found["cells"] - 4,
        "closed": True,
    }
    mesh, cells, pairs = (
        pv.read(tmp_path / "surface.vtp"),
        *(pd.read_csv(tmp_path / f"{n}.csv") for n in ("cells", "neighbours")),
    )
    nearest = cKDTree(cells[["x", "y", "z"]]).query(mesh.cell_centers().points)[1]
    assert nearest.tolist() == list(range(found["cells"])) and np.allclose(mesh["eve"], cells.eve)
    assert (
        list(pairs) == ["a", "b"]
        and len(pairs.drop_duplicates()) == 3 * found["cells"] - 6
        and all(pairs.a < pairs.b)
    )
    assert pd.read_csv(tmp_path / "brush1.csv").row.tolist() == cells.row[cells.eve > 0.3].tolist()
    assert len(pd.read_csv(tmp_path / "brush_a_head.csv")) == found["brushes"][1]["cells"] > 0


def test_genes_travel_between_workspaces_in_any_letter_case():
    workspace = opened()
    assert workspace.receive_genes(
        ["RAMP", "nobody", "belly"]
    ) == 2 and workspace.selected_genes() == ["ramp", "belly"]


def test_a_saved_state_keeps_brushes_and_stains(tmp_path):
    embryo = gpuvis.open(
        workspace="embryo", brushes=["cells(3-5) or eve>1"], stains=["Kr:#ff0000:0.1:0.5"], cohort=2
    )
    embryo.save_state(tmp_path / "state.json")
    again = gpuvis.open(tmp_path / "state.json")
    assert (
        again.results() == embryo.results()
        and again.settings == embryo.settings
        and embryo.settings["genes"] == ["Kr"]
    )


def test_a_gene_keeps_its_hue_while_others_come_and_go():
    workspace = opened(genes=["head", "belly"])
    head, belly = (dye.colour for dye in workspace.dyes)
    workspace.update(genes=["belly", "ramp"])
    assert [dye.colour for dye in workspace.dyes] == [belly, head]
    workspace.update(stains=[*workspace.settings.stains[1:], "noise:#123456"])
    workspace.update(colours="paper")
    assert [dye[:2] for dye in workspace.dyes] == [("ramp", "#ff2020"), ("noise", "#123456")]
