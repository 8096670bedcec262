"""Buttons, fields and sliders for the window.

Drawing one also records where it is and what it does.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from gpuvis.view.canvas import NORMAL, Align, Canvas
from gpuvis.view.layout import Rect

SLIDER_MARGIN = 7


@dataclass
class Hit:
    """A place that reacts.

    `name` is unique in the window and stays the same from frame to frame.
    """

    name: str
    rect: Rect
    press: Callable[[], object] | None = None
    slide: Callable[[float], object] | None = None  # takes the share of the width, from 0 to 1
    share: float = 0
    nudge: float = 0.02  # the share that an arrow key moves
    help: str = ""
    takes_text: bool = False


@dataclass
class Editor:
    """Text being typed into a field, with the suggestions below it."""

    name: str
    text: str
    commit: Callable[[str], object]
    suggest: Callable[[str], Sequence[str]] = lambda text: ()
    fresh: bool = True  # the first key replaces the text
    at: int = -1
    found: Sequence[str] = ()
    refused: str | None = None
    behind: int = 0  # characters to the right of the caret
    question: str = ""  # with one, the text is typed in a pop-up and not in a control

    @property
    def caret(self) -> int:
        return len(self.text) - self.behind

    def type(self, key: str) -> None:
        if key in ("ArrowDown", "ArrowUp"):
            self.at = max(-1, min(len(self.found) - 1, self.at + (1 if key == "ArrowDown" else -1)))
        elif len(key) == 1:
            self.insert(key)
        elif key in ("Backspace", "Delete"):
            left, right = self._halves()
            if key == "Delete":
                self._set(left, right[1:])
            else:
                self._set(left[:-1], right)
        else:
            by = {
                "ArrowLeft": 1,
                "ArrowRight": -1,
                "Home": len(self.text),
                "End": -len(self.text),
            }.get(key, 0)
            self.behind = max(0, min(len(self.text), self.behind + by))
            self.fresh = False

    def insert(self, text: str) -> None:
        left, right = self._halves()
        self._set(left + text, right)

    def _halves(self) -> tuple[str, str]:
        return ("", "") if self.fresh else (self.text[: self.caret], self.text[self.caret :])

    def _set(self, left: str, right: str) -> None:
        self.text = left + right
        self.behind = len(right)
        self.fresh = False
        self.found = self.suggest(self.text)
        self.at = -1

    def result(self) -> str:
        if self.at >= 0 or (len(self.found) == 1 and self.text and not self.fresh):
            return self.found[max(0, self.at)]
        return self.text


@dataclass
class Focus:
    name: str = ""  # of the hit that keys go to
    editor: Editor | None = None


@dataclass
class Widgets:
    canvas: Canvas
    focus: Focus
    hits: list[Hit] = field(default_factory=list)

    def add(self, hit: Hit) -> None:
        self.hits.append(hit)
        if hit.name == self.focus.name:
            self.canvas.rect(hit.rect, stroke=self.canvas.theme.accent, width=1.5, radius=5)

    def button(
        self,
        name: str,
        rect: Rect,
        label: str,
        press: Callable[[], object] | None,
        *,
        plain: bool = False,
        current: bool = False,
        align: Align = "centre",
        help: str = "",
    ) -> None:
        """Without `press` it is drawn as switched off."""
        theme = self.canvas.theme
        if current:
            self.canvas.rect(rect, theme.accent, alpha=0.15, radius=5)
        elif not plain:
            self.canvas.rect(rect, theme.raised, theme.grid, radius=5)

        ink = theme.axis if press is None else theme.accent if current else theme.text
        x = rect.x + 6 if align == "left" else rect.centre[0]
        self.canvas.text(
            label,
            x,
            rect.centre[1],
            ink,
            align=align,
            max_width=rect.width - (12 if align == "left" else 2),
        )
        if press is not None:
            self.add(Hit(name, rect, press, help=help))

    def box(
        self,
        name: str,
        rect: Rect,
        text: str,
        commit: Callable[[str], object],
        *,
        placeholder: str = "",
        suggest: Callable[[str], Sequence[str]] | None = None,
        help: str = "",
    ) -> None:
        """A box to type in. With `suggest` it opens a list, which typing narrows."""
        canvas = self.canvas
        theme = self.canvas.theme
        editor = self.focus.editor
        canvas.rect(rect, theme.raised, theme.grid, radius=5)
        inner = rect.inset(6, 0, 16 if suggest else 6)
        y = rect.centre[1]
        if editor and editor.name == name:
            width = canvas.text_width(editor.text)
            caret = canvas.text_width(editor.text[: editor.caret])
            with canvas.clip(inner.inset(-1, 0, -2)):
                left = min(inner.x, inner.right - caret)
                if editor.fresh:
                    canvas.rect(Rect(left, y - 7, width, 14), theme.accent, alpha=0.25)
                canvas.text(editor.text, left, y)
                canvas.segment(left + caret + 0.5, y - 7, left + caret + 0.5, y + 7, theme.accent)
        else:
            canvas.text(
                text or placeholder,
                inner.x,
                y,
                theme.text if text else theme.muted,
                NORMAL,
                max_width=inner.width,
            )
        if suggest:
            canvas.markers(rect.right - 9, y, 2.8, theme.muted, shape="down")

        def begin() -> None:
            editor = self.focus.editor = Editor(name, text, commit)
            if suggest:
                editor.suggest = suggest
                editor.found = suggest("")

        self.add(Hit(name, rect, begin, help=help, takes_text=True))

    def switch(
        self, name: str, rect: Rect, on: bool, press: Callable[[], object], help: str = ""
    ) -> None:
        theme = self.canvas.theme
        track = Rect(rect.right - 30, rect.centre[1] - 8, 30, 16)
        self.canvas.rect(track, theme.accent if on else theme.axis, radius=8)
        self.canvas.circle(track.right - 8 if on else track.x + 8, rect.centre[1], 6, "#ffffff")
        self.add(Hit(name, rect, press, help=help))

    def slider(
        self,
        name: str,
        rect: Rect,
        share: float,
        slide: Callable[[float], object],
        nudge: float = 0.02,
    ) -> None:
        theme = self.canvas.theme
        y = rect.centre[1]
        share = min(1, max(0, share))
        track = Rect(rect.x + SLIDER_MARGIN, y - 1.5, rect.width - 2 * SLIDER_MARGIN, 3)
        self.canvas.rect(track, theme.grid, radius=1.5)
        self.canvas.rect(track._replace(width=track.width * share), theme.accent, radius=1.5)
        self.canvas.circle(
            track.x + track.width * share, y, 5.5, theme.background, theme.accent, width=2
        )
        self.add(Hit(name, rect, slide=slide, share=share, nudge=nudge))
