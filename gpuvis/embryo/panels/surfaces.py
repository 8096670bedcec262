"""Expression surfaces: each gene's level as a height above a flat view of the embryo."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.embryo.analysis.hues import Dye, dyes_of
from gpuvis.embryo.analysis.placement import seen_from
from gpuvis.embryo.analysis.surface import triangulate_sheet
from gpuvis.embryo.analysis.surface.polygons import cell_normals
from gpuvis.embryo.analysis.visibility import foremost
from gpuvis.embryo.panels.actor import add_actor, marks_of
from gpuvis.embryo.panels.captions import Entries, brush_entries, key_height, position_label
from gpuvis.embryo.panels.drawable import Drawable, Seen
from gpuvis.embryo.panels.embryo import AROUND
from gpuvis.view.axes import Axis
from gpuvis.view.axes3d import Box
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import THEMES, rgba
from gpuvis.view.layout import Rect
from gpuvis.view.legends import key
from gpuvis.view.numbers import number
from gpuvis.view.settings import Camera

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

_HEIGHT = 0.2
_MOST_CELLS = 20_000  # of more, a surface takes the highest in each square of a grid


class Surfaces(Drawable):
    depends = ("dyes", "highlights")
    rebuild_on = ("channels", "genes", "surfaces", "surface_base", "shape")
    _reduced = False

    def title(self) -> str:
        return "Expression surfaces"

    def subtitle(self) -> str:
        parts = []
        if self._reduced:
            parts.append("highest cell per grid square")
        if self.workspace.surface.kind != "flat":
            parts.append(f"over the {self._base()} view")
        return ", ".join(parts)

    def _base(self) -> str:
        flat = self.workspace.surface.kind == "flat"
        return "left" if flat else self.workspace.settings.surface_base

    def _dyes(self) -> list[Dye]:
        """Each surface spans its gene's whole range, so that no peak is cut off."""
        settings = self.workspace.settings
        channels = self.workspace.channels
        dyes = dyes_of(settings.surfaces or settings.genes[:2], settings, channels)
        return [Dye(dye.gene, dye.colour, *channels.extent(dye.gene)) for dye in dyes]

    def _entries(self) -> Entries:
        return [
            (f"{dye.gene}: 0% is {number(dye.low)}, 100% is {number(dye.high)}", dye.colour)
            for dye in self._dyes()
        ]

    def empty_message(self) -> str | None:
        if len(self.workspace.cloud) < 10:
            return "There are too few cells for a surface."
        return None if self._dyes() else "Choose genes to see their surfaces."

    def home(self) -> Camera:
        return Camera(azimuth=-102, elevation=36)

    def viewport(self) -> Rect:
        return self.body.inset(bottom=key_height(self._entries() * 2, self.body.width))

    def _ground(self) -> tuple[Ints, Floats, Axis, Axis]:
        """Return the cells of the view below, their places from 0 to at most 1, and its axes."""
        workspace = self.workspace
        base = self._base()
        along = Axis(0, 1, position_label(workspace, "ap"))
        if base == "unrolled":
            body = workspace.body
            return (
                np.arange(len(body.ap)),
                np.stack([body.ap, 0.8 * (1 - body.around)], axis=1),
                along,
                AROUND,
            )

        view = seen_from(workspace.whole, base)
        ground = view.centres[:, [0, 2]] - view.centres[:, [0, 2]].min(axis=0)
        ground /= ground.max() or 1
        facing = (
            view.normals[:, 1] < -0.05 if view.normals is not None else np.ones(len(ground), bool)
        )
        facing |= np.count_nonzero(facing) < 10
        ends = {"dorsal": ("left", "right"), "ventral": ("right", "left")}.get(
            base, ("ventral", "dorsal")
        )
        up = Axis(0, 1, ticks=list(enumerate(ends)))
        if workspace.surface.kind == "flat":
            up = Axis(0, 1, position_label(workspace, "dv"), flip=True)

        across = Axis(0, 1, along.label, flip=base == "right")
        if sides := {"anterior": ("right", "left"), "posterior": ("left", "right")}.get(base):
            across = Axis(0, 1, ticks=list(enumerate(sides)))
        return view.cells[facing], ground[facing], across, up

    def build(self, scene: "Scene") -> None:
        cells, ground, across, up = self._ground()
        self._reduced = len(cells) > _MOST_CELLS
        size = (*np.maximum(ground.max(axis=0), 0.05), _HEIGHT)
        height = Axis(0, 100, "level", ticks=((0, "0%"), (50, "50%"), (100, "100%")))
        self._box = Box(scene, THEMES[self.workspace.settings.theme], across, up, height, size)
        self._sheets = [self._sheet(scene, dye, cells, ground) for dye in self._dyes()]
        self._marked: object = None

    def _sheet(
        self, scene: "Scene", dye: Dye, cells: Ints, ground: Floats
    ) -> tuple[Ints, Any, Any]:
        import pyvista as pv

        from gpuvis.view.scene import apply_shader

        heights = dye.brightness(self.workspace.channels[dye.gene][cells])
        area = np.ptp(ground, axis=0).prod() or 1e-3
        if self._reduced:
            kept = foremost(ground, -heights, np.sqrt(area / _MOST_CELLS))
            cells = cells[kept]
            ground = ground[kept]
            heights = heights[kept]
        triangles, _ = triangulate_sheet(
            np.insert(ground, 1, 0, axis=1), 2.5 * np.sqrt(area / len(cells))
        )
        triangles = triangles[(triangles < len(cells)).all(axis=1)]
        points = np.column_stack([ground, _HEIGHT * heights]).astype(np.float32)
        mesh = pv.PolyData.from_regular_faces(
            points, triangles if len(triangles) else np.zeros((1, 3), int)
        )
        mesh.point_data.set_array(cell_normals(points, triangles).astype(np.float32), "outward")
        mesh.point_data.set_array(np.zeros(len(cells), np.float32), "mark")
        actor = add_actor(scene, mesh)
        for name in mesh.point_data:
            actor.GetMapper().MapDataArrayToVertexAttribute(name, name, 0, -1)
        _, uniforms = apply_shader(actor, "embryo_surfaces.glsl")
        uniforms.SetUniformf("tall", _HEIGHT)
        return cells, mesh, uniforms

    def update(self, scene: "Scene") -> None:
        brushes = self.workspace.highlights
        self._box.update(scene)
        for dye, (cells, mesh, uniforms) in zip(self._dyes(), self._sheets, strict=True):
            uniforms.SetUniform3f("hue", rgba(dye.colour)[:3])
            uniforms.SetUniform3f("viewZ", scene.axes[2].tolist())
            if brushes is not self._marked:
                mesh.point_data["mark"][:] = marks_of(brushes, cells)
        self._marked = brushes

    def look(self, scene: "Scene") -> Seen:
        """A cell is pointed at on the highest of its surfaces."""
        cells = np.concatenate([sheet[0] for sheet in self._sheets])
        points = np.concatenate([sheet[1].points for sheet in self._sheets])
        order = np.argsort(-points[:, 2])
        top = order[np.unique(cells[order], return_index=True)[1]]
        return Seen(cells[top], scene.project(points[top]), 10)

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        below = Rect(
            self.body.x,
            scene.area.bottom,
            self.body.width,
            self.body.bottom - scene.area.bottom + 1,
        )
        key(canvas, below, self._entries() + brush_entries(self.workspace))
        self._box.label(canvas, scene)
