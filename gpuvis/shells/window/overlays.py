"""What floats over the window: read-outs, messages, help, questions, and a field's suggestions."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from gpuvis.shells.window.widgets import Editor, Widgets
from gpuvis.view.canvas import NORMAL
from gpuvis.view.fonts import text_width, wrap
from gpuvis.view.layout import Rect

_LINE = 16
_CHOICE = 22
_MOST_CHOICES = 14


class Layer(NamedTuple):
    rect: Rect
    draw: Callable[[Widgets], None]


def _inside(rect: Rect, bounds: Rect) -> Rect:
    width = min(rect.width, bounds.width)
    height = min(rect.height, bounds.height)
    x = min(max(0, rect.x), bounds.right - width)
    y = min(max(0, rect.y), bounds.bottom - height)
    return Rect(*(int(value) for value in (x, y, width, height)))


def _card(ui: Widgets, edge: str | None = None) -> None:
    ui.canvas.rect(
        ui.canvas.bounds.inset(0.5, 0.5, 0.5, 0.5),
        ui.canvas.theme.raised,
        edge or ui.canvas.theme.axis,
    )


def _text_card(text: str, most: float, heading: bool, edge: str | None) -> Layer:
    first, _, rest = text.partition("\n")
    lines = [(line, heading) for line in wrap(first, most, NORMAL, heading)]
    lines += [(line, False) for line in wrap(rest, most, NORMAL) if rest][:40]

    def draw(ui: Widgets) -> None:
        _card(ui, edge)
        for index, (line, bold) in enumerate(lines):
            ui.canvas.text(line, 10, 14 + index * _LINE, bold=bold)

    return Layer(
        Rect(
            0,
            0,
            max(text_width(line, NORMAL, bold) for line, bold in lines) + 21,
            len(lines) * _LINE + 12,
        ),
        draw,
    )


def tooltip(text: str, x: float, y: float, bounds: Rect) -> Layer:
    (_, _, width, height), draw = _text_card(text, 360, True, None)
    x = x + 16 if x + 16 + width < bounds.right else x - 12 - width
    y = y + 16 if y + 16 + height < bounds.bottom else y - 12 - height
    return Layer(_inside(Rect(x, y, width, height), bounds), draw)


def message(text: str, bounds: Rect, edge: str) -> Layer:
    (_, _, width, height), draw = _text_card(text, min(640, bounds.width - 40), False, edge)
    return Layer(
        _inside(
            Rect(bounds.centre[0] - width / 2, bounds.bottom - 60 - height, width, height), bounds
        ),
        draw,
    )


def gestures(groups: Mapping[str, Mapping[str, str]], bounds: Rect) -> Layer:
    rows = [row for title, listed in groups.items() for row in [(title, None), *listed.items()]]
    fitting = max(1, int((bounds.height - 60) // 18))
    columns = -(-len(rows) // fitting)
    width = min(600, (bounds.width - 20) / columns)
    height = min(len(rows), fitting) * 18 + 22

    def draw(ui: Widgets) -> None:
        _card(ui)
        for index, (gesture, effect) in enumerate(rows):
            x = 16 + index // fitting * width
            y = 20 + index % fitting * 18
            if effect is None:
                ui.canvas.text(gesture, x, y, bold=True, max_width=width - 30)
            else:
                ui.canvas.text(gesture, x + 8, y, ui.canvas.theme.accent, max_width=width * 0.3)
                ui.canvas.text(effect, x + 14 + width * 0.3, y, max_width=width * 0.7 - 36)

    x, y = bounds.centre
    return Layer(
        _inside(Rect(x - columns * width / 2, y - height / 2, columns * width, height), bounds),
        draw,
    )


def prompt(editor: Editor, bounds: Rect) -> Layer:
    """A question above the box that its answer is typed in."""
    width = min(620, bounds.width - 40)
    lines = wrap(editor.question, width - 28, NORMAL)[:8]
    height = len(lines) * _LINE + 76

    def draw(ui: Widgets) -> None:
        theme = ui.canvas.theme
        ui.canvas.rect(ui.canvas.bounds.inset(0.5, 0.5, 0.5, 0.5), stroke=theme.accent)
        for index, line in enumerate(lines):
            ui.canvas.text(line, 14, 20 + index * _LINE)
        ui.box(editor.name, Rect(14, height - 58, width - 28, 26), editor.text, editor.commit)
        ui.canvas.text("Enter accepts, and Esc cancels.", 14, height - 16, theme.muted)

    return Layer(_inside(Rect(bounds.centre[0] - width / 2, 90, width, height), bounds), draw)


def suggestions(editor: Editor, below: Rect, bounds: Rect, pick: Callable[[str], None]) -> Layer:
    first = max(0, editor.at - _MOST_CHOICES + 1)
    shown = list(editor.found[first : first + _MOST_CHOICES])
    widest = max(text_width(choice, NORMAL) + 22 for choice in shown)
    width = max(below.width, min(360, widest))
    height = len(shown) * _CHOICE + 6

    def draw(ui: Widgets) -> None:
        _card(ui)
        for index, choice in enumerate(shown):
            row = Rect(3, 3 + index * _CHOICE, width - 6, _CHOICE)
            current = first + index == editor.at
            ui.button(
                f"choice {choice}",
                row,
                choice,
                partial(pick, choice),
                plain=True,
                current=current,
                align="left",
            )
        if len(editor.found) > len(shown):
            step = height / len(editor.found)
            ui.canvas.rect(
                Rect(width - 5, first * step, 3, len(shown) * step),
                ui.canvas.theme.axis,
                radius=1.5,
            )

    y = below.bottom + 2 if below.bottom + 2 + height <= bounds.bottom else below.y - 2 - height
    return Layer(_inside(Rect(below.right - width, y, width, height), bounds), draw)
