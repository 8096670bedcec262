"""Modules by modules: the genes that two share and, above the diagonal, their correlation."""

import numpy as np

from gpuvis.arrays import Pixels
from gpuvis.errors import counted, some
from gpuvis.modules.panels import margins
from gpuvis.modules.panels.colours import as_pixels, expression_table, overlap_table
from gpuvis.modules.panels.expression import heat_words, signed_codes
from gpuvis.modules.panels.module_rows import BAND, FOOTER, ModuleRows, family_ink
from gpuvis.modules.panels.pyramid import Pyramid
from gpuvis.view.axes import Axis, Plot
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_HEIGHT, colour_bar
from gpuvis.view.numbers import number

_FULL = 0.5  # the overlap at the end of the colour scale
_OVERLAP = 256  # added to the code of a cell that shows overlap


class Overlap(ModuleRows):
    _cells: tuple[object, Pyramid | None, Pyramid | None] | None = None

    def title(self) -> str:
        return "Overlap" if self.workspace.data.genes_overlap else "Correlation"

    def subtitle(self) -> str:
        workspace = self.workspace
        if not workspace.relations.has_profiles:
            return ""
        if workspace.data.genes_overlap:
            return "and correlation"
        return (
            "of the genes' weights" if workspace.module_activity is None else "no genes are shared"
        )

    def _pyramids(self) -> tuple[Pyramid | None, Pyramid | None]:
        workspace = self.workspace
        rows = workspace.module_rows
        if self._cells is None or self._cells[0] is not rows:
            overlap = correlation = None
            if workspace.data.genes_overlap:
                shares = workspace.relations.overlap(rows.modules, rows.modules)
                np.fill_diagonal(shares, 0 if workspace.relations.has_profiles else 1)
                overlap = Pyramid(np.ceil(shares.clip(max=_FULL) / _FULL * 255).astype(np.uint8))
            values = workspace.relations.correlation(rows.modules, rows.modules)
            if values is not None:
                np.fill_diagonal(values, 0 if overlap else 1)
                correlation = Pyramid(signed_codes(values, -1, 1))
            self._cells = rows, overlap, correlation
        return self._cells[1:]

    def draw(self, canvas: Canvas) -> None:
        if self.is_empty(canvas):
            return
        workspace = self.workspace
        overlap, correlation = self._pyramids()
        if not (overlap or correlation):
            canvas.message("No two modules share a gene.", self.body)
            return

        alone = "activity" not in self.beside
        left = min(margins.room_for(workspace.data.longest_labels), self.body.width * 0.4)
        area = self.aligned_body.inset(left if alone else 0, self.header(), 0, FOOTER)
        down = self.row_axis()
        plot = margins.plot_in(
            area, Axis(0, down.high, link="modules", least=3), down, self.visible
        )
        self.plots = [plot]
        canvas.image(self._pixels(canvas, plot, overlap, correlation), plot.area, opaque=True)
        margins.outline(canvas, plot.area)
        self._mark_families(canvas, plot)
        self.mark_rows(canvas, plot)

        names = [workspace.data.labels[module] for module in workspace.module_rows.modules.tolist()]
        if alone:
            margins.draw_names(canvas, plot, names.__getitem__, left, above=False)
        self._name_columns(canvas, plot, names)

        scales = []
        if overlap:
            scales.append(
                (
                    overlap_table(workspace),
                    Axis(0, _FULL, "shared genes", ticks=[(0, "0"), (_FULL, f"≥{_FULL:.0%}")]),
                )
            )
        if correlation:
            scales.append(
                (expression_table(workspace), Axis(-1, 1, "r", ticks=[(-1, "−1"), (1, "1")]))
            )
        width = min(plot.area.width, 220 * len(scales))
        legends = Rect(plot.area.x, plot.area.bottom + 8, width, BAR_HEIGHT)
        cells = legends.columns([2.1, 1][: len(scales)], 14)
        for (table, axis), cell in zip(scales, cells, strict=True):
            if cell.width > 2 * BAR_HEIGHT:
                colour_bar(canvas, cell, table, axis)

    def _pixels(
        self, canvas: Canvas, plot: Plot, overlap: Pyramid | None, correlation: Pyramid | None
    ) -> Pixels:
        workspace = self.workspace
        shares = overlap_table(workspace).view(np.uint32).ravel()
        words = np.concatenate([heat_words(workspace, canvas.theme)[:_OVERLAP], shares])

        layers = []
        if overlap:
            layers.append(overlap.view(canvas, plot).astype(np.uint16) + _OVERLAP)
        if correlation:
            layers.append(correlation.view(canvas, plot))
        low, high = plot.y.low, plot.y.high
        row, column = (
            (low + (np.arange(pixels) + 0.5) / pixels * (high - low)).astype(int)
            for pixels in layers[0].shape
        )
        return as_pixels(words.take(np.where(row[:, None] >= column, layers[0], layers[-1])))

    def _mark_families(self, canvas: Canvas, plot: Plot) -> None:
        """Frame each family on the diagonal, and repeat its colour above its columns."""
        workspace = self.workspace
        area = plot.area
        stretch = area.width / area.height
        for family, top, bottom in self.families_in_view(plot):
            left = area.x + (top - area.y) * stretch
            width = (bottom - top) * stretch
            ink = family_ink(workspace, family)
            gap = min(0.7, width / 4)
            canvas.rect(Rect(left + gap, area.y - BAND - 2, width - 2 * gap, BAND), ink)
            if workspace.families.is_real(family):
                canvas.rect(Rect(left, top, width, bottom - top), stroke=ink, width=1.2)

    def _name_columns(self, canvas: Canvas, plot: Plot, names: list[str]) -> None:
        """Name the modules if they fit, and else the families. The rows name them too."""
        workspace = self.workspace
        above = plot.area._replace(y=plot.area.y - BAND - 2)
        room = above.y - self.body.y
        if margins.are_named(canvas, margins.pitch(plot.x)):
            if room + 3 >= margins.room_for(workspace.data.longest_labels):
                margins.draw_names(
                    canvas, Plot(above, plot.x, plot.y), names.__getitem__, room + 2, above=True
                )
            return

        rows = workspace.module_rows
        titles = [workspace.families.name(one, workspace.data.labels) for one in rows.families]
        if room >= max(canvas.text_width(title, SMALL) for title in titles) + 6:
            edges = plot.x(rows.edges).clip(above.x, above.right)
            margins.name_groups(canvas, above, edges, titles, room)

    def readout(self, x: float, y: float) -> str | None:
        if (plot := self.plot_at(x, y)) is None:
            return None
        workspace = self.workspace
        data = workspace.data
        modules = workspace.module_rows.modules
        one = modules[[margins.position_at(plot.y, y)]]
        other = modules[[margins.position_at(plot.x, x)]]

        first, second = (data.genes.members[module[0]] for module in (one, other))
        shared = [data.genes.labels[gene] for gene in np.intersect1d(first, second)]
        lines = [
            f"{data.modules[one[0]].name} and {data.modules[other[0]].name}",
            f"share {counted(len(shared), 'gene')} of their {len(first):,} and {len(second):,}",
            some(shared, 8),
        ]
        if (correlation := workspace.relations.correlation(one, other)) is not None:
            lines.append(f"correlation {number(float(correlation[0, 0]), 2)}")
        return "\n".join(filter(None, lines))
