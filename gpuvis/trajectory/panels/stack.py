"""A stack of bands on the canvas, with its caption, scale cursor and overplotting indicators."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpuvis.arrays import Floats, Pixels
from gpuvis.trajectory.analysis.bands import REGION_PIXELS, Stack, collapse
from gpuvis.trajectory.panels.palette import Signals
from gpuvis.view.axes import Scale
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import colourise, mix
from gpuvis.view.layout import Rect
from gpuvis.view.numbers import number

CAPTION = 20
INDICATORS = 14  # the room beside a stack


def region_edges(scale: Scale) -> Floats:
    """Return rising edges, in data units, of regions that are at least `REGION_PIXELS` wide."""
    count = max(1, int(abs(scale.end - scale.start) // REGION_PIXELS))
    return pixel_edges(scale, count)


def pixel_edges(scale: Scale, count: int) -> Floats:
    edges = np.maximum.accumulate(scale.invert(np.linspace(scale.start, scale.end, count + 1)))
    edges[0] = scale.low
    edges[-1] = scale.high
    return edges.clip(scale.low, scale.high)


@dataclass
class Bands:
    """A stack in its place.

    The coarsest band is at the top or, if the stack is `upright`, at the left.
    """

    stack: Stack
    edges: Floats
    axis: str
    local: bool
    threshold: float
    upright: bool = False
    area: Rect = Rect(0, 0, 0, 0)  # noqa: RUF009 - a tuple

    def __post_init__(self) -> None:
        shares = self.stack.shares(self.local)
        self.groups = collapse(shares, self.threshold)
        merged = len(self.groups) < len(shares)
        self.shares = (
            np.fmax.reduceat(shares, [group.start for group in self.groups]) if merged else shares
        )

    def position(self, scale: int) -> float:
        """Return the pixel of a scale across the stack: the border between its two bands."""
        starts = [*(group.start for group in self.groups), len(self.stack.values)]
        share = float(np.interp(scale, starts, np.linspace(1, 0, len(starts))))
        if self.upright:
            return self.area.x + share * self.area.width
        return self.area.y + share * self.area.height

    def _shares_at(self, x: float, y: float) -> tuple[float, float]:
        across = (x - self.area.x) / self.area.width
        down = (y - self.area.y) / self.area.height
        return (down, 1 - across) if self.upright else (across, 1 - down)

    def region_at(self, x: float, y: float) -> tuple[int, int] | None:
        """Return the band and the region under the pointer.

        Of a collapsed group, the band that gave the colour.
        """
        if not self.area.contains(x, y):
            return None
        along, up = self._shares_at(x, y)
        region = min(int(along * self.shares.shape[1]), self.shares.shape[1] - 1)
        group = self.groups[min(int(up * len(self.groups)), len(self.groups) - 1)]
        shares = np.nan_to_num(self.stack.shares(self.local)[group, region])
        return group[int(shares.argmax())], region

    def indicator_at(self, x: float, y: float) -> int | None:
        area = self.area
        if self.upright:
            beside = Rect(area.x - 3, area.bottom, area.width + 6, INDICATORS)
        else:
            beside = Rect(area.right, area.y - 3, INDICATORS, area.height + 6)
        if not beside.contains(x, y):
            return None
        scales = range(len(self.stack.values) + 1)
        return min(scales, key=lambda scale: abs(self.position(scale) - (x if self.upright else y)))

    def draw(self, canvas: Canvas, table: Pixels) -> None:
        pixels = colourise(
            self.shares[::-1], 0, 1, table, mix(canvas.theme.background, canvas.theme.missing, 0.3)
        )
        canvas.image(pixels.transpose(1, 0, 2) if self.upright else pixels, self.area, opaque=True)

    def fade_wide(self, canvas: Canvas, counts: Sequence[int]) -> None:
        """Pale the bands whose grain is as wide as the view: they do not say where to look."""
        area = self.area
        wide = [group.start for group in self.groups if group.start and counts[group.start] < 2]
        if not wide:
            return
        at = self.position(wide[0])
        if self.upright:
            part = area._replace(width=at - area.x)
        else:
            part = area._replace(height=at - area.y)
        canvas.rect(part, canvas.theme.background, alpha=0.72)

    def draw_cursor(self, canvas: Canvas, scale: int, inks: Signals) -> None:
        at = canvas.snap(self.position(scale))
        area = self.area
        xs, ys = (
            ([at, at], [area.y, area.bottom]) if self.upright else ([area.x, area.right], [at, at])
        )
        canvas.segment(xs[0], ys[0], xs[1], ys[1], canvas.theme.background, 2.4, 0.8)
        canvas.line(xs, ys, inks.clear, 1.6, dash=(6, 3))

    def draw_indicators(self, canvas: Canvas, overplotted: Sequence[bool], inks: Signals) -> None:
        """Mark each scale between two drawn bands: a green dot if it fits, else a red bar."""
        scales = [*(group.start for group in self.groups), len(self.stack.values)]
        area = self.area
        crowded = np.array([overplotted[scale] for scale in scales])
        length = area.width if self.upright else area.height
        across = (area.x if self.upright else area.y) + np.linspace(length, 0, len(scales))
        half = min(2.6, length / len(self.groups) * 0.36)
        along = (area.bottom if self.upright else area.right) + INDICATORS / 2 + 1
        dots = across[~crowded]
        near = across[crowded] - half * 0.8
        far = across[crowded] + half * 0.8
        if self.upright:
            canvas.markers(dots, along, half * 1.1, inks.clear)
            canvas.rects(near, along - 5, far, along + 5, inks.overplotted)
        else:
            canvas.markers(along, dots, half * 1.1, inks.clear)
            canvas.rects(along - 5, near, along + 5, far, inks.overplotted)

    def label_scales(self, canvas: Canvas, scale: int, inks: Signals) -> None:
        """Number the scale shown, and the finest and the coarsest, before the stack."""
        area = self.area
        last = len(self.stack.values)
        for shown in dict.fromkeys([min(scale, last), 0, last]):
            at = self.position(shown)
            ink = inks.clear if shown == min(scale, last) else canvas.theme.muted
            text = str(shown) if self.upright else f"scale {shown}"
            if self.upright:
                x = min(max(at, area.x + 4), area.right - 4)
                y = area.y - 8
            else:
                x = area.x - 6 - canvas.text_width(text, SMALL) / 2
                y = min(max(at, area.y + 4), area.bottom - 4)
            if canvas.is_free(canvas.text_box(text, x, y, SMALL, "centre"), 0.5):
                canvas.text(text, x, y, ink, SMALL, align="centre")

    def draw_caption(
        self, canvas: Canvas, line: Rect, title: str, table: Pixels, ink: str | None = None
    ) -> None:
        """Name the stack at the left of a line, and give its colour legend at the right."""
        theme = canvas.theme
        y = line.centre[1]
        tops = self.stack.tops(self.local)
        least = number(float(tops.min()), 2)
        most = number(float(tops.max()), 2)
        texts = [f"each band's highest ({least} to {most})", "band's highest"]
        if least == most:
            texts = [most]
        top = next(
            (text for text in texts if canvas.text_width(text, SMALL) < line.width * 0.45),
            texts[-1],
        )
        right = line.right
        if line.width > canvas.text_width(top, SMALL) + 110:
            bar = Rect(
                canvas.text(top, right, y, theme.muted, SMALL, align="right").x - 53, y - 3.5, 48, 7
            )
            canvas.image(table[None], bar)
            canvas.rect(bar, stroke=theme.axis, width=0.5)
            right = canvas.text("0", bar.x - 4, y, theme.muted, SMALL, align="right").x - 10

        left = line.x
        if ink is not None:
            left += 12
            canvas.circle(line.x + 4, y, 3.6, ink)
        canvas.text(title, left, y, theme.text, SMALL, max_width=right - left)


def draw_signal_key(canvas: Canvas, right: float, y: float, inks: Signals) -> float:
    """Explain the cursor and the indicators, ending at `right`. Return where the key begins."""
    muted = canvas.theme.muted
    x = canvas.text("overplotted", right, y, muted, SMALL, align="right").x - 14
    canvas.rect(Rect(x, y - 2, 10, 4), inks.overplotted)
    x = canvas.text("fits", x - 10, y, muted, SMALL, align="right").x - 7
    canvas.circle(x, y, 2.8, inks.clear)
    x = canvas.text("scale shown", x - 13, y, muted, SMALL, align="right").x - 20
    canvas.line([x, x + 15], [y, y], inks.clear, 1.6, dash=(6, 3))
    return x
