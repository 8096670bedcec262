"""`--watch`, with the test in the part of the simulator."""

import io
import os
import time

import numpy as np
import pytest

from gpuvis.errors import GpuvisError
from gpuvis.feedback import watching
from gpuvis.landscape.read import watch
from gpuvis.shells.results import results
from gpuvis.view import workspace as view
from tests.landscape.runs import assert_is_the_run, matrix, opened, write_run, write_states


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(view, "_WATCH_SECONDS", -1)
    monkeypatch.setattr(watch, "_PAUSE_SECONDS", 0)


def text_of(step):
    np.savetxt(stream := io.BytesIO(), matrix(step + 1)[:, step])
    return stream.getvalue()


def age(*paths):
    for path in paths:
        os.utime(path, (time.time() - 60,) * 2)


def steps_after_polling(workspace):
    while True:
        before = workspace.data
        workspace.poll()
        if workspace.data is before:
            return len(workspace.run.times)


def test_new_steps_appear_and_old_files_are_not_read_again(run, monkeypatch):
    workspace = opened(run, watch=True)
    read = []
    original = watch.read_step_quietly
    monkeypatch.setattr(
        watch,
        "read_step_quietly",
        lambda path, space: read.append(path.name) or original(path, space),
    )
    for step in (4, 5):
        (run / f"t{step}.txt").write_bytes(text_of(step))

    assert steps_after_polling(workspace) == 6
    assert read == ["t4.txt", "t5.txt"]
    assert workspace.settings.step == 5
    assert {**results(workspace), "notes": []} == {**results(opened(run)), "notes": []}


def test_the_slider_stays_where_the_user_put_it(run):
    workspace = opened(run, watch=True, step=1)
    (run / "t4.txt").write_bytes(text_of(4))
    assert (steps_after_polling(workspace), workspace.settings.step) == (5, 1)


@pytest.mark.parametrize(
    "cut", [0, 250, 260, -2], ids=["empty", "at a line's end", "in a line", "in the last number"]
)
@pytest.mark.parametrize("overtaken", [False, True])
def test_a_half_written_file_is_waited_for(run, cut, overtaken):
    workspace = opened(run, watch=True)
    (run / "t4.txt").write_bytes(text_of(4)[:cut])
    if overtaken:
        (run / "t5.txt").write_bytes(text_of(5))
    assert steps_after_polling(workspace) == 4
    (run / "t4.txt").write_bytes(text_of(4))
    assert_is_the_run(workspace, steps_after_polling(workspace))
    assert len(workspace.run.times) == 5 + overtaken


def test_a_simulator_that_never_ends_its_last_line_is_followed(run):
    for step in range(4):
        (run / f"t{step}.txt").write_bytes(text_of(step).rstrip())
    age(*run.iterdir())
    assert_is_the_run(opened(run, watch=True))


def test_a_half_written_array_is_waited_for(tmp_path):
    write_states(tmp_path / "states.txt")
    np.save(tmp_path / "p0.npy", matrix()[:, 0])
    workspace = opened(tmp_path, watch=True)
    (tmp_path / "p1.npy").write_bytes((tmp_path / "p0.npy").read_bytes()[:999])
    assert steps_after_polling(workspace) == 1
    np.save(tmp_path / "p1.npy", matrix()[:, 1])
    assert steps_after_polling(workspace) == 2


def test_a_finished_file_with_a_bad_value_is_reported_and_can_be_mended(run):
    workspace = opened(run, watch=True)
    (run / "t4.txt").write_bytes(b"nan\n" + text_of(4).partition(b"\n")[2])
    age(run / "t4.txt")
    with pytest.raises(GpuvisError, match=r"t4\.txt, row 1"):
        workspace.poll()
    (run / "t4.txt").write_bytes(text_of(4))
    assert steps_after_polling(workspace) == 5


def test_an_empty_folder_is_watched_until_the_simulation_starts(tmp_path):
    def simulator(label, fraction):
        if label == "Waiting for the state table":
            write_states(tmp_path / "states.txt")
        elif label == "Waiting for the first probability file":
            (tmp_path / "t0.txt").write_bytes(text_of(0))

    with watching(simulator):
        assert_is_the_run(opened(tmp_path, watch=True), 1)


def test_a_simulation_that_starts_over_replaces_the_old_steps(run):
    workspace = opened(run, watch=True, step=2)
    for path in run.glob("t*"):
        path.unlink()
    write_run(run, 2, lean=0.1)
    assert steps_after_polling(workspace) == 2
    assert workspace.run.marginal("gene").at(workspace.step) == pytest.approx([0.1, 0.9])
    assert workspace.timeline().label(workspace.settings.step) == "t = 1"


def test_a_long_run_keeps_a_bounded_number_of_frames(run):
    workspace = opened(run, watch=True, frames=4)
    for step in range(4, 10):
        (run / f"t{step}.txt").write_bytes(text_of(step))
        workspace.poll()
    assert workspace.run.marginal("A", "B").steps.tolist() == [0, 4, 8, 9]
