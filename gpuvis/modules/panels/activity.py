"""Modules by conditions, family by family, with each module's size."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from gpuvis.errors import counted
from gpuvis.modules.analysis.activity import Activity as Values
from gpuvis.modules.analysis.activity import Columns
from gpuvis.modules.panels import margins
from gpuvis.modules.panels.colours import as_pixels, expression_table, module_ink
from gpuvis.modules.panels.expression import heat_words, signed_codes
from gpuvis.modules.panels.linked import describe_module
from gpuvis.modules.panels.module_rows import BAND, FOOTER, ModuleRows, describe_family, family_ink
from gpuvis.modules.panels.pyramid import Pyramid
from gpuvis.modules.workspace import WHOLE_MATRIX
from gpuvis.view.axes import Axis, Plot, Scale
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.fonts import shorten, text_width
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
_LINE = 11.5
_MOST_PER_LINE = 6
_OTHERS_LINES = 4
_FAMILY_TEXT = 170


def _reach(activity: Values) -> float:
    """Return the value at either end of the colour scale."""
    if activity.kind != "expression":
        return 3 if activity.kind == "activity" else 1 / _MEMBER
    strengths = np.abs(np.nan_to_num(activity.values))
    return max(1, round(2 * float(np.quantile(strengths, 0.98))) / 2)


def _fill_lines(names: Sequence[str], width: float, most: int) -> list[str]:
    """Put whole names on up to `most` lines, and count those that find no room."""
    counter = text_width(f" +{len(names)}", SMALL)
    lines = [names[0]]
    placed = 1
    for name in names[1 : _MOST_PER_LINE * most]:
        # The last line keeps room for the count, unless it takes the last name of all.
        spare = width if placed + 1 == len(names) else width - counter
        if text_width(f"{lines[-1]}, {name}", SMALL) <= (spare if len(lines) == most else width):
            lines[-1] += f", {name}"
        elif len(lines) < most and text_width(name, SMALL) <= spare:
            lines.append(name)
        else:
            continue
        placed += 1

    if placed == len(names):
        return lines
    count = f"+{len(names) - placed}"
    if len(lines) < most and text_width(f"{lines[-1]} {count}", SMALL) > width:
        return [*lines, count]
    return [*lines[:-1], f"{shorten(lines[-1], width - counter, SMALL)} {count}"]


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
        return "click a row or a family"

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
        wanted = margins.room_for(workspace.data.longest_labels)
        if not self._named:
            wanted = max(wanted + 26, _FAMILY_TEXT)
        room = min(wanted, rows.width * (0.8 if columns is None else 0.45))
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
        ticks = scale.ticks(60) if area.width > 2 * _BARS else []
        for value, text in ticks:
            x = canvas.snap(float(scale(value)))
            canvas.segment(x, area.bottom, x, area.bottom + 3, theme.axis)
            if canvas.is_free(canvas.text_box(text, x, area.bottom + 11, SMALL, "centre")):
                canvas.text(text, x, area.bottom + 11, theme.muted, SMALL, align="centre")
        if not ticks:
            canvas.segment(area.right, area.bottom, area.right, area.bottom + 3, theme.axis)
            canvas.text(
                f"{most:,}", area.right, area.bottom + 11, theme.muted, SMALL, align="right"
            )
        canvas.text("genes", area.centre[0], area.bottom + 25, theme.muted, SMALL, align="centre")

    def _name_rows(self, canvas: Canvas, plot: Plot, room: float) -> None:
        """Name every row if there is room, and else each family by as many members as fit."""
        workspace = self.workspace
        labels = workspace.data.labels
        families = workspace.families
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
            return

        unnamed = 0
        for family, top, bottom in sorted(
            self.families_in_view(plot), key=lambda one: one[1] - one[2]
        ):
            most = max(1, int((bottom - top) // _LINE))
            middle = (top + bottom) / 2
            if most == 1 and not canvas.is_free(Rect(band - 12, middle - 5, 6, 10), 0.5):
                unnamed += 1
                continue

            head = families.heads[family] if families.is_real(family) else -1
            members = workspace.module_rows.members(family).tolist()
            members.sort(key=lambda module: module != head)
            names = [labels[module] for module in members]
            lines = _fill_lines(names, room - 5, most if head >= 0 else min(most, _OTHERS_LINES))
            for row, line in enumerate(lines):
                y = middle + _LINE * (row - (len(lines) - 1) / 2)
                ink = canvas.theme.text if head >= 0 else canvas.theme.muted
                canvas.text(line, band - 5, y, ink, SMALL, align="right", max_width=room - 5)
        if unnamed:
            canvas.left_out("family names", unnamed)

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
