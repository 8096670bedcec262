"""Panels: each turns data and settings into a frame of any size, and turns input into changed
settings.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, TypeVar

from gpuvis.view.axes import Axis, Plot, Range, Scale, draw_axes, lay_out
from gpuvis.view.canvas import SMALL, TITLE, Canvas
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect, panel_body
from gpuvis.view.workspace import Workspace

W = TypeVar("W", bound=Workspace[Any, Any])

_EVERY_PANEL = frozenset({"data", "theme", "colours"})
_BUTTONS = 44  # shells put their buttons in the top right corner


class Panel(ABC, Generic[W]):
    """`depends` names the settings and analyses that the picture shows; only their changes draw it
    again.
    """

    depends: ClassVar[tuple[str, ...]] = ()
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
        self._followed: set[str] = set()

    @abstractmethod
    def title(self) -> str: ...

    def subtitle(self) -> str:
        """Return a quieter remark for the title's line, such as the time shown."""
        return ""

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

    def close(self) -> None:
        """Release graphics resources."""

    def notice(self, changed: frozenset[str]) -> None:
        if changed & {*_EVERY_PANEL, *self.depends, *self._followed}:
            self.stale = True

    def paint(self, canvas: Canvas) -> None:
        """Draw the title and the body."""
        self.stale = False
        self._followed = set()
        self.body = panel_body(canvas.bounds.width, canvas.bounds.height)
        right = canvas.bounds.width - _BUTTONS - 6
        title = canvas.text(self.title(), 12, 16, size=TITLE, bold=True, max_width=right - 12)
        self.draw(canvas)
        if right - title.right > 50:
            canvas.text(
                self.subtitle(),
                title.right + 10,
                17,
                canvas.theme.muted,
                SMALL,
                max_width=right - title.right - 10,
            )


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

    def reset(self) -> None:
        zoom = self.workspace.settings.zoom
        self.workspace.update(
            zoom={link: span for link, span in zoom.items() if f"zoom.{link}" not in self._followed}
        )
