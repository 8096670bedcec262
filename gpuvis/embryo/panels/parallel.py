"""Parallel coordinates in 2D: one line per cell, through its value on each gene's axis."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from gpuvis.arrays import Array, Floats, frozen
from gpuvis.embryo.analysis.brushes.edit import Selection
from gpuvis.embryo.analysis.statistics import Band, band
from gpuvis.embryo.panels.captions import cell_name, describe_cell, line_entries, position_label
from gpuvis.embryo.panels.frame_cache import FrameCache
from gpuvis.embryo.panels.lines import Lines
from gpuvis.embryo.panels.sliders import Sliders, Track
from gpuvis.embryo.panels.trace import KEYS, draw_trace, handle_key, traced_cells
from gpuvis.embryo.settings import AXIS_LINK
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.kernels.line_density import MISSING, to_levels
from gpuvis.view.axes import Axis, Scale
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.legends import key
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D

_NAMES = 22  # the height of the row of names


class Parallel(Panel2D[EmbryoWorkspace]):
    depends = (
        "dyes", "colour_by", "highlights", "axes", "position", "line_colour", "line_opacity",
        "bands", "cell", "hovered", "animate", "phase", "units",
    )  # fmt: skip
    has_draft = True
    gestures: ClassVar[Mapping[str, str]] = {
        "Drag a slider, or along an axis": "brush a range",
        "Right-click an axis": "clear its range",
        "Drag a name": "move the axis",
        "Click a line": "trace that cell",
        "Wheel": "zoom the nearest axis",
        **KEYS,
    }

    def __init__(self, workspace: EmbryoWorkspace) -> None:
        super().__init__(workspace)
        self.sliders = Sliders(workspace)
        self.scales: dict[str, Scale] = {}
        self.area = Rect(0, 0, 1, 1)
        self.places: Floats = np.zeros(0)
        self._frame_cache = FrameCache()
        self._lines = Lines(workspace)
        self._carried: str | None = None

    def title(self) -> str:
        return "Parallel coordinates"

    def subtitle(self) -> str:
        cell = self.workspace.cell_of(self.workspace.settings.cell)
        if self.workspace.settings.bands and self.workspace.highlights:
            return "bands: minimum to maximum, mean ± standard deviation"
        if cell is not None:
            return f"{cell_name(self.workspace, cell)} is traced"

        parts = ["one line per cell", self.workspace.units]
        spreads = map(self.workspace.channels.spread, self.workspace.settings.axes)
        if any(spread.step or spread.piled for spread in spreads):
            parts.append("equal values spread out")
        return ", ".join(filter(None, parts))

    def _levels(self) -> Array:
        channels = self.workspace.channels
        ranges = [(name, s.low, s.high) for name, s in self.scales.items()]
        return self._frame_cache(
            "levels",
            (channels, ranges),
            lambda: frozen(
                np.array([to_levels(channels.plotted(n), *ends) for n, *ends in ranges])
            ),
        )

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        settings = self.workspace.settings
        self.scales = {}
        self.sliders.tracks = ()
        if len(settings.axes) < 2:
            canvas.message("Choose at least two axes, under Parallel coordinates.", self.body)
            return

        room = self.body.inset(40, _NAMES + 6, 26, 48)
        gap = (
            canvas.pixels(room.width / (len(settings.axes) - 1) - 0.5 / canvas.scale) / canvas.scale
        )
        self.area = area = Rect(
            round(room.x), round(room.y), gap * (len(settings.axes) - 1), max(2, round(room.height))
        )
        self.places = area.x + gap * np.arange(len(settings.axes))
        for name in settings.axes:
            axis = Axis(*workspace.channels.plotted_extent(name), name, AXIS_LINK + name)
            self.scales[name] = Scale(axis, *self.visible(axis), area.bottom, area.y)

        self._lines.draw(canvas, area, self._levels(), self.draft)
        for brush in workspace.highlights if settings.bands else ():
            self._draw_band(canvas, brush)

        self._draw_axes(canvas, gap)
        with canvas.clip(area.inset(-6, -4, -6, -4)):
            for cell, phase in traced_cells(workspace, canvas.figure):
                heights = [
                    scale(workspace.channels.plotted(name, slice(cell, cell + 1))[0])
                    for name, scale in self.scales.items()
                ]
                draw_trace(canvas, np.stack([self.places, heights], axis=1), phase)

        tracks = [
            Track(name, scale.low, scale.high, np.array([x, area.bottom]), np.array([x, area.y]))
            for x, (name, scale) in zip(self.places, self.scales.items(), strict=True)
        ]
        self.sliders.draw(canvas, [*tracks, *self._draw_footer(canvas)])

    def _bands(self, brush: Selection) -> list[Band]:
        channels = self.workspace.channels
        return self._frame_cache(
            f"band {brush.name}",
            (channels, brush.mask, list(self.scales)),
            lambda: [
                band(channels[name].take(cells))
                for cells in [np.flatnonzero(brush.mask)]
                for name in self.scales
            ],
        )

    def _draw_band(self, canvas: Canvas, brush: Selection) -> None:
        bands = self._bands(brush)
        x = self.places
        heights = [
            scale(np.array([low, high, max(low, mean - spread), min(high, mean + spread), mean]))
            for scale, (low, high, mean, spread) in zip(self.scales.values(), bands, strict=True)
        ]
        least, most, lower, upper, mean = np.transpose(heights)
        with canvas.clip(self.area):
            for bottom, top, alpha in ((least, most, 0.2), (lower, upper, 0.45)):
                canvas.polygon(
                    np.append(x, x[::-1]), np.append(bottom, top[::-1]), brush.colour, alpha=alpha
                )
            canvas.line(x, np.stack([least, most]), brush.colour, 1)
            canvas.line(x, mean, canvas.theme.background, 4.5, alpha=0.7)
            canvas.line(x, mean, brush.colour, 2.5)

    def _draw_axes(self, canvas: Canvas, gap: float) -> None:
        theme = canvas.theme
        area = self.area
        hues = {dye.gene: dye.colour for dye in self.workspace.dyes}
        for x, (name, scale) in zip(
            canvas.snap(self.places).tolist(), self.scales.items(), strict=True
        ):
            canvas.segment(x, area.y, x, area.bottom, theme.muted)
            width = min(canvas.text_width(name, bold=True), max(gap - 6, 24), 150)
            middle = min(max(x, width / 2 + 2), canvas.bounds.width - width / 2 - 2)
            y = area.y - _NAMES + 2
            if canvas.is_free(Rect(middle - width / 2, y - 6, width, 12)):
                ink = theme.accent if name == self._carried else theme.text
                canvas.text(name, middle, y, ink, align="centre", bold=True, max_width=width + 0.1)
                if name in hues:
                    canvas.segment(
                        middle - width / 2, y + 8, middle + width / 2, y + 8, hues[name], 2
                    )
            for value, label in self._ticks(name, scale) if gap > 45 else ():
                y = canvas.snap(float(scale(value)))
                canvas.segment(x - 3, y, x, y, theme.muted)
                if canvas.is_free(canvas.text_box(label, x - 7, y, SMALL, "right")):
                    canvas.text(
                        label, x - 7, y, theme.muted, SMALL, align="right", halo=theme.background
                    )

    def _ticks(self, name: str, scale: Scale) -> list[tuple[float, str]]:
        """Whole numbers have no ticks between them, and a pile none below its value."""
        spread = self.workspace.channels.spread(name)
        low, high = spread.whole
        if spread.step and scale.high - scale.low < 6:
            whole = range(int(np.ceil(scale.low)), int(np.floor(scale.high)) + 1)
            return [(value, number(value)) for value in whole]
        return [
            (value, label)
            for value, label in scale.ticks(36)
            if not (spread.step and value % 1) and (low <= value <= high or not spread.piled)
        ]

    def _draw_footer(self, canvas: Canvas) -> list[Track]:
        """Draw the legend and the track of the position sliders."""
        workspace = self.workspace
        theme = canvas.theme
        y = self.body.bottom - 19
        legend, right = Rect(self.body.x, y - 8, self.body.width, 16).columns((1, 1), 20)
        key(canvas, legend, line_entries(workspace))
        position = workspace.channels.positions[workspace.settings.position]
        label = position_label(workspace, position)
        box = canvas.text(label if right.width > 330 else position, right.x, y, theme.muted, SMALL)
        start = box.right + 18
        end = max(box.right + 28, self.area.right)
        canvas.segment(start, canvas.snap(y), end, canvas.snap(y), theme.muted)
        for value, text in Scale(Axis(0, 1), 0, 1, start, end).ticks(75):
            x = canvas.snap(start + value * (end - start))
            canvas.segment(x, y, x, y + 4, theme.muted)
            if canvas.is_free(canvas.text_box(text, x, y + 13, SMALL, "centre")):
                canvas.text(text, x, y + 13, theme.muted, SMALL, align="centre")
        return [Track(position, 0, 1, np.array([start, y]), np.array([end, y]))]

    def cell_at(self, x: float, y: float) -> int | None:
        """Return the cell whose line passes nearest. Brushed ones have first claim."""
        up_to_date = self.scales and tuple(self.scales) == self.workspace.settings.axes
        if not up_to_date or not self.area.contains(x, y):
            return None

        gap, along = divmod((x - self.area.x) / self.area.width * (len(self.scales) - 1), 1)
        left, right = self._levels()[int(gap) : int(gap) + 2]
        heights = left * np.float32(1 - along) + right * np.float32(along)
        misses = np.abs(
            heights * np.float32(self.area.height / MISSING) - np.float32(self.area.bottom - y)
        )
        near = np.flatnonzero((misses < 4) & (left != MISSING) & (right != MISSING))
        edited = self.workspace.edited
        costs = misses[near] + (4 * ~edited.mask[near] if edited else 0)
        return int(near[costs.argmin()]) if len(near) else None

    def readout(self, x: float, y: float) -> str | None:
        text = self.sliders.readout(x, y)
        edited = self.workspace.edited
        track = self.sliders.track_at(x, y)
        if track and edited and edited.cells and track.name in self.scales:
            low, high, mean, spread = map(
                number, self._bands(edited)[list(self.scales).index(track.name)]
            )
            return (
                f"{text}\n{edited.name}: {low} to {high}, mean {mean}, standard deviation {spread}"
            )

        cell = None if text else self.cell_at(x, y)
        return text if cell is None else describe_cell(self.workspace, cell)

    def handle(self, event: Event) -> bool:
        workspace = self.workspace
        if event.kind == "key":
            return handle_key(workspace, event)
        if not self.scales or self.sliders.handle(event):
            return True

        place = int(np.abs(self.places - event.x).argmin())
        nearest = list(self.scales)[place]
        if event.kind in ("press", "release"):
            on_name = event.kind == "press" and self.area.y - _NAMES - 8 < event.y < self.area.y - 9
            self.stale |= bool(on_name or self._carried)
            self._carried = nearest if on_name else None
        elif event.kind == "drag" and self._carried in workspace.settings.axes:
            others = [name for name in workspace.settings.axes if name != self._carried]
            workspace.update(axes=[*others[:place], self._carried, *others[place:]])
        elif event.kind == "click":
            cell = self.cell_at(event.x, event.y)
            workspace.update(cell=None if cell is None else int(workspace.cloud.rows[cell]))
        elif event.kind == "wheel":
            factor = 0.8**event.steps
            self.zoom_to(self._moved(self.scales[nearest], event.y * (1 - factor), factor))
        else:
            return super().handle(event)
        return True
