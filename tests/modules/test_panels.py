from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from gpuvis.modules.panels import margins
from gpuvis.modules.panels.pyramid import Pyramid
from gpuvis.modules.panels.rectangles import Rectangles
from gpuvis.modules.workspace import ModulesWorkspace
from gpuvis.shells.figure import save_figure
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import draw_to_pixels
from gpuvis.view.colours import THEMES
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect, arrange
from gpuvis.view.panel_set import PanelSet
from tests.support.workspaces import (
    SMALL_SCREEN,
    check_dependencies,
    check_labels,
    check_random_input,
    click,
    drag,
    labels,
)

SIZE = (800, 500)


def texts(panel_set, name, size=SIZE):
    return [text for text, _ in labels(panel_set, name, *size)]


def text_at(panel_set, name, wanted):
    return next(box.centre for text, box in labels(panel_set, name, *SIZE) if text.endswith(wanted))


def cell_at(panel_set, gene, experiment):
    panel_set.frame("matrix", *SIZE)
    (plot,) = panel_set.panel("matrix").plots
    data = panel_set.workspace.data
    layout = panel_set.workspace.arrangement
    row = layout.rows.rank[data.genes.index.find(gene)]
    column = layout.columns.rank[data.experiments.index.find(experiment)]
    return float(plot.x(column + 0.5)), float(plot.y(row + 0.5))


def gene_sets():
    names = [f"HALLMARK_A_LONG_NAME_{number}" for number in range(60)]
    return ModulesWorkspace([{name: range(7 * at, 7 * at + 30) for at, name in enumerate(names)}])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {
            "heatmap": True,
            "module": "Flagella",
            "zoom": {"genes": (10.3, 40.1), "experiments": (5.5, 30)},
        },
        {"gene_sets": True, "order": ["Adhesion"]},
        {"filters": ["genes>=1000"]},
    ],
    ids=["opening", "zoomed", "gene sets", "empty"],
)
def test_no_label_overlaps_or_is_clipped(sample, settings):
    sample.update(**settings)
    check_labels(sample)
    check_labels(sample, Rect(0, 0, 1600, 1000))


def test_labels_fit_without_properties_and_on_real_data(real_data):
    check_labels(gene_sets())
    check_labels(
        ModulesWorkspace([real_data / "modules" / "precise"], {"effort": 0.01, "heatmap": True})
    )


def test_panels_declare_what_they_show(sample):
    check_dependencies(sample)


def test_random_input_does_no_harm(sample):
    check_random_input(sample)
    check_random_input(gene_sets(), count=5)


@pytest.mark.parametrize(
    "modules",
    [
        {"one cell": {"genes": ["g1"], "experiments": ["e1"]}},
        {"nothing": []},
        {
            "no experiments": ["g2"],
            "no genes": {"experiments": ["e2"]},
            "x" * 300: {"genes": ["g1"], "experiments": ["e1"]},
        },
        {
            "unmeasured": {"genes": ["g9"], "experiments": ["e9"]},
            "flat": {"genes": ["g2"], "experiments": ["e2"]},
        },
    ],
    ids=lambda modules: next(iter(modules)),
)
def test_every_panel_draws_degenerate_modules_at_any_size(write, tmp_path, modules):
    given = {
        "expression": write("levels.csv", "gene,e1,e2\ng1,1.5,NA\ng2,2,2\n"),
        "gene_properties": [
            write("motifs.csv", "gene,same,vast,pvalue\ng1,5,1e308,0\ng2,5,-1e308,0.5\n")
        ],
        "experiment_properties": write("cues.csv", "sample,cue\ne1,heat\ne2,cold\n"),
    }
    workspace = ModulesWorkspace([modules], given)
    workspace.update(heatmap=workspace.data.has_experiments, module=next(iter(modules)))
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        for name in workspace.panels():
            for size in ((30, 30), (400, 300)):
                assert panel_set.frame(name, *size).shape == (size[1], size[0], 4)
                assert isinstance(panel_set.readout(name, 200, 150), str | None)
    save_figure(workspace, tmp_path / "whole.svg", "whole")


def test_an_empty_selection_says_so(panel_set):
    panel_set.workspace.update(filters=["genes>=1000"])
    for name in set(panel_set.workspace.panels()) - {"list", "enrichment"}:
        assert any("No module is left" in text for text in texts(panel_set, name)), name


@pytest.mark.parametrize("pixels", [(436, 240), (50, 30)], ids=["enlarged", "reduced"])
def test_exactly_the_cells_of_modules_are_painted(sample, pixels):
    layout = sample.laid_out("input")
    shown = sample.shown
    (height, width) = pixels
    covered = np.zeros((len(layout.rows), len(layout.columns)), bool)
    for place in range(len(shown.modules)):
        covered[
            np.ix_(
                layout.rows.rank[shown.genes[place]], layout.columns.rank[shown.experiments[place]]
            )
        ] = True

    canvas, picture = draw_to_pixels(width, height, 1, THEMES["light"])
    plot = margins.plot_in(canvas.bounds, Axis(0, covered.shape[1]), Axis(0, covered.shape[0]))
    Rectangles(canvas, plot, sample, layout).draw()
    painted = picture[..., :3].min(axis=2) < 255
    if height > len(covered):
        assert np.array_equal(painted, covered.repeat(2, 0).repeat(3, 1))
    else:  # no cell is lost, however small
        rows, columns = (
            np.minimum(at * size / count + 0.5, size - 1).astype(int)
            for at, size, count in zip(np.nonzero(covered), pixels, covered.shape, strict=True)
        )
        assert ndimage.maximum_filter(painted, 3)[rows, columns].all()


def test_one_extreme_cell_among_a_million_stays_visible():
    canvas, _ = draw_to_pixels(90, 70, 1, THEMES["light"])
    plot = margins.plot_in(Rect(1, 1, 77, 61), Axis(0, 999), Axis(0, 1025))
    for row, column in ((0, 0), (517, 333), (1024, 998)):
        codes = np.ones((1025, 999), np.uint8)
        codes[row, column] = 255
        seen = np.argwhere(Pyramid(codes).view(canvas, plot) == 255)
        assert len(seen) and np.abs(seen - [row * 61 / 1025, column * 77 / 999]).max() < 3


def test_the_property_panels_line_up_with_the_matrix(panel_set):
    panel_set.workspace.update(zoom={"genes": (20, 60), "experiments": (10, 50)})
    for name, rect in arrange(panel_set.layout(), SMALL_SCREEN).items():
        panel_set.frame(name, round(rect.width), round(rect.height))
    matrix, genes, experiments = (
        panel_set.panel(name).plots[0]
        for name in ("matrix", "gene-properties", "experiment-properties")
    )
    assert matrix.y == genes.y and matrix.x == experiments.x


def test_pointing_highlights_and_clicking_steps_through_overlapping_modules(panel_set):
    workspace = panel_set.workspace
    point = cell_at(panel_set, "sug20", "carbon source 9")
    before = panel_set.frame("matrix", *SIZE)
    assert panel_set.readout("matrix", *point).startswith("Sugar uptake\n26 genes × 13 experiments")
    assert (
        "also in Fermentation\ngene sug20\nexperiment carbon source 9\nz-score"
        in panel_set.readout("matrix", *point)
    )
    panel_set.send("matrix", Event("move", *point))
    assert (
        workspace.settings.hovered == "Sugar uptake"
        and (panel_set.frame("matrix", *SIZE) != before).any()
    )
    for expected in ("Sugar uptake", "Fermentation", "Sugar uptake"):
        panel_set.panel("matrix").handle(Event("click", *point))
        assert workspace.settings.module == expected

    panel_set.send("matrix", Event("leave"))
    assert workspace.settings.hovered == ""


def test_keys_select_pin_hide_and_scroll(panel_set):
    workspace = panel_set.workspace
    workspace.update(module="Iron import")

    def press(key):
        panel_set.send("overview", Event("key", key=key))
        return list(workspace.selections()["modules"])

    assert press("o") == ["Respiration", "Iron import", "Siderophores"]
    assert press("s") == ["Iron import", "Siderophores"]
    assert press("h") == ["Siderophores"]
    assert len(press("a")) == 12
    press("p"), press("e"), press("z")
    assert workspace.settings.pin == ("Iron import",) and workspace.settings.heatmap
    low, high = workspace.settings.zoom["genes"]
    rows = workspace.arrangement.rows.rank[workspace.shown.genes[3]]
    assert low <= rows.min() and rows.max() < high < low + 40
    press("ArrowUp")
    assert workspace.settings.zoom["genes"][0] < low


def test_the_overview_draws_and_drags_the_viewport(panel_set):
    panel_set.frame("overview", *SIZE)
    (plot,) = panel_set.panel("overview").plots

    def at(column, row):
        return float(plot.x(column)), float(plot.y(row))

    drag(panel_set, "overview", at(10, 20), at(30, 70))
    assert panel_set.workspace.settings.zoom == {
        "experiments": pytest.approx((10, 30)),
        "genes": pytest.approx((20, 70)),
    }
    drag(panel_set, "overview", at(20, 40), at(25, 100), at(30, 140))
    assert panel_set.workspace.settings.zoom == {
        "experiments": pytest.approx((20, 40)),
        "genes": pytest.approx((120, 170)),
    }
    click(panel_set, "overview", *at(60, 50))
    assert panel_set.workspace.settings.zoom["genes"] == pytest.approx((25, 75))


def test_crosses_mark_the_scores_that_meet_the_threshold(panel_set):
    workspace = panel_set.workspace
    workspace.update(select=["Sugar uptake"])
    picture = panel_set.frame("gene-properties", 1600, 1000, scale=2)
    (plot,) = panel_set.panel("gene-properties").plots
    layout = workspace.arrangement
    for column, one in enumerate(workspace.gene_columns):
        centres = picture[
            (2 * plot.y(np.arange(26) + 0.5)).astype(int), int(2 * plot.x(column + 0.5)), :3
        ]
        expected = np.isin(layout.rows.order, one.hits()) & (one.measure != "flag")
        assert np.array_equal(centres.max(axis=1) < 130, expected), one.name


def test_properties_scroll_and_filter(panel_set):
    workspace = panel_set.workspace
    narrow = texts(panel_set, "gene-properties", (150, 500))
    panel_set.send("gene-properties", Event("wheel", 60, 50, steps=-9))
    assert "surface" not in narrow and "surface" in texts(panel_set, "gene-properties", (150, 500))
    point = text_at(panel_set, "gene-properties", "NoxR")
    assert "shown genes have at least 0.9" in panel_set.readout("gene-properties", *point)
    click(panel_set, "gene-properties", *point, shift=True)
    click(
        panel_set,
        "experiment-properties",
        *text_at(panel_set, "experiment-properties", "low oxygen"),
        shift=True,
    )
    assert [step.title() for step in workspace.settings.filters] == [
        "Genes with NoxR",
        "Experiments in low oxygen",
    ]


def test_the_list_sorts_chooses_and_selects(panel_set):
    workspace = panel_set.workspace
    for _ in range(2):
        click(panel_set, "list", *text_at(panel_set, "list", "Genes"))

    assert (
        next(text for text in texts(panel_set, "list") if text in workspace.data.labels)
        == "Fermentation"
    )
    click(panel_set, "list", *text_at(panel_set, "list", "Flagella"))
    assert "SwmD" in texts(panel_set, "information") and "Flagella, 24 genes" in texts(
        panel_set, "profile"
    )
    for name in ("Adhesion", "Ribosomes", "Chaperones", "Adhesion"):
        click(panel_set, "list", *text_at(panel_set, "list", name), shift=True)
    assert workspace.settings.select == ("Ribosomes", "Chaperones")


def test_the_information_scrolls_and_the_profile_reads_out(panel_set):
    assert "Size" in texts(panel_set, "information", (400, 130))
    panel_set.send("information", Event("wheel", 200, 80, steps=-2))
    assert "Size" not in texts(panel_set, "information", (400, 130))
    panel_set.frame("profile", *SIZE)
    assert "standard deviation" in panel_set.readout("profile", 400, 250)


def test_a_finding_leads_to_its_module_and_property(panel_set):
    click(panel_set, "enrichment", *text_at(panel_set, "enrichment", "★ NoxR"))
    settings = panel_set.workspace.settings
    assert (settings.module, settings.marked) == (
        "Fermentation",
        "NoxR",
    ) and "genes" in settings.zoom
    assert any("600 genes" in text for text in texts(panel_set, "enrichment"))


def test_each_layout_shows_its_count_and_can_be_chosen(panel_set):
    assert {
        f"{layout.total:,} rectangles" for layout in panel_set.workspace.layouts().values()
    } <= set(texts(panel_set, "layouts"))
    click(panel_set, "layouts", *text_at(panel_set, "layouts", "Order score"))
    assert panel_set.workspace.settings.layout == "order-score"


def test_the_whole_matrix_is_saved_whatever_is_in_view(sample, tmp_path):
    sample.update(zoom={"genes": (0, 10), "experiments": (0, 10)})
    for kind in ("svg", "pdf", "png"):
        save_figure(sample, tmp_path / f"whole.{kind}", "whole")

    written = {
        "".join(node.itertext()).strip()
        for node in ElementTree.parse(tmp_path / "whole.svg").iterfind(".//{*}text")
    }
    names = sample.selections()
    assert {*names["genes"], *names["experiments"], *names["modules"], "NoxR", "biofilm"} <= written
    assert (tmp_path / "whole.pdf").read_bytes().startswith(b"%PDF")
    with Image.open(tmp_path / "whole.png") as picture:
        assert picture.height > 218 * 10
