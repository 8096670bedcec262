"""The samples, the JSON, exports and saved state."""

import subprocess
import sys

import numpy as np
import polars as pl
import pytest

import gpuvis
from gpuvis.errors import GpuvisError
from gpuvis.trajectory.analysis import guide
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from tests.support.workspaces import check_labels, run_error, run_json


def test_the_cell_cycle_has_four_bursts_and_they_are_the_best_places():
    workspace = TrajectoryWorkspace()
    times = workspace.run.times
    active = workspace.run.series["MPFa"]
    assert len(times) == pytest.approx(3.5e6, rel=0.05)
    assert active.max() == pytest.approx(27_000, rel=0.1)
    high = times[active > 10_000]
    bursts = high[np.diff(high, prepend=0) > 20]
    assert len(bursts) == 4
    assert {place.series for place in workspace.places[:4]} == {"MPFa"}
    assert sorted((place.start + place.end) / 2 for place in workspace.places[:4]) == pytest.approx(
        bursts, abs=2
    )
    assert "synthetic" in workspace.summary()
    check_labels(workspace)


def test_at_a_fixed_volume_active_mpf_settles_where_synthesis_balances_dissociation():
    run = TrajectoryWorkspace([], {"sample": "steady-state", "until": 200}).run
    settled = run.series["MPFa"][run.times > 100]
    assert settled.mean() == pytest.approx(0.015 * 100_000 / 2, rel=0.03)
    assert 800 < settled.max() < 1100


def test_the_automaton_keeps_its_lipid_and_gathers_it_into_rafts(capsys):
    workspace = TrajectoryWorkspace([], {"sample": "lipid-rafts"})
    steps = np.array(workspace.data.steps)
    assert steps.mean(axis=(1, 2)) == pytest.approx(0.27, abs=1e-3)
    assert (steps[-1] == 1).mean() > 1.5 * (steps[0] == 1).mean()
    assert run_json(capsys, "trajectory", "--sample", "lipid-rafts")["shape"] == [24, 160, 256]
    check_labels(workspace)


def test_json_gives_regions_in_the_files_time_units(tmp_path, capsys):
    values = np.random.default_rng(0).random(4096)
    values[1000] = 50
    pl.DataFrame({"t": 7 + np.arange(4096) / 8, "x": values, "empty": np.nan}).write_csv(
        tmp_path / "run.csv"
    )
    found = run_json(capsys, "trajectory", tmp_path / "run.csv")
    assert (found["points"], found["series"], found["scales"]) == (4096, ["x", "empty"], 12)
    assert found["range"] == {"x": [values.min(), 50], "empty": [None, None]}
    (region,) = found["regions"]
    assert (region["series"], region["metric"], region["scale"]) == ("x", "difference", 0)
    assert 131.5 < region["start"] <= 132 <= region["end"] < 132.5
    assert region["score"] == pytest.approx(region["strength"] ** 0.5)


def test_every_path_finds_the_same_places(backend, spiked):
    assert [
        (place.series, round(place.start), round(place.strength, -1)) for place in spiked.places
    ] == [
        ("A", 120, 260),
        ("B", 30, 30),
    ]


def test_json_needs_no_graphics_library(write):
    code = (
        "import sys; sys.modules.update(skia=None, pyvista=None, vtkmodules=None); import"
        " gpuvis.__main__"
    )
    code += "; from gpuvis.cli.main import main; sys.exit(main(sys.argv[1:]))"
    words = ["trajectory", str(write("time,x\n0,1\n1,2\n")), "--json", "--backend", "numpy"]
    assert (
        b'"points"'
        in subprocess.run(
            [sys.executable, "-c", code, *words], capture_output=True, check=True
        ).stdout
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--series", "X"], "Choose from x"),
        (["--metrics", "slop"], "no metric named 'slop'"),
        (["--scale", "9"], "from 0 to 1"),
        (["--run", "2"], "from 1 to 1"),
        (["--place", "1"], "no place 1"),
        (["--time", "clock"], "no time column"),
    ],
)
def test_a_setting_that_does_not_fit_the_data_is_refused(write, capsys, words, message):
    assert message in run_error(
        capsys, "trajectory", write("t,x\n0,1\n1,2\n2,1\n3,2\n"), *words, "--json"
    )


def test_the_selection_is_the_visible_data_at_the_chosen_scale(spiked):
    spiked.update(zoom={"time": (10, 20)}, scale=2)
    selected = spiked.selections()
    np.testing.assert_allclose(
        selected["A"], spiked.run.series["A"][1000:2000].reshape(-1, 4).mean(axis=1)
    )
    np.testing.assert_allclose(selected["time"], 10.015 + 0.04 * np.arange(250))


def test_export_and_saved_state_keep_the_view(spiked, tmp_path):
    pl.DataFrame({"time": spiked.run.times, **spiked.run.series}).write_parquet(
        tmp_path / "run.parquet"
    )
    first = gpuvis.open(tmp_path / "run.parquet", place=2, metrics=["sax"])
    assert {path.stem for path in first.export(tmp_path / "out")} == {
        "regions",
        "bands",
        "noise",
        "trajectory",
    }
    shown = pl.read_csv(tmp_path / "out/trajectory.csv")
    assert shown["time"][shown["B"].arg_max()] == 30
    first.update(scale=3)
    first.save_state(tmp_path / "state.json")
    assert gpuvis.open(tmp_path / "state.json").settings == first.settings


def test_a_long_search_goes_on_in_the_background(spiked, monkeypatch):
    monkeypatch.setattr(guide, "_AT_ONCE", 100_000)
    spiked.live = True
    assert [place.series for place in spiked.places] == ["A"]
    with spiked.finished():
        assert [place.series for place in spiked.places] == ["A", "B"]


def test_a_simulation_needs_time_to_run():
    with pytest.raises(GpuvisError, match="above 0"):
        TrajectoryWorkspace([], {"until": 0})


def test_it_opens_on_a_series_that_varies_by_more_than_rounding():
    times = np.arange(50.0)
    columns = {"time": times, "conserved": 1 + 1e-12 * np.sin(times), "wave": np.sin(times)}
    assert list(TrajectoryWorkspace([columns]).shown) == ["wave"]
