"""Runs side by side on shared scales, and the difference between two of them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.landscape.analysis.comparison import on_counts
from gpuvis.landscape.analysis.levels import Levels, round_up
from gpuvis.landscape.data import latest
from gpuvis.landscape.panels.cells import cell_at, count_axis, draw_cells, envelope
from gpuvis.landscape.panels.marks import (
    Marks,
)
from gpuvis.landscape.panels.style import (
    LEVELS,
    RUN,
    caption,
    colour_table,
    legend,
    level_axis,
    name_state,
    run_colour,
)
from gpuvis.landscape.workspace import LandscapeWorkspace
from gpuvis.view.axes import Axis, Plot
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import colour_map
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_WIDTH, colour_bar
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D

_SMALLEST = 130 * 110  # pixels for one run


class Comparison(Panel2D[LandscapeWorkspace]):
    """Shows the surface's species in several runs at one time, on the counts that any has."""

    depends = (*RUN, "against", "species", "x", "y", "step", "reach_of", *LEVELS)

    def species(self) -> tuple[str, ...]:
        settings = self.workspace.settings
        pair = settings.x, settings.y
        return pair if self.workspace.run.has(*pair) else pair[:1]

    def step_of(self, name: str) -> int:
        run = self.workspace.landscapes[name]
        steps = run.marginal(*self.species()).steps
        return int(steps[latest(steps, run.step_near(self.workspace.time))])

    def aligned(self, names: list[str]) -> tuple[list[Ints], dict[str, Floats]]:
        """Return the common counts, and the grid of each of these runs that has the species."""
        runs = self.workspace.landscapes
        species = self.species()
        marginals = {
            name: runs[name].marginal(*species) for name in names if runs[name].has(*species)
        }
        axes = zip(*(marginal.counts for marginal in marginals.values()), strict=True)
        counts = [np.unique(np.concatenate(parts)) for parts in axes]
        grids = {
            name: on_counts(marginal, marginal.at(self.step_of(name)), counts)
            for name, marginal in marginals.items()
        }
        return counts, grids

    def levels(self, grids: Mapping[str, Floats]) -> Levels:
        runs = self.workspace.landscapes
        marginals = [runs[name].marginal(*self.species()) for name in grids]
        return self.workspace.levels(max(grid.max() for grid in grids.values()), *marginals)

    def axes(self, names: Iterable[str], otherwise: Axis) -> tuple[Axis, Axis]:
        """Return axes that span these runs. With one species, the second is `otherwise`."""
        axes = []
        for species in self.species():
            reaches = [self.workspace.reach_of(name, species) for name in names]
            axes.append(
                count_axis(
                    species, np.unique(np.concatenate(reaches)), self.workspace.run.label(species)
                )
            )
        return axes[0], axes[1] if len(axes) > 1 else otherwise

    def draw_line(self, canvas: Canvas, plot: Plot, counts: Ints, values: Floats, ink: str) -> None:
        x, y = envelope(counts.astype(float), values, plot.x, canvas.pixels(plot.area.width))
        with canvas.clip(plot.area):
            canvas.line(plot.x(x), plot.y(y), ink, 2)

    def under(
        self, x: float, y: float, names: list[str]
    ) -> tuple[dict[str, int], dict[str, float]]:
        """Return the state under the pointer, over a plot, and its probability in these runs."""
        plot = self.plot_at(x, y)
        counts, grids = self.aligned(names)
        assert plot
        cell = tuple(map(cell_at, counts, (plot.x.invert(x), plot.y.invert(y))))
        state = {
            name: int(axis[at])
            for name, axis, at in zip(self.species(), counts, cell, strict=False)
        }
        return state, {name: float(grid[cell]) for name, grid in grids.items()}


class SideBySide(Comparison):
    gestures: ClassVar[Mapping[str, str]] = {
        **Panel2D.gestures,
        "Click": "show that run, and probe that state",
        "Shift-click": "compare with that run",
    }

    def title(self) -> str:
        return "Runs"

    def subtitle(self) -> str:
        runs = len(self.workspace.landscapes)
        workspace = self.workspace
        when = caption(workspace.run, workspace.time_label(self.step_of(workspace.run.name)))
        return f"{when}; {len(self.plots)} of {runs} runs" if len(self.plots) < runs else when

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        species = self.species()
        room = self.body
        names = [name for name, run in workspace.landscapes.items() if run.has(*species)]
        most = max(2, int(room.width * room.height // _SMALLEST))
        first = names.index(workspace.run.name) // most * most
        counts, grids = self.aligned(names[first : first + most])
        levels = self.levels(grids)
        marks = Marks()
        if len(species) == 2:
            legend(canvas, room, levels, colour_table(workspace))
            room = room.inset(right=BAR_WIDTH + 6)

        x, y = self.axes(grids, level_axis(levels))
        cells = room.grid(len(grids), 1.2, 10)
        now = workspace.run.times[self.step_of(workspace.run.name)]
        for (name, grid), rect in zip(grids.items(), cells, strict=True):
            run = workspace.landscapes[name]
            step = self.step_of(name)
            ink = run_colour(workspace, name)
            heading = name
            if run.times[step] != now:
                heading += f", {workspace.time_label(step, run)}"
            axes = (
                x if rect.y == cells[-1].y else replace(x, label=""),
                y if rect.x == room.x else replace(y, label=""),
            )
            plot = self.plot(canvas, rect.inset(top=14), *axes, grid=len(species) == 1, key=name)
            canvas.circle(plot.area.x + 4, rect.y + 6, 4, ink)
            bold = name == workspace.run.name
            width = plot.area.width - 13
            canvas.text(
                heading, plot.area.x + 13, rect.y + 6, size=SMALL, bold=bold, max_width=width
            )
            if len(species) == 1:
                self.draw_line(canvas, plot, counts[0], levels.value(grid, held=False), ink)
                continue
            draw_cells(
                canvas, plot, counts[0], counts[1], grid, levels.share, colour_table(workspace)
            )
            modes = workspace.modes_of(name, run.projection(species))
            rows = modes.peaks.at(step)
            across, up = (modes.peaks.state[rows, modes.species.index(each)] for each in species)
            marks.draw(canvas, plot.area, modes, rows, plot.x(across), plot.y(up), None)

    def readout(self, x: float, y: float) -> str | None:
        if (plot := self.plot_at(x, y)) is None:
            return None
        state, found = self.under(x, y, [other.key for other in self.plots])
        heading = name_state(self.workspace.run, state)
        return f"{heading}\nprobability {number(found[plot.key])} in {plot.key}"

    def handle(self, event: Event) -> bool:
        if event.kind != "click" or (plot := self.plot_at(event.x, event.y)) is None:
            return super().handle(event)
        if event.shift:
            self.workspace.update(against=plot.key)
        elif self.workspace.landscapes[plot.key].has(*self.species()):
            self.workspace.update(run=plot.key, probe=self.under(event.x, event.y, [plot.key])[0])
        return True


class Difference(Comparison):
    """One run minus the other, or on a logarithmic scale their ratio, which shows small peaks."""

    def title(self) -> str:
        return "Difference"

    def _names(self) -> list[str]:
        return [self.workspace.run.name, self.workspace.settings.against or self.workspace.run.name]

    def subtitle(self) -> str:
        between = " − " if self.workspace.settings.scale == "linear" else " against "
        return between.join(self._names())

    def draw(self, canvas: Canvas) -> None:
        settings = self.workspace.settings
        names = self._names()
        counts, grids = self.aligned(names)
        if len(grids) < 2:
            canvas.message(
                f"Choose another run with {' and '.join(self.species())} to compare with.",
                self.body,
            )
            return

        first, second = grids.values()
        change = first - second
        label = "difference in P"
        if settings.scale != "linear":
            floor = self.levels(grids).floor
            above = np.maximum(first, floor, dtype=float)
            below = np.maximum(second, floor, dtype=float)
            change = np.log(above / below)
            if settings.scale == "potential":
                change = -change
                label = "difference in −ln P"
            else:
                change /= np.log(10)
                label = "log₁₀ of the ratio"

        reach = round_up(float(np.abs(change).max()) or 1)
        rect = self.body
        axis = Axis(-reach, reach, label)
        if len(counts) == 1:
            plot = self.plot(canvas, rect, *self.axes(grids, axis))
            self.draw_line(canvas, plot, counts[0], change, canvas.theme.accent)
            return

        dark = ("#9ad0ff", "#2f7bbf", canvas.theme.raised, "#c25a2c", "#ffc38a")
        table = colour_map(dark if canvas.theme.dark else "RdBu_r")
        width = BAR_WIDTH + 16
        colour_bar(
            canvas,
            Rect(rect.right - width, rect.y, width, max(width + 1, min(190, rect.height))),
            table,
            axis,
        )
        plot = self.plot(canvas, rect.inset(right=width + 6), *self.axes(grids, axis), grid=False)
        draw_cells(
            canvas,
            plot,
            counts[0],
            counts[1],
            change,
            lambda values: values / reach / 2 + 0.5,
            table,
            True,
        )

    def readout(self, x: float, y: float) -> str | None:
        if self.plot_at(x, y) is None:
            return None
        state, found = self.under(x, y, self._names())
        return "\n".join(
            [
                name_state(self.workspace.run, state),
                *(f"probability {number(value)} in {name}" for name, value in found.items()),
            ]
        )
