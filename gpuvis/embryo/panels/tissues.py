"""A smooth surface round each tissue and brush."""

from typing import TYPE_CHECKING

import numpy as np

from gpuvis.embryo.analysis.volumes import Tissue
from gpuvis.embryo.panels.legend import Item, Legend, mesh_items
from gpuvis.embryo.panels.meshes import MeshActor
from gpuvis.embryo.panels.volume import SmoothView
from gpuvis.view.numbers import number

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene


class Tissues(SmoothView):
    rebuild_on = ("tissues", "pose")
    table = "volumes"

    def title(self) -> str:
        return "Tissues"

    def subtitle(self) -> str:
        column = self.workspace.tissue_column
        return f"surfaces by {column}" if column else "a surface round each brush"

    def empty_message(self) -> str | None:
        if self.workspace.fullest_surface.kind == "flat":
            return "These cells lie flat, so they fill no volume."
        if any(len(tissue.mesh.triangles) for tissue in self.workspace.tissues):
            return None
        return "Brush some cells, or choose a category with --colour-by, to see smooth surfaces."

    def legend(self) -> Legend:
        workspace = self.workspace
        items = [
            Item(mesh.name, mesh.name, mesh.colour, "square" if kind == "brush" else "circle")
            for mesh, kind, _, _ in workspace.tissues
        ]
        return Legend(workspace, self.body, [*items, *mesh_items(workspace)], figure=self.in_figure)

    def build(self, scene: "Scene") -> None:
        super().build(scene)
        self._actors = [
            (tissue, MeshActor(scene, tissue.mesh, self.workspace.pose))
            for tissue in self.workspace.tissues
            if len(tissue.mesh.triangles)
        ]

    def _is_opaque(self, tissue: Tissue) -> bool:
        """Once a brush has a surface, the labels' are glass."""
        workspace = self.workspace
        if tissue.kind == "brush":
            return True
        brushes = [other for other, _ in self._actors if other.kind == "brush"]
        if any(workspace.shows_tissue(brush.mesh.name) for brush in brushes):
            return False
        return tissue.mesh.name not in workspace.covering_tissues

    def update(self, scene: "Scene") -> None:
        super().update(scene)
        glass = 0.3 * self.workspace.settings.body_opacity
        for tissue, actor in self._actors:
            if self.workspace.shows_tissue(tissue.mesh.name):
                actor.show(scene, tissue.mesh.colour, None if self._is_opaque(tissue) else glass)
            else:
                actor.actor.SetVisibility(False)

    def readout(self, x: float, y: float) -> str | None:
        point = self.scene.pick(x, y) if self.scene and not self.empty_message() else None
        opaque = [
            tissue
            for tissue, actor in (self._actors if point is not None else ())
            if actor.actor.GetVisibility() and self._is_opaque(tissue)
        ]
        if point is None or not opaque:
            return super().readout(x, y)

        place = self._in_input(point)
        mesh, _, cells, volume = min(
            opaque, key=lambda one: np.square(one.mesh.points - place).sum(axis=1).min()
        )
        return f"{mesh.name}\n{cells:,} cells\nvolume {number(volume)}"
