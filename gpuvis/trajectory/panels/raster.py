"""A row for each run, with like runs side by side."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.trajectory.analysis.likeness import stretch_means
from gpuvis.trajectory.panels.axes import (
    ensemble_axis,
    group_cells,
    moment,
    name_group,
    pointed_time,
    time_axis_of,
    value_label,
)
from gpuvis.trajectory.panels.palette import CHOSEN_RUN, group_colour
from gpuvis.trajectory.panels.stack import pixel_edges
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.axes import Axis, Plot
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import colourise, pixel, value_colours
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_HEIGHT, colour_bar
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D


def _by_column(rows: Floats, times: Floats, edges: Floats) -> Floats:
    """Return the rows' values for each column of pixels: the nearest, or the mean of many."""
    first, last = times.searchsorted(edges[[0, -1]])
    if last - first > 2 * len(edges) and np.ptp(np.diff(times)) < 1e-6 * np.ptp(times):
        return stretch_means(rows[:, first : last + 1], len(edges) - 1)
    return rows[:, ((times[:-1] + times[1:]) / 2).searchsorted((edges[:-1] + edges[1:]) / 2)]


class Raster(Panel2D[TrajectoryWorkspace]):
    """It shows the first series. Runs that share a pixel are averaged, unless one is odd."""

    depends = ("ensembles", "groups", "orders", "brushed", "odd_runs", "run", "y_axis")
    gestures: ClassVar[Mapping[str, str]] = {
        **Panel2D.gestures,
        "Click": "choose the run",
        "Double click": "analyse the run",
    }

    _averaged = False

    def __init__(self, workspace: TrajectoryWorkspace) -> None:
        super().__init__(workspace)
        self._reduced: dict[str, tuple[object, Floats]] = {}  # by group, with what it was made of

    def title(self) -> str:
        return "Runs by likeness"

    def subtitle(self) -> str:
        return "a row of pixels is the mean of its runs" if self._averaged else "a row for each run"

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        ensemble = workspace.ensembles[0]
        table = value_colours(workspace.settings, "viridis")
        sample = ensemble.matrix.ravel()[:: ensemble.matrix.size // 100_000 | 1]
        sample = sample[~np.isnan(sample)]
        low, high = np.quantile(sample, (0.002, 0.998)) if len(sample) else (0, 1)
        legend = Axis(low, high, value_label(workspace, [ensemble.name]))
        width = min(300, self.body.width)
        bar = Rect(self.body.right - width, self.body.y - 2, width, BAR_HEIGHT)
        colour_bar(canvas, bar, table, legend)

        self._averaged = False
        x = time_axis_of(workspace)
        for above in workspace.ensembles:  # their labels set the margin
            self.visible(ensemble_axis(workspace, above.name))
        cells = group_cells(canvas, workspace, self.body.inset(top=BAR_HEIGHT + 4))
        for index, (rect, left) in enumerate(cells):
            order = workspace.orders[index]
            y = Axis(0, len(order), "runs", integer=True, flip=True)
            if workspace.grouping:  # each has its own number of runs, which its caption gives
                y = replace(y, label="" if index else "runs", ticks=())
                rect = rect.inset(top=14)
                ink = group_colour(workspace, index, ensemble.name)
                name_group(canvas, workspace.groups[index], ink, rect.inset(left, -2))
            plot = self.plot(canvas, rect, x, y, grid=False, left=left, key=order)
            rows = self._rows(workspace.groups[index].name, order, canvas.pixels(plot.area.height))
            edges = pixel_edges(plot.x, canvas.pixels(plot.area.width))
            values = _by_column(rows, ensemble.times, edges)
            pixels = colourise(values, *legend.extent(), table, canvas.theme.raised)
            if workspace.brushed is not None:
                pale = stretch_means(workspace.brushed[None, order] * 1.0, len(rows))[0] == 0
                pixels[pale] = pixels[pale] // 4 + pixel(canvas.theme.background) // 4 * 3 + 3
            canvas.image(pixels, plot.area, opaque=True)
            self._mark_runs(canvas, plot)

    def _rows(self, group: str, order: Ints, height: int) -> Floats:
        workspace = self.workspace
        ensemble = workspace.ensembles[0]
        odd = [one.run for one in reversed(workspace.odd_runs)]
        self._averaged |= len(order) > height
        made_of = ensemble, order.tobytes(), height, odd
        if self._reduced.get(group, (None,))[0] != made_of:
            rows = np.array(stretch_means(ensemble.matrix[order].T, height).T)
            for place in np.flatnonzero(np.isin(order, odd)):
                rows[place * len(rows) // len(order)] = ensemble.matrix[order[place]]
            self._reduced[group] = made_of, rows
        return self._reduced[group][1]

    def _mark_runs(self, canvas: Canvas, plot: Plot) -> None:
        workspace = self.workspace
        marks = [([odd.run for odd in workspace.odd_runs], canvas.theme.warning)]
        if not canvas.figure:
            marks.append(([workspace.run_index], CHOSEN_RUN))
        for runs, ink in marks:
            ys = plot.y(np.flatnonzero(np.isin(plot.key, runs)) + 0.5)[:, None]
            if len(ys):
                canvas.polygon(
                    plot.area.right + np.array([7, 1, 7]), ys + np.array([-3, 0, 3]), ink
                )

    def _run_at(self, plot: Plot, y: float) -> int:
        places = np.arange(len(plot.key))
        odd = np.isin(plot.key, [one.run for one in self.workspace.odd_runs])
        return int(plot.key[np.argmin(np.abs(plot.y(places + 0.5) - y) - odd)])

    def readout(self, x: float, y: float) -> str | None:
        if (plot := self.plot_at(x, y)) is None or self.stale:
            return None
        workspace = self.workspace
        ensemble = workspace.ensembles[0]
        run = self._run_at(plot, y)
        at, beside = plot.x.invert([x, x + 1])
        column = int(np.abs(ensemble.times - at).argmin())
        when = moment(workspace, ensemble.times[column], beside - at)
        label = self.workspace.data.caption(ensemble.name)
        return (
            f"{workspace.trajectories.runs[run].name}\n{workspace.trajectories.time_label} {when}\n"
            f"{label}: {number(float(ensemble.matrix[run, column]), 5)}"
        )

    def handle(self, event: Event) -> bool:
        plot = self.plot_at(event.x, event.y)
        if event.kind in ("move", "leave"):
            self.workspace.update(pointer=pointed_time(plot, event))
        elif event.kind in ("click", "double") and plot:
            page = {"page": "Explore"} if event.kind == "double" else {}
            self.workspace.update(run=self._run_at(plot, event.y) + 1, **page)
        else:
            return super().handle(event)
        return True
