"""What all views of coloured cells share: the actors, what can be seen of them, and flat views with
axes.
"""

from abc import abstractmethod
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.embryo.analysis.hues import UNSTAINED, Dye, category_colours
from gpuvis.embryo.analysis.placement import Placement
from gpuvis.embryo.panels.actor import CellActor
from gpuvis.embryo.panels.captions import Legend
from gpuvis.embryo.panels.drawable import Drawable, Seen
from gpuvis.embryo.panels.visibility import behind, foremost
from gpuvis.view.axes import Axis, Plot, Scale, draw_axes
from gpuvis.view.canvas import Canvas
from gpuvis.view.layout import Rect
from gpuvis.view.settings import Camera

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

FRONT = Camera(azimuth=-90, elevation=0)

_MOST_IN_A_DRAFT = 40_000  # cells; of more, a moving picture draws the foremost of every few pixels
_DRAFT_SQUARES = 16_000
_POOL = 100_000  # and chooses those among this many, unless it is zoomed in
_DIMMED = 0.42
_PRIMARIES = [Dye("", colour, 0, 1) for colour in ("#ff0000", "#00ff00", "#0000ff")]


class CellView(Drawable):
    depends = ("dyes", "highlights", "cell")
    rebuild_on: ClassVar[tuple[str, ...]] = ("channels", "genes", "colour_by")
    _thinned = False

    @abstractmethod
    def placement(self) -> Placement: ...

    def has_relief(self) -> bool:
        """Tell whether the cells are lit as a body in space, and hide one another."""
        return True

    def unstained(self) -> str:
        return UNSTAINED if self.placed.polygons else "#5d6980"

    def legend(self) -> Legend:
        return Legend(self.workspace, self.body)

    def viewport(self) -> Rect:
        return self.body.inset(bottom=self.legend().height)

    def subtitle(self) -> str:
        remarks = [
            self.workspace.data.specimen,
            self.workspace.cloud.time,
            "thinned while moving" * self._thinned,
        ]
        return ", ".join(filter(None, remarks))

    def frame(self, scene: "Scene") -> None:
        """Say what the camera keeps in view."""
        centres = self.placed.centres
        ends = [*centres.argmin(axis=0), *centres.argmax(axis=0)]
        some = np.vstack([centres[:: len(centres) // 1500 + 1], centres[ends]])
        half = self.placed.spacing * 0.6
        scene.frame(np.vstack([some - half, some + half]), margin=4)

    def stretch(self) -> tuple[float, float, float]:
        return 1, 1, 1

    def build(self, scene: "Scene") -> None:
        workspace = self.workspace
        self.placed = self.placement()
        if column := workspace.settings.colour_by:
            self._columns = list(category_colours(workspace.channels.categories[column]).T)
        else:
            self._columns = [workspace.channels[gene] for gene in workspace.settings.genes]
        self._pool: Placement | None = None
        self._all: CellActor | None = None
        self._few: tuple[object, CellActor] | None = None
        self.frame(scene)

    def cell_width(self, scene: "Scene") -> float:
        """Return the width of a cell in the middle of the scene, in logical pixels."""
        ends = scene.project([np.zeros(3), scene.axes[1] * self.placed.spacing])
        return float(abs(ends[1, 1] - ends[0, 1]))

    def _project(self, scene: "Scene", placed: Placement) -> tuple[Floats, Floats]:
        centres = placed.centres * self.stretch()
        return scene.project(centres), centres @ -scene.axes[2]

    def _draft_actor(self, scene: "Scene", square: float) -> CellActor:
        if self._pool is None:
            count = len(self.placed.cells)
            self._pool = replace(self.placed, polygons=None).take(
                np.random.default_rng(0).random(count) * count < _POOL
            )
        if self._few is None or self._few[0] != self.stance():
            if self._few:
                scene.plotter.renderer.RemoveActor(self._few[1].actor)
            pool = self._pool if self.camera.zoom < 2 else replace(self.placed, polygons=None)
            screen, depth = self._project(scene, pool)
            area = scene.area
            (x, y, _) = screen.T
            inside = np.flatnonzero(
                (x >= area.x) & (x < area.right) & (y >= area.y) & (y < area.bottom)
            )
            kept = np.zeros(len(depth), bool)
            kept[inside[foremost(screen[inside], depth[inside], square)] if len(inside) else 0] = (
                True
            )
            self._few = (
                self.stance(),
                CellActor(scene, pool.take(kept), self._columns, self.has_relief()),
            )
        return self._few[1]

    def update(self, scene: "Scene") -> None:
        workspace = self.workspace
        width = self.cell_width(scene)
        detail = float(np.clip(width * scene.scale / 3 - 0.4, 0, 1))
        width = (
            max(0.85 * width, min(4, 1.4 * width))
            if self.placed.normals is None
            else max(2.5, 1.25 * width)
        )
        self._thinned = self.draft and len(self.placed.cells) > _MOST_IN_A_DRAFT
        if self._thinned:
            square = (scene.area.width * scene.area.height / _DRAFT_SQUARES) ** 0.5
            shown = self._draft_actor(scene, square)
            width = max(width, 2.4 * square)
        else:
            shown = self._all = self._all or CellActor(
                scene, self.placed, self._columns, self.has_relief()
            )

        for cells in filter(None, (self._all, self._few and self._few[1])):
            cells.actor.SetVisibility(cells is shown)
        shown.actor.SetScale(*self.stretch())
        dimming = _DIMMED if workspace.highlights else 1
        if workspace.settings.colour_by:
            shown.colour(_PRIMARIES, "#000000", dimming)
        else:
            shown.colour(workspace.dyes, self.unstained(), dimming)

        shown.mark(workspace.highlights)
        shown.aim(scene, width, detail)

    def look(self, scene: "Scene") -> Seen:
        placed = self.placed
        width = self.cell_width(scene)
        screen, depth = self._project(scene, placed)
        seen = np.ones(len(depth), bool)
        if placed.normals is not None and self.has_relief():
            rays = placed.centres - scene.plotter.renderer.GetActiveCamera().GetPosition()
            rays = (
                -scene.axes[2:]
                if scene.parallel
                else rays / np.linalg.norm(rays, axis=1, keepdims=True)
            )
            facing = -(placed.normals * rays).sum(axis=1)
            # Where a surface slopes away, its own cells lie behind each other in one square.
            seen = behind(screen, depth, 1.6 * width) < placed.spacing * (
                2 + 2.5 / np.abs(facing).clip(0.2)
            )
            seen &= (facing > 0) | (not placed.closed)
        elif self.has_relief() and not placed.polygons:
            seen = behind(screen, depth, 0.7 * width) < placed.spacing

        return Seen(
            placed.cells[seen],
            screen[seen],
            max(4, (2 if placed.polygons else 0.7) * width / 2 + 1),
        )

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        cell = self.workspace.cell_of(self.workspace.settings.cell)
        if cell is not None and (seen := self.seen()):
            with canvas.clip(scene.area):
                for x, y, _ in seen.screen[seen.cells == cell]:
                    canvas.circle(x, y, max(5, self.cell_width(scene)), stroke="#10151c", width=3.5)
                    canvas.circle(x, y, max(5, self.cell_width(scene)), stroke="#ffffff", width=1.7)
        self.legend().draw(canvas)


class Chart(CellView):
    """A flat view whose cells lie from 0 to 1 in x and z.

    It fills its axes, and cannot be moved out of them.
    """

    @abstractmethod
    def axes(self) -> tuple[Axis, Axis]: ...

    def is_flat(self) -> bool:
        return True

    @property
    def turns(self) -> bool:  # type: ignore[override]
        return not self.is_flat()

    def has_relief(self) -> bool:
        return not self.is_flat()

    def home(self) -> Camera:
        return FRONT

    def legend(self) -> Legend:
        return Legend(self.workspace, self.body, ramps="embryo" not in self.beside)

    def viewport(self) -> Rect:
        room = super().viewport()
        return Rect(*map(round, room.inset(62, 5, 8, 33))) if self.is_flat() else room

    def stretch(self) -> tuple[float, float, float]:
        area = self.viewport()
        return area.width / area.height if self.is_flat() else 1, 1, 1

    @property
    def camera(self) -> Camera:
        camera = super().camera
        if not self.is_flat():
            return camera
        zoom = max(1, camera.zoom)
        most = min(100, (zoom - 1) / 2 * self.stretch()[0]), (zoom - 1) / 2
        return FRONT.replace(
            zoom=zoom, shift=tuple(np.clip(camera.shift, np.negative(most), most).tolist())
        )

    def frame(self, scene: "Scene") -> None:
        scene.parallel = True
        scene.frame([(0, 0, 0), (self.stretch()[0], 0, 1)])

    def draw(self, canvas: Canvas) -> None:
        if self.scene is not None and self.is_flat():
            self.frame(self.scene)
        super().draw(canvas)

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        if self.is_flat():
            area = scene.area
            (across, up) = self.axes()
            first, last = (
                scene.unproject(x, y, 0.5) / self.stretch()
                for x, y in ((area.x, area.bottom), (area.right, area.y))
            )
            x = _scale(across, first[0], last[0], area.x, area.right)
            y = _scale(up, first[2], last[2], area.bottom, area.y)
            draw_axes(canvas, Plot(area, x, y), super().viewport(), grid=False)
        super().overlay(canvas, scene)


def _scale(axis: Axis, first: float, last: float, start: float, end: float) -> Scale:
    """Map the part of an axis between two shares of its length onto pixels, with the ticks at its
    very ends.
    """
    low, high = np.interp([first - 1e-6, last + 1e-6], (0, 1), axis.extent()).tolist()
    return Scale(axis, low, high, start, end)
