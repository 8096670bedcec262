"""1D heatmaps: each species' distribution over time, with the current step beside it."""

from dataclasses import replace

import numpy as np

from gpuvis.landscape.analysis.levels import Levels
from gpuvis.landscape.panels.cells import cell_at, draw_cells
from gpuvis.landscape.panels.style import (
    LEVELS,
    RUN,
    caption,
    colour_table,
    copies_axis,
    legend,
    species_colour,
    time_axis,
)
from gpuvis.landscape.panels.timed import Timed
from gpuvis.view.axes import Axis, Plot, Scale
from gpuvis.view.canvas import Canvas
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_WIDTH
from gpuvis.view.numbers import number

_STRIP = 16


class Strips(Timed):
    depends = (*RUN, "species", "step", "reach_of", *LEVELS)

    def title(self) -> str:
        return "1D heatmaps"

    def subtitle(self) -> str:
        when = self.workspace.time_label(self.workspace.step)
        return caption(self.workspace.run, f"framed: {when}")

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        species = self.workspace.settings.species
        for name, rect in zip(species, self.body.grid(len(species), 2.4), strict=True):
            marginal = workspace.run.marginal(name)
            tops = marginal.values[:: 1 + len(marginal.steps) // 256].max(axis=1)
            typical = tops.max()
            if workspace.settings.scale == "linear":
                typical = np.quantile(tops, 0.9, method="higher")
            levels = workspace.levels(typical, marginal)
            legend(canvas, rect, levels, colour_table(workspace))
            self._draw_species(canvas, rect.inset(right=BAR_WIDTH + 4), name, levels)

    def _draw_species(self, canvas: Canvas, rect: Rect, name: str, levels: Levels) -> None:
        workspace = self.workspace
        table = colour_table(self.workspace)
        marginal = workspace.run.marginal(name)
        now = Axis(-0.5, 0.5, ticks=())
        counts = marginal.counts[0]
        values = marginal.at(workspace.step)
        if len(workspace.run.times) == 1:
            strip = self.plot(canvas, rect, copies_axis(workspace, name), now, key=name)
            draw_cells(canvas, strip, counts, np.zeros(1), values[:, None], levels.share, table)
        else:
            axes = time_axis(workspace.run.times), copies_axis(workspace, name)
            most = max(
                workspace.run.marginal(other).counts[0][-1] for other in workspace.settings.species
            )
            left = 48 if most < 1000 else 76  # the same for all, to line their times up
            plot = self.plot(
                canvas, rect.inset(right=_STRIP + 8), *axes, grid=False, left=left, key=name
            )
            draw_cells(
                canvas,
                plot,
                workspace.run.times[marginal.steps],
                counts,
                marginal.values,
                levels.share,
                table,
            )
            self.draw_now(canvas, plot)
            area = plot.area._replace(x=plot.area.right + 8, width=_STRIP)
            strip = replace(plot, area=area, x=Scale(now, -0.5, 0.5, area.x, area.right))
            self.plots.append(strip)
            draw_cells(canvas, strip, np.zeros(1), counts, values[None], levels.share, table)
        canvas.rect(strip.area, stroke=species_colour(workspace, name), width=1.5)

    def readout(self, x: float, y: float) -> str | None:
        plot: Plot | None = self.plot_at(x, y)
        if plot is None:
            return None

        workspace = self.workspace
        run = self.workspace.run
        marginal = run.marginal(plot.key)
        cell = cell_at(
            marginal.counts[0], plot.y.invert(y) if plot.y.axis.link else plot.x.invert(x)
        )
        step = (
            run.step_near(float(plot.x.invert(x))) if plot.x.axis.link == "time" else workspace.step
        )
        probability = number(marginal.at(step)[cell])
        return (
            f"{run.label(plot.key)} = {marginal.counts[0][cell]:,}\nprobability {probability} at"
            f" {workspace.time_label(step)}"
        )
