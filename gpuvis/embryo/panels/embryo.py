"""The physical views: the embryo in 3D, from opposite sides, and unrolled."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from gpuvis.arrays import Floats, Pixels
from gpuvis.embryo.analysis.placement import Placement, paired, seen_from
from gpuvis.embryo.panels.body import FRONT, draw_compass, draw_scale_bar, frame_body, home_camera
from gpuvis.embryo.panels.captions import position_label
from gpuvis.embryo.panels.cells import FLAT_GESTURES, CellView
from gpuvis.embryo.panels.charts import Chart
from gpuvis.embryo.panels.glow import with_glow
from gpuvis.embryo.panels.legend import Legend
from gpuvis.embryo.panels.meshes import Glass, add_images
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import THEMES
from gpuvis.view.layout import Rect
from gpuvis.view.panel import Tool
from gpuvis.view.settings import Camera

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

AROUND = Axis(
    0,
    1,
    "round the body",
    ticks=((1, "dorsal"), (0.75, "left"), (0.5, "ventral"), (0.25, "right"), (0, "dorsal")),
)


class Embryo3D(CellView):
    rebuild_on = ("arranged", "translucent", "tissue_image")
    depends = (*CellView.depends, "hidden_entries")

    def title(self) -> str:
        if self.workspace.sections_shown != "stacked":
            return "Sections"
        return "Embryo" if self.workspace.fullest_surface.kind == "shell" else "Cells"

    def tools(self) -> list[Tool]:
        return self.stroke_tools()

    def placement(self) -> Placement:
        return self.workspace.arranged

    @property
    def _laid_out(self) -> bool:
        return self.workspace.sections_shown == "side-by-side"

    @property
    def turns(self) -> bool:  # type: ignore[override]
        return not self._laid_out

    @property
    def is_thin(self) -> bool:  # type: ignore[override]
        return self.workspace.sections_shown != "stacked" or not self.workspace.solid

    def has_backdrop(self) -> bool:
        workspace = self.workspace
        return bool(workspace.data.images) and workspace.settings.tissue_image and self.is_thin

    def has_relief(self) -> bool:
        if self.has_backdrop() or self._laid_out:
            return False
        return self.workspace.surface.kind != "flat" or not self.workspace.has_polygons

    def is_translucent(self) -> bool:
        return self.workspace.translucent

    def legend(self) -> Legend:
        return self.cell_legend(ramps=True, meshes=self.workspace.arrangement is None)

    def home(self) -> Camera:
        if self._laid_out:
            return FRONT
        if self.workspace.sections_shown == "spread":
            upright = abs(self.workspace.across_sections[2]) < 0.7
            return Camera(azimuth=-128 if upright else -104, elevation=28)
        return home_camera(self.workspace, self.viewport())

    @property
    def camera(self) -> Camera:
        camera = super().camera
        return camera.replace(azimuth=-90, elevation=0) if self._laid_out else camera

    def build(self, scene: "Scene") -> None:
        workspace = self.workspace
        self._image_corners = add_images(scene, workspace) if self.has_backdrop() else None
        self._glass = None
        if workspace.arrangement is None:
            self._glass = Glass(scene, workspace, outlined=workspace.translucent)
        super().build(scene)
        self._section_boxes = self._boxes()

    def _boxes(self) -> list[tuple[str, Floats]]:
        """Return each section's label and the corners of its box, if they lie apart."""
        sections = self.workspace.sections
        if sections is None or self.workspace.arrangement is None:
            return []
        some = slice(None, None, len(self.placed.cells) // 50_000 + 1)
        numbers = sections.numbers[self.placed.cells[some]]
        parts = {
            label: self.placed.centres[some][numbers == n]
            for n, label in enumerate(sections.labels)
        }
        return [
            (label, points[:: len(points) // 300 + 1])
            for label, points in parts.items()
            if len(points)
        ]

    def frame(self, scene: "Scene") -> None:
        if self.workspace.arrangement is None:
            frame_body(self.workspace, scene, self._image_corners)
            scene.parallel = self._image_corners is not None
            return

        centres = self.placed.centres
        points = [
            centres[:: len(centres) // 3000 + 1],
            centres[centres.argmin(axis=0)],
            centres[centres.argmax(axis=0)],
        ]
        if self._image_corners is not None:
            points.append(self._image_corners)
        scene.parallel = True
        scene.frame(np.vstack(points), margin=22)

    def update(self, scene: "Scene") -> None:
        if self._glass:
            self._glass.show(scene)
        super().update(scene)

    def finish(self, pixels: Pixels) -> Pixels:
        theme = THEMES[self.workspace.settings.theme]
        glows = theme.dark and not self.draft and self.placed.closed and self.placed.polygons
        return with_glow(pixels, theme.background) if glows else super().finish(pixels)

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        super().overlay(canvas, scene)
        if self._laid_out or (scene.parallel and not self.workspace.solid):
            draw_scale_bar(canvas, scene)
        elif self.workspace.fullest_surface.kind != "flat":
            draw_compass(canvas, scene, self.workspace, self.home())
            if self.workspace.solid:
                draw_scale_bar(canvas, scene)

        theme = canvas.theme
        named = 0
        for label, points in self._section_boxes:
            x, y, _ = scene.project(points).T
            half = canvas.text_width(label, SMALL) / 2
            at = (x.min() - half - 10, y[x.argmin()])
            if self._laid_out or abs(self.workspace.across_sections[2]) < 0.7:
                at = ((x.min() + x.max()) / 2, y.min() - 13)
            box = canvas.text_box(label, *at, SMALL, "centre")
            if self.body.holds(box) and box.bottom < scene.area.bottom and canvas.is_free(box):
                canvas.text(label, *at, theme.text, SMALL, align="centre", halo=theme.background)
                named += 1
        canvas.left_out("section name", len(self._section_boxes) - named)


class Orthographic(CellView):
    """Two opposite sides, without perspective."""

    rebuild_on = ("placed",)
    turns = False
    gestures: ClassVar[Mapping[str, str]] = FLAT_GESTURES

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
        return self.cell_legend(ramps="embryo" not in self.beside)

    def viewport(self) -> Rect:
        return super().viewport().inset(left=18)

    def draw(self, canvas: Canvas) -> None:
        if self._built and self._fits_stacked() != self._stacked:
            self._built = False
        super().draw(canvas)

    def _fits_stacked(self) -> bool:
        (width, _, height) = self._size
        area = self.viewport()
        stacked = min(area.width / width, area.height / 2.1 / height)
        return bool(stacked > min(area.width / 2.2 / width, area.height / height))

    def placement(self) -> Placement:
        first, second = (seen_from(self.workspace.placed, side) for side in self.sides)
        self._size = np.ptp(first.centres, axis=0) + first.spacing
        self._stacked = self._fits_stacked()
        both = paired(first, second, self._stacked)
        halves = np.split(both.centres, [len(first.cells)])
        self._halves = [np.array([half.min(axis=0), half.max(axis=0)]) for half in halves]
        return both

    def frame(self, scene: "Scene") -> None:
        scene.parallel = True
        super().frame(scene)

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        super().overlay(canvas, scene)
        for side, centres in zip(self.sides, self._halves, strict=True):
            edge = centres[centres[:, 0].argmin()] * (1, 1, 0) - (self.placed.spacing / 2, 0, 0)
            edge[2] = (centres[:, 2].min() + centres[:, 2].max()) / 2
            x, y, _ = scene.project(edge)
            length = canvas.text_width(side)
            fits = scene.area.y + length / 2 < y < scene.area.bottom - length / 2
            if fits and self.body.x + 12 < x < self.body.right:
                canvas.text(side, x - 12, y, canvas.theme.muted, align="centre", upright=True)


class Unrolled(Chart):
    rebuild_on = ("unrolled",)
    gestures: ClassVar[Mapping[str, str]] = FLAT_GESTURES

    def title(self) -> str:
        return "Unrolled"

    def empty_message(self) -> str | None:
        return "These cells lie flat already." if self.workspace.surface.kind == "flat" else None

    def placement(self) -> Placement:
        return self.workspace.unrolled

    def axes(self) -> tuple[Axis, Axis]:
        return Axis(0, 1, position_label(self.workspace, "ap")), AROUND
