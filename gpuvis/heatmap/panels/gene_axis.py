"""The genes down the overview: their names, their tracks, and the names of their clusters."""

from dataclasses import dataclass

import numpy as np

from gpuvis.arrays import Array, Floats, Pixels
from gpuvis.heatmap.analysis.geometry import LEADER, Frame, spread
from gpuvis.heatmap.analysis.reduction import Reduction
from gpuvis.heatmap.panels.dendrogram import draw_tree, say_root
from gpuvis.heatmap.panels.names import fitted
from gpuvis.heatmap.panels.tracks import Track, coloured_tracks, draw_gene_tracks
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import pixel

NAMED_ROW = 10  # the least height of a row that has its name beside it
_MARK_PITCH = 12


@dataclass(frozen=True)
class GeneAxis:
    workspace: HeatmapWorkspace
    frame: Frame
    reduction: Reduction

    def y_of(self, positions: Array, side: str = "right") -> Floats:
        matrix = self.frame.matrix
        pixels = self.reduction.pixel_of(positions, side)
        return matrix.y + pixels * matrix.height / self.reduction.height

    def by_pixel(self, bands: Pixels, gap: str) -> Pixels:
        """Repeat each band's colours over its rows of pixels."""
        between = np.broadcast_to(pixel(gap), (1, *bands.shape[1:]))
        return np.concatenate([bands, between]).take(self.reduction.band_of_pixel, 0)

    def draw_tree(self, canvas: Canvas) -> None:
        order = self.workspace.order
        if order.tree is None or (order.names and not order.leaves_in_place):
            return

        area = self.frame.tree
        root = self.workspace.settings.tree_heights == "root"
        cut = None if order.leaves_in_place else order.edges
        draw_tree(
            canvas, order.tree, area, self._beyond_view, upright=True, root=root, clusters=cut
        )
        if root:
            say_root(canvas, area.x, area.bottom + 10)

    def draw_tracks(self, canvas: Canvas) -> None:
        tracks = coloured_tracks(self.workspace)[1]
        levels = self.frame.shared_heights
        columns = [self._strip(canvas, track) for track in tracks]
        room = levels.key - levels.bottom - 7
        draw_gene_tracks(canvas, self.frame.gene_tracks, tracks, columns, room)

    def draw_names(self, canvas: Canvas) -> None:
        """Name every row. Those that are pointed out are bold."""
        workspace = self.workspace
        theme = canvas.theme
        area = self.frame.labels
        rows = self.reduction.rows
        middles = self.y_of(self.reduction.first + np.arange(len(rows)) + 0.5)
        for row, y in zip(rows.tolist(), middles.tolist(), strict=True):
            chosen = row == workspace.sought
            bold = chosen or row in workspace.marked
            label = workspace.data.label(row, workspace.settings.label)
            name = fitted(canvas, label, area.width - 6, "whole gene name", bold)
            canvas.text(
                name, area.x + 5, y, theme.accent if chosen else theme.text, SMALL, bold=bold
            )

    def draw_marks(self, canvas: Canvas, rows: Array) -> None:
        """Name these genes, each at the end of a line from its row."""
        workspace = self.workspace
        theme = canvas.theme
        area = self.frame.labels
        places = np.flatnonzero(np.isin(self.reduction.rows, rows))
        most = int(area.height // _MARK_PITCH)
        if len(places) > most:
            canvas.left_out("gene name", len(places) - most)
            places = places[np.linspace(0, len(places) - 1, most).astype(int)]

        starts = self.y_of(self.reduction.first + places + 0.5)
        ends = spread(starts, _MARK_PITCH, area.y + 5, area.bottom - 5)
        x = area.x + np.array([0, 3, LEADER - 3, LEADER])
        canvas.line(x, np.column_stack([starts, starts, ends, ends]), theme.muted, 0.8)
        for row, y in zip(self.reduction.rows[places].tolist(), ends.tolist(), strict=True):
            name = fitted(
                canvas, workspace.mark_label(row), area.width - LEADER - 4, "whole gene name"
            )
            ink = theme.accent if row == workspace.sought else theme.text
            canvas.text(name, area.x + LEADER + 3, y, ink, SMALL)

    def draw_clusters(self, canvas: Canvas, with_sizes: bool) -> None:
        order = self.workspace.order
        theme = canvas.theme
        area = self.frame.ribbon
        if len(order.sizes) == 1 and not order.names:
            return

        x = area.x + 9 if with_sizes else area.x + 7
        if self.frame.labels.width:
            levels = self.frame.shared_heights
            heading = self.workspace.settings.split_genes or "cluster"
            room = levels.key - levels.bottom - 7
            y = area.bottom + 5
            canvas.text(
                heading, x + 3, y, theme.muted, SMALL, align="right", upright=True, max_width=room
            )

        tops = self.y_of(order.edges[:-1]).tolist()
        bottoms = self.y_of(order.edges[1:], "left").tolist()
        for cluster, (top, bottom) in enumerate(zip(tops, bottoms, strict=True)):
            if bottom <= top:
                continue
            if self.frame.labels.width:
                rule = canvas.snap(area.x + 3)
                canvas.segment(rule, top + 1, rule, bottom - 1, theme.axis)

            two_lines = with_sizes and bottom - top > 27
            y = (top + bottom) / 2 - (6 if two_lines else 0)
            name = str(cluster + 1)
            if order.names:
                name = fitted(
                    canvas, order.names[cluster], area.right - x, "whole cluster name", True
                )
            size = SMALL if order.names or not with_sizes else SMALL + 1
            if not canvas.is_free(canvas.text_box(name, x, y, size, bold=True), 0):
                canvas.left_out("cluster name", 1)
                continue

            canvas.text(name, x, y, size=size, bold=True)
            if two_lines:
                count = f"{order.sizes[cluster]:,}"
                canvas.text(count, x, y + 13, theme.muted, SMALL, max_width=area.right - x)

    def _strip(self, canvas: Canvas, track: Track) -> Pixels:
        """Rows that share a pixel mix their colours."""
        edges = self.reduction.bands.edges
        colours = track.pixels(self.reduction.rows, canvas.theme.missing)
        sums = np.add.reduceat(colours, edges[:-1], axis=0, dtype=np.uint32)
        bands = (sums // np.diff(edges)[:, None]).astype(np.uint8)
        return self.by_pixel(bands, canvas.theme.background)

    def _beyond_view(self, positions: Array) -> Floats:
        """Like `y_of`, but rows out of view lie just outside it, which clips their branches."""
        first = self.reduction.first
        last = first + len(self.reduction.rows)
        return self.y_of(positions) + np.select([positions > last, positions < first], [2, -2])
