from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpuvis.embryo.analysis.brushes.edit import range_of, with_cells, with_range
from gpuvis.embryo.analysis.brushes.parse import parse
from gpuvis.embryo.analysis.brushes.rules import NONE, Compare, Join, Not, among, drawn, join, spell
from gpuvis.errors import GpuvisError
from tests.embryo.shapes import egg, opened

ODD_NAMES = [
    "E(spl)m5-HLH",
    "not",
    "7",
    "a and b",
    'say "x"',
    "x<y",
    "(p)",
    "α-Tub",
    "or22a",
    "cells",
]
COLUMNS = egg()
HEAD, BELLY, RAMP, SIDE = (COLUMNS[name] for name in ("head", "belly", "ramp", "side"))


@pytest.fixture(scope="module")
def workspace():
    return opened()


def cells(workspace, *rules):
    workspace.update(brushes=rules)
    return workspace.brushed[-1].mask


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("head>0 or belly>1 and ramp>=5", (HEAD > 0) | ((BELLY > 1) & (RAMP >= 5))),
        ("(head > 0 OR belly = 2) && ramp ≥ 2", ((HEAD > 0) | (BELLY == 2)) & (RAMP >= 2)),
        ("not head>0 and !(belly!=0)", (HEAD == 0) & (BELLY == 0)),
        ("2 < ramp <= 4e0", (RAMP > 2) & (RAMP <= 4)),
        ("side==left and side != 'right'", SIDE == "left"),
        ("cells(0, 5-7, 9999)", np.isin(np.arange(600), [0, 5, 6, 7])),
        ("ap<0.25", 0.25 * np.ptp(RAMP) > RAMP - RAMP.min()),
        ("all", np.ones(600, bool)),
        ("", np.zeros(600, bool)),
    ],
)
def test_a_rule_selects_what_numpy_does(workspace, rule, expected):
    assert np.array_equal(cells(workspace, rule), expected)


def test_a_value_typed_as_in_the_file_is_equal_to_it_and_a_missing_one_meets_nothing(backend):
    workspace = opened({"x": range(4), "y": [0, 1, 0, 1], "g": [0, 0.2, 0.3, np.nan]})
    rules = {"g<=0.2": [0, 1], "g<0.2": [0], "g>0": [1, 2], "g!=0.2": [0, 2], "not g<=0.2": [2, 3]}
    assert {rule: np.flatnonzero(cells(workspace, rule)).tolist() for rule in rules} == rules


def test_brushes_combine_by_name_and_follow_each_other(workspace):
    both = "brush(front) and not brush(low)"
    assert np.array_equal(
        cells(workspace, "front: head>0", "low: belly>0", both), (HEAD > 0) & (BELLY == 0)
    )
    assert np.array_equal(
        cells(workspace, "front: head<1", "low: belly>0", both), (HEAD < 1) & (BELLY == 0)
    )


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (["heed>1"], "no gene named 'heed'.*head"),
        (["head>"], "character 6 there should be a number"),
        (["(head>1"], "closing bracket"),
        (["head>1 belly>1"], "'and', 'or' or the end"),
        (["side>left"], "holds labels"),
        (["side==up"], "left, right"),
        (["cells(7-3)"], "should list rows"),
        (["a: brush(b)", "b: brush(a)"], "depends on itself"),
        (["brush(nobody)"], "no brush named 'nobody'"),
        (["a: all", "a: none"], "Two brushes"),
        (["(" * 500 + "all" + ")" * 500], "nested"),
        (["len('abc')>1"], "no gene named"),
    ],
)
def test_a_bad_rule_is_refused_with_its_cause_and_changes_nothing(workspace, rules, message):
    workspace.update(brushes=["ramp>5"])
    with pytest.raises(GpuvisError, match=message):
        workspace.update(brushes=rules)
    assert np.array_equal(workspace.brushed[0].mask, RAMP > 5)


def test_an_odd_gene_name_needs_no_quotes():
    assert parse("(E(spl)m5-HLH>1 or 7 < 2) and not a and b<=3", ODD_NAMES, {}) == Join(
        "and",
        (
            Join("or", (Compare("E(spl)m5-HLH", ">", 1), Compare("7", "<", 2))),
            Not(Compare("a and b", "<=", 3)),
        ),
    )


comparisons = st.builds(
    Compare, st.sampled_from(ODD_NAMES), st.sampled_from(["<", ">=", "!="]), st.floats(-1e30, 1e30)
)
rules = st.recursive(
    comparisons,
    lambda part: st.builds(Not, part) | st.builds(join, st.sampled_from(["and", "or"]), part, part),
    max_leaves=10,
)


@given(rules)
def test_a_spelled_rule_parses_back(rule):
    assert parse(spell(rule), ODD_NAMES, {}) == rule


def test_a_mutated_rule_is_a_brush_or_our_own_error(workspace):
    rng = np.random.default_rng(0)
    pieces = [*"()\"'<>=!&|-.,e 1\n", "not ", "cells(", "packed ", "brush(", "1e999", "٣"]
    for _ in range(400):
        text = list("not (head>0.5 or side=='left') and 1<ramp<=7 or cells(1-4,9)")
        for at in rng.integers(len(text), size=rng.integers(1, 4)):
            text[at] = rng.choice(["", *pieces])
        with suppress(GpuvisError):
            assert cells(workspace, "".join(text)).shape == (600,)


@given(st.sets(st.integers(0, 900), max_size=300))
def test_drawn_rows_survive_their_spelling(rows):
    rule = parse(spell(drawn(np.array(sorted(rows), int))), [], {})
    assert set(np.flatnonzero(among(rule, np.arange(1000))).tolist()) == rows


def test_a_slider_replaces_only_its_own_bounds():
    rule = with_range(parse("a>1 and (a<0 or b<2) and a<=9", "ab", {}), "a", (None, 4.5))
    assert spell(rule) == "a<=4.5 and (a<0 or b<2)" and range_of(rule, "a") == (None, 4.5)
    assert with_range(Compare("a", ">", 1), "a", (None, None)) == NONE


@given(
    st.booleans(),
    st.lists(st.tuples(st.sampled_from(["or", "and", "and not"]), st.integers(0, 99)), max_size=6),
)
def test_strokes_act_as_set_operations(workspace, typed, strokes):
    rule, expected = (
        (Compare("head", ">", 0), HEAD > 0)
        if typed
        else (drawn(np.arange(300)), np.arange(600) < 300)
    )
    for how, seed in strokes:
        stroke = np.random.default_rng(seed).random(600) < 0.5
        rule = with_cells(rule, how, stroke, workspace.cloud.rows)
        expected = {
            "or": expected | stroke,
            "and": expected & stroke,
            "and not": expected & ~stroke,
        }[how]
    assert np.array_equal(cells(workspace, spell(rule)), expected)


def test_brushes_keep_their_names_and_colours_and_can_be_undone():
    workspace = opened(brushes=["head>0", "belly>0"])
    second = workspace.brushed[1]
    workspace.update(active="brush1")
    workspace.remove_brush()
    assert [(brush.name, brush.colour) for brush in workspace.brushed] == [
        ("brush2", second.colour)
    ]
    workspace.undo()
    assert workspace.selections()["brush1"].tolist() == np.flatnonzero(HEAD).tolist()


@pytest.mark.parametrize("how", ["or", "and", "and not"])
def test_ranges_after_a_stroke_join_it_as_the_control_says(workspace, how):
    painted = np.arange(600) < 200
    rule = drawn(np.flatnonzero(painted))
    for name, span in (("ramp", (1, None)), ("belly", (1, None)), ("ramp", (6, 9))):
        rule = with_range(parse(spell(rule), COLUMNS, {}), name, span, how)

    ranged = (RAMP >= 6) & (RAMP <= 9) & (BELLY >= 1)
    expected = {"or": painted | ranged, "and": painted & ranged, "and not": painted & ~ranged}
    assert np.array_equal(cells(workspace, spell(rule)), expected[how])
    assert range_of(rule, "ramp") == (6, 9)
    for name in ("ramp", "belly"):
        rule = with_range(rule, name, (None, None), how)
    assert spell(rule) == "cells(0-199)"
