"""A table gives the same result however it was saved."""

import gzip

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes
from gpuvis.files.form import Form, tables_in_form
from gpuvis.files.table import read_table, table_from_frame

NAN = np.nan


@pytest.fixture
def table(tmp_path):
    def read(content, name="table.txt", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / name, **options)

    return read


CLEAN = "gene,a,b\nNA,1.5,2\nnan,-3.25,4\n7,0.5,6\nCafé,7.75,8\n"
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "runs of spaces": CLEAN.replace(",", "    "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'gene,a,b\nNA,"1,5",2\nnan,"-3,25",4\n7,"0,5",6\nCafé,"7,75",8\n',
    "quotes": "".join(
        ",".join(f'"{cell}"' for cell in line.split(",")) + "\n" for line in CLEAN.splitlines()
    ),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "padded cells": CLEAN.replace(",", " ,  "),
    "title": "Expression in three strains\n" + CLEAN,
    "title from a spreadsheet": "Expression,,\n,,\n" + CLEAN,
    "comments": "# made today, by hand\n" + CLEAN + "# the end\n",
    "a year as the title": "2024\n" + CLEAN,
    "names and values above": "Instrument,X200\nRun,17\n" + CLEAN,
    "a margin": "Results,,,\n" + "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "prose below": CLEAN + "\nValues are means, of three.\n% done\n",
    "prose below, from a spreadsheet": CLEAN + "Values are means,,\n",
    "prose below runs of spaces": CLEAN.replace(",", "  ") + "Values are means\n",
    "blank rows": CLEAN.replace("\n", "\n\n"),
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "other letter case": CLEAN.replace("gene,a,b", "GENE,A,B"),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_reads_like_the_clean_one(table, form):
    found = table(FORMS[form])
    assert [name.lower() for name in found.names] == ["gene", "a", "b"]
    assert found.text("gene") == ["NA", "nan", "7", "Café"]
    assert found.matrix(["a", "b"]).tolist() == [[1.5, 2], [-3.25, 4], [0.5, 6], [7.75, 8]]


@pytest.mark.parametrize("header", [",a,b", "a,b", '"",a,b'])
def test_an_unnamed_index_shifts_no_column(table, header):
    found = table(f"{header}\n0,1.5,2\n1,2.5,3\n2,3.5,4\n")
    assert found.names == ["", "a", "b"]
    assert found.is_row_index(0)
    assert found.numbers("a").tolist() == [1.5, 2.5, 3.5]


@pytest.mark.parametrize("separator", [", ", "; ", " ,", " | ", "\t "])
def test_whole_numbers_with_a_space_beside_the_separator(table, separator):
    rows = [["gene", *"abcde"], *([f"g{row}", *f"{row:05b}"] for row in range(9))]
    found = table("".join(separator.join(row) + "\n" for row in rows))
    assert (found.names, found.text(0)[0]) == (rows[0], "g0")
    assert found.numbers("e").tolist() == [0, 1] * 4 + [0]


def test_an_index_that_pandas_filtered_or_saved_twice_is_still_an_index(table, tmp_path):
    frame = pd.DataFrame({"time": [0.5, 1, 2, 3], "a": [1, 0, 2, 3]}).query("a > 0")
    once = table(frame.to_csv())
    twice = pd.read_csv(tmp_path / "table.txt")
    for found in (once, table_from_frame(frame), table(twice.to_csv()), table_from_frame(twice)):
        assert found.names == ["", "time", "a"] and found.is_row_index()
        assert found.text(0) == ["0", "2", "3"]
    assert not table(",a\n0,1\n10,2\n20,3\n").is_row_index()  # with no other, it may be the time


def test_without_a_header_no_row_is_lost_and_the_user_can_overrule_it(table):
    with collecting_notes() as notes:
        assert table("1 2.5\n3 4.5\n").matrix([0, 1]).tolist() == [[1, 2.5], [3, 4.5]]
    assert "no header" in notes[0]
    with tables_in_form(Form(header=True)):
        assert table("1 2.5\n3 4.5\n").names == ["1", "2.5"]


def test_missing_values_and_fortran_exponents(table):
    cells = ["NA", "NaN", "#N/A", "null", "", "1.0D-12", "1.0-100", "2.5d+3", "−4"]
    found = table("n,x\n" + "".join(f"{index},{cell}\n" for index, cell in enumerate(cells)))
    np.testing.assert_array_equal(found.numbers("x"), [NAN] * 5 + [1e-12, 1e-100, 2500, -4])


@pytest.mark.parametrize(
    "content",
    [
        'n,x\na,"1,234,567.5"\nb,"2,000"\n',
        "n;x\na;1.234.567,5\nb;2.000\n",
        "n;x\na;1 234 567,5\nb;2 000\n",
    ],
)
def test_thousands_separators(table, content):
    assert table(content).numbers("x").tolist() == [1234567.5, 2000]


def test_a_comma_that_could_be_either_is_asked_about(table):
    content = "n;x\na;1,234\nb;2,500\n"
    with pytest.raises(GpuvisError, match=r"1,234.*\n.*--decimal"):
        table(content)
    with tables_in_form(Form(decimal=",")):
        assert table(content).numbers("x").tolist() == [1.234, 2.5]


@pytest.mark.parametrize(("separator", "half"), [(",", "0.5"), (";", "0,5")])
def test_a_fraction_after_100_000_whole_numbers(table, separator, half):
    found = table(f"n{separator}x\n" + f"1{separator}2\n" * 100_000 + f"1{separator}{half}\n")
    assert found.numbers("x")[-2:].tolist() == [2, 0.5]


def test_text_in_a_number_column_names_its_line_and_column(table):
    with pytest.raises(GpuvisError, match=r"line 5 \(row 3\), column 2 \(x\): 'oops'"):
        table("# remark\nn,x\n1,2\n2,3\n3,oops\n4,5\n").numbers("x")


@pytest.mark.parametrize("row", ["3", "3,4,5,6"])
def test_a_ragged_row_is_an_error_and_not_a_shift(table, row):
    with pytest.raises(GpuvisError, match="line 4 has"):
        table(f"a,b,c\n1,2,3\n2,3,4\n{row}\n4,5,6\n5,6,7\n")


def test_a_row_that_starts_with_a_hash_is_not_lost_in_silence(table):
    np.testing.assert_array_equal(
        table("a,b\n#DIV/0!,1\n2,3\n#NUM!,5\n").numbers("a"), [NAN, 2, NAN]
    )
    for content in ("a,b\nx,1\n#7,3\ny,5\n", "a,b\n#7,3\nx,1\ny,5\n"):
        with collecting_notes() as notes:
            assert table(content).text("a") == ["x", "y"]
        assert "looks like a row" in notes[0]


def test_a_stray_quotation_mark_swallows_no_row(table):
    found = table('name\tx\ty\n5" end\t1\t2\nplain\t2\t3\n3" end\t3\t4\n')
    assert found.text(0) == ['5" end', "plain", '3" end']


def test_a_workbook_with_a_title(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["My results"],
        [],
        ["gene", "a"],
        ["NA", 1.2345678912345e-11],
        [7, None],
        ["x", 3],
    ):
        book.active.append(row)

    book.save(tmp_path / "table.xlsx")
    found = read_table(tmp_path / "table.xlsx")
    assert found.text("gene") == ["NA", "7", "x"]
    np.testing.assert_array_equal(found.numbers("a"), [1.2345678912345e-11, NAN, 3])


def test_parquet_and_data_frames(tmp_path):
    pl.DataFrame({"gene": ["u", "v"], "a": [1, None]}).write_parquet(tmp_path / "t[1].parquet")
    frame = pd.DataFrame({"a": [1, NAN]}, index=pd.Index(["u", "v"], name="gene"))
    for found in (read_table(tmp_path / "t[1].parquet"), table_from_frame(frame)):
        assert found.text("gene") == ["u", "v"]
        np.testing.assert_array_equal(found.numbers("a"), [1, NAN])


def test_durations_are_seconds():
    columns = {"time": np.array([500, 2000], "m8[ms]")}
    for frame in (pl.DataFrame(columns), pd.DataFrame(columns)):
        assert table_from_frame(frame).numbers("time").tolist() == [0.5, 2]


def test_a_header_in_a_comment_with_spaces_in_its_names(table):
    assert table("# Time (s)  Protein A  Protein B\n0 1 2\n1 2 3\n").names == [
        "Time (s)",
        "Protein A",
        "Protein B",
    ]


def test_paths_in_any_script(table):
    assert table(CLEAN, "données 遺伝子 [1].csv").width == 3


@settings(max_examples=200)
@given(
    values=st.lists(
        st.lists(
            st.floats(-1e9, 1e9) | st.integers(-99, 99) | st.just(NAN), min_size=3, max_size=3
        ),
        min_size=2,
        max_size=12,
    ),
    separator=st.sampled_from([",", ";", "\t", "  ", ", "]),
    comma=st.booleans(),
    quote=st.booleans(),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    missing=st.sampled_from(["NA", "NaN", "#N/A", "null", ""]),
    corner=st.sampled_from(["gene", "", None]),
    above=st.sampled_from(["", "# a comment\n", "\n", "Table 1: results of the run\n"]),
    trailing=st.booleans(),
)
def test_any_mix_of_forms_round_trips(
    tmp_path, values, separator, comma, quote, ending, encoding, missing, corner, above, trailing
):
    values = [[0.25, 1.5, -2.75], *values]
    spaces = separator == "  "
    quote = quote or (comma and "," in separator)
    names = [
        ["NA", "7", "é", "nan"][index] if index < 4 else f"g{index}" for index in range(len(values))
    ]

    def spell(value):
        return (
            (missing or "NA" * spaces)
            if value != value
            else repr(value).replace(".", "," if comma else ".")
        )

    rows = [[corner] * (corner is not None) + ["a", "b", "c"]]
    rows += [[name, *map(spell, row)] for name, row in zip(names, values, strict=True)]
    lines = [
        separator.join(f'"{cell}"' if quote else cell for cell in row) + separator * trailing
        for row in rows
    ]
    (tmp_path / "table").write_bytes(
        (above + "\n".join(lines) + "\n").replace("\n", ending).encode(encoding)
    )
    found = read_table(tmp_path / "table")
    assert found.names == [corner or "", "a", "b", "c"]
    assert found.text(0) == names
    np.testing.assert_array_equal(found.matrix([1, 2, 3]), np.array(values, float))


@pytest.mark.parametrize(
    "form", ["quotes", "title", "decimal commas", "runs of spaces", "utf-16", "gzip"]
)
def test_a_mutated_file_gives_a_result_or_our_own_error(table, form):
    original = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    rng = np.random.default_rng(0)
    refused = 0
    for _ in range(150):
        data = bytearray(original)
        for at in rng.integers(len(data), size=rng.integers(1, 5)):
            data[at : at + rng.integers(9)] = rng.choice(
                [b'"', b"\n", b",", b"\t", b"#", b" ", b"\xff", b"9e999", b""]
            )
        try:
            found = table(bytes(data))
            for column in range(found.width):
                assert len(found.text(column)) == len(found)
                assert not found.is_numeric(column) or len(found.numbers(column)) == len(found)
        except GpuvisError:
            refused += 1
    assert refused


def test_semicolons_inside_cells_do_not_part_a_table_of_commas(table):
    rows = "".join(f"s{number},HiSeq; run {number}; mouse,101;201;301\n" for number in range(6))
    assert table("sample,title,bytes\n" + rows).names == ["sample", "title", "bytes"]
