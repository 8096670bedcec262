"""A workspace's panels as one shell shows them: which are visible, their frames and their input."""

import logging
import math
import time
from dataclasses import replace
from functools import partial
from typing import Any

from gpuvis.arrays import Pixels
from gpuvis.errors import GpuvisError, unknown
from gpuvis.feedback import Cancelled
from gpuvis.view.canvas import Canvas, draw_to_pixels
from gpuvis.view.colours import THEMES, Theme
from gpuvis.view.events import Event
from gpuvis.view.layout import (
    Divider,
    Layout,
    Rect,
    dividers,
    panel_body,
    panel_names,
    renamed,
    reweighted,
)
from gpuvis.view.panel import Panel
from gpuvis.view.wording import for_screen
from gpuvis.view.workspace import Workspace

KEYS = {
    "?": "list gestures and keys",
    "m": "maximise the panel under the pointer, or go back",
    "r or double-click": "reset its zoom or camera",
    "+ and -": "zoom it",
    "1 to 9": "go to that page",
    "Ctrl+Z, Ctrl+Y": "undo, redo",
    "Space": "play or pause time",
    ", and .": "one step back or on in time",
}

_log = logging.getLogger("gpuvis")
_DRAG_DISTANCE = 3
_DOUBLE_CLICK_SECONDS = 0.4
_PLAY_SECONDS = 8  # for the whole timeline, within the two rates below
_STEP_SECONDS = (1 / 30, 0.6)


def describe(error: BaseException) -> str:
    """Return what a user may be told of an error.

    Anything unforeseen goes to the log in full instead.
    """
    if isinstance(error, GpuvisError):
        return str(error)
    if isinstance(error, Cancelled):
        return "Cancelled."
    if isinstance(error, MemoryError):
        return "There is not enough memory for this."
    _log.error("Internal error", exc_info=error)
    return (
        f"Internal error ({type(error).__name__}). The terminal that runs gpuvis has the details."
    )


def _tool_at(panel: Panel[Any], event: Event) -> dict[str, Any]:
    """Return the changes of the button under the pointer."""
    hit = [tool for tool, box in panel.buttons if box.contains(event.x, event.y)]
    return dict(hit[0].changes) if hit else {}


class PanelSet:
    """With `strict`, an error in a panel is raised; otherwise it shows in that panel alone."""

    def __init__(
        self, workspace: Workspace[Any, Any], *, strict: bool = False, in_page: bool = False
    ) -> None:
        self.workspace = workspace
        self.strict = strict
        self.in_page = in_page
        self.failures: dict[str, str] = {}  # why a panel could not be drawn, by its name
        self.playing = False
        self.touched = ""  # the panel that had the last input
        self._panels: dict[str, Panel[Any]] = {}
        self._press: Event | None = None
        # Of the drag, once the pointer has moved far enough to make one.
        self._last: Event | None = None
        self._click = (-math.inf, 0.0, 0.0)
        self._stepped = 0.0
        workspace.changed.connect(self._notice)

    @property
    def theme(self) -> Theme:
        return THEMES[self.workspace.settings.theme]

    @property
    def dragging(self) -> bool:
        return self._last is not None

    def page_layout(self, title: str) -> Layout:
        """Return a page with the user's dividers, and tables where they were asked for."""
        page = reweighted(self.workspace.pages()[title], self.workspace.settings.dividers, title)
        return renamed(page, self._tables(page))

    def _tables(self, layout: Layout) -> dict[str, str]:
        """Return the tables that are shown in the places of panels, by those panels' names."""
        shown = panel_names(layout)
        wanted = [name for name in self.workspace.settings.as_tables if name in shown]
        tables = {name: self.panel(name).table for name in wanted}
        return {name: table for name, table in tables.items() if table and table not in shown}

    def _drawn_for(self, name: str) -> str:
        """Return the panel that this one stands in for, if there is one."""
        if not self.workspace.settings.as_tables:
            return ""
        tables = self._tables(self.workspace.pages()[self.workspace.page_title()])
        return next((drawn for drawn, table in tables.items() if table == name), "")

    def layout(self) -> Layout:
        title = self.workspace.page_title()
        page = self.workspace.pages()[title]
        maximised: str = self.workspace.settings.maximised
        if maximised in panel_names(page):
            return self._tables(page).get(maximised, maximised)
        return self.page_layout(title)

    def is_maximised(self) -> bool:
        page = self.workspace.pages()[self.workspace.page_title()]
        return self.workspace.settings.maximised in panel_names(page)

    def visible(self) -> list[str]:
        return panel_names(self.layout())

    def dividers(self, area: Rect, gap: float = 0) -> list[Divider]:
        return list(dividers(self.layout(), area, self.workspace.page_title(), gap))

    def move_divider(self, divider: Divider, share: float | None) -> None:
        """Give the part before a divider this share of the two parts. None resets the split."""
        weights = dict(self.workspace.settings.dividers)
        if share is None:
            weights.pop(divider.key, None)
        else:
            weights[divider.key] = divider.moved_to(share)
        self.workspace.update(dividers=weights)

    def panel(self, name: str) -> Panel[Any]:
        if name not in self._panels:
            kinds = self.workspace.panels()
            if name not in kinds:
                raise unknown("panel", name, kinds)
            self._panels[name] = kinds[name](self.workspace)
            self._panels[name].name = name
            self._panels[name].in_page = self.in_page
        return self._panels[name]

    def title(self, name: str) -> str:
        try:
            return self.panel(name).title()
        except (Exception, Cancelled):  # painting the panel reports it
            return name

    def paint(
        self, name: str, canvas: Canvas, draft: bool = False, layout: Layout | None = None
    ) -> None:
        """Draw a panel as part of `layout`, or of what is shown now."""
        panel = self.panel(name)
        panel.draft = draft
        panel.beside = frozenset(panel_names(layout or self.layout()))
        panel.stands_for = self._drawn_for(name)
        if not canvas.figure:
            canvas.reword = partial(for_screen, self.workspace)

        self.failures.pop(name, None)
        try:
            panel.paint(canvas)
        except (Exception, Cancelled) as error:
            if self.strict:
                raise
            body = panel_body(canvas.bounds.width, canvas.bounds.height)
            canvas.rect(canvas.bounds.inset(top=body.y - 4), canvas.theme.background)
            self.failures[name] = f"This panel could not be drawn.\n{describe(error)}"
            canvas.message(self.failures[name], body, canvas.theme.warning)

    def frame(
        self, name: str, width: int, height: int, scale: float = 1, draft: bool = False
    ) -> Pixels:
        """Return a panel as RGBA, `width` by `height` device pixels."""
        canvas, pixels = draw_to_pixels(width, height, scale, self.theme)
        self.paint(name, canvas, draft)
        return pixels

    def readout(self, name: str, x: float, y: float) -> str | None:
        panel = self.panel(name)
        return None if panel.stale or self._press else panel.readout(x, y)

    def gestures(self) -> dict[str, dict[str, str]]:
        """Return what `?` lists, by panel title."""
        listed = {self.title(name): dict(self.panel(name).gestures) for name in self.visible()}
        return {**{title: rows for title, rows in listed.items() if rows}, "Everywhere": KEYS}

    def maximise(self, name: str) -> None:
        name = self._drawn_for(name) or name
        self.workspace.update(maximised="" if self.workspace.settings.maximised == name else name)

    def show_page(self, title: str) -> None:
        self.workspace.update(page=self.workspace.page_title(title), maximised="")

    def send(self, name: str, event: Event) -> None:
        """Pass a shell's input on to a panel, working out drags, clicks and double clicks."""
        panel = self.panel(name)
        press = self._press
        self.touched = name
        if event.kind == "key":
            self._key(name, event)
        elif event.kind == "press" and (changes := _tool_at(panel, event)):
            self.workspace.update(**changes)
        elif event.kind == "press":
            self._press = replace(event, start=(event.x, event.y))
            self._last = None
            self.workspace.history.gesture = object()
            panel.handle(self._press)
        elif event.kind == "move" and press:
            if self._last or math.dist(press.start, (event.x, event.y)) >= _DRAG_DISTANCE:
                last = self._last or press
                self._last = event
                dx, dy = event.x - last.x, event.y - last.y
                panel.handle(
                    replace(
                        event, kind="drag", button=press.button, start=press.start, dx=dx, dy=dy
                    )
                )
        elif event.kind in ("release", "cancel"):
            if press:
                self._release(panel, replace(event, button=press.button, start=press.start))
        else:
            panel.handle(event)

    def _release(self, panel: Panel[Any], event: Event) -> None:
        dragged = self.dragging or event.kind == "cancel"
        self._press = None
        self._last = None
        try:
            panel.handle(replace(event, kind="release"))
            if not dragged:
                when, x, y = self._click
                soon = time.monotonic() - when < _DOUBLE_CLICK_SECONDS
                double = soon and math.dist((x, y), event.start) < 5
                self._click = (-math.inf if double else time.monotonic(), *event.start)
                panel.handle(replace(event, kind="double" if double else "click"))
        finally:
            self.workspace.history.gesture = None

    def _key(self, name: str, event: Event) -> None:
        workspace = self.workspace
        key = event.key
        nearest_first = dict.fromkeys([name, *self.visible()])
        if event.ctrl and key.lower() in ("z", "y"):
            (workspace.redo if event.shift or key.lower() == "y" else workspace.undo)()
        elif any(self.panel(other).handle(event) for other in nearest_first) or event.ctrl:
            return
        elif key == "m" or (key == "Escape" and self.is_maximised()):
            self.maximise(name)
        elif key == "r":
            self.panel(name).reset()
        elif key == " ":
            self.playing = not self.playing
        elif key in (",", ".", "ArrowLeft", "ArrowRight"):
            self._step(1 if key in (".", "ArrowRight") else -1)
        elif key in ("+", "=", "-"):
            self.panel(name).handle(
                Event("wheel", *self.panel(name).body.centre, steps=-1 if key == "-" else 1)
            )
        elif key in list("123456789")[: len(workspace.page_titles())]:
            self.show_page(workspace.page_titles()[int(key) - 1])

    def tick(self) -> None:
        """Let time pass: take in background work, and move the timeline while it plays."""
        self.workspace.poll()
        timeline = self.workspace.timeline()
        self.playing = self.playing and timeline is not None
        if timeline and self.playing:
            interval = min(max(_PLAY_SECONDS / timeline.steps, _STEP_SECONDS[0]), _STEP_SECONDS[1])
            if time.monotonic() - self._stepped >= interval:
                self._stepped = time.monotonic()
                self._step(1)

    def seek(self, step: int) -> None:
        if timeline := self.workspace.timeline():
            self.workspace.update(**{timeline.setting: min(step, timeline.steps - 1)})

    def _step(self, by: int) -> None:
        if timeline := self.workspace.timeline():
            self.seek((getattr(self.workspace.settings, timeline.setting) + by) % timeline.steps)

    def close(self) -> None:
        self.workspace.changed.disconnect(self._notice)
        for panel in self._panels.values():
            panel.close()
        self._panels.clear()

    def _notice(self, changed: frozenset[str]) -> None:
        for panel in self._panels.values():
            panel.notice(changed)
            if changed & {"page", "maximised"} and panel.beside != frozenset(self.visible()):
                panel.stale = True
            if "as_tables" in changed or any(
                changed & {*tool.changes} for tool, _ in panel.buttons
            ):
                panel.stale = True
