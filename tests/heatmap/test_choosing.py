"""Choosing rows, and annotating and splitting them."""

from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.cluster import hierarchy

import gpuvis
from gpuvis.errors import GpuvisError
from gpuvis.heatmap.analysis.geometry import spread
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.shells.figure import save_figure
from gpuvis.view.colours import pixel
from gpuvis.view.panel_set import PanelSet
from tests.support.workspaces import (
    check_dependencies,
    check_labels,
    check_random_input,
    click,
    labels,
    run_json,
)

SAMPLES = [f"{group}_{number}" for number in (1, 2, 3, 4) for group in ("wt", "ko")]
ANNOTATED = {
    "tracks": ["genotype", "age"],
    "gene_tracks": ["pathway", "logFC"],
    "split_genes": "pathway",
    "split_samples": "genotype",
    "mark": ["sym3 sym4 sym5 sym250"],
    "cluster": "hierarchical",
    "filters": [],
}


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(8, rng.uniform(0.1, 2, (300, 1)), (300, 8)), columns=SAMPLES)
    frame.insert(0, "gene", [f"id{row}" for row in range(300)])
    frame["symbol"] = [f"Sym{row}" for row in range(300)]
    frame["description"] = [f"protein number {row}" for row in range(300)]
    frame["pathway"] = rng.choice(["repair", "growth", "NA"], 300)
    return frame.assign(logFC=rng.normal(0, 2, 300), padj=rng.random(300))


@pytest.fixture
def annotated(table, write):
    rows = "".join(f"{name},{name[:2]},{20 + 3 * at}\n" for at, name in enumerate(SAMPLES))
    sheet = write("sheet.csv", "sample,genotype,age\n" + rows)
    return HeatmapWorkspace([table], ANNOTATED | {"samples": sheet})


@pytest.mark.parametrize("by", ["variance", "padj", "logFC"])
def test_the_top_genes_are_those_that_pandas_ranks_first(table, by):
    merit = {
        "variance": table[SAMPLES].var(axis=1),
        "padj": -table.padj,
        "logFC": table.logFC.abs(),
    }
    workspace = HeatmapWorkspace([table], {"top": 20, "top_by": by, "keep_order": True})
    assert workspace.order.rows.tolist() == merit[by].nlargest(20).index.tolist()
    assert set(workspace.tables()["genes"]["source"]) == {None, "not in the top"}


def test_the_top_is_taken_among_the_genes_that_the_filters_keep(table):
    workspace = HeatmapWorkspace([table], {"top": 5, "filters": ["padj:0.1:0.2"]})
    assert len(workspace.order.rows) == 5 and (table.padj[workspace.order.rows] <= 0.2).all()


def test_a_pasted_list_shows_its_genes_in_order_and_names_the_rest(table):
    workspace = HeatmapWorkspace([table], {"filters": ["padj:1e-9:1e-8"]})
    workspace.update(genes=["SYM9\nsym2; id7\tnothing"], keep_order=True)
    assert workspace.order.rows.tolist() == [9, 2, 7]
    assert workspace.results((800, 500))["not_found"] == ["nothing"]


def test_a_list_in_a_file_is_kept_in_the_saved_state(table, write, tmp_path, capsys):
    table.to_csv(tmp_path / "a.csv", index=False)
    listed = write("genes.txt", "sym1\nsym5\n")
    assert run_json(capsys, "heatmap", tmp_path / "a.csv", "--genes", f"@{listed}")["valid"] == 2

    gpuvis.open(tmp_path / "a.csv", genes=[f"@{listed}"]).save_state(tmp_path / "state.json")
    listed.unlink()
    assert sorted(gpuvis.open(tmp_path / "state.json").selections()["kept"]) == [1, 5]


def test_rows_that_never_vary_stay_out_of_the_first_screen(table):
    table.loc[100:, SAMPLES] = 0
    assert len(HeatmapWorkspace([table]).order.rows) == 100
    assert len(HeatmapWorkspace([table], {"filters": ["none"]}).order.rows) == 300


def test_only_the_genes_in_view_are_sent_and_by_their_symbols(table):
    workspace = HeatmapWorkspace([table], {"cluster": "none", "label": "description"})
    workspace.update(zoom={"genes": (10, 14)})
    assert workspace.selected_genes() == ["Sym10", "Sym11", "Sym12", "Sym13"]


def test_cd33_is_found_by_its_description_and_its_card_shows_it_higher_in_aml(real_data):
    given = {"samples": real_data / "heatmap/all_aml_train.cls", "gene": "cd33"}
    workspace = HeatmapWorkspace([real_data / "heatmap/all_aml_train.res"], given)
    assert workspace.data.ids[workspace.selection.row] == "M23197_at"
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        texts = dict(labels(panel_set, "card"))
        points = panel_set.panel("card").points
        assert panel_set.readout("card", *points[30]).startswith(workspace.data.matrix.samples[30])
    assert points[27:, 1].mean() < points[:27, 1].mean() and texts["ALL"].x < texts["AML"].x


def test_the_chosen_gene_keeps_its_colours_apart_however_uncertain():
    counts = {"gene": ["x", "y"], "a": [1, 900], "b": [0, 900], "c": [1, 900]}
    workspace = HeatmapWorkspace([counts], {"gene": "x", "cluster": "none"})
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        frame = panel_set.frame("detail", 600, 400).astype(int)
        panel = panel_set.panel("detail")
    high, low = frame[int(panel.edges[0]) + 8, panel.across.x_of(np.array([0.5, 1.5])).astype(int)]
    assert workspace.verdict.grades[0] == 1 and np.abs(high - low).sum() > 80


def test_each_part_of_a_split_has_the_tree_that_scipy_gives_it(annotated, table):
    order = annotated.order
    assert order.names == ("growth", "repair", "unknown")
    assert set(table.pathway[order.members(1)]) == {"repair"}
    merges = [hierarchy.ward(annotated.shown.values[order.members(part)]) for part in range(3)]
    assert order.tree.heights == pytest.approx(np.sort(np.vstack(merges)[:, 2]), rel=1e-4)

    names = [SAMPLES[sample][:2] for sample in annotated.columns.order]
    assert (names, annotated.columns.splits) == (["wt"] * 4 + ["ko"] * 4, (4,))


def test_an_annotated_heatmap_is_legible_declares_what_it_shows_and_takes_any_gesture(annotated):
    check_labels(annotated)
    check_random_input(annotated, count=5)
    check_dependencies(annotated)


def test_marked_genes_are_named_in_a_large_matrix_in_the_order_of_their_rows(annotated):
    with closing(PanelSet(annotated, strict=True)) as panel_set:
        texts = dict(labels(panel_set, "overview", 700, 500))
    rows = [row for row in annotated.order.rows if row in (3, 4, 5, 250)]
    assert np.all(np.diff([texts[f"Sym{row}"].y for row in rows]) > 10) and "Sym6" not in texts


@given(st.lists(st.floats(0, 100), max_size=10))
def test_labels_are_spread_apart_within_their_room(wanted):
    places = spread(np.sort(wanted), 11, 0, 100)
    assert np.all(np.diff(places) > 10.999) and np.all((places > -1e-9) & (places < 100.001))


def test_tracks_take_the_users_colours_and_numbers_a_gradient(annotated):
    annotated.update(
        track_colours={"ko": "firebrick", "age": "#000080"}, own_palette=["navy", "red"]
    )
    with closing(PanelSet(annotated, strict=True)) as panel_set:
        frame = panel_set.frame("overview", 900, 600)
        panel = panel_set.panel("overview")
    x = panel.across.x_of(np.arange(8) + 0.05).astype(int) + 1
    top = int(panel.frame.matrix.y)
    assert (frame[top - 22, x[4]] == pixel("#b22222")).all()
    assert np.array_equal(
        np.argsort(-frame[top - 9, x, 0].astype(int)), np.argsort(panel.across.samples)
    )
    assert not frame[top + 3, x, 1].any()

    for wrong in ({"ko": "reddish"}, {"k0": "red"}):
        with pytest.raises(GpuvisError):
            annotated.update(track_colours=wrong)


@pytest.mark.parametrize(("heights", "share"), [("true", 0.25), ("root", 0.5)])
def test_a_tree_is_drawn_to_its_true_heights_unless_it_says_otherwise(heights, share):
    given = {"cluster": "hierarchical", "linkage": "complete", "rows": "raw", "clusters": 1}
    values = np.array([[0.0, 0], [1, 0], [4, 0]])
    workspace = HeatmapWorkspace([values], given | {"tree_heights": heights})
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        frame = panel_set.frame("overview", 800, 600)
        tree = panel_set.panel("overview").frame.tree
        assert ("√ height" in dict(labels(panel_set, "overview", 800, 600))) == (heights == "root")

    inked = frame[int(tree.y) : int(tree.bottom), int(tree.x) : int(tree.right), 0] < 200
    upright = np.flatnonzero(inked.sum(0) > 50)
    assert (tree.width - upright[-1]) / (tree.width - upright[0]) == pytest.approx(share, abs=0.03)


def test_a_clusters_gene_sets_have_scipys_p_and_a_click_points_out_their_genes(table, write):
    rows = HeatmapWorkspace([table], {"clusters": 3}).order.members(1)
    members = "\t".join(f"SYM{row}" for row in rows[:12])
    gmt = write("sets.gmt", f"planted\t-\t{members}\n")
    workspace = HeatmapWorkspace([table], {"clusters": 3, "gmt": [gmt]})
    (found,) = workspace.results((800, 500))["enrichment"]
    assert (found["list"], found["gene_set"]) == ("Cluster 2", "planted")
    assert found["p_value"] == pytest.approx(stats.hypergeom.sf(11, 300, 12, len(rows)))

    with closing(PanelSet(workspace, strict=True)) as panel_set:
        click(panel_set, "enriched", *dict(labels(panel_set, "enriched"))["planted"].centre)
    assert workspace.chosen_cluster() == "Cluster 2" and set(workspace.marked) == set(rows[:12])


def test_fifty_named_genes_with_two_trees_and_three_tracks_fit_a_journals_column(
    tmp_path, real_data
):
    given = {"top": 50, "cluster": "hierarchical", "tracks": ["dex", "celltype", "geo_id"]}
    given["samples"] = real_data / "heatmap/airway_metadata.csv"
    workspace = HeatmapWorkspace([real_data / "heatmap/airway_rawcounts.csv"], given)
    assert not save_figure(workspace, tmp_path / "a.svg", "overview", "89x150mm", font_size=6)
    text = (tmp_path / "a.svg").read_text()
    assert all(workspace.data.ids[row] in text for row in workspace.order.rows)
