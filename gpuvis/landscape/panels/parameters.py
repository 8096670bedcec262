"""A model's parameters and initial amounts, each with its value and a slider."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from gpuvis.landscape.workspace import LandscapeWorkspace
from gpuvis.view.axes import Axis, Scale
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D, Tool

if TYPE_CHECKING:
    from gpuvis.kinetics.network import Quantity

_ROW = 21
_COLUMN = 300  # the least width of a column of sliders
_SPAN = 10  # a parameter's slider goes from its value over this, to its value times this
_SHORT = 12  # characters
_SNAP = 3  # pixels within which a slider returns to the model's own value
_SCROLL = "parameters"  # the axis whose zoom holds the first visible row
_KINDS = {"parameter": "parameter", "amount": "initial copies", "compartment": "volume"}


@dataclass(frozen=True)
class Slider:
    quantity: "Quantity"  # with the model's own value
    row: Rect
    scale: Scale

    def value_at(self, x: float) -> float:
        if abs(x - self.scale(self.quantity.value)) <= _SNAP:
            return self.quantity.value
        value = float(self.scale.invert(min(max(x, self.scale.start), self.scale.end)))
        return float(round(value) if self.quantity.kind == "amount" else f"{value:.3g}")


def _range(quantity: "Quantity", most_copies: int) -> Axis:
    """Return a slider's range, from the model's own value alone, so that it stays still."""
    value = quantity.value
    if quantity.kind == "amount":
        return Axis(0, max(2, 2 * value, most_copies))
    if value > 0:
        return Axis(value / _SPAN, value * _SPAN, log=True)
    return Axis(3 * value, -value) if value else Axis(0, 1)


class Parameters(Panel2D[LandscapeWorkspace]):
    depends = ("set", "baseline", "run")
    gestures: ClassVar[Mapping[str, str]] = {
        "Click or drag a slider": "solve again with that value",
        "Double-click": "go back to the model's own value",
        "Wheel": "scroll",
    }

    _sliders: Sequence[Slider] = ()
    _first = 0
    _last_first = 0

    def title(self) -> str:
        return "Values"

    def subtitle(self) -> str:
        changed = len(self.workspace.settings.set)
        return f"{changed} changed" if changed else ""

    def tools(self) -> Sequence[Tool]:
        settings = self.workspace.settings
        pinned = settings.baseline is not None
        baseline = None if pinned else settings.set
        pin = Tool(
            "Baseline", {"baseline": baseline}, pinned, "Keep this solution to compare with."
        )
        restore = Tool("Restore", {"set": {}}, help="Go back to the values in the model's file.")
        if self.workspace.model is None:
            return ()
        return (restore, pin) if settings.set else (pin,)

    def _quantities(self) -> list["Quantity"]:
        model = self.workspace.model
        if model is None:
            return []
        swept = model.swept.keys()
        free = [item for item in model.original.quantities if not swept & {item.key, item.label}]
        finite = [item for item in free if math.isfinite(item.value)]
        return sorted(finite, key=lambda item: list(_KINDS).index(item.kind))

    def draw(self, canvas: Canvas) -> None:
        quantities = self._quantities()
        self._sliders = ()
        if not quantities:
            canvas.message("There is no value to change.", self.body)
            return

        self.workspace.previews_ready  # noqa: B018 - starts the work
        fitting = max(1, int(self.body.height // _ROW))
        most_across = max(1, int(self.body.width // (_COLUMN / 2 if canvas.figure else _COLUMN)))
        across = min(most_across, -(-len(quantities) // fitting))
        lines = -(-len(quantities) // across)
        self._last_first = max(0, lines - fitting)
        wanted = self.visible(Axis(0, lines + 1, link=_SCROLL))[0]
        self._first = min(round(wanted), self._last_first)

        room = self.body.inset(right=10 if self._last_first else 0)
        sliders = []
        for place, column in enumerate(room.columns([1] * across, 18)):
            own = quantities[place * lines : (place + 1) * lines]
            sliders += self._draw_column(canvas, column, own, fitting)
        self._sliders = sliders

        if canvas.figure:
            canvas.left_out("value", len(quantities) - len(sliders))
        elif self._last_first:
            length = max(16, room.height * fitting / lines)
            top = room.y + (room.height - length) * self._first / self._last_first
            canvas.rect(Rect(room.right + 6, top, 4, length), canvas.theme.axis, radius=2)

    def _draw_column(
        self, canvas: Canvas, column: Rect, quantities: list["Quantity"], fitting: int
    ) -> list[Slider]:
        widest = max((canvas.text_width(_label(item)) for item in quantities), default=0)
        left = min(widest + 14, column.width * (0.7 if canvas.figure else 0.47))
        right = 64
        run = self.workspace.data.runs[next(iter(self.workspace.data.models))]

        sliders = []
        for line, quantity in enumerate(quantities[self._first : self._first + fitting]):
            row = Rect(column.x, column.y + line * _ROW, column.width, _ROW)
            marginal = run.marginals.get((quantity.key,))
            axis = _range(quantity, int(marginal.counts[0][-1]) if marginal else 0)
            end = max(row.x + left + 1, row.right - right)
            sliders.append(Slider(quantity, row, Scale(axis, *axis.extent(), row.x + left, end)))
            self._draw_slider(canvas, sliders[-1])
        return sliders

    def _draw_slider(self, canvas: Canvas, slider: Slider) -> None:
        theme = canvas.theme
        settings = self.workspace.settings
        quantity = slider.quantity
        scale = slider.scale
        y = slider.row.centre[1]
        value = _value(quantity, settings.set)
        changed = value != quantity.value
        ink = theme.accent if changed else theme.text
        canvas.text(_label(quantity), slider.row.x, y, max_width=scale.start - slider.row.x - 10)
        canvas.text(number(value), slider.row.right, y, ink, SMALL, align="right", bold=changed)
        if canvas.figure and not settings.set:  # else the scale shows how far a value was moved
            return

        def place(at: float) -> float:
            return min(max(float(scale(at)), scale.start), scale.end)

        own = place(quantity.value)
        now = place(value)
        canvas.rect(Rect(scale.start, y - 2, scale.end - scale.start, 4), theme.grid, radius=2)
        canvas.rect(Rect(min(own, now), y - 2, abs(now - own), 4), theme.accent, alpha=0.55)
        canvas.segment(own, y - 4, own, y + 4, theme.axis)
        if settings.baseline is not None:
            pinned = place(_value(quantity, settings.baseline))
            canvas.circle(pinned, y, 3.2, theme.background, theme.muted, width=1.2)
        canvas.circle(now, y, 5.2, theme.accent if changed else theme.muted, theme.background)

    def _slider_at(self, x: float, y: float) -> Slider | None:
        return next((slider for slider in self._sliders if slider.row.contains(x, y)), None)

    def readout(self, x: float, y: float) -> str | None:
        if (slider := self._slider_at(x, y)) is None:
            return None
        quantity = slider.quantity
        value = _value(quantity, self.workspace.settings.set)
        lines = [
            f"{quantity.label} = {number(value, 6)}",
            f"{_KINDS[quantity.kind]}; {number(quantity.value, 6)} in the model",
            f"type it under Changes as {quantity.key}={value:g}",
        ]
        return "\n".join(lines)

    def handle(self, event: Event) -> bool:
        if event.kind == "wheel":
            lines = round(3 * event.steps) or (1 if event.steps > 0 else -1)
            self._first = max(0, min(self._last_first, self._first - lines))
            scrolled = {_SCROLL: (self._first, self._first + 1)}
            self.workspace.update(zoom=self.workspace.settings.zoom | scrolled)
            return True

        x, y = event.start if event.kind == "drag" else (event.x, event.y)
        slider = self._slider_at(x, y)
        if slider is None or event.button != "left":
            return False
        if event.kind == "double":
            self._set(slider.quantity, slider.quantity.value)
        elif (
            event.kind in ("click", "drag") and slider.scale.start - 8 <= x <= slider.scale.end + 8
        ):
            self._set(slider.quantity, slider.value_at(event.x))
        return event.kind in ("double", "click", "drag")

    def _set(self, quantity: "Quantity", value: float) -> None:
        names = quantity.key, quantity.label
        changes = {
            name: old for name, old in self.workspace.settings.set.items() if name not in names
        }
        if value != quantity.value:
            changes[quantity.key] = value
        self.workspace.update(set=changes)


def _label(quantity: "Quantity") -> str:
    """Lead with the id if it is short: the reactions use it, and so does `--set`."""
    is_short = len(quantity.key) <= _SHORT and quantity.key != quantity.label
    if quantity.kind == "amount":
        name = quantity.key if is_short and len(quantity.label) > _SHORT else quantity.label
        return f"{name} at start"
    name = f"{quantity.key}: {quantity.label}" if is_short else quantity.label
    return f"{name} volume" if quantity.kind == "compartment" else name


def _value(quantity: "Quantity", changes: Mapping[str, float]) -> float:
    return changes.get(quantity.key, changes.get(quantity.label, quantity.value))
