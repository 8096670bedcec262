"""The overview: every kept gene, with what overplotting hides and how uncertain the data is."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import counted
from gpuvis.heatmap.analysis.geometry import Frame, fisheye, overview_frame, usual_margins
from gpuvis.heatmap.analysis.reduction import Reduction
from gpuvis.heatmap.panels.bars import draw_bars, label_bars
from gpuvis.heatmap.panels.colours import ORANGE, PURPLE, value_axis, value_table
from gpuvis.heatmap.panels.fitting import Fit, fit_alone
from gpuvis.heatmap.panels.gene_axis import GeneAxis
from gpuvis.heatmap.panels.key import draw_key, in_rows
from gpuvis.heatmap.panels.matrix import APPEARANCE, MatrixPanel
from gpuvis.heatmap.panels.sample_axis import SampleAxis
from gpuvis.heatmap.panels.tracks import coloured_tracks
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import colourise, pixel
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.legends import colour_bar
from gpuvis.view.numbers import number

_SWEEP = np.linspace(0, 1, 24)
_EASED = _SWEEP * _SWEEP * (3 - 2 * _SWEEP)


class Overview(MatrixPanel):
    depends = ("reductions", "selection", "verdict", *APPEARANCE)
    gestures: ClassVar[Mapping[str, str]] = {
        "Click": "show that gene and its cluster in the detail",
        "Click a purple peak": "go to the gene that it hides",
        "Wheel": "zoom the genes (Shift: the samples)",
        "Drag": "pan",
        "Double-click a cluster's number": "zoom to the cluster",
        "↑ ↓": "select the next gene",
    }

    frame: Frame | None = None
    reduction: Reduction | None = None

    def title(self) -> str:
        """Alone on paper, it is an overview of nothing else."""
        return "Expression" if self.in_figure and "detail" not in self.beside else "Overview"

    def subtitle(self) -> str:
        reduction = self.reduction
        total = len(self.workspace.order.rows)
        if reduction is None:
            return ""
        if self.workspace.order.provisional:
            return f"{counted(total, 'gene')}, provisional order"
        if reduction.even:
            mean, worst = reduction.summary
            even_mean, even_worst = reduction.even
            return f"worst loss {even_worst:.2f} → {worst:.2f}, mean {even_mean:.3f} → {mean:.3f}"

        text = counted(total, "gene")
        if len(reduction.rows) < total:
            text = f"{len(reduction.rows):,} of {text}"
        if top := self.workspace.settings.top:
            text += f", the top by {self.workspace.settings.top_by}" if top >= total else ""
        if (merged := len(reduction.rows) / len(reduction.image)) > 1:
            text += f", {number(merged, 2)} to a pixel"
        return text

    def preferred_size(self) -> tuple[int, int]:
        return 800, 1000

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        theme = canvas.theme
        self.across = None
        self.reduction = None
        if not len(workspace.order.rows):
            canvas.message(workspace.why_empty(), self.body)
            return

        self.draw_axis_titles(canvas)
        alone = "detail" not in self.beside
        fit = fit_alone(workspace, canvas, self.body) if alone else self._fit_beside(canvas)
        self.frame = frame = fit.frame
        self.reduction = reduction = workspace.reduced(frame, canvas.scale)
        assert reduction
        down = GeneAxis(workspace, frame, reduction)

        self.across = across = SampleAxis.across(workspace, frame.matrix)
        across.draw(canvas, self.body, frame.shared_heights, frame.ribbon.right - 2)
        table = value_table(workspace.settings)
        colours = colourise(reduction.image, *workspace.span, table, theme.missing)
        pixels = down.by_pixel(colours, theme.background)
        across.image(canvas, pixels, frame.matrix.y, frame.matrix.height)

        self._draw_uncertainty(canvas, frame, reduction)
        down.draw_tracks(canvas)
        down.draw_tree(canvas)
        if not alone:
            self._draw_selection(canvas, down)
        if fit.named:
            down.draw_names(canvas)
        elif len(fit.marks):
            down.draw_marks(canvas, fit.marks)
        down.draw_clusters(canvas, with_sizes=not fit.named)

        if fit.colour_bar:
            colour_bar(canvas, fit.colour_bar, table, value_axis(workspace))
        draw_key(canvas, fit.key_area, fit.key)

    def _fit_beside(self, canvas: Canvas) -> Fit:
        """Beside the detail, heights are shared with it and cannot follow the words."""
        workspace = self.workspace
        body = self.body
        parts = workspace.surroundings()
        margins = usual_margins(body, parts)
        frame = overview_frame(body, parts, margins)

        sections = SampleAxis.across(workspace, frame.matrix).key(canvas)
        sections += [track.key(workspace.order.rows) for track in coloured_tracks(workspace)[1]]
        area = Rect(body.x, frame.shared_heights.key, body.width, margins.key)
        return Fit(frame, False, workspace.marked, in_rows(sections, body.width), area, None)

    def _draw_uncertainty(self, canvas: Canvas, frame: Frame, reduction: Reduction) -> None:
        def per_pixel(per_row: Floats) -> Floats:
            return np.append(reduction.worst(per_row), np.nan)[reduction.band_of_pixel]

        # The scale moves in coarse steps, so that the bars are seen to shrink on zooming in.
        worst = max(reduction.summary[1], reduction.even[1] if reduction.even else 0)
        top = max(1, math.ceil(worst * 4 - 1e-3)) / 4
        if frame.loss.width:
            draw_bars(canvas, frame.loss, per_pixel(reduction.loss) / top, PURPLE)
            label_bars(canvas, frame.loss, frame.shared_heights, "visual uncertainty", top, PURPLE)
        if frame.uncertainty.width:
            draw_bars(
                canvas,
                frame.uncertainty,
                per_pixel(self.workspace.verdict.grades[reduction.rows]),
                ORANGE,
            )
            label_bars(
                canvas, frame.uncertainty, frame.shared_heights, "data uncertainty", 1, ORANGE
            )
        if len(reduction.column_loss) and frame.column_loss.y >= frame.shared_heights.tree:
            strip = frame.column_loss
            shares = np.maximum.reduceat(reduction.column_loss, reduction.column_edges[:-1]) / top
            pixels = canvas.pixels(strip.height)
            rising = np.arange(pixels, 0, -1)[:, None] <= np.ceil(shares * pixels)
            assert self.across
            bars = np.where(rising[..., None], pixel(PURPLE), pixel(canvas.theme.raised))
            self.across.image(canvas, bars, strip.y, strip.height)
            room = frame.ribbon.right - strip.right - 7
            canvas.text("loss", strip.right + 5, strip.centre[1], PURPLE, SMALL, max_width=room)

    def _draw_selection(self, canvas: Canvas, down: GeneAxis) -> None:
        """Ribbons lead to the detail: a pale one from its cluster, a darker one from its rows."""
        workspace = self.workspace
        accent = canvas.theme.accent
        if not workspace.selection or (position := workspace.selection.position) is None:
            return

        order = workspace.order
        matrix = down.frame.matrix
        ribbon = down.frame.ribbon
        cluster = order.cluster_at(position)
        start, stop = order.edges[cluster : cluster + 2]
        filters = len(workspace.verdict.active)
        rows, edges = fisheye(stop - start, position - start, ribbon.height, filters)

        x = ribbon.x + ribbon.width * _SWEEP
        shown = (start + rows[0], start + rows[-1] + 1)
        for (first, last), alpha in (((start, stop), 0.13), (shown, 0.2)):
            upper = down.y_of(first)
            lower = down.y_of(last, "left")
            tops = upper + (ribbon.y - upper) * _EASED
            bottoms = lower + (ribbon.y + edges[-1] - lower) * _EASED
            outline = np.append(x, x[::-1]), np.append(tops, bottoms[::-1])
            canvas.polygon(*outline, accent, alpha=alpha)

        if 0 <= position - down.reduction.first < len(down.reduction.rows):
            y = canvas.snap(float(down.y_of(np.array(position + 0.5))))
            edge = matrix.right
            canvas.segment(matrix.x, y, edge, y, canvas.theme.background, 3, 0.75)
            canvas.segment(matrix.x, y, edge, y, accent)
            canvas.polygon([edge, edge + 6, edge + 6], [y, y - 4, y + 4], accent)

    def _rows_at(self, y: float) -> slice | None:
        """Return the rows in view that share the pixel row at this height."""
        frame = self.frame
        reduction = self.reduction
        if not (frame and reduction and frame.matrix.y <= y < frame.matrix.bottom):
            return None
        band = reduction.band_at((y - frame.matrix.y) * reduction.height / frame.matrix.height)
        return slice(*reduction.bands.edges[band : band + 2].tolist())

    def _pick(self, x: float, y: float) -> int | None:
        """Return the row in view that a click means: on a bar the worst one, with some slack for
        thin peaks.
        """
        if (rows := self._rows_at(y)) is None:
            return None
        assert self.frame and self.reduction
        if self.frame.loss.contains(x, y):
            near = slice((self._rows_at(y - 2) or rows).start, (self._rows_at(y + 2) or rows).stop)
            if self.reduction.loss[near].any():
                return near.start + int(self.reduction.loss[near].argmax())
        if self.frame.uncertainty.contains(x, y):
            return rows.start + int(
                self.workspace.verdict.grades[self.reduction.rows[rows]].argmax()
            )
        return (rows.start + rows.stop) // 2

    def readout(self, x: float, y: float) -> str | None:
        workspace = self.workspace
        frame = self.frame
        reduction = self.reduction
        across = self.across
        if not (frame and reduction and across):
            return None

        place = across.place_at(x)
        rows = self._rows_at(y)
        picked = self._pick(x, y)
        if rows is None or picked is None:
            if place is None or y < frame.shared_heights.tree:
                return None
            lost = [
                f"visual uncertainty {loss:.3f}"
                for loss in reduction.column_loss[place : place + 1]
            ]
            return "\n".join([across.describe(place), *lost])

        cluster = workspace.order.cluster_at(reduction.first + picked)
        where = (
            f"{workspace.order.name(cluster)}:  {counted(workspace.order.sizes[cluster], 'gene')}"
        )
        if x >= frame.ribbon.x or x < frame.loss.x:
            return where
        if place is None or rows.stop - rows.start == 1:
            lines = self.describe_gene(reduction.rows[picked], place)
            return "\n".join([*lines, f"visual uncertainty {reduction.loss[picked]:.3f}", where])

        band = np.searchsorted(reduction.bands.edges, rows.start)
        mean = reduction.image[band, np.searchsorted(reduction.column_edges, place, "right") - 1]
        worst = rows.start + int(reduction.loss[rows].argmax())
        hidden = workspace.data.label(reduction.rows[worst], workspace.settings.label)
        return (
            f"{counted(rows.stop - rows.start, 'gene')} in this pixel row\n"
            f"{workspace.data.matrix.samples[across.samples[place]]}: mean {number(float(mean))}\n"
            f"most hidden: {hidden} ({reduction.loss[worst]:.3f})\n{where}"
        )

    def handle(self, event: Event) -> bool:
        workspace = self.workspace
        frame = self.frame
        reduction = self.reduction
        if super().handle(event):
            return True
        if not (frame and reduction):
            return False

        count = len(workspace.order.rows)
        picked = self._pick(event.x, event.y)
        on_clusters = count > 0 and event.x >= frame.matrix.right
        if event.kind == "click" and picked is not None:
            workspace.update(gene=workspace.data.ids[reduction.rows[picked]])
        elif event.kind == "double" and picked is not None and on_clusters:
            cluster = workspace.order.cluster_at(min(count - 1, reduction.first + picked))
            workspace.update(
                zoom={
                    **workspace.settings.zoom,
                    "genes": workspace.order.edges[cluster : cluster + 2].tolist(),
                }
            )
        elif event.kind == "double":
            self.reset()
        elif event.kind == "wheel" and (rows := self._rows_at(event.y)) and count:
            self.move_window(
                "genes", count, reduction.first + (rows.start + rows.stop) / 2, 0.8**event.steps
            )
        elif event.kind == "drag" and count:
            self.move_window("genes", count, 0, 1, -event.dy / frame.matrix.height)
            self.move_window("samples", len(workspace.used), 0, 1, -event.dx / frame.matrix.width)
        else:
            return False
        return True
