"""The runs' values at one time, as a histogram for each group."""

import math

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import counted
from gpuvis.trajectory.analysis.ensemble import quantiles
from gpuvis.trajectory.panels.axes import ensemble_axis, moment
from gpuvis.trajectory.panels.palette import group_colour
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.axes import Axis, Plot, Scale
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D


def _bin_edges(values: Floats, x: Scale) -> Floats:
    """Return edges across the axis. Counts get bins of whole numbers, which show no comb."""
    count = int(np.clip(3 * math.sqrt(len(values)), 12, abs(x.end - x.start) / 4 + 12))
    if x.axis.log or (values % 1 > 0).any() or max(-x.low, x.high) > 1e12:
        return x.invert(np.linspace(x.start, x.end, count + 1))
    width = math.ceil((x.high - x.low) / count)
    return np.arange(math.floor(x.low) - 0.5, x.high + width, width)


class Distribution(Panel2D[TrajectoryWorkspace]):
    depends = ("ensembles", "groups", "brushed", "at", "pointer", "y_axis")

    _values: Floats = np.empty(0)

    def title(self) -> str:
        return "Distribution"

    def subtitle(self) -> str:
        workspace = self.workspace
        start, end = workspace.trajectories.extent
        when = moment(workspace, workspace.moment, (end - start) / 200)
        return f"at {workspace.trajectories.time_label} {when}"

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        ensemble = workspace.ensembles[0]
        groups = workspace.groups
        values = self._values = ensemble.at(workspace.moment)
        present = ~np.isnan(values)
        if not present.any():
            canvas.message("No run has a value at this time.", self.body)
            return

        x = ensemble_axis(workspace, ensemble.name)
        lanes = Axis(0, len(groups), "share of runs", flip=True, ticks=())
        plot = self.plot(canvas, self.body, x, lanes)
        edges = _bin_edges(values[present], plot.x)
        lefts, rights = plot.x(edges[:-1]), plot.x(edges[1:]) - 0.5
        counts = [np.histogram(values[group.members], edges)[0] for group in groups]
        totals = [max(1, np.count_nonzero(present[group.members])) for group in groups]
        top = max(own.max() / total for own, total in zip(counts, totals, strict=True)) or 1

        lane = plot.area.height / len(groups)
        for index, (group, own, total) in enumerate(zip(groups, counts, totals, strict=True)):
            ink = group_colour(workspace, index, ensemble.name)
            base = float(plot.y(index + 1))
            layers = [(own, ink)]
            if workspace.brushed is not None:
                chosen = values[group.members[workspace.brushed[group.members]]]
                layers = [(own, canvas.theme.missing), (np.histogram(chosen, edges)[0], ink)]
            with canvas.clip(plot.area):
                for bars, colour in layers:
                    # One run among thousands still shows.
                    heights = np.maximum(bars / total / top * lane * 0.88, 1.5)[bars > 0]
                    canvas.rects(lefts[bars > 0], base - heights, rights[bars > 0], base, colour)
            canvas.segment(plot.area.x, base, plot.area.right, base, canvas.theme.axis, 0.5)
            if group.name and lane >= SMALL + 3:
                self._name(canvas, plot, group.name, base - lane, own)
        if len(groups) == 1:
            self._name(canvas, plot, f"highest bar: {top:.0%}", plot.area.y, counts[0])

    @staticmethod
    def _name(canvas: Canvas, plot: Plot, text: str, top: float, counts: Floats) -> None:
        """Write in whichever corner of a lane has the lower bars."""
        third = max(1, len(counts) // 3)
        at_left = counts[:third].max() < counts[-third:].max()
        x = plot.area.x + 3 if at_left else plot.area.right - 2
        theme = canvas.theme
        canvas.text(
            text,
            x,
            top + 7,
            theme.muted,
            SMALL,
            align="left" if at_left else "right",
            max_width=plot.area.width - 6,
            halo=theme.background,
        )

    def readout(self, x: float, y: float) -> str | None:
        if (plot := self.plot_at(x, y)) is None or self.stale:
            return None
        groups = self.workspace.groups
        group = groups[min(int(plot.y.invert(y)), len(groups) - 1)]
        values = self._values[group.members]
        _, low, middle, high, _ = map(number, quantiles(values[:, None])[:, 0])
        runs = int(np.count_nonzero(~np.isnan(values)))
        value = float(plot.x.invert(x))
        return (
            f"{group.name or 'All'}: {counted(runs, 'run')}\n"
            f"median {middle}, quartiles {low} to {high}\n"
            f"{np.count_nonzero(values > value):,} above {number(value)}"
        )
