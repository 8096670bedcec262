"""Roles are proposed, overruled and doubted; tables are joined by key."""

import shlex

import numpy as np
import pandas as pd
import pytest

from gpuvis.errors import GpuvisError
from gpuvis.files.form import tables_in_form
from gpuvis.files.roles.doubts import mixed_values, repeated_keys
from gpuvis.files.roles.joining import join
from gpuvis.files.roles.model import Scheme, assign
from gpuvis.files.roles.preview import Question, recording_roles, without_asking
from gpuvis.files.roles.reshaping import numbered, pivot
from gpuvis.files.roles.rules import ROLES
from gpuvis.files.table import read_table, table_from_frame
from gpuvis.view.settings import Settings

ANY = Scheme(dict.fromkeys(ROLES, ""))
MATRIX = Scheme(
    dict.fromkeys(ROLES, ""),
    checks=(mixed_values, lambda roles: repeated_keys(roles, "identifier", "run")),
)
RANDOM = np.random.default_rng(0)
GENES = [f"g{number}" for number in range(200)]


def stating(*rules):
    return tables_in_form(Settings.checked({"roles": rules}).form())


def roles_of(columns, scheme=ANY):
    return assign(table_from_frame(columns), scheme)


def test_headings_and_cells_propose_the_roles(write):
    text = ",gene_id,Symbol,length,x_um,y_um,time (s),replicate,note,a\n"
    text += "".join(f"{row},G{row},s{row},90,1.5,2,0,1,word,0.5\n" for row in range(3))
    assert assign(read_table(write("t.csv", text)), ANY).roles == (
        *("ignored", "identifier", "label", "annotation", "position", "position"),
        *("time", "run", "annotation", "value"),
    )


@pytest.mark.parametrize(
    ("rules", "ignored"),
    [
        (["A_1=ignored"], [1]),
        (["a*=ignored"], [1, 2]),
        (["a*=ignored", "a_2=value"], [1]),
        (["2-3=ignored"], [1, 2]),
        (["2=ignored"], [3]),
        (["#2=ignored"], [1]),
        (["[x]=1=ignored"], [4]),
        (["the data frame:a_2=ignored", "other.csv:a_1=ignored"], [2]),
    ],
)
def test_rules_name_columns_by_heading_pattern_or_number(rules, ignored):
    columns = {"gene": ["a"], "a_1": [1.5], "a_2": [1.5], "2": [1.5], "[x]=1": [1.5]}
    with stating(*rules):
        assert roles_of(columns).of("ignored") == ignored


def test_a_rule_that_names_no_column_is_refused():
    with stating("lenght=ignored"), recording_roles() as record:
        roles_of({"gene": ["a"], "length": [1]})
    with pytest.raises(GpuvisError, match=r"no column named 'lenght'.*length"):
        record.refuse_unused(Settings.checked({"roles": ["lenght=ignored"]}).form().rules)


DOUBTFUL = {
    "a probability among counts": {
        "gene": GENES,
        "a": RANDOM.poisson(300, 200),
        "b": RANDOM.poisson(300, 200),
        "c": RANDOM.random(200),
    },
    "counts and TPM": {"gene": GENES}
    | {f"{sample}_{kind}": RANDOM.random(200) * 9 for sample in "ab" for kind in ("count", "tpm")},
    "names that repeat": {"gene": GENES[:100] * 2, "day": [1] * 100 + [2] * 100, "a": [1.5] * 200},
}


@pytest.mark.parametrize("columns", DOUBTFUL.values(), ids=DOUBTFUL)
def test_a_doubt_asks_and_its_own_advice_settles_it(columns):
    with pytest.raises(Question) as asked:
        roles_of(columns, MATRIX)
    words = shlex.split(str(asked.value).splitlines()[1].partition("example: ")[2])

    with stating(*words[1::2]):
        assert roles_of(columns, MATRIX).roles == tuple(asked.value.preview.roles)
    with without_asking():
        assert roles_of(columns, MATRIX).roles != tuple(asked.value.preview.roles)


@pytest.mark.parametrize("rows", [4, 200])
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("kind", ["counts", "fractional", "logs", "shares", "intensities"])
def test_an_ordinary_matrix_never_asks(kind, seed, rows):
    random = np.random.default_rng(seed)
    means = random.lognormal(4, 2, (rows, 1)) * [1, 1.5, 0.02, 3, 0]  # one shallow, one failed
    counts = random.poisson(means)
    values = {
        "counts": counts,
        "fractional": counts + random.random(counts.shape) * (random.random(counts.shape) < 0.2),
        "logs": np.log2(counts + 1) - 3,
        "shares": counts / (counts.sum(axis=0) + 1),
        "intensities": means * 1e4,
    }[kind]
    columns = {"gene": GENES[:rows], **dict(zip("abcde", values.T, strict=True))}
    assert len(roles_of(columns, MATRIX).of("value")) == 5


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.json", '{"a": [1, 2, 3], "b": [4, 5, 6]}\n{"a": [1, 2, 3], "b": [4, 5, 6]}\n', "JSON"),
        ("run.txt", "2024-01-01 12:00 INFO step 1\n" * 9, "log"),
    ],
)
def test_json_and_logs_are_no_tables(write, name, text, cause):
    with pytest.raises(Question, match=cause):
        assign(read_table(write(name, text)), ANY)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"cell_id": [5, 6, 7, 8]}, {"cell_id": [8.0, 6.0, 5.0, 7.0]}),
        ({"EntityID": list("abcd")}, {"cell": list("dbac")}),
        (
            {"fov": [1, 1, 2, 2], "cell_ID": [1, 2, 1, 2]},
            {"fov": [2, 1, 1, 2], "cell_ID": [2, 2, 1, 1]},
        ),
    ],
)
def test_tables_are_joined_by_key(ours, theirs):
    assert join(roles_of(ours), roles_of(theirs)).rows.tolist() == [2, 1, 3, 0]


def test_keys_that_do_not_meet_ask_before_rows_are_joined_in_order():
    ours = {"barcode": list("abcd")}
    theirs = {"name": list("wxyz")}
    with pytest.raises(Question, match="name=ignored"):
        join(roles_of(ours), roles_of(theirs))
    with stating("name=ignored"):
        assert join(roles_of(ours), roles_of(theirs)) is None


def test_a_long_table_pivots_as_in_pandas():
    frame = pd.DataFrame({"gene": list("aabbc"), "sample": list("xyxyy"), "v": np.arange(5.0)})
    grid = pivot(numbered(frame.gene), numbered(frame["sample"]), frame.v.to_numpy(), "it")
    truth = frame.pivot(index="gene", columns="sample", values="v")
    assert np.array_equal(grid, truth, equal_nan=True)


def test_a_sheet_is_chosen_by_name_or_number_or_for_holding_a_table(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Read me": []}).to_excel(book, sheet_name="About", index=False)
        for name in ("Up", "Down"):
            pd.DataFrame({"gene": ["a", "b"], name: [1, 2]}).to_excel(book, sheet_name=name)

    for sheet, heading in {"": "Up", "down": "Down", "3": "Down"}.items():
        with tables_in_form(Settings.checked({"sheet": sheet}).form()):
            assert read_table(path).names[-1] == heading
    with tables_in_form(Settings.checked({"sheet": "Dwn"}).form()), pytest.raises(GpuvisError):
        read_table(path)
