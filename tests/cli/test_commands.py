"""`gpuvis open` and `gpuvis doctor`."""

import json
import shutil

import numpy as np
import pandas as pd
import polars as pl
import pytest

import gpuvis
from gpuvis.cli.main import main
from gpuvis.kernels.backend import Backend, using
from gpuvis.kernels.operation import all_operations
from gpuvis.opening import recognise
from tests.support.workspaces import run_error, run_json

RECOGNISED = {
    "landscape": ["landscape/prodigen", "landscape/prodigen_ensemble"],
    "embryo": ["embryo/novosparc", "embryo/bdtnp_pce/*.pce*", "embryo/distmap"],
    "trajectory": [
        "trajectory/gromacs/*.xvg",
        "trajectory/bionetgen/*.gdat",
        "trajectory/copasi/*",
    ],
    "heatmap": [
        "heatmap/*.res",
        "heatmap/*.gct",
        "heatmap/*.gpr",
        "heatmap/*.cdt",
        "heatmap/airway_rawcounts.csv",
    ],
    "modules": ["modules/*"],
}


@pytest.mark.parametrize("name", RECOGNISED)
def test_real_files_are_recognised(real_data, name):
    for pattern in RECOGNISED[name]:
        assert (
            {path.name: recognise([path]) for path in real_data.glob(pattern)}
            == {path.name: name for path in real_data.glob(pattern)}
            != {}
        )


def test_open_takes_the_options_of_the_workspace_that_it_chose(real_data, capsys):
    found = run_json(
        capsys, "open", real_data / "heatmap" / "all_aml_train.res", "--filter", "quality:0:0.5"
    )
    assert (found["workspace"], found["valid"]) == ("heatmap", 450)


def test_open_lists_the_choices_when_it_cannot_tell(tmp_path, capsys):
    np.savetxt(tmp_path / "numbers.txt", np.random.default_rng(0).normal(size=(30, 6)))
    assert run_error(capsys, "open", tmp_path / "numbers.txt", "--json").count("  gpuvis ") > 1


def test_open_says_what_is_wrong_with_a_file_that_no_workspace_reads(tmp_path, capsys):
    assert "is empty" in run_error(capsys, "open", tmp_path, "--json")
    path = tmp_path / "run.txt"
    path.write_text("time;Alpha\n" + "".join(f"{step};1,{234 + step}\n" for step in range(40)))
    assert "--decimal comma" in run_error(capsys, "open", path, "--json")
    assert run_json(capsys, "open", "--decimal", "comma", path, "--time", "time")["range"] == {
        "Alpha": [1.234, 1.273]
    }
    assert "Open it alone" in run_error(
        capsys, "trajectory", path, shutil.copy(path, f"{path}.gpuvis.json"), "--json"
    )


def test_a_value_may_start_with_a_minus_sign(tmp_path):
    state = tmp_path / "state.json"
    assert main(["heatmap", "--colour-range", "-2:1.5", "--save-state", str(state)]) == 0
    assert json.loads(state.read_text())["settings"]["colour_range"] == [-2, 1.5]


def test_python_takes_lists_of_paths_and_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text(
            "time,A\n" + "".join(f"{step},{step % 7}\n" for step in range(40))
        )

    for paths in (["~/a.csv", "~/b.csv"], tmp_path.glob("*.csv")):
        workspace = gpuvis.open(paths)
        assert len(workspace.results()["runs"]) == 2

    with pytest.raises(gpuvis.GpuvisError, match="list of files is empty"):
        gpuvis.open(tmp_path.glob("*.gct"), workspace="heatmap")
    with pytest.raises(gpuvis.GpuvisError, match="width, height"):
        workspace.save("~/figure.png", size="large")


def test_mistakes_on_the_command_line_say_what_to_do(capsys):
    assert "embryo" in run_error(capsys, "embyro")
    assert "does not exist" in run_error(capsys, "heatmap", "absent.csv")
    assert ".png, .svg" in run_error(capsys, "heatmap", "--save", "figure.jpg")
    assert "1600x1000" in run_error(capsys, "heatmap", "--size", "large")


def test_doctor_checks_every_kernel_and_notices_a_wrong_one(capsys, monkeypatch):
    with using(Backend("numba")):
        assert main(["doctor", "--json"]) == 0
        report = json.loads(capsys.readouterr().out)
        assert set(report["kernels"]) == {operation.name for operation in all_operations()}
        assert (
            all(paths["numba"]["seconds"] > 0 for paths in report["kernels"].values())
            and report["renderer"]
        )
        monkeypatch.setattr("gpuvis.kernels.halve.cpu.halve", lambda *arguments: arguments)
        assert main(["doctor"]) == 1
    assert "differs from NumPy" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "first"), [("heatmap", "gene"), ("embryo", "x"), ("trajectory", "time")]
)
def test_parquet_and_workbooks_are_recognised_by_their_columns(tmp_path, name, first):
    rng = np.random.default_rng(0)
    columns = {
        first: [f"g{row}" for row in range(40)] if first == "gene" else np.sort(rng.random(40))
    }
    columns |= {other: rng.random(40) for other in ("yzab" if first == "x" else "abcd")}
    pl.DataFrame(columns).write_parquet(tmp_path / "a.parquet")
    pd.DataFrame(columns).to_excel(tmp_path / "a.xlsx", index=False)
    assert recognise([tmp_path / "a.parquet"]) == recognise([tmp_path / "a.xlsx"]) == name


def test_the_index_that_r_calls_x_is_no_series(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("X,Time,A\n1,0,5\n2,0.5,3\n3,1,4\n4,1.5,4\n")
    assert run_json(capsys, "trajectory", tmp_path / "a.csv")["series"] == ["A"]
