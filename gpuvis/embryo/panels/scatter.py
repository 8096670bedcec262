"""Two or three genes against each other, with each cell in its colour on the embryo."""

from typing import TYPE_CHECKING

import numpy as np

from gpuvis.embryo.analysis.placement import Placement
from gpuvis.embryo.panels.body import FRONT
from gpuvis.embryo.panels.charts import Chart
from gpuvis.embryo.panels.legend import Legend
from gpuvis.view.axes import Axis
from gpuvis.view.axes3d import Box
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import THEMES
from gpuvis.view.settings import Camera

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

_PADDING = 0.025


class Scatter(Chart):
    rebuild_on = ("channels", "scatter", "axes")

    def genes(self) -> list[str]:
        settings = self.workspace.settings
        positions = self.workspace.channels.positions.values()
        named = list(dict.fromkeys([*settings.scatter, *settings.axes, *positions]))
        return named[: max(2, len(settings.scatter))]

    def title(self) -> str:
        genes = self.genes()
        if self.is_flat():
            return f"{genes[1]} against {genes[0]}"
        return f"{genes[0]}, {genes[1]} and {genes[2]}"

    def is_flat(self) -> bool:
        return len(self.workspace.settings.scatter) < 3

    def home(self) -> Camera:
        return FRONT if self.is_flat() else Camera(azimuth=32, elevation=22)

    def legend(self) -> Legend:
        return self.cell_legend(ramps=False)

    def unstained(self) -> str:
        return "#6b778c"

    def empty_message(self) -> str | None:
        missing = [
            gene for gene in self.genes() if np.isnan(np.fmax.reduce(self.workspace.channels[gene]))
        ]
        return f"{missing[0]} has no values at this time." if missing else None

    def _axes(self) -> list[Axis]:
        extents = {gene: self.workspace.channels.plotted_extent(gene) for gene in self.genes()}
        pad = _PADDING
        return [
            Axis(low - pad * (high - low), high + pad * (high - low), gene)
            for gene, (low, high) in extents.items()
        ]

    def axes(self) -> tuple[Axis, Axis]:
        across, up, *_ = self._axes()
        return across, up

    def placement(self) -> Placement:
        count = len(self.workspace.cloud)
        shares = [
            (self.workspace.channels.plotted(a.label) - np.float64(a.low)) / (a.high - a.low)
            for a in self._axes()
        ]
        if self.is_flat():  # a random depth, so that no part of the input covers the rest
            shares.insert(1, np.random.default_rng(0).random(count) * 0.01)

        centres = np.stack(shares, axis=1)
        present = ~np.isnan(centres.sum(axis=1))
        return Placement(np.arange(count), np.nan_to_num(centres), 0.02).take(
            present if present.any() else ~present
        )

    def cell_width(self, scene: "Scene") -> float:
        room = scene.area.width * scene.area.height / len(self.placed.cells)
        return float(np.clip(1.1 * np.sqrt(room), 2, 7) * 0.75)

    def frame(self, scene: "Scene") -> None:
        if self.is_flat():
            super().frame(scene)
        else:
            scene.parallel = False
            x, y, z = self._axes()
            self._box = Box(scene, THEMES[self.workspace.settings.theme], x, y, z, (1, 1, 1))

    def update(self, scene: "Scene") -> None:
        super().update(scene)
        if not self.is_flat():
            self._box.update(scene)

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        super().overlay(canvas, scene)
        if not self.is_flat():
            self._box.label(canvas, scene)
