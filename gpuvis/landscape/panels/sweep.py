"""A sweep's diagram: where the peaks are and what they weigh, against the swept parameter."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from gpuvis.arrays import Array
from gpuvis.landscape.analysis.comparison import on_counts
from gpuvis.landscape.analysis.sweep import Sweep
from gpuvis.landscape.panels.cells import count_axis, draw_cells, edges
from gpuvis.landscape.panels.style import (
    LEVELS,
    RUN,
    caption,
    colour_table,
    legend,
    numbered_colour,
    spell,
)
from gpuvis.landscape.workspace import LandscapeWorkspace
from gpuvis.view.axes import Axis, Plot, Scale
from gpuvis.view.canvas import Canvas
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_WIDTH
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D

_LEFT = 52


def _parameter_axis(sweep: Sweep) -> Axis:
    """Values in equal ratios get a logarithmic axis."""
    values = sweep.values
    if len(values) > 2 and values[0] > 0:
        ratios = np.diff(np.log(values))
        steps = np.diff(values)
        if ratios.std() / ratios.mean() < 0.5 * steps.std() / steps.mean():
            low, high = np.exp(edges(np.log(values))[[0, -1]]).tolist()
            return Axis(low, high, sweep.parameter, link="sweep", log=True)
    low, high = edges(values)[[0, -1]].tolist()
    return Axis(low, high, sweep.parameter, link="sweep")


class SweepDiagram(Panel2D[LandscapeWorkspace]):
    """Each run's distribution of a species is a column of colour, under its peaks."""

    depends = (*RUN, "sweep_diagram", "reach_of", *LEVELS)
    gestures: ClassVar[Mapping[str, str]] = {**Panel2D.gestures, "Click": "show that run"}

    def title(self) -> str:
        sweep = self.workspace.sweep_diagram
        return f"Peaks against {sweep.parameter}" if sweep else "Sweep"

    def subtitle(self) -> str:
        workspace = self.workspace
        return caption(workspace.run, workspace.time_label(workspace.step))

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        if (sweep := workspace.sweep_diagram) is None:
            canvas.message("Give a model and --sweep, such as k=0.1:10:20.", self.body)
            return

        wanted = workspace.settings.x, workspace.settings.y
        species = [name for name in wanted if name in sweep.modes.species] or sweep.modes.species[
            :1
        ]
        *upper, lowest = self.body.rows([*[2.4 / len(species)] * len(species), 1], 6)
        across = _parameter_axis(sweep)
        for name, rect in zip(species, upper, strict=True):
            self._draw_species(canvas, rect, sweep, name, replace(across, label=""))

        up = Axis(0, 1, "basin's mass")
        plot = self.plot(canvas, lowest.inset(right=BAR_WIDTH + 4), across, up, left=_LEFT)
        self._draw_branches(
            canvas, plot, sweep, sweep.modes.mass, np.full(len(sweep.modes.mass), 3)
        )

    def _draw_species(
        self, canvas: Canvas, rect: Rect, sweep: Sweep, species: str, across: Axis
    ) -> None:
        workspace = self.workspace
        runs = [workspace.landscapes[name] for name in sweep.runs]
        marginals = [run.marginal(species) for run in runs]
        counts = np.unique(
            np.concatenate([workspace.reach_of(name, species) for name in sweep.runs])
        )
        columns = np.array(
            [
                on_counts(marginal, marginal.at(run.step_near(workspace.time)), [counts])
                for run, marginal in zip(runs, marginals, strict=True)
            ]
        )
        levels = workspace.levels(np.median(columns.max(axis=1)), *marginals)
        table = colour_table(workspace)
        legend(canvas, rect, levels, table)

        up = count_axis(species, counts, runs[0].label(species))
        plot = self.plot(
            canvas, rect.inset(right=BAR_WIDTH + 4), across, up, grid=False, left=_LEFT
        )
        stretch = np.log if across.log else np.asarray  # columns end halfway, as the eye sees it
        ends = float(stretch(plot.x.low)), float(stretch(plot.x.high))
        even = replace(plot, x=Scale(Axis(*ends), *ends, plot.x.start, plot.x.end))
        draw_cells(canvas, even, stretch(sweep.values), counts, columns, levels.share, table)

        modes = sweep.modes
        pitch = plot.area.width / len(runs)
        radii = 2 + np.sqrt(modes.mass.clip(0, 1)) * min(4.5, pitch / 3)
        self._draw_branches(
            canvas, plot, sweep, modes.peaks.state[:, modes.species.index(species)], radii
        )

    def _draw_branches(
        self, canvas: Canvas, plot: Plot, sweep: Sweep, heights: Array, radii: Array
    ) -> None:
        theme = canvas.theme
        x = plot.x(sweep.values[sweep.modes.peaks.step])
        y = plot.y(heights)
        modes = sweep.modes
        shown = self.workspace.run.name
        name = shown if shown in sweep.runs else sweep.runs[0]
        colours = sweep.colours_like(name, self.workspace.modes_of(name, modes.species))
        masses = [modes.mass[track.rows].mean() for track in modes.tracks]

        with canvas.clip(plot.area.inset(0, -6, 0, -6)):
            if shown in sweep.runs and (not canvas.figure or len(self.beside) > 1):
                at = canvas.snap(float(plot.x(sweep.values[sweep.runs.index(shown)])))
                canvas.segment(at, plot.area.y, at, plot.area.bottom, theme.text, alpha=0.7)
            for branch in np.argsort(masses)[::-1]:  # small marks lie on large ones
                ink = numbered_colour(colours[branch])
                rows = modes.tracks[branch].rows
                canvas.line(x[rows], y[rows], ink, 1.6)
                canvas.markers(x[rows], y[rows], radii[rows], ink, theme.background)

    def _place_at(self, x: float, y: float) -> tuple[Sweep, int] | None:
        sweep = self.workspace.sweep_diagram
        if sweep is None or (plot := self.plot_at(x, y)) is None:
            return None
        return sweep, int(np.abs(plot.x(sweep.values) - x).argmin())

    def readout(self, x: float, y: float) -> str | None:
        if (found := self._place_at(x, y)) is None:
            return None
        sweep, place = found
        modes = sweep.modes
        lines = [f"{sweep.parameter} = {number(sweep.values[place], 5)}"]
        for row in modes.peaks.at(place)[:8]:
            lines.append(f"peak at {spell(modes.peaks.state[row])}: mass {number(modes.mass[row])}")
        return "\n".join(lines)

    def handle(self, event: Event) -> bool:
        if event.kind == "click" and (found := self._place_at(event.x, event.y)):
            self.workspace.update(run=found[0].runs[found[1]])
            return True
        return super().handle(event)
