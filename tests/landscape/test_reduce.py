"""`gpuvis reduce`, in this process and on a local Dask cluster."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import gpuvis
from gpuvis.cli.main import main
from gpuvis.landscape import batch
from tests.landscape.runs import assert_is_the_run, opened, real_peaks, write_run
from tests.landscape.test_models import TELEGRAPH
from tests.support.waiting import until
from tests.support.workspaces import run_error, run_json

FIXTURE = Path(__file__).parents[1] / "fixtures/landscape-v1.npz"


@pytest.fixture
def runs(tmp_path):
    write_run(tmp_path / "runs/wild", 7)
    write_run(tmp_path / "runs/mutant", 5, lean=0.2)
    return tmp_path / "runs"


def reduce(source, out, *words):
    return main(["reduce", str(source), "--out", str(out), "--steps-per-task", "2", *words])


def test_the_reduced_file_gives_the_results_of_the_folders(runs, tmp_path, capsys):
    out = tmp_path / "runs.npz"
    assert reduce(runs, out) == 0
    assert sorted(os.listdir(tmp_path)) == ["runs", "runs.npz"]
    for name in ("wild", "mutant"):
        found, expected = (
            run_json(capsys, "landscape", source, "--run", name) for source in (out, runs)
        )
        assert found | {"format": "state-table"} == expected
    assert_is_the_run(opened(out, run="wild"), 7)


def test_wide_tables_and_reduced_files_reduce_too(real_data, tmp_path):
    out = tmp_path / "all.npz"
    assert (
        main(["reduce", str(real_data / "landscape/prodigen"), str(FIXTURE), "--out", str(out)])
        == 0
    )
    results = gpuvis.open(out, run="prodigen").results()
    assert sorted(results["runs"]) == ["mutant", "prodigen", "wild"]
    assert real_peaks(results, 20, "ProteinC") == [(0,), (9,), (29,)]


def test_a_file_of_version_1_opens_whole():
    workspace = opened(FIXTURE, run="wild")
    assert_is_the_run(workspace)
    assert {
        name: (run.times.tolist(), run.states) for name, run in workspace.data.runs.items()
    } == {
        "mutant": ([0, 1], 504),
        "wild": ([0, 1, 2, 3], 504),
    }
    results = gpuvis.open(FIXTURE, run="wild", species=("A", "B", "gene")).results()
    assert real_peaks(results, 3, "A", "B", "gene") == [(0, 11, 0), (9, 1, 1)]
    assert [peak["mass"] for peak in results["peaks"][-2:]] == pytest.approx([0.6, 0.4], abs=0.02)
    assert {len(peak["species"]) for peak in results["peaks"] if not peak["candidate"]} == {1, 2, 3}
    assert any("The times are" in text for text in results["notes"])


def test_a_file_of_version_2_opens_with_its_sweep_its_sample_and_its_saddles():
    results = gpuvis.open(FIXTURE.with_stem("landscape-v2"), run="k=900").results()
    assert results["runs"] == ["k=30", "k=900", "cells"]
    assert (results["method"], results["sample_size"], results["system_size"]) == (
        "sampled",
        4000,
        1,
    )
    assert (results["names"]["M"], results["sweep"]["values"]) == ("mRNA", [30, 900])
    assert results["mean"]["M"][-1] == pytest.approx(900 * 0.49, rel=0.05)
    (low,), (high,) = real_peaks(results, 2, "M")
    assert (low, high) == (pytest.approx(0, abs=2), pytest.approx(895, abs=20))
    assert all(low < way["saddle"][0] < high for way in results["transitions"])
    assert len(results["transitions"]) == 2


def test_a_later_version_is_refused_by_name(tmp_path, capsys):
    later = dict(np.load(FIXTURE)) | {"gpuvis-landscape": json.dumps({"version": 3})}
    np.savez(tmp_path / "later.npz", **later)
    assert "version 3" in run_error(capsys, "landscape", tmp_path / "later.npz", "--json")


@pytest.mark.parametrize("version", [1, 2])
def test_arrays_that_do_not_fit_together_are_refused(tmp_path, capsys, version):
    arrays = dict(np.load(FIXTURE.with_stem(f"landscape-v{version}")))
    for name in [
        name
        for name in arrays
        if name.startswith(("run0/marginal3/", "run0/peaks3/", "run0/times", "run0/sizes"))
    ]:
        np.savez(tmp_path / "bad.npz", **arrays | {name: -9 - arrays[name]})
        assert "damaged" in run_error(capsys, "landscape", tmp_path / "bad.npz", "--json"), name


def test_an_interrupted_run_resumes_and_redoes_only_what_changed(runs, tmp_path, monkeypatch):
    done = []
    original = batch.work
    out = tmp_path / "runs.npz"

    def work(task):
        done.append((task.files.name, task.first))
        if len(done) == 5:
            raise KeyboardInterrupt
        return original(task)

    monkeypatch.setattr(batch, "work", work)
    assert reduce(runs, out) != 0
    assert not out.exists()
    os.utime(runs / "mutant/t2.txt", (1e9, 1e9))
    assert reduce(runs, out) == 0
    assert done[5:] == [("mutant", 2), ("wild", 2), ("wild", 4), ("wild", 6)]
    assert reduce(runs, tmp_path / "whole.npz") == 0
    assert out.read_bytes() == (tmp_path / "whole.npz").read_bytes()


def test_refusals(runs, tmp_path, capsys):
    out = tmp_path / "out.npz"
    assert "never overwritten" in run_error(capsys, "reduce", runs, "--out", runs / "wild/t0.txt")
    assert "no species named 'Q'" in run_error(
        capsys, "reduce", runs, "--out", out, "--species", "A,B,Q"
    )
    assert "cannot be reached" in run_error(
        capsys, "reduce", runs, "--out", out, "--scheduler", "no-such-scheme://"
    )
    (runs / "wild/t5.txt").write_text("0.5\n0.5\n")
    assert "t5.txt has 2 rows" in run_error(capsys, "reduce", runs, "--out", out)
    assert not out.exists()


def test_a_reduced_sweep_gives_the_results_of_solving_it(tmp_path, capsys):
    (model := tmp_path / "telegraph.ant").write_text(TELEGRAPH)
    words = "--sweep", "k=10,30", "--until", "8", "--steps", "2", "--set", "k_on=0.2"
    assert reduce(model, tmp_path / "sweep.npz", *words) == 0
    found = run_json(capsys, "open", tmp_path / "sweep.npz")
    expected = run_json(capsys, "landscape", model, *words)
    assert all(found[key] == expected[key] for key in ("sweep", "mean", "peaks", "method"))
    assert "need a model" in run_error(
        capsys, "reduce", FIXTURE, "--out", tmp_path / "x.npz", *words
    )


def test_no_graphics_library_is_loaded(run, tmp_path):
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['vtkmodules', 'pyvista', 'skia', 'trame',"
        " 'matplotlib']))\nfrom gpuvis.cli.main import main\nsys.exit(main(['reduce',"
        f" {str(run)!r}, '--out', 'r.npz', '--backend', 'numpy']) or main(['landscape', 'r.npz',"
        " '--json']))"
    )
    printed = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, check=True, capture_output=True
    ).stdout
    assert json.loads(printed)["species"] == ["A", "B", "gene"]


def test_a_cluster_writes_the_same_file_even_if_a_worker_is_killed(runs, tmp_path, capsys):
    from distributed import Client, LocalCluster

    def stall_at_first_file(marker):
        """Runs on the worker that will die: it takes a task, says so, and never finishes."""
        import time

        from gpuvis.landscape.read import steps

        steps.read_step = lambda path, space: (marker.write_text(str(os.getpid())), time.sleep(600))

    local = tmp_path / "local.npz"
    shared = tmp_path / "cluster.npz"
    marker = tmp_path / "stalled"
    assert reduce(runs, local, "--backend", "numba") == 0
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    options["scheduler_kwargs"] = {"dashboard": False}
    with (
        ThreadPoolExecutor(1) as pool,
        LocalCluster(**options) as cluster,
        Client(cluster) as client,
    ):
        client.run(stall_at_first_file, marker, workers=[cluster.workers[0].worker_address])
        words = "--scheduler", cluster.scheduler_address, "--backend", "numba"
        status = pool.submit(reduce, runs, shared, *words)
        until(
            lambda: (
                marker.exists()
                and marker.read_text()
                and list(tmp_path.glob(".cluster.npz.parts/[!.]*"))
            )
        )
        assert not status.done()
        assert int(marker.read_text()) == cluster.workers[0].pid
        os.kill(cluster.workers[0].pid, signal.SIGKILL)
        assert status.result(300) == 0
        assert shared.read_bytes() == local.read_bytes()

        (runs / "wild/t5.txt").write_text("0.5\n0.5\n")
        assert "t5.txt has 2 rows" in run_error(capsys, "reduce", runs, "--out", shared, *words)

        model = tmp_path / "telegraph.ant"
        model.write_text(TELEGRAPH)
        sweep = "--sweep", "k=10:30:3", "--steady"
        assert reduce(model, shared, *sweep, *words) == 0
        runs = opened(shared).landscapes
        means = {name: run.moments("M")[0][0] for name, run in runs.items()}
        assert means == pytest.approx({"k=10": 5, "k=20": 10, "k=30": 15})
