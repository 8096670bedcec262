"""The overview: every kept gene, with what overplotting hides and how uncertain the data is."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from gpuvis.arrays import Array, Floats
from gpuvis.errors import counted
from gpuvis.heatmap.analysis.geometry import KEY, Frame, fisheye
from gpuvis.heatmap.analysis.reduction import Reduction
from gpuvis.heatmap.panels.colours import ORANGE, PURPLE, value_table
from gpuvis.heatmap.panels.margins import SampleAxis, draw_bars, draw_tree, label_bars
from gpuvis.heatmap.panels.matrix import NOTHING_KEPT, MatrixPanel
from gpuvis.heatmap.panels.names import abridge
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import colourise, pixel
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.legends import key
from gpuvis.view.numbers import number

_SWEEP = np.linspace(0, 1, 24)
_EASED = _SWEEP * _SWEEP * (3 - 2 * _SWEEP)


class Overview(MatrixPanel):
    depends = ("reductions", "selection", "verdict", "sample_summary", "tracks", "palette", "label")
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
        return "Overview"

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
        if (merged := len(reduction.rows) / len(reduction.image)) > 1:
            text += f", {number(merged, 2)} to a pixel"
        return text

    def preferred_size(self) -> tuple[int, int]:
        return 800, 1000

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        theme = canvas.theme
        frame, reduction = workspace.overview(
            *canvas.bounds[2:], canvas.scale, "detail" not in self.beside
        )
        self.frame = frame
        self.reduction = reduction
        self.across = None
        if reduction is None:
            canvas.message(NOTHING_KEPT, self.body)
            return

        self.across = SampleAxis.across(workspace, frame.matrix)
        entries = self.across.draw(canvas, self.body, frame.shared_heights)
        colours = colourise(
            reduction.image, *workspace.span, value_table(workspace.settings), theme.missing
        )
        gap = np.broadcast_to(pixel(theme.background), (1, *colours.shape[1:]))
        canvas.image(
            np.concatenate([colours, gap]).take(reduction.band_of_pixel, 0),
            frame.matrix,
            opaque=True,
        )
        self._draw_uncertainty(canvas, frame, reduction)
        if tree := workspace.order.tree:
            cut = None if workspace.order.leaves_in_place else workspace.order.edges
            draw_tree(canvas, tree, frame.tree, self._beyond_view, upright=True, clusters=cut)

        self._draw_selection(canvas, frame)
        if frame.labels.width:
            self._draw_gene_names(canvas, frame.labels, reduction)

        self._draw_cluster_names(canvas, frame)
        key(
            canvas,
            Rect(self.body.x, frame.shared_heights.key, self.body.width, KEY),
            [(*entry, "square") for entry in entries],
        )

    def y_of(self, positions: Array, side: str = "right") -> Floats:
        assert self.frame and self.reduction
        matrix = self.frame.matrix
        pixels = self.reduction.pixel_of(positions, side)
        return matrix.y + pixels * matrix.height / self.reduction.height

    def _beyond_view(self, positions: Array) -> Floats:
        """Like `y_of`, but rows out of view lie just outside it, so that their branches are
        clipped.
        """
        assert self.reduction
        first = self.reduction.first
        last = self.reduction.first + len(self.reduction.rows)
        return self.y_of(positions) + 2.0 * (positions > last) - 2.0 * (positions < first)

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
            canvas.image(
                np.where(rising[..., None], pixel(PURPLE), pixel(canvas.theme.raised)),
                strip,
                opaque=True,
            )
            room = frame.ribbon.right - strip.right - 7
            canvas.text("loss", strip.right + 5, strip.centre[1], PURPLE, SMALL, max_width=room)

    def _draw_selection(self, canvas: Canvas, frame: Frame) -> None:
        """Ribbons lead to the detail: a pale one from the chosen cluster, a darker one from the
        rows shown there.
        """
        workspace = self.workspace
        accent = canvas.theme.accent
        if not workspace.selection or (position := workspace.selection.position) is None:
            return

        assert self.reduction
        order = workspace.order
        ribbon = frame.ribbon
        cluster = order.cluster_at(position)
        start, stop = order.edges[cluster : cluster + 2]
        rows, edges = fisheye(
            stop - start, position - start, ribbon.height, len(workspace.verdict.active)
        )
        if "detail" in self.beside:
            x = ribbon.x + ribbon.width * _SWEEP
            for first, last, alpha in (
                (start, stop, 0.13),
                (start + rows[0], start + rows[-1] + 1, 0.2),
            ):
                upper = self.y_of(first)
                lower = self.y_of(last, "left")
                tops = upper + (ribbon.y - upper) * _EASED
                bottoms = lower + (ribbon.y + edges[-1] - lower) * _EASED
                canvas.polygon(
                    np.append(x, x[::-1]), np.append(tops, bottoms[::-1]), accent, alpha=alpha
                )
        elif frame.labels.width or not workspace.settings.gene:
            return
        if 0 <= position - self.reduction.first < len(self.reduction.rows):
            y = canvas.snap(float(self.y_of(np.array(position + 0.5))))
            canvas.segment(frame.matrix.x, y, ribbon.x, y, canvas.theme.background, 3, 0.75)
            canvas.segment(frame.matrix.x, y, ribbon.x, y, accent)
            canvas.polygon([ribbon.x, ribbon.x + 6, ribbon.x + 6], [y, y - 4, y + 4], accent)

    def _draw_gene_names(self, canvas: Canvas, area: Rect, reduction: Reduction) -> None:
        workspace = self.workspace
        theme = canvas.theme
        middles = self.y_of(reduction.first + np.arange(len(reduction.rows)) + 0.5)
        for row, y in zip(reduction.rows.tolist(), middles.tolist(), strict=True):
            chosen = row == workspace.sought
            name = abridge(
                workspace.data.label(row, workspace.settings.label), area.width - 6, chosen
            )
            canvas.text(
                name, area.x + 5, y, theme.accent if chosen else theme.text, SMALL, bold=chosen
            )

    def _draw_cluster_names(self, canvas: Canvas, frame: Frame) -> None:
        order = self.workspace.order
        theme = canvas.theme
        x = frame.ribbon.x + 9
        if len(order.sizes) == 1:
            return

        tops = self.y_of(order.edges[:-1])
        bottoms = self.y_of(order.edges[1:], "left")
        for cluster, (top, bottom) in enumerate(zip(tops.tolist(), bottoms.tolist(), strict=True)):
            two_lines = bottom - top > 27
            y = (top + bottom) / 2 - 6 * two_lines
            if frame.labels.width and bottom > top:
                canvas.segment(
                    canvas.snap(x - 6), top + 1, canvas.snap(x - 6), bottom - 1, theme.axis
                )
            if bottom > top and canvas.is_free(
                canvas.text_box(str(cluster + 1), x, y, bold=True), 0
            ):
                canvas.text(str(cluster + 1), x, y, bold=True)
                if two_lines:
                    size = f"{order.sizes[cluster]:,}"
                    canvas.text(
                        size, x, y + 13, theme.muted, SMALL, max_width=frame.ribbon.right - x
                    )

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
        where = f"Cluster {cluster + 1}: {counted(workspace.order.sizes[cluster], 'gene')}"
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
