"""A 2D field at one scale, with bands along both axes."""

from dataclasses import replace

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import counted
from gpuvis.trajectory.analysis.scales import finest_clear, visible_points
from gpuvis.trajectory.data import value_range
from gpuvis.trajectory.panels.axes import data_axis
from gpuvis.trajectory.panels.guided import BAND_SETTINGS, Guided
from gpuvis.trajectory.panels.palette import band_colours, signals
from gpuvis.trajectory.panels.stack import CAPTION, INDICATORS, Bands, draw_signal_key
from gpuvis.view.axes import Axis, Plot, Scale, draw_axes
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import colourise, value_colours
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_HEIGHT, colour_bar
from gpuvis.view.numbers import number

_LEFT = 56
_BOTTOM = 33
_GAP = 10
_NO_AXIS = Axis(0, 1, ticks=())


def _cells(scale: Scale, grain: int, count: int, pixels: int) -> tuple[slice, np.ndarray]:
    """Return the visible cells along an axis, and the first of them that each pixel shows."""
    shares = (np.arange(pixels) + 0.5) / pixels
    positions = scale.low + shares * (scale.high - scale.low)
    cells = ((positions + 0.5) // grain).astype(int).clip(0, count - 1)
    first = int(np.clip((scale.low + 0.5) // grain, 0, count - 1))
    last = int(np.clip((scale.high + 0.5) // grain, 0, count - 1))
    return slice(first, last + 1), cells - first


def _to_pixels(grid: Floats, starts: np.ndarray, axis: int, middle: float) -> Floats:
    """Where cells share a pixel, keep the one furthest from the middle, so outliers show."""
    if grid.shape[axis] <= len(starts) + 1:
        return grid.take(starts, axis)
    starts = np.concatenate([[0], starts[1:]])
    low = np.fmin.reduceat(grid, starts, axis)
    high = np.fmax.reduceat(grid, starts, axis)
    return np.where(high - middle >= middle - low, high, low)


class FieldPanel(Guided):
    depends = (*BAND_SETTINGS, "dimensions", "collapse", "place", "places")

    _picture = Rect(0, 0, 0, 0)

    def title(self) -> str:
        return "Field"

    def subtitle(self) -> str:
        rows, columns = self.workspace.grids[self.scale].shape
        text = f"scale {self.scale}: {columns:,} × {counted(rows, 'cell')}"
        if timeline := self.workspace.timeline():
            step = min(self.workspace.settings.step, timeline.steps - 1)
            text += f" · {timeline.label(step)}"
        return text

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        inks = signals(self.workspace)
        axes = {name: data_axis(workspace, name) for name in "xy"}
        for name, axis in axes.items():
            axes[name] = replace(axis, label=canvas.axis_label(name, axis.label))
        room = self.body.inset(_LEFT, BAR_HEIGHT + 14, INDICATORS, _BOTTOM)
        metrics = len(workspace.metrics)
        thickness = max(9, room.height / 55)
        most_height = room.height * 0.45 / max(metrics, 1) - CAPTION
        most_width = room.width * 0.3 / max(metrics, 1) - _GAP
        height = round(min(thickness * len(workspace.scale_times("x")), most_height))
        width = round(min(0.8 * thickness * len(workspace.scale_times("y")), most_width))
        if min(height, width) < 6:
            metrics = 0

        space = room.inset(right=metrics * (width + _GAP), bottom=metrics * (height + CAPTION))
        aspect = float(
            np.clip(np.ptp(workspace.extent("x")) / np.ptp(workspace.extent("y")), 0.5, 3)
        )
        size = (
            round(min(space.width, space.height * aspect)),
            round(min(space.height, space.width / aspect)),
        )
        area = self._picture = Rect(space.x, space.y, max(1, size[0]), max(1, size[1]))
        x = Scale(axes["x"], *self.visible(axes["x"]), area.x, area.right)
        y = Scale(axes["y"], *self.visible(axes["y"]), area.y, area.bottom)
        self._choose_scale({"x": x, "y": y})
        self._draw_picture(canvas, Plot(area, x, y))

        self.bands = []
        below = area.bottom
        beside = area.right
        for bands in self.make_bands(x, "x") if metrics else ():
            bands.area = Rect(area.x, below + CAPTION, area.width, height)
            below = below + CAPTION + height
            line = Rect(area.x, bands.area.y - CAPTION + 3, area.width, CAPTION - 4)
            bands.draw_caption(
                canvas, line, bands.stack.metric.label, band_colours(workspace, bands.stack.metric)
            )
            self._add(canvas, bands, Plot(bands.area, x, Scale(_NO_AXIS, 0, 1, 1, 0)))

        for bands in self.make_bands(y, "y") if metrics else ():
            bands.area = Rect(beside + _GAP, area.y, width, area.height)
            beside = beside + _GAP + width
            self._add(canvas, bands, Plot(bands.area, Scale(_NO_AXIS, 0, 1, 0, 1), y))

        self._describe_upright(
            canvas, Rect(area.right + 24, area.bottom + 24, self.body.right - area.right - 24, 0)
        )
        column = Rect(area.x, area.y, area.width, below - area.y)
        draw_axes(
            canvas,
            Plot(column, x, replace(y, axis=_NO_AXIS)),
            column.inset(bottom=-_BOTTOM),
            grid=False,
        )
        draw_axes(canvas, Plot(area, replace(x, axis=_NO_AXIS), y), area.inset(-_LEFT), grid=False)
        self.plots.append(Plot(area, x, y))
        for bands in self.bands:
            bands.label_scales(canvas, self.scale, inks)

        if self.bands and self.body.width > 580:
            draw_signal_key(canvas, self.body.right, self.body.y + 6, inks)

    def _choose_scale(self, scales: dict[str, Scale]) -> None:
        workspace = self.workspace
        clear = []
        for name, scale in scales.items():
            self.counts[name] = visible_points(workspace.scale_times(name), scale.low, scale.high)
            self.overplotted[name] = [
                count > scale.end - scale.start for count in self.counts[name]
            ]
            clear.append(finest_clear(self.counts[name], scale.end - scale.start))
        chosen = workspace.settings.scale
        self.scale = min(max(clear) if chosen is None else chosen, len(workspace.grids) - 1)

    def _grain(self, axis: str) -> int:
        return 2 ** min(self.scale, len(self.workspace.scale_times(axis)) - 1)

    def _draw_picture(self, canvas: Canvas, plot: Plot) -> None:
        workspace = self.workspace
        grid = self.workspace.grids[self.scale]
        area = plot.area
        name = workspace.data.names[0]
        legend = Axis(*workspace.data.ranges[name], name)
        table = value_colours(workspace.settings, "viridis")
        columns, across = _cells(plot.x, self._grain("x"), grid.shape[1], canvas.pixels(area.width))
        rows, down = _cells(plot.y, self._grain("y"), grid.shape[0], canvas.pixels(area.height))
        middle = sum(value_range(workspace.grids[-1])) / 2
        values = _to_pixels(_to_pixels(grid[rows, columns], down, 0, middle), across, 1, middle)
        canvas.image(
            colourise(values, *legend.extent(), table, canvas.theme.missing), area, opaque=True
        )
        colour_bar(
            canvas, Rect(area.x, self.body.y, min(area.width, 270), BAR_HEIGHT), table, legend
        )
        index = workspace.settings.place
        if index is not None and index <= len(workspace.places):
            place = workspace.places[index - 1]
            start, end = getattr(plot, place.axis)([place.start, place.end])
            if place.axis == "x":
                outline = area._replace(x=start, width=end - start)
            else:
                outline = area._replace(y=start, height=end - start)
            with canvas.clip(area):
                canvas.rect(outline, stroke="#ff9d5c", width=1.5)

    def _add(self, canvas: Canvas, bands: Bands, plot: Plot) -> None:
        inks = signals(self.workspace)
        bands.draw(canvas, band_colours(self.workspace, bands.stack.metric))
        bands.fade_wide(canvas, self.counts[bands.axis])
        bands.draw_cursor(canvas, self.scale, inks)
        bands.draw_indicators(canvas, self.overplotted[bands.axis], inks)
        self.bands.append(bands)
        self.plots.append(plot)

    def _describe_upright(self, canvas: Canvas, corner: Rect) -> None:
        """Give the colour ranges of the stacks along y, in the corner below them."""
        upright = [bands for bands in self.bands if bands.upright]
        y = corner.y
        for bands in upright if corner.width > 50 else ():
            if y + 30 < self.body.bottom:
                table = band_colours(self.workspace, bands.stack.metric)
                top = bands.stack.tops(False).max()
                canvas.text(
                    bands.stack.metric.label, corner.x, y + 5, size=SMALL, max_width=corner.width
                )
                canvas.image(table[None], Rect(corner.x, y + 15, 22, 7))
                text = f"along y, 0 to {number(float(top), 2)}"
                canvas.text(
                    text,
                    corner.x + 27,
                    y + 18,
                    canvas.theme.muted,
                    SMALL,
                    max_width=corner.width - 27,
                )
                y += 34

    def readout(self, x: float, y: float) -> str | None:
        if not self._picture.contains(x, y):
            return self.band_readout(x, y)
        plot = self.plots[-1]
        grid = self.workspace.grids[self.scale]
        column = round(float(plot.x.invert(x)))
        row = round(float(plot.y.invert(y)))
        cell_row = min(row // self._grain("y"), len(grid) - 1)
        cell_column = min(column // self._grain("x"), grid.shape[1] - 1)
        value = grid[cell_row, cell_column]
        return f"x {column}, y {row}\n{self.workspace.data.names[0]}: {number(float(value), 4)}"
