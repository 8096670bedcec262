"""The window's toolbar, sidebar, time bar and pop-ups: their places, drawing and input."""

from dataclasses import replace
from functools import partial

from gpuvis.errors import GpuvisError
from gpuvis.shells.window import bars, overlays
from gpuvis.shells.window.clipboard import clipboard_line
from gpuvis.shells.window.file_prompts import FilePrompts, Host
from gpuvis.shells.window.overlays import Layer
from gpuvis.shells.window.screen import Screen
from gpuvis.shells.window.sidebar import Sidebar
from gpuvis.shells.window.widgets import SLIDER_MARGIN, Focus, Hit, Widgets
from gpuvis.view.canvas import draw_to_pixels
from gpuvis.view.events import Event
from gpuvis.view.layout import FIGURE_GAP, Divider, Rect
from gpuvis.view.panel_set import PanelSet

_SIDEBAR = 280
_TOOLBAR = 38
_CLOCK = 34


class ControlLayers:
    def __init__(self, screen: Screen, panel_set: PanelSet, host: Host) -> None:
        self.screen = screen
        self.panel_set = panel_set
        self.focus = Focus()
        self._prompts = FilePrompts(host, panel_set.workspace, self.focus)
        self._dividing: Divider | None = None
        self.places: dict[str, Rect] = {}
        self.hits: list[Hit] = []  # in window coordinates, the topmost last
        self._sidebar = Sidebar(panel_set.workspace)
        self._help = False
        self._sliding: Hit | None = None

    def panel_area(self) -> Rect:
        below = _CLOCK + 16 if self.panel_set.workspace.timeline() else 8
        return self.screen.bounds.inset(_SIDEBAR + 8, _TOOLBAR + 8, 8, below)

    def draw(self) -> None:
        bounds = self.screen.bounds
        panel_set = self.panel_set
        self.places = {}
        self.hits = []
        toolbar = partial(
            bars.draw_toolbar, panel_set=panel_set, prompts=self._prompts, show_help=self.show_help
        )
        self._add(
            "toolbar", Layer(Rect(_SIDEBAR + 1, 0, bounds.width - _SIDEBAR - 1, _TOOLBAR), toolbar)
        )
        self._add("sidebar", Layer(bounds._replace(width=_SIDEBAR), self._sidebar.draw))
        if panel_set.workspace.timeline():
            area = self.panel_area()
            self._add(
                "clock",
                Layer(
                    Rect(area.x, area.bottom + 8, area.width, _CLOCK),
                    partial(bars.draw_clock, panel_set=panel_set),
                ),
            )

        editor = self.focus.editor
        if editor and editor.question:
            self._add("prompt", overlays.prompt(editor, bounds))
        if editor and editor.found and (field := self._named(editor.name)):
            self._add("suggestions", overlays.suggestions(editor, field.rect, bounds, self._commit))
        if self._help:
            self._add("help", overlays.gestures(panel_set.gestures(), bounds))

    def paint(self, name: str, layer: Layer) -> list[Hit]:
        """Draw a layer into its viewport."""
        canvas, pixels = draw_to_pixels(
            *self.screen.device_rect(layer.rect)[2:], self.screen.scale, self.panel_set.theme
        )
        widgets = Widgets(canvas, self.focus)
        layer.draw(widgets)
        self.screen.show(f"layer {name}", pixels)
        return widgets.hits

    def show_help(self) -> None:
        self._help = True

    def hit_at(self, x: float, y: float) -> Hit | None:
        return next((hit for hit in reversed(self.hits) if hit.rect.contains(x, y)), None)

    def take(self, event: Event) -> bool:
        """Use an event that is not for a panel, and return whether this was one."""
        if event.kind == "key":
            return self._key(event)
        if self._sliding and event.kind in ("move", "release"):
            hit = self._sliding
            self._sliding = self._sliding if event.kind == "move" else None
            try:
                self._slide(hit, event.x)
            finally:
                if self._sliding is None:
                    self.panel_set.workspace.history.gesture = None
            return True
        if self._dividing and event.kind in ("move", "release"):
            divider = self._dividing
            self._dividing = divider if event.kind == "move" else None
            self.panel_set.move_divider(divider, divider.share_at(event.x, event.y))
            return True
        if event.kind == "wheel" and self.focus.editor and self.focus.editor.found:
            self.focus.editor.type("ArrowUp" if event.steps > 0 else "ArrowDown")
            return True
        if event.kind == "wheel" and event.x < _SIDEBAR:
            self._sidebar.scroll -= 50 * event.steps
            return True
        return event.kind == "press" and self._press(event)

    def _add(self, name: str, layer: Layer) -> None:
        self.places[f"layer {name}"] = place = layer.rect
        for hit in self.paint(name, layer):
            self.hits.append(
                replace(hit, rect=hit.rect._replace(x=hit.rect.x + place.x, y=hit.rect.y + place.y))
            )

    def _named(self, name: str) -> Hit | None:
        return next((hit for hit in self.hits if hit.name == name), None)

    def _press(self, event: Event) -> bool:
        hit = self.hit_at(event.x, event.y)
        editor = self.focus.editor
        if editor and editor.question and hit and hit.name == editor.name:
            return True

        helping = self._help
        self._help = False
        self.focus.name = ""
        if editor and not (hit and hit.name.startswith("choice ")):
            self._leave_field()
            if hit and hit.name == editor.name and editor.found:
                return True
        if hit and hit.slide:
            self._sliding = hit
            self.panel_set.workspace.history.gesture = object()
            self._slide(hit, event.x)
        elif hit and hit.press:
            hit.press()
        elif not (hit or editor or helping):
            dividers = self.panel_set.dividers(self.panel_area(), FIGURE_GAP)
            under = [each for each in dividers if each.line.contains(event.x, event.y)]
            self._dividing = under[0] if under else None
        return bool(hit or editor or helping or self._dividing)

    def _slide(self, hit: Hit, x: float) -> None:
        assert hit.slide is not None
        hit.slide(
            min(1, max(0, (x - hit.rect.x - SLIDER_MARGIN) / (hit.rect.width - 2 * SLIDER_MARGIN)))
        )

    def _commit(self, text: str) -> None:
        editor = self.focus.editor
        self.focus.editor = None
        untouched = editor and editor.fresh and text == editor.text  # what is shown may be rounded
        if editor and (editor.question or not untouched):
            editor.commit(text)

    def _leave_field(self) -> None:
        editor = self.focus.editor
        typed = editor and not editor.fresh and editor.text != editor.refused
        if editor and typed and not (editor.found or editor.question):
            self._commit(editor.text)
        self.focus.editor = None

    def _key(self, event: Event) -> bool:
        key = event.key
        editor = self.focus.editor
        hit = self._named(self.focus.name)
        if self._help:
            self._help = False
        elif key == "Tab":
            self._leave_field()
            self._move_focus(-1 if event.shift else 1)
        elif key == "Escape" and (editor or hit):
            self.focus.editor = None
            if not editor:
                self.focus.name = ""
        elif event.ctrl and key.lower() == "v" and (editor or (hit and hit.takes_text)):
            self._paste(hit)
        elif event.ctrl and editor and key.lower() not in ("z", "y"):
            editor.fresh = editor.fresh or key.lower() == "a"
        elif event.ctrl:
            self.focus.editor = None
            return False
        elif editor and key == "Enter":
            try:
                self._commit(editor.result())
            except GpuvisError:
                # to be corrected, not typed again
                self.focus.editor = editor
                editor.refused = editor.text
                raise
        elif editor:
            editor.type(key)
        elif hit and hit.press and key in ("Enter", " "):
            hit.press()
        elif hit and hit.press and hit.takes_text and len(key) == 1 and key != "?":
            hit.press()
            return self._key(event)
        elif hit and hit.slide and key in ("ArrowLeft", "ArrowRight"):
            hit.slide(
                min(1, max(0, hit.share + (hit.nudge if key == "ArrowRight" else -hit.nudge)))
            )
        elif key == "?":
            self.show_help()
        else:
            return False
        return True

    def _paste(self, hit: Hit | None) -> None:
        text = clipboard_line()
        if self.focus.editor is None and hit and hit.press:
            hit.press()
        if self.focus.editor:
            self.focus.editor.insert(text)

    def _move_focus(self, by: int) -> None:
        hits = [hit for hit in self.hits if not hit.name.startswith("choice ")]
        at = next(
            (index for index, hit in enumerate(hits) if hit.name == self.focus.name),
            -1 if by > 0 else 0,
        )
        hit = hits[(at + by) % len(hits)]
        self.focus.name = hit.name
        if hit.rect.x < _SIDEBAR:
            above = min(0, hit.rect.y - 8)
            below = max(0, hit.rect.bottom + 8 - self.screen.bounds.height)
            self._sidebar.scroll += above + below
