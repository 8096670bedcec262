"""The command on machines that lack something, and past its limits.

Each run is a process of its own.
"""

import gzip
import json
import os
import resource
import subprocess
import sys

import pytest

from gpuvis.catalogue import WORKSPACES
from gpuvis.cli.main import COMMANDS
from tests.support.browser import TOP

SERIES = "time,a\n" + "".join(f"{step},{step % 5}\n" for step in range(20))


def run(folder, *words, before="", memory=None, **env):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    code = f"import sys\n{before}\nfrom gpuvis.cli.main import main\nsys.exit(main())"
    env = {name: value for name, value in {**os.environ, **env}.items() if value is not None}
    command = [sys.executable, "-c", code, *map(str, words)]
    result = subprocess.run(
        command, cwd=folder, env=env, capture_output=True, text=True, preexec_fn=memory and cap
    )
    assert "Traceback" not in result.stderr, result.stderr
    return result


def without(*modules):
    return f"sys.modules.update(dict.fromkeys({modules!r}))"


def test_help_imports_nothing_heavy(tmp_path):
    heavy = without(
        "numpy", "scipy", "numba", "polars", "pyvista", "vtkmodules", "skia", "trame", "matplotlib"
    )
    every = f"from gpuvis.cli.main import main\nfor command in {list(COMMANDS)}:\n"
    every += " try: main([command, '--help'])\n except SystemExit as end: assert not end.code"
    result = run(tmp_path, "--help", before=f"{heavy}\n{every}")
    assert result.returncode == 0 and result.stdout.count("usage: gpuvis") == len(COMMANDS) + 1


@pytest.mark.parametrize("name", WORKSPACES)
def test_json_and_export_need_no_graphics_library(tmp_path, name):
    # VTK's file writers need no GL.
    graphics = without("skia", "pyvista", "vtkmodules.vtkRenderingCore", "trame")
    result = run(tmp_path, name, "--json", "--export", "out", before=graphics)
    found = json.loads(result.stdout, parse_constant=pytest.fail)
    assert found["backend"] == "numba" and isinstance(found["notes"], list)
    assert list((tmp_path / "out").glob("*.csv"))


def test_without_the_2d_library_a_figure_says_what_to_install(tmp_path):
    result = run(tmp_path, "trajectory", "--save", "a.png", before=without("skia"))
    assert result.returncode == 2 and "apt-get install libegl1" in result.stderr


def test_without_a_working_gl_library_a_3d_figure_says_what_to_install(tmp_path):
    broken = {
        "DISPLAY": None,
        "__EGL_VENDOR_LIBRARY_FILENAMES": "absent.json",
        "GALLIUM_DRIVER": "absent",
    }
    result = run(tmp_path, "embryo", "--save", "a.png", **broken)
    assert result.returncode == 2 and "apt-get install libegl1" in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_window_without_a_display(tmp_path):
    result = run(tmp_path, "embryo", "--window", DISPLAY=None)
    assert result.returncode == 2 and "needs a display" in result.stderr


def test_an_install_and_a_home_that_cannot_be_written(tmp_path):
    """Permissions do not stop root, so files stand where the folders would have to be."""
    package = tmp_path / "site" / "gpuvis"
    for source in (TOP / "gpuvis").rglob("*.py"):
        copy = package / source.relative_to(TOP / "gpuvis")
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(source.read_bytes())
        (copy.parent / "__pycache__").touch()

    (tmp_path / "home").touch()
    code = (
        "import gpuvis; from gpuvis.kernels.halve import halve; from gpuvis.kernels.backend import"
        " Backend\nfrom gpuvis.view.graphics import renderer\nhalve.verify(Backend('numba'));"
        " print(gpuvis.__file__, renderer())"
    )
    env = {**os.environ, "HOME": str(tmp_path / "home")}
    env = {name: value for name, value in env.items() if "CACHE" not in name}
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=package.parent, env=env, capture_output=True, text=True
    )
    assert result.stdout.startswith(str(package)), result.stderr


def test_a_users_text_cannot_steer_the_terminal(tmp_path):
    (tmp_path / "a.csv").write_text(
        SERIES.replace("time,a", "time,\x1b]0;title\x07a") + "21,oops\n22,1\n"
    )
    result = run(tmp_path, "trajectory", "a.csv", "--json")
    assert result.returncode == 2 and "oops" in result.stderr and "\x1b" not in result.stderr


def test_no_output_overwrites_an_input(tmp_path):
    (tmp_path / "a.svg").write_text(SERIES)
    for flag in ("--save", "--save-state"):
        result = run(tmp_path, "trajectory", "a.svg", flag, "./a.svg")
        assert result.returncode == 2 and "is an input" in result.stderr
    assert (tmp_path / "a.svg").read_text() == SERIES


def test_past_a_limit_the_refusal_needs_little_memory_or_time(tmp_path):
    (tmp_path / "big.csv.gz").write_bytes(gzip.compress(b"1,2\n" * 2**22) * 300)  # 5 GB
    (tmp_path / "deep.xml").write_text("<sbml>" * 10**6)
    model = TOP / "sample_data" / "toggle_switch.xml"
    cases = {
        "decompressed": ["trajectory", "big.csv.gz", "--json"],
        "xml-depth": ["simulate", "deep.xml", "--until", 1, "--out", "out.csv"],
        "states": ["landscape", model, "--method", "exact", "--json", "--max", "states=5000"],
        "figure": ["trajectory", "a.csv", "--save", "a.png", "--size", "90000x90000"],
    }
    (tmp_path / "a.csv").write_text(SERIES)
    for name, words in cases.items():
        result = run(tmp_path, *words, memory=2 * 2**30)
        assert result.returncode == 2 and f"--max {name}=" in result.stderr, result.stderr
