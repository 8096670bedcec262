"""The matrix of genes by experiments, with each module as rectangles."""

from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

import numpy as np

from gpuvis.arrays import Array
from gpuvis.errors import counted, some
from gpuvis.modules.analysis.derived import LAYOUT
from gpuvis.modules.panels import margins
from gpuvis.modules.panels.colours import expression_table, module_ink
from gpuvis.modules.panels.expression import heat_codes
from gpuvis.modules.panels.lanes import draw_lanes
from gpuvis.modules.panels.linked import MODULE_KEYS, Linked, describe_module
from gpuvis.modules.panels.margins import (
    AXIS_LABEL,
    FOOTER,
    experiment_axis,
    gene_axis,
    position_at,
)
from gpuvis.modules.panels.pyramid import Pyramid
from gpuvis.modules.panels.rectangles import FEW_MODULES, Rectangles
from gpuvis.modules.workspace import TO_FAMILIES, WHOLE_MATRIX
from gpuvis.view.axes import Axis, Plot
from gpuvis.view.canvas import Canvas
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_HEIGHT, colour_bar, key
from gpuvis.view.numbers import number
from gpuvis.view.panel import Tool

_TALL_HEADER = 100
_SCROLLING = {
    "ArrowUp": -0.2,
    "ArrowDown": 0.2,
    "PageUp": -0.9,
    "PageDown": 0.9,
    "ArrowLeft": -0.2,
    "ArrowRight": 0.2,
}


class Matrix(Linked):
    depends: ClassVar[tuple[str, ...]] = (
        *LAYOUT,
        "module",
        "hovered",
        "heatmap",
        "scaled",
        "gene_columns",
        "experiment_rows",
    )
    gestures: ClassVar[Mapping[str, str]] = {
        **Linked.gestures,
        "Arrow keys": "scroll",
        "Click": "choose the module of interest; again for the next one beneath",
        **MODULE_KEYS,
        "e": "show or hide expression",
    }

    _named: Sequence[tuple[int, Rect]] = ()  # labels and entries of the key, with their modules
    _heat: tuple[object, Pyramid] | None = None

    def title(self) -> str:
        workspace = self.workspace
        settings = workspace.settings
        if name := settings.family or settings.focus:
            label = workspace.data.labels[workspace.data.index.find(name)]
            return f"Family of {label}" if settings.family else f"Around {label}"
        return "Gene sets" if workspace.arrangement.gene_sets else "Modules"

    def tools(self) -> list[Tool]:
        settings = self.workspace.settings
        if not (settings.focus or settings.family):
            return []
        return [
            Tool("Families", TO_FAMILIES, help="Return to the overview of all modules."),
            Tool("Whole matrix", WHOLE_MATRIX, help="Show the matrix of all modules."),
        ]

    def subtitle(self) -> str:
        workspace = self.workspace
        layout = workspace.arrangement
        shown = len(workspace.shown.modules)
        among = len(workspace.data.modules)
        if not layout.total:
            return ""

        which = f"{shown:,} of {among:,}" if shown < among else f"{shown:,}"
        parts = [f"{which} in {counted(layout.total, 'rectangle')}"]
        if not (self.in_figure or self.tools()):  # buttons need the room
            parts[0] += f", {layout.compactness:.0%} compact"
            parts.append(f"{workspace.settings.layout} layout")
        if workspace.data.synthetic:
            parts.append("synthetic data")
        return "; ".join(parts)

    def draw(self, canvas: Canvas) -> None:
        self._named = ()
        if not self.is_empty(canvas):
            left = margins.left_margin(
                self.workspace, self.body, "experiment-properties" in self.beside
            )
            top = margins.header(
                self.workspace, self.aligned_body, "gene-properties" in self.beside
            )
            area = self.aligned_body.inset(
                left, top, margins.right_margin(self.workspace, self.body), FOOTER
            )
            self.plots = [
                margins.plot_in(
                    area, experiment_axis(self.workspace), gene_axis(self.workspace), self.visible
                )
            ]
            self.draw_matrix(canvas, self.plots[0], self.body)

    def draw_matrix(self, canvas: Canvas, plot: Plot, within: Rect) -> None:
        """Draw the cells in the plot, and names and legends in the rest of `within`."""
        workspace = self.workspace
        area = plot.area
        theme = canvas.theme
        layout = workspace.arrangement
        genes = workspace.data.genes
        chosen, hovered = (
            workspace.place_of(name)
            for name in (workspace.settings.module, workspace.settings.hovered)
        )
        rectangles = Rectangles(canvas, plot, workspace, layout)
        heat = self._heat_at_pixels(canvas, plot)
        rectangles.draw(chosen, hovered, heat)
        margins.outline(canvas, area)
        named_columns = margins.are_named(canvas, margins.pitch(plot.x))
        if workspace.spanned is not None:
            room = margins.right_margin(workspace, within)
            self._named = draw_lanes(canvas, plot, workspace, rectangles.rows, room)
        else:
            # Labels stay where they are under the pointer, or it could not rest on one.
            only = layout.gene_sets and named_columns
            self._named = rectangles.label([chosen], hovered, only=only)

        label = margins.extent_label(plot.y, "genes")
        if canvas.figure and (step := margins.naming_step(canvas, plot.y)) > 1:
            label += f", 1 in {step:,} named"
        label = canvas.axis_label("y", label)
        room = area.x - within.x - AXIS_LABEL
        names = margins.room_for(genes.longest_among(layout.rows.order))
        canvas.text(
            label,
            within.x + 5 + max(0, room - names - 4),
            area.centre[1],
            theme.muted,
            align="centre",
            upright=True,
            max_width=area.height,
        )
        margins.draw_names(
            canvas, plot, lambda at: genes.labels[layout.rows.order[at]], room, above=False
        )
        self._draw_header(canvas, plot, Rect(area.x, within.y, area.width, area.y - within.y))
        self._draw_footer(canvas, plot, heat is not None)

    def _draw_header(self, canvas: Canvas, plot: Plot, rect: Rect) -> None:
        """Name the columns. Where few can be, a key comes first, if some module has no label."""
        workspace = self.workspace
        drawn = np.count_nonzero(workspace.arrangement.rectangles)
        names_fit = margins.are_named(canvas, margins.pitch(plot.x))
        room_for_key = rect.height < _TALL_HEADER or len(self._named) < drawn
        if not names_fit and drawn <= FEW_MODULES and room_for_key and workspace.spanned is None:
            self._draw_key(canvas, rect.inset(bottom=2))
        elif not names_fit and (columns := margins.groups_in_matrix(workspace)):
            edges = plot.x(columns.edges).clip(rect.x, rect.right)
            margins.name_groups(canvas, plot.area, edges, columns.names, rect.height)
        else:
            margins.draw_names(canvas, plot, self._column_names(), rect.height, above=True)

    def _draw_footer(self, canvas: Canvas, plot: Plot, over_heat: bool) -> None:
        workspace = self.workspace
        layout = workspace.arrangement
        area = plot.area
        theme = canvas.theme
        bar = min(260, area.width * 0.55) if over_heat else 0
        label = margins.extent_label(plot.x, "gene sets" if layout.gene_sets else "experiments")
        if workspace.data.experiment_rule and workspace.shown.experiments is not None:
            spelled = f"{label}, in modules by unusual activity"
            fits = canvas.text_width(spelled) <= area.width - bar - 8
            label = spelled if fits else f"{label}, by activity"
        middle = area.x + (area.width - bar) / 2
        canvas.text(
            canvas.axis_label("x", label),
            middle,
            area.bottom + 13,
            theme.muted,
            align="centre",
            max_width=area.width - bar - 8,
        )
        if over_heat and (scaled := workspace.scaled) and bar > BAR_HEIGHT:
            legend = Rect(area.right - bar, area.bottom + 6, bar, BAR_HEIGHT)
            colour_bar(
                canvas,
                legend,
                expression_table(workspace),
                Axis(scaled.span[0], scaled.span[1], scaled.label),
            )

    def _column_names(self) -> Callable[[int], str]:
        data, layout = self.workspace.data, self.workspace.arrangement
        if layout.gene_sets:
            modules = self.workspace.shown.modules[layout.columns.order]
            return lambda position: data.labels[modules[position]]
        return lambda position: data.experiments.labels[layout.columns.order[position]]

    def _heat_at_pixels(self, canvas: Canvas, plot: Plot) -> Array | None:
        workspace = self.workspace
        layout, scaled = workspace.arrangement, workspace.scaled
        if not workspace.settings.heatmap or scaled is None or layout.gene_sets:
            return None
        if self._heat is None or self._heat[0] != (layout, scaled):
            self._heat = None  # free the old one first
            self._heat = (layout, scaled), heat_codes(scaled, layout)
        return self._heat[1].view(canvas, plot)

    def _draw_key(self, canvas: Canvas, rect: Rect) -> None:
        """List the shown modules, from the top of the matrix to its bottom."""
        workspace = self.workspace
        layout = self.workspace.arrangement
        places = [
            place
            for place in np.argsort(layout.rows.centres(), kind="stable").tolist()
            if layout.rectangles[place]
        ]
        if rect.height >= 16:
            entries = [
                (workspace.data.labels[at], module_ink(workspace, at))
                for at in workspace.shown.modules[places]
            ]
            self._named = [*self._named, *zip(places, key(canvas, rect, entries), strict=False)]

    def _cell_at(self, x: float, y: float) -> tuple[int, int] | None:
        plot = self.plot_at(x, y)
        return None if plot is None else (position_at(plot.y, y), position_at(plot.x, x))

    def _modules_at(self, x: float, y: float) -> list[int]:
        """Return the module named at this point, or those that cover it, the smallest first."""
        workspace = self.workspace
        places = [place for place, box in self._named if box.contains(x, y)][:1]
        if not places and workspace.arrangement.total and (cell := self._cell_at(x, y)):
            places = workspace.arrangement.modules_at(*cell).tolist()
        return workspace.shown.modules[places].tolist()

    def notice(self, changed: frozenset[str]) -> None:
        super().notice(changed)
        if changed.intersection(("shown", "data")):  # input may arrive before the next frame
            self._named = ()
            self.plots = []

    def readout(self, x: float, y: float) -> str | None:
        workspace = self.workspace
        modules = self._modules_at(x, y)
        cell = self._cell_at(x, y)
        layout, data = workspace.arrangement, workspace.data
        lines = [describe_module(workspace, modules[0])] if modules else []
        if len(modules) > 1:
            lines.append(f"also in {some(data.modules[at].name for at in modules[1:])}")

        over_names = self.plots and self.plots[0].area.x <= x and y < self.plots[0].area.y
        if over_names and not modules:
            return self._column_names()(position_at(self.plots[0].x, x))
        if cell and not any(box.contains(x, y) for _, box in self._named):
            gene = layout.rows.order[cell[0]]
            experiment = layout.columns.order[cell[1]]
            lines.append(f"gene {data.genes.describe(gene)}")
            if not layout.gene_sets:
                lines.append(f"experiment {data.experiments.describe(experiment)}")
                if scaled := workspace.scaled:
                    value = scaled.cells(np.array([gene]), np.array([experiment]))[0, 0]
                    lines.append(f"{scaled.label} {number(float(value))}")
        return "\n".join(lines) or None

    def _choose_next(self, modules: list[int]) -> None:
        """Choose the first of these modules, or the one after that which is chosen now."""
        workspace = self.workspace
        names = [workspace.data.modules[at].name for at in modules] or [""]
        chosen = workspace.settings.module
        following = names.index(chosen) + 1 if chosen in names else 0
        name = names[following % len(names)]
        workspace.update(module=name, hovered=name)

    def handle(self, event: Event) -> bool:
        workspace = self.workspace
        if event.kind in ("move", "leave"):
            modules = self._modules_at(event.x, event.y) if event.kind == "move" else []
            chosen = workspace.data.index.find(workspace.settings.module)
            self.hover(chosen if chosen in modules else next(iter(modules), None))
            return True
        if event.kind == "click":
            self._choose_next(self._modules_at(event.x, event.y))
            return True
        if event.kind != "key":
            return super().handle(event)
        if event.key in _SCROLLING:
            across = event.key in ("ArrowLeft", "ArrowRight")
            self.scroll(
                (experiment_axis if across else gene_axis)(workspace), _SCROLLING[event.key]
            )
        elif event.key == "e" and not event.ctrl:
            workspace.update(heatmap=not workspace.settings.heatmap)
        else:
            return self.press_key(event)
        return True
