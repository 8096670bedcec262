"""Parallel coordinates in 3D: each axis is a plane, along which lines lie as their cells do."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.embryo.data import STRAIGHT
from gpuvis.embryo.panels.captions import (
    colour_entries,
    describe_cell,
    key_height,
    line_entries,
    position_label,
)
from gpuvis.embryo.panels.frame_cache import FrameCache
from gpuvis.embryo.panels.lines import Lines
from gpuvis.embryo.panels.planes import SIZE, Planes
from gpuvis.embryo.panels.sliders import Sliders, Track
from gpuvis.embryo.panels.trace import KEYS, draw_trace, handle_key, traced_cells
from gpuvis.embryo.settings import AXIS_LINK
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.errors import counted
from gpuvis.view.axes import Axis, Scale
from gpuvis.view.canvas import NORMAL, SMALL, Canvas
from gpuvis.view.colours import THEMES, rgba
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.legends import key
from gpuvis.view.numbers import number
from gpuvis.view.panel3d import Panel3D
from gpuvis.view.settings import Camera

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

_STILL_SEGMENTS = 160_000
_MOVING_SEGMENTS = 6_000
_NAMES = 56  # room beside the scene
_SHORTEST_TRACK = 25


class Parallel3D(Panel3D[EmbryoWorkspace]):
    depends = (
        "dyes",
        "colour_by",
        "highlights",
        "line_colour",
        "line_opacity",
        "cell",
        "hovered",
        "animate",
        "phase",
    )
    rebuild_on = ("channels", "axes", "position", "straighten")
    gestures: ClassVar[Mapping[str, str]] = {
        **Panel3D.gestures,
        "Drag a slider, or along its edge": "brush a range of a gene, or of position",
        "Right-click an edge": "clear its range",
        "Click a line": "trace that cell",
        **KEYS,
    }

    def __init__(self, workspace: EmbryoWorkspace) -> None:
        super().__init__(workspace)
        self.sliders = Sliders(workspace)
        self._frame_cache = FrameCache()
        self._lines = Lines(workspace)
        self._cells: Ints = np.zeros(0, int)

    def title(self) -> str:
        return "3D parallel coordinates"

    def subtitle(self) -> str:
        count = len(self.workspace.cloud)
        drawn = len(self._cells)
        if drawn in (0, count):
            return "one line per cell"
        return f"{drawn:,} of {counted(count, 'line')}, with the extremes"

    def empty_message(self) -> str | None:
        few = len(self.workspace.settings.axes) < 2
        return "Choose at least two axes, under Parallel coordinates." if few else None

    def home(self) -> Camera:
        return Camera(azimuth=-74, elevation=36)

    def viewport(self) -> Rect:
        return self.body.inset(
            right=_NAMES, bottom=key_height(colour_entries(self.workspace), self.body.width) or 16
        )

    def notice(self, changed: frozenset[str]) -> None:
        if any(name.startswith(f"zoom.{AXIS_LINK}") for name in changed):
            self._built = False
            self.stale = True
        super().notice(changed)

    def build(self, scene: "Scene") -> None:
        settings = self.workspace.settings
        channels = self.workspace.channels
        axes = [Axis(*channels.plotted_extent(name), name) for name in settings.axes]
        self.scales = [
            Scale(axis, *axis.visible(settings.zoom.get(AXIS_LINK + axis.label)), 0, 1)
            for axis in axes
        ]
        shares = np.array(
            [
                scale(channels.plotted(scale.axis.label)).clip(-1, 2).astype(np.float32)
                for scale in self.scales
            ]
        )
        shares[np.abs(shares - 0.5) > 0.50001] = np.nan
        straightens = settings.position == "ap" and settings.straighten
        bent = straightens and channels.straight is not channels.position("ap")
        self._position = STRAIGHT if bent else channels.positions[settings.position]
        self.planes = Planes(scene, THEMES[settings.theme], shares, channels[self._position])
        scene.frame([np.zeros(3), SIZE], box=True, margin=22)

    def reset(self) -> None:
        self.workspace.zoom_out()
        super().reset()

    def _meshes(self, from_behind: bool) -> tuple[Any, Any]:
        brushes = self.workspace.highlights
        theme = THEMES[self.workspace.settings.theme]
        self._cells = cells = self.planes.choose(
            brushes, _MOVING_SEGMENTS if self.draft else _STILL_SEGMENTS
        )

        # The lines left out of a picture lend their opacity to the rest, so that it keeps its
        # weight.
        weight = min(3, (len(self.workspace.cloud) / len(cells)) ** 0.6) if self.draft else 1
        opacity = 1 - (1 - self.workspace.settings.line_opacity) ** (3 * weight)
        dotted = np.full(len(cells), not brushes)
        if brushes:
            inks = np.tile(np.array(rgba(theme.axis, opacity / 6)), (len(cells), 1))
            for brush in brushes:
                inks[brush.mask[cells]] = rgba(brush.colour, opacity)
                dotted |= brush.mask[cells]
        else:
            inks = self._lines.colours(theme)[cells] / 255 * (1, 1, 1, opacity)

        return self.planes.meshes(
            cells, np.round(255 * inks).astype(np.uint8), np.flatnonzero(dotted), from_behind
        )

    def update(self, scene: "Scene") -> None:
        workspace = self.workspace
        settings = self.workspace.settings
        from_behind = bool(scene.axes[2, 1] > 0)
        brushes = [part for brush in workspace.highlights for part in (brush.mask, brush.colour)]
        looks = (workspace.dyes, settings.colour_by, settings.line_colour, settings.line_opacity)
        inputs = (self.planes, self.draft, from_behind, *looks, *brushes)
        self.planes.show(
            scene,
            *self._frame_cache("meshes", inputs, lambda: self._meshes(from_behind)),
            self.draft,
        )

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        below = Rect(
            self.body.x,
            scene.area.bottom,
            self.body.width,
            self.body.bottom - scene.area.bottom + 1,
        )
        key(canvas, below, line_entries(self.workspace))
        near_x, near_y, _ = np.where(scene.axes[2] > 0, SIZE, 0)
        uprights = [[(near_x, y, 0), (near_x, y, SIZE[2])] for y in self.planes.places]
        edges = scene.project(uprights)[..., :2]
        genes = [
            Track(s.axis.label, s.low, s.high, *edge)
            for s, edge in zip(self.scales, edges, strict=True)
        ]
        ends = scene.project([(0, near_y, 0), (SIZE[0], near_y, 0)])[:, :2]
        floor = Track(self._position, 0, 1, *ends)
        with canvas.clip(scene.area):
            for cell, phase in traced_cells(self.workspace, canvas.figure):
                draw_trace(
                    canvas, scene.project(self.planes.points(np.array([cell]))[:, 0])[:, :2], phase
                )
            self.sliders.draw(
                canvas, [track for track in (*genes, floor) if track.length > _SHORTEST_TRACK]
            )

        middle = scene.project(SIZE * (0.5, 0.5, 0))[:2]
        side = _outward(genes[0].start, genes[-1].start, middle)
        front = _outward(floor.start, floor.end, middle)
        for track in genes:
            self._label(
                canvas,
                track.name,
                track.start + 11 * side,
                side,
                self._range_text(track),
            )

        for value, text in Scale(Axis(0, 1), 0, 1, 0, floor.length).ticks(70):
            self._label(canvas, text, floor.point(value) + 10 * front, front)
        self._label(
            canvas, position_label(self.workspace, floor.name), floor.point(0.5) + 26 * front, front
        )

    def _range_text(self, track: Track) -> str:
        low, high = self.workspace.channels.extent(track.name)
        return f"{number(max(low, track.low))} to {number(min(high, track.high))}"

    def _label(self, canvas: Canvas, text: str, at: Floats, way: Floats, span: str = "") -> None:
        """Write beside a point, in the direction `way`.

        An axis's name is followed by its range where that fits.
        """
        size = NORMAL if span else SMALL
        theme = canvas.theme
        name = canvas.text_width(text, size, bool(span))
        if span:
            name = min(110, name)

        for rest in (span, ""):
            width = name + (5 + canvas.text_width(rest, SMALL) if rest else 0)
            half = np.array([width, size]) / 2
            away = np.sign(way) * half if abs(way[0]) > 0.7 else way * (np.abs(way) @ half)
            x, y = at + away * (1, abs(way[1])) - half
            if self.body.contains(x, y) and canvas.is_free(Rect(x, y, *2 * half)):
                ink = theme.text if span else theme.muted
                canvas.text(
                    text,
                    x,
                    y + half[1],
                    ink,
                    size,
                    bold=bool(span),
                    max_width=name + 0.1,
                    halo=theme.background,
                )
                canvas.text(rest, x + name + 5, y + half[1], theme.muted, SMALL)
                return

    def cell_at(self, x: float, y: float) -> int | None:
        """Return the cell of the foremost line that passes here."""
        if self.scene is None or not self._built or self.empty_message():
            return None
        if not self.scene.area.contains(x, y):
            return None

        screen = self.scene.project(self.planes.points(self._cells))
        start = screen[:-1] - (x, y, 0)
        step = np.diff(screen, axis=0)
        along = -(start * step)[..., :2].sum(axis=2) / ((step * step)[..., :2].sum(axis=2) + 1e-9)
        across, down, depth = np.moveaxis(start + along.clip(0, 1)[..., None] * step, 2, 0)
        near = np.hypot(across, down) < 2
        if not near.any():
            return None
        return int(self._cells[np.where(near, depth, np.inf).min(axis=0).argmin()])

    def readout(self, x: float, y: float) -> str | None:
        text = self.sliders.readout(x, y)
        cell = None if text else self.cell_at(x, y)
        return text if cell is None else describe_cell(self.workspace, cell)

    def handle(self, event: Event) -> bool:
        if event.kind == "key":
            return handle_key(self.workspace, event)
        if not self.empty_message() and self.sliders.handle(event):
            return True
        if event.kind == "click":
            cell = self.cell_at(event.x, event.y)
            self.workspace.update(
                cell=None if cell is None else int(self.workspace.cloud.rows[cell])
            )
            return True
        return super().handle(event)


def _outward(first: Floats, last: Floats, middle: Floats) -> Floats:
    """Return the direction at right angles to an edge that leads away from the middle."""
    way = (last - first)[::-1] * (1, -1) / (np.hypot(*(last - first)) or 1)
    return way if way @ ((first + last) / 2 - middle) > 0 else -way
