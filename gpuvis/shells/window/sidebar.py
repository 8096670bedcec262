"""The window's control panel, drawn from the same description as the browser's."""

import math
from functools import partial
from typing import Any

from gpuvis.shells.window.widgets import Hit, Widgets
from gpuvis.view import controls
from gpuvis.view.canvas import SMALL
from gpuvis.view.colours import PALETTE
from gpuvis.view.controls import Control
from gpuvis.view.fonts import wrap
from gpuvis.view.layout import Rect
from gpuvis.view.wording import for_screen
from gpuvis.view.workspace import Workspace

_ROW = 28
_FIELD = 136


def _matching(choices: tuple[str, ...], typed: str) -> list[str]:
    return [choice for choice in choices if typed in choice]


class Sidebar:
    def __init__(self, workspace: Workspace[Any, Any]) -> None:
        self.workspace = workspace
        self.scroll = 0.0
        self._opened: dict[str, bool] = {}
        self._height = 0.0
        self._y = 0.0

    def draw(self, ui: Widgets) -> None:
        bounds, theme = ui.canvas.bounds, ui.canvas.theme
        self.scroll = max(0, min(self.scroll, self._height - bounds.height))
        self._y = 8 - self.scroll
        self._paragraph(ui, self.workspace.summary())
        for index, (group, members) in enumerate(controls.controls(self.workspace).items()):
            if self._heading(ui, group, index < 2 and group != "Input"):
                for control in members:
                    self._control(ui, control, 12)
                self._y += 6

        notes = self.workspace.notes
        if notes and self._heading(ui, "Notes", False, f" ({len(notes)})"):
            for text in notes:
                self._paragraph(ui, for_screen(self.workspace, text))

        self._height = self._y + self.scroll + 10
        if self._height > bounds.height:
            share = bounds.height / self._height
            ui.canvas.rect(
                Rect(bounds.right - 5, self.scroll * share, 3, bounds.height * share),
                theme.axis,
                radius=1.5,
            )

    def _next(self, ui: Widgets, margin: float, height: float = _ROW) -> Rect:
        self._y += height
        return Rect(margin, self._y - height + 2, ui.canvas.bounds.width - margin - 12, height - 4)

    def _paragraph(self, ui: Widgets, text: str) -> None:
        for line in wrap(text, ui.canvas.bounds.width - 24, SMALL):
            ui.canvas.text(line, 12, self._next(ui, 12, 15).centre[1], ui.canvas.theme.muted, SMALL)
        self._y += 6

    def _fold(self, name: str, at_first: bool) -> tuple[bool, Any]:
        is_open = self._opened.get(name, at_first)
        return is_open, partial(self._opened.__setitem__, name, not is_open)

    def _heading(self, ui: Widgets, title: str, at_first: bool, remark: str = "") -> bool:
        canvas = ui.canvas
        (is_open, toggle) = self._fold(title, at_first)
        canvas.segment(
            0, canvas.snap(self._y), canvas.bounds.width, canvas.snap(self._y), canvas.theme.grid
        )
        row = self._next(ui, 12, 32)
        canvas.text(title + remark, row.x, row.centre[1], bold=True)
        canvas.markers(
            row.right - 6, row.centre[1], 3.2, canvas.theme.muted, shape="up" if is_open else "down"
        )
        ui.add(Hit(f"group {title}", row.inset(-4, 0, -4), toggle))
        return is_open

    def _control(self, ui: Widgets, control: Control, margin: float) -> None:
        workspace = self.workspace
        name = ".".join(map(str, control.address))
        kind = control.kind
        row = self._next(ui, margin)
        if kind == "action":
            press = None if control.disabled else partial(controls.run_action, workspace, name)
            ui.button(name, row, control.label, press, help=control.help)
            return

        change = partial(controls.set_value, workspace, control.address)
        suggest = partial(controls.suggest, workspace, control.address) if control.choices else None
        width = 84 if kind in ("integer", "number") else 34 if kind == "switch" else _FIELD
        box = row.inset(row.width - width)
        ui.canvas.text(
            control.label,
            row.x,
            row.centre[1],
            ui.canvas.theme.muted,
            max_width=row.width - width - 6,
        )
        about = f"{control.label}\n{control.help}".strip()
        if kind == "switch":
            ui.switch(name, row, bool(control.value), partial(change, not control.value), about)
        elif kind in ("names", "items"):
            add = partial(self._add, control)
            ui.box(
                name,
                box,
                "",
                add,
                placeholder=control.placeholder or "Add…",
                suggest=suggest,
                help=about,
            )
            (self._chips if kind == "names" else self._entries)(ui, control, name, margin)
        else:
            if kind == "colour":
                suggest = partial(_matching, PALETTE)
                ui.canvas.rect(
                    Rect(box.x - 20, row.y + 4, 16, 16),
                    control.value or ui.canvas.theme.missing,
                    radius=4,
                )
            text = f"{control.value:.5g}" if isinstance(control.value, float) else control.text
            automatic = control.optional and kind not in ("path", "paths")
            placeholder = control.placeholder or ("auto" if automatic else "")
            ui.box(name, box, text, change, placeholder=placeholder, suggest=suggest, help=about)
            if kind in ("integer", "number", "range"):
                self._sliders(ui, control, name, margin)

    def _add(self, control: Control, typed: str) -> None:
        if typed.strip():
            controls.add_entry(self.workspace, control.address, typed.strip())

    def _sliders(self, ui: Widgets, control: Control, name: str, margin: float) -> None:
        low, high = control.low, control.high
        if low is None or high is None or high <= low:
            return
        forward, back = (math.log, math.exp) if control.log and low > 0 else (float, float)
        start = forward(low)
        span = forward(high) - forward(low)
        pair = control.kind == "range"
        if pair:
            values = list(control.value or (low, high))
        else:
            values = [low if control.value is None else control.value]

        def slide(end: int, share: float) -> None:
            value = back(start + share * span)
            if control.kind == "integer":
                value = round(value)
            else:
                value = min(high, max(low, float(f"{value:.4g}")))
            ends = sorted([*values[:end], value, *values[end + 1 :]])
            controls.set_value(self.workspace, control.address, ends if pair else value)

        nudge = max(0.02, 1 / (high - low)) if control.kind == "integer" else 0.02
        for end, value in enumerate(values):
            share = (forward(max(value, low)) - start) / span
            ui.slider(
                f"{name} slider high" if end else f"{name} slider",
                self._next(ui, margin, 20),
                share,
                partial(slide, end),
                nudge,
            )

    def _chips(self, ui: Widgets, control: Control, name: str, margin: float) -> None:
        names = list(control.value or ())
        row = None
        x = 0.0
        for index, text in enumerate(names[: controls.MOST_CHOICES]):
            width = min(ui.canvas.text_width(f"{text}  ×") + 16, 230)
            if row is None or x + width > row.right:
                row = self._next(ui, margin, 24)
                x = margin
            remove = partial(
                controls.set_value,
                self.workspace,
                control.address,
                names[:index] + names[index + 1 :],
            )
            ui.button(
                f"{name} remove {text}",
                Rect(x, row.y, width, row.height),
                f"{text}  ×",
                remove,
                current=True,
            )
            x += width + 4

    def _entries(self, ui: Widgets, control: Control, name: str, margin: float) -> None:
        for index, entry in enumerate(control.children):
            row = self._next(ui, margin)
            label = f"{name}.{index}"
            is_open, toggle = self._fold(label, len(control.children) == 1)
            move = partial(controls.move_entry, self.workspace, entry.address)
            ui.canvas.rect(row, ui.canvas.theme.raised, radius=5)
            for child in entry.children:
                if child.kind == "colour" and child.value:
                    ui.canvas.rect(row._replace(width=4), child.value, radius=2)
            title = f"{'▾' if is_open else '▸'} {entry.label}"
            ui.button(
                label,
                row.inset(2, 0, 46),
                title,
                toggle,
                plain=True,
                align="left",
                help=entry.label,
            )
            if index:
                ui.button(
                    f"{label} up",
                    row.inset(row.width - 46, 0, 23),
                    "↑",
                    partial(move, index - 1),
                    plain=True,
                    help="Move up",
                )
            ui.button(
                f"{label} remove",
                row.inset(row.width - 23),
                "×",
                partial(move, None),
                plain=True,
                help="Remove",
            )
            for child in entry.children if is_open else ():
                self._control(ui, child, margin + 10)
