from contextlib import ExitStack, closing

import numpy as np
import pytest

from gpuvis.view.events import Event
from gpuvis.view.panel_set import PanelSet
from tests.landscape.runs import from_grids, joint, opened, poisson, write_run
from tests.support.workspaces import (
    check_dependencies,
    check_labels,
    check_random_input,
    click,
    drag,
    labels,
)

SIZE = (640, 440)


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    top = tmp_path_factory.mktemp("runs")
    return write_run(top / "wild", 6), write_run(top / "mutant", 4, lean=0.2)


@pytest.fixture
def show():
    """Draw one panel of a workspace, and return the panel_set and the panel."""
    with ExitStack() as stack:

        def draw(workspace, name):
            panel_set = stack.enter_context(closing(PanelSet(workspace, strict=True)))
            panel_set.frame(name, *SIZE, draft=True)
            return panel_set, panel_set.panel(name)

        yield draw


def at(plot, x, y):
    return float(plot.x(x)), float(plot.y(y))


def test_labels_are_clear_on_the_sample():
    check_labels(opened(curves=True))


@pytest.mark.parametrize(("name", "scale"), [("prodigen", "log"), ("prodigen_ensemble", "linear")])
def test_labels_are_clear_on_real_data(real_data, name, scale):
    check_labels(opened(real_data / "landscape" / name, scale=scale))


@pytest.mark.parametrize(
    "shape", [(1, 1), (1, 9), (5, 9), (2, 1, 4), (1, 4, 4), (2, 3, 3, 3, 3, 3, 3)], ids=str
)
def test_odd_shapes_and_an_empty_step_draw(shape):
    grids = np.random.default_rng(0).random(shape)
    grids[1:][-1:] = 0
    check_labels(from_grids(grids, scale="potential", curves=True))


def test_panels_say_what_they_depend_on(folders):
    check_dependencies(opened(*folders, page="Pairs"), (320, 240))


def test_any_gesture_is_safe(folders):
    check_random_input(opened(*folders, species=("A", "B", "gene"), curves=True), count=6)


def test_a_click_on_the_heatmap_shows_that_states_time_course(folders, show):
    panel_set, panel = show(opened(folders[0]), "heatmaps")
    expected = [joint(step)[6, 4].sum() for step in range(6)]
    assert panel_set.readout("heatmaps", *at(panel.plots[0], 6, 4)).startswith(
        "A = 6, B = 4\nprobability"
    )
    click(panel_set, "heatmaps", *at(panel.plots[0], 6, 4))
    np.testing.assert_allclose(panel_set.workspace.selections()["course"], expected)
    assert "A = 6, B = 4" in [text for text, _ in labels(panel_set, "course")]


def test_a_peak_tells_its_persistence_and_mass(folders, show):
    panel_set, panel = show(opened(folders[0]), "heatmaps")
    lines = panel_set.readout("heatmaps", *at(panel.plots[0], 10, 1)).splitlines()
    assert lines[0] == "Peak at A = 10, B = 1"
    assert [line.split()[0] for line in lines[1:]] == ["probability", "persistence", "mass"]


@pytest.mark.parametrize("name", ["timeline", "strips", "course"])
def test_dragging_along_time_moves_the_slider(folders, show, name):
    panel_set, panel = show(opened(folders[0]), name)
    plot = panel.plots[0]
    drag(panel_set, name, *((float(plot.x(time)), plot.area.centre[1]) for time in (4, 2.2)))
    assert panel_set.workspace.settings.step == 2


def test_spaghetti_shows_all_steps_or_one(folders, show):
    panel_set, panel = show(opened(folders[0]), "spaghetti")
    assert panel_set.readout("spaghetti", *at(panel.plots[0], 4, 0.3)).startswith("A = 4\n")
    before = panel_set.frame("spaghetti", *SIZE)
    panel_set.workspace.update(all_steps=False)
    assert not np.array_equal(panel_set.frame("spaghetti", *SIZE), before)
    assert panel.subtitle() == "t = 5"


def test_spaghetti_after_changes_is_what_a_fresh_panel_draws(folders, show):
    panel_set, _ = show(opened(*folders), "spaghetti")
    for change in (
        {"step": 1},
        {"run": "mutant"},
        {"theme": "dark"},
        {"zoom": {"copies:A": (2, 8)}},
    ):
        panel_set.workspace.update(**change)
        fresh, _ = show(panel_set.workspace, "spaghetti")
        assert np.array_equal(
            panel_set.frame("spaghetti", *SIZE), fresh.frame("spaghetti", *SIZE)
        ), change


def test_a_glyph_probes_its_peak_and_many_glyphs_scroll(show):
    panel_set, panel = show(from_grids([np.tile([0, 1], 40) * np.arange(80) / 1600]), "peaks")
    first = panel.body.x + 20, panel.body.y + 20
    click(panel_set, "peaks", *first)
    assert panel_set.workspace.settings.probe == {"A": 79}
    panel_set.send("peaks", Event("wheel", *first, steps=-1))
    panel_set.frame("peaks", *SIZE)
    assert not panel_set.readout("peaks", *first).startswith("Peak at A = 79")


def test_candidates_are_labelled_so(folders, show):
    panel_set, _ = show(opened(folders[0], peaks="candidates"), "peaks")
    assert panel_set.title("peaks") == "Candidate peaks"


def test_runs_are_chosen_by_clicking_and_their_difference_has_the_right_sign(folders, show):
    panel_set, panel = show(opened(*folders, step=2), "runs")
    click(panel_set, "runs", *at(panel.plots[1], 0, 11))
    settings = panel_set.workspace.settings
    assert (settings.run, settings.against, settings.step) == ("mutant", "wild", 2)
    picture = panel_set.frame("difference", *SIZE).astype(int)
    plot = panel_set.panel("difference").plots[0]
    less, more = (picture[round(y), round(x)] for x, y in (at(plot, 0, 11), at(plot, 8, 1)))
    assert less[2] > less[0] + 40
    assert more[0] > more[2] + 40


def test_one_cell_among_many_more_than_pixels_stays_visible(show):
    grid = np.zeros((1, 1500, 3))
    grid[0, 701, 1] = 1
    panel_set, panel = show(
        from_grids(grid, crop=False, threshold=1, probe={"A": 0, "B": 0}), "heatmaps"
    )
    x, y = at(panel.plots[0], 701, 1.3)
    assert panel_set.frame("heatmaps", *SIZE)[round(y), round(x) - 2 : round(x) + 3, 1].min() < 60


def test_a_peak_of_a_billionth_shows_on_the_logarithmic_scale(show):
    grid = np.outer(poisson(1.5, 40), poisson(1.5, 40))
    grid[28:33, 28:33] = 1e-9
    panel_set, panel = show(from_grids([grid], crop=False, tracks=False), "heatmaps")

    def contrast():
        picture = panel_set.frame("heatmaps", *SIZE).astype(int)
        on, off = (
            picture[round(y), round(x)]
            for x, y in (at(panel.plots[0], 31, 31), at(panel.plots[0], 36, 36))
        )
        return np.abs(on - off).max()

    assert contrast() == 0
    panel_set.workspace.update(scale="log")
    assert contrast() > 60


@pytest.mark.parametrize("scale", ["linear", "log", "potential"])
def test_the_surface_is_drawn_with_contours_and_moves_with_time(folders, show, scale):
    panel_set, _ = show(opened(folders[0], scale=scale, tracks=False, floor=1e-6), "surface")

    def after(**change):
        panel_set.workspace.update(**change)
        return panel_set.frame("surface", *SIZE, draft=True)[40:, :-80, :3].astype(int)

    lined = after()
    plain = after(contours=False)
    earlier = after(step=0)
    assert (np.ptp(plain, axis=2) > 40).sum() > 4000
    assert 300 < (np.abs(lined - plain).max(axis=2) > 15).sum() < 20_000
    assert (np.abs(earlier - plain).max(axis=2) > 15).sum() > 1000


def test_a_click_on_the_surface_probes_the_state_under_it(show):
    panel_set, panel = show(
        from_grids(np.outer(poisson(5.5, 20), poisson(6.5, 20))[None], crop=False), "surface"
    )
    x, y = panel.box.x(np.array([13])), panel.box.y(np.array([9]))
    point = np.concatenate([x, y, panel.relief.height_at(x, y)])
    click(panel_set, "surface", *panel.scene.project(point)[:2].tolist())
    assert panel_set.workspace.settings.probe == {"A": 13, "B": 9}
    behind = point * (0.2, 0.55, 0)
    assert panel.relief.hides(np.array([point, behind]), np.array([9.0, 0.3, 2])).tolist() == [
        False,
        True,
    ]
