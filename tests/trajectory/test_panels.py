"""What the panels show, and their gestures."""

from contextlib import closing

import numpy as np
import pytest

from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.board import Board
from gpuvis.view.events import Event
from tests.support.workspaces import check_dependencies, check_labels, check_random_input, click, drag, labels

SIZE = (800, 500)


def drawn(board, name="trajectory"):
    board.frame(name, *SIZE)
    return board.panel(name)


def press(board, *keys, name="trajectory"):
    for key in keys:
        drawn(board, name)
        board.send(name, Event("key", key=key))
    return board.workspace.settings


def count(frame, colour):
    return int((np.abs(frame[..., :3].astype(int) - tuple(bytes.fromhex(colour))).max(axis=-1) < 30).sum())


def on_band(bands, along, band):
    return along, (bands.position(band) + bands.position(band + 1)) / 2


@pytest.fixture
def field():
    grids = np.random.default_rng(0).normal(size=(2, 60, 1500))
    grids[1, 20, 1000] = 60
    return TrajectoryWorkspace([grids])


def test_it_opens_at_the_finest_scale_without_overplotting_and_follows_the_zoom(board):
    panel = drawn(board)
    assert 20_000 / 2**panel.scale <= panel.plots[0].area.width < 20_000 / 2 ** (panel.scale - 1)
    assert panel.overplotted["time"] == [scale < panel.scale for scale in range(14)]
    assert count(board.frame("trajectory", *SIZE)[60:, -30:], "d63b1f") > 100
    board.workspace.update(zoom={"time": (50, 52)})
    assert drawn(board).scale == 0
    assert count(board.frame("trajectory", *SIZE)[60:, -30:], "d63b1f") == 0


def test_one_outlier_shows_at_the_coarse_opening_scale(board):
    frame, plot = board.frame("trajectory", *SIZE), board.panel("trajectory").plots[0]
    x, top = round(float(plot.x(120))), round(plot.area.y) + 25
    assert (frame[top, x - 1 : x + 2, 0] < 215).any()
    assert (frame[top, x + 5 : x + 20, 0] > 230).all()


def test_counts_at_irregular_times_hold_their_value_until_the_next_event():
    times = np.append(0, 100 + np.random.default_rng(0).exponential(size=30).cumsum())
    workspace = TrajectoryWorkspace([{"time": times, "x": np.arange(31) % 2}])
    with closing(Board(workspace, strict=True)) as board:

        def height():
            frame, plot = board.frame("trajectory", *SIZE), board.panel("trajectory").plots[0]
            return frame[55:360, round(float(plot.x(45))), 0].argmin()

        held = height()
        workspace.update(line="straight")
        assert height() < held - 80


def test_a_long_wait_is_drawn_from_the_data_and_not_from_the_means_around_it():
    times, values = np.arange(8001.0), np.full(8001, 50.0)
    times[4001:] += 8000
    values[4000:4002] = 0
    with closing(Board(TrajectoryWorkspace([{"time": times, "x": values}]), strict=True)) as board:
        frame, panel = board.frame("trajectory", *SIZE), board.panel("trajectory")
        column = frame[55:260, round(float(panel.plots[0].x(8000))), 0]
        assert panel.scale > 0
        assert np.flatnonzero(column < 200).min() > 130


def test_keys_drill_down_and_roll_up(board):
    start = drawn(board).scale
    assert press(board, "ArrowDown", "ArrowDown").scale == start - 2
    assert press(board, "ArrowUp").scale == start - 1
    assert press(board, *["ArrowDown"] * 5).scale == 0
    assert press(board, "a").scale is None


def test_keys_step_through_the_metrics(board):
    board.workspace.update(metrics=["slope"])
    assert [press(board, key).metrics[0] for key in "]]]]["] == ["gradient", "difference", "sax", "slope", "sax"]


def test_keys_and_the_list_go_to_places(board):
    for key, series, time in (("n", "A", 120), ("n", "B", 30), ("p", "A", 120)):
        settings = press(board, key)
        low, high = settings.zoom["time"]
        assert (settings.series, settings.scale) == ((series,), 0)
        assert low < time < high < low + 2
    assert press(board, "r").zoom == {}
    click(board, "places", 100, drawn(board, "places").body.y + 50)
    assert board.workspace.settings.series == ("B",)


def test_wheel_zooms_drag_pans_and_shift_drag_selects(board):
    x, workspace = drawn(board).plots[0].x, board.workspace
    board.send("trajectory", Event("wheel", float(x(50)), 100, steps=3))
    assert float(drawn(board).plots[0].x(50)) == pytest.approx(float(x(50)))
    before = workspace.visible("time")
    drag(board, "trajectory", (400, 100), (300, 100))
    assert np.subtract(workspace.visible("time"), before) == pytest.approx(np.ptp(before) * 100 / (x.end - x.start))
    x = drawn(board).plots[0].x
    drag(board, "trajectory", (float(x(60)), 100), (float(x(70)), 100), shift=True)
    assert workspace.visible("time") == pytest.approx((60, 70))


@pytest.mark.parametrize("place", ["beneath", "behind"])
def test_a_click_on_a_band_leaps_to_its_region_and_scale(board, place):
    board.workspace.update(bands=place)
    panel = drawn(board)
    point = on_band(panel.bands[1], float(panel.plots[0].x(120)), 2)
    assert "scale 2 against 3" in board.readout("trajectory", *point)
    click(board, "trajectory", *point)
    low, high = board.workspace.visible("time")
    assert board.workspace.settings.scale == 2
    assert low < 120 < high < low + 10


def test_a_click_on_an_indicator_goes_to_its_scale(board):
    bands = drawn(board).bands[0]
    point = bands.area.right + 7, bands.position(1)
    assert "Overplotted" in board.readout("trajectory", *point)
    click(board, "trajectory", *point)
    assert board.workspace.settings.scale == 1


def test_the_lens_magnifies_the_line_and_the_bands_alike(board):
    plain = drawn(board).plots[0].x
    press(board, "f")
    drawn(board)
    board.send("trajectory", Event("move", float(plain(118)), 100))
    panel = drawn(board)
    x, bands = panel.plots[0].x, panel.bands[1]
    assert x(118.01) - x(118) == pytest.approx(12 * (plain(118.01) - plain(118)), rel=0.01)
    assert x([x.low, x.high]) == pytest.approx([x.start, x.end])
    darkest = bands.area.x + (np.nanargmax(bands.stack.values[0]) + 0.5) * bands.area.width / (len(bands.edges) - 1)
    assert darkest == pytest.approx(float(x(120)), abs=3)
    assert abs(darkest - plain(120)) > 30


def test_colours_are_local_or_global_and_similar_bands_collapse(board):
    assert np.nanmax(drawn(board).bands[1].shares, axis=1) == pytest.approx(1)
    press(board, "g")
    bands = drawn(board).bands[1]
    np.testing.assert_allclose(bands.shares, bands.stack.values / np.nanmax(bands.stack.values))
    assert bands.area.width / (len(bands.edges) - 1) >= 2
    board.workspace.update(collapse=0.1)
    assert len(drawn(board).bands[1].groups) < len(bands.groups) - 3


def test_the_read_out_gives_the_extremes_under_the_pointer(board):
    x = float(drawn(board).plots[0].x(120))
    assert f"to {board.workspace.run.series['A'].max():.3f}" in board.readout("trajectory", x, 100)


def test_the_noise_plot_and_the_list_of_series_choose_a_scale(board):
    plot = drawn(board, "noise").plots[0]
    click(board, "noise", float(plot.x(4)), plot.area.centre[1])
    assert board.workspace.settings.scale == 4
    click(board, "enough", 100, drawn(board, "enough").body.y + 50)
    assert (board.workspace.settings.series, board.workspace.settings.scale) == (("B",), 0)


def test_the_terrain_tints_the_chosen_scale_and_a_click_leaps(board):
    def orange(frame):
        red, green, blue = frame[40:-40, :, :3].astype(int).T
        return np.count_nonzero((red > green + 50) & (green > blue))

    assert orange(board.frame("terrain", *SIZE, draft=True)) == 0
    board.workspace.update(scale=1)
    assert orange(board.frame("terrain", *SIZE, draft=True)) > 300
    panel = board.panel("terrain")
    point = next((400, y) for y in range(400, 100, -10) if panel.readout(400, y))
    scale = int(panel.readout(*point).split()[1])
    click(board, "terrain", *point)
    assert board.workspace.settings.scale == scale
    assert np.ptp(board.workspace.visible("time")) < 50


def test_a_field_has_bands_along_both_axes_and_keeps_its_outlier(field):
    field.update(scale=0)
    with closing(Board(field, strict=True)) as board:
        frame, panel = board.frame("field", *SIZE), board.panel("field")
        plot = panel.plots[-1]
        x, y = round(float(plot.x(1000))), round(float(plot.y(20)))
        assert count(frame[y - 2 : y + 3, x - 2 : x + 3], "fde725")
        assert [bands.axis for bands in panel.bands] == ["x", "x", "y", "y"]
        assert (panel.overplotted["x"][0], panel.overplotted["y"][0]) == (True, False)
        click(board, "field", *on_band(panel.bands[3], y, 1)[::-1])
        low, high = field.visible("y")
        assert field.settings.scale == 1
        assert low < 20 < high < low + 25
        assert press(board, ".", name="field").step == 0


@pytest.mark.parametrize(
    "table",
    [
        {"time": [0], "x": [1]},
        {"time": [0, 1, 2], "x": [1, 5, 2]},
        {"time": [3] * 9, "x": range(9)},
        {"time": range(9), "x": [np.nan] * 9},
        {"time": 1e15 + np.arange(9), "x": 1e-300 * np.arange(9)},
        {"date": np.arange("2024-01", "2024-03", dtype="datetime64[D]"), "x": np.arange(60) % 7 * 1e299},
    ],
)
def test_odd_data_still_draws(table):
    workspace = TrajectoryWorkspace([table])
    check_labels(workspace)
    with closing(Board(workspace, strict=True)) as board:
        frame = board.frame("trajectory", *SIZE)
        assert bool(count(frame[55:280], "0f7fc4")) == (not np.isnan(table["x"][0]))
        for changes in ({"y_axis": "log"}, {"y_axis": "relative", "fisheye": True}, {"bands": "behind"}):
            workspace.update(**changes)
            assert labels(board, "trajectory")


def test_labels_fit(spiked, field):
    check_labels(field)
    spiked.update(series=["A", "B"], metrics=["slope", "gradient", "difference", "sax"], fisheye=True)
    check_labels(spiked)
    spiked.update(bands="behind", place=1)
    check_labels(spiked)


@pytest.mark.parametrize("name", ["spiked", "field"])
def test_panels_name_what_they_show(name, request):
    check_dependencies(request.getfixturevalue(name))


@pytest.mark.parametrize("name", ["spiked", "field"])
def test_random_input_is_harmless(name, request):
    check_random_input(request.getfixturevalue(name))
