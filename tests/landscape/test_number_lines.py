"""The compiled parser of probability files, against Python's own `float`."""

import numpy as np
import pytest

from gpuvis.landscape.read import steps
from gpuvis.landscape.read.number_lines import read_number_lines
from tests.landscape.runs import assert_is_the_run, opened, write_run
from tests.landscape.test_reading import mutations


def parsed(path, text, rows):
    path.write_bytes(text)
    values = np.empty(rows)
    return values if read_number_lines(path, values) else None


@pytest.mark.parametrize("form", ["%.18e\n", "%r\n", "  %.6E \r\n", "%.15f\n", "%g\n"])
def test_every_number_becomes_the_nearest_double(tmp_path, form):
    rng = np.random.default_rng(0)
    values = np.r_[rng.random(20_000) * 10.0 ** rng.integers(-325, 1, 20_000), rng.random(9000)]
    lines = [form % value for value in [*values.tolist(), 0.0, -0.0, 1.0, 0.25, -1e-13, 5e-324]]
    found = parsed(tmp_path / "p.txt", "".join(lines).rstrip().encode(), len(lines))
    assert found.tobytes() == np.array([float(line) for line in lines]).tobytes()


def test_a_number_halfway_between_two_doubles_goes_to_the_even_one(tmp_path):
    lines = [f"{2**53 + odd}{tail}" for odd in (1, 3, 5) for tail in ("", ".0", ".001")]
    lines += [f"{2**52 + whole}.5" for whole in range(4)] + ["2.2250738585072012e-308", "1e-400"]
    found = parsed(tmp_path / "p.txt", "\n".join(lines).encode(), len(lines))
    assert found.tolist() == [float(line) for line in lines]


@pytest.mark.parametrize(
    "line",
    [
        "",
        "p",
        "nan",
        "0,5",
        "1 2",
        "1e",
        "1e5",
        "-",
        "0.12345678901234567890123",
        "1\n1",
        "1" * 300,
    ],
)
def test_anything_unusual_is_left_to_the_table_reader(tmp_path, line):
    assert parsed(tmp_path / "p.txt", f"0.5\n{line}\n0.5\n".encode(), 3) is None


def test_a_damaged_file_is_declined_or_read_rightly(tmp_path):
    whole = "".join(f"{value:.12e}\n" for value in np.random.default_rng(0).random(40)).encode()
    for data in mutations(whole, 400):
        if (found := parsed(tmp_path / "p.txt", data, 40)) is not None:
            assert found.tolist() == [float(word) for word in data.split()]


def test_a_run_reads_the_same_with_the_compiled_parser(tmp_path, monkeypatch):
    monkeypatch.setattr(steps, "_WORTH_COMPILING", 0)
    folder = write_run(tmp_path / "run", 19)
    (folder / "t3.txt").write_text("probability\n" + (folder / "t3.txt").read_text())
    assert_is_the_run(opened(folder), 19)
