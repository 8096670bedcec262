"""Seeing inside a solid: the translucent body, the legend, volumes, slices and sections."""

from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import pyvista as pv
from scipy.spatial.distance import pdist

from gpuvis.embryo.analysis import volumes
from gpuvis.embryo.analysis.hues import BRUSH_COLOURS, distinct_colours, oklab
from gpuvis.embryo.analysis.surface import find_surface
from gpuvis.embryo.data import Mesh, TissueImage
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.errors import GpuvisError
from gpuvis.kernels.grid import deposit
from gpuvis.shells.figure import save_figure
from gpuvis.view.colours import rgba
from gpuvis.view.events import Event
from gpuvis.view.panel_set import PanelSet
from tests.embryo.shapes import ball, egg, opened, write_table
from tests.support.workspaces import (
    check_labels,
    click,
    drag,
    labels,
    run_json,
)

CASES = Path(__file__).parents[1] / "cases" / "embryo"
SIZE = (420, 320)
BALL = ball()
HEART = (-20, 0, 0)
LIVER = (22, 0, 0)
STAINS = ["beat:#ff0000", "bile:#00ff00"]


@contextmanager
def shown(name, workspace=None, **settings):
    workspace = workspace or opened(BALL, long_axis="x", **{"stains": STAINS, **settings})
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        panel_set.frame(name, *SIZE, draft=True)
        yield panel_set, panel_set.panel(name), workspace


def hue_at(panel_set, name, point, draft=True):
    """Return which of red, green and blue prevails round a point of the scene, or grey."""
    pixels = panel_set.frame(name, *SIZE, draft=draft)
    x, y, _ = panel_set.panel(name).scene.project(point).round().astype(int)
    mean = pixels[y - 6 : y + 7, x - 6 : x + 7, :3].mean(axis=(0, 1))
    return ("red", "green", "blue")[mean.argmax()] if np.ptp(mean) > 70 else "grey"


def lasso_all(panel_set, name):
    area = panel_set.panel(name).viewport()
    corners = [
        (area.x, area.y),
        (area.right, area.y),
        (area.right, area.bottom),
        (area.x, area.bottom),
    ]
    drag(panel_set, name, *corners, shift=True)
    return panel_set.workspace.brushed[-1].mask


def with_data(columns, settings, **fields):
    class Extended(EmbryoWorkspace):
        def read(self, sources, settings):
            return replace(super().read(sources, settings), **fields)

        def panels(self):
            from gpuvis.embryo.panels import panel_types

            return panel_types(self)

    return Extended([columns], settings)


@pytest.mark.parametrize("draft", [True, False])
def test_expressing_and_brushed_cells_show_through_the_body(draft):
    with shown("embryo") as (panel_set, _, workspace):
        assert [hue_at(panel_set, "embryo", at, draft) for at in (HEART, LIVER)] == ["red", "green"]
        workspace.update(genes=[], brushes=[{"rule": "beat>0", "colour": "#0000ff"}])
        assert hue_at(panel_set, "embryo", HEART, draft) == "blue"
        workspace.update(see_through=False)
        assert hue_at(panel_set, "embryo", HEART, draft) == "grey"


def test_a_label_that_lies_round_the_others_fades_until_it_is_isolated():
    with shown("embryo", colour_by="tissue") as (panel_set, panel, workspace):
        assert workspace.faded_labels == ["body"] and "body faded" in panel.subtitle()
        assert hue_at(panel_set, "embryo", LIVER) == "green"
        workspace.isolate_entry("body")
        assert hue_at(panel_set, "embryo", LIVER) == "blue"


def test_a_legend_entry_hides_shows_and_isolates_and_a_lasso_takes_what_is_shown():
    with shown("embryo", colour_by="tissue") as (panel_set, _, workspace):
        assert lasso_all(panel_set, "embryo").all()
        workspace.undo()

        boxes = dict(labels(panel_set, "embryo", *SIZE))
        click(panel_set, "embryo", *boxes["liver"].centre)
        assert hue_at(panel_set, "embryo", LIVER) == "grey"
        assert np.array_equal(lasso_all(panel_set, "embryo"), BALL["tissue"] != "liver")
        workspace.undo()

        panel_set.frame("embryo", *SIZE, draft=True)
        click(panel_set, "embryo", *boxes["heart"].centre, button="right")
        panel_set.frame("embryo", *SIZE, draft=True)
        assert np.array_equal(lasso_all(panel_set, "embryo"), BALL["tissue"] == "heart")


def test_entries_are_hidden_by_name_and_leave_with_their_gene():
    assert opened(BALL, only=["heart"]).settings.colour_by == "tissue"
    workspace = opened(BALL, only=["bile"])
    assert np.array_equal(workspace.showing.shown, BALL["bile"] > 0)
    workspace.update(genes=["beat"])
    assert workspace.showing.shown is None and not workspace.settings.only
    with pytest.raises(GpuvisError, match="legend entry"):
        workspace.update(hidden=["hart"])


def test_a_large_solid_is_thinned_only_while_it_moves(monkeypatch):
    monkeypatch.setattr("gpuvis.embryo.panels.layers.MOST_LIT_IN_A_DRAFT", 80)
    with shown("embryo") as (panel_set, panel, workspace):
        assert "thinned" in panel.subtitle() and hue_at(panel_set, "embryo", HEART) == "red"
        panel_set.frame("embryo", *SIZE)
        assert len(panel.layers.actors["lit"].placed.cells) == workspace.showing.lit.sum()


def test_spheres_grow_beyond_any_size_of_a_point():
    columns = {"x": [0, 1, -1], "y": [0, 5, 5], "z": [0, 0.1, 0], "g": [1, 0, 0]}
    workspace = opened(columns, stains=["g:#ff0000:0:1"], shape="spheres", cell_size=4)
    with shown("embryo", workspace) as (panel_set, _, _):
        red, green = np.moveaxis(panel_set.frame("embryo", 900, 900)[..., :2].astype(int), 2, 0)
        assert np.count_nonzero(red - green > 60, axis=1).max() > 400


def test_depositing_keeps_the_sum_and_the_centre_of_mass(backend):
    rng = np.random.default_rng(0)
    places = (rng.random((300, 3)) * (7, 4, 5)).astype(np.float32)
    values = rng.random((1, 300), np.float32)
    (grid,) = deposit(places, values, (8, 5, 6))
    assert grid.sum() == pytest.approx(values.sum(), rel=1e-5)
    assert np.allclose(np.indices(grid.shape).reshape(3, -1) @ grid.ravel(), values @ places, 1e-4)


@pytest.mark.parametrize("settings", [{}, {"volume_by": "maximum"}, {"iso_level": 0.3}])
def test_a_volume_shows_each_gene_in_its_hue(settings):
    with shown("volume", **settings) as (panel_set, panel, workspace):
        found = [hue_at(panel_set, "volume", at) for at in (HEART, LIVER, (0, 0, 35))]
        assert found == ["red", "green", "grey"]
        beat = panel_set.readout("volume", *panel.scene.project(HEART)[:2]).splitlines()[1]
        assert float(beat.removeprefix("beat: ")) == pytest.approx(5, abs=0.4)
        workspace.toggle_entry("beat")
        assert hue_at(panel_set, "volume", HEART) == "grey"


def test_maximum_sees_a_gene_that_emission_hides_behind_another():
    end_on = {"volume": {"azimuth": 180, "elevation": 0}}
    with shown("volume", cameras=end_on, theme="dark") as (panel_set, panel, workspace):
        x, y, _ = panel.scene.project(HEART).astype(int)
        emitted = panel_set.frame("volume", *SIZE, draft=True)[y, x, 1]
        workspace.update(volume_by="maximum")
        assert emitted < 60 and panel_set.frame("volume", *SIZE, draft=True)[y, x, 1] > 200


def test_the_twelfth_gene_is_in_the_volume():
    columns = BALL | {f"g{number}": np.zeros(4000) for number in range(11)}
    genes = [*(f"g{number}" for number in range(11)), "beat"]
    with shown("volume", opened(columns, long_axis="x", genes=genes, stains=STAINS[:1])) as (
        panel_set,
        _,
        _,
    ):
        assert hue_at(panel_set, "volume", HEART) == "red"


@pytest.mark.parametrize("gap", [0, 6])
def test_a_tissues_volume_is_that_of_the_ball_that_its_cells_fill(gap):
    points = np.transpose([BALL[axis] for axis in "xyz"])
    if gap:
        points[:, 2] = np.round(points[:, 2] / gap) * gap
    found = volumes.tissue(points, "all", "#ff0000", "label")
    assert found.volume == pytest.approx(4 / 3 * np.pi * 50**3, rel=0.08)


def test_each_tissue_and_brush_is_exported_as_a_closed_surface(capsys, tmp_path):
    path = write_table(tmp_path / "ball.csv", BALL)
    found = run_json(
        capsys, "embryo", path, "--brush", "half: ap>0.5", "--export", tmp_path / "out"
    )
    listed = {entry["name"]: entry["volume"] for entry in found["volumes"]}
    assert list(listed) == ["half", "body", "heart", "liver"]
    for name in ("half", "heart"):
        mesh = pv.read(tmp_path / "out" / f"surface_{name}.vtp")
        boundary = mesh.extract_feature_edges(
            non_manifold_edges=False, feature_edges=False, manifold_edges=False
        )
        assert mesh.volume == pytest.approx(listed[name], rel=1e-4) and not boundary.n_cells
    assert np.allclose(mesh.center, HEART, atol=2)


def test_tissues_are_drawn_and_read_out():
    with shown("tissues") as (panel_set, panel, _):
        assert hue_at(panel_set, "tissues", LIVER) == "green"
        assert panel_set.readout("tissues", *panel.scene.project(LIVER)[:2]).startswith("liver\n")


def test_the_users_own_mesh_is_drawn_beside_the_cells_and_can_be_hidden():
    sphere = pv.Sphere(radius=9, center=(0, 0, 32))
    mesh = Mesh("eye", np.array(sphere.points), sphere.regular_faces, "#0000ff")
    with shown("embryo", with_data(BALL, {"long_axis": "x"}, meshes=(mesh,))) as (
        panel_set,
        _,
        workspace,
    ):
        before = panel_set.frame("embryo", *SIZE, draft=True).astype(int)
        workspace.toggle_entry("eye")
        gained = panel_set.frame("embryo", *SIZE, draft=True) - before
        assert gained[:200, :, 0].max() > 100 and gained[:200, :, 2].max() < 30


def test_the_wheel_steps_an_oblique_slice_through_every_cell_once():
    settings = {"slice_azimuth": 30, "slice_elevation": 40, "slice_thickness": 0.125, "slice_at": 0}
    with shown("slice", **settings) as (panel_set, _, workspace):
        normal = np.cos(np.radians(40)) * np.array([np.cos(np.pi / 6), 0.5, np.tan(np.radians(40))])
        heights = np.transpose([BALL[axis] for axis in "xyz"]) @ normal
        times_met = np.zeros(4000, int)
        for _ in range(9):
            times_met += workspace.slab.cells
            assert np.ptp(heights[workspace.slab.cells]) <= 0.125 * np.ptp(heights)
            panel_set.send("slice", Event("wheel", 100, 100, steps=1))
        assert (times_met == 1).all()

        panel_set.send("slice", Event("wheel", 100, 100, steps=1, ctrl=True))
        assert workspace.settings.cameras["slice"].zoom > 1


def test_the_flat_slice_is_linked_to_the_body():
    with shown("slice") as (panel_set, _, workspace):
        assert np.array_equal(lasso_all(panel_set, "slice"), workspace.slab.cells)
        workspace.undo()
        panel_set.frame("slice-3d", *SIZE, draft=True)
        drag(panel_set, "slice-3d", (200, 100), (200, 150), alt=True)
        assert 60 < workspace.settings.slice_elevation < 80 and not workspace.settings.cameras
        assert panel_set.panel("slice").stale


def test_sections_without_z_lie_side_by_side_and_can_be_stacked_or_spread():
    workspace = EmbryoWorkspace([CASES / "two_sections.h5ad"])
    first, second = np.split(workspace.arranged.centres, 2)
    assert first[:, 0].max() < second[:, 0].min() and workspace.sections.labels == ("A", "B")

    gaps = []
    for how in ("stacked", "spread"):
        workspace.update(sections_as=how)
        first, second = np.split(workspace.arranged.centres, 2)
        assert abs(first[:, 0].mean() - second[:, 0].mean()) < 60
        gaps.append(abs(first[:, 2].mean() - second[:, 2].mean()))
    assert 0 < gaps[0] < gaps[1]


def test_planes_of_z_are_sections_and_the_slice_opens_on_one():
    workspace = opened(BALL | {"z": np.round(BALL["z"] / 20) * 20})
    assert len(workspace.sections.labels) == 5 and workspace.sections_shown == "stacked"
    assert set(workspace.cloud.positions[workspace.slab.cells, 2]) == {0}


def test_an_image_lies_under_its_section_the_right_way_up():
    pixels = np.zeros((20, 20, 3), np.uint8)
    pixels[:10, :, 0] = pixels[10:, :, 2] = 255
    image = TissueImage(pixels, np.array([(5.0, 0, 0), (0, 5, 0)]))
    x, y = np.random.default_rng(0).random((2, 400)) * 100
    columns = {"x": x, "y": y, "g": 1.0 * (np.hypot(x - 80, y - 20) < 18)}
    workspace = with_data(columns, {"stains": ["g:#00ff00"]}, images=(image,), y_down=True)
    with shown("embryo", workspace) as (panel_set, _, _):
        places = [(-25, 0, 25), (-25, 0, -25), (30, 0, 30)]
        assert [hue_at(panel_set, "embryo", at) for at in places] == ["red", "blue", "green"]


def test_what_is_at_the_top_of_an_image_is_shown_at_the_top():
    workspace = EmbryoWorkspace([CASES / "image_top.h5ad"])
    assert workspace.placed.centres[workspace.channels["Top"] > 0, 2].mean() > 0


@pytest.mark.parametrize("seed", range(4))
def test_loose_cells_in_a_thin_slab_are_no_shell(seed):
    points = np.random.default_rng(seed).random((110, 3)) * (600, 600, 30 + 20 * seed)
    assert find_surface(points).kind != "shell"


def test_forty_labels_get_forty_distinct_colours_and_the_first_brush_is_unlike_the_genes():
    def looks(colours):
        return oklab(np.array([rgba(colour)[:3] for colour in colours]))

    assert pdist(looks(distinct_colours(40))).min() > 0.05
    hues = [
        dye.colour
        for dye in opened(
            egg() | {"more": np.arange(600)}, genes=["head", "belly", "ramp", "noise", "more"]
        ).dyes
    ]
    assert np.linalg.norm(looks(hues) - looks(BRUSH_COLOURS[:1]), axis=1).min() > 0.2


def test_one_gene_takes_the_users_colour_map():
    with shown("embryo", stains=STAINS[:1], colour_map="winter") as (panel_set, _, _):
        assert hue_at(panel_set, "embryo", HEART) == "green"


@pytest.mark.parametrize("how", ["side-by-side", "spread"])
def test_each_section_lies_over_its_own_image(how):
    x, y = np.random.default_rng(0).random((2, 400)) * 100
    columns = {"x": x, "y": y, "z": np.repeat([0, 30], 200), "g": np.zeros(400)}
    images = tuple(
        TissueImage(np.full((4, 4, 3), ink, np.uint8), 25 * np.eye(2, 3), label)
        for label, ink in (("z = 0", (255, 0, 0)), ("z = 30", (0, 0, 255)))
    )
    workspace = with_data(columns, {"sections_as": how, "long_axis": "x"}, images=images)
    with shown("embryo", workspace) as (panel_set, _, _):
        middles = [half.mean(axis=0) for half in np.split(workspace.arranged.centres, 2)]
        assert [hue_at(panel_set, "embryo", at) for at in middles] == ["red", "blue"]


def test_a_brush_that_changes_is_drawn_anew():
    with shown("embryo", genes=[], stains=[], brushes=["beat>0"]) as (panel_set, _, workspace):
        workspace.update(brushes=[workspace.settings.brushes[0].replace(rule="bile>0")])
        assert [hue_at(panel_set, "embryo", at) for at in (HEART, LIVER)] == ["grey", "blue"]


def test_labels_fit_on_every_page_of_a_solid_with_forty_tissues():
    kinds = np.char.add("cell type ", (np.arange(4000) % 40).astype(str))
    workspace = opened(BALL | {"kind": kinds}, colour_by="kind", brushes=["beat>0"], cell=5)
    check_labels(workspace)


def test_a_journal_figure_of_the_fly_has_room_for_every_label(real_data, tmp_path):
    workspace = EmbryoWorkspace([real_data / "field" / "embryo" / "spateo_fly"])
    assert workspace.showing.lit.all() and len(workspace.label_tissues) == 5
    assert not save_figure(
        workspace, tmp_path / "fly.pdf", "embryo/tissues", "89x150mm", font_size=6
    )


@pytest.mark.parametrize("name", ["field/embryo/platynereis", "embryo/starmap"])
def test_real_solids_open_on_patterns_that_leave_room_to_see_inside(real_data, name):
    workspace = EmbryoWorkspace([real_data / name])
    scores = dict(zip(*workspace.autocorrelation, strict=True))
    assert all(scores[workspace.data.genes.index(gene)] > 0.25 for gene in workspace.settings.genes)
    assert workspace.solid and 0.1 < workspace.showing.lit.mean() < 0.6
