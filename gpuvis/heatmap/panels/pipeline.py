"""The pipeline: a card per filter, with its counts, its histogram and the thresholds to drag."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

from gpuvis.errors import counted
from gpuvis.heatmap.analysis.pipeline import CLASSES, Step, Thresholds
from gpuvis.heatmap.panels import histogram
from gpuvis.heatmap.panels.colours import ORANGE, filter_inks
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.view.axes import Axis, Plot
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D

_HEADER = 24
_COUNTS = 28
_FLOW = 24
_SWITCH = 34
_TALLEST = 330
_WITH_HISTOGRAM = _HEADER + _COUNTS + histogram.HANDLES + 35


class Pipeline(Panel2D[HeatmapWorkspace]):
    depends = ("verdict",)
    gestures: ClassVar[Mapping[str, str]] = {
        "Drag in a histogram": "move the nearer threshold (filled: valid, hollow: invalid)",
        "Drag a filter's name": "put it in another place",
        "Click its switch": "turn it off or on",
    }

    cards: Sequence[Rect] = ()
    _moving: int | None = None  # the card being dragged
    # The histogram as it was at the press, and the threshold held.
    _sliding: tuple[Plot, str] | None = None

    def title(self) -> str:
        return "Filters"

    def subtitle(self) -> str:
        return f"{counted(self.workspace.verdict.entering, 'gene')} in"

    def preferred_size(self) -> tuple[int, int]:
        return 60 + 340 * min(4, max(1, len(self.workspace.settings.filters))), 380

    def draw(self, canvas: Canvas) -> None:
        steps = self.workspace.verdict.steps
        self.cards = ()
        if not steps:
            canvas.message(
                "There are no filters, so every gene is valid. Add one in the controls.", self.body
            )
            return

        self.cards = self.body._replace(height=min(self.body.height, _TALLEST * len(steps))).grid(
            len(steps), 1.5, 4
        )
        inks = filter_inks(steps)
        for index, (step, cell) in enumerate(zip(steps, self.cards, strict=True)):
            self._draw_card(
                canvas, index, step, cell, inks[step.name] if step.active else canvas.theme.axis
            )

    def _draw_card(self, canvas: Canvas, index: int, step: Step, cell: Rect, ink: str) -> None:
        theme = canvas.theme
        # Where only one of them fits, the histogram wins over the line of genes that are left.
        crowds_histogram = _WITH_HISTOGRAM <= cell.height < _WITH_HISTOGRAM + _FLOW
        roomy = cell.height >= _HEADER + _FLOW + 6 and not crowds_histogram
        card = cell.inset(bottom=_FLOW if roomy else 0)
        canvas.rect(
            card.inset(0.5, 0.5, 0.5, 0.5),
            stroke=ink if index == self._moving else theme.grid,
            radius=6,
        )
        y = card.y + min(_HEADER / 2 + 1, card.height / 2)
        if canvas.figure:
            canvas.circle(card.x + 18, y, 5, ink)
        else:
            canvas.rect(Rect(card.x + 7, y - 6, 22, 12), ink, radius=6)
            canvas.circle(card.x + (23 if step.item.on else 13), y, 4.2, theme.background)
        name = canvas.text(
            step.measure.title,
            card.x + _SWITCH + 1,
            y,
            bold=True,
            max_width=card.width - _SWITCH - 6,
        )
        canvas.text(
            self._remark(step),
            name.right + 6,
            y,
            theme.muted,
            SMALL,
            max_width=card.right - name.right - 10,
        )
        inner = card.inset(7, _HEADER, 9, 1)
        if inner.height >= _COUNTS:
            self._draw_counts(canvas, step, inner._replace(height=_COUNTS), ink)
        if inner.height >= _COUNTS + histogram.HANDLES + 34 and inner.width > 90:
            held = self._sliding[0] if self._sliding and self._sliding[0].key == index else None
            axis = held.x.axis if held else histogram.measure_axis(step)
            counts = histogram.tally(step, axis, histogram.bin_count(inner.width - 40))
            most = histogram.tallest(counts)
            label = "genes" if inner.height > 150 else ""
            up = Axis(0, most, label, ticks=[(0, "0"), (most, _brief(most))])
            area = inner.inset(top=_COUNTS + histogram.HANDLES - 3)
            plot = self.plot(
                canvas, area, axis, up, grid=False, key=index, left=49 if label else 33
            )
            histogram.draw_histogram(canvas, plot, step, counts, ink)
        if roomy:
            self._draw_flow(canvas, step, Rect(cell.x, card.bottom, cell.width, _FLOW))

    def _remark(self, step: Step) -> str:
        if not step.active:
            return "cannot be measured" if step.item.on else "off"
        if step.measure.compares:
            return " vs ".join(step.item.compare or self.workspace.settings.compare)
        return step.item.aggregate if step.measure.per_cell else ""

    def _draw_counts(self, canvas: Canvas, step: Step, area: Rect, ink: str) -> None:
        cells = area.columns([0.9, 1.2, 1], 2)
        for name, count, colour, cell in zip(
            CLASSES, step.counts, histogram.class_inks(ink, canvas), cells, strict=True
        ):
            canvas.rect(Rect(cell.x, cell.y + 2, 3, 22), colour)
            canvas.text(f"{count:,}", cell.x + 7, cell.y + 7, max_width=cell.width - 7)
            canvas.text(
                name, cell.x + 7, cell.y + 19, canvas.theme.muted, SMALL, max_width=cell.width - 7
            )

    def _draw_flow(self, canvas: Canvas, step: Step, area: Rect) -> None:
        """What is left after the filters so far, as a share of the genes that went in."""
        valid, uncertain = step.left
        theme = canvas.theme
        track = Rect(area.x + 2, area.y + 4, area.width - 4, 4)
        unit = (area.width - 4) / max(1, self.workspace.verdict.entering)
        canvas.rect(track, theme.grid)
        canvas.rect(track._replace(width=(valid + uncertain) * unit), ORANGE)
        canvas.rect(track._replace(width=valid * unit), theme.muted)
        text = f"↓ {valid + uncertain:,} left, {uncertain:,} uncertain"
        canvas.text(
            text,
            area.centre[0],
            area.y + 17,
            theme.muted,
            SMALL,
            align="centre",
            max_width=area.width,
        )

    def _card_at(self, x: float, y: float) -> int | None:
        cards = self.cards[: len(self.workspace.settings.filters)]
        return next((index for index, card in enumerate(cards) if card.contains(x, y)), None)

    def _histogram_at(self, x: float, y: float) -> Plot | None:
        card = self._card_at(x, y)
        return next(
            (
                plot
                for plot in self.plots
                if plot.key == card and y >= plot.area.y - histogram.HANDLES
            ),
            None,
        )

    def readout(self, x: float, y: float) -> str | None:
        if (index := self._card_at(x, y)) is None:
            return None
        step = self.workspace.verdict.steps[index]
        if plot := self.plot_at(x, y):
            value = float(plot.x.invert(x))
            measured = step.values[step.reached].astype(float)
            if step.thresholds.high_is_good:
                good, side = measured >= value, "or more"
            else:
                good, side = measured <= value, "or less"
            return (
                f"{step.measure.title} {number(value)}\n{good.sum():,} of {len(measured):,} genes"
                f" have this {side}"
            )

        passes, fails = ("≥", "<") if step.thresholds.high_is_good else ("≤", ">")
        return (
            f"{step.name}\n{step.counts[0]:,} valid ({passes}"
            f" {number(step.thresholds.valid)})\n{step.counts[1]:,} uncertain\n{step.counts[2]:,}"
            f" invalid ({fails} {number(step.thresholds.invalid)})"
        )

    def handle(self, event: Event) -> bool:
        filters = list(self.workspace.settings.filters)
        index = self._card_at(event.x, event.y)
        if event.kind == "press" and index is not None:
            if plot := self._histogram_at(event.x, event.y):
                step = self.workspace.verdict.steps[index]
                valid, invalid = histogram.threshold_positions(plot, step)
                on_valid_side = (event.x > (valid + invalid) / 2) == step.thresholds.high_is_good
                self._sliding = plot, "valid" if on_valid_side else "invalid"
            else:
                self._moving = index
        elif event.kind == "release":
            self._moving = None
            self._sliding = None
            self.stale = True
        elif event.kind == "drag" and self._sliding and self._sliding[0].key < len(filters):
            self._slide(*self._sliding, event.x)
        elif event.kind == "drag" and self._moving is not None and self._moving < len(filters):
            if index is not None:
                filters.insert(index, filters.pop(self._moving))
                self._moving = index
                self.stale = True
                self.workspace.update(filters=filters)
        elif event.kind in ("click", "double") and index is not None:
            if self.cards[index]._replace(width=_SWITCH, height=_HEADER).contains(event.x, event.y):
                filters[index] = filters[index].replace(on=not filters[index].on)
                self.workspace.update(filters=filters)
        else:
            return False
        return True

    def _slide(self, plot: Plot, which: str, x: float) -> None:
        """Move a threshold to a round value near the pointer.

        It stops at the other, which would turn the filter.
        """
        x = min(max(x, plot.area.x), plot.area.right)
        value = float(plot.x.invert(x))
        step = self.workspace.verdict.steps[plot.key]
        resolution = abs(float(plot.x.invert(x + 4)) - value) or 1
        before = {"valid": step.thresholds.valid, "invalid": step.thresholds.invalid}
        other = before["invalid" if which == "valid" else "valid"]
        for candidate in (round(value, -math.floor(math.log10(resolution))), other):
            item = step.item.replace(**before | {which: candidate})
            if Thresholds.of(item, step.measure).high_is_good == step.thresholds.high_is_good:
                filters = list(self.workspace.settings.filters)
                filters[plot.key] = item
                self.workspace.update(filters=filters)
                return


def _brief(count: int) -> str:
    return f"{count / 1000:.{int(count < 9950)}f}k" if count >= 1000 else str(count)
