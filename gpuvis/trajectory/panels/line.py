"""Drawing one scale of a series: point by point while they are few, else as its envelope."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpuvis.arrays import Bools, Floats
from gpuvis.trajectory.analysis.aliasing import values_by_column
from gpuvis.trajectory.analysis.envelope import envelope
from gpuvis.trajectory.analysis.scales import Level, Multiscale
from gpuvis.trajectory.panels.density import density_colours, draw_shares
from gpuvis.view.axes import Scale
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import pixel
from gpuvis.view.layout import Rect

Height = Callable[[Floats], Floats]  # from values to pixels

_THICKNESS = 1.6
_SPARSE = 16  # pixels from one point to the next
# A line that travels further up and down than this many widths is drawn thin, which is clearer and
# faster.
_CALM = 14


def _blurred(counts: Floats, axis: int, passes: int) -> Floats:
    last = counts.shape[axis] - 1
    places = np.arange(last + 1)
    for _ in range(passes):
        before, after = (counts.take((places + by).clip(0, last), axis) for by in (-1, 1))
        counts = (before + counts + after) / 3
    return counts


@dataclass(frozen=True)
class Pen:
    """How one series is drawn.

    `edges` are those of the device's pixel columns; `steps` holds for the finest scale.
    """

    x: Scale
    edges: Floats
    height: Height
    ink: str
    steps: bool

    def envelope(
        self,
        canvas: Canvas,
        series: Multiscale,
        scale: int,
        alpha: float,
        only: Bools | bool = True,
    ) -> None:
        """Fill each pixel column, or `only` some, from the lowest to the highest value in it."""
        low, high = envelope(
            series.level(scale), self.edges, "steps" if self.steps and not scale else "straight"
        )
        width = (self.x.end - self.x.start) / len(low)
        centres = self.x.start + (np.arange(len(low)) + 0.5) * width
        spans = np.stack([self.height(low) + 0.6, self.height(high) - 0.6], axis=1)
        spans = np.where(
            np.reshape(only, (-1, 1)), spans.clip(-10, canvas.bounds.height + 10), np.nan
        )
        canvas.line(centres[:, None], spans, self.ink, width, alpha=alpha)

    def density(self, canvas: Canvas, series: Multiscale, area: Rect, shared: bool) -> None:
        """Fill the finest scale's envelope, darker where the series spends more of its time."""
        level = series.levels[0]
        height = canvas.pixels(area.height)

        def rows_of(values: Floats) -> Floats:
            return (area.bottom - self.height(values)) * (height / area.height)

        low, high = envelope(level, self.edges, "steps" if self.steps else "straight")
        middles = np.arange(height, dtype=np.float32) + 0.5
        inked = (middles >= rows_of(low)[:, None] - 0.6) & (middles <= rows_of(high)[:, None] + 0.6)

        # Several columns share their tone: that of one alone would beat as the means do.
        pitch = canvas.pixels(2)
        stretches = np.linspace(0, len(low), len(low) // (4 * pitch) + 2).astype(int)
        rows = rows_of(values_by_column(level, self.edges[stretches])) // pitch
        counts = np.zeros((len(rows), height // pitch + 1), np.float32)
        seen = (rows >= 0) & (rows < counts.shape[1])
        np.add.at(counts, (np.nonzero(seen)[0], rows[seen].astype(int)), 1)
        counts = _blurred(_blurred(counts, 0, 3), 1, 2)

        shares = np.sqrt(counts / (counts.max() or 1)) * 0.75 + 0.12
        across = np.arange(len(low)) * len(counts) // len(low)
        shares = shares[:, np.arange(height) // pitch][across]
        table = density_colours(canvas.theme, self.ink)
        if shared:  # with other densities, which must show through
            table = np.full_like(table, pixel(self.ink))
            table[:, 3] = np.linspace(25, 235, len(table))
        draw_shares(canvas, shares, inked, table, area)

    def line(
        self,
        canvas: Canvas,
        series: Multiscale,
        scale: int,
        alpha: float = 1,
        bridged: bool = False,
    ) -> None:
        """If `bridged`, the finest scale stands in where this one's points lie far apart."""
        x = self.x
        level = series.level(scale)
        steps = self.steps and not scale
        rows = slice(
            max(0, level.times.searchsorted(x.low) - 1),
            level.times.searchsorted(x.high, "right") + 1,
        )
        pixels = x.end - x.start
        times = level.times[rows]
        if len(times) > 1.5 * pixels:
            self.envelope(canvas, series, scale, alpha)
            return

        xs, ys = self._corners(level, rows, steps)
        if bridged and (sparse := np.diff(xs, prepend=x.start, append=x.end) > _SPARSE).any():
            self.envelope(
                canvas,
                series,
                0,
                alpha,
                sparse[xs.searchsorted(x((self.edges[1:] + self.edges[:-1]) / 2))],
            )
            xs, ys = (np.insert(part, np.flatnonzero(sparse), np.nan) for part in (xs, ys))

        calm = alpha == 1 and np.nansum(np.abs(np.diff(ys))) < _CALM * pixels
        canvas.line(xs, ys, self.ink, _THICKNESS if calm else 1, alpha=alpha)
        ys = self.height(level.values[rows])
        absent = np.pad(np.isnan(ys), 1, constant_values=True)
        marked = ~absent[1:-1] & (times >= x.low) & (times <= x.high)
        if len(times) > pixels / 7 or alpha < 1:
            marked &= absent[:-2] & absent[2:]  # a point between two gaps has no line to show it
        if marked.any():
            canvas.markers(x(times[marked]), ys[marked], 2.2, self.ink, alpha=alpha)

    def _corners(self, level: Level, rows: slice, steps: bool) -> tuple[Floats, Floats]:
        # A neighbour far outside the view would be clamped by the canvas, and bend the line: cut it
        # at the edge.
        x = self.x
        times = level.times[rows]
        values = level.values[rows].copy()
        if steps:
            return x(times.clip(x.low, x.high)).repeat(2)[1:], self.height(values).repeat(2)[:-1]
        for end, inner, edge in ((0, 1, x.low), (-1, -2, x.high)) if len(times) > 1 else ():
            if min(times[end], times[inner]) < edge < max(times[end], times[inner]):
                share = (edge - times[end]) / (times[inner] - times[end])
                values[end] += (level.values[rows][inner] - values[end]) * share
        return x(times.clip(x.low, x.high)), self.height(values)
