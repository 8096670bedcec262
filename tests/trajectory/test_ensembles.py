"""Many runs at once: every one is drawn, the odd ones are listed, and groups are compared."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import gpuvis
from gpuvis.files.resources import SAMPLE_DATA
from gpuvis.kernels.run_density import run_density, run_extremes
from gpuvis.landscape.workspace import LandscapeWorkspace
from gpuvis.shells.figure import save_figure
from gpuvis.trajectory.analysis.aliasing import means_alias
from gpuvis.trajectory.analysis.ensemble import quantiles
from gpuvis.trajectory.analysis.scales import Multiscale
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.canvas import draw_to_pixels
from gpuvis.view.events import Event
from gpuvis.view.panel_set import PanelSet
from tests.support.workspaces import (
    check_dependencies,
    check_labels,
    check_random_input,
    click,
    drag,
    labels,
    run_error,
    run_json,
)

CASES = Path(__file__).parents[1] / "cases" / "trajectory"
LIKE_RUNS = {
    "counts": lambda rng: rng.poisson(20, (100, 200)),
    "sparse counts": lambda rng: rng.poisson(0.1, (100, 200)),
    "random walks": lambda rng: rng.normal(size=(100, 200)).cumsum(axis=1),
    "cells of many sizes": lambda rng: (
        rng.lognormal(0, 0.4, (100, 1)) * rng.poisson(50, (100, 200))
    ),
    "two states": lambda rng: rng.poisson(rng.choice([5, 50], (100, 1)), (100, 200)),
    "a few": lambda rng: rng.normal(size=(8, 200)).cumsum(axis=1),
}


def ensemble(rows, facts=None, **settings):
    runs, times = np.indices(rows.shape)
    columns = {"time": times.ravel(), "run": runs.ravel() + 1, "X": rows.ravel()}
    columns |= {name: np.repeat(cells, rows.shape[1]) for name, cells in (facts or {}).items()}
    return TrajectoryWorkspace([columns], settings)


@pytest.fixture
def one_high():
    """One run at mean 60, the 38th, among 99 at mean 20."""
    means = np.where(np.arange(100) == 37, 60, 20)
    return ensemble(np.random.default_rng(0).poisson(means[:, None], (100, 200)))


def painted(panel_set, name, size=(800, 500)):
    canvas, pixels = draw_to_pixels(*size, 1, panel_set.theme)
    panel_set.paint(name, canvas)
    return panel_set.panel(name), pixels


def test_the_density_of_level_lines_is_their_histogram(backend):
    levels = np.random.default_rng(0).random(300)
    runs = np.column_stack([2 * np.arange(300), np.zeros(300, int), np.full(300, 2)])
    lines = np.array([0.0, 1.0]), levels.repeat(2), runs, False
    density = run_density(*lines, np.linspace(0, 1, 71), 0.0, 1.0, 10)
    np.testing.assert_array_equal(density, [np.histogram(levels, 10, (0, 1))[0]] * 70)


def test_a_line_counts_once_in_each_column_that_it_crosses(backend):
    line = np.array([1.0, 3.0]), np.array([0.0, 8.0]), np.array([[0, 0, 2]])
    density = run_density(*line, False, np.array([-1, 0.5, 2, 4, 5]), -0.5, 8.5, 9)
    expected = np.zeros((4, 9))
    expected[1, :5] = expected[2, 4:] = 1 / 5
    np.testing.assert_allclose(density, expected, atol=1e-5)
    assert run_extremes(*line, False, 1.5, 2.0).tolist() == [[2, 4]]
    assert run_extremes(*line, True, 1.5, 2.0).tolist() == [[0, 0]]


def test_quantiles_leave_out_the_gaps_as_numpy_does():
    rows = np.random.default_rng(0).normal(size=(50, 20))
    rows[rows > 1] = np.nan
    np.testing.assert_allclose(quantiles(rows, (0.1, 0.5)), np.nanquantile(rows, (0.1, 0.5), 0))


def test_one_high_run_among_a_hundred_is_listed_and_drawn(one_high):
    (odd,) = one_high.results((800, 600))["odd_runs"]
    assert (odd["run"], odd["reason"]) == (38, "higher")
    assert one_high.page_title() == "Ensemble"
    with closing(PanelSet(one_high, strict=True)) as panel_set:
        for name in ("ensemble", "trajectory"):
            panel, pixels = painted(panel_set, name)
            area = panel.plots[0].area
            row = round(area.y + 0.3 * (panel._lines if name == "trajectory" else area).height)
            tinted = pixels[row, round(area.x) + 5 : round(area.right) - 5, :3].min(axis=1) < 240
            assert tinted.mean() > 0.08, name


@pytest.mark.parametrize("kind", LIKE_RUNS)
def test_like_runs_give_an_empty_list(kind):
    made = (ensemble(LIKE_RUNS[kind](np.random.default_rng(seed))) for seed in range(10))
    assert sum(bool(workspace.odd_runs) for workspace in made) <= 1


def test_odd_runs_come_best_first_and_are_judged_within_their_group():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(60, 200)) + np.repeat([0, 30], 30)[:, None]
    rows[3] += 30  # as high as the other group
    rows[40] += 8
    rows[50] = rng.normal(30, 0.05, 200)
    workspace = ensemble(rows, {"treatment": np.repeat(["control", "drug"], 30)})
    found = [(odd.run, odd.reason) for odd in workspace.odd_runs]
    assert found == [(3, "higher"), (40, "higher"), (50, "quieter")]


def test_a_stimulus_in_all_runs_is_one_place_and_a_spike_in_one_is_another():
    rows = np.random.default_rng(0).normal(size=(40, 300))
    rows[:, 100:] += 25
    rows[7, 220] += 30
    stimulus, spike = ensemble(rows).results((800, 600))["regions"]
    assert (stimulus["kind"], stimulus["runs"]) == ("step", 40)
    assert stimulus["start"] <= 100 <= stimulus["end"]
    assert (spike["kind"], spike["run"], spike["count"]) == ("spike", 8, 1)


def test_a_stimulus_too_weak_for_any_one_run_shows_in_their_mean():
    rows = np.random.default_rng(0).normal(size=(100, 120))
    rows[:, 50] += 2.5
    (place,) = ensemble(rows).places
    assert place.start <= 50 <= place.end


def test_like_runs_lie_side_by_side():
    rng = np.random.default_rng(0)
    kinds = rng.integers(0, 3, 90)
    shapes = np.array([np.sin(np.arange(60) / 10 * (kind + 1)) for kind in kinds])
    (order,) = ensemble(shapes + rng.normal(0, 0.2, shapes.shape)).orders
    assert sorted(order) == list(range(90))
    assert np.count_nonzero(np.diff(kinds[order])) == 2


def test_a_box_brushes_a_click_chooses_and_the_distribution_follows_the_pointer(one_high):
    with closing(PanelSet(one_high, strict=True)) as panel_set:
        plot = painted(panel_set, "ensemble")[0].plots[0]
        drag(panel_set, "ensemble", (plot.x(50), plot.y(75)), (plot.x(80), plot.y(50)))
        assert one_high.results((800, 600))["brushed"].tolist() == [38]
        assert one_high.listed_runs == [37]

        one_high.update(brushes=())
        painted(panel_set, "ensemble")
        value = one_high.data.runs[37].series["X"][120]
        click(panel_set, "ensemble", plot.x(120), plot.y(value))
        assert one_high.settings.run == 38

        panel_set.send("ensemble", Event("move", plot.x(33.2), plot.y(20)))
        assert "at time 33" in [text for text, _ in labels(panel_set, "distribution")]


def test_a_brush_keeps_exactly_the_runs_with_a_point_in_it(one_high):
    one_high.update(brushes=["X=50:60:30:45"])
    rows = one_high.ensembles[0].matrix[:, 50:61]
    expected = (rows.max(axis=1) >= 30) & (rows.min(axis=1) <= 45)
    assert 0 < expected.sum() < 100
    np.testing.assert_array_equal(one_high.brushed, expected)


def test_every_control_and_gesture_works_on_ragged_runs_in_groups():
    rng = np.random.default_rng(0)
    lengths = rng.integers(1, 60, 24)
    runs = np.repeat(np.arange(24), lengths)
    times = np.concatenate([np.sort(rng.random(length)) + rng.random() for length in lengths])
    columns = {"track": runs, "time": times, "dose": runs % 3, "a": rng.poisson(5, len(runs))}
    workspace = TrajectoryWorkspace([columns | {"b": rng.normal(size=len(runs))}])
    assert [group.name for group in workspace.groups] == ["0", "1", "2"]
    workspace.update(brushes=["0.5:1:4:9"])
    check_labels(workspace)
    check_dependencies(workspace)
    check_random_input(workspace)


def test_treatments_are_compared_and_their_stimulus_is_one_place(real_data, tmp_path):
    workspace = TrajectoryWorkspace([real_data / "field/trajectory/cells/erk_cells.csv.gz"])
    doses = ["0.25 ng/ml", "2.5 ng/ml", "25 ng/ml", "250 ng/ml"]
    assert [group.name for group in workspace.groups] == doses
    (place,) = [place for place in workspace.places if place.start < 50 and place.end > 40]
    assert place.runs > 150
    check_labels(workspace)
    assert not save_figure(
        workspace, tmp_path / "a.pdf", "ensemble/raster", "183x110mm", font_size=6
    )


def test_a_model_is_run_many_times_and_opens_as_a_landscape(capsys):
    model = SAMPLE_DATA / "toggle_switch.xml"
    workspace = TrajectoryWorkspace([model], {"runs": 40, "until": 2})
    assert (
        len({run.series[workspace.ensembles[0].name].tobytes() for run in workspace.data.runs})
        == 40
    )

    (offer,) = workspace.offers()
    sources, settings = offer.make()
    name = workspace.ensembles[0].name
    last = sources[0]["time"] == 2
    np.testing.assert_array_equal(sources[0][name][last], workspace.ensembles[0].matrix[:, -1])
    assert "40" in LandscapeWorkspace(sources, settings).summary()
    assert "runs" in run_error(capsys, "trajectory", model, "--runs", 0, "--json")


def test_the_quantiles_are_exported_and_a_brush_is_saved(tmp_path, capsys):
    path = CASES / "rows_are_cells.csv"
    found = run_json(capsys, "open", path, "--brush", "0:0:1.45:2", "--export", tmp_path)
    assert found["brushed"] == [6, 7, 8]
    first = (tmp_path / "quantiles.csv").read_text().splitlines()[1].split(",")
    assert float(first[5]) == pytest.approx(1.35)

    view = gpuvis.open(path, brushes=["0:0:1.45:2"])
    view.save_state(tmp_path / "state.json")
    assert gpuvis.open(tmp_path / "state.json").results()["brushed"] == [6, 7, 8]


def test_equal_pulses_are_drawn_equal():
    workspace = TrajectoryWorkspace([CASES / "missed_pulse.csv.gz"])
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        panel, pixels = painted(panel_set, "trajectory", (900, 700))
    area = panel._lines
    reds = pixels[round(area.y) + 20 : round(area.bottom), round(area.x) : round(area.right), 0]
    boldest = [part.min(axis=1) for part in np.array_split(reds, 40, axis=1)]
    for tone in (60, 190):  # the bold ink, and any
        assert np.ptp([np.argmax(darkest < tone) for darkest in boldest]) < 0.06 * area.height


def test_means_stand_for_a_curve_with_noise_and_for_a_random_walk():
    rng = np.random.default_rng(0)
    times = np.arange(100_000.0)
    noise = rng.normal(size=len(times))
    for values, aliased in (
        (noise + 3 * np.sin(times / 5000), False),
        (noise.cumsum(), False),
        (noise + 30 * np.sin(times / 30), True),
    ):
        assert means_alias(Multiscale.by_halving(times, values), 7, 0, times[-1]) == aliased
