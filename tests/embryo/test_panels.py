from contextlib import closing, contextmanager

import numpy as np
import pytest
from scipy.signal import find_peaks

from gpuvis.embryo.panels import layers
from gpuvis.embryo.panels.planes import by_importance
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.panel_set import PanelSet
from tests.embryo.shapes import egg, opened, sphere
from tests.support.workspaces import (
    check_dependencies,
    check_labels,
    check_random_input,
    click,
    drag,
    labels,
)

SIZE = (640, 420)
COLUMNS = egg()
AXES = ["ramp", "noise", "belly"]


@contextmanager
def shown(name, workspace=None, **settings):
    with closing(PanelSet(workspace or opened(axes=AXES, **settings), strict=True)) as panel_set:
        panel_set.frame(name, *SIZE, draft=True)
        yield panel_set, panel_set.panel(name), panel_set.workspace


def colour_at(panel_set, name, point, draft=True):
    pixels = panel_set.frame(name, *SIZE, draft=draft)
    x, y, _ = panel_set.panel(name).scene.project(point)
    return pixels[round(y), round(x), :3].astype(int)


def cell_near(*point):
    return int(
        np.linalg.norm(np.transpose([COLUMNS[axis] for axis in "xyz"]) - point, axis=1).argmin()
    )


def around(rect):
    return [
        (rect.x + 1, rect.y + 1),
        (rect.right, rect.y + 1),
        (rect.right, rect.bottom),
        (rect.x + 1, rect.bottom),
    ]


def solid():
    x, y, z = np.random.default_rng(0).random((3, 400)) * [[3], [1], [1]]
    return {"x": x, "y": y, "z": z, "g": x, "h": np.where(y > 0.5, y, np.nan)}


def flat():
    return {name: column for name, column in solid().items() if name != "z"}


def test_labels_fit_on_every_page_of_the_sample():
    workspace = EmbryoWorkspace(given={"brushes": ["eve>0.3"], "cell": 40})
    check_labels(workspace)
    workspace.update(
        theme="dark", clusters=9, genes=workspace.data.genes[:12], axes=workspace.data.genes
    )
    workspace.update(scatter=["eve", "ftz", "h"], bands=True, surface_base="anterior")
    check_labels(workspace, Rect(0, 0, 1100, 700))


@pytest.mark.parametrize(
    "columns", [solid(), flat(), {"x": [0], "y": [0]}], ids=["solid", "flat", "one cell"]
)
def test_every_page_draws_for_other_kinds_of_cloud(columns):
    check_labels(opened(columns, brushes=["ap>2"]))


def test_panels_redraw_for_what_they_show():
    check_dependencies(opened(egg(200), brushes=["ramp>4"], cell=3), (240, 190))


def test_any_gesture_is_safe():
    check_random_input(opened(egg(200)), count=8, size=(360, 260))


@pytest.mark.parametrize("shape", ["polygons", "spheres"])
def test_hues_add_and_a_slider_changes_brightness_without_an_upload(shape):
    stains = ["head:#ff0000:0:1", "belly:#0000ff:0:2"]
    with shown("left-right", stains=stains, shape=shape) as (panel_set, panel, workspace):
        places = [(-60, -38, 5), (20, -38, -31), (-45, -33, -30), (30, -45, 10)]
        points = [
            panel.placed.centres[panel.placed.cells == cell_near(*place)][0] for place in places
        ]
        found = [colour_at(panel_set, "left-right", point) for point in points]
        assert [(colour > 150).tolist() for colour in found] == [
            [1, 0, 0],
            [0, 0, 1],
            [1, 0, 1],
            [0, 0, 0],
        ]
        mesh = panel.layers.actors["whole"].actor.GetMapper().GetInput()
        before = mesh.GetMTime()
        workspace.update(stains=["head:#00ff00:0:2", stains[1]])
        assert 90 < colour_at(panel_set, "left-right", points[0])[1] < 190
        assert (
            panel.layers.actors["whole"].actor.GetMapper().GetInput() is mesh
            and mesh.GetMTime() == before
        )


def test_the_twelfth_gene_and_a_category_are_shown():
    columns = COLUMNS | {f"g{n}": np.zeros(600) for n in range(11)}
    workspace = opened(
        columns, genes=[*(f"g{n}" for n in range(11)), "head"], stains=["head:#00ff00"]
    )
    with shown("unrolled", workspace) as (panel_set, panel, _):
        point = np.array([0.15, 0, 0.75]) * panel.stretch()
        assert colour_at(panel_set, "unrolled", point).argmax() == 1
        workspace.update(colour_by="side")
        # Left is the first label, in blue.
        assert colour_at(panel_set, "unrolled", point).argmax() == 2
        assert colour_at(panel_set, "unrolled", point * (1, 1, 1 / 3)).argmax() == 0


@pytest.mark.parametrize("name", ["embryo", "unrolled", "parallel-3d"])
def test_the_atlas_shows_seven_stripes(atlas_folder, name):
    with shown(name, opened(atlas_folder, stains=["eve:#ff0000:0.29:0.31"])) as (
        panel_set,
        panel,
        _,
    ):
        pixels = panel_set.frame(name, 900, 600).astype(int)
        ends = {
            "embryo": [(-190, -60, 0), (190, -60, 0)],
            "unrolled": np.array([(0.01, 0, 0.75), (0.99, 0, 0.75)])
            * getattr(panel, "stretch", lambda: 1)(),
            "parallel-3d": [(0, 0, 0.31), (2.3, 0, 0.31)],
        }[name]
        x, y, _ = panel.scene.project(np.linspace(*ends, 400)).round().astype(int).T
        red = np.mean([pixels[y + dy, x, 0] - pixels[y + dy, x, 2] for dy in range(-8, 9)], axis=0)
        assert len(find_peaks(np.convolve(red, np.hanning(15) / 7, "same"), prominence=45)[0]) == 7


def test_a_lasso_in_3d_takes_only_cells_that_face_the_user_and_is_one_step_of_undo():
    with shown("embryo", cameras={"embryo": {"azimuth": -90, "elevation": 0}}) as (
        panel_set,
        panel,
        workspace,
    ):
        drag(panel_set, "embryo", *around(panel.viewport()), shift=True)
        mask = workspace.brushed[0].mask
        assert mask[COLUMNS["y"] < -15].all() and not mask[COLUMNS["y"] > 0].any()
        assert colour_at(panel_set, "embryo", (0, -50, 0)).argsort().tolist() == [1, 0, 2]  # violet
        workspace.undo()
        assert not workspace.brushed


def test_a_lasso_does_not_reach_a_shell_hidden_behind_another():
    points = np.vstack([sphere(700) * 1.3, sphere(300) * 0.6 + (0, 3, 0)])
    workspace = opened(dict(zip("xyz", points.T, strict=True)), long_axis="x")
    workspace.update(cameras={"embryo": {"azimuth": -90, "elevation": 0}})
    with shown("embryo", workspace) as (panel_set, panel, _):
        drag(panel_set, "embryo", *around(panel.viewport()), shift=True)
        assert workspace.brushed[0].cells > 200 and not workspace.brushed[0].mask[700:].any()


def test_painting_and_erasing_on_the_unrolled_view():
    with shown("unrolled", tool="paint") as (panel_set, panel, workspace):
        area = panel.viewport()
        ap = workspace.channels["ap"]
        dv = workspace.channels["dv"]
        x = area.x + 0.7 * area.width
        drag(
            panel_set, "unrolled", (x, area.y), area._replace(x=x, width=0).centre, (x, area.bottom)
        )
        assert np.array_equal(workspace.brushed[0].mask, np.abs(ap - 0.7) * area.width <= 11)
        drag(
            panel_set,
            "unrolled",
            *around(area.inset(0, area.height / 4, 0, area.height / 4)),
            shift=True,
            alt=True,
        )
        assert 0.4 < dv[workspace.brushed[0].mask].max() < 0.52


def test_a_lasso_on_the_scatter_plot_takes_a_range_of_values():
    with shown("scatter") as (panel_set, panel, workspace):
        drag(
            panel_set,
            "scatter",
            *around(panel.viewport().inset(left=panel.viewport().width / 2)),
            shift=True,
        )
        assert np.mean(workspace.brushed[0].mask == (COLUMNS["ramp"] > 5)) > 0.99


def test_pointing_reads_out_a_cell_and_a_click_traces_it():
    with shown("embryo") as (panel_set, panel, workspace):
        cell = cell_near(10, -50, 0)
        x, y, _ = panel.scene.project(workspace.placed.centres[cell])
        assert (
            panel_set.readout("embryo", x, y).startswith(f"Cell {cell}\n")
            and panel_set.readout("embryo", 20, 40) is None
        )
        panel_set.send("embryo", Event("move", x, y))
        assert not panel.stale and f"Cell {cell}" in dict(labels(panel_set, "cell"))
        click(panel_set, "embryo", x, y)
        assert workspace.settings.cell == cell


def test_the_clipping_plane_removes_cells_from_the_picture_but_not_from_brushes():
    workspace = opened(solid(), clip=0.5, clip_from="anterior", brushes=["all"])
    with shown("embryo", workspace) as (_, panel, _):
        assert (
            workspace.channels["ap"][panel.placed.cells].min() >= 0.5
            and workspace.brushed[0].cells == 400
        )


def test_a_large_cloud_is_thinned_only_while_it_moves_and_says_so(monkeypatch):
    monkeypatch.setattr(layers, "MOST_IN_A_DRAFT", 100)
    with shown("embryo", stains=["head:#ff0000:0:1"]) as (panel_set, panel, workspace):
        point = workspace.placed.centres[cell_near(-60, -38, 5)]
        assert colour_at(panel_set, "embryo", point)[0] > 120 and "thinned" in panel.subtitle()
        assert (
            colour_at(panel_set, "embryo", point, draft=False)[0] > 120
            and "thinned" not in panel.subtitle()
        )


@pytest.mark.parametrize("name", ["parallel", "parallel-3d"])
def test_sliders_brush_a_gene_and_a_position(name):
    with shown(name) as (panel_set, panel, workspace):
        ramp, *_, position = panel.sliders.tracks
        drag(panel_set, name, ramp.point(1), ramp.point(0.8), ramp.point(0.6))
        drag(panel_set, name, position.point(0.2), position.point(0.9))
        assert workspace.settings.brushes[0].rule in {
            f"ramp<={top} and ap>=0.2 and ap<=0.9" for top in (5.99, 6)
        }
        drag(panel_set, name, position.point(0.5), position.point(0.4))
        click(panel_set, name, *ramp.point(0.5), button="right")
        assert workspace.settings.brushes[0].rule == "ap>=0.1 and ap<=0.8"
        workspace.undo()
        workspace.undo()
        workspace.undo()
        assert workspace.settings.brushes[0].rule.count("<") == 1


def test_axes_are_reordered_by_dragging_and_zoomed_to_the_brush():
    with shown("parallel", brushes=["ramp>=2 and ramp<=4"]) as (panel_set, panel, workspace):
        drag(
            panel_set,
            "parallel",
            (panel.places[0], panel.area.y - 20),
            (panel.places[2], panel.area.y - 20),
        )
        assert workspace.settings.axes == ("noise", "belly", "ramp")
        panel_set.send("parallel", Event("key", key="z"))
        panel_set.frame("parallel", *SIZE)
        assert (panel.scales["ramp"].low, panel.scales["ramp"].high) == (2, 4)
        inside = COLUMNS["ramp"][workspace.brushed[0].mask]
        assert f"mean {inside.mean():.3g}" in panel_set.readout(
            "parallel", panel.places[2], panel.area.centre[1]
        )
        panel_set.send("parallel", Event("key", key="r"))
        assert workspace.settings.zoom == {}


def test_a_line_is_drawn_where_its_values_are_and_can_be_traced_and_animated():
    columns = {"x": [0, 1, 2], "y": [0, 1, 0], "a": [0, 5, 10], "b": [0, 9, 10]}
    workspace = opened(columns, axes=["a", "b"], line_colour="#ff0000", line_opacity=1)
    with shown("parallel", workspace) as (panel_set, panel, _):
        x = panel.area.centre[0]
        y = panel.area.bottom - 0.7 * panel.area.height
        green = panel_set.frame("parallel", *SIZE)[:, round(x), 1]
        assert (
            green[round(y) - 2 : round(y) + 2].min() < 140
            and green[round(y) + 6 : round(y) + 40].min() == 255
        )
        click(panel_set, "parallel", x, y)
        panel_set.send("parallel", Event("key", key="a"))
        panel_set.tick()
        assert workspace.settings.cell == 1 and 0 < workspace.settings.phase < 1
        frames = [
            workspace.update(phase=phase) or panel_set.frame("parallel", *SIZE)
            for phase in (0.1, 0.4)
        ]
        assert not np.array_equal(*frames)


def test_a_surface_rises_with_its_gene():
    with shown("surfaces", surfaces=["ramp"], stains=["ramp:#ff0000"]) as (panel_set, _, _):
        high, low = (colour_at(panel_set, "surfaces", (ap, 0.4, 0.2 * ap))[0] for ap in (0.85, 0.1))
        assert high > 180 > 90 > low


def test_lines_that_are_left_out_in_3d_are_never_the_extremes():
    shares = np.random.default_rng(0).uniform(0.2, 0.8, (3, 50_000))
    shares[1, 31_415] = 1
    assert 31_415 in by_importance(shares, np.linspace(0, 1, 50_000))[:400]


def test_the_lists_choose_brushes_join_them_and_show_genes():
    with shown("brushes", brushes=["head>0", "belly>0"], genes=["noise"], combine="and") as (
        panel_set,
        panel,
        workspace,
    ):
        first = panel.body.x + 40, panel.body.y + 30
        click(panel_set, "brushes", *first, shift=True)
        assert workspace.settings.brushes[1].rule == "belly>0 and brush(brush1)"
        click(panel_set, "brushes", first[0] + 20, first[1])
        panel_set.frame("ranking", *SIZE)
        click(panel_set, "ranking", *first)
        assert workspace.edited.name == "brush1" and workspace.settings.genes == ("noise", "head")


def test_a_profile_reads_out_means_and_brushes_a_position():
    with shown("profiles", genes=["belly"]) as (panel_set, panel, workspace):
        plot = panel.plots[1]
        assert (
            panel_set.readout("profiles", float(plot.x(0.95)), plot.area.centre[1])
            .splitlines()[1]
            .startswith("belly: 1")
        )
        drag(
            panel_set,
            "profiles",
            *((float(plot.x(dv)), plot.area.centre[1]) for dv in (0.25, 0.5)),
            shift=True,
        )
        assert workspace.settings.brushes[0].rule == "dv>=0.25 and dv<=0.5"


def test_a_reduced_surface_says_so(monkeypatch):
    monkeypatch.setattr("gpuvis.embryo.panels.surfaces._MOST_CELLS", 100)
    with shown("surfaces", opened(solid())) as (_, panel, _):
        assert panel.subtitle() == "highest cell per grid square, over the dorsal view"
