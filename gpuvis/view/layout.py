"""Rectangles, and pages of panels as nested rows and columns.

Units are logical pixels, with y downward.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

FIGURE_GAP = 8  # between the panels of a figure


class Rect(NamedTuple):
    x: float
    y: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.x + self.width

    @property
    def bottom(self) -> float:
        return self.y + self.height

    @property
    def centre(self) -> tuple[float, float]:
        return self.x + self.width / 2, self.y + self.height / 2

    def contains(self, x: float, y: float) -> bool:
        return self.x <= x < self.right and self.y <= y < self.bottom

    def holds(self, other: "Rect") -> bool:
        across = self.x <= other.x and other.right <= self.right
        return across and self.y <= other.y and other.bottom <= self.bottom

    def overlaps(self, other: "Rect") -> bool:
        return (
            self.x < other.right
            and other.x < self.right
            and self.y < other.bottom
            and other.y < self.bottom
        )

    def inset(self, left: float = 0, top: float = 0, right: float = 0, bottom: float = 0) -> "Rect":
        """Return the rectangle with these margins taken off, never smaller than one pixel."""
        return Rect(
            self.x + left,
            self.y + top,
            max(1, self.width - left - right),
            max(1, self.height - top - bottom),
        )

    def columns(self, weights: Sequence[float], gap: float = 0) -> list["Rect"]:
        """Split from left to right in proportion to the weights."""
        return [
            Rect(x, self.y, width, self.height)
            for x, width in _spans(self.x, self.width, weights, gap)
        ]

    def rows(self, weights: Sequence[float], gap: float = 0) -> list["Rect"]:
        """Split from top to bottom in proportion to the weights."""
        return [
            Rect(self.x, y, self.width, height)
            for y, height in _spans(self.y, self.height, weights, gap)
        ]

    def grid(self, count: int, aspect: float = 1.3, gap: float = 8) -> list["Rect"]:
        """Split into `count` small multiples, as near as can be to `aspect` (width over height)."""
        count = max(1, count)

        def cell_height(across: int) -> float:
            return min(self.width / across / aspect, self.height / math.ceil(count / across))

        across = max(range(1, count + 1), key=cell_height)
        rows = self.rows([1] * math.ceil(count / across), gap)
        return [cell for row in rows for cell in row.columns([1] * across, gap)][:count]


def _spans(
    start: float, length: float, weights: Sequence[float], gap: float
) -> list[tuple[float, float]]:
    room = length - gap * (len(weights) - 1)
    spans = []
    for weight in weights:
        size = room * weight / sum(weights)
        spans.append((round(start), max(1, round(start + size) - round(start))))
        start += size + gap
    return [(float(first), float(size)) for first, size in spans]


class Split(NamedTuple):
    horizontal: bool
    parts: tuple["str | Split", ...]
    weights: tuple[float, ...]


Layout = str | Split


def row(*parts: Layout, weights: Sequence[float] = ()) -> Split:
    """Put panels, given by name, side by side."""
    return Split(True, parts, tuple(weights) or (1,) * len(parts))


def column(*parts: Layout, weights: Sequence[float] = ()) -> Split:
    """Put panels, given by name, one above the other."""
    return Split(False, parts, tuple(weights) or (1,) * len(parts))


def arrange(layout: Layout, area: Rect, gap: float = 0) -> dict[str, Rect]:
    """Return where each panel of a layout lies."""
    if isinstance(layout, str):
        return {layout: area}
    cells = (area.columns if layout.horizontal else area.rows)(layout.weights, gap)
    placed = (arrange(part, cell, gap) for part, cell in zip(layout.parts, cells, strict=True))
    return {name: rect for part in placed for name, rect in part.items()}


def panel_names(layout: Layout) -> list[str]:
    if isinstance(layout, str):
        return [layout]
    return list(dict.fromkeys(name for part in layout.parts for name in panel_names(part)))


def renamed(layout: Layout, names: Mapping[str, str]) -> Layout:
    """Return the layout with other panels in the places of some."""
    if isinstance(layout, str):
        return names.get(layout, layout)
    return layout._replace(parts=tuple(renamed(part, names) for part in layout.parts))


def reweighted(layout: Layout, weights: Mapping[str, Sequence[float]], key: str) -> Layout:
    """Return the layout with its dividers where the user left them.

    `key` names the outermost split, and `key/2` the split that is its third part.
    """
    if isinstance(layout, str):
        return layout
    parts = [reweighted(part, weights, f"{key}/{index}") for index, part in enumerate(layout.parts)]
    wanted = weights.get(key, ())
    chosen = wanted if len(wanted) == len(parts) else layout.weights
    return Split(layout.horizontal, tuple(parts), tuple(chosen))


class Divider(NamedTuple):
    """The gap after part `after` of a split."""

    key: str
    after: int
    split: Split
    line: Rect
    span: Rect  # of the two parts that it divides

    def share_at(self, x: float, y: float) -> float:
        if self.split.horizontal:
            return (x - self.span.x) / self.span.width
        return (y - self.span.y) / self.span.height

    def moved_to(self, share: float) -> tuple[float, ...]:
        """Return the split's weights when the first of the two parts has this share of both."""
        weights = list(self.split.weights)
        both = weights[self.after] + weights[self.after + 1]
        share = min(0.9, max(0.1, share))
        weights[self.after : self.after + 2] = both * share, both * (1 - share)
        return tuple(float(f"{weight:.4g}") for weight in weights)


def dividers(layout: Layout, area: Rect, key: str, gap: float = 0) -> Iterator[Divider]:
    if isinstance(layout, str):
        return
    cells = (area.columns if layout.horizontal else area.rows)(layout.weights, gap)
    for index, (first, second) in enumerate(itertools.pairwise(cells)):
        span = Rect(first.x, first.y, second.right - first.x, second.bottom - first.y)
        if layout.horizontal:
            line = Rect(first.right, first.y, gap, first.height)
        else:
            line = Rect(first.x, first.bottom, first.width, gap)
        yield Divider(key, index, layout, line, span)

    for index, (part, cell) in enumerate(zip(layout.parts, cells, strict=True)):
        yield from dividers(part, cell, f"{key}/{index}", gap)


def panel_body(width: float, height: float) -> Rect:
    """Return the part of a panel of this size that lies below its title and inside its margins."""
    return Rect(0, 0, width, height).inset(12, 32, 12, 10)
