"""How far a table of cells is from its model, at each time."""

import numpy as np

from gpuvis.landscape.analysis.comparison import Distance
from gpuvis.landscape.analysis.levels import round_up
from gpuvis.landscape.panels.cells import cell_at
from gpuvis.landscape.panels.style import RUN
from gpuvis.landscape.panels.timed import Timed
from gpuvis.view.axes import Axis, Plot
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import category
from gpuvis.view.legends import key
from gpuvis.view.numbers import number

_MOST_LINES = 8


class Distances(Timed):
    depends = (*RUN, "distances", "step")

    def title(self) -> str:
        return "Distance"

    def subtitle(self) -> str:
        return "the greatest gap between the cumulative distributions (Kolmogorov)"

    def _lines(self) -> dict[str, Distance]:
        """Return the distances by name, those of the shown run first."""
        workspace = self.workspace
        found = [line for line in workspace.distances if len(line.times)]
        found.sort(key=lambda line: workspace.run.name not in (line.data, line.model))
        found = found[:_MOST_LINES]

        lines = {}
        for line in found:
            parts = [workspace.landscapes[line.model].label(line.species)]
            if len({other.data for other in found}) > 1:
                parts.append(line.data)
            if len({other.model for other in found}) > 1:
                parts.append(line.model)
            lines[", ".join(parts)] = line
        return lines

    def draw(self, canvas: Canvas) -> None:
        lines = self._lines()
        if not lines:
            canvas.message("The data and the model have no time in common.", self.body)
            return

        theme = canvas.theme
        names = [(name, category(index + 2)) for index, name in enumerate(lines)]
        noise = ("within sampling noise (95%)", theme.missing, "square")
        key(canvas, self.body._replace(height=16), [*names, noise])  # type: ignore[list-item]
        highest = max(max(line.values.max(), line.noise.max()) for line in lines.values())
        up = Axis(0, min(1, round_up(1.1 * highest)), "distance")
        rect = self.body.inset(top=18, right=6)

        times = np.unique(np.concatenate([line.times for line in lines.values()]))
        if len(times) == 1:
            across = Axis(-0.5, len(lines) - 0.5, ticks=list(enumerate(lines)))
            self._draw_bars(canvas, self.plot(canvas, rect, across, up), list(lines.values()))
            return

        plot = self.plot(canvas, rect, Axis(times[0], times[-1], "time", link="time"), up)
        first = next(iter(lines.values()))
        with canvas.clip(plot.area.inset(-4, -4, -4)):
            x = plot.x(np.r_[first.times[0], first.times, first.times[-1]])
            canvas.polygon(x, plot.y(np.r_[0, first.noise, 0]), theme.missing, alpha=0.4)
            for (_, ink), line in zip(names, lines.values(), strict=True):
                canvas.line(plot.x(line.times), plot.y(line.values), ink, 1.8)
                canvas.markers(plot.x(line.times), plot.y(line.values), 3, ink, theme.background)
        self.draw_now(canvas, plot)

    def _draw_bars(self, canvas: Canvas, plot: Plot, lines: list[Distance]) -> None:
        ground = plot.area.bottom
        for place, line in enumerate(lines):
            x = float(plot.x(place))
            noise = plot.y(line.noise[0])
            canvas.rects(x - 26, noise, x + 26, ground, canvas.theme.missing, alpha=0.5)
            canvas.rects(x - 12, plot.y(line.values[0]), x + 12, ground, category(place + 2))

    def readout(self, x: float, y: float) -> str | None:
        if (plot := self.plot_at(x, y)) is None:
            return None
        texts = ["Distance"]
        for name, line in self._lines().items():
            at = cell_at(line.times, plot.x.invert(x))
            when = f" at t = {number(line.times[at], 5)}" if line.times[at] < np.inf else ""
            texts.append(
                f"{name}: {number(line.values[at])}{when}; noise {number(line.noise[at], 2)}"
            )
        return "\n".join(texts)
