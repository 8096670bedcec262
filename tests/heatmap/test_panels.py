from contextlib import closing

import numpy as np
import pytest

from gpuvis.heatmap.panels.colours import PURPLE, filter_inks
from gpuvis.heatmap.panels.histogram import threshold_positions
from gpuvis.heatmap.panels.names import abridge
from gpuvis.heatmap.sample import BAD_REPLICATE, planted
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.view.colours import pixel
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.panel_set import PanelSet
from tests.support.workspaces import (
    check_dependencies,
    check_labels,
    check_random_input,
    click,
    drag,
    labels,
)

SIZE = (600, 800)


def drawn(panel_set, name, size=SIZE):
    panel_set.frame(name, *size)
    return panel_set.panel(name)


def texts(panel_set, name, size=SIZE):
    return dict(labels(panel_set, name, *size))


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"cluster": "hierarchical", "heights": "adaptive", "theme": "dark", "clusters": 40},
        {"filters": ["quality", "fold", "fold@A_0d,A_8w", "welch-bh", "variation", "missing"]},
        {"filters": ["fold:900:800"]},
    ],
    ids=["defaults", "trees", "many filters", "nothing kept"],
)
def test_no_label_overlaps_or_is_clipped(given):
    workspace = HeatmapWorkspace([], given)
    check_labels(workspace)
    check_labels(workspace, Rect(0, 0, 1600, 1000))


def test_every_panel_declares_what_it_shows(small):
    check_dependencies(small)


@pytest.mark.parametrize(
    "given", [{}, {"cluster": "hierarchical", "heights": "adaptive"}, {"filters": ["fold:1e9:1e8"]}]
)
def test_any_gesture_is_harmless(small, given):
    small.update(**given)
    check_random_input(small)


@pytest.mark.parametrize(
    "values",
    [
        [[1.0]],
        [[np.nan] * 3] * 3,
        np.zeros((5, 4)),
        [[1e38, -1e38, 0], [1e-40, 0, 1]],
        np.eye(2, 900),
    ],
)
def test_degenerate_matrices_draw_at_any_size(values):
    workspace = HeatmapWorkspace(
        [np.array(values)], {"cluster": "hierarchical", "filters": ["missing:1:1.5"]}
    )
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        for name in workspace.panels():
            assert panel_set.frame(name, 60, 40).shape == (40, 60, 4)
            assert texts(panel_set, name, (500, 400))


def test_the_purple_bar_shows_each_pixels_worst_row_and_a_click_on_a_peak_finds_it(
    panel_set, sample
):
    pixels = panel_set.frame("overview", *SIZE)
    panel = panel_set.panel("overview")
    bar = panel.frame.loss
    reduction = panel.reduction
    lengths = (
        (pixels[int(bar.y) : int(bar.bottom), int(bar.x) : int(bar.right)] == pixel(PURPLE))
        .all(2)
        .sum(1)
    )
    assert lengths.max() == np.ceil(reduction.loss.max() / 0.25 * bar.width)
    click(panel_set, "overview", bar.x + 2, bar.y + lengths.argmax() + 1)
    assert sample.selection.row in planted().outliers
    assert sample.settings.gene in texts(panel_set, "detail")


def test_the_overview_zooms_about_the_pointer_pans_and_resets(panel_set, sample):
    x, y = drawn(panel_set, "overview").frame.matrix.centre
    before = panel_set.readout("overview", x, y)
    panel_set.send("overview", Event("wheel", x, y, steps=15))
    assert not drawn(panel_set, "overview").reduction.loss.any()
    assert "genes in this pixel row" in before and panel_set.readout("overview", x, y).startswith(
        "gene"
    )
    first = sample.settings.zoom["genes"][0]
    drag(panel_set, "overview", (x, y), (x, y + 100))
    assert sample.settings.zoom["genes"][0] < first
    panel_set.send("overview", Event("wheel", x, y, steps=3, shift=True))
    assert len(drawn(panel_set, "overview").across.columns) == 9
    panel_set.send("overview", Event("key", key="r"))
    assert not sample.settings.zoom


def test_a_double_click_on_a_clusters_number_zooms_to_it(panel_set, sample):
    place = texts(panel_set, "overview")["3"].centre
    click(panel_set, "overview", *place)
    click(panel_set, "overview", *place)
    assert list(sample.settings.zoom["genes"]) == sample.order.edges[2:4].tolist()


def test_alone_the_overview_names_the_genes_that_fit(panel_set, sample):
    sample.update(zoom={"genes": (0, 40)})
    names = {sample.data.ids[row] for row in sample.order.rows[:40]}
    assert not names & set(texts(panel_set, "overview"))
    panel_set.maximise("overview")
    assert names <= set(texts(panel_set, "overview"))


def test_the_detail_follows_clicks_the_wheel_and_the_arrows(panel_set, sample):
    start = sample.selection.position
    neighbour = sample.data.ids[sample.order.rows[start + 2]]
    click(panel_set, "detail", *texts(panel_set, "detail")[neighbour].centre)
    assert sample.settings.gene == neighbour
    panel_set.send("detail", Event("key", key="ArrowUp"))
    panel_set.send("detail", Event("wheel", 200, 200, steps=2))
    assert sample.selection.position == start + 2 - 1 - 6


def test_the_opening_detail_fades_the_bad_replicate_and_a_sub_bar_picks_another_source(
    panel_set, sample
):
    def cells():
        frame = panel_set.frame("detail", *SIZE)
        panel = panel_set.panel("detail")
        top = panel.edges[panel.rows.tolist().index(sample.selection.row)]
        x = panel.across.matrix.x + (np.arange(18) + 0.5) * panel.across.pitch
        return frame[int(top) + 8, x.astype(int), :3].astype(int).sum(1), frame, top

    faded, frame, top = cells()
    bars = panel_set.panel("detail").bars
    assert (
        frame[int(top) + 4, int(bars.right) - 3]
        == pixel(filter_inks(sample.verdict.steps)["quality"])
    ).all()
    sample.update(fade="none")
    assert np.flatnonzero(faded > cells()[0]).tolist() == [
        sample.data.matrix.samples.index(BAD_REPLICATE)
    ]
    click(panel_set, "detail", bars.x + 3, top + 15)
    assert sample.fading.name == "fold"


def test_a_gene_that_a_filter_removed_is_shown_with_the_reason(panel_set, sample):
    sample.update(
        gene=sample.data.ids[
            np.flatnonzero((sample.verdict.grades > 1) & (sample.verdict.source == 1))[0]
        ]
    )
    assert {"removed by fold", sample.settings.gene} <= set(texts(panel_set, "detail"))


def test_missing_cells_have_their_own_colour():
    workspace = HeatmapWorkspace([np.array([[np.nan, 1, 2], [3, 2, 1]])], {"cluster": "none"})
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        frame = panel_set.frame("overview", *SIZE)
        matrix = panel_set.panel("overview").frame.matrix
        assert (frame[int(matrix.y) + 5, int(matrix.x) + 5] == pixel(panel_set.theme.missing)).all()
        assert "missing" in texts(panel_set, "overview")


def test_thresholds_are_dragged_in_one_step_of_undo_and_never_cross(panel_set, sample):
    before = sample.settings.filters
    plot = drawn(panel_set, "pipeline", (360, 800)).plots[0]
    (valid, invalid) = threshold_positions(plot, sample.verdict.steps[0])
    y = plot.area.centre[1]
    drag(panel_set, "pipeline", (valid, y), (valid + 9, y), (float(plot.x(5)), y))
    assert (sample.settings.filters[0].valid, sample.settings.filters[0].invalid) == (5, 1)
    sample.undo()
    assert sample.settings.filters == before
    drag(panel_set, "pipeline", (invalid, y), (plot.area.right, y))
    assert (sample.settings.filters[0].valid, sample.settings.filters[0].invalid) == (3, 3)


def test_filters_switch_off_and_are_dragged_into_another_order(panel_set, sample):
    cards = drawn(panel_set, "pipeline", (360, 800)).cards
    click(panel_set, "pipeline", cards[1].x + 15, cards[1].y + 12)
    assert [item.on for item in sample.settings.filters] == [True, False, True]
    drag(panel_set, "pipeline", (cards[2].x + 80, cards[2].y + 12), cards[0].centre)
    assert [item.measure for item in sample.settings.filters] == ["welch", "quality", "fold"]


def test_the_list_of_hidden_genes_leads_to_them(panel_set, sample):
    worst = sample.results((1600, SIZE[1]))["hidden"][0]["gene"]
    place = texts(panel_set, "hidden")[worst].centre
    click(panel_set, "hidden", *place)
    assert sample.settings.gene == worst
    click(panel_set, "hidden", *place)
    assert (
        not sample.overview(*SIZE)[1].loss.any()
        and sample.selection.row in sample.overview(*SIZE)[1].rows
    )


def test_a_click_leaves_a_sample_out_and_another_takes_it_back(panel_set, sample):
    place = texts(panel_set, "samples")[BAD_REPLICATE].centre
    assert panel_set.readout("samples", *place).startswith(BAD_REPLICATE)
    click(panel_set, "samples", *place)
    assert BAD_REPLICATE not in texts(panel_set, "overview")
    click(panel_set, "samples", *place)
    assert not sample.settings.exclude


def test_long_names_keep_the_end_that_tells_them_apart():
    assert abridge("Actb", 60) == "Actb"
    assert abridge("ENSG00000103196", 70).endswith("03196")
