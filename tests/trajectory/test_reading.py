"""Tables, arrays and fields in the forms that people have them."""

import gzip
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpuvis.errors import GpuvisError
from gpuvis.shells.results import results
from gpuvis.trajectory.data import Field
from gpuvis.trajectory.read import text
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from tests.support.workspaces import run_error, run_json

CASES = Path(__file__).parents[1] / "cases" / "trajectory"
TIMES = np.arange(40) / 4
A = np.sin(TIMES)
B = TIMES**2
GRID = np.random.default_rng(0).random((3, 20, 30))


def opened(*sources, **settings):
    return TrajectoryWorkspace(sources, settings)


def columns(workspace, run=0):
    run = workspace.data.runs[run]
    return [run.times.tolist(), *(values.tolist() for values in run.series.values())]


def noted(workspace, words):
    return any(words in note for note in workspace.notes)


def save_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        (
            "run.parquet",
            lambda path: pl.DataFrame({"A": A, "time": TIMES, "B": B}).write_parquet(path),
        ),
        ("run.npy", lambda path: np.save(path, np.column_stack([TIMES, A, B]))),
        ("rows.npy", lambda path: np.save(path, [TIMES, A, B])),
        (
            "records.npy",
            lambda path: np.save(path, np.rec.fromarrays([TIMES, A, B], names="t,A,B")),
        ),
        ("run.npz", lambda path: np.savez(path, t=TIMES, y=[A, B])),
        ("run.h5", lambda path: save_hdf5(path, time=TIMES, A=A, B=B)),
        (
            "matrix.h5",
            lambda path: save_hdf5(
                path, time=TIMES, counts=np.column_stack([A, B]), species=[b"A", b"B"]
            ),
        ),
        ("run.csv.gz", lambda path: pd.DataFrame({"Time (s)": TIMES, "A": A, "B": B}).to_csv(path)),
    ],
)
def test_each_format_gives_the_same_numbers(tmp_path, name, save):
    save(tmp_path / name)
    assert TrajectoryWorkspace.recognise([tmp_path / name]) >= 0.5
    assert columns(opened(tmp_path / name)) == [TIMES.tolist(), A.tolist(), B.tolist()]


@pytest.mark.parametrize(
    "wrap", [dict, pl.DataFrame, pd.DataFrame, lambda data: pd.DataFrame(data).set_index("time")]
)
def test_data_from_python_opens_and_is_not_shared(wrap):
    values = A.copy()
    workspace = opened(wrap({"time": TIMES, "A": values}))
    values[:] = 0
    assert columns(workspace) == [TIMES.tolist(), A.tolist()]


def test_unsorted_times_are_sorted_with_a_note(write):
    workspace = opened(write("time,x\n0,10\n3,13\n1,11\n4,14\n2,12\n"))
    assert columns(workspace) == [[0, 1, 2, 3, 4], [10, 11, 12, 13, 14]]
    assert noted(workspace, "sorted")


@pytest.mark.parametrize("order", [np.arange(500)[::-1], np.random.default_rng(0).permutation(500)])
def test_reversed_or_shuffled_rows_are_one_run(order):
    assert columns(opened({"time": order, "x": -order})) == [
        list(range(500)),
        list(range(0, -500, -1)),
    ]


def test_a_clock_that_restarts_means_several_runs(write):
    workspace = opened(
        write("time,x\n" + "".join(f"{t},{10 * run + t}\n" for run in range(3) for t in range(4)))
    )
    assert [columns(workspace, run)[1] for run in range(3)] == [
        [0, 1, 2, 3],
        [10, 11, 12, 13],
        [20, 21, 22, 23],
    ]
    assert noted(workspace, "3 runs")


def test_a_run_column_splits_the_rows(write):
    workspace = opened(write("run,time,x\na,0,1\nb,0,2\na,1,3\nb,1,4\n"))
    assert [columns(workspace, run) for run in range(2)] == [[[0, 1], [1, 3]], [[0, 1], [2, 4]]]


def test_a_series_that_one_file_lacks_is_a_gap_there(write):
    workspace = opened(write("t,x,y\n0,1,2\n1,1,2\n", "a.csv"), write("t,y\n0,5\n1,6\n", "b.csv"))
    np.testing.assert_array_equal(columns(workspace, 1), [[0, 1], [np.nan, np.nan], [5, 6]])
    assert noted(workspace, "b.csv lacks x")


def test_missing_and_infinite_values_are_gaps(write):
    workspace = opened(write("time,x\n0,1\n1,NaN\n2,\n3,inf\n4,5\n"))
    np.testing.assert_array_equal(workspace.run.series["x"], [1, np.nan, np.nan, np.nan, 5])
    assert workspace.data.ranges == {"x": (1, 5)}


@pytest.mark.parametrize(
    "stamps",
    [
        ["2024-02-28", "2024-03-01"],
        ["2024-02-28T00:00:00Z", "2024-03-01T00:00:00Z"],
        ["2024-02-28 01:00:00+01:00", "2024-03-01 00:00:00+00:00"],
        ["28.02.2024 00:00", "01.03.2024 00:00"],
        ["02/28/2024", "03/01/2024"],
    ],
)
def test_dates_become_seconds_since_1970(write, stamps):
    workspace = opened(write(f"date,od\n{stamps[0]},1\n{stamps[1]},2\n"))
    assert workspace.data.dated
    assert workspace.run.times.tolist() == [1709078400, 1709251200]


def test_dates_in_frames_and_arrays_are_dates():
    days = np.array(["2024-02-28", "2024-03-01"], "datetime64[ms]")
    for wrap in (dict, pl.DataFrame, pd.DataFrame):
        assert opened(wrap({"time": days, "od": [1, 2]})).run.times.tolist() == [
            1709078400,
            1709251200,
        ]


def test_a_plate_readers_clock_is_elapsed_time(write):
    assert opened(write("Time,A1\n0:00:00,1\n0:10:30,2\n26:00:00,3\n")).run.times.tolist() == [
        0,
        630,
        93600,
    ]


def test_the_time_column_can_be_named_or_declined(write):
    path = write("a,b\n1,30\n2,10\n3,20\n")
    assert columns(opened(path, time="b")) == [[10, 20, 30], [2, 3, 1]]
    assert columns(opened(path, time="none")) == [[0, 1, 2], [1, 2, 3], [30, 10, 20]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            "time,x,y\n0,1,2\n1,oops,3\n2,4,5\n",
            "line 3 (row 2), column 2 (x): 'oops' is not a number",
        ),
        ("time,x\n0,1\nsoon,2\n2,3\n", "column 1 (time)"),
        ("time,x\n01/02/2024,1\n03/02/2024,2\n", "with the day or with the month"),
        ("time\tx\ty\n0,5\t1,5\t1.4e-06\n1,5\t2,5\t2.4e-06\n2,5\t3,5\t3.4e-06\n", "--decimal"),
        ("time,x\n", "no rows"),
        ("time\n0\n1\n", "no column of numbers"),
        ("", "run.csv"),
    ],
)
def test_bad_input_is_named(write, capsys, content, words):
    assert words in run_error(capsys, "trajectory", write(content), "--json")


@pytest.mark.parametrize(
    "last", ["20", "20,", "20,5.125", "20,5.125,", "20,5.125,1.2e", "20,5.125,7.2"]
)
def test_a_last_line_cut_short_is_dropped_with_a_note(write, capsys, last):
    rows = "time,x,y\n" + "".join(f"{row},5.125,7.250\n" for row in range(20))
    found = run_json(capsys, "trajectory", write(rows + last))
    assert found["points"] == 20
    assert "cut short" in " ".join(found["notes"])


def test_a_whole_last_line_needs_no_line_end(write):
    assert (
        opened(write("time,x\n" + "\n".join(f"{row},{20 - row}" for row in range(12)))).data.points
        == 12
    )
    assert columns(opened(write("time;x\n0,5;1,5\n1;2"))) == [[0.5, 1], [1.5, 2]]


@given(
    st.integers(0, 2**32),
    st.sampled_from([",", "\t", " ", ";"]),
    st.sampled_from(["\n", "\r\n"]),
    st.booleans(),
)
def test_a_file_read_in_blocks_gives_what_was_written(
    tmp_path_factory, seed, separator, ending, header
):
    rng = np.random.default_rng(seed)
    path = tmp_path_factory.getbasetemp() / "blocks.txt"
    table = np.column_stack(
        [rng.random(400).cumsum(), rng.normal(size=400), rng.integers(0, 99, 400)]
    )
    lines = [
        separator.join(map(str, row)) for row in [["time", "a", "b"]] * header + table.tolist()
    ]
    lines.insert(rng.integers(30, 400), "# a checkpoint")
    path.write_bytes((ending.join(lines) + ending).encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "BLOCK", int(rng.integers(3000, 9000)))
        assert columns(opened(path)) == table.T.tolist()


def test_an_error_in_a_later_block_names_its_own_row(write, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 2000)
    path = write(
        "time,x\n" + "".join(f"{row},{'bad' if row == 899 else row}\n" for row in range(1000))
    )
    with pytest.raises(GpuvisError, match=r"line 901 \(row 900\), column 2"):
        opened(path)


def test_a_field_opens_from_text_arrays_and_a_folder(tmp_path):
    np.save(tmp_path / "stack.npy", GRID)
    save_hdf5(tmp_path / "stack.h5", time=[0, 5, 10], density=GRID)
    (tmp_path / "steps").mkdir()
    for number, grid in zip((1, 2, 10), GRID, strict=True):
        np.savetxt(tmp_path / f"steps/t{number}.txt", grid)
    for name in ("stack.npy", "stack.h5", "steps"):
        np.testing.assert_array_equal(opened(tmp_path / name).data.steps, GRID)
    assert opened(tmp_path / "stack.h5").timeline().label(2) == "t = 10"


def test_the_user_can_say_whether_a_matrix_is_a_field():
    assert isinstance(opened(GRID[0]).data, Field)
    assert len(opened(GRID[0], kind="runs").data.names) == 30
    assert opened(np.column_stack([TIMES, A]), kind="field").data.shape == (40, 2)


def test_fields_of_different_shapes_are_refused():
    with pytest.raises(GpuvisError, match="20 rows and 30 columns"):
        opened(GRID[0], GRID[0].T)


def _mutations(data, rng, count):
    for _ in range(count):
        at, end = sorted(rng.integers(0, len(data), 2))
        insert = rng.choice(
            [b"", b"\n", b",", b'"', b"-", b"e999", b"\0", b"\xff", b"@", b"nan", data[at:end]]
        )
        yield data[:at] + bytes(insert) + data[rng.choice([at, at + 1, end, len(data)]) :]


@pytest.mark.parametrize(
    "name",
    [
        *("run.csv", "dates.csv", "run.xvg", "run.csv.gz", "run.npy", "run.npz", "run.parquet"),
        *("COLVAR", "cells_by_time.tsv", "rows_are_cells.csv", "plate_overflow.csv", "sonata.h5"),
    ],
)
def test_a_damaged_file_gives_a_result_or_our_own_error(tmp_path, name):
    path = tmp_path / name
    rows = "".join(f"{t % 5} {a:.3f} 1\n" for t, a in zip(TIMES, A, strict=True))
    np.save(tmp_path / "run.npy", np.column_stack([TIMES, A]))
    np.savez(tmp_path / "run.npz", time=TIMES, A=A)
    pl.DataFrame({"time": TIMES, "A": A}).write_parquet(tmp_path / "run.parquet")
    texts = {
        "run.csv": ("time A run\n" + rows).replace(" ", ",").encode(),
        "dates.csv": (
            "date,x\n" + "".join(f"2024-01-{day:02} 10:00,{day}\n" for day in range(1, 20))
        ).encode(),
        "run.xvg": ('@ xaxis label "t"\n@ s0 legend "A"\n' + rows).encode(),
        "run.csv.gz": gzip.compress(rows.encode(), mtime=0),
    }
    if (CASES / name).exists():
        texts[name] = (CASES / name).read_bytes()
    outcomes = set()
    for mutated in _mutations(texts.get(name) or path.read_bytes(), np.random.default_rng(0), 40):
        path.write_bytes(mutated)
        with suppress(GpuvisError):
            outcomes.add(0 <= TrajectoryWorkspace.recognise([path]) <= 1)
            outcomes.add(results(opened(path))["points"] > 0)
    assert outcomes <= {True}


def test_a_long_table_gives_a_series_for_each_name(tmp_path):
    pd.DataFrame({"time": TIMES, "A": A, "B": B}).melt("time", var_name="species").to_csv(
        tmp_path / "long.csv"
    )
    workspace = opened(tmp_path / "long.csv")
    assert workspace.data.names == ["A", "B"]
    assert np.allclose(columns(workspace), [TIMES, A, B])


def test_runs_that_were_joined_with_their_headers_are_runs(tmp_path):
    (tmp_path / "all.csv").write_text(3 * pd.DataFrame({"time": TIMES, "B": B}).to_csv(index=False))
    workspace = opened(tmp_path / "all.csv")
    assert [columns(workspace, run) for run in range(3)] == 3 * [[TIMES.tolist(), B.tolist()]]


def test_stretches_that_share_no_time_are_one_run_out_of_order():
    assert columns(opened({"time": [2, 3, 0, 1], "A": [7, 8, 5, 6]})) == [
        [0, 1, 2, 3],
        [5, 6, 7, 8],
    ]


def test_a_date_and_a_time_of_day_are_one_clock(tmp_path):
    (tmp_path / "log.txt").write_text("date time A\n1970-01-01 23:00:00 1\n1970-01-02 01:00:00 2\n")
    assert columns(opened(tmp_path / "log.txt")) == [[23 * 3600, 25 * 3600], [1, 2]]


def test_a_matrix_takes_its_names_from_an_attribute(tmp_path):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file["data"] = np.c_[A, TIMES]
        file["data"].attrs["columns"] = ["A", "time"]
    assert columns(opened(tmp_path / "run.h5")) == [TIMES.tolist(), A.tolist()]


def test_an_array_of_runs_by_times_by_series_is_runs(tmp_path):
    np.savez(tmp_path / "runs.npz", time=TIMES, counts=[np.c_[A, B], np.c_[B, A]])
    assert columns(opened(tmp_path / "runs.npz"), 1) == [TIMES.tolist(), B.tolist(), A.tolist()]


def test_numbered_arrays_are_the_steps_of_a_field(tmp_path):
    np.savez(tmp_path / "field.npz", step10=GRID[2], step1=GRID[0], step2=GRID[1])
    assert np.array_equal(opened(tmp_path / "field.npz").data.steps, GRID)


def test_a_field_that_pandas_wrote_with_its_index_is_a_field(tmp_path):
    pd.DataFrame(GRID[0]).to_csv(tmp_path / "field.csv")
    assert np.allclose(opened(tmp_path / "field.csv").data.steps, GRID[:1])
