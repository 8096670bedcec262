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
from gpuvis.view.board import Board
from gpuvis.view.canvas import draw_to_pixels
from gpuvis.view.colours import THEMES
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect, arrange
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


def texts(board, name, size=SIZE):
    return [text for text, _ in labels(board, name, *size)]


def text_at(board, name, wanted):
    return next(box.centre for text, box in labels(board, name, *SIZE) if text.endswith(wanted))


def cell_at(board, gene, experiment):
    board.frame("matrix", *SIZE)
    (plot,), data, layout = board.panel("matrix").plots, board.workspace.data, board.workspace.arrangement
    row, column = (
        layout.rows.rank[data.genes.index.find(gene)],
        layout.columns.rank[data.experiments.index.find(experiment)],
    )
    return float(plot.x(column + 0.5)), float(plot.y(row + 0.5))


def gene_sets():
    names = [f"HALLMARK_A_LONG_NAME_{number}" for number in range(60)]
    return ModulesWorkspace([{name: range(7 * at, 7 * at + 30) for at, name in enumerate(names)}])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"heatmap": True, "module": "Flagella", "zoom": {"genes": (10.3, 40.1), "experiments": (5.5, 30)}},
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
    check_labels(ModulesWorkspace([real_data / "modules" / "precise"], {"effort": 0.01, "heatmap": True}))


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
        {"unmeasured": {"genes": ["g9"], "experiments": ["e9"]}, "flat": {"genes": ["g2"], "experiments": ["e2"]}},
    ],
    ids=lambda modules: next(iter(modules)),
)
def test_every_panel_draws_degenerate_modules_at_any_size(write, tmp_path, modules):
    given = {
        "expression": write("levels.csv", "gene,e1,e2\ng1,1.5,NA\ng2,2,2\n"),
        "gene_properties": [write("motifs.csv", "gene,same,vast,pvalue\ng1,5,1e308,0\ng2,5,-1e308,0.5\n")],
        "experiment_properties": write("cues.csv", "sample,cue\ne1,heat\ne2,cold\n"),
    }
    workspace = ModulesWorkspace([modules], given)
    workspace.update(heatmap=workspace.data.has_experiments, module=next(iter(modules)))
    with closing(Board(workspace, strict=True)) as board:
        for name in workspace.panels():
            for size in ((30, 30), (400, 300)):
                assert board.frame(name, *size).shape == (size[1], size[0], 4)
                assert isinstance(board.readout(name, 200, 150), str | None)
    save_figure(workspace, tmp_path / "whole.svg", "whole")


def test_an_empty_selection_says_so(board):
    board.workspace.update(filters=["genes>=1000"])
    for name in set(board.workspace.panels()) - {"list", "enrichment"}:
        assert any("No module is left" in text for text in texts(board, name)), name


@pytest.mark.parametrize("pixels", [(436, 240), (50, 30)], ids=["enlarged", "reduced"])
def test_exactly_the_cells_of_modules_are_painted(sample, pixels):
    layout, shown, (height, width) = sample.laid_out("input"), sample.shown, pixels
    covered = np.zeros((len(layout.rows), len(layout.columns)), bool)
    for place in range(len(shown.modules)):
        covered[np.ix_(layout.rows.rank[shown.genes[place]], layout.columns.rank[shown.experiments[place]])] = True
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


def test_the_property_panels_line_up_with_the_matrix(board):
    board.workspace.update(zoom={"genes": (20, 60), "experiments": (10, 50)})
    for name, rect in arrange(board.layout(), SMALL_SCREEN).items():
        board.frame(name, round(rect.width), round(rect.height))
    matrix, genes, experiments = (
        board.panel(name).plots[0] for name in ("matrix", "gene-properties", "experiment-properties")
    )
    assert matrix.y == genes.y and matrix.x == experiments.x


def test_pointing_highlights_and_clicking_steps_through_overlapping_modules(board):
    workspace, point = board.workspace, cell_at(board, "sug20", "carbon source 9")
    before = board.frame("matrix", *SIZE)
    assert board.readout("matrix", *point).startswith("Sugar uptake\n26 genes × 13 experiments")
    assert "also in Fermentation\ngene sug20\nexperiment carbon source 9\nz-score" in board.readout("matrix", *point)
    board.send("matrix", Event("move", *point))
    assert workspace.settings.hovered == "Sugar uptake" and (board.frame("matrix", *SIZE) != before).any()
    for expected in ("Sugar uptake", "Fermentation", "Sugar uptake"):
        board.panel("matrix").handle(Event("click", *point))
        assert workspace.settings.module == expected
    board.send("matrix", Event("leave"))
    assert workspace.settings.hovered == ""


def test_keys_select_pin_hide_and_scroll(board):
    workspace = board.workspace
    workspace.update(module="Iron import")

    def press(key):
        board.send("overview", Event("key", key=key))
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


def test_the_overview_draws_and_drags_the_viewport(board):
    board.frame("overview", *SIZE)
    (plot,) = board.panel("overview").plots

    def at(column, row):
        return float(plot.x(column)), float(plot.y(row))

    drag(board, "overview", at(10, 20), at(30, 70))
    assert board.workspace.settings.zoom == {"experiments": pytest.approx((10, 30)), "genes": pytest.approx((20, 70))}
    drag(board, "overview", at(20, 40), at(25, 100), at(30, 140))
    assert board.workspace.settings.zoom == {"experiments": pytest.approx((20, 40)), "genes": pytest.approx((120, 170))}
    click(board, "overview", *at(60, 50))
    assert board.workspace.settings.zoom["genes"] == pytest.approx((25, 75))


def test_crosses_mark_the_scores_that_meet_the_threshold(board):
    workspace = board.workspace
    workspace.update(select=["Sugar uptake"])
    picture = board.frame("gene-properties", 1600, 1000, scale=2)
    (plot,), layout = board.panel("gene-properties").plots, workspace.arrangement
    for column, one in enumerate(workspace.gene_columns):
        centres = picture[(2 * plot.y(np.arange(26) + 0.5)).astype(int), int(2 * plot.x(column + 0.5)), :3]
        expected = np.isin(layout.rows.order, one.hits()) & (one.measure != "flag")
        assert np.array_equal(centres.max(axis=1) < 130, expected), one.name


def test_properties_scroll_and_filter(board):
    workspace = board.workspace
    narrow = texts(board, "gene-properties", (150, 500))
    board.send("gene-properties", Event("wheel", 60, 50, steps=-9))
    assert "surface" not in narrow and "surface" in texts(board, "gene-properties", (150, 500))
    point = text_at(board, "gene-properties", "NoxR")
    assert "shown genes have at least 0.9" in board.readout("gene-properties", *point)
    click(board, "gene-properties", *point, shift=True)
    click(board, "experiment-properties", *text_at(board, "experiment-properties", "low oxygen"), shift=True)
    assert [step.title() for step in workspace.settings.filters] == ["Genes with NoxR", "Experiments in low oxygen"]


def test_the_list_sorts_chooses_and_selects(board):
    workspace = board.workspace
    for _ in range(2):
        click(board, "list", *text_at(board, "list", "Genes"))
    assert next(text for text in texts(board, "list") if text in workspace.data.labels) == "Fermentation"
    click(board, "list", *text_at(board, "list", "Flagella"))
    assert "SwmD" in texts(board, "information") and "Flagella, 24 genes" in texts(board, "profile")
    for name in ("Adhesion", "Ribosomes", "Chaperones", "Adhesion"):
        click(board, "list", *text_at(board, "list", name), shift=True)
    assert workspace.settings.select == ("Ribosomes", "Chaperones")


def test_the_information_scrolls_and_the_profile_reads_out(board):
    assert "Size" in texts(board, "information", (400, 130))
    board.send("information", Event("wheel", 200, 80, steps=-2))
    assert "Size" not in texts(board, "information", (400, 130))
    board.frame("profile", *SIZE)
    assert "standard deviation" in board.readout("profile", 400, 250)


def test_a_finding_leads_to_its_module_and_property(board):
    click(board, "enrichment", *text_at(board, "enrichment", "★ NoxR"))
    settings = board.workspace.settings
    assert (settings.module, settings.marked) == ("Fermentation", "NoxR") and "genes" in settings.zoom
    assert any("600 genes" in text for text in texts(board, "enrichment"))


def test_each_layout_shows_its_count_and_can_be_chosen(board):
    assert {f"{layout.total:,} rectangles" for layout in board.workspace.layouts().values()} <= set(
        texts(board, "layouts")
    )
    click(board, "layouts", *text_at(board, "layouts", "Order score"))
    assert board.workspace.settings.layout == "order-score"


def test_the_whole_matrix_is_saved_whatever_is_in_view(sample, tmp_path):
    sample.update(zoom={"genes": (0, 10), "experiments": (0, 10)})
    for kind in ("svg", "pdf", "png"):
        save_figure(sample, tmp_path / f"whole.{kind}", "whole")
    written = {
        "".join(node.itertext()).strip() for node in ElementTree.parse(tmp_path / "whole.svg").iterfind(".//{*}text")
    }
    names = sample.selections()
    assert {*names["genes"], *names["experiments"], *names["modules"], "NoxR", "biofilm"} <= written
    assert (tmp_path / "whole.pdf").read_bytes().startswith(b"%PDF")
    with Image.open(tmp_path / "whole.png") as picture:
        assert picture.height > 218 * 10
