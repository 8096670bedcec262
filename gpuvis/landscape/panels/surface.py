"""The probability landscape of two species as a surface, or of one species over time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gpuvis.arrays import Array, Floats, Ints
from gpuvis.landscape.data import latest
from gpuvis.landscape.panels.cells import cell_at, extreme
from gpuvis.landscape.panels.style import (
    LEVELS,
    Marks,
    colour_table,
    describe_peak,
    legend,
    level_axis,
    name_state,
    paths_so_far,
    state_of,
    track_colour,
)
from gpuvis.landscape.workspace import LandscapeWorkspace
from gpuvis.view.axes import Axis
from gpuvis.view.axes3d import Box
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import THEMES
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_WIDTH
from gpuvis.view.numbers import number
from gpuvis.view.panel3d import Panel3D
from gpuvis.view.settings import Camera

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

_SIZE = (1, 1, 0.66)
_FROM_AFAR = Camera(azimuth=33, elevation=36)
_MOST_POINTS = 128  # along a side of the mesh
_CONTOURS = 10


@dataclass(frozen=True)
class Sheet:
    """The grid that is shown. With one species, the second axis is time."""

    species: tuple[str, ...]
    x: Array
    y: Array
    values: Floats
    step: int


def _within(counts: Ints, reach: Ints) -> slice:
    first, end = np.searchsorted(counts, [reach[0], reach[-1] + 1]).tolist()
    return slice(first, end) if end > first else slice(None)


def _thinned(centres: Array) -> tuple[Ints, Floats]:
    """Return where each mesh point's cells start, and its position. The outer points stay on the edges."""
    starts = np.arange(0, len(centres), -(-len(centres) // _MOST_POINTS))
    if len(starts) == 1:
        return starts, centres[0] + np.array([-0.5, 0.5])
    positions = np.add.reduceat(centres.astype(float), starts) / np.diff(starts, append=len(centres))
    positions[[0, -1]] = centres[[0, -1]]
    return starts, positions


class Surface(Panel3D[LandscapeWorkspace]):
    """`place` is the panel's position among the shown pairs."""

    depends = ("step", "tracks", "contours")
    rebuild_on = ("run", "species", "x", "y", "reach_of", *LEVELS)
    gestures: ClassVar[Mapping[str, str]] = {**Panel3D.gestures, "Click": "probe that state"}

    def __init__(self, workspace: LandscapeWorkspace, place: int = 0) -> None:
        super().__init__(workspace)
        self.place = place
        self.marks = Marks()

    def _species(self) -> tuple[str, ...]:
        pairs = self.workspace.pairs()
        if self.place < len(pairs):
            return pairs[self.place]
        return (self.workspace.settings.x,) * (not self.place and len(self.workspace.run.times) > 1)

    def _sheet(self) -> Sheet:
        species, run = self._species(), self.workspace.run
        marginal = run.marginal(*species)
        frame = latest(marginal.steps, self.workspace.step)
        step = int(marginal.steps[frame])
        reaches = map(self.workspace.reach, species)
        spans = [_within(counts, reach) for counts, reach in zip(marginal.counts, reaches, strict=True)]
        x, *y = (counts[span] for counts, span in zip(marginal.counts, spans, strict=True))
        if not y:
            return Sheet(species, x, run.times[marginal.steps], marginal.values.T[*spans], step)
        return Sheet(species, x, y[0], marginal.values[frame, *spans], step)

    def title(self) -> str:
        species = self._species()
        return f"Landscape of {' and '.join(species)}{' over time' * (len(species) == 1)}" if species else "Landscape"

    def subtitle(self) -> str:
        return self.workspace.time_label(self._sheet().step) if self._species() else ""

    def empty_message(self) -> str | None:
        return None if self._species() else "There is no pair of shown species for this surface."

    def home(self) -> Camera:
        # Networks have peaks at zero copies. Seen from the far corner these hide nothing, and wells are open.
        return Camera(azimuth=-58, elevation=42) if self.workspace.settings.scale == "potential" else _FROM_AFAR

    def viewport(self) -> Rect:
        return self.body.inset(right=BAR_WIDTH / 2)

    def _largest(self, sheet: Sheet) -> float:
        if len(sheet.species) == 1 and self.workspace.settings.scale == "linear":
            # A start from one state has probability 1, which would flatten all that follows.
            return float(np.quantile(sheet.values.max(axis=0), 0.93, method="higher"))
        return float(sheet.values.max())

    def build(self, scene: "Scene") -> None:
        import pyvista as pv

        from gpuvis.view.scene import apply_shader

        sheet = self._sheet()
        self._x_starts, x = _thinned(sheet.x)
        self._y_starts, y = _thinned(sheet.y)
        labels = [f"{name} copies" for name in sheet.species] + ["time"]
        self._sides = Axis(x[0], x[-1], labels[0], integer=True), Axis(y[0], y[-1], labels[1], integer=len(labels) > 2)
        self._make_box(scene, sheet)
        self._ground = self.box.x(x), self.box.y(y)
        self._points = np.zeros((len(x), len(y), 3), np.float32)
        self._points[..., 0], self._points[..., 1] = np.meshgrid(*self._ground, indexing="ij")
        corner = np.arange(len(x) * len(y)).reshape(len(x), len(y))
        quads = np.stack([corner[:-1, :-1], corner[1:, :-1], corner[1:, 1:], corner[:-1, 1:]], axis=-1).reshape(-1, 4)
        self._mesh = pv.PolyData.from_regular_faces(self._points.reshape(-1, 3), quads)
        self._mesh.point_data["share"] = np.zeros(corner.size, np.float32)
        self._mesh.point_data.active_normals = np.zeros((corner.size, 3), np.float32)
        table = pv.LookupTable(values=colour_table(self.workspace), scalar_range=(0, 1))
        actor = pv.Actor(_mapper(self._mesh, table))
        actor.prop.ambient, actor.prop.diffuse, actor.prop.interpolation = 0, 1, "gouraud"
        scene.plotter.add_actor(actor, render=False)
        self._uniforms, _ = apply_shader(actor, "landscape_surface.glsl")
        self._uniforms.SetUniformf("tall", _SIZE[2])
        self._actor, self._shaped = actor, -1

    def _make_box(self, scene: "Scene", sheet: Sheet) -> None:
        self.levels = self.workspace.levels(self._largest(sheet))
        self.box = Box(scene, THEMES[self.workspace.settings.theme], *self._sides, level_axis(self.levels), _SIZE)

    def update(self, scene: "Scene") -> None:
        self.sheet = sheet = self._sheet()
        if self._shaped != (wanted := sheet.step if len(sheet.species) == 2 else 0):
            if self.workspace.levels(self._largest(sheet)) != self.levels:
                scene.clear()
                scene.plotter.add_actor(self._actor, render=False)
                self._make_box(scene, sheet)
            self._shape(sheet)
            self._shaped = wanted
        self._uniforms.SetUniformf("bands", _CONTOURS * self.workspace.settings.contours)
        self._uniforms.SetUniformf("pixel", scene.scale)
        self.box.update(scene)

    def _shape(self, sheet: Sheet) -> None:
        values = extreme(extreme(sheet.values, self._x_starts, 0), self._y_starts, 1)
        values = np.broadcast_to(values, self._points.shape[:2])
        self._points[..., 2] = height = self.levels.height(values) * _SIZE[2]
        normals = np.ones_like(self._points)
        normals[..., 0], normals[..., 1] = np.gradient(-height, *self._ground)
        normals /= np.linalg.norm(normals, axis=2, keepdims=True)
        self._mesh.points[:] = self._points.reshape(-1, 3)
        self._mesh.point_data["share"][:] = self.levels.share(values).ravel()
        self._mesh.point_data["Normals"][:] = normals.reshape(-1, 3)
        self._mesh.GetPoints().Modified()

    def _on_screen(self, scene: "Scene", x: Array, y: Array) -> Floats:
        """Return the canvas positions of the surface above these coordinates."""
        sheet = self.sheet
        i, j = (
            np.rint(np.interp(at, axis, np.arange(len(axis)))).astype(int) for at, axis in ((x, sheet.x), (y, sheet.y))
        )
        height = self.levels.height(sheet.values[i, j]) * _SIZE[2]
        return scene.project(np.stack([self.box.x(x), self.box.y(y), height], axis=-1))[..., :2].T

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        workspace, sheet = self.workspace, self.sheet
        legend(canvas, self.body, self.levels, colour_table(workspace))
        self.box.label(canvas, scene)
        modes = workspace.modes(*sheet.species)
        order = [modes.species.index(name) for name in sheet.species]
        rows, times = modes.peaks.at(sheet.step), workspace.run.times
        paths: list[tuple[str, Array]] = []
        if len(order) == 2:
            places: Array = modes.peaks.state[rows][:, order]
            paths += paths_so_far(modes, sheet.step, order) if workspace.settings.tracks else []
        else:
            everywhere = np.stack([modes.peaks.state[:, 0], times[modes.peaks.step]], axis=1)
            places, tracks = everywhere[rows], modes.tracks[:24] if workspace.settings.tracks else []
            paths += [(track_colour(index), everywhere[track.rows]) for index, track in enumerate(tracks)]
            paths.append((canvas.theme.text, np.stack([sheet.x, np.full(len(sheet.x), times[sheet.step])], axis=1)))
        with canvas.clip(scene.area):
            for ink, path in paths:
                along = np.linspace(0, len(path) - 1, min(600, 6 * len(path) - 5))
                x, y = self._on_screen(scene, *(np.interp(along, np.arange(len(path)), part) for part in path.T))
                canvas.line(x, y, ink, 1.6, alpha=0.9)
        self.marks = Marks()
        x, y = self._on_screen(scene, *places.T)
        self.marks.draw(canvas, scene.area, modes, rows, x, y, order)

    def _under(self, x: float, y: float) -> tuple[dict[str, int], int, float] | None:
        """Return the state, the position along the second axis, and the probability under the pointer."""
        point = self.scene.pick(x, y) if self.scene and self._species() else None
        if point is None or np.any(np.abs(point / _SIZE - 0.5) > 0.505):
            return None
        sheet = self.sheet
        i, j = cell_at(sheet.x, self.box.x.invert(point[0])), cell_at(sheet.y, self.box.y.invert(point[1]))
        return dict(zip(sheet.species, (int(sheet.x[i]), int(sheet.y[j])), strict=False)), j, sheet.values[i, j]

    def readout(self, x: float, y: float) -> str | None:
        if self._species() and (peak := self.marks.near(x, y)):
            return describe_peak(*peak)
        if (found := self._under(x, y)) is None:
            return None
        state, along, probability = found
        when = f", t = {number(self.sheet.y[along], 5)}" * (len(state) == 1)
        return f"{name_state(state)}{when}\nprobability {number(probability)}"

    def handle(self, event: Event) -> bool:
        if event.kind != "click" or not self._species():
            return super().handle(event)
        if peak := self.marks.near(event.x, event.y):
            self.workspace.update(probe=state_of(*peak))
        elif found := self._under(event.x, event.y):
            self.workspace.update(probe=found[0])
        return True


def _mapper(mesh: Any, table: Any) -> Any:
    """PyVista's own mapper would copy the mesh through a geometry filter at every step."""
    from vtkmodules.vtkRenderingCore import vtkPolyDataMapper

    mapper = vtkPolyDataMapper()
    mapper.SetInputData(mesh)
    mapper.SetLookupTable(table)
    mapper.UseLookupTableScalarRangeOn()
    mapper.InterpolateScalarsBeforeMappingOn()
    mapper.SetVBOShiftScaleMethod(0)  # the shader reads heights from the vertices as they are
    return mapper
