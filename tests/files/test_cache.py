"""The cache only ever saves time."""

import subprocess
import sys

import numpy as np
import pytest

from gpuvis.feedback import collecting_notes, note
from gpuvis.files.cache import cached


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("GPUVIS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


class Counted:
    calls = 0

    def __call__(self):
        self.calls += 1
        note("something was assumed")
        return {"values": np.arange(1000.0)}


def test_a_second_call_computes_nothing_and_repeats_the_notes():
    compute = Counted()
    cached("kind", [1], compute)
    with collecting_notes() as notes:
        assert cached("kind", [1], compute)["values"].sum() == 499_500
    assert (compute.calls, notes) == (1, ["something was assumed"])


def test_a_changed_input_is_computed_again(tmp_path):
    path = tmp_path / "input"
    for text in ("one", "three"):
        path.write_text(text)
        assert cached("kind", [path], lambda: {"text": np.array(path.read_text())})["text"] == text


@pytest.mark.parametrize(
    "damage", [lambda data: data[:100], lambda data: data[:999] + b"x" + data[1000:], lambda _: b""]
)
def test_a_corrupt_entry_is_rebuilt(folder, damage):
    compute = Counted()
    cached("kind", [], compute)
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    for _ in range(2):
        assert cached("kind", [], compute)["values"].tolist() == list(range(1000))
    assert compute.calls == 2


def test_the_size_is_bounded_and_other_files_are_left_alone(folder, monkeypatch):
    monkeypatch.setenv("GPUVIS_MAX_CACHE", "30000")
    folder.mkdir()
    (folder / "mine.npz").write_text("")
    for key in range(10):
        cached("kind", [key], Counted())
    assert 15_000 < sum(path.stat().st_size for path in folder.iterdir()) <= 30_000
    assert (folder / "mine.npz").exists()


def test_a_cache_that_cannot_be_written_only_costs_time(folder):
    folder.write_text("a file is in the way")
    assert len(cached("kind", [], Counted())["values"]) == 1000


def test_two_processes_share_a_small_cache(monkeypatch):
    monkeypatch.setenv("GPUVIS_MAX_CACHE", "300000")
    code = (
        "import numpy as np; from gpuvis.files.cache import cached\nfor key in [0, 1, 2, 3, 4] *"
        " 30:\n    assert cached('kind', [key], lambda: {'a': np.full(10_000, key)})['a'].sum() =="
        " 10_000 * key"
    )
    processes = [subprocess.Popen([sys.executable, "-c", code]) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
