"""Panels: each turns data and settings into a frame of any size, and input into new settings."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from gpuvis.view.axes import Axis, Plot, Range, Scale, draw_axes, lay_out
from gpuvis.view.canvas import SMALL, TITLE, Canvas
from gpuvis.view.events import Event
from gpuvis.view.fonts import wrap
from gpuvis.view.layout import Rect, panel_body
from gpuvis.view.workspace import Workspace

W = TypeVar("W", bound=Workspace[Any, Any])

APPEARANCE = frozenset({"data", "theme", "colours", "colour_map"})  # every panel depends on these

_CORNER_BUTTON = 22
_LETTER = 14
_TITLE_LINE = 16
_REMARK_LINE = 13


class Tool(NamedTuple):
    """A button in a panel's title row. Pressing it makes these changes to the settings."""

    label: str
    changes: Mapping[str, Any]
    pressed: bool = False
    help: str = ""


class Panel(ABC, Generic[W]):
    """`depends` names the settings and analyses that it shows; only their changes redraw it."""

    depends: ClassVar[tuple[str, ...]] = ()
    table: ClassVar[str] = ""  # the name of a `Listing` that the user may show in its place
    gestures: ClassVar[Mapping[str, str]] = {}  # what `?` lists: gesture or key -> effect
    # It draws a cheaper frame while `draft` is set, and needs a fine one after.
    has_draft: ClassVar[bool] = False

    def __init__(self, workspace: W) -> None:
        self.workspace = workspace
        self.name = ""
        self.body = Rect(0, 0, 1, 1)
        # The names of all panels in the layout being drawn.
        self.beside: frozenset[str] = frozenset()
        self.draft = False
        self.stale = True  # set it to be drawn again, as for a lasso that is not a setting yet
        self.in_figure = False
        self.in_page = False  # which lays its own buttons and tables over the frame
        self.stands_for = ""  # the panel in whose place this table is shown
        self.buttons: list[tuple[Tool, Rect]] = []  # as last drawn
        self._followed: set[str] = set()
        self._remark_lines = 0  # that a figure keeps free for a subtitle too long for its line

    @abstractmethod
    def title(self) -> str: ...

    def subtitle(self) -> str:
        """Return a quieter remark for the title's line, such as the time shown."""
        return ""

    def hint(self) -> str:
        """Return a few words on how to use the panel. They follow the subtitle, on screen only."""
        return ""

    def tools(self) -> Sequence[Tool]:
        """Return the buttons for the title row."""
        return ()

    def preferred_size(self) -> tuple[int, int] | None:
        """Return the size for a figure of this panel alone, when the user gives none."""
        return None

    @abstractmethod
    def draw(self, canvas: Canvas) -> None:
        """Draw inside `self.body`. Drawing never changes settings."""

    def readout(self, x: float, y: float) -> str | None:
        """Return the text to show while the pointer rests here. Its first line is a heading."""
        return None

    def handle(self, event: Event) -> bool:
        """React to input and return whether it was used.

        A key that is not goes on to the other panels.
        """
        return False

    def reset(self) -> None:
        """Return to the opening zoom or camera."""

    def can_reset(self) -> bool:
        """Tell whether `reset` would change anything."""
        settings = self.workspace.settings
        moved = {f"zoom.{link}" for link in settings.zoom}
        moved |= {f"cameras.{name}" for name in settings.cameras}
        return bool(moved & self._followed)

    def close(self) -> None:
        """Release graphics resources."""

    def shows(self, changed: frozenset[str]) -> bool:
        return bool(changed & {*APPEARANCE, *self.depends, *self._followed})

    def notice(self, changed: frozenset[str]) -> None:
        if self.shows(changed):
            self.stale = True

    def corner_buttons(self) -> int:
        """Return how many buttons of its own a shell puts in the top right corner."""
        return 2

    def paint(self, canvas: Canvas) -> None:
        """Draw the title and the body."""
        self.stale = False
        self._followed = set()
        self.in_figure = canvas.figure
        if canvas.figure:
            self._paint_in_figure(canvas)
            return

        self.body = panel_body(canvas.bounds.width, canvas.bounds.height)
        right = self._draw_tools(canvas)
        title = canvas.text(self.title(), 12, 16, size=TITLE, bold=True, max_width=right - 12)
        self.draw(canvas)

        room = right - title.right - 10
        if room > 40:
            remark = " · ".join(filter(None, (self.subtitle(), self.hint())))
            canvas.text(remark, title.right + 10, 17, canvas.theme.muted, SMALL, max_width=room)

    def _draw_tools(self, canvas: Canvas) -> float:
        """Place the buttons of the title row, and return where the room for the title ends."""
        tools = list(self.tools())
        if drawn := self.stands_for or (self.table and self.name):
            others = [name for name in self.workspace.settings.as_tables if name != drawn]
            changes = {"as_tables": others if self.stands_for else [*others, drawn]}
            tools.append(Tool("Table", changes, bool(self.stands_for), "Show this as a table."))

        theme = canvas.theme
        right = canvas.bounds.width - _CORNER_BUTTON * self.corner_buttons() - 6
        self.buttons = []
        for tool in reversed(tools):
            width = round(canvas.text_width(tool.label, SMALL)) + 14
            box = Rect(right - width, 6, width, 20)
            self.buttons.insert(0, (tool, box))
            right -= width + 4
            if not self.in_page:
                canvas.rect(box, theme.accent if tool.pressed else theme.raised, radius=5)
                ink = theme.background if tool.pressed else theme.text
                canvas.text(tool.label, *box.centre, ink, SMALL, align="centre")
        return right

    def _paint_in_figure(self, canvas: Canvas) -> None:
        """Here a heading is never cut: it takes the lines that it needs, and the body the rest."""
        captions = canvas.captions
        margin = 4 if captions.narrow_margins else 12
        left = float(margin)
        right = canvas.bounds.width - margin
        y = margin + 4
        if captions.letter:
            left = canvas.text(captions.letter, left, y, size=_LETTER, bold=True).right + 8

        title = self.title() if captions.title is None else captions.title
        lines = wrap(title, right - left, TITLE, bold=True) if title else []
        end = left
        for index, line in enumerate(lines):
            end = canvas.text(line, left, y + index * _TITLE_LINE, size=TITLE, bold=True).right
        y += _TITLE_LINE * max(0, len(lines) - 1)

        top = float(margin)
        if lines or captions.letter:
            top = y + (12 if captions.narrow_margins else 16) + _REMARK_LINE * self._remark_lines
        self.body = canvas.bounds.inset(margin, top, max(8, margin), min(10, margin))
        self.draw(canvas)

        remark = self.subtitle() if captions.title is None else ""
        if canvas.text_width(remark, SMALL) <= right - end - 10 or not remark:
            canvas.text(remark, end + 10, y + 1, canvas.theme.muted, SMALL)
            return
        lines = wrap(remark, right - left, SMALL)
        for index, line in enumerate(lines[: self._remark_lines]):
            canvas.text(line, left, y + 15 + index * _REMARK_LINE, canvas.theme.muted, SMALL)
        if len(lines) > self._remark_lines:  # a subtitle is known only after drawing
            self._remark_lines = len(lines)
            self.stale = True


class Panel2D(Panel[W]):
    """A panel on the canvas.

    Its plots zoom with the wheel and pan by dragging, unless `handle` does otherwise.
    """

    gestures: ClassVar[Mapping[str, str]] = {
        "Wheel": "zoom (Shift: only across, Alt: only up and down)",
        "Drag": "pan",
    }

    def __init__(self, workspace: W) -> None:
        super().__init__(workspace)
        self.plots: list[Plot] = []  # as last drawn

    def paint(self, canvas: Canvas) -> None:
        self.plots = []
        super().paint(canvas)

    def visible(self, axis: Axis) -> Range:
        """Return the range that an axis shows now, and follow its zoom from here on."""
        if axis.link is None:
            return axis.extent()
        self._followed.add(f"zoom.{axis.link}")
        return axis.visible(self.workspace.settings.zoom.get(axis.link))

    def plot(
        self,
        canvas: Canvas,
        rect: Rect,
        x: Axis,
        y: Axis,
        *,
        grid: bool = True,
        left: float | None = None,
        key: Any = None,
    ) -> Plot:
        """Draw axes inside a rectangle and return the map to pixels.

        Draw the data under `canvas.clip(plot.area)`.
        """
        # Of small multiples, only the outer ones have labels.
        if x.label:
            x = replace(x, label=canvas.axis_label("x", x.label))
        if y.label:
            y = replace(y, label=canvas.axis_label("y", y.label))

        plot = lay_out(canvas, rect, x, y, self.visible(x), self.visible(y), left, key)
        draw_axes(canvas, plot, rect, grid)
        self.plots.append(plot)
        return plot

    def plot_at(self, x: float, y: float) -> Plot | None:
        return next((plot for plot in reversed(self.plots) if plot.area.contains(x, y)), None)

    def zoom_to(self, *moves: tuple[Axis, Range]) -> None:
        """Show these ranges on linked axes."""
        zoom = dict(self.workspace.settings.zoom)
        for axis, wanted in moves:
            if axis.link is not None:
                zoom[axis.link] = axis.visible((float(wanted[0]), float(wanted[1])))
                if zoom[axis.link] == axis.extent():
                    del zoom[axis.link]
        self.workspace.update(zoom=zoom)

    def handle(self, event: Event) -> bool:
        if event.kind == "wheel" and (plot := self.plot_at(event.x, event.y)):
            factor = 0.8**event.steps
            chosen = []
            if not event.alt:
                chosen.append((plot.x, event.x))
            if not event.shift:
                chosen.append((plot.y, event.y))
            self.zoom_to(*(self._moved(scale, at * (1 - factor), factor) for scale, at in chosen))
            return True
        if event.kind == "drag" and (plot := self.plot_at(*event.start)):
            self.zoom_to(self._moved(plot.x, -event.dx, 1), self._moved(plot.y, -event.dy, 1))
            return True
        if event.kind == "double":
            self.reset()
            return True
        return False

    def _moved(self, drawn: Scale, offset: float, factor: float) -> tuple[Axis, Range]:
        # Several events may arrive between two frames, so start from the setting and not from what
        # was drawn.
        scale = Scale(drawn.axis, *self.visible(drawn.axis), drawn.start, drawn.end)
        low, high = sorted(
            float(scale.invert(offset + factor * edge)) for edge in (scale.start, scale.end)
        )
        at_limit = factor < 1 and scale.high - scale.low <= scale.axis.least * (1 + 1e-9)
        return scale.axis, (scale.low, scale.high) if at_limit else (low, high)

    def can_reset(self) -> bool:
        return super().can_reset() or type(self).reset is not Panel2D.reset

    def reset(self) -> None:
        zoom = self.workspace.settings.zoom
        self.workspace.update(
            zoom={link: span for link, span in zoom.items() if f"zoom.{link}" not in self._followed}
        )
