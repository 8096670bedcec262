"""The layouts side by side, each with its count of rectangles and its compactness."""

from collections.abc import Mapping
from typing import ClassVar

from gpuvis.errors import counted
from gpuvis.modules.analysis.derived import LAYOUT
from gpuvis.modules.analysis.layout.arrangement import Arrangement
from gpuvis.modules.panels import margins
from gpuvis.modules.panels.linked import Linked
from gpuvis.modules.panels.rectangles import Rectangles
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect

_CAPTION = 46
_ABOUT = {
    "input": ("Input order", "Genes and experiments as the input lists them."),
    "overlap-index": (
        "Overlap index",
        "The module that overlaps most others is placed first, then those others.",
    ),
    "order-score": ("Order score", "Modules are placed by falling log(size) × log(overlap area)."),
    "custom": ("Own order", "Modules are placed in the order that you gave."),
    "optimal": ("Optimal", "The fewest rectangles that the search has found."),
}


class Layouts(Linked):
    depends = LAYOUT
    gestures: ClassVar[Mapping[str, str]] = {"Click": "use this layout"}

    _cells: Mapping[str, Rect] = {}

    def title(self) -> str:
        return "Layouts"

    def subtitle(self) -> str:
        across = "gene sets" if self.workspace.shown.experiments is None else "experiments"
        return f"genes down, {across} across"

    def hint(self) -> str:
        return "click to use one"

    def draw(self, canvas: Canvas) -> None:
        self._cells = {}
        if not self.is_empty(canvas):
            layouts = self.workspace.layouts()
            self._cells = dict(zip(layouts, self.body.grid(len(layouts), 0.9, 14), strict=True))
            for name, layout in layouts.items():
                self._draw_one(canvas, self._cells[name], name, layout)

    def _draw_one(self, canvas: Canvas, cell: Rect, name: str, layout: Arrangement) -> None:
        theme = canvas.theme
        used = name == self.workspace.settings.layout
        plot = margins.plot_in(
            cell.inset(top=_CAPTION), Axis(0, len(layout.columns)), Axis(0, len(layout.rows))
        )
        Rectangles(canvas, plot, self.workspace, layout).draw()
        margins.outline(canvas, plot.area)
        if used:
            canvas.rect(plot.area.inset(-1, -1, -1, -1), stroke=theme.accent, width=2)

        canvas.text(
            _ABOUT[name][0],
            cell.x,
            cell.y + 7,
            theme.accent if used else None,
            bold=True,
            max_width=cell.width,
        )
        canvas.text(counted(layout.total, "rectangle"), cell.x, cell.y + 22, max_width=cell.width)
        whole = (
            f"{layout.whole:,} of {len(layout.rectangles):,} whole, {layout.compactness:.0%}"
            " compact"
        )
        canvas.text(whole, cell.x, cell.y + 36, theme.muted, SMALL, max_width=cell.width)

    def _layout_at(self, x: float, y: float) -> str | None:
        return next((name for name, cell in self._cells.items() if cell.contains(x, y)), None)

    def readout(self, x: float, y: float) -> str | None:
        name = self._layout_at(x, y)
        if name is None:
            return None
        meaning = "Compact: the mean share of its bounding box that a module fills."
        return "\n".join([*_ABOUT[name], meaning])

    def handle(self, event: Event) -> bool:
        if event.kind == "click" and (name := self._layout_at(event.x, event.y)):
            self.workspace.update(layout=name)
            return True
        return False
