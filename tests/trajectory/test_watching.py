"""Following a simulator as it writes."""

import itertools
from contextlib import closing
from types import SimpleNamespace

import numpy as np

from gpuvis.trajectory.analysis import pyramid
from gpuvis.trajectory.analysis.envelope import envelope
from gpuvis.trajectory.read import text
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.panel_set import PanelSet
from tests.support.workspaces import labels


def rows(first, last):
    return "".join(f"{row},{row * row}\n" for row in range(first, last))


def append(path, more):
    with path.open("a") as file:
        file.write(more)


def look(workspace):
    workspace._last_watch = -np.inf  # as if half a second had passed
    workspace.poll()
    return workspace.data.points


def test_appended_rows_appear_and_a_half_written_one_is_waited_for(write):
    path = write("time,x\n" + rows(0, 50) + "50,25")
    workspace = TrajectoryWorkspace([path], {"watch": True})
    before = workspace.data
    assert look(workspace) == 50
    assert workspace.data is before
    append(path, "00\n" + rows(51, 80) + "8")
    assert look(workspace) == 80
    np.testing.assert_array_equal(workspace.run.series["x"], np.arange(80) ** 2)
    assert len(before.runs[0].times) == 50


def test_only_the_new_bytes_are_read(write, monkeypatch):
    path = write("time,x\n" + rows(0, 20_000))
    read = text._read_at
    sizes = []
    workspace = TrajectoryWorkspace([path], {"watch": True})
    monkeypatch.setattr(
        text, "_read_at", lambda *where: sizes.append(len(found := read(*where))) or found
    )
    append(path, rows(20_000, 20_010))
    assert look(workspace) == 20_010
    assert sum(sizes) < 1000


def test_a_file_that_starts_empty_fills_the_panels(write):
    path = write("")
    workspace = TrajectoryWorkspace([path], {"watch": True})
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        for more, points in (
            ("", 0),
            ("time,x\n", 0),
            (rows(0, 1), 1),
            (rows(1, 30), 30),
            (rows(30, 40), 40),
        ):
            append(path, more)
            assert look(workspace) == points
            for name in workspace.panels():
                texts = [words for words, _ in labels(panel_set, name, 400, 300)]
                assert name != "trajectory" or any("No rows yet" in words for words in texts) == (
                    not points
                )


def test_a_file_that_is_written_anew_is_read_anew(write):
    workspace = TrajectoryWorkspace([write("time,x\n" + rows(0, 50))], {"watch": True})
    write("time,y\n" + rows(100, 200))
    assert look(workspace) == 100
    assert list(workspace.shown) == ["y"]


def test_a_bad_row_is_reported_and_the_rows_before_it_stay(write):
    path = write("time,x\n" + rows(0, 50))
    workspace = TrajectoryWorkspace([path], {"watch": True})
    append(path, "50,oops\n")
    assert look(workspace) == 50
    assert "line 52" in workspace.notes[-1]


def test_a_new_file_in_a_folder_is_a_new_run(write, tmp_path):
    write("time,x\n" + rows(0, 30), "run1.csv")
    workspace = TrajectoryWorkspace([tmp_path], {"watch": True})
    write("time,x\n" + rows(0, 20), "run2.csv")
    assert look(workspace) == 50
    assert [run.name for run in workspace.data.runs] == ["run1.csv", "run2.csv"]


def test_a_new_field_is_shown_once_it_is_whole(tmp_path):
    grids = np.random.default_rng(0).random((2, 20, 20))
    np.save(tmp_path / "t0.npy", grids[0])
    workspace = TrajectoryWorkspace([tmp_path], {"watch": True})
    (tmp_path / "t1.npy").write_bytes((tmp_path / "t0.npy").read_bytes()[:1000])
    assert look(workspace) == 400
    np.save(tmp_path / "t1.npy", grids[1])
    assert look(workspace) == 800
    np.testing.assert_array_equal(workspace.grids[0], grids[1])


def test_a_grown_run_shows_what_opening_it_anew_would(write):
    rng = np.random.default_rng(0)
    values = rng.normal(size=90_000).round(3)
    values[[5, 6]] = -60, 60  # the range stays
    values[87_000] = 30
    lines = [f"{time},{value}\n" for time, value in enumerate(values)]
    path = write("time,x\n" + "".join(lines[:80_001]))
    workspace = TrajectoryWorkspace([path], {"watch": True})
    edges = np.linspace(0, 90_000, 300)
    for first, last in itertools.pairwise([80_001, 80_002, 80_777, 83_000, 88_001, 88_050]):
        workspace.stacks(edges)
        assert workspace.places
        append(path, "".join(lines[first:last]))
        assert look(workspace) == last

    fresh = TrajectoryWorkspace([path])
    for grown, whole in zip(workspace.shown["x"].levels, fresh.shown["x"].levels, strict=True):
        np.testing.assert_array_equal(grown.values, whole.values)
        np.testing.assert_array_equal(envelope(grown, edges), envelope(whole, edges))
    for grown, whole in zip(workspace.stacks(edges), fresh.stacks(edges), strict=True):
        np.testing.assert_allclose(grown.values, whole.values, rtol=1e-4, atol=1e-6)
    assert [place.start for place in workspace.places] == [place.start for place in fresh.places]


def test_an_update_halves_and_scans_only_what_is_near_the_end(write, monkeypatch):
    path = write("time,x\n" + "".join(f"{row},{row * 7 % 13}\n" for row in range(300_000)))
    workspace = TrajectoryWorkspace([path], {"watch": True})
    edges = np.linspace(0, 300_000, 50)
    workspace.stacks(edges)
    assert not workspace.surveying

    sizes = []
    build = pyramid.build_pyramid.keep
    spy = SimpleNamespace(keep=lambda rows, most: sizes.append(32 * len(rows)) or build(rows, most))
    monkeypatch.setattr(pyramid, "build_pyramid", spy)
    addresses = []
    for time in (300_000, 300_001):
        append(path, f"{time},5\n")
        look(workspace)
        workspace.stacks(edges)
        assert not workspace.surveying
        addresses.append([level.values.ctypes.data for level in workspace.shown["x"].levels])
    assert addresses[0][:10] == addresses[1][:10]
    assert max(sizes) < 70_000


def test_rows_of_several_cells_go_to_their_own_runs(write):
    def cells(times):
        return "".join(f"{time},{cell},{time * cell}\n" for time in times for cell in (1, 2))

    path = write("time,cell,x\n" + cells(range(20)))
    workspace = TrajectoryWorkspace([path], {"watch": True})
    append(path, cells([20, 21]) + "21,3,0\n")
    look(workspace)
    assert [run.series["x"][-1] for run in workspace.data.runs] == [21, 42, 0]


def test_a_clock_that_restarts_while_watching_is_a_new_run(write):
    path = write("time,x\n" + rows(0, 50))
    workspace = TrajectoryWorkspace([path], {"watch": True})
    append(path, rows(0, 10))
    look(workspace)
    assert [len(run.times) for run in workspace.data.runs] == [50, 10]
