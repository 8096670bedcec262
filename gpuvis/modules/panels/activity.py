"""Modules by conditions, family by family, with each module's size."""

from typing import ClassVar

import numpy as np

from gpuvis.errors import counted
from gpuvis.modules.analysis.activity import Activity as Values
from gpuvis.modules.analysis.activity import Columns
from gpuvis.modules.panels import margins
from gpuvis.modules.panels.colours import as_pixels, expression_table, module_ink
from gpuvis.modules.panels.expression import heat_words, signed_codes
from gpuvis.modules.panels.family_names import name_families, room_for_families
from gpuvis.modules.panels.linked import describe_module
from gpuvis.modules.panels.module_rows import BAND, FOOTER, ModuleRows, describe_family, family_ink
from gpuvis.modules.panels.pyramid import Pyramid
from gpuvis.modules.workspace import WHOLE_MATRIX
from gpuvis.view.axes import Axis, Plot, Scale
from gpuvis.view.canvas import SMALL, Align, Canvas
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_HEIGHT, colour_bar, key
from gpuvis.view.numbers import number
from gpuvis.view.panel import Tool

_TITLES = {
    "activity": "Module activity",
    "expression": "Mean expression",
    "membership": "Modules' experiments",
}
_SCALES = {"activity": "activity, z-score", "expression": "mean z-score"}
_MEMBER = 0.7  # how far up the colour scale a member is drawn
_BARS = 40


def _reach(activity: Values) -> float:
    """Return the value at either end of the colour scale."""
    if activity.kind != "expression":
        return 3 if activity.kind == "activity" else 1 / _MEMBER
    strengths = np.abs(np.nan_to_num(activity.values))
    return max(1, round(2 * float(np.quantile(strengths, 0.98))) / 2)


class Activity(ModuleRows):
    depends: ClassVar[tuple[str, ...]] = (*ModuleRows.depends, "inks")

    _cells: tuple[object, Pyramid, float] | None = None
    _named = False  # each row has its name

    def title(self) -> str:
        activity = self.workspace.module_activity
        return "Module sizes" if activity is None else _TITLES[activity.kind]

    def subtitle(self) -> str:
        workspace = self.workspace
        rows = workspace.module_rows
        text = counted(len(rows.modules), "module")
        if families := np.count_nonzero(rows.families < len(workspace.families.heads)):
            text += f" in {families:,} {'family' if families == 1 else 'families'}"
        return f"{text}; synthetic data" if workspace.data.synthetic else text

    def hint(self) -> str:
        return "click a row"

    def tools(self) -> list[Tool]:
        return [Tool("Whole matrix", WHOLE_MATRIX, help="Show the matrix of all modules.")]

    def draw(self, canvas: Canvas) -> None:
        if self.is_empty(canvas):
            return
        workspace = self.workspace
        activity = workspace.module_activity
        columns = workspace.condition_columns

        rows = self.aligned_body.inset(0, self.header(), 0, FOOTER)
        low, high = self.visible(self.row_axis())
        self._named = margins.are_named(canvas, rows.height / (high - low))
        least = margins.room_for(workspace.data.longest_labels)
        most = rows.width * (0.8 if columns is None else 0.45)
        room = min(least, most)
        if not self._named:
            bands = self.families_in_view(
                margins.plot_in(rows, Axis(0, 1), self.row_axis(), self.visible)
            )
            room = room_for_families(canvas, workspace, bands, least + 26, most)
        area = rows.inset(room + BAND + 2, 0, 0 if columns is None else _BARS + 4)

        count = 1 if columns is None else len(columns.order)
        across = Axis(0, count, link=None if columns is None else "conditions", least=3)
        plot = margins.plot_in(area, across, self.row_axis(), self.visible)
        self.plots = [plot]
        if activity is None or columns is None:
            self._draw_sizes(canvas, plot, plot.area)
        else:
            self._draw_cells(canvas, plot, activity, columns)
            self._name_columns(canvas, plot, activity, columns)
            bars = Rect(plot.area.right + 4, plot.area.y, _BARS, plot.area.height)
            self._draw_sizes(canvas, plot, bars)

        self.separate_families(
            canvas, plot, canvas.theme.background if activity else canvas.theme.grid
        )
        self.mark_rows(canvas, plot)
        self._name_rows(canvas, plot, room)

    def _draw_cells(self, canvas: Canvas, plot: Plot, activity: Values, columns: Columns) -> None:
        workspace = self.workspace
        area = plot.area
        rows = workspace.module_rows
        if self._cells is None or self._cells[0] != (rows, columns):
            reach = _reach(activity)
            values = activity.values[np.ix_(rows.modules, columns.order)]
            self._cells = (rows, columns), Pyramid(signed_codes(values, -reach, reach)), reach
        _, cells, reach = self._cells

        words = heat_words(workspace, canvas.theme).take(cells.view(canvas, plot))
        canvas.image(as_pixels(words), area, opaque=True)
        margins.outline(canvas, area)

        table = expression_table(workspace)
        width = min(260, area.right - self.body.x)
        legend = Rect(area.right - width, area.bottom + 8, width, BAR_HEIGHT)
        if activity.kind == "membership":
            ink = table[round(127.5 * (1 + _MEMBER))] / 255
            key(canvas, legend._replace(height=16), [("the experiment is in it", ink, "square")])
        elif width > 2 * BAR_HEIGHT:
            colour_bar(canvas, legend, table, Axis(-reach, reach, _SCALES[activity.kind]))

        label = margins.extent_label(plot.x, "experiments")
        split = f"{label}, by {workspace.grouping}"
        if workspace.grouping and canvas.text_width(split, SMALL) + 16 < legend.x - self.body.x:
            label = split
        label = canvas.axis_label("x", label)
        if canvas.text_width(label, SMALL) + 16 < legend.x - self.body.x:
            x = max(self.body.x, min(area.x, legend.x - canvas.text_width(label, SMALL) - 16))
            canvas.text(label, x, legend.y + 6, canvas.theme.muted, SMALL)

    def _name_columns(self, canvas: Canvas, plot: Plot, activity: Values, columns: Columns) -> None:
        area = plot.area
        room = area.y - self.body.y
        edges = plot.x(columns.edges).clip(area.x, area.right)
        for x in canvas.snap(edges[(edges > area.x) & (edges < area.right)]):
            canvas.segment(x, area.y, x, area.bottom, canvas.theme.background, 1.2)

        if margins.are_named(canvas, margins.pitch(plot.x)) or not any(columns.names):
            labels = self.workspace.data.experiments.labels
            shown = activity.experiments[columns.order]
            margins.draw_names(canvas, plot, lambda at: labels[shown[at]], room, above=True)
        else:
            margins.name_groups(canvas, area, edges, columns.names, room)

    def _draw_sizes(self, canvas: Canvas, plot: Plot, area: Rect) -> None:
        """Draw a bar per row or, where rows share a pixel, the longest of theirs."""
        workspace = self.workspace
        theme = canvas.theme
        modules = workspace.module_rows.modules
        sizes = workspace.data.genes.members.sizes[modules]
        most = max(1, int(sizes.max()))
        scale = Scale(Axis(0, most, integer=True), 0, most, area.x, area.right)

        step = max(1, int(1 / margins.pitch(plot.y)) + 1) if margins.pitch(plot.y) < 2 else 1
        rows = np.arange(int(plot.y.low), np.ceil(plot.y.high), step).astype(int)
        ends = scale(np.maximum.reduceat(sizes[: rows[-1] + step], rows)).clip(area.x + 1)
        gap = 0.12 * margins.pitch(plot.y) if step == 1 else 0
        top, bottom = plot.y(rows) + gap, plot.y(rows + step) - gap
        with canvas.clip(area):
            if self._named:
                for row, end, above, below in zip(rows, ends, top, bottom, strict=True):
                    ink = module_ink(workspace, modules[row])
                    canvas.rect(Rect(area.x, above, end - area.x, below - above), ink)
            else:
                canvas.rects(area.x, top, ends, bottom, theme.axis)

        canvas.segment(area.x, area.bottom + 0.5, area.right, area.bottom + 0.5, theme.axis)
        ticks: list[tuple[float, str, Align]]
        if area.width > 2 * _BARS:
            ticks = [(value, text, "centre") for value, text in scale.ticks(60)]
            title_at = area.bottom + 25
        else:
            ticks = [(most, f"{most:,}", "right"), (0, "0", "centre")]
            title_at = area.y - 7
        for value, text, align in ticks:
            x = min(canvas.snap(float(scale(value))), area.right)
            canvas.segment(x, area.bottom, x, area.bottom + 3, theme.axis)
            if canvas.is_free(canvas.text_box(text, x - 1, area.bottom + 11, SMALL, align), 0):
                canvas.text(text, x, area.bottom + 11, theme.muted, SMALL, align=align)
        canvas.text("genes", area.centre[0], title_at, theme.muted, SMALL, align="centre")

    def _name_rows(self, canvas: Canvas, plot: Plot, room: float) -> None:
        """Name every row if there is room, and else each family by as many members as fit."""
        workspace = self.workspace
        labels = workspace.data.labels
        band = plot.area.x - BAND - 2
        for family, top, bottom in self.families_in_view(plot):
            gap = min(1, (bottom - top) / 4)
            box = Rect(band, top + gap, BAND, bottom - top - 2 * gap)
            canvas.rect(box, family_ink(workspace, family), radius=gap * 1.5)

        if self._named:
            modules = workspace.module_rows.modules
            pointed = self.pointed_rows().tolist()
            beside = Plot(plot.area._replace(x=band), plot.x, plot.y)
            margins.draw_names(
                canvas,
                beside,
                lambda at: labels[modules[at]],
                room,
                above=False,
                bold=pointed.__contains__,
            )
        else:
            name_families(canvas, workspace, self.families_in_view(plot), band, room)

    def family_at(self, x: float, y: float) -> int | None:
        module = self.module_at(x, y)
        if module is None:
            return None
        left = self.plots[0].area.x
        on_family = x < left and (not self._named or x >= left - BAND - 4)
        return int(self.workspace.families.of_module[module]) if on_family else None

    def readout(self, x: float, y: float) -> str | None:
        workspace = self.workspace
        if (family := self.family_at(x, y)) is not None:
            return describe_family(workspace, family)
        if not self.plots:
            return None

        module = self.module_at(x, y)
        lines = [] if module is None else [describe_module(workspace, module, laid_out=False)]
        plot = self.plots[0]
        activity = workspace.module_activity
        columns = workspace.condition_columns
        if activity and columns and plot.area.x <= x < plot.area.right and y < plot.area.bottom:
            position = margins.position_at(plot.x, x)
            column = columns.order[position]
            group = columns.names[int(np.searchsorted(columns.edges, position, "right")) - 1]
            name = workspace.data.experiments.describe(activity.experiments[column])
            lines.append(f"{name} ({group})" if group else name)
            if module is not None and activity.kind in _SCALES:
                lines.append(
                    f"{_SCALES[activity.kind]} {number(float(activity.values[module, column]))}"
                )
        return "\n".join(lines) or None
