"""Outputs are whole or absent, never replace an input, and run nothing in a spreadsheet."""

import csv
import resource
import signal
import subprocess
import sys

import numpy as np
import pytest

from gpuvis.errors import GpuvisError
from gpuvis.files.write import atomic, safe_name, write_csv


def test_names_that_would_run_as_formulas_are_harmless_and_numbers_untouched(tmp_path):
    names = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "-1.5", "plain, with a comma"]
    write_csv(tmp_path / "out.csv", {"=name": names, "value": np.array([-1, 2, 3, 4, 5, np.nan])})
    header, *rows = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert header == ["'=name", "value"]
    assert [row[0] for row in rows] == [
        "'=1+1",
        "'+cmd",
        "'-2+3",
        "'@SUM(A1)",
        "-1.5",
        "plain, with a comma",
    ]
    assert (rows[0][1], rows[-1][1]) == ("-1.0", "")


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_an_input_is_not_overwritten_under_another_name(tmp_path, link):
    (tmp_path / "in.csv").write_text("mine")
    getattr(tmp_path / "out.csv", link)(tmp_path / "in.csv")
    with pytest.raises(GpuvisError, match="is an input"):
        write_csv(tmp_path / "out.csv", {"a": [1]}, [tmp_path / "in.csv"])
    assert (tmp_path / "in.csv").read_text() == "mine"


def test_a_kill_during_a_save_leaves_the_old_file(tmp_path):
    (tmp_path / "out").write_text("old")
    code = (
        "import os, pathlib; from gpuvis.files.write import atomic\nwith"
        " atomic(pathlib.Path('out')) as partial: partial.write_text('ha'); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == -signal.SIGKILL
    assert (tmp_path / "out").read_text() == "old"


def test_a_disk_without_room_leaves_the_old_file_and_no_other(tmp_path):
    (tmp_path / "out.csv").write_text("old")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, before[1]))
    try:
        with pytest.raises(GpuvisError, match="could not be written"):
            write_csv(tmp_path / "out.csv", {"a": np.arange(10**6)})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.csv", "old")]


def test_a_folder_in_the_way_is_a_clear_error(tmp_path):
    with pytest.raises(GpuvisError, match="could not be written"), atomic(tmp_path):
        pass


def test_file_names_made_from_names_stay_in_their_folder_and_differ():
    taken = []
    for name in ["../../x", "a/b", "A\\b", "", "con", ".hidden", "x" * 999, "遺伝子"]:
        taken.append(safe_name(name, taken))
    assert taken == ["x", "a_b", "A_b_2", "unnamed", "_con", "hidden", "x" * 60, "遺伝子"]
