"""Formats are told by their heads, and the manual lists them all."""

import gzip
import pickle

import pytest

from gpuvis.errors import GpuvisError
from gpuvis.files import text
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import all_formats, identify
from gpuvis.opening import open_workspace, recognise
from scripts.formats_table import PAGE, current_page


def test_the_manuals_table_is_the_registrys():
    assert PAGE.read_text(encoding="utf-8") == current_page()


def test_no_real_file_fits_two_signatures(real_data):
    exact = [item for item in all_formats() if not item.general]
    paths = [path for path in (real_data / "field").glob("*/*") if "published" not in path.name]
    assert len(paths) > 30
    for path in paths:
        head = Head(path)
        assert len([item.name for item in exact if item.matches(head)]) < 2, path


def test_recognising_a_folder_reads_only_the_heads_of_its_files(real_data, monkeypatch):
    def refuse(*_):
        pytest.fail("a whole file was read")

    monkeypatch.setattr(text, "to_utf8", lambda data, *_, cut=False: data if cut else refuse())
    assert recognise([real_data / "field" / "embryo" / "platynereis"]) == "embryo"
    assert recognise([real_data / "field" / "embryo" / "imaris"]) == "embryo"


@pytest.mark.parametrize("workspace", [None, "heatmap"])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (pickle.dumps({"a": [1, 2]}), "pickle"),
        (gzip.compress(b"X\n\0\0\0\x03\0\x04"), "R data"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 5\n", "git lfs pull"),
        (b"@read1\n" + b"ACGT" * 20 + b"\n+\n", "salmon"),
        (b"<!DOCTYPE html>\n<title>Not found</title>", "download"),
    ],
)
def test_a_known_format_that_is_not_read_is_refused_by_name(tmp_path, content, cause, workspace):
    (tmp_path / "data.csv").write_bytes(content)
    with pytest.raises(GpuvisError, match=cause):
        open_workspace(workspace, [tmp_path / "data.csv"], {})


@pytest.mark.timeout(60)
@pytest.mark.parametrize(
    "cell", ["1,", "1 ", "1\t", "a,", " ", '"', "=", "#", "\n", "1.5;", "[", "A + "]
)
def test_no_signature_hangs_on_a_long_run_of_one_thing(tmp_path, cell):
    (tmp_path / "wide.txt").write_text((cell * 3000 + "x\n") * 4)
    assert identify(tmp_path / "wide.txt") is None
