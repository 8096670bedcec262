"""What all views of coloured cells share: their look, their legend, and what can be seen."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints, Pixels
from gpuvis.embryo.analysis.hues import UNSTAINED
from gpuvis.embryo.analysis.placement import Placement
from gpuvis.embryo.analysis.shape import FEWEST_FOR_A_VOLUME
from gpuvis.embryo.analysis.showing import Showing
from gpuvis.embryo.analysis.surface.polygons import unit
from gpuvis.embryo.analysis.visibility import behind
from gpuvis.embryo.panels import layers, legend
from gpuvis.embryo.panels.actor import CellActor, Spheres
from gpuvis.embryo.panels.body import body_size
from gpuvis.embryo.panels.drawable import Drawable, Seen
from gpuvis.embryo.panels.frame_cache import FrameCache
from gpuvis.embryo.panels.legend import FADED, Legend, Ramp
from gpuvis.embryo.panels.shadows import with_shadows
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.canvas import Canvas
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

_DIMMED = 0.42
_PACKED = 1.3  # lit cells are this much wider, so that an organ looks closed
_NARROWEST = 2.6  # pixels
_SMALLEST = 0.55  # a lit cell that barely expresses, beside one that does fully
_VIVID = 0.62  # how much of the hue such a cell has
_MOST_POINTED = 200_000  # lit cells among which the pointer looks


class CellView(Drawable):
    depends: ClassVar[tuple[str, ...]] = (
        "dyes",
        "showing",
        "highlights",
        "cell",
        "units",
        "tool",
        "cell_size",
        "body_opacity",
    )
    gestures: ClassVar[Mapping[str, str]] = {**Drawable.gestures, **legend.GESTURES}
    is_thin = False  # its cells are few layers deep, so faded ones may be plainer
    lights_every_cell = False  # and not only those that stand out

    def __init__(self, workspace: EmbryoWorkspace) -> None:
        super().__init__(workspace)
        self._thinned = False
        self._legend: Legend | None = None
        self._frame_cache = FrameCache()

    @abstractmethod
    def placement(self) -> Placement: ...

    def has_relief(self) -> bool:
        """Tell whether the cells are lit as a body in space, and hide one another."""
        return True

    def is_translucent(self) -> bool:
        return self.workspace.translucent and self.workspace.solid

    def has_backdrop(self) -> bool:
        """Tell whether the cells lie over an image."""
        return False

    def showing(self) -> Showing:
        return self.workspace.showing

    def takeable(self) -> Bools | None:
        """Return the cells that a stroke may take, or None for all."""
        return self.showing().shown

    def unstained(self) -> str:
        return UNSTAINED if self.placed.polygons else "#5d6980"

    def vividness(self) -> float:
        return _VIVID if self.is_translucent() and not self.lights_every_cell else 0

    def cell_legend(self, ramps: bool, meshes: bool = False) -> Legend:
        workspace = self.workspace
        items = [*legend.brush_items(workspace), *legend.label_items(workspace)]
        items += legend.rest_items(workspace)
        if meshes:
            items += legend.mesh_items(workspace)
        dyes = [] if workspace.colouring else workspace.dyes
        dark = FADED if self.is_translucent() else UNSTAINED
        named = workspace.settings.colour_map if workspace.mapped_dye else ""
        ramp = Ramp(dark, self.vividness(), named) if ramps or named else None
        return Legend(workspace, self.body, items, dyes, ramp, self.in_figure)

    def legend(self) -> Legend:
        return self.cell_legend(ramps=True)

    def viewport(self) -> Rect:
        return self.body.inset(bottom=self.legend().height)

    def subtitle(self) -> str:
        workspace = self.workspace
        remarks = [workspace.data.specimen, workspace.cloud.time]
        if not workspace.colouring:
            remarks.append(workspace.units)
        elif workspace.faded_labels and self.is_translucent():
            remarks.append(f"{' and '.join(workspace.faded_labels)} faded")
        if self._thinned:
            remarks.append("thinned while moving")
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
        self.placed = self.placement()
        self.layers = layers.Layers(scene, self.workspace, self.placed, self.has_relief())
        self.frame(scene)

    def cell_width(self, scene: "Scene") -> float:
        """Return the width of a cell in the middle of the scene, in logical pixels."""
        ends = scene.project([np.zeros(3), scene.axes[1] * self.placed.spacing])
        return float(abs(ends[1, 1] - ends[0, 1]))

    def _spheres(self, scene: "Scene") -> Spheres:
        width = self.cell_width(scene)
        if self.placed.normals is None:
            drawn = max(0.85 * width, min(4, 1.4 * width))
        else:
            drawn = max(2.5, 1.25 * width)
        size = self.workspace.settings.cell_size
        return Spheres(size * drawn, float(np.clip(size * width * scene.scale / 3 - 0.4, 0, 1)))

    def update(self, scene: "Scene") -> None:
        self.layers.hide_all()
        if self.is_translucent():
            self._show_faded(scene)
            self._show_lit(scene)
        else:
            self._show_opaque(scene)

    def _show_opaque(self, scene: "Scene") -> None:
        shown = self.showing().shown
        spheres = self._spheres(scene)
        self._thinned = self.draft and len(self.placed.cells) > layers.MOST_IN_A_DRAFT
        if self._thinned:
            square = (scene.area.width * scene.area.height / layers.DRAFT_SQUARES) ** 0.5
            zoomed = self.camera.zoom >= 2
            cells = self.layers.foremost(shown, self.stance(), self.stretch(), zoomed, square)
            spheres = spheres._replace(width=max(spheres.width, 2.4 * square))
        else:
            cells = self.layers.whole(shown)

        brushes = self.workspace.highlights
        cells.actor.SetScale(*self.stretch())
        self.layers.colour(cells, self.unstained(), _DIMMED if brushes else 1)
        cells.mark(brushes)
        cells.aim(scene, spheres)

    def _is_crowded(self) -> bool:
        return len(self.workspace.data.fullest) >= FEWEST_FOR_A_VOLUME

    def _show_faded(self, scene: "Scene") -> None:
        showing = self.showing()
        cells = self.layers.faded(showing, self.draft)
        share = self.layers.faded_share(self.draft)
        ink = 0.5 if self.is_thin else 0.11 if self._is_crowded() else 0.22
        self._veil(scene, cells, len(self.placed.cells), share, ink)
        if showing.tinted is not None:
            cells, count = self.layers.tinted(showing.tinted, self.draft)
            self._veil(scene, cells, count, len(cells.placed.cells) / max(1, count), 0.09)

    def _veil(self, scene: "Scene", cells: CellActor, count: int, share: float, ink: float) -> None:
        """Draw a share of so many cells translucent, so that together they lay on this much ink."""
        opacity = self.workspace.settings.body_opacity
        cells.actor.SetVisibility(bool(len(cells.placed.cells) and opacity))
        width = self._spheres(scene).width * (0.85 if self.is_thin else 0.7)
        width /= max(share, 1e-3) ** (1 / 6)  # a sample of the cells is drawn a little larger
        area = scene.area.width * scene.area.height * self.camera.zoom**2
        covering = max(share * count * width**2 / area, 0.01)

        veil = opacity * min(0.7, ink / covering)
        self.layers.colour(cells, FADED, 1)
        cells.aim(scene, Spheres(width, 0, veil=veil, sunk=not self.has_backdrop()))

    def _show_lit(self, scene: "Scene") -> None:
        workspace = self.workspace
        showing = self.showing()
        cells = self.layers.lit(showing, self.draft)
        count = len(self.layers.lit_entries(showing))
        self._thinned = len(cells.placed.cells) < count

        spheres = self._spheres(scene)
        width = spheres.width
        if self._thinned:  # those that are left stand for the others too
            width *= (count / max(1, len(cells.placed.cells))) ** 0.4
        if self._is_crowded() and not (self.has_backdrop() or self.lights_every_cell):
            width *= _PACKED

        smallest = 1 if self.layers.has_final_colours or self.lights_every_cell else _SMALLEST
        soft = not self.draft and count <= layers.MOST_SORTED
        width = max(width, _NARROWEST * workspace.settings.cell_size)
        cells.aim(scene, Spheres(width, spheres.detail, smallest, soft))

        brushes = [one for one in workspace.highlights if one.name not in workspace.hidden_entries]
        dimmed = self.lights_every_cell and brushes
        self.layers.colour(cells, FADED, _DIMMED if dimmed else 1, self.vividness())
        cells.mark(brushes)

    def finish(self, pixels: Pixels) -> Pixels:
        deep = self.is_translucent() and self.has_relief() and not self.is_thin
        if self.draft or self.scene is None or not deep:
            return pixels
        return with_shadows(pixels, self.scene, body_size(self.workspace))

    def _project(self, scene: "Scene", entries: Ints | slice) -> tuple[Floats, Floats]:
        centres = self.placed.centres[entries] * self.stretch()
        return scene.project(centres), centres @ -scene.axes[2]

    def _takeable_entries(self) -> Ints:
        takeable = self.takeable()
        cells = self.placed.cells
        return np.arange(len(cells)) if takeable is None else np.flatnonzero(takeable[cells])

    def look_through(self, scene: "Scene") -> Seen | None:
        if not (self.workspace.solid or self.is_translucent()):
            return None
        entries = self._takeable_entries()
        return Seen(self.placed.cells[entries], self._project(scene, entries)[0], 0)

    def look(self, scene: "Scene") -> Seen:
        placed = self.placed
        width = self.cell_width(scene)
        if self.is_translucent():
            lit = self.layers.thinned(self.layers.lit_entries(self.showing()), _MOST_POINTED)
            entries = np.append(lit, self.layers.faded_entries(self.showing(), draft=False))
            screen, depth = self._project(scene, entries)
            depth[len(lit) :] += 4 * body_size(self.workspace)  # lit cells show through the rest
        else:
            entries = self._takeable_entries()
            screen, depth = self._project(scene, entries)

        seen = np.ones(len(depth), bool)
        if placed.normals is not None and self.has_relief():
            rays = placed.centres[entries] - scene.plotter.renderer.GetActiveCamera().GetPosition()
            rays = -scene.axes[2:] if scene.parallel else unit(rays)
            facing = -(placed.normals[entries] * rays).sum(axis=1)
            # Where a surface slopes away, its own cells lie behind each other in one square.
            leeway = placed.spacing * (2 + 2.5 / np.abs(facing).clip(0.2))
            seen = behind(screen, depth, 1.6 * width) < leeway
            seen &= (facing > 0) | (not placed.closed)
        elif self.has_relief() and not placed.polygons:
            seen = behind(screen, depth, 0.7 * width) < placed.spacing

        reach = max(4, (2 if placed.polygons else 0.7) * width / 2 + 1)
        return Seen(placed.cells[entries[seen]], screen[seen], reach)

    def _traced_places(self, scene: "Scene", cell: int) -> Floats:
        if self.is_translucent():  # it shows through the rest
            cells = self.placed.cells
            entries = self._frame_cache(
                "traced", (cells, cell), lambda: np.flatnonzero(cells == cell)
            )
            return self._project(scene, entries)[0]
        seen = self.seen()
        return np.empty((0, 3)) if seen is None else seen.screen[seen.cells == cell]

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        cell = self.workspace.cell_of(self.workspace.settings.cell)
        radius = max(5, self.cell_width(scene))
        with canvas.clip(scene.area):
            for x, y, _ in () if cell is None else self._traced_places(scene, cell):
                canvas.circle(x, y, radius, stroke="#10151c", width=3.5)
                canvas.circle(x, y, radius, stroke="#ffffff", width=1.7)
        self._legend = self.legend()
        self._legend.draw(canvas)

    def readout(self, x: float, y: float) -> str | None:
        return (self._legend and self._legend.readout(x, y)) or super().readout(x, y)

    def handle(self, event: Event) -> bool:
        return bool(self._legend and self._legend.handle(event)) or super().handle(event)


FLAT_GESTURES = {
    **{name: effect for name, effect in CellView.gestures.items() if name != "Right-drag"},
    "Drag": "pan",
}
