"""Lists: sorting, filtering and copying, and what a very long one costs."""

import csv
import io
import math

import numpy as np
import pandas as pd
import pytest

from gpuvis.shells.tables import for_spreadsheet
from gpuvis.shells.web.overlay import overlay
from gpuvis.view.numbers import number, parse_number
from gpuvis.view.panel_set import PanelSet
from gpuvis.view.row_order import matching_rows, sorted_rows
from tests.support.toy import Points, ToyWorkspace
from tests.support.workspaces import click, labels


def test_every_number_that_a_cell_can_show_is_read_back():
    rng = np.random.default_rng(0)
    for value in [*(rng.normal(size=300) * 10.0 ** rng.integers(-30, 30, 300)), 1e-9, -1e12, 0]:
        assert parse_number(number(value, 6)) == pytest.approx(value, rel=1e-5, abs=0)
    assert math.isnan(parse_number("missing")) and parse_number("3/22") is None


@pytest.mark.parametrize("descending", [False, True])
def test_numbers_sort_as_in_pandas_with_missing_ones_last(descending):
    values = np.random.default_rng(1).choice([np.nan, -1, 0, 2, 10], 200)
    expected = pd.Series(values).sort_values(ascending=not descending, kind="stable").index
    assert sorted_rows(values, descending).tolist() == expected.tolist()


def test_names_sort_as_people_count_and_filters_combine():
    columns = [np.array(["gene10", "Gene2", "abc", "gene1"]), np.array([0.5, 0.001, 0.002, np.nan])]
    assert sorted_rows(columns[0], False).tolist() == [2, 3, 1, 0]

    def kept(query):
        return np.flatnonzero(matching_rows(query, ["Gene", "FDR"], columns.__getitem__)).tolist()

    assert kept("GENE") == [0, 1, 3]
    assert kept("gene fdr < 1e-2") == [1]
    assert kept("gene=gene1") == [3]
    assert kept("fdr<") == []


def test_a_click_on_a_sorted_list_chooses_the_row_that_is_shown():
    workspace = ToyWorkspace()
    panel_set = PanelSet(workspace, strict=True)
    heading = dict(labels(panel_set, "points"))["Value"]
    click(panel_set, "points", *heading.centre)

    lowest = int(np.argmin(workspace.values[0]))
    text, box = labels(panel_set, "points")[3]
    assert text == str(lowest)
    click(panel_set, "points", *box.centre)
    assert workspace.settings.marks[0].at == 10 * lowest / 200


def test_a_copy_has_full_precision_and_no_formula(tmp_path):
    (tmp_path / "in.csv").write_text('=cmd(),"say ""007"""\n1,2\n0.123456789012,3\n')
    panel_set = PanelSet(ToyWorkspace([tmp_path / "in.csv"]), strict=True)

    def copied(name):
        panel_set.frame(name, 300, 200)
        text = for_spreadsheet(panel_set.panel(name), 0, 99)
        return list(csv.reader(io.StringIO(text), delimiter="\t"))

    assert copied("points") == [["Point", "Value"], ["0", "1"], ["1", "0.123456789012"]]
    assert [row[0] for row in copied("totals")] == ["Series", "'=cmd()", 'say "007"']


def test_a_million_rows_cost_the_page_a_hundred(monkeypatch):
    workspace = ToyWorkspace()
    workspace.data["long"] = np.random.default_rng(2).permutation(10**6).astype(float)
    workspace.update(series=["long"], lists={"points": {"sort": "Value"}})
    panel_set = PanelSet(workspace, strict=True, in_page=True)
    panel_set.frame("points", 300, 500)

    asked = set()
    entry = Points.entry
    monkeypatch.setattr(Points, "entry", lambda self, index: asked.add(index) or entry(self, index))
    monkeypatch.setattr(Points, "values", None)  # scrolling must not sort again
    panel_set.panel("points").scroll_to(700_000)
    panel_set.frame("points", 300, 500)
    table = overlay(panel_set, "points")["table"]
    assert table["rows"][700_000 - table["start"]]["cells"][1] == "700,000"
    assert table["length"] == 10**6 and len(asked) <= 100
