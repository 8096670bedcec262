"""Spaghetti plots: each species' distribution, one curve per time step."""

import numpy as np

from gpuvis.landscape.data import Marginal, latest
from gpuvis.landscape.panels.cells import cell_at, count_axis, envelope
from gpuvis.landscape.panels.style import Marks, describe_peak, level_axis, species_colour
from gpuvis.landscape.workspace import LandscapeWorkspace
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import colour_map, mix
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_HEIGHT, colour_bar
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D

_SHADES = 12
_MOST_CURVES = 240


class Spaghetti(Panel2D[LandscapeWorkspace]):
    """Later steps are stronger in colour, and the current one is bold."""

    depends = ("run", "species", "step", "all_steps", "scale", "floor", "reach_of")

    marks = Marks()

    def title(self) -> str:
        return "Distributions"

    def subtitle(self) -> str:
        now, stride = self.workspace.time_label(self.workspace.step), self._stride()
        return f"{now} in bold" + f", and one step in {stride}" * (stride > 1) if self._has_all() else now

    def _has_all(self) -> bool:
        return self.workspace.settings.all_steps and len(self.workspace.run.times) > 1

    def _stride(self) -> int:
        return -(-len(self.workspace.run.times) // _MOST_CURVES)

    def _ramp(self, canvas: Canvas, ink: str) -> tuple[str, str]:
        return mix(canvas.theme.background, ink, 0.22), ink

    def draw(self, canvas: Canvas) -> None:
        room, times, species = self.body, self.workspace.run.times, self.workspace.settings.species
        if self._has_all():
            room = room.inset(bottom=BAR_HEIGHT + 2)
            table = colour_map(self._ramp(canvas, canvas.theme.muted))
            bar = Rect(room.x + 54, room.bottom + 5, min(260, room.width - 54), BAR_HEIGHT)
            colour_bar(canvas, bar, table, Axis(float(times[0]), float(times[-1]), "time of a curve"))
        self.marks = Marks()
        for name, rect in zip(species, room.grid(len(species), 2.4), strict=True):
            self._draw_species(canvas, rect, name, self.workspace.run.marginal(name))

    def _draw_species(self, canvas: Canvas, rect: Rect, name: str, marginal: Marginal) -> None:
        workspace, counts = self.workspace, marginal.counts[0]
        now, ink = marginal.at(workspace.step), species_colour(workspace, name)
        curves = marginal.values[:: self._stride()] if self._has_all() else now[None]
        # A start from one state has probability 1, which would flatten all that follows.
        top = max(now.max(), np.quantile(curves.max(axis=1), 0.9, method="higher"))
        levels = workspace.levels(1.15 * top if workspace.settings.scale == "linear" else max(top, min(1, 4 * top)))
        plot = self.plot(canvas, rect, count_axis(name, workspace.reach(name)), level_axis(levels), left=54, key=name)
        pixels = canvas.pixels(plot.area.width)

        def place(values: np.ndarray) -> np.ndarray:
            return plot.y(levels.value(values, held=False))

        with canvas.clip(plot.area):
            x, y = envelope(counts, now, plot.x, pixels)
            x, y = plot.x(x), place(y)
            if self._has_all():
                times = workspace.run.times
                shares = (times[marginal.steps[:: self._stride()]] - times[0]) / (times[-1] - times[0])
                shades, lines = np.rint(shares * _SHADES), place(envelope(counts, curves, plot.x, pixels)[1])
                for shade in np.unique(shades):
                    tint = mix(*self._ramp(canvas, ink), shade / _SHADES)
                    canvas.line(x, lines[shades == shade], tint, 1 / canvas.scale)
            elif levels.scale != "potential":
                canvas.polygon(np.r_[x[0], x, x[-1]], np.r_[plot.area.bottom, y, plot.area.bottom], ink, alpha=0.18)
            canvas.line(x, y, mix(ink, canvas.theme.text, 0.55 * self._has_all()), 2)
        modes = workspace.modes(name)
        rows = modes.peaks.at(workspace.step)
        x, y = plot.x(modes.peaks.state[rows, 0]), plot.y(levels.value(modes.peaks.probability[rows]))
        self.marks.draw(canvas, plot.area, modes, rows, x, y, [0])

    def readout(self, x: float, y: float) -> str | None:
        if peak := self.marks.near(x, y):
            return describe_peak(*peak)
        if (plot := self.plot_at(x, y)) is None:
            return None
        marginal = self.workspace.run.marginal(plot.key)
        cell, frame = cell_at(marginal.counts[0], plot.x.invert(x)), latest(marginal.steps, self.workspace.step)
        when = self.workspace.time_label(marginal.steps[frame])
        return (
            f"{plot.key} = {marginal.counts[0][cell]:,}\nprobability {number(marginal.values[frame, cell])} at {when}"
        )
