"""The physical views: the embryo in 3D, from opposite sides, and unrolled."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from gpuvis.arrays import Pixels
from gpuvis.embryo.analysis.placement import Placement, paired, seen_from
from gpuvis.embryo.panels.captions import Legend, position_label
from gpuvis.embryo.panels.cells import FRONT, CellView, Chart
from gpuvis.embryo.panels.glow import with_glow
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import THEMES
from gpuvis.view.layout import Rect
from gpuvis.view.settings import Camera

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

AROUND = Axis(
    0,
    1,
    "round the body",
    ticks=((1, "dorsal"), (0.75, "left"), (0.5, "ventral"), (0.25, "right"), (0, "dorsal")),
)

_FLAT_GESTURES = {
    name: effect for name, effect in CellView.gestures.items() if name != "Right-drag"
} | {"Drag": "pan"}
_COMPASS = 17  # the length of an arm


class Embryo3D(CellView):
    rebuild_on = (*CellView.rebuild_on, "placed")

    def title(self) -> str:
        return {"shell": "Embryo", "solid": "Cells", "flat": "Cells"}[
            self.workspace.fullest_surface.kind
        ]

    def placement(self) -> Placement:
        return self.workspace.placed

    def has_relief(self) -> bool:
        return self.workspace.surface.kind != "flat" or not self.workspace.has_polygons

    def home(self) -> Camera:
        if (kind := self.workspace.fullest_surface.kind) != "shell":
            return FRONT if kind == "flat" else Camera(azimuth=-106, elevation=38)
        # Perspective enlarges the nearer end, the more so the wider the view; the shift centres the
        # outline again.
        area = self.viewport()
        return Camera(
            azimuth=-99, elevation=-13, shift=(0.01 * min(area.width / area.height, 2.6) ** 2, 0)
        )

    def frame(self, scene: "Scene") -> None:
        """The frame is that of the fullest time and the uncut body, so that neither slider moves
        the camera.
        """
        rotation, shift = self.workspace.pose
        points = self.workspace.data.fullest.positions
        ends = [*points.argmin(axis=0), *points.argmax(axis=0)]
        some = np.vstack([points[:: len(points) // 1500 + 1], points[ends]]) @ rotation.T + shift
        half = self.workspace.fullest_surface.spacing / 2
        scene.frame(np.vstack([some - half, some + half]), margin=18)

    def finish(self, pixels: Pixels) -> Pixels:
        theme = THEMES[self.workspace.settings.theme]
        glows = theme.dark and not self.draft and self.placed.closed and self.placed.polygons
        return with_glow(pixels, theme.background) if glows else pixels

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        super().overlay(canvas, scene)
        if self.workspace.fullest_surface.kind == "flat" or scene.area.height < 120:
            return

        theme = canvas.theme
        x = scene.area.x + _COMPASS + 12
        y = scene.area.bottom - _COMPASS - 12
        for axis, letters in ((0, "AP"), (2, "VD"), (1, "LR")):
            way = scene.axes[:2, axis] * (1, -1)
            canvas.line(
                x + _COMPASS * way[0] * np.array([-1, 1]),
                y + _COMPASS * way[1] * np.array([-1, 1]),
                theme.axis,
            )
            for letter, sign in zip(letters, (-1, 1), strict=True):
                across, down = (x, y) + sign * way * (
                    _COMPASS + 7 / max(0.01, float(np.hypot(*way)))
                )
                if np.hypot(*way) > 0.45 and canvas.is_free(
                    canvas.text_box(letter, across, down, SMALL, "centre")
                ):
                    canvas.text(
                        letter,
                        across,
                        down,
                        theme.muted,
                        SMALL,
                        align="centre",
                        halo=theme.background,
                    )


class Orthographic(CellView):
    """Two opposite sides, without perspective."""

    rebuild_on = (*CellView.rebuild_on, "placed")
    turns = False
    gestures: ClassVar[Mapping[str, str]] = _FLAT_GESTURES

    def __init__(self, workspace: EmbryoWorkspace, sides: tuple[str, str]) -> None:
        super().__init__(workspace)
        self.sides = sides
        self._stacked = True

    def title(self) -> str:
        return " and ".join(self.sides).capitalize()

    def subtitle(self) -> str:
        ways = {"left": "dorsal is up", "dorsal": "anterior is left", "anterior": "dorsal is up"}
        return ways[self.sides[0]]

    def home(self) -> Camera:
        return FRONT

    def legend(self) -> Legend:
        return Legend(self.workspace, self.body, ramps="embryo" not in self.beside)

    def viewport(self) -> Rect:
        return super().viewport().inset(left=18)

    def draw(self, canvas: Canvas) -> None:
        if self._built and self._fits_stacked() != self._stacked:
            self._built = False
        super().draw(canvas)

    def _fits_stacked(self) -> bool:
        (width, _, height) = self._size
        area = self.viewport()
        return bool(
            min(area.width / width, area.height / 2.1 / height)
            > min(area.width / 2.2 / width, area.height / height)
        )

    def placement(self) -> Placement:
        first, second = (seen_from(self.workspace.placed, side) for side in self.sides)
        self._size = np.ptp(first.centres, axis=0) + first.spacing
        self._stacked = self._fits_stacked()
        self._split = len(first.cells)
        return paired(first, second, self._stacked)

    def frame(self, scene: "Scene") -> None:
        scene.parallel = True
        super().frame(scene)

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        super().overlay(canvas, scene)
        for side, first in zip(self.sides, (True, False), strict=True):
            centres = (
                self.placed.centres[: self._split] if first else self.placed.centres[self._split :]
            )
            edge = centres[centres[:, 0].argmin()] * (1, 1, 0) - (self.placed.spacing / 2, 0, 0)
            edge[2] = (centres[:, 2].min() + centres[:, 2].max()) / 2
            x, y, _ = scene.project(edge)
            length = canvas.text_width(side)
            if (
                scene.area.y + length / 2 < y < scene.area.bottom - length / 2
                and self.body.x + 12 < x < self.body.right
            ):
                canvas.text(side, x - 12, y, canvas.theme.muted, align="centre", upright=True)


class Unrolled(Chart):
    rebuild_on = (*CellView.rebuild_on, "unrolled")
    gestures: ClassVar[Mapping[str, str]] = _FLAT_GESTURES

    def title(self) -> str:
        return "Unrolled"

    def empty_message(self) -> str | None:
        return "These cells lie flat already." if self.workspace.surface.kind == "flat" else None

    def placement(self) -> Placement:
        return self.workspace.unrolled

    def axes(self) -> tuple[Axis, Axis]:
        return Axis(0, 1, position_label(self.workspace, "ap")), AROUND
