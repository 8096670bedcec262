"""Parallel coordinates in 3D: each axis is a plane, and each cell's line lies as deep as the cell along the body."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.embryo.panels.actor import add_actor
from gpuvis.embryo.panels.captions import brush_entries, colour_entries, describe_cell, key_height, position_label
from gpuvis.embryo.panels.kept import Kept
from gpuvis.embryo.panels.lines import Lines
from gpuvis.embryo.panels.sliders import Sliders, Track
from gpuvis.embryo.panels.trace import draw_trace, traced_cells
from gpuvis.embryo.workspace import AXIS_LINK, EmbryoWorkspace
from gpuvis.view.axes import Axis, Scale
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import THEMES, rgba
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.legends import key
from gpuvis.view.panel3d import Panel3D
from gpuvis.view.settings import Camera

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

# The scene has position along x, the axes along y, and values along z.
_SIZE = np.array([2.0, 1.9, 0.5])
_MOST_SEGMENTS = {False: 160_000, True: 6_000}  # in a still picture, and in a moving one
_SLABS = 64


def by_importance(shares: Floats, position: Floats) -> Ints:
    """Order the cells so that any first part is a fair sample, led by each axis's extremes all along the body."""
    order = np.random.default_rng(0).permutation(len(position))
    slabs = np.array_split(np.argsort(position), min(_SLABS, len(position)))
    ends = [
        slab[pick(np.nan_to_num(shares[:, slab], nan=0.5), axis=1)] for slab in slabs for pick in (np.argmax, np.argmin)
    ]
    extreme = np.zeros(len(position), bool)
    extreme[np.concatenate(ends)] = True
    return np.append(order[extreme[order]], order[~extreme[order]])


class Parallel3D(Panel3D[EmbryoWorkspace]):
    depends = ("dyes", "colour_by", "highlights", "line_colour", "line_opacity", "cell", "hovered", "animate", "phase")
    rebuild_on = ("channels", "axes", "position")
    gestures: ClassVar[Mapping[str, str]] = {
        **Panel3D.gestures,
        "Drag a slider, or along its edge": "brush a range of a gene, or of position",
        "Right-click an edge": "clear its range",
        "Click a line": "trace that cell",
    }

    def __init__(self, workspace: EmbryoWorkspace) -> None:
        super().__init__(workspace)
        self.sliders = Sliders(workspace)
        self._kept, self._inks = Kept(), Lines(workspace)
        self._cells: Ints = np.zeros(0, int)

    def title(self) -> str:
        return "3D parallel coordinates"

    def subtitle(self) -> str:
        count, order = len(self.workspace.cloud), f"lines ordered by {self.workspace.settings.position}"
        return (
            order
            if len(self._cells) in (0, count)
            else f"{order}; {len(self._cells):,} of {count:,}, with the extremes"
        )

    def empty_message(self) -> str | None:
        return (
            "Choose at least two axes, under Parallel coordinates." if len(self.workspace.settings.axes) < 2 else None
        )

    def home(self) -> Camera:
        return Camera(azimuth=-68, elevation=33)

    def _entries(self) -> Any:
        single = self.workspace.settings.line_colour
        return brush_entries(self.workspace) or ([("cells", single)] if single else colour_entries(self.workspace))

    def viewport(self) -> Rect:
        return self.body.inset(bottom=key_height(colour_entries(self.workspace), self.body.width) or 16)

    def notice(self, changed: frozenset[str]) -> None:
        if any(name.startswith(f"zoom.{AXIS_LINK}") for name in changed):
            self._built, self.stale = False, True
        super().notice(changed)

    def build(self, scene: "Scene") -> None:
        import pyvista as pv

        settings, channels, theme = (
            self.workspace.settings,
            self.workspace.channels,
            THEMES[self.workspace.settings.theme],
        )
        axes = [Axis(*channels.extent(name), name) for name in settings.axes]
        self.scales = [Scale(axis, *axis.visible(settings.zoom.get(AXIS_LINK + axis.label)), 0, 1) for axis in axes]
        self._shares = np.array([scale(channels[scale.axis.label]).astype(np.float32) for scale in self.scales])
        self._shares[np.abs(self._shares - 0.5) > 0.50001] = np.nan
        self._places = np.linspace(0, _SIZE[1], len(axes))
        self._order = by_importance(self._shares, channels[settings.position])
        self._lines = add_actor(scene, pv.PolyData())
        self._lines.GetMapper().ScalarVisibilityOn()
        corners = np.array(
            [(x * _SIZE[0], y, z * _SIZE[2]) for y in self._places for x, z in ((0, 0), (1, 0), (1, 1), (0, 1))]
        )
        quads = np.arange(len(corners)).reshape(-1, 4)
        self._frames = add_actor(scene, pv.PolyData(corners, lines=np.c_[np.full(len(quads), 5), quads, quads[:, 0]]))
        self._frames.GetProperty().SetColor(rgba(theme.muted)[:3])
        # The planes come last, nearest first and with the depth test on, so that where they overlap only one tints.
        self._planes = [pv.PolyData.from_regular_faces(corners, quads[::step]) for step in (1, -1)]
        self._glass = add_actor(scene, self._planes[0])
        self._glass.GetProperty().SetColor(rgba(theme.accent)[:3])
        self._glass.GetProperty().SetOpacity(0.06)
        for actor in (self._lines, self._glass):
            actor.ForceOpaqueOn()  # blended in the order given, without VTK's costly pass for translucency
        scene.plotter.renderer.GetCullers().RemoveAllItems()  # a culler would sort the actors
        scene.frame([(0, 0, 0), _SIZE], box=True, margin=30)

    def points(self, cells: Ints) -> Floats:
        """Return the corners of these cells' lines, as (cells, axes, 3)."""
        points = np.empty((len(cells), len(self._places), 3), np.float32)
        points[..., 1], points[..., 2] = self._places, self._shares[:, cells].T * _SIZE[2]
        points[..., 0] = self.workspace.channels[self.workspace.settings.position][cells, None] * _SIZE[0]
        return points

    def _choose(self) -> Ints:
        """Return the cells to draw. Brushed ones have the first claim on four fifths of the room."""
        room, order = _MOST_SEGMENTS[self.draft] // (len(self._places) - 1), self._order
        if len(order) <= room or not self.workspace.highlights:
            return order[:room]
        brushed = np.logical_or.reduce([brush.mask for brush in self.workspace.highlights])[order]
        inside = order[brushed][: room * 4 // 5]
        return np.append(inside, order[~brushed][: room - len(inside)])

    def _mesh(self, far_first: int) -> Any:
        import pyvista as pv

        workspace, settings, theme = self.workspace, self.workspace.settings, THEMES[self.workspace.settings.theme]
        cells = self._choose()
        self._cells = cells = cells[np.argsort(far_first * workspace.channels[settings.position][cells])]
        # Fewer lines are each made more opaque, so that the picture keeps its weight.
        opacity = 1 - (1 - settings.line_opacity) ** (4 * max(1, 6000 / len(cells)) ** 0.7)
        if workspace.highlights:
            inks = np.tile(np.array(rgba(theme.axis, opacity / 6)), (len(cells), 1))
            for brush in workspace.highlights:
                inks[brush.mask[cells]] = rgba(brush.colour, opacity)
        else:
            inks = self._inks.colours(theme)[cells] / 255 * (1, 1, 1, opacity)
        points = self.points(cells)
        whole = ~np.isnan(points[:, 1:, 2] + points[:, :-1, 2])
        starts = np.arange(points.size // 3).reshape(points.shape[:2])[:, :-1][whole]
        mesh = pv.PolyData()
        mesh.points = np.nan_to_num(points.reshape(-1, 3))
        mesh.SetLines(pv.CellArray.from_regular_cells(np.stack([starts, starts + 1], axis=1)))
        mesh.point_data["ink"] = np.repeat(np.round(255 * inks).astype(np.uint8), points.shape[1], axis=0)
        return mesh

    def update(self, scene: "Scene") -> None:
        workspace, settings = self.workspace, self.workspace.settings
        far_first = 1 if scene.axes[2, 0] > 0 else -1
        masks = [(id(brush.mask), brush.colour) for brush in workspace.highlights]
        looks = (settings.colour_by, settings.line_colour, settings.line_opacity, self.draft, far_first)
        mesh = self._kept(
            "mesh", (self._order, workspace.dyes, masks, *looks), lambda: (self._mesh(far_first), workspace.highlights)
        )
        self._lines.GetMapper().SetInputData(mesh[0])
        self._glass.GetMapper().SetInputData(self._planes[bool(scene.axes[2, 1] > 0)])
        for actor in (self._lines, self._frames):
            actor.GetProperty().SetLineWidth(1 if self.draft else scene.scale)

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        key(
            canvas,
            Rect(self.body.x, scene.area.bottom, self.body.width, self.body.bottom - scene.area.bottom + 1),
            self._entries(),
        )
        with canvas.clip(scene.area):
            for cell, phase in traced_cells(self.workspace):
                draw_trace(canvas, scene.project(self.points(np.array([cell]))[0])[:, :2], phase)
            near_x, near_y, _ = np.where(scene.axes[2] > 0, _SIZE, 0)
            edges = scene.project([[(near_x, y, 0), (near_x, y, _SIZE[2])] for y in self._places])[..., :2]
            floor = scene.project([(0, near_y, 0), (_SIZE[0], near_y, 0)])[:, :2]
            tracks = [Track(s.axis.label, s.low, s.high, *edge) for s, edge in zip(self.scales, edges, strict=True)]
            tracks.append(Track(self.workspace.settings.position, 0, 1, *floor))
            self.sliders.draw(canvas, [track for track in tracks if track.length > 25])
        self._label(canvas, scene, tracks)

    def _label(self, canvas: Canvas, scene: "Scene", tracks: list[Track]) -> None:
        theme, middle = canvas.theme, scene.project(_SIZE * (0.5, 0.5, 0))[:2]

        def put(text: str, at: Floats, way: Floats, distance: float, size: float = SMALL, bold: bool = False) -> None:
            half = np.array([canvas.text_width(text, size, bold), size]) / 2
            x, y = at + way * (distance + np.abs(way) @ half)
            box = canvas.text_box(text, x, y, size, "centre", bold)
            if scene.area.contains(x, y) and canvas.is_free(box):
                canvas.text(
                    text,
                    x,
                    y,
                    theme.text if bold else theme.muted,
                    size,
                    align="centre",
                    bold=bold,
                    halo=theme.background,
                )

        def outward(first: Floats, last: Floats) -> Floats:
            way = (last - first)[::-1] * (1, -1) / (np.hypot(*(last - first)) or 1)
            return way if way @ ((first + last) / 2 - middle) > 0 else -way

        *genes, floor = tracks
        for track in genes:
            put(track.name[:18], track.start, outward(genes[0].start, genes[-1].start), 13, 11, bold=True)
        way = outward(floor.start, floor.end)
        for value, text in Scale(Axis(0, 1), 0, 1, 0, floor.length).ticks(70):
            put(text, floor.point(value), way, 10)
        put(position_label(self.workspace, floor.name), floor.point(0.5), way, 30, 11)
        for track, scale in zip(genes, self.scales, strict=True):
            side = np.array([1 if track.start[0] > middle[0] else -1, 0])
            for value, text in scale.ticks(45 / track.length)[1:] if track.length > 25 else ():
                put(text, track.point(float(scale(value))), side, 7)

    def cell_at(self, x: float, y: float) -> int | None:
        if self.scene is None or not self._built or self.empty_message() or not self.scene.area.contains(x, y):
            return None
        screen = self.scene.project(self.points(self._cells))
        start, step = screen[:, :-1, :2] - (x, y), np.diff(screen[..., :2], axis=1)
        along = np.clip(-(start * step).sum(axis=2) / ((step * step).sum(axis=2) + 1e-9), 0, 1)
        near = np.linalg.norm(start + along[..., None] * step, axis=2) < 2
        depth = np.where(near, screen[:, :-1, 2] + along * np.diff(screen[..., 2], axis=1), np.inf).min(axis=1)
        return int(self._cells[depth.argmin()]) if near.any() else None

    def readout(self, x: float, y: float) -> str | None:
        text = self.sliders.readout(x, y)
        cell = None if text else self.cell_at(x, y)
        return text if cell is None else describe_cell(self.workspace, cell)

    def handle(self, event: Event) -> bool:
        if not self.empty_message() and self.sliders.handle(event):
            return True
        if event.kind == "click":
            cell = self.cell_at(event.x, event.y)
            self.workspace.update(cell=None if cell is None else int(self.workspace.cloud.rows[cell]))
            return True
        return super().handle(event)
