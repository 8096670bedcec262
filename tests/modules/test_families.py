import json
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gpuvis
from gpuvis.modules import sample as synthetic
from gpuvis.modules.analysis.colouring import named_colour
from gpuvis.modules.analysis.layout.optimal import search
from gpuvis.modules.panels import margins, rectangles
from gpuvis.modules.workspace import ModulesWorkspace
from gpuvis.shells.figure import save_figure
from gpuvis.shells.results import results
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import draw_to_pixels
from gpuvis.view.colours import THEMES
from gpuvis.view.layout import Rect, arrange
from gpuvis.view.panel_set import PanelSet
from tests.support.workspaces import (
    SMALL_SCREEN,
    check_dependencies,
    check_labels,
    check_random_input,
    click,
    labels,
)

# Four families of four that share genes, and two modules that share none.
PLANTED = {
    f"{family}{at}": [f"{family}_gene{gene}" for gene in range(2 * at, 2 * at + 12)]
    for at in range(4)
    for family in "abcd"
} | {"lone": ["x1", "x2"], "single": ["y1"]}


@pytest.fixture
def levels():
    rng = np.random.default_rng(0)
    genes = sorted({gene for genes in PLANTED.values() for gene in genes})
    patterns = {letter: rng.normal(size=24) for letter in "abcdxy"}
    values = [patterns[gene[0]] + rng.normal(0, 0.4, 24) for gene in genes]
    return pd.DataFrame(values, genes, [f"e{at}" for at in range(24)])


@pytest.fixture
def many(levels):
    return ModulesWorkspace([PLANTED, levels], {"effort": 0.01})


def shown(workspace):
    return set(workspace.selections()["modules"])


def draw_page(panel_set):
    for name, rect in arrange(panel_set.layout(), SMALL_SCREEN).items():
        panel_set.frame(name, round(rect.width), round(rect.height))


def test_planted_families_are_found_from_shared_genes_alone():
    families = results(ModulesWorkspace([PLANTED], {"effort": 0.01}))["families"]
    assert families[-1] == {"name": "Others", "modules": ["lone", "single"]}
    assert sorted(sorted(one["modules"]) for one in families[:-1]) == [
        [f"{family}{at}" for at in range(4)] for family in "abcd"
    ]


def test_modules_without_a_common_gene_are_related_by_their_activity():
    rng = np.random.default_rng(1)
    names = [f"m{at}" for at in range(14)]
    patterns = rng.normal(size=(2, 40))
    activities = pd.DataFrame(
        {name: patterns[at % 2] + rng.normal(0, 0.3, 40) for at, name in enumerate(names)}
    )
    activities.index = [f"e{at}" for at in range(40)]
    workspace = ModulesWorkspace(
        [{name: [f"{name} gene"] for name in names}, activities], {"family_count": 2}
    )

    assert sorted(sorted(workspace.families.members[at]) for at in range(2)) == [
        list(range(0, 14, 2)),
        list(range(1, 14, 2)),
    ]
    everything = np.arange(14)
    np.testing.assert_allclose(
        workspace.relations.correlation(everything, everything), activities.corr(), atol=1e-5
    )


def test_the_families_of_the_synthetic_compendium_are_the_planted_ones():
    workspace = ModulesWorkspace((), {"sample": "compendium", "family_count": 12})
    modules = workspace.data.modules
    families = (workspace.families.members[family] for family in range(12))
    assert all(len({modules[at].name[:3] for at in family}) == 1 for family in families)


def test_mean_expression_is_that_of_z_scores(many, levels):
    scores = pd.DataFrame(stats.zscore(levels, axis=1), levels.index)
    table = many.tables()["activity"]
    for name, genes in PLANTED.items():
        np.testing.assert_allclose(table[name], scores.loc[genes].mean(), atol=1e-5)


def test_many_modules_open_on_their_families_without_a_layout(many, sample):
    assert sample.page_title() == "Matrix" and many.page_title() == "Families"
    with closing(PanelSet(many, strict=True)) as panel_set:
        draw_page(panel_set)
    assert "by_order_score" not in many.memos
    assert ModulesWorkspace([PLANTED], {"select": ["a1", "b1"]}).page_title() == "Matrix"


def test_a_row_leads_to_the_module_and_its_neighbours_and_one_click_back_to_all(many):
    with closing(PanelSet(many, strict=True)) as panel_set:
        draw_page(panel_set)
        (plot,) = panel_set.panel("activity").plots
        y = float(plot.y(many.module_rows.rank[many.data.index.find("b1")] + 0.5))
        many.update(neighbours=3)
        draw_page(panel_set)
        click(panel_set, "activity", plot.area.centre[0], y)
        assert many.page_title() == "Matrix" and "list" in arrange(panel_set.layout(), SMALL_SCREEN)
        assert shown(many) == {"b0", "b1", "b2", "b3"} and len(many.arrangement.rows) == 18

        draw_page(panel_set)
        buttons = {tool.label: box for tool, box in panel_set.panel("matrix").buttons}
        click(panel_set, "matrix", *buttons["Whole matrix"].centre)
        assert shown(many) == set(PLANTED)


def test_a_family_is_chosen_by_its_band(many):
    many.update(neighbours=0)
    with closing(PanelSet(many, strict=True)) as panel_set:
        draw_page(panel_set)
        (plot,) = panel_set.panel("activity").plots
        point = (
            plot.area.x - 4,
            float(plot.y(many.module_rows.rank[many.data.index.find("c0")] + 0.5)),
        )
        assert "4 modules" in panel_set.readout("activity", *point)
        click(panel_set, "activity", *point)
    assert shown(many) == {"c0", "c1", "c2", "c3"}


def test_a_state_from_before_the_families_shows_its_matrix_as_it_was(write, tmp_path):
    sets = write("sets.json", json.dumps(PLANTED))
    counts = write("counts.csv", "gene,s1,s2\nx1,100,400\nx2,50,200\n")
    path = tmp_path / "view.gpuvis.json"
    gpuvis.open(sets, expression=counts, heatmap=False, page="").save_state(path)
    assert gpuvis.open(path)._inner.page_title() == "Families"

    state = json.loads(path.read_text()) | {"version": 1}
    for name in ("open_on", "normalise"):
        del state["settings"][name]
    path.write_text(json.dumps(state))
    old = gpuvis.open(path)._inner
    assert old.page_title() == "Matrix" and not old.scaled.levels.steps()


def test_experiments_are_split_by_the_class_that_explains_most(write, levels):
    levels.iloc[:, ::2] += 3
    rows = "".join(f"e{at},{'abc'[at // 8]},{['hot', 'cold'][at % 2]}\n" for at in range(24))
    workspace = ModulesWorkspace(
        [PLANTED, levels], {"experiment_properties": write("s.csv", "sample,lot,cue\n" + rows)}
    )
    columns = workspace.condition_columns
    assert columns.names == ["hot", "cold"] and sorted(columns.order[:12]) == list(range(0, 24, 2))
    workspace.update(split_by="lot")
    assert workspace.condition_columns.edges.tolist() == [0, 8, 16, 24]


def test_over_expression_opposing_genes_gather(levels):
    levels.iloc[:18:3] *= -1
    workspace = ModulesWorkspace([{"a": list(levels.index[:18])}, levels])
    assert set(workspace.selections()["genes"][-6:]) == set(levels.index[:18:3])


def test_gene_sets_of_a_gmt_file_are_tested_against_the_modules(write):
    path = write("sets.gmt", "\t".join(["pathway", "na", *PLANTED["a0"]]))
    first = results(ModulesWorkspace([PLANTED], {"gmt": [path], "effort": 0.01}))["enrichment"][0]
    assert (first["module"], first["name"]) == ("a0", "pathway")
    assert first["p_value"] == pytest.approx(stats.hypergeom.sf(11, 75, 12, 12), rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("name", "colour"),
    [
        ("MEturquoise", "#40e0d0"),
        ("green", "#00ff00"),
        ("grey60", "#999999"),
        ("red4", "#8b0000"),
        ("M1", None),
        ("tan12", None),
    ],
)
def test_a_module_named_after_a_colour_has_it(name, colour):
    assert named_colour(name) == colour


def test_long_names_are_whole_where_there_is_room():
    names = [f"Regulation of the response to stimulus number {at}" for at in range(14)]
    workspace = ModulesWorkspace([{name: range(at, at + 3) for at, name in enumerate(names)}])
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        for panel in ("activity", "list", "matrix"):
            assert set(names) <= {text for text, _ in labels(panel_set, panel, 700, 900)}, panel


def test_the_genes_of_a_module_are_listed_by_weight(write):
    path = write("m.csv", "module,gene,symbol,weight\nA,g1,one,0.2\nA,g2,two,-0.9\nB,g1,one,0.5\n")
    with closing(PanelSet(ModulesWorkspace([path]), strict=True)) as panel_set:
        columns = panel_set.panel("genes").whole_columns()
    assert [column.tolist() for column in columns] == [
        ["two", "one"],
        ["g2", "g1"],
        [-0.9, 0.2],
        ["", "B"],
    ]


def test_every_page_of_many_modules_is_sound(many):
    check_labels(many)
    check_random_input(many, count=4)
    check_dependencies(many)


def test_the_overview_of_real_modules_fits_a_journal_page(real_data, tmp_path):
    workspace = ModulesWorkspace([real_data / "modules" / "precise"])
    figure = tmp_path / "families.pdf"
    assert not save_figure(workspace, figure, "activity:2.3,overlap", "183x150mm", font_size=6)

    def family(name):
        relatives = workspace.families.relatives(workspace.data.index.find(name))
        return {workspace.data.modules[module].name for module in relatives}

    assert "FliA" in family("FlhDC") and {"Fur-2", "FecI"} <= family("Fur-1")


def test_the_layout_that_ships_with_the_sample_is_what_the_search_finds():
    workspace = ModulesWorkspace()
    *_, found = search(workspace.by_order_score)
    shipped = workspace.arrangement
    assert np.array_equal(found.rows.order, shipped.rows.order), synthetic.LAYOUT_FILE
    assert np.array_equal(found.columns.order, shipped.columns.order)


def test_the_compiled_painter_gives_the_same_pixels_as_the_plain_one(sample, monkeypatch):
    pictures = []
    for most in (0, 10**9):
        monkeypatch.setattr(rectangles, "_UNCOMPILED", most)
        canvas, picture = draw_to_pixels(300, 200, 2, THEMES["dark"])

        plot = margins.plot_in(
            Rect(0, 0, 150, 100),
            Axis(0, 80),
            Axis(0, 218),
            lambda axis: (0.2 * axis.high, 0.7 * axis.high),
        )
        rectangles.Rectangles(canvas, plot, sample, sample.by_order_score).draw(3, 8)
        pictures.append(picture)
    assert np.array_equal(*pictures) and len(np.unique(pictures[0].view(np.uint32))) > 8
