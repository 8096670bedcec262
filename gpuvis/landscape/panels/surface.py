"""The probability landscape of two species as a surface, or of one species over time."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from gpuvis.arrays import Array, Bools, Floats, Ints
from gpuvis.landscape.analysis.levels import Levels
from gpuvis.landscape.analysis.modes import Modes
from gpuvis.landscape.data import latest
from gpuvis.landscape.panels.cells import cell_at
from gpuvis.landscape.panels.marks import (
    Marks,
    draw_probe,
    draw_track,
    paths_so_far,
    saddles,
    steadied,
)
from gpuvis.landscape.panels.relief import SIZE, Relief, thinned
from gpuvis.landscape.panels.style import (
    LEVELS,
    RUN,
    colour_table,
    legend,
    level_axis,
    level_legend,
    name_state,
    track_colour,
)
from gpuvis.landscape.report import provenance
from gpuvis.landscape.workspace import LandscapeWorkspace
from gpuvis.view.axes import Axis
from gpuvis.view.axes3d import Box
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import THEMES, rgba
from gpuvis.view.events import Event
from gpuvis.view.fonts import wrap
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_HEIGHT, BAR_WIDTH
from gpuvis.view.numbers import number
from gpuvis.view.panel3d import Panel3D
from gpuvis.view.settings import Camera

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

_FROM_AFAR = Camera(azimuth=33, elevation=36)
_CONTOURS = 10
_NARROW = 440
_FOOTNOTE = 13  # the height of one of its lines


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

    depends = ("step", "tracks", "saddles", "contours", "probe")
    rebuild_on = (*RUN, "species", "x", "y", "reach_of", *LEVELS)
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
        values = marginal.at(step)[*spans]
        if values.size == 1:  # one state is a spike, not a slab
            return Sheet(
                species, x + np.arange(4), y[0] + np.arange(4), np.pad(values, (0, 3)), step
            )
        return Sheet(species, x, y[0], values, step)

    def title(self) -> str:
        species = [self.workspace.outline.label(name) for name in self._species()]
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
        room = self.body.inset(bottom=_FOOTNOTE * len(self._footnote()))
        return (
            room.inset(bottom=BAR_HEIGHT) if self._is_narrow() else room.inset(right=BAR_WIDTH / 2)
        )

    def _is_narrow(self) -> bool:
        """Tell whether this is a small figure, whose legend goes below the surface."""
        return self.in_figure and self.body.width < _NARROW

    def _footnote(self) -> list[str]:
        """Return the lines that say how the run was made and, in a figure, what the marks are."""
        workspace = self.workspace
        species = self._species()
        if self.place or not species:
            return []

        parts = provenance(workspace.run, workspace.step)
        modes = workspace.modes(*species)
        if (
            self.in_figure
            and workspace.settings.tracks
            and paths_so_far(modes, workspace.step, [0, -1])
        ):
            parts.append("lines: the paths of the peaks")
        if self.in_figure and workspace.settings.saddles and saddles(modes, workspace.step):
            parts.append("×: saddles")
        return wrap("; ".join(parts), self.body.width, SMALL) if parts else []

    def _draw_legend(self, canvas: Canvas) -> None:
        table = colour_table(self.workspace)
        if not self._is_narrow():
            legend(canvas, self.body, self.levels, table)
            return
        below = Rect(self.body.x, self.viewport().bottom + 2, min(260, self.body.width), BAR_HEIGHT)
        level_legend(canvas, below, self.levels, table)

    def _levels(self, sheet: Sheet) -> Levels:
        largest = sheet.values.max()
        if len(sheet.species) == 1 and self.workspace.settings.scale == "linear":
            # A start from one state has probability 1, which would flatten all that follows.
            largest = np.quantile(sheet.values.max(axis=0), 0.93, method="higher")
        return self.workspace.levels(largest, self.workspace.run.marginal(*sheet.species))

    def build(self, scene: "Scene") -> None:
        from gpuvis.view.scene import apply_shader

        sheet = self._sheet()
        settings = self.workspace.settings
        x_starts, x = thinned(sheet.x)
        y_starts, y = thinned(sheet.y)
        labels = [f"{self.workspace.run.label(name)} copies" for name in sheet.species] + ["time"]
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
        self.levels = self._levels(sheet)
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
            if self._levels(sheet) != self.levels:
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
        x = np.clip(self.box.x(x), 0, SIZE[0])
        y = np.clip(self.box.y(y), 0, SIZE[1])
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
        self._draw_legend(canvas)
        for line, text in enumerate(reversed(self._footnote())):
            y = self.body.bottom - 4 - line * _FOOTNOTE
            canvas.text(text, self.body.x, y, canvas.theme.muted, SMALL)
        self.box.label(canvas, scene)

        modes = workspace.modes(*self.sheet.species)
        order = [modes.species.index(name) for name in self.sheet.species]
        with canvas.clip(scene.area):
            for ink, path in self._paths(canvas, modes, order):
                self._draw_path(canvas, scene, path, ink)
            self._draw_probe(canvas, scene)

        self.marks = Marks()
        self._mark_peaks(canvas, scene, modes, order)
        if workspace.settings.saddles:
            self._mark_saddles(canvas, scene, modes, order)

    def _paths(self, canvas: Canvas, modes: Modes, order: list[int]) -> list[tuple[str, Array]]:
        """Return the tracks and, on a surface over time, the line of the current step."""
        sheet = self.sheet
        shown = self.workspace.settings.tracks
        if len(order) == 2:
            return [*paths_so_far(modes, sheet.step, order)] if shown else []

        times = self.workspace.run.times
        paths: list[tuple[str, Array]] = []
        for index, track in enumerate(modes.tracks[:24] if shown else []):
            states = modes.peaks.state[track.rows]
            counts = steadied(states) if modes.resolution else states
            path = np.column_stack([counts, times[modes.peaks.step[track.rows]]])
            paths.append((track_colour(modes, index), path))
        now = np.column_stack([sheet.x, np.full(len(sheet.x), times[sheet.step])])
        return [*paths, (canvas.theme.text, now)]

    def _places(self, states: Array) -> tuple[Floats, Bools]:
        """Return the points of the surface at those states that the sheet reaches, and which."""
        sheet = self.sheet
        if len(sheet.species) == 1:
            now = self.workspace.run.times[sheet.step]
            states = np.column_stack([states, np.full(len(states), now)])
        # Noise has peaks among the counts that are cropped away; a bin reaches past its middle.
        low = np.array([sheet.x[0], sheet.y[0]])
        high = np.array([sheet.x[-1], sheet.y[-1]])
        widths = self.workspace.run.marginal(*sheet.species).widths
        slack = np.array([*widths, 1][:2]) // 2
        shown = np.all((states >= low - slack) & (states <= high + slack), axis=1)
        return self._on_surface(*states[shown].T), shown

    def _mark_peaks(self, canvas: Canvas, scene: "Scene", modes: Modes, order: list[int]) -> None:
        rows = modes.peaks.at(self.sheet.step)
        points, shown = self._places(modes.peaks.state[rows][:, order])
        rows = rows[shown]
        points[:, 2] = self.levels.height(modes.peaks.probability[rows]) * SIZE[2]
        x, y, _ = scene.project(points).T
        hidden = set(rows[self._hides(scene, points)])
        self.marks.draw(canvas, scene.area, modes, rows, x, y, order, hidden)

    def _mark_saddles(self, canvas: Canvas, scene: "Scene", modes: Modes, order: list[int]) -> None:
        if not (ways := saddles(modes, self.sheet.step)):
            return
        points, shown = self._places(np.array([way.saddle for way in ways])[:, order])
        x, y, _ = scene.project(points).T
        ways = list(itertools.compress(ways, shown))
        labelled = "transitions" in self.beside
        self.marks.draw_saddles(canvas, scene.area, modes, ways, x, y, labelled)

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
        if self._species() and (marked := self.marks.describe(self.workspace.run, x, y)):
            return marked
        if (found := self._under(x, y)) is None:
            return None
        state, along, probability = found
        when = f", t = {number(self.sheet.y[along], 5)}" if len(state) == 1 else ""
        return f"{name_state(self.workspace.run, state)}{when}\nprobability {number(probability)}"

    def handle(self, event: Event) -> bool:
        if event.kind != "click" or not self._species():
            return super().handle(event)
        if peak := self.marks.near(event.x, event.y):
            self.workspace.update(probe=peak[0].state_of(peak[1]))
        elif found := self._under(event.x, event.y):
            self.workspace.update(probe=found[0])
        return True
