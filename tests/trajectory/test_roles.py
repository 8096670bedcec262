"""Tables of cells, wells and tracks open by the roles of their columns, or ask."""

import itertools
from pathlib import Path

import h5py
import numpy as np
import pytest

from gpuvis.opening import recognise
from gpuvis.trajectory.data import caption
from gpuvis.trajectory.read import text
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.panel_set import PanelSet
from tests.support.workspaces import labels, run_error, run_json

CASES = Path(__file__).parents[1] / "cases" / "trajectory"


def table(header, rows):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def shape(path, **settings):
    data = TrajectoryWorkspace([path], settings).data
    return len(data.runs), data.points, data.names


@pytest.mark.parametrize(
    ("name", "runs", "points", "series"),
    [
        ("cells_by_time.tsv", 3, 30, ["Erk"]),
        ("tracks_late_start.csv", 3, 60, ["intensity"]),
        ("rows_are_cells.csv", 8, 160, ["value"]),
        ("COLVAR", 1, 30, ["phi", "psi"]),
        ("plate_overflow.csv", 1, 30, ["A1", "A2"]),
        ("sonata.h5", 1, 200, ["node 0", "node 1"]),
    ],
)
def test_each_kind_of_file_opens_as_what_it_is(name, runs, points, series):
    assert recognise([CASES / name]) == "trajectory"
    assert shape(CASES / name) == (runs, points, series)


@pytest.mark.parametrize(
    ("name", "runs", "points", "series"),
    [
        ("cells/erk_cells.csv.gz", 339, 34_218, 1),
        ("cells/erk_wide.csv.gz", 326, 326 * 66, 1),
        ("cells/trackmate_spots.csv", 118, 19_819, 14),
        ("plumed/COLVAR", 1, 20_001, 15),
    ],
)
def test_public_files_open_with_their_counts(real_data, name, runs, points, series):
    path = real_data / "field/trajectory" / name
    assert recognise([path]) == "trajectory"
    found = shape(path)
    assert (*found[:2], len(found[2])) == (runs, points, series)


def test_a_time_in_two_parts_is_said_and_can_be_chosen(capsys):
    path = CASES / "minutes_seconds.csv"
    assert "--clock m:ss" in " ".join(run_json(capsys, "open", path)["notes"])
    assert run_json(capsys, "open", path, "--clock", "m:ss")["time"] == [0, 290]


def test_a_reading_beyond_the_range_is_a_gap():
    workspace = TrajectoryWorkspace([CASES / "plate_overflow.csv"])
    assert np.isnan(workspace.run.series["A2"]).nonzero()[0].tolist() == [28, 29]
    assert "OVRFLW" in " ".join(workspace.notes)


def test_species_named_like_keys_stay_series(write):
    rows = [(time, time // 9, time % 2, 5) for time in range(40)]
    assert shape(write(table("time,protein,cell,id", rows))) == (1, 40, ["protein", "cell", "id"])


@pytest.mark.parametrize("by_time", [False, True])
def test_a_design_of_strains_doses_and_replicates_gives_a_run_for_each(write, by_time):
    design = list(itertools.product("TD", (1, 2), (0, 0.5, 2.5), range(8)))
    design.sort(key=lambda row: row[3] if by_time else 0)
    rows = [(*row, 0.01 * index) for index, row in enumerate(design)]
    workspace = TrajectoryWorkspace([write(table("strain,replicate,level,time,OD", rows))])
    assert (len(workspace.data.runs), workspace.data.names) == (12, ["OD"])
    assert workspace.data.runs[1].name == "T / 1 / 0.5"
    assert workspace.groupings == ["strain", "replicate", "level"]


def test_a_long_table_of_runs_and_species_gives_both(write):
    rows = [(*row, sum(row[:2])) for row in itertools.product(range(3), range(5), "AB")]
    assert shape(write(table("sim,time,species,count", rows))) == (3, 15, ["A", "B"])


def test_an_unknown_heading_that_numbers_the_runs_is_a_key(write):
    rows = [(time, bird, bird + time / 7) for time in range(10) for bird in (4, 9, 11)]
    assert shape(write(table("time,bird,mass", rows))) == (3, 30, ["mass"])


def test_times_that_repeat_with_no_key_ask_and_the_advice_opens_the_file(write, capsys):
    values = np.random.default_rng(0).random(60)
    path = write(table("time,x", zip(np.arange(60) // 6, values, strict=True)))
    assert "--role time=time" in run_error(capsys, "trajectory", path, "--json")
    assert run_json(capsys, "trajectory", path, "--role", "time=time")["points"] == 60


def test_the_user_overrules_a_role(capsys):
    roles = ["--role", "track_id=value", "--role", "time=ignored"]
    found = run_json(capsys, "trajectory", CASES / "tracks_late_start.csv", *roles)
    assert found["series"] == ["track_id", "intensity"]
    assert found["roles"]["time"] == "ignored"


def test_wells_in_rows_below_a_title_are_runs_with_the_times_unit(write):
    head = "Well positions,Raw data" + "," * 11 + "\n," + ",".join(f"{60 * n}s" for n in range(12))
    path = write(table(head, [(f"A{well}", *np.arange(12) * 0.1 * well) for well in range(1, 7)]))
    assert recognise([path]) == "trajectory"
    data = TrajectoryWorkspace([path]).data
    assert (data.runs[5].name, data.time_label, data.extent) == ("A6", "time (s)", (0, 660))


def test_times_with_units_are_converted_to_the_first(write):
    data = TrajectoryWorkspace([write("time,x\n0 min,1\n30 min,2\n2 h,3\n")]).data
    assert (data.time_label, data.runs[0].times.tolist()) == ("time (min)", [0, 30, 120])


def test_keys_hold_across_the_blocks_of_a_long_file(write, monkeypatch):
    rows = [(f"c{cell}", time, cell * time) for cell in range(30) for time in range(40)]
    path = write(table("cell,time,x", rows))
    monkeypatch.setattr(text, "BLOCK", 3000)
    runs = TrajectoryWorkspace([path]).data.runs
    assert [(run.name, run.series["x"][-1]) for run in runs] == [
        (f"c{n}", 39 * n) for n in range(30)
    ]


def test_folders_are_groups_and_an_unread_file_is_named(tmp_path):
    for folder, run in itertools.product(("control", "drug"), range(3)):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / f"{run}.csv").write_text(f"time,x\n0,1\n1,{run}\n")
    (tmp_path / "protocol.md").write_text("How it was done")
    workspace = TrajectoryWorkspace([tmp_path])
    assert [(group.name, len(group.members)) for group in workspace.groups] == [
        ("control", 3),
        ("drug", 3),
    ]
    assert "protocol.md" in " ".join(workspace.notes)


def test_a_time_that_does_not_fit_the_data_lists_the_arrays(tmp_path, capsys):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"meta/time": [0, 20, 0.1], "meta/pointer": [0, 1, 2], "v": np.ones((200, 2))})
    assert "--dataset v" in run_error(capsys, "trajectory", tmp_path / "a.h5", "--json")
    assert shape(tmp_path / "a.h5", dataset="v")[1] == 200


def test_gromacs_labels_reach_the_axes_and_its_markup_does_not(real_data):
    workspace = TrajectoryWorkspace([real_data / "trajectory/gromacs/gyrate.xvg"])
    assert workspace.hint("series").choices == ["Rg", "RgX", "RgY", "RgZ"]
    assert workspace.settings.series == ("Rg", "RgX", "RgY")
    assert {"Time (ps)", "Rg (nm)"} <= {
        text for text, _ in labels(PanelSet(workspace), "trajectory")
    }
    assert caption(r"dH/d\xl\f{} (nm\S2\N)") == "dH/dλ (nm2)"


def test_a_column_for_each_cell_becomes_an_ensemble_in_which_one_stands_out(write, capsys):
    levels = np.where(np.arange(30) == 6, 60, 20)
    rows = np.c_[np.arange(80), np.random.default_rng(0).poisson(levels, (80, 30))]
    path = write(table("Time," + ",".join(f"Cell_{n}" for n in range(1, 31)), rows))
    as_series = run_json(capsys, "open", path)
    assert len(as_series["series"]) == 30
    assert any("--kind columns" in text for text in as_series["notes"])

    workspace = TrajectoryWorkspace([path], {"kind": "columns"})
    runs = workspace.data.runs
    assert [runs[odd.run].name for odd in workspace.odd_runs] == ["Cell_7"]
    assert np.array_equal([run.series["value"] for run in runs], rows[:, 1:].T)


def test_files_with_a_column_for_each_cell_are_groups(write):
    rows = np.arange(40).reshape(10, 4)
    control = write(table("time,c1,c2,c3", rows), "control.csv")
    treated = write(table("time,c1,c2", rows[:, :3]), "treated.csv")
    workspace = TrajectoryWorkspace([control, treated], {"kind": "columns"})
    sizes = {group.name: len(group.members) for group in workspace.groups}
    assert sizes == {"control.csv": 3, "treated.csv": 2}


def test_a_column_that_names_each_run_needs_no_other(write):
    rows = [
        (f"{drug}_{cell}", drug, time, f"c{cell}", time * cell)
        for drug in ("none", "EGF")
        for cell in range(3)
        for time in range(5)
    ]
    data = TrajectoryWorkspace([write(table("unique_id,id,Time,Sample,Value", rows))]).data
    assert (data.runs[4].name, data.runs[4].facts["id"]) == ("EGF_1", "EGF")
