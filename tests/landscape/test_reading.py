import gzip
import os
import shutil
from contextlib import suppress

import h5py
import numpy as np
import pandas as pd
import pytest

import gpuvis
from gpuvis.errors import GpuvisError
from gpuvis.landscape.read import steps
from gpuvis.landscape.workspace import LandscapeWorkspace
from tests.landscape.runs import (
    NAMES,
    STATES,
    assert_is_the_run,
    matrix,
    opened,
    write_run,
    write_states,
)
from tests.support.workspaces import run_error, run_json


def wide_frame():
    return pd.DataFrame(STATES, columns=NAMES).join(pd.DataFrame(matrix()).add_prefix("time"))


def replace_line(path, index, text):
    lines = path.read_text().splitlines()
    lines[index] = text
    path.write_text("\n".join(lines) + "\n")


def test_a_folder_is_recognised_and_read_in_natural_order(tmp_path):
    folder = write_run(tmp_path / "run", 12)
    (folder / "README.md").write_text("Notes on the run")
    assert gpuvis.open(folder).name == "landscape"
    assert_is_the_run(opened(folder), 12)


def test_files_may_be_named_one_by_one_in_any_order(run):
    assert_is_the_run(opened(*sorted(run.iterdir(), reverse=True)))


def test_the_steps_may_lie_in_a_folder_of_their_own(run):
    (run / "probs").mkdir()
    for path in run.glob("t*"):
        path.rename(run / "probs" / path.name)
    assert_is_the_run(opened(run))
    assert_is_the_run(opened(run / "states.txt", run / "probs"))


def test_times_come_from_the_names_or_from_a_list(run):
    for step, time in enumerate(["0.25", "0.5", "2", "10"]):
        (run / f"t{step}.txt").rename(run / f"p_{time}.txt")
    assert opened(run).run.times.tolist() == [0.25, 0.5, 2, 10]
    (run / "times.txt").write_text("0\n1\n5\n60\n")
    assert opened(run).run.times.tolist() == [0, 1, 5, 60]
    (run / "times.txt").write_text("0\n1\n5\n")
    with pytest.raises(GpuvisError, match="3 times for 4 steps"):
        opened(run)


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("index", [True, False])
def test_a_state_table_may_have_a_header_and_an_index(run, header, index):
    pd.DataFrame(STATES, columns=NAMES).to_csv(run / "states.txt", header=header, index=index)
    assert_is_the_run(opened(run), names=NAMES if header else ("x1", "x2", "x3"))


def test_a_species_that_counts_up_is_not_taken_for_an_index(tmp_path):
    (tmp_path / "states.txt").write_text("0 0\n1 0\n2 1\n3 1\n")
    (tmp_path / "p.txt").write_text("0.1\n0.2\n0.3\n0.4\n")
    assert opened(tmp_path).run.species == ("x1", "x2")
    assert opened(tmp_path, index="yes", species_names=("gene",)).run.species == ("gene",)


STEP_FORMS = {
    "header": lambda path, values: np.savetxt(path, values, header="probability", comments=""),
    "index": lambda path, values: pd.Series(values).to_csv(path),
    "states": lambda path, values: np.savetxt(path, np.column_stack([STATES, values])),
    "one line": lambda path, values: np.savetxt(path, values[None]),
    "padded": lambda path, values: np.savetxt(path, values, "  %.12E ", newline="\r\n"),
    "decimal comma": lambda path, values: path.write_text(
        "".join(f"{v:.12e}\n" for v in values).replace(".", ",")
    ),
    "gzip": lambda path, values: np.savetxt(path.with_suffix(".txt.gz"), values),
    "npy": lambda path, values: np.save(path.with_suffix(".npy"), values),
}


@pytest.mark.parametrize("form", STEP_FORMS)
def test_forms_of_a_probability_file(tmp_path, form):
    write_states(tmp_path / "states.txt")
    for step, values in enumerate(matrix().T):
        STEP_FORMS[form](tmp_path / f"dyn{step:06}.txt", values)
    assert_is_the_run(opened(tmp_path))


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("kind", ["txt", "npy", "npz", "h5"])
def test_a_matrix_is_read_either_way_round(tmp_path, kind, turned):
    path = tmp_path / f"matrix.{kind}"
    values = np.ascontiguousarray(matrix(9).T if turned else matrix(9))
    if kind == "h5":
        with h5py.File(path, "w") as file:
            file["probabilities"] = values
    else:
        {"txt": np.savetxt, "npy": np.save, "npz": np.savez}[kind](path, values)
    assert_is_the_run(opened(write_states(tmp_path / "states.txt"), path), 9)


def test_a_column_with_the_other_decimal_mark_is_not_dropped_as_labels(tmp_path):
    rows = (
        f"{a:.9f};{b:.9f};{c:.9f}".replace(".", ",").replace(",", ".", 1) for a, b, c in matrix(3)
    )
    (path := tmp_path / "matrix.csv").write_text("\n".join(["t0;t1;t2", *rows]))
    with pytest.raises(GpuvisError, match="decimal"):
        opened(write_states(tmp_path / "states.txt"), path)


def test_one_archive_may_hold_a_whole_run(tmp_path):
    np.savez(
        path := tmp_path / "run.npz",
        states=STATES,
        probabilities=matrix(),
        species=NAMES,
        times=[0, 2, 4, 8],
    )
    assert_is_the_run(workspace := opened(path))
    assert workspace.run.times.tolist() == [0, 2, 4, 8]


def test_a_wide_table_of_the_joint_gives_every_marginal(tmp_path):
    wide_frame().to_csv(path := tmp_path / "joint.csv", index=False)
    assert LandscapeWorkspace.recognise([path]) == 1
    assert_is_the_run(opened(path))


def test_a_trajectory_with_numbered_columns_is_not_claimed(tmp_path):
    (path := tmp_path / "run.cdat").write_text("# time 1 2 3\n0 1 0 0\n1 0 1 0\n2 0 0 1\n")
    assert LandscapeWorkspace.recognise([path]) < 0.5


def test_arrays_and_frames_open_from_memory():
    assert_is_the_run(opened(STATES, matrix(), species_names=NAMES))
    assert_is_the_run(opened(pd.DataFrame(STATES, columns=NAMES), pd.DataFrame(matrix())))
    assert_is_the_run(opened({"states": STATES, "probabilities": matrix(), "species": NAMES}))
    assert_is_the_run(opened(wide_frame()))


def test_several_folders_are_runs_even_with_one_name(tmp_path):
    folders = write_run(tmp_path / "a/out"), write_run(tmp_path / "b/out", lean=0.2)
    runs = opened(*folders).data.runs
    assert {name: run.marginal("gene").values[0, 0] for name, run in runs.items()} == pytest.approx(
        {"out": 0.6, "out (2)": 0.2}
    )


def test_exported_marginals_open_again(run, tmp_path):
    gpuvis.open(run).export(tmp_path / "out")
    again = opened(*(tmp_path / "out").glob("marginal_*.csv"))
    np.testing.assert_allclose(
        again.run.marginal("A", "B").values, opened(run).run.marginal("A", "B").values
    )
    assert {"moments.csv", "peaks.csv", "surface_A_B.vtp"} <= set(os.listdir(tmp_path / "out"))


def test_reopening_parses_nothing_until_a_file_changes(run, monkeypatch):
    before = opened(run)
    with monkeypatch.context() as patch:
        patch.delattr(steps, "read_step")
        assert opened(run).notes == before.notes
    np.savetxt(run / "t3.txt", matrix(lean=0.1)[:, 3])
    assert opened(run).run.marginal("gene").values[3] == pytest.approx([0.1, 0.9])


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("t2.txt", "nan", ["row 7", "NaN"]),
        ("t2.txt", "inf", ["row 7", "inf"]),
        ("t2.txt", "-0.2", ["row 7", "-0.2"]),
        ("t2.txt", "oops", ["row 7", "oops"]),
        ("states.txt", "3 -1 0", ["line 7", "negative"]),
        ("states.txt", "3 1.5 0", ["line 7", "fractional"]),
        ("states.txt", "3 nan 0", ["line 7", "NaN"]),
    ],
)
def test_a_bad_value_is_refused_with_its_file_and_row(run, capsys, name, text, words):
    replace_line(run / name, 6, text)
    message = run_error(capsys, "landscape", run, "--json")
    assert all(word in message for word in [name, *words]), message


@pytest.mark.parametrize("rows", [503, 505])
def test_a_file_of_the_wrong_length_is_refused_with_both_lengths(run, capsys, rows):
    np.savetxt(run / "t1.txt", np.full(rows, 1 / rows))
    message = run_error(capsys, "landscape", run, "--json")
    assert f"t1.txt has {rows} rows" in message
    assert "504 states" in message


def test_a_step_that_does_not_sum_to_one_is_a_note_with_the_sum(run, capsys):
    np.savetxt(run / "t2.txt", 0.75 * matrix()[:, 2])
    assert any(
        "step 2 sums to 0.75" in text for text in run_json(capsys, "landscape", run)["notes"]
    )


def test_other_files_are_refused_with_what_is_needed(tmp_path, capsys):
    assert "holds no probability landscape" in run_error(capsys, "landscape", tmp_path, "--json")
    (path := tmp_path / "genes.csv").write_text("gene,wt,mutant\neve,1.5,2\nftz,3,4.5\n")
    assert "state table" in run_error(capsys, "landscape", path, "--json")


def mutations(data, count):
    rng = np.random.default_rng(len(data))
    for _ in range(count):
        at, other = sorted(rng.integers(0, len(data), 2) // rng.choice([1, 20]))
        word = [b"", b"\n", b",", b" ", b"-", b"e99", b"nan", b"\xff", b"\0", b'"', b"9" * 25][
            rng.integers(11)
        ]
        yield data[:at] + word + data[[at, at + 1, other, len(data)][rng.integers(4)] :]


@pytest.mark.parametrize(
    "name", ["states.txt", "t1.txt", "t1.txt.gz", "wide.csv", "run.npz", "reduced.npz"]
)
def test_a_damaged_file_gives_a_result_or_our_own_error(tmp_path, name, request):
    source = path = tmp_path / name
    if name == "wide.csv":
        wide_frame()[:30].to_csv(path, index=False)
    elif name == "run.npz":
        np.savez(path, states=STATES[:20], probabilities=matrix()[:20])
    elif name == "reduced.npz":
        shutil.copy(request.path.parents[1] / "fixtures/landscape-v1.npz", path)
    else:
        source = write_run(tmp_path, 2)
        for plain in tmp_path.glob("t*") if name.endswith("gz") else ():
            plain.rename(zipped := plain.with_suffix(".txt.gz")).write_bytes(
                gzip.compress(zipped.read_bytes())
            )

    opened(source)
    for data in mutations(path.read_bytes(), 30):
        path.write_bytes(data)
        with suppress(GpuvisError):
            opened(source).results((800, 600))


@pytest.mark.parametrize("table", [True, False])
def test_step_files_with_a_probability_header_are_steps_and_not_marginals(tmp_path, table):
    states = pd.DataFrame(STATES, columns=NAMES)
    if table:
        states.to_csv(tmp_path / "ss.csv", index_label="State")
    for step, column in enumerate(matrix().T):
        frame = pd.DataFrame({"State": range(len(states))}) if table else states
        frame.assign(Probability=column).to_csv(tmp_path / f"p_{step}.csv", index=False)
    assert_is_the_run(opened(tmp_path))


def test_the_number_of_a_step_may_be_its_extension(run):
    for path in run.glob("t*"):
        path.rename(run / f"prob.{path.stem[1:]}")
    assert_is_the_run(opened(run))


@pytest.mark.parametrize(("name", "start"), [("i", 0), ("state_num", 1), ("StateID", 100)])
def test_an_index_is_no_species_whatever_its_name(run, name, start):
    pd.DataFrame(STATES, start + np.arange(len(STATES)), NAMES).to_csv(
        run / "states.txt", index_label=name
    )
    assert_is_the_run(opened(run))


def test_a_species_that_counts_up_while_another_counts_down_is_no_index(tmp_path):
    np.savetxt(tmp_path / "states.txt", [(count, 9 - count) for count in range(10)], "%d")
    np.savetxt(tmp_path / "p.txt", np.eye(10)[2])
    assert gpuvis.open(tmp_path).results()["mean"] == {"x1": [2], "x2": [7]}


@pytest.mark.parametrize("transposed", [False, True])
def test_a_matrix_may_begin_with_its_times(tmp_path, transposed):
    write_states(tmp_path / "states.txt")
    cells = np.vstack([np.arange(matrix().shape[1]), matrix()])
    np.savetxt(tmp_path / "matrix.txt", cells.T if transposed else cells)
    assert_is_the_run(opened(tmp_path))


def test_a_long_table_has_a_row_for_each_time_and_state(tmp_path):
    long = pd.wide_to_long(wide_frame(), "time", list(NAMES), "step").rename(
        columns={"time": "probability"}
    )
    long.sample(frac=1, random_state=0).to_csv(tmp_path / "long.csv")
    assert_is_the_run(opened(tmp_path / "long.csv"))


def test_species_may_be_named_in_an_attribute(tmp_path):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file["states"] = STATES
        file["state_probabilities"] = matrix()
        file["states"].attrs["species"] = list(NAMES)
    assert_is_the_run(opened(tmp_path / "run.h5"))


def test_a_stray_table_does_not_hide_the_folder_of_steps(run):
    (run / "probs").mkdir()
    for path in run.glob("t*"):
        path.rename(run / "probs" / path.name)
    (run / "parameters.txt").write_text("k1 1\nk2 3\n")
    assert_is_the_run(opened(run))
