"""A list, declared once: the page shows it as a real table, and the window and figures draw it."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from gpuvis.arrays import Array, Ints
from gpuvis.errors import counted
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import NORMAL, SMALL, Align, Canvas
from gpuvis.view.colours import Ink
from gpuvis.view.events import Event
from gpuvis.view.fonts import text_width
from gpuvis.view.layout import Rect
from gpuvis.view.panel import Panel2D, W
from gpuvis.view.row_order import as_column, from_cells, matching_rows, sorted_rows
from gpuvis.view.settings import ListView

_ROW = 20
_GAP = 8
_DOT = 14
_NARROWEST = 20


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


def _capped(widths: Array, room: float) -> Array:
    """Cut the largest widths down to one level, so that all fit the room."""
    if widths.sum() <= room:
        return widths
    ascending = np.sort(widths)
    left_for_each = (room - ascending.cumsum() + ascending) / np.arange(len(widths), 0, -1)
    return np.minimum(widths, left_for_each.max())


class Listing(Panel2D[W]):
    """Only the visible rows are asked for, so the list may be long.

    An `index` counts the subclass's rows, and a `position` those that the user's sorting and filter
    leave. Subclasses see only indices.
    """

    gestures: ClassVar[Mapping[str, str]] = {
        "Wheel": "scroll",
        "Click": "go to the row",
        "Click a heading": "sort up, down, or as at first",
    }

    pointed: int | None = None  # the index of the row that the page's own table reports
    table_area = Rect(0, 0, 0, 0)  # left free for that table

    _rows = Rect(0, 0, 0, 0)
    _columns: Sequence[Rect] = ()
    _first = 0
    _indices: Ints | None = None  # by position; None while nothing is sorted or filtered
    _indices_for: object = None

    @abstractmethod
    def headings(self) -> Sequence[Heading]: ...

    @abstractmethod
    def count(self) -> int: ...

    @abstractmethod
    def entry(self, index: int) -> Entry: ...

    def values(self, column: int) -> Sequence[Any] | Array | None:
        """Return a whole column unrounded, to sort, filter and copy. None reads the cells."""
        return None

    def empty_message(self) -> str:
        return "Nothing to list."

    def choose(self, index: int, event: Event) -> None:
        """React to a click on a row."""

    # Sorting, filtering and scrolling

    @property
    def list_view(self) -> ListView:
        view: ListView = self.workspace.settings.lists.get(self.name, ListView())
        return view

    def sorted_by(self) -> tuple[int, bool] | None:
        """Return the column that the user sorted by, and whether it descends."""
        labels = [heading.label for heading in self.headings()]
        view = self.list_view
        if view.sort is None or view.sort not in labels:
            return None
        return labels.index(view.sort), view.descending

    def sort_by(self, column: int) -> None:
        """React to a click on a heading."""
        label = self.headings()[column].label
        view = self.list_view
        if view.sort != label:
            self._change_view(sort=label, descending=False)
        elif view.descending:
            self._change_view(sort=None, descending=False)
        else:
            self._change_view(descending=True)

    def filter_by(self, query: str) -> None:
        self._change_view(filter=query)

    def _change_view(self, **changes: Any) -> None:
        settings = self.workspace.settings
        lists = {**settings.lists, self.name: self.list_view.replace(**changes)}
        self.workspace.update(
            lists={name: view for name, view in lists.items() if view != ListView()},
            zoom={link: span for link, span in settings.zoom.items() if link != self._axis().link},
        )

    def whole_columns(self) -> list[Array]:
        """Return every column as numbers or text, by index."""
        headings = self.headings()
        given = [self.values(column) for column in range(len(headings))]
        rows = []
        if any(values is None for values in given):
            rows = [self.entry(index).cells for index in range(self.count())]

        columns = []
        for column, values in enumerate(given):
            cells = [row[column] for row in rows]
            if values is not None:
                columns.append(as_column(values))
            elif headings[column].align == "left":  # a name such as 007 is not a number
                columns.append(np.array(cells, str))
            else:
                columns.append(from_cells(cells))
        return columns

    def length(self) -> int:
        """Return how many rows the filter leaves."""
        return self.count() if self._indices is None else len(self._indices)

    def index_at(self, position: int) -> int:
        return position if self._indices is None else int(self._indices[position])

    def first_position(self) -> int:
        wanted = self.workspace.settings.zoom.get(self._axis().link)
        return max(0, min(round(self._axis().visible(wanted)[0]), self.length() - 1))

    def scroll_to(self, position: int) -> None:
        axis = self._axis()
        self.zoom_to((axis, (position, position + 1) if position else axis.extent()))

    def notice(self, changed: frozenset[str]) -> None:
        own_view = "lists" in changed
        scrolled = all(name in ("zoom", f"zoom.list-{self.name}") for name in changed)
        if own_view or (self.shows(changed) and not scrolled):
            self._indices_for = None
            self.stale = True
        super().notice(changed)

    def _arrange(self) -> None:
        state = (self.count(), self.body, self.draft)
        if state == self._indices_for:
            return

        self._indices_for = state
        self._indices = None
        query = self.list_view.filter.strip()
        sorting = Listing.sorted_by(self) if self.count() else None
        if self.count() and (sorting or query):
            columns = self.whole_columns()
            order: Ints = np.arange(self.count())
            if sorting:
                order = sorted_rows(columns[sorting[0]], sorting[1])
            labels = [heading.label for heading in self.headings()]
            self._indices = order[matching_rows(query, labels, columns.__getitem__)[order]]

    def _axis(self) -> Axis:
        return Axis(0, self.count() + 1, link=f"list-{self.name}")

    # Drawing

    def corner_buttons(self) -> int:
        return 3 if self.in_page else super().corner_buttons()

    def draw(self, canvas: Canvas) -> None:
        self._arrange()
        self.table_area = self.body
        if self.in_page:
            return

        length = self.length()
        fitting = max(1, int(self.body.height // _ROW) - 1)
        if length > fitting and canvas.figure:
            fitting = max(1, fitting - 1)  # the last line counts the rest
        scrolls = length > fitting and not canvas.figure
        width = self.body.width - (6 if scrolls else 0)
        self._rows = Rect(self.body.x, self.body.y + _ROW, width, fitting * _ROW)
        self._first = max(0, min(round(self.visible(self._axis())[0]), length - fitting))
        if not length:
            unmatched = f"No row matches “{self.list_view.filter}”."
            canvas.message(unmatched if self.count() else self.empty_message(), self.body)
            return

        positions = range(self._first, min(length, self._first + fitting))
        entries = [self.entry(self.index_at(position)) for position in positions]
        headings = self.headings()
        self._columns = self._rows.inset(4, 0, 4).columns(self.column_weights(entries), _GAP)
        self._draw_headings(canvas, headings)
        for line, entry in enumerate(entries):
            row = Rect(self._rows.x, self._rows.y + line * _ROW, width, _ROW)
            self._draw_entry(canvas, entry, row, positions[line], headings)

        if scrolls:
            thumb = max(16, self._rows.height * fitting / length)
            top = self._rows.y + (self._rows.height - thumb) * self._first / (length - fitting)
            canvas.rect(Rect(self._rows.right + 3, top, 4, thumb), canvas.theme.axis, radius=2)
        elif length > fitting:
            rest = f"and {counted(length - fitting, 'more row')}"
            canvas.text(rest, self._rows.x + 4, self._rows.bottom + 9, canvas.theme.muted, SMALL)

    def column_weights(self, entries: Sequence[Entry]) -> list[float]:
        """Return the headings' weights, or the texts' widths if some text would be cut.

        Where there is no room for all, long headings give way, and then the widest columns.
        """
        headings = self.headings()
        weights = np.array([heading.weight for heading in headings], float)
        cells = np.full(len(headings), _NARROWEST, float)
        for entry in entries:
            widths = [text_width(cell, NORMAL) + 2 for cell in entry.cells]
            widths[0] += 0 if entry.colour is None else _DOT
            cells = np.maximum(cells, widths)

        labels = [text_width(f"▾{heading.label}", SMALL) + 2 for heading in headings]
        needed = np.maximum(cells, labels)
        room = max(1, self.table_area.width - 14 - _GAP * (len(headings) - 1))
        if (needed <= room * weights / weights.sum()).all():
            return weights.tolist()
        if cells.sum() < room:
            return (cells + _capped(needed - cells, room - cells.sum())).tolist()
        return _capped(cells, room).tolist()

    def _draw_headings(self, canvas: Canvas, headings: Sequence[Heading]) -> None:
        theme = canvas.theme
        sorting = None if canvas.figure else self.sorted_by()
        for column, (heading, cell) in enumerate(zip(headings, self._columns, strict=True)):
            label = heading.label
            if sorting and sorting[0] == column:
                label = ("▾" if sorting[1] else "▴") + label
            self._cell(canvas, label, cell, self.body.y + 9, heading.align, theme.muted, SMALL)
        canvas.line([self._rows.x, self._rows.right], canvas.snap(self._rows.y - 0.5), theme.axis)

    def _draw_entry(
        self, canvas: Canvas, entry: Entry, row: Rect, position: int, headings: Sequence[Heading]
    ) -> None:
        theme = canvas.theme
        cells = list(self._columns)
        if entry.marked:
            canvas.rect(row, theme.accent, alpha=0.2, radius=3)
        elif position % 2:
            canvas.rect(row, theme.raised, radius=3)

        if entry.bar is not None:
            width = max(1, cells[-1].width * min(1, entry.bar))
            ink = theme.accent if entry.colour is None else entry.colour
            canvas.rect(Rect(cells[-1].x, row.y + 3, width, _ROW - 6), ink, alpha=0.3, radius=2)
        if entry.colour is not None:
            canvas.circle(cells[0].x + 4, row.centre[1], 4, entry.colour)
            cells[0] = cells[0].inset(_DOT)

        for text, cell, heading in zip(entry.cells, cells, headings, strict=True):
            self._cell(canvas, text, cell, row.centre[1], heading.align, theme.text, NORMAL)

    @staticmethod
    def _cell(
        canvas: Canvas, text: str, cell: Rect, y: float, align: Align, ink: Ink, size: float
    ) -> None:
        x = {"left": cell.x, "centre": cell.centre[0], "right": cell.right}[align]
        canvas.text(text, x, y, ink, size, align=align, max_width=cell.width)

    # Input

    def row_at(self, x: float, y: float) -> int | None:
        """Return the index of the row under the pointer."""
        index = self.pointed
        position = self._first + int((y - self._rows.y) // _ROW)
        if not self.in_page and self._rows.contains(x, y) and position < self.length():
            index = self.index_at(position)
        return index if index is not None and index < self.count() else None

    def readout(self, x: float, y: float) -> str | None:
        if (index := self.row_at(x, y)) is None:
            return None
        entry = self.entry(index)
        pairs = zip(self.headings()[1:], entry.cells[1:], strict=True)
        rest = [f"{heading.label}: {cell}" for heading, cell in pairs]
        return entry.detail or "\n".join([entry.cells[0], *rest])

    def handle(self, event: Event) -> bool:
        if event.kind == "wheel":
            last = max(0, self.length() - round(self._rows.height / _ROW))
            lines = round(3 * event.steps) or (1 if event.steps > 0 else -1)
            self._first = max(0, min(last, self._first - lines))
            self.scroll_to(self._first)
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
