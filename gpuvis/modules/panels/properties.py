"""Gene properties beside the matrix's rows, and experiment properties under its columns."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from gpuvis.modules.analysis.derived import LAYOUT
from gpuvis.modules.analysis.layout.arrangement import Runs
from gpuvis.modules.data import Property, Side
from gpuvis.modules.panels import margins
from gpuvis.modules.panels.linked import Linked
from gpuvis.modules.panels.margins import FOOTER, experiment_axis, gene_axis, position_at
from gpuvis.modules.panels.strips import BAND, CROSSED_PITCH, Strips
from gpuvis.modules.settings import Filter, Rule
from gpuvis.view.axes import Axis, Plot
from gpuvis.view.canvas import Canvas
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.numbers import number

_WIDEST_STRIP = 34
_SCROLL_BAR = 4


class Properties(Linked):
    """As many properties as can be named are in view, and the others are reached by scrolling."""

    upright: ClassVar[bool]
    rule: ClassVar[Rule]
    least_pitch: ClassVar[float]

    _strips: Strips | None = None
    _first = 0
    _carried = 0.0  # of a drag, less than one strip

    @abstractmethod
    def listed(self) -> Sequence[Property]: ...

    @abstractmethod
    def empty_message(self) -> str: ...

    @abstractmethod
    def lay_out(self, count: int) -> Plot:
        """Return the plot for this many properties, or for as many as fit."""

    def side(self) -> tuple[Side, Runs]:
        data, layout = self.workspace.data, self.workspace.arrangement
        return (data.genes, layout.rows) if self.upright else (data.experiments, layout.columns)

    def _scrolling(self) -> Axis:
        return Axis(0, len(self.listed()) + 1, link=f"{self.side()[0].kind}-properties")

    def range_in_view(self) -> str:
        total = len(self.listed())
        count = len(self._strips.properties) if self._strips and self.plots else 0
        if not 0 < count < total:
            return ""
        return f"{self._first + 1:,} to {self._first + count:,} of {total:,}"

    def draw(self, canvas: Canvas) -> None:
        if self.is_empty(canvas):
            return
        workspace = self.workspace
        listed = self.listed()
        runs = self.side()[1]
        if not listed:
            canvas.message(self.empty_message(), self.body)
            return

        self.plots = [plot := self.lay_out(len(listed))]
        area = plot.area
        count = int((plot.x if self.upright else plot.y).high)
        self._first = min(round(self.visible(self._scrolling())[0]), len(listed) - count)
        in_view = listed[self._first : self._first + count]
        strips = self._strips

        # All classes are in view, so they can follow the diagonal.
        if not self.upright and count == len(listed):
            in_view = sorted(listed, key=lambda one: runs.middle(one.items))
        if strips is None or strips.runs is not runs or strips.properties != in_view:
            strips = self._strips = Strips(workspace, runs, in_view, self.upright)

        strips.draw(canvas, plot, area.y - self.body.y if self.upright else area.x - self.body.x)
        place = workspace.place_of(workspace.settings.hovered or workspace.settings.module)
        if place >= 0:
            strips.mark_members(canvas, plot, place)
        if self.upright:
            strips.draw_legends(canvas, Rect(self.body.x, area.bottom + 9, self.body.width, FOOTER))
        if count < len(listed) and not canvas.figure:
            length = area.width if self.upright else area.height
            thumb = max(14, length * count / len(listed))
            offset = (length - thumb) * self._first / (len(listed) - count)
            level = Rect(area.x + offset, area.bottom + 2, thumb, _SCROLL_BAR)
            bar = (
                level if self.upright else Rect(area.right + 3, area.y + offset, _SCROLL_BAR, thumb)
            )
            canvas.rect(bar, canvas.theme.axis, radius=2)

    def _property_at(self, x: float, y: float) -> Property | None:
        if not self.plots or not self._strips or not self.body.contains(x, y):
            return None
        plot = self.plots[0]
        scale, at, inside = (plot.x, x, y < plot.area.bottom) if self.upright else (plot.y, y, True)
        if not (inside and scale.start <= at < scale.end):
            return None
        return self._strips.properties[position_at(scale, at)]

    def readout(self, x: float, y: float) -> str | None:
        if (one := self._property_at(x, y)) is None:
            return None
        plot = self.plots[0]
        side, runs = self.side()
        says_its_kind = one.kind == "class" or one.subject != one.name.casefold()
        lines = [one.name if says_its_kind else f"{one.name} ({one.kind})"]
        if plot.area.contains(x, y):
            item = runs.order[position_at(plot.y, y) if self.upright else position_at(plot.x, x)]
            found = np.flatnonzero(one.items == item)
            if one.measure == "flag":
                lines.append(f"{side.describe(item)}: {'yes' if len(found) else 'no'}")
            else:
                value = number(float(one.values[found[0]]), 4) if len(found) else "missing"
                lines.append(f"{side.describe(item)}: {one.measure} {value}")

        meeting = {"flag": "", "score": "at least", "p-value": "at most"}[one.measure]
        holders = np.count_nonzero(runs.rank[one.hits()] >= 0)
        what = f"{meeting} {number(one.threshold, 4)}" if meeting else "it"
        lines.append(f"{holders:,} of the {len(runs):,} shown {side.kind}s have {what}")
        return "\n".join(lines)

    def _scroll_by(self, strips: float) -> None:
        whole = int(self._carried + strips)
        self._carried += strips - whole
        last = len(self.listed()) - len(self._strips.properties if self._strips else ())
        self._first = max(0, min(self._first + whole, last))
        self.zoom_to((self._scrolling(), (self._first, self._first + 1)))

    def handle(self, event: Event) -> bool:
        workspace = self.workspace
        plot = self.plots[0] if self.plots else None
        if event.kind == "click" and (one := self._property_at(event.x, event.y)):
            if event.shift:
                workspace.update(
                    filters=[*workspace.settings.filters, Filter(rule=self.rule, names=(one.name,))]
                )
            else:
                workspace.update(marked="" if workspace.settings.marked == one.name else one.name)
            return True
        if event.kind == "wheel" and plot and not plot.area.contains(event.x, event.y):
            self._scroll_by(-3 * event.steps)
            return True
        if event.kind == "drag" and plot:
            moved, scale = (event.dx, plot.x) if self.upright else (event.dy, plot.y)
            x, y = event.start
            on_bar = y >= plot.area.bottom if self.upright else x >= plot.area.right
            if on_bar:
                self._scroll_by(moved * len(self.listed()) / (scale.end - scale.start))
            else:
                self._scroll_by(-moved / margins.pitch(scale))
        return super().handle(event)

    def _fitting(self, count: int, length: float) -> tuple[Axis, float]:
        """Return the axis for the properties that fit into a length, and the length they take."""
        count = max(1, min(count, int(length // self.least_pitch)))
        return Axis(0, count), min(length, count * _WIDEST_STRIP)


class GeneProperties(Properties):
    depends = (*LAYOUT, "gene_columns", "module", "hovered", "marked")
    gestures: ClassVar[Mapping[str, str]] = {
        "Wheel": "zoom the genes; over the names, scroll the properties",
        "Drag": "pan",
        "Click": "point out the property",
        "Shift+click": "keep only the genes that have it",
    }
    upright = True
    rule = "gene-property"
    least_pitch = 12

    def title(self) -> str:
        return "Gene properties"

    def subtitle(self) -> str:
        if not (self.plots and self._strips):
            return ""

        parts = []
        if any(one.measure != "flag" for one in self._strips.properties):
            mark = "×" if margins.pitch(self.plots[0].y) >= CROSSED_PITCH else "▮"
            parts.append(f"{mark} meets threshold")
        return "; ".join(filter(None, [*parts, self.range_in_view()]))

    def listed(self) -> Sequence[Property]:
        return self.workspace.gene_columns

    def empty_message(self) -> str:
        if not self.workspace.data.genes.properties:
            return "Give motif scores, regulators or classes with --gene-properties."
        if self.workspace.settings.property_order == "assigned":
            return "No property is assigned to the shown modules."
        return "The shown genes have no properties."

    def lay_out(self, count: int) -> Plot:
        body = self.aligned_body
        area = body.inset(0, margins.header(self.workspace, body, True), 0, FOOTER)
        axis, width = self._fitting(count, area.width)
        return margins.plot_in(
            area._replace(width=width), axis, gene_axis(self.workspace), self.visible
        )


class ExperimentProperties(Properties):
    depends = (*LAYOUT, "experiment_rows", "module", "hovered", "marked")
    gestures: ClassVar[Mapping[str, str]] = {
        "Wheel": "zoom the experiments; over the names, scroll the classes",
        "Drag": "pan",
        "Click": "point out the class",
        "Shift+click": "keep only its experiments",
    }
    upright = False
    rule = "experiment-class"
    least_pitch = 11

    def title(self) -> str:
        return "Experiment properties"

    def subtitle(self) -> str:
        meaning = "filled where the experiment is in the class" if self.plots else ""
        return "; ".join(filter(None, [meaning, self.range_in_view()]))

    def listed(self) -> Sequence[Property]:
        return self.workspace.experiment_rows

    def empty_message(self) -> str:
        if self.workspace.data.experiments.properties:
            return "No shown experiment is in a class."
        return "Give the classes of the experiments with --experiment-properties."

    def lay_out(self, count: int) -> Plot:
        area = self.body.inset(
            margins.left_margin(self.workspace, self.body, True),
            BAND - 4,
            margins.right_margin(self.workspace, self.body),
            -4,
        )
        axis, height = self._fitting(count, area.height)
        return margins.plot_in(
            area._replace(height=height), experiment_axis(self.workspace), axis, self.visible
        )
