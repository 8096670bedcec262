"""The key to colours: titled sections that flow along rows, or stand in a column."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gpuvis.arrays import Pixels
from gpuvis.heatmap.analysis.geometry import KEY
from gpuvis.view import fonts
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import Ink
from gpuvis.view.layout import Rect

_SWATCH = 12  # with the space after it
_BAR = 38
_LINE = 13  # of a column
_WIDEST = 200


class Swatches(NamedTuple):
    title: str
    entries: Sequence[tuple[str, Ink]]
    more: int = 0  # labels that are too many to list


class Gradient(NamedTuple):
    title: str
    table: Pixels
    low: str
    high: str


Section = Swatches | Gradient


class Piece(NamedTuple):
    """A title, a swatch with its label, or a gradient between its two numbers."""

    text: str
    is_title: bool = False
    ink: Ink | None = None
    gradient: Gradient | None = None

    @property
    def width(self) -> float:
        width = min(fonts.text_width(self.text, SMALL), _WIDEST)
        if self.gradient:
            return width + _BAR + 8 + fonts.text_width(self.gradient.high, SMALL)
        return width if self.ink is None else width + _SWATCH


Placed = list[tuple[Piece, Rect]]


def _pieces(section: Section) -> Iterator[Piece]:
    if isinstance(section, Swatches) and not section.entries:
        return
    if section.title:
        yield Piece(section.title, is_title=True)
    if isinstance(section, Gradient):
        yield Piece(section.low, gradient=section)
        return
    yield from (Piece(label, ink=ink) for label, ink in section.entries)
    if section.more:
        yield Piece(f"+{section.more:,} more")


def in_rows(sections: Sequence[Section], width: float, pitch: float = KEY) -> Placed:
    """Lay the key out from the origin. A section that fits on one row is not broken."""
    placed: Placed = []
    x = 0.0
    y = 0.0
    for section in sections:
        pieces = list(_pieces(section))
        whole = sum(piece.width + 8 for piece in pieces) - 8
        for index, piece in enumerate(pieces):
            needed = piece.width
            if index == 0:
                needed = whole if whole <= width else sum(one.width + 8 for one in pieces[:2])
            if x and x + needed > width:
                x = 0
                y += pitch
            placed.append((piece, Rect(x, y, piece.width, pitch)))
            x += piece.width + 8
        x += 8 if pieces else 0
    return placed


def in_column(sections: Sequence[Section]) -> Placed:
    """Lay the key out from the origin, a piece to a line."""
    placed: Placed = []
    y = 0.0
    for section in sections:
        pieces = list(_pieces(section))
        for piece in pieces:
            placed.append((piece, Rect(0, y, piece.width, _LINE)))
            y += _LINE
        y += 8 if pieces else 0
    return placed


def extent(placed: Placed) -> tuple[float, float]:
    """Return the width and the height that a key takes."""
    boxes = [box for _, box in placed]
    return max((box.right for box in boxes), default=0), boxes[-1].bottom if boxes else 0


def draw_key(canvas: Canvas, area: Rect, placed: Placed) -> list[Rect]:
    """Draw what fits in the area, count the rest, and return the box of each swatch."""
    theme = canvas.theme
    fitting = [(piece, box) for piece, box in placed if box.bottom <= area.height + 0.5]
    if len(fitting) < len(placed):
        fitting = _with_count(fitting, placed, area.width)
        canvas.left_out("legend item", len(placed) - len(fitting))

    swatches = []
    for piece, at in fitting:
        box = Rect(area.x + at.x, area.y + at.y, min(at.width, area.width - at.x), at.height)
        x, y = box.x, box.centre[1]
        if piece.ink is not None:
            canvas.rect(Rect(round(x), round(y - 4), 8, 8), piece.ink)
            swatches.append(box)
            x += _SWATCH

        ink = theme.text if piece.ink is not None or piece.gradient else theme.muted
        text = canvas.text(piece.text, x, y, ink, SMALL, max_width=box.right - x + 0.5)
        if piece.gradient and at.right <= area.width + 0.5:
            bar = Rect(round(text.right + 4), round(y - 4), _BAR, 8)
            canvas.image(piece.gradient.table[None], bar)
            canvas.rect(bar, stroke=theme.axis, width=0.5)
            canvas.text(piece.gradient.high, bar.right + 3, y, ink, SMALL)
    return swatches


def _with_count(fitting: Placed, placed: Placed, width: float) -> Placed:
    """Put the number of missing entries in the place of the last that fit."""
    for kept in range(len(fitting) - 1, 0, -1):
        rest = Piece(f"+{sum(not piece.is_title for piece, _ in placed[kept:])} more")
        box = fitting[kept][1]._replace(width=rest.width)
        if box.right <= width and not fitting[kept - 1][0].is_title:
            return [*fitting[:kept], (rest, box)]
    return []
