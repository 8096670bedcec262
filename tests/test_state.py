"""Saved state, and the promise that a released version opens for ever."""

import json
import shutil
from pathlib import Path

import pytest

import gpuvis
from gpuvis.catalogue import WORKSPACES
from gpuvis.cli.main import main

FIXTURES = Path(__file__).with_name("fixtures") / "state-v1"


@pytest.fixture
def saved(tmp_path):
    folder = tmp_path / "project"
    (folder / "data").mkdir(parents=True)
    (folder / "data" / "genes.csv").write_text("gene,a,b,c,d\nu,1.5,2,3,4\nv,3,4,1,1\nw,5,1,2,2\n")
    (folder / "data" / "groups.csv").write_text("sample,group\na,x\nb,x\nc,y\nd,y\n")
    workspace = gpuvis.open(
        folder / "data/genes.csv", workspace="heatmap", samples=folder / "data/groups.csv"
    )
    workspace.update(theme="dark")
    workspace.save_state(folder / "state.gpuvis.json")
    return folder / "state.gpuvis.json"


@pytest.mark.parametrize("name", WORKSPACES)
def test_a_state_gives_the_same_figure_again(tmp_path, name):
    first, second, state = (
        str(tmp_path / file) for file in ("first.svg", "second.svg", "state.json")
    )
    assert (
        main(
            ["open", str(FIXTURES / f"{name}.gpuvis.json"), "--save", first, "--save-state", state]
        )
        == 0
    )
    assert main(["open", state, "--save", second]) == 0
    assert Path(first).read_bytes() == Path(second).read_bytes()


@pytest.mark.parametrize("name", WORKSPACES)
def test_version_1_opens_whole(name):
    path = FIXTURES / f"{name}.gpuvis.json"
    stored = json.loads(path.read_text())["settings"]
    settings = gpuvis.open(path).settings
    if name == "heatmap":
        stored["samples"] = str(FIXTURES.resolve() / stored["samples"])
    assert {key: settings[key] for key in stored} == stored


def test_a_state_moves_with_its_inputs(saved, tmp_path):
    assert str(tmp_path) not in saved.read_text()
    moved = shutil.move(saved.parent, tmp_path / "elsewhere")
    workspace = gpuvis.open(moved / saved.name)
    assert (workspace.settings["theme"], workspace.results()["genes"]) == ("dark", 3)
    assert not any("changed" in note for note in workspace.notes)


def test_changed_and_missing_inputs_are_named(saved):
    with (saved.parent / "data" / "genes.csv").open("a") as file:
        file.write("x,1,2,3,4\n")
    assert (
        "These inputs have changed since the state was saved: genes.csv."
        in gpuvis.open(saved).notes
    )
    (saved.parent / "data" / "groups.csv").unlink()
    with pytest.raises(gpuvis.GpuvisError, match=r"missing: .*groups\.csv"):
        gpuvis.open(saved)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "Upgrade gpuvis"),
        ({"workspace": "os.path"}, "no workspace named"),
        ({"sources": 5}, "damaged"),
        ({"settings": {"theme": "purple"}}, "theme cannot be"),
        ({"settings": {"samples": {"a": 1}}}, "does not exist"),
    ],
)
def test_a_state_that_cannot_be_trusted_is_refused(saved, change, message):
    saved.write_text(json.dumps({**json.loads(saved.read_text()), **change}))
    with pytest.raises(gpuvis.GpuvisError, match=message):
        gpuvis.open(saved)


def test_a_state_cut_short_is_refused(saved):
    saved.write_text(saved.read_text()[:200])
    with pytest.raises(gpuvis.GpuvisError, match="not valid JSON"):
        gpuvis.open(saved)


def test_in_version_1_ap_is_the_position_even_beside_a_gene_of_that_name(write):
    write(
        "cells.csv",
        "x,y,z,ap\n" + "".join(f"{n},{n % 3},{n % 2},{9 * (n < 3)}\n" for n in range(20)),
    )
    state = json.loads((FIXTURES / "embryo.gpuvis.json").read_text())
    settings = {"genes": ["ap_2"], "brushes": [{"rule": "ap>1"}, {"rule": "ap_2>1"}]}
    path = write(
        "old.gpuvis.json", json.dumps({**state, "sources": ["cells.csv"], "settings": settings})
    )
    assert [brush["cells"] for brush in gpuvis.open(path).results()["brushes"]] == [0, 3]

    today = gpuvis.open(path.with_name("cells.csv"), workspace="embryo", **settings)
    assert [brush["cells"] for brush in today.results()["brushes"]] == [3, 3]


@pytest.mark.parametrize("name", WORKSPACES)
def test_version_2_opens_whole(name):
    path = FIXTURES.with_name("state-v2") / f"{name}.gpuvis.json"
    stored = json.loads(path.read_text())["settings"]
    settings = gpuvis.open(path).settings
    assert {key: settings[key] for key in stored} == stored
