"""Spaghetti plots: each species' distribution, one curve per time step."""

import numpy as np

from gpuvis.arrays import Pixels
from gpuvis.landscape.analysis.levels import Levels
from gpuvis.landscape.data import Marginal, latest
from gpuvis.landscape.panels.cells import cell_at, envelope
from gpuvis.landscape.panels.marks import (
    Marks,
    saddles,
)
from gpuvis.landscape.panels.style import (
    RUN,
    caption,
    copies_axis,
    level_axis,
    species_colour,
)
from gpuvis.landscape.workspace import LandscapeWorkspace
from gpuvis.view.axes import Axis, Plot
from gpuvis.view.canvas import Canvas, draw_to_pixels
from gpuvis.view.colours import colour_map, mix
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_HEIGHT, colour_bar
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D

_SHADES = 12
_MOST_CURVES = 240


class Spaghetti(Panel2D[LandscapeWorkspace]):
    """Later steps are stronger in colour, and the current one is bold."""

    depends = (*RUN, "species", "step", "all_steps", "saddles", "scale", "floor", "reach_of")

    def __init__(self, workspace: LandscapeWorkspace) -> None:
        super().__init__(workspace)
        self.marks = Marks()
        self._histories: dict[str, tuple[object, Pixels]] = {}

    def notice(self, changed: frozenset[str]) -> None:
        if changed & {"data", *RUN, "species"}:
            self._histories = {}
        super().notice(changed)

    def title(self) -> str:
        return "Distributions"

    def subtitle(self) -> str:
        workspace = self.workspace
        text = workspace.time_label(workspace.step)
        if self._has_all():
            text += " in bold"
        if self._has_all() and self._stride() > 1:
            text += f", and one step in {self._stride()}"
        return caption(workspace.run, text)

    def _has_all(self) -> bool:
        return self.workspace.settings.all_steps and len(self.workspace.run.times) > 1

    def _stride(self) -> int:
        return -(-len(self.workspace.run.times) // _MOST_CURVES)

    def _ramp(self, canvas: Canvas, ink: str) -> tuple[str, str]:
        return mix(canvas.theme.background, ink, 0.32), ink

    def draw(self, canvas: Canvas) -> None:
        room = self.body
        times = self.workspace.run.times
        species = self.workspace.settings.species
        if self._has_all():
            room = room.inset(bottom=BAR_HEIGHT + 2)
            table = colour_map(self._ramp(canvas, canvas.theme.muted))
            bar = Rect(room.x + 54, room.bottom + 5, min(260, room.width - 54), BAR_HEIGHT)
            colour_bar(
                canvas, bar, table, Axis(float(times[0]), float(times[-1]), "time of a curve")
            )

        self.marks = Marks()
        for name, rect in zip(species, room.grid(len(species), 2.4), strict=True):
            self._draw_species(canvas, rect, name, self.workspace.run.marginal(name))

    def _draw_species(self, canvas: Canvas, rect: Rect, name: str, marginal: Marginal) -> None:
        workspace = self.workspace
        counts = marginal.counts[0]
        now = marginal.at(workspace.step)
        ink = species_colour(workspace, name)
        curves = marginal.values[:: self._stride()] if self._has_all() else now[None]

        # A start from one state has probability 1, which would flatten all that follows.
        top = max(now.max(), np.quantile(curves.max(axis=1), 0.9, method="higher"))
        levels = workspace.levels(
            1.15 * top if workspace.settings.scale == "linear" else max(top, min(1, 4 * top)),
            marginal,
        )
        axes = copies_axis(workspace, name), level_axis(levels)
        plot = self.plot(canvas, rect, *axes, grid=not self._has_all(), left=54, key=name)
        with canvas.clip(plot.area):
            x, y = envelope(counts, now, plot.x, canvas.pixels(plot.area.width))
            x = plot.x(x)
            y = plot.y(levels.value(y, held=False))
            if self._has_all() and canvas.vector:
                self._draw_history(canvas, plot, marginal, levels)
            elif self._has_all():
                canvas.image(self._history(canvas, plot, marginal, levels), plot.area, opaque=True)
            elif levels.scale != "potential":
                canvas.polygon(
                    np.r_[x[0], x, x[-1]],
                    np.r_[plot.area.bottom, y, plot.area.bottom],
                    ink,
                    alpha=0.18,
                )
            canvas.line(x, y, mix(ink, canvas.theme.text, 0.55 if self._has_all() else 0), 2)

        modes = workspace.modes(name)
        rows = modes.peaks.at(workspace.step)
        x = plot.x(modes.peaks.state[rows, 0])
        y = plot.y(levels.value(modes.peaks.probability[rows]))
        self.marks.draw(canvas, plot.area, modes, rows, x, y, [0])
        if workspace.settings.saddles and (ways := saddles(modes, workspace.step)):
            at = np.array([way.saddle for way in ways]).ravel()
            y = plot.y(levels.value(now[marginal.cells_of(0, at)]))
            labelled = "transitions" in self.beside
            self.marks.draw_saddles(canvas, plot.area, modes, ways, plot.x(at), y, labelled)

    def _draw_history(self, canvas: Canvas, plot: Plot, marginal: Marginal, levels: Levels) -> None:
        times = self.workspace.run.times
        stride = self._stride()
        ramp = self._ramp(canvas, species_colour(self.workspace, plot.key))
        x, y = envelope(
            marginal.counts[0], marginal.values[::stride], plot.x, canvas.pixels(plot.area.width)
        )
        x = plot.x(x)
        y = plot.y(levels.value(y, held=False))
        shades = np.rint(
            (times[marginal.steps[::stride]] - times[0]) / (times[-1] - times[0]) * _SHADES
        )
        for shade in np.unique(shades):
            canvas.line(x, y[shades == shade], mix(*ramp, shade / _SHADES), 1 / canvas.scale)

    def _history(self, canvas: Canvas, plot: Plot, marginal: Marginal, levels: Levels) -> Pixels:
        """Return the curves of all steps as a picture, which the time slider leaves alone."""
        area = plot.area
        view = (plot, levels, canvas.scale, canvas.theme)
        if plot.key not in self._histories or self._histories[plot.key][0] != view:
            own, pixels = draw_to_pixels(
                canvas.pixels(area.width), canvas.pixels(area.height), canvas.scale, canvas.theme
            )
            with own.region(Rect(-area.x, -area.y, area.right, area.bottom)) as shifted:
                self._draw_history(shifted, plot, marginal, levels)
            self._histories[plot.key] = view, pixels
        return self._histories[plot.key][1]

    def readout(self, x: float, y: float) -> str | None:
        if marked := self.marks.describe(self.workspace.run, x, y):
            return marked
        if (plot := self.plot_at(x, y)) is None:
            return None

        marginal = self.workspace.run.marginal(plot.key)
        cell = cell_at(marginal.counts[0], plot.x.invert(x))
        frame = latest(marginal.steps, self.workspace.step)
        when = self.workspace.time_label(marginal.steps[frame])
        return (
            f"{self.workspace.run.label(plot.key)} = {marginal.counts[0][cell]:,}\nprobability"
            f" {number(marginal.values[frame, cell])} at {when}"
        )
