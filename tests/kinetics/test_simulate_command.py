"""`gpuvis simulate`, as a user calls it."""

import gzip
import re

import numpy as np
import pytest

from gpuvis.cli.main import main
from gpuvis.kinetics.gillespie.runs import simulate_events
from gpuvis.kinetics.sbml.document import read_network
from tests.kinetics.models import sbml


@pytest.fixture
def simulate(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.xml").write_text(
        sbml({"X": 0, "Y": 0}, "-> X; k", "X -> Y; X", parameters={"k": 30})
    )
    return lambda words: (main(["simulate", *words.split()]), *capfd.readouterr())


@pytest.mark.parametrize(
    ("name", "separator"), [("run.csv", ","), ("run.tsv", "\t"), ("run.csv.gz", ",")]
)
def test_every_event_is_written_in_full(simulate, tmp_path, name, separator):
    assert simulate(f"model.xml --until 5 --seed 3 --out {name}")[:2] == (0, "")
    with (gzip.open if name.endswith(".gz") else open)(tmp_path / name, "rt") as file:
        header, first, *rest = file.read().splitlines()
    assert header.split(separator) == ["time", "X", "Y"] and first.split(separator) == [
        "0.0",
        "0",
        "0",
    ]
    times, amounts = simulate_events(read_network(tmp_path / "model.xml"), 5, 3)
    assert np.array_equal(np.loadtxt([first, *rest], delimiter=separator).T, [times, *amounts])


def test_runs_give_the_mean_and_deviation_of_each_species(simulate):
    status, out, _ = simulate("model.xml --until 2 --runs 4000 --steps 4 --seed 1 --set k=10")
    header, *rows = out.splitlines()
    table = np.loadtxt(rows, delimiter=",").T
    assert (
        status == 0
        and header == "time,X-mean,X-sd,Y-mean,Y-sd"
        and table[0].tolist() == [0, 0.5, 1, 1.5, 2]
    )
    x = 10 * (1 - np.exp(-table[0]))
    y = 10 * table[0] - x
    assert np.allclose(table[1:], [x, x**0.5, y, y**0.5], rtol=0.05)


def test_steps_alone_sample_one_run_of_a_sample(simulate):
    header, *rows = simulate("toggle_switch --until 1 --steps 2")[1].splitlines()
    assert header == "time,Pa,Pb,Da,Db,BDa,BDb" and len(rows) == 3 and rows[0] == "0.0,0,0,1,1,0,0"


def test_a_run_without_a_seed_says_how_to_repeat_it(simulate):
    _, out, err = simulate("model.xml --until 1")
    assert simulate(f"model.xml --until 1 {re.search(r'--seed [0-9]+', err)[0]}")[1] == out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("absent.xml --until 1", "absent.xml"),
        ("model.xml", "--until"),
        ("model.xml --until -1", "above 0"),
        ("model.xml --until nan", "above 0"),
        ("model.xml --until 1 --runs 0", "from 1 up"),
        ("model.xml --until 1 --seed -1", "seed -1 is negative"),
        ("model.xml --until 1 --set k", "NAME=NUMBER"),
        ("model.xml --until 1 --set q=1", "named 'q'"),
        ("model.xml --until 1 --steps 1000000000", "fewer --steps"),
        ("model.xml --until 1 --out model.xml", "never overwritten"),
        ("model.xml --until 1 --out run.parquet", "writes text tables"),
        ("model.xml --until 1 --set k=-1 --out run.csv", "rate of reaction r0 is -1"),
    ],
)
def test_bad_input_gives_one_message_and_leaves_no_file(simulate, tmp_path, words, message):
    status, out, err = simulate(words)
    assert (status, out) == (2, "") and message in err
    assert [path.name for path in tmp_path.iterdir()] == ["model.xml"]
