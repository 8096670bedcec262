"""Views in which cells can be pointed at, lassoed and painted."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.embryo.analysis.brushes.edit import with_cells
from gpuvis.embryo.analysis.brushes.rules import NONE
from gpuvis.embryo.analysis.visibility import in_lasso, under_stroke
from gpuvis.embryo.panels.captions import describe_cell
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.canvas import Canvas
from gpuvis.view.events import Event
from gpuvis.view.panel import Tool
from gpuvis.view.panel3d import Panel3D

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

_PAINT_RADIUS = 11


class Seen(NamedTuple):
    """The cells that can be seen in the last frame, with their places on the canvas."""

    cells: Ints
    screen: Floats
    reach: float  # how near the pointer must come to a cell


class Drawable(Panel3D[EmbryoWorkspace]):
    gestures: ClassVar[Mapping[str, str]] = {
        **Panel3D.gestures,
        "Shift-drag": "lasso cells for the brush",
        "Ctrl-drag": "paint cells for the brush",
        "Alt with either": "take cells out of the brush",
        "Click": "trace that cell in the parallel coordinates",
        "n, Delete": "start a new brush, remove the brush",
    }

    def __init__(self, workspace: EmbryoWorkspace) -> None:
        super().__init__(workspace)
        self._tool = "move"
        self._stroke: list[tuple[float, float]] = []
        self._seen: tuple[object, Seen] | None = None
        self._within_reach: tuple[object, Seen | None] | None = None  # during one stroke
        self._before = workspace.edited  # the brush as it was when the stroke began
        self._painted: Bools = np.zeros(0, bool)

    @abstractmethod
    def look(self, scene: "Scene") -> Seen: ...

    def look_through(self, scene: "Scene") -> Seen | None:
        """Return the cells that a stroke may take, where those are more than can be seen."""
        return None

    def stroke_tools(self) -> list[Tool]:
        now = self.workspace.settings.tool
        helps = {"lasso": "Draw round cells to brush them.", "paint": "Paint cells to brush them."}
        return [
            Tool(tool.title(), {"tool": "move" if now == tool else tool}, now == tool, text)
            for tool, text in helps.items()
        ]

    def notice(self, changed: frozenset[str]) -> None:
        if "showing" in changed and (self.workspace.translucent or changed & {"hidden", "only"}):
            self._seen = None
        super().notice(changed)

    def seen(self) -> Seen | None:
        if self.scene is None or not self._built or self.empty_message():
            return None
        view = self.stance()
        if self._seen is None or self._seen[0] != view:
            self._seen = view, self.look(self.scene)
        return self._seen[1]

    def draw(self, canvas: Canvas) -> None:
        if not self._built or (self._seen and self._seen[0] != self.stance()):
            self._seen = None
        super().draw(canvas)
        if self._tool == "lasso" and self._stroke:
            x, y = np.transpose(self._stroke)
            canvas.polygon(x, y, canvas.theme.accent, "#ffffff", width=2.5, alpha=0.2)
            canvas.polygon(x, y, stroke=canvas.theme.accent, width=1.2)
        elif self._stroke:
            canvas.circle(*self._stroke[-1], _PAINT_RADIUS, stroke="#ffffff", width=1.5)

    def stance(self) -> object:
        return self.camera, self.scene and self.scene.area

    def cell_at(self, x: float, y: float) -> int | None:
        seen = self.seen()
        if seen is None or not len(seen.cells) or not self.viewport().contains(x, y):
            return None
        distances = (seen.screen[:, 0] - x) ** 2 + (seen.screen[:, 1] - y) ** 2
        nearest = int(distances.argmin())
        return int(seen.cells[nearest]) if distances[nearest] <= seen.reach**2 else None

    def readout(self, x: float, y: float) -> str | None:
        cell = self.cell_at(x, y)
        return None if cell is None else describe_cell(self.workspace, cell)

    def handle(self, event: Event) -> bool:
        workspace = self.workspace
        if event.kind == "press":
            tool = "lasso" if event.shift else "paint" if event.ctrl else workspace.settings.tool
            self._tool = tool if event.button == "left" else "move"
            self._stroke = []
            self._within_reach = None
            self._before = workspace.edited
            self._painted = np.zeros(len(workspace.cloud), bool)
        if self._tool != "move" and event.kind in ("press", "drag", "release", "click"):
            self._continue(event)
        elif event.kind in ("move", "leave", "click"):
            cell = None if event.kind == "leave" else self.cell_at(event.x, event.y)
            row = None if cell is None else int(workspace.cloud.rows[cell])
            workspace.update(**{"cell" if event.kind == "click" else "hovered": row})
        elif event.kind == "key" and event.key in ("n", "Delete") and not event.ctrl:
            (workspace.new_brush if event.key == "n" else workspace.remove_brush)()
        else:
            return super().handle(event)
        return True

    def _reachable(self) -> Seen | None:
        if self.scene is None or not self._built or self.empty_message():
            return None
        if self._within_reach is None or self._within_reach[0] != self.stance():
            self._within_reach = self.stance(), self.look_through(self.scene)
        return self._within_reach[1] or self.seen()

    def _continue(self, event: Event) -> None:
        points = [*self._stroke, (event.x, event.y)]
        stroke = np.array(points)
        self._stroke = points if event.kind in ("press", "drag") else []
        seen = self._reachable()
        self.stale = True
        if seen is None or len(self._painted) != len(self.workspace.cloud):
            return
        if self._tool == "paint" and self._stroke:
            taken = under_stroke(seen.screen, stroke[-2:][0], stroke[-1], _PAINT_RADIUS)
        elif event.kind == "release" and self._tool == "lasso" and len(stroke) > 3:
            taken = in_lasso(seen.screen, stroke)
        else:
            return
        if self._painted[seen.cells[taken]].all():
            return

        self._painted[seen.cells[taken]] = True
        how = "and not" if event.alt else self.workspace.settings.combine
        rows = self.workspace.cloud.rows
        before = self._before
        self.workspace.edit_brush(
            lambda _: with_cells(before.rule if before else NONE, how, self._painted, rows)
        )
