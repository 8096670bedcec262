"""What the panels show, and their gestures."""

from contextlib import closing

import numpy as np
import pytest

from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.events import Event
from gpuvis.view.panel_set import PanelSet
from tests.support.workspaces import (
    check_dependencies,
    check_labels,
    check_random_input,
    click,
    drag,
    labels,
)

SIZE = (800, 500)


def drawn(panel_set, name="trajectory"):
    panel_set.frame(name, *SIZE)
    return panel_set.panel(name)


def press(panel_set, *keys, name="trajectory"):
    for key in keys:
        drawn(panel_set, name)
        panel_set.send(name, Event("key", key=key))
    return panel_set.workspace.settings


def count(frame, colour):
    return int(
        (np.abs(frame[..., :3].astype(int) - tuple(bytes.fromhex(colour))).max(axis=-1) < 30).sum()
    )


def on_band(bands, along, band):
    return along, (bands.position(band) + bands.position(band + 1)) / 2


@pytest.fixture
def field():
    grids = np.random.default_rng(0).normal(size=(2, 60, 1500))
    grids[1, 20, 1000] = 60
    return TrajectoryWorkspace([grids])


def test_it_opens_at_the_finest_scale_without_overplotting_and_follows_the_zoom(panel_set):
    panel = drawn(panel_set)
    assert 20_000 / 2**panel.scale <= panel.plots[0].area.width < 20_000 / 2 ** (panel.scale - 1)
    assert panel.overplotted["time"] == [scale < panel.scale for scale in range(14)]
    assert count(panel_set.frame("trajectory", *SIZE)[60:, -30:], "d63b1f") > 100
    panel_set.workspace.update(zoom={"time": (50, 52)})
    assert drawn(panel_set).scale == 0
    assert count(panel_set.frame("trajectory", *SIZE)[60:, -30:], "d63b1f") == 0


def test_one_outlier_shows_at_the_coarse_opening_scale(panel_set):
    frame = panel_set.frame("trajectory", *SIZE)
    plot = panel_set.panel("trajectory").plots[0]
    x = round(float(plot.x(120)))
    top = round(plot.area.y) + 25
    assert (frame[top, x - 1 : x + 2, 0] < 215).any()
    assert (frame[top, x + 5 : x + 20, 0] > 230).all()


def test_counts_at_irregular_times_hold_their_value_until_the_next_event():
    times = np.append(0, 100 + np.random.default_rng(0).exponential(size=30).cumsum())
    workspace = TrajectoryWorkspace([{"time": times, "x": np.arange(31) % 2}])
    with closing(PanelSet(workspace, strict=True)) as panel_set:

        def height():
            frame = panel_set.frame("trajectory", *SIZE)
            plot = panel_set.panel("trajectory").plots[0]
            return frame[55:360, round(float(plot.x(45))), 0].argmin()

        held = height()
        workspace.update(line="straight")
        assert height() < held - 80


def test_a_long_wait_is_drawn_from_the_data_and_not_from_the_means_around_it():
    times = np.arange(8001.0)
    values = np.full(8001, 50.0)
    times[4001:] += 8000
    values[4000:4002] = 0
    with closing(
        PanelSet(TrajectoryWorkspace([{"time": times, "x": values}]), strict=True)
    ) as panel_set:
        frame = panel_set.frame("trajectory", *SIZE)
        panel = panel_set.panel("trajectory")
        column = frame[55:260, round(float(panel.plots[0].x(8000))), 0]
        assert panel.scale > 0
        assert np.flatnonzero(column < 200).min() > 130


def test_keys_drill_down_and_roll_up(panel_set):
    start = drawn(panel_set).scale
    assert press(panel_set, "ArrowDown", "ArrowDown").scale == start - 2
    assert press(panel_set, "ArrowUp").scale == start - 1
    assert press(panel_set, *["ArrowDown"] * 5).scale == 0
    assert press(panel_set, "a").scale is None


def test_keys_step_through_the_metrics(panel_set):
    panel_set.workspace.update(metrics=["slope"])
    assert [press(panel_set, key).metrics[0] for key in "]]]]["] == [
        "gradient",
        "difference",
        "sax",
        "slope",
        "sax",
    ]


def test_keys_and_the_list_go_to_places(panel_set):
    for key, series, time in (("n", "A", 120), ("n", "B", 30), ("p", "A", 120)):
        settings = press(panel_set, key)
        low, high = settings.zoom["time"]
        assert (settings.series, settings.scale) == ((series,), 0)
        assert low < time < high < low + 2
    assert press(panel_set, "r").zoom == {}
    click(panel_set, "places", 100, drawn(panel_set, "places").body.y + 50)
    assert panel_set.workspace.settings.series == ("B",)


def test_wheel_zooms_drag_pans_and_shift_drag_selects(panel_set):
    x = drawn(panel_set).plots[0].x
    workspace = panel_set.workspace
    panel_set.send("trajectory", Event("wheel", float(x(50)), 100, steps=3))
    assert float(drawn(panel_set).plots[0].x(50)) == pytest.approx(float(x(50)))
    before = workspace.visible("time")
    drag(panel_set, "trajectory", (400, 100), (300, 100))
    assert np.subtract(workspace.visible("time"), before) == pytest.approx(
        np.ptp(before) * 100 / (x.end - x.start)
    )
    x = drawn(panel_set).plots[0].x
    drag(panel_set, "trajectory", (float(x(60)), 100), (float(x(70)), 100), shift=True)
    assert workspace.visible("time") == pytest.approx((60, 70))


@pytest.mark.parametrize("place", ["beneath", "behind"])
def test_a_click_on_a_band_leaps_to_its_region_and_scale(panel_set, place):
    panel_set.workspace.update(bands=place)
    panel = drawn(panel_set)
    point = on_band(panel.bands[1], float(panel.plots[0].x(120)), 2)
    assert "scale 2 against 3" in panel_set.readout("trajectory", *point)
    click(panel_set, "trajectory", *point)
    low, high = panel_set.workspace.visible("time")
    assert panel_set.workspace.settings.scale == 2
    assert low < 120 < high < low + 10


def test_a_click_on_an_indicator_goes_to_its_scale(panel_set):
    bands = drawn(panel_set).bands[0]
    point = bands.area.right + 7, bands.position(1)
    assert "Overplotted" in panel_set.readout("trajectory", *point)
    click(panel_set, "trajectory", *point)
    assert panel_set.workspace.settings.scale == 1


def test_the_lens_magnifies_the_line_and_the_bands_alike(panel_set):
    plain = drawn(panel_set).plots[0].x
    press(panel_set, "f")
    drawn(panel_set)
    panel_set.send("trajectory", Event("move", float(plain(118)), 100))
    panel = drawn(panel_set)
    x = panel.plots[0].x
    bands = panel.bands[1]
    assert x(118.01) - x(118) == pytest.approx(12 * (plain(118.01) - plain(118)), rel=0.01)
    assert x([x.low, x.high]) == pytest.approx([x.start, x.end])
    darkest = bands.area.x + (np.nanargmax(bands.stack.values[0]) + 0.5) * bands.area.width / (
        len(bands.edges) - 1
    )
    assert darkest == pytest.approx(float(x(120)), abs=3)
    assert abs(darkest - plain(120)) > 30


def test_colours_are_local_or_global_and_similar_bands_collapse(panel_set):
    assert np.nanmax(drawn(panel_set).bands[1].shares, axis=1) == pytest.approx(1)
    press(panel_set, "g")
    bands = drawn(panel_set).bands[1]
    np.testing.assert_allclose(bands.shares, bands.stack.values / np.nanmax(bands.stack.values))
    assert bands.area.width / (len(bands.edges) - 1) >= 2
    panel_set.workspace.update(collapse=0.1)
    assert len(drawn(panel_set).bands[1].groups) < len(bands.groups) - 3


def test_the_read_out_gives_the_extremes_under_the_pointer(panel_set):
    x = float(drawn(panel_set).plots[0].x(120))
    assert f"to {panel_set.workspace.run.series['A'].max():.3f}" in panel_set.readout(
        "trajectory", x, 100
    )


def test_the_noise_plot_and_the_list_of_series_choose_a_scale(panel_set):
    plot = drawn(panel_set, "noise").plots[0]
    click(panel_set, "noise", float(plot.x(4)), plot.area.centre[1])
    assert panel_set.workspace.settings.scale == 4
    click(panel_set, "enough", 100, drawn(panel_set, "enough").body.y + 50)
    assert (panel_set.workspace.settings.series, panel_set.workspace.settings.scale) == (("B",), 0)


def test_the_terrain_tints_the_chosen_scale_and_a_click_leaps(panel_set):
    def orange(frame):
        red, green, blue = frame[40:-40, :, :3].astype(int).T
        return np.count_nonzero((red > green + 50) & (green > blue))

    assert orange(panel_set.frame("terrain", *SIZE, draft=True)) == 0
    panel_set.workspace.update(scale=1)
    assert orange(panel_set.frame("terrain", *SIZE, draft=True)) > 300
    panel = panel_set.panel("terrain")
    point = next((400, y) for y in range(400, 100, -10) if panel.readout(400, y))
    scale = int(panel.readout(*point).split()[1])
    click(panel_set, "terrain", *point)
    assert panel_set.workspace.settings.scale == scale
    assert np.ptp(panel_set.workspace.visible("time")) < 50


def test_a_field_has_bands_along_both_axes_and_keeps_its_outlier(field):
    field.update(scale=0)
    with closing(PanelSet(field, strict=True)) as panel_set:
        frame = panel_set.frame("field", *SIZE)
        panel = panel_set.panel("field")
        plot = panel.plots[-1]
        x, y = round(float(plot.x(1000))), round(float(plot.y(20)))
        assert count(frame[y - 2 : y + 3, x - 2 : x + 3], "fde725")
        assert [bands.axis for bands in panel.bands] == ["x", "x", "y", "y"]
        assert (panel.overplotted["x"][0], panel.overplotted["y"][0]) == (True, False)
        click(panel_set, "field", *on_band(panel.bands[3], y, 1)[::-1])
        low, high = field.visible("y")
        assert field.settings.scale == 1
        assert low < 20 < high < low + 25
        assert press(panel_set, ".", name="field").step == 0


@pytest.mark.parametrize(
    "table",
    [
        {"time": [0], "x": [1]},
        {"time": [0, 1, 2], "x": [1, 5, 2]},
        {"time": [3] * 9, "x": range(9)},
        {"time": range(9), "x": [np.nan] * 9},
        {"time": 1e15 + np.arange(9), "x": 1e-300 * np.arange(9)},
        {
            "date": np.arange("2024-01", "2024-03", dtype="datetime64[D]"),
            "x": np.arange(60) % 7 * 1e299,
        },
    ],
)
def test_odd_data_still_draws(table):
    workspace = TrajectoryWorkspace([table])
    check_labels(workspace)
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        frame = panel_set.frame("trajectory", *SIZE)
        assert bool(count(frame[55:280], "0f7fc4")) == (not np.isnan(table["x"][0]))
        for changes in (
            {"y_axis": "log"},
            {"y_axis": "relative", "fisheye": True},
            {"bands": "behind"},
        ):
            workspace.update(**changes)
            assert labels(panel_set, "trajectory")


def test_labels_fit(spiked, field):
    check_labels(field)
    spiked.update(
        series=["A", "B"], metrics=["slope", "gradient", "difference", "sax"], fisheye=True
    )
    check_labels(spiked)
    spiked.update(bands="behind", place=1)
    check_labels(spiked)


@pytest.mark.parametrize("name", ["spiked", "field"])
def test_panels_name_what_they_show(name, request):
    check_dependencies(request.getfixturevalue(name))


@pytest.mark.parametrize("name", ["spiked", "field"])
def test_random_input_is_harmless(name, request):
    check_random_input(request.getfixturevalue(name))
