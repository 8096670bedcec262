"""A panel that lists rows, with scrolling, a marked row, and clicks on rows and headings."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from gpuvis.view.axes import Axis
from gpuvis.view.canvas import NORMAL, SMALL, Align, Canvas
from gpuvis.view.colours import Ink
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.panel import Panel2D, W

_ROW = 20


@dataclass(frozen=True)
class Heading:
    label: str
    weight: float = 1
    align: Align = "left"


@dataclass(frozen=True)
class Entry:
    cells: Sequence[str]
    colour: Ink | None = None  # of the dot before the first cell, and of the bar
    bar: float | None = None  # from 0 to 1, behind the last cell
    marked: bool = False
    detail: str = ""  # the read-out; by default the cells in full


class Listing(Panel2D[W]):
    """Only the visible rows are asked for, so the list may be long."""

    gestures: ClassVar[Mapping[str, str]] = {"Wheel": "scroll", "Click": "go to the row"}

    _rows = Rect(0, 0, 0, 0)
    _columns: Sequence[Rect] = ()
    _first = 0

    @abstractmethod
    def headings(self) -> Sequence[Heading]: ...

    @abstractmethod
    def count(self) -> int: ...

    @abstractmethod
    def entry(self, index: int) -> Entry: ...

    def empty_message(self) -> str:
        return "Nothing to list."

    def choose(self, index: int, event: Event) -> None:
        """React to a click on a row."""

    def sort_by(self, column: int) -> None:
        """React to a click on a heading."""

    def row_at(self, x: float, y: float) -> int | None:
        index = self._first + int((y - self._rows.y) // _ROW)
        return index if self._rows.contains(x, y) and index < self.count() else None

    def draw(self, canvas: Canvas) -> None:
        theme = canvas.theme
        count = self.count()
        headings = self.headings()
        fitting = max(1, int(self.body.height // _ROW) - 1)
        self._rows = Rect(
            self.body.x, self.body.y + _ROW, self.body.width - 6 * (count > fitting), fitting * _ROW
        )
        self._first = max(0, min(round(self.visible(self._axis())[0]), count - fitting))
        if not count:
            canvas.message(self.empty_message(), self.body)
            return

        self._columns = self._rows.inset(4, 0, 4).columns(
            [heading.weight for heading in headings], 8
        )
        for heading, cell in zip(headings, self._columns, strict=True):
            self._cell(
                canvas, heading.label, cell, self.body.y + 9, heading.align, theme.muted, SMALL
            )

        canvas.line([self._rows.x, self._rows.right], canvas.snap(self._rows.y - 0.5), theme.axis)
        for index in range(self._first, min(count, self._first + fitting)):
            top = self._rows.y + (index - self._first) * _ROW
            self._draw_entry(
                canvas,
                self.entry(index),
                Rect(self._rows.x, top, self._rows.width, _ROW),
                index,
                headings,
            )

        if count > fitting:
            length = max(16, self._rows.height * fitting / count)
            top = self._rows.y + (self._rows.height - length) * self._first / (count - fitting)
            canvas.rect(Rect(self._rows.right + 3, top, 4, length), theme.axis, radius=2)

    def _draw_entry(
        self, canvas: Canvas, entry: Entry, row: Rect, index: int, headings: Sequence[Heading]
    ) -> None:
        theme = canvas.theme
        cells = list(self._columns)
        if entry.marked or index % 2:
            canvas.rect(
                row,
                theme.accent if entry.marked else theme.raised,
                alpha=0.2 if entry.marked else 1,
                radius=3,
            )
        if entry.bar is not None:
            bar = Rect(
                cells[-1].x, row.y + 3, max(1, cells[-1].width * min(1, entry.bar)), _ROW - 6
            )
            canvas.rect(
                bar, theme.accent if entry.colour is None else entry.colour, alpha=0.3, radius=2
            )
        if entry.colour is not None:
            canvas.circle(cells[0].x + 4, row.centre[1], 4, entry.colour)
            cells[0] = cells[0].inset(14)

        for text, cell, heading in zip(entry.cells, cells, headings, strict=True):
            self._cell(canvas, text, cell, row.centre[1], heading.align, theme.text, NORMAL)

    @staticmethod
    def _cell(
        canvas: Canvas, text: str, cell: Rect, y: float, align: Align, ink: Ink, size: float
    ) -> None:
        x = {"left": cell.x, "centre": cell.centre[0], "right": cell.right}[align]
        canvas.text(text, x, y, ink, size, align=align, max_width=cell.width)

    def _axis(self) -> Axis:
        return Axis(0, self.count() + 1, link=f"list-{self.name}")

    def readout(self, x: float, y: float) -> str | None:
        if (index := self.row_at(x, y)) is None:
            return None
        entry = self.entry(index)
        rest = (
            f"{heading.label}: {cell}"
            for heading, cell in zip(self.headings()[1:], entry.cells[1:], strict=True)
        )
        return entry.detail or "\n".join([entry.cells[0], *rest])

    def handle(self, event: Event) -> bool:
        if event.kind == "wheel":
            last = max(0, self.count() - round(self._rows.height / _ROW))
            self._first = max(
                0,
                min(last, self._first - (round(3 * event.steps) or (1 if event.steps > 0 else -1))),
            )
            self.zoom_to((self._axis(), (self._first, self._first + 1)))
            return True
        if event.kind not in ("click", "double"):
            return False
        if (index := self.row_at(event.x, event.y)) is not None:
            self.choose(index, event)
        elif self.body.y <= event.y < self._rows.y:
            for column, cell in enumerate(self._columns):
                if cell.x - 4 <= event.x < cell.right + 4:
                    self.sort_by(column)
        return True
