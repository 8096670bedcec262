"""The view as a command and as Python: both must draw the very same figure again."""

import runpy
import shlex
import subprocess

import numpy as np
import pytest

import gpuvis
from gpuvis.catalogue import WORKSPACES
from gpuvis.cli.main import main
from gpuvis.errors import GpuvisError
from gpuvis.view.controls import controls, set_value
from tests.support.workspaces import other_value

NAMES = ["it's $HOME `x`", 'a,b "c"', "-é \\ 1"]


def words_of(command):
    """Return the words that a real shell makes of a command."""
    script = "printf '%s\\0' " + command.removeprefix("gpuvis ")
    return subprocess.check_output(["sh", "-c", script], text=True).split("\0")[:-1]


def test_awkward_names_survive_the_shell_and_python(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = tmp_path / "-run 1's $x; (é).tsv"
    values = np.column_stack([np.arange(80), np.random.default_rng(0).normal(size=(80, 3))])
    header = "\t".join('"' + name.replace('"', '""') + '"' for name in ["time", *NAMES])
    np.savetxt(file, values, delimiter="\t", header=header, comments="")

    view = gpuvis.open(file, workspace="trajectory", series=NAMES[::-1], theme="dark")
    view.update(zoom={"time": (10 / 3, 50)})
    figure = {
        "panel": "trajectory",
        "size": "120x90mm",
        "title": '-50% of Bob\'s "x"',
        "font_size": 6,
    }
    view.save("direct.svg", **figure)
    assert main(words_of(view.as_command("by command.svg", **figure))) == 0
    (tmp_path / "script.py").write_text(view.as_python("by python.svg", **figure))
    runpy.run_path("script.py")

    direct = (tmp_path / "direct.svg").read_text()
    assert "$HOME" in direct and "Bob" in direct
    assert (tmp_path / "by command.svg").read_text() == direct
    assert (tmp_path / "by python.svg").read_text() == direct


@pytest.mark.parametrize("name", WORKSPACES)
def test_a_sample_needs_no_options_and_changed_controls_come_back(name, tmp_path, monkeypatch):
    view = gpuvis.open(workspace=name)
    assert view.as_command("a.png") == f"gpuvis {name} --save a.png"

    workspace = view._inner
    edits = workspace.settings_type.names("edit")
    listed = [control for group in controls(workspace).values() for control in group]
    for control in [control for control in listed if control.address[0] in edits][::3]:
        try:
            if (value := other_value(control)) is not None:
                set_value(workspace, control.address, value)
        except GpuvisError:
            continue

    opened = []
    monkeypatch.setattr("gpuvis.shells.saving.save", lambda again, *_: opened.append(again) or [])
    monkeypatch.chdir(tmp_path)
    words = shlex.split(view.as_command("a.png"))
    assert len(words) > 5 and main(words[1:]) == 0
    (tmp_path / "script.py").write_text(view.as_python("a.png"))
    runpy.run_path("script.py")
    assert [again.settings for again in opened] == [workspace.settings] * 2


def test_data_from_memory_has_a_script_but_no_command():
    view = gpuvis.open({"time": np.arange(9), "a": np.arange(9) % 2}, workspace="trajectory")
    assert "gpuvis.open(data, workspace='trajectory')" in view.as_python()
    with pytest.raises(GpuvisError, match="memory"):
        view.as_command()
