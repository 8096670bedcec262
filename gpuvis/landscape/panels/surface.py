"""The probability landscape of two species as a surface, or of one species over time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from gpuvis.arrays import Array, Bools, Floats, Ints
from gpuvis.landscape.data import latest
from gpuvis.landscape.panels.cells import cell_at
from gpuvis.landscape.panels.relief import SIZE, Relief, thinned
from gpuvis.landscape.panels.style import (
    LEVELS,
    Marks,
    colour_table,
    describe_peak,
    draw_probe,
    draw_track,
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
from gpuvis.view.colours import THEMES, rgba
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_WIDTH
from gpuvis.view.numbers import number
from gpuvis.view.panel3d import Panel3D
from gpuvis.view.settings import Camera

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

_FROM_AFAR = Camera(azimuth=33, elevation=36)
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


class Surface(Panel3D[LandscapeWorkspace]):
    """`place` is the panel's position among the shown pairs."""

    depends = ("step", "tracks", "contours", "probe")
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
        over_time = self.place == 0 and len(self.workspace.run.times) > 1
        return (self.workspace.settings.x,) if over_time else ()

    def _sheet(self) -> Sheet:
        species = self._species()
        run = self.workspace.run
        marginal = run.marginal(*species)
        frame = latest(marginal.steps, self.workspace.step)
        step = int(marginal.steps[frame])
        reaches = map(self.workspace.reach, species)
        spans = [
            _within(counts, reach) for counts, reach in zip(marginal.counts, reaches, strict=True)
        ]
        x, *y = (counts[span] for counts, span in zip(marginal.counts, spans, strict=True))
        if not y:
            return Sheet(species, x, run.times[marginal.steps], marginal.values.T[*spans], step)
        return Sheet(species, x, y[0], marginal.values[frame][*spans], step)

    def title(self) -> str:
        species = self._species()
        if len(species) == 1:
            return f"Landscape of {species[0]} over time"
        return f"Landscape of {' and '.join(species)}" if species else "Landscape"

    def subtitle(self) -> str:
        return self.workspace.time_label(self._sheet().step) if self._species() else ""

    def empty_message(self) -> str | None:
        return None if self._species() else "There is no pair of shown species for this surface."

    def home(self) -> Camera:
        # Networks have peaks at zero copies. Seen from the far corner these hide nothing, and wells
        # are open.
        if self.workspace.settings.scale == "potential":
            return Camera(azimuth=-122, elevation=46)
        return _FROM_AFAR

    def viewport(self) -> Rect:
        return self.body.inset(right=BAR_WIDTH / 2)

    def _largest(self, sheet: Sheet) -> float:
        if len(sheet.species) == 1 and self.workspace.settings.scale == "linear":
            # A start from one state has probability 1, which would flatten all that follows.
            return float(np.quantile(sheet.values.max(axis=0), 0.93, method="higher"))
        return float(sheet.values.max())

    def build(self, scene: "Scene") -> None:
        from gpuvis.view.scene import apply_shader

        sheet = self._sheet()
        settings = self.workspace.settings
        x_starts, x = thinned(sheet.x)
        y_starts, y = thinned(sheet.y)
        labels = [f"{name} copies" for name in sheet.species] + ["time"]
        self._sides = (
            Axis(x[0], x[-1], labels[0], integer=True),
            Axis(y[0], y[-1], labels[1], integer=len(labels) > 2),
        )
        self._make_box(scene, sheet)
        self.relief = Relief(
            (x_starts, y_starts), (self.box.x(x), self.box.y(y)), colour_table(self.workspace)
        )
        scene.plotter.add_actor(self.relief.actor, render=False)
        self._uniforms, _ = apply_shader(self.relief.actor, "landscape_surface.glsl")
        self._uniforms.SetUniformf("tall", SIZE[2])
        self._uniforms.SetUniformf(
            "cut", {"linear": -1, "log": 0, "potential": SIZE[2]}[settings.scale]
        )
        self._uniforms.SetUniform3f("paper", rgba(THEMES[settings.theme].background)[:3])
        self._shaped = -1

    def _make_box(self, scene: "Scene", sheet: Sheet) -> None:
        self.levels = self.workspace.levels(self._largest(sheet))
        self.box = Box(
            scene,
            THEMES[self.workspace.settings.theme],
            *self._sides,
            level_axis(self.levels),
            SIZE,
        )

    def update(self, scene: "Scene") -> None:
        self.sheet = sheet = self._sheet()
        if self._shaped != (wanted := sheet.step if len(sheet.species) == 2 else 0):
            if self.workspace.levels(self._largest(sheet)) != self.levels:
                scene.clear()
                scene.plotter.add_actor(self.relief.actor, render=False)
                self._make_box(scene, sheet)
            self.relief.shape(sheet.values, self.levels)
            self._shaped = wanted
        self._uniforms.SetUniformf("bands", _CONTOURS if self.workspace.settings.contours else 0)
        self._uniforms.SetUniformf("pixel", scene.scale)
        self.box.update(scene)

    def _on_surface(self, x: Array, y: Array) -> Floats:
        """Return the points of the scene that lie on the surface at these coordinates."""
        x, y = self.box.x(x), self.box.y(y)
        return np.stack([x, y, np.clip(self.relief.height_at(x, y), 0, SIZE[2])], axis=-1)

    def _hides(self, scene: "Scene", points: Floats) -> Bools:
        return self.relief.hides(
            points, np.array(scene.plotter.renderer.GetActiveCamera().GetPosition())
        )

    def _draw_path(self, canvas: Canvas, scene: "Scene", path: Array, ink: str) -> None:
        """Lay a path over the surface. It is faint where a hill stands before it."""
        length = np.hypot(np.diff(self.box.x(path[:, 0])), np.diff(self.box.y(path[:, 1]))).sum()
        along = np.linspace(0, len(path) - 1, min(400, max(len(path), int(150 * length))))
        points = self._on_surface(
            *(np.interp(along, np.arange(len(path)), part) for part in path.T)
        )
        x, y, _ = scene.project(points).T
        hidden = self._hides(scene, points)
        canvas.line(x, y, ink, 1, alpha=0.6, dash=(2, 3))
        draw_track(canvas, np.where(hidden, np.nan, x), y, ink)

    def _draw_probe(self, canvas: Canvas, scene: "Scene") -> None:
        sheet = self.sheet
        probe = self.workspace.settings.probe
        if set(sheet.species) <= set(probe):
            across = probe[sheet.species[0]]
            now = self.workspace.run.times[sheet.step]
            along = probe[sheet.species[1]] if len(sheet.species) == 2 else now
            if sheet.x[0] <= across <= sheet.x[-1] and sheet.y[0] <= along <= sheet.y[-1]:
                x, y, _ = scene.project(self._on_surface(np.array([across]), np.array([along]))[0])
                draw_probe(canvas, x, y)

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        workspace = self.workspace
        sheet = self.sheet
        legend(canvas, self.body, self.levels, colour_table(workspace))
        self.box.label(canvas, scene)
        modes = workspace.modes(*sheet.species)
        order = [modes.species.index(name) for name in sheet.species]
        rows = modes.peaks.at(sheet.step)
        times = workspace.run.times
        paths: list[tuple[str, Array]] = []
        if len(order) == 2:
            places: Array = modes.peaks.state[rows][:, order]
            paths += paths_so_far(modes, sheet.step, order) if workspace.settings.tracks else []
        else:
            everywhere = np.stack([modes.peaks.state[:, 0], times[modes.peaks.step]], axis=1)
            places = everywhere[rows]
            tracks = modes.tracks[:24] if workspace.settings.tracks else []
            paths += [
                (track_colour(index), everywhere[track.rows]) for index, track in enumerate(tracks)
            ]
            paths.append(
                (
                    canvas.theme.text,
                    np.stack([sheet.x, np.full(len(sheet.x), times[sheet.step])], axis=1),
                )
            )

        with canvas.clip(scene.area):
            for ink, path in paths:
                self._draw_path(canvas, scene, path, ink)
            self._draw_probe(canvas, scene)

        # Noise has peaks among the counts that are cropped away.
        shown = np.all(
            (places >= (sheet.x[0], sheet.y[0])) & (places <= (sheet.x[-1], sheet.y[-1])), axis=1
        )
        rows = rows[shown]
        points = self._on_surface(*places[shown].T)
        points[:, 2] = self.levels.height(modes.peaks.probability[rows]) * SIZE[2]
        x, y, _ = scene.project(points).T
        self.marks = Marks()
        self.marks.draw(
            canvas, scene.area, modes, rows, x, y, order, set(rows[self._hides(scene, points)])
        )

    def _under(self, x: float, y: float) -> tuple[dict[str, int], int, float] | None:
        """Return the state under the pointer, its place along the second axis, and its value."""
        point = self.scene.pick(x, y) if self.scene and self._species() else None
        if point is None or np.any(np.abs(point / SIZE - 0.5) > 0.505):
            return None
        sheet = self.sheet
        i = cell_at(sheet.x, self.box.x.invert(point[0]))
        j = cell_at(sheet.y, self.box.y.invert(point[1]))
        return (
            dict(zip(sheet.species, (int(sheet.x[i]), int(sheet.y[j])), strict=False)),
            j,
            sheet.values[i, j],
        )

    def readout(self, x: float, y: float) -> str | None:
        if self._species() and (peak := self.marks.near(x, y)):
            return describe_peak(*peak)
        if (found := self._under(x, y)) is None:
            return None
        state, along, probability = found
        when = f", t = {number(self.sheet.y[along], 5)}" if len(state) == 1 else ""
        return f"{name_state(state)}{when}\nprobability {number(probability)}"

    def handle(self, event: Event) -> bool:
        if event.kind != "click" or not self._species():
            return super().handle(event)
        if peak := self.marks.near(event.x, event.y):
            self.workspace.update(probe=state_of(*peak))
        elif found := self._under(event.x, event.y):
            self.workspace.update(probe=found[0])
        return True
