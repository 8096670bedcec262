"""The layout of an overview that stands alone, as in a figure: its margins fit its words."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Ints
from gpuvis.heatmap.analysis.geometry import LEADER, Frame, Margins, overview_frame
from gpuvis.heatmap.panels.colours import value_axis, value_table
from gpuvis.heatmap.panels.gene_axis import NAMED_ROW
from gpuvis.heatmap.panels.key import Gradient, Placed, Section, extent, in_column, in_rows
from gpuvis.heatmap.panels.sample_axis import NAME_PITCH, SampleAxis
from gpuvis.heatmap.panels.tracks import coloured_tracks
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_WIDTH
from gpuvis.view.numbers import number

_MOST_NAMED = 400  # more rows than this are a picture, whose names nobody misses
_KEY_PITCH = 14
_BAR_LENGTH = 130


class Fit(NamedTuple):
    frame: Frame
    named: bool  # every row in view has its name
    marks: Ints  # otherwise, the rows that have
    key: Placed
    key_area: Rect
    colour_bar: Rect | None  # upright, above a key at the side


def fit_alone(workspace: HeatmapWorkspace, canvas: Canvas, body: Rect) -> Fit:
    """Prefer, in this order: a name for each gene, one for each sample, and the key at the side."""
    rows = workspace.order.rows[slice(*workspace.window("genes", len(workspace.order.rows)))]
    samples = len(range(*workspace.window("samples", len(workspace.used))))
    can_name = len(rows) <= min(_MOST_NAMED, body.height / NAMED_ROW)
    half = body.width / 2
    options = [(True, False), (True, True)] if can_name else []

    for named, tight in [*options, (False, False)]:
        fits = [_fit(workspace, canvas, body, rows, named, tight, side) for side in (True, False)]
        fits = [
            fit for fit in fits if fit.frame.matrix.height >= len(rows) * NAMED_ROW or not named
        ]
        for least in (max(half, samples * NAME_PITCH), half):
            for fit in fits:
                if fit.frame.matrix.width >= least and extent(fit.key)[1] <= fit.key_area.height:
                    return _reported(fit, canvas, len(rows))
        if fits:
            return _reported(fits[-1], canvas, len(rows))
    raise AssertionError("A layout without names always exists")


def _reported(fit: Fit, canvas: Canvas, rows: int) -> Fit:
    if not fit.named and not len(fit.marks) and rows <= _MOST_NAMED:
        canvas.left_out("gene name", rows)
    return fit


def _fit(
    workspace: HeatmapWorkspace,
    canvas: Canvas,
    body: Rect,
    rows: Ints,
    named: bool,
    tight: bool,
    side: bool,
) -> Fit:
    parts = workspace.surroundings()
    marks = workspace.marked
    if workspace.sought is not None:
        marks = np.union1d(marks, [workspace.sought])
    margins = _word_margins(workspace, canvas, body, rows if named else marks, named)
    margins = margins._replace(tight=tight, side_key=BAR_WIDTH if side else 0)

    # Which labels the tracks hold depends on the matrix's width, and that on the key.
    for _ in range(2):
        across = SampleAxis.across(workspace, overview_frame(body, parts, margins, True).matrix)
        sections = across.key(canvas) + [track.key(rows) for track in coloured_tracks(workspace)[1]]
        if side:
            key = in_column(sections)
            margins = margins._replace(side_key=max(margins.side_key, extent(key)[0] + 10))
        else:
            key = in_rows([_value_scale(workspace, canvas), *sections], body.width, _KEY_PITCH)
            margins = margins._replace(key=min(extent(key)[1], body.height * 0.3))

    across = SampleAxis.across(workspace, overview_frame(body, parts, margins, True).matrix)
    margins = margins._replace(sample_names=_name_room(across, canvas, body, len(rows)))
    frame = overview_frame(body, parts, margins, True)
    if not side:
        area = Rect(body.x, frame.shared_heights.key, body.width, margins.key)
        return Fit(frame, named, marks, key, area, None)

    left = frame.ribbon.right + 10
    bar = Rect(left - 6, frame.matrix.y, BAR_WIDTH, _bar_length(workspace, canvas))
    area = Rect(left, bar.bottom + 10, body.right + 2 - left, body.bottom - bar.bottom - 10)
    return Fit(frame, named, marks, key, area, bar)


def _word_margins(
    workspace: HeatmapWorkspace, canvas: Canvas, body: Rect, rows: Ints, named: bool
) -> Margins:
    """Return the room at the right: for the names of genes and tracks, and for the clusters'."""
    most = body.width * 0.4
    genes = 0.0
    for row in rows[:_MOST_NAMED].tolist():
        label = (
            workspace.data.label(row, workspace.settings.label)
            if named
            else workspace.mark_label(row)
        )
        bold = named and (row == workspace.sought or row in workspace.marked)
        genes = max(genes, canvas.text_width(label, SMALL, bold) + 7 + (0 if named else LEADER))

    order = workspace.order
    clusters = 4.0
    if order.names:
        clusters = min(_widest(canvas, order.names, True) + 10, most * 0.7)
    elif len(order.sizes) > 1:
        clusters = _widest(canvas, [str(len(order.sizes))], True) + 10
    if len(order.sizes) > 1 and not named:
        clusters = max(clusters, _widest(canvas, [f"{order.sizes.max():,}"]) + 11)

    genes = min(genes, most)
    tracks = _widest(canvas, (track.name for track in workspace.sample_annotations)) + 8
    clusters = max(clusters, min(tracks, most) - genes)
    return Margins(0, 0, 0, np.ceil(genes), np.ceil(clusters))


def _name_room(across: SampleAxis, canvas: Canvas, body: Rect, rows: int) -> float:
    """Return the height below the matrix, for the names of samples, tracks and bars."""
    workspace = across.workspace
    names = workspace.data.matrix.samples
    words = [track.name for track in workspace.gene_annotations]
    if len(workspace.order.sizes) > 1:
        words.append(workspace.settings.split_genes or "cluster")
    if workspace.verdict.active or rows > body.height / 2 or len(across.columns) > 100:
        words.append("uncertainty")
    if not (across.is_nameless or across.names_lie_level(canvas)):
        words += [names[sample] for sample in across.samples[:500]]

    widest = _widest(canvas, words)
    if (suspect := workspace.sample_summary.suspect) is not None:
        widest = max(widest, canvas.text_width(names[suspect], SMALL, True))
    return min(max(np.ceil(widest) + 9, 20), body.height * (0.35 if canvas.figure else 0.2))


def _bar_length(workspace: HeatmapWorkspace, canvas: Canvas) -> float:
    label = canvas.axis_label("colour", workspace.shown.unit)
    return max(_BAR_LENGTH, canvas.text_width(label, SMALL) + 4)


def _value_scale(workspace: HeatmapWorkspace, canvas: Canvas) -> Section:
    axis = value_axis(workspace)
    label = canvas.axis_label("colour", axis.label)
    return Gradient(label, value_table(workspace.settings), number(axis.low), number(axis.high))


def _widest(canvas: Canvas, texts: Iterable[str], bold: bool = False) -> float:
    return max((canvas.text_width(text, SMALL, bold) for text in texts), default=0)
