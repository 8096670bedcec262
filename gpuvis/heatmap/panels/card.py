"""The chosen gene's card: who it is, and its values by group with their uncertainty."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.errors import counted
from gpuvis.heatmap.analysis.error_bars import error_bars
from gpuvis.heatmap.analysis.pipeline import cell_uncertainty
from gpuvis.heatmap.panels.colours import ORANGE
from gpuvis.heatmap.panels.names import abridge
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.view import fonts
from gpuvis.view.axes import Axis, Plot
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.layout import Rect
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D

_MOST_ALONE = 30  # samples without groups that each get a place
_MOST_BARS = 300
_DOUBTED = 0.05


class Card(Panel2D[HeatmapWorkspace]):
    depends = ("selection", "evidence", "verdict", "label")
    gestures: ClassVar[Mapping[str, str]] = {"Rest on a point": "name its sample"}

    points: Floats = np.zeros((0, 2))  # where each sample in use was drawn

    def title(self) -> str:
        workspace = self.workspace
        if not workspace.selection:
            return "Gene"
        row = workspace.selection.row
        column = workspace.settings.label
        return workspace.data.label(row, column) if column else workspace.data.genes.label(row)

    def subtitle(self) -> str:
        if not (selection := self.workspace.selection):
            return ""
        identifier = self.workspace.data.ids[selection.row]
        return "" if identifier == self.title() else identifier

    def preferred_size(self) -> tuple[int, int]:
        return 520, 380

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        self.points = self.points[:0]
        if not (selection := workspace.selection):
            canvas.message(self.workspace.why_empty(), self.body)
            return

        row = selection.row
        area = self._draw_description(canvas, workspace.data.genes.description(row))
        values = workspace.levels.of([row], workspace.used)[0]
        if np.isnan(values).all():
            canvas.message("This gene has no values.", area)
            return

        bars = error_bars(workspace.evidence, workspace.settings.scale, row)
        if len(values) > _MOST_BARS:
            bars = None
        doubted = self._doubt(row) > _DOUBTED
        area = self._draw_remarks(canvas, area, values, doubted, bars[1] if bars else "")

        groups = self._groups()
        plot = self._draw_axes(canvas, area, list(groups), bars[0] if bars else values)
        places = np.full(len(values), np.nan)
        for index, members in enumerate(groups.values()):
            places[members] = index + 0.2 + 0.6 * (np.arange(len(members)) + 0.5) / len(members)
            self._draw_mean(canvas, plot, index, values[members])

        x, y = plot.x(places), plot.y(values)
        self.points = np.column_stack([x, y])
        radius = float(np.clip(plot.area.width / len(values) / 2.5, 1.2, 3))
        for chosen, ink in ((~doubted, canvas.theme.accent), (doubted, ORANGE)):
            if bars:
                canvas.line(x[chosen, None], plot.y(bars[0].T[chosen]), ink, 1.2, alpha=0.6)
            drawn = chosen & ~np.isnan(y)
            canvas.markers(x[drawn], y[drawn], radius, ink)

    def _groups(self) -> dict[str, Ints]:
        workspace = self.workspace
        count = len(workspace.used)
        if not workspace.groups:
            if count > _MOST_ALONE:
                return {
                    counted(
                        count, "cell" if workspace.data.matrix.of_cells else "sample"
                    ): np.arange(count)
                }
            names = workspace.data.matrix.samples
            return {names[sample]: np.array([at]) for at, sample in enumerate(workspace.used)}

        others = np.setdiff1d(np.arange(count), np.concatenate(list(workspace.groups.values())))
        return workspace.groups | ({"(no group)": others} if len(others) else {})

    def _doubt(self, row: int) -> Floats:
        """Return each value's uncertainty under the filters that judge single values."""
        workspace = self.workspace
        doubt = np.zeros(len(workspace.used))
        for step in workspace.verdict.active:
            if step.measure.per_cell and step.item.measure != "level":
                doubt = np.maximum(
                    doubt, cell_uncertainty(workspace.evidence, step, np.array([row]))[0]
                )
        return doubt

    def _draw_description(self, canvas: Canvas, text: str) -> Rect:
        body = self.body
        lines = fonts.wrap(text, body.width, SMALL)
        most = 1 if body.height < 190 else 3
        if len(lines) > most:
            lines[most - 1 :] = [" ".join(lines[most - 1 :])]
        for index, line in enumerate(filter(None, lines)):
            canvas.text(line, body.x, body.y + 3 + 13 * index, size=SMALL, max_width=body.width)
        return body.inset(top=13 * len(lines) + 2) if text else body

    def _draw_remarks(
        self, canvas: Canvas, area: Rect, values: Floats, doubted: Bools, bars: str
    ) -> Rect:
        """Say on one line what bars and colours mean, and return the area that is left."""
        theme = canvas.theme
        missing = np.isnan(values)
        remarks = []
        if count := np.count_nonzero(doubted & ~missing):
            remarks.append((f"● {count:,} uncertain", ORANGE))
        if missing.any():
            remarks.append((f"{np.count_nonzero(missing):,} missing", theme.muted))
        if bars:
            remarks.append((bars, theme.muted))

        x = area.x
        for text, ink in remarks:
            if x + canvas.text_width(text, SMALL) <= area.right:
                x = canvas.text(text, x, area.y + 3, ink, SMALL).right + 10
        return area.inset(top=14) if remarks else area

    def _draw_axes(self, canvas: Canvas, area: Rect, names: list[str], extremes: Floats) -> Plot:
        """The groups' names lie level if they fit, and else stand upright."""
        widest = max(canvas.text_width(name, SMALL) for name in names[:200])
        level = widest + 3 < (area.width - 48) / len(names)
        room = 15 if level else min(widest + 6, area.height * 0.4)

        known = extremes[np.isfinite(extremes)]
        low, high = (float(known.min()), float(known.max())) if len(known) else (0, 1)
        margin = (high - low) * 0.07
        unit = self.workspace.levels.unit
        if canvas.text_width(unit) > area.height - room:
            unit = "log2" if unit.startswith("log2") else ""
        up = Axis(low - margin, high + margin, unit)
        plot = self.plot(canvas, area.inset(bottom=room), Axis(0, len(names), ticks=()), up)

        theme = canvas.theme
        stride = int(np.ceil(10 * len(names) / plot.area.width))
        if stride > 1:
            canvas.left_out("group name", len(names) - len(names[::stride]))
        for index in range(0, len(names), stride):
            x = float(plot.x(index + 0.5))
            y = plot.area.bottom + 4
            if level:
                canvas.text(names[index], x, y + 6, theme.muted, SMALL, align="centre")
            else:
                name = abridge(names[index], room - 5)
                canvas.text(name, x, y, theme.muted, SMALL, align="right", upright=True)
        return plot

    def _draw_mean(self, canvas: Canvas, plot: Plot, index: int, values: Floats) -> None:
        present = values[~np.isnan(values)]
        if len(present) > 1:
            y = float(plot.y(present.mean(dtype=float)))
            left, right = plot.x([index + 0.12, index + 0.88]).tolist()
            canvas.segment(left, y, right, y, canvas.theme.text, 1.3)

    def readout(self, x: float, y: float) -> str | None:
        workspace = self.workspace
        distances = np.nan_to_num(np.hypot(*(self.points - [x, y]).T), nan=np.inf)
        if not workspace.selection or len(distances) != len(workspace.used) or distances.min() > 12:
            return None

        matrix = workspace.data.matrix
        row = workspace.selection.row
        sample = workspace.used[distances.argmin()]
        level = float(workspace.levels.of([row], np.array([sample]))[0, 0])
        lines = [
            matrix.samples[sample],
            f"{workspace.levels.unit}: {number(level)}",
            f"{number(float(matrix.values[row, sample]), 4)} in the file",
        ]
        if matrix.quality:
            title = workspace.evidence.measure("quality").title
            lines.append(f"{title}: {number(float(matrix.quality.values[row, sample]))}")
        return "\n".join(lines)
