"""All runs at once: the density of their lines, with median and quantiles, group by group."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints, Pixels
from gpuvis.errors import counted
from gpuvis.trajectory.analysis.ensemble import Ensemble, Group
from gpuvis.trajectory.analysis.envelope import envelope
from gpuvis.trajectory.analysis.scales import Level
from gpuvis.trajectory.panels.axes import (
    ensemble_axis,
    group_cells,
    moment,
    name_group,
    pointed_time,
    time_axis_of,
)
from gpuvis.trajectory.panels.density import (
    density_colours,
    density_legend,
    density_top,
    draw_density,
)
from gpuvis.trajectory.panels.palette import CHOSEN_RUN, group_colour
from gpuvis.trajectory.panels.stack import pixel_edges
from gpuvis.trajectory.settings import Box
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.axes import Axis, Plot
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import colour_map, mix
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_HEIGHT, colour_bar, place_label
from gpuvis.view.numbers import number, ticks
from gpuvis.view.panel import Panel2D, Tool

MOST_SERIES = 4
_MOST_ODD = 8  # that are drawn as lines
_REACH = 6  # pixels within which a click finds a run


class Facet(NamedTuple):
    ensemble: Ensemble
    group: Group
    ink: str


class EnsemblePanel(Panel2D[TrajectoryWorkspace]):
    """Each series has a row, and each group a column."""

    depends = ("ensembles", "groups", "brushed", "brushes", "odd_runs", "run", "at", "y_axis")
    gestures: ClassVar[Mapping[str, str]] = {
        "Drag": "brush the runs that pass through a box (Shift: add a box)",
        "Click": "choose the nearest run, and the time for the distribution",
        "Double click": "analyse the nearest run",
        "Wheel, right drag": "zoom, pan",
        "Escape": "clear the brush",
    }

    _sweep: Rect | None = None
    _swept: Plot | None = None

    def title(self) -> str:
        return "Ensemble"

    def subtitle(self) -> str:
        workspace = self.workspace
        runs = counted(len(workspace.trajectories.runs), "run")
        parts = [runs if workspace.brushed is None else f"{workspace.brushed.sum():,} of {runs}"]
        if workspace.brushed is not None:
            parts[0] += " brushed"
        if workspace.grouping:
            parts[0] += f" by {workspace.grouping}"
        if len(workspace.ensembles) > MOST_SERIES:
            parts.append(f"no room for {len(workspace.ensembles) - MOST_SERIES} more series")
        return " · ".join(parts)

    def hint(self) -> str:
        return "drag to brush, click a run"

    def tools(self) -> Sequence[Tool]:
        if not self.workspace.settings.brushes:
            return ()
        return [Tool("Clear brush", {"brushes": ()}, help="Show all runs alike again (Escape).")]

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        ensembles = workspace.ensembles[:MOST_SERIES]
        groups = workspace.groups
        body = self.body.inset(top=BAR_HEIGHT + 2)
        weights = [body.height / len(ensembles)] * len(ensembles)
        weights[-1] += 16
        for ensemble, row in zip(ensembles, body.rows(weights, 4), strict=True):
            y = ensemble_axis(workspace, ensemble.name)
            x = time_axis_of(workspace, labelled=ensemble is ensembles[-1])
            for index, (rect, left) in enumerate(group_cells(canvas, workspace, row)):
                ink = group_colour(workspace, index, ensemble.name)
                if workspace.grouping and ensemble is ensembles[0]:
                    rect = rect.inset(top=16)
                    name_group(canvas, groups[index], ink, rect.inset(left))
                facet = Facet(ensemble, groups[index], ink)
                self.plot(canvas, rect, x, _unlabelled(y) if index else y, left=left, key=facet)

        most = self._draw_densities(canvas)
        for plot in self.plots:
            with canvas.clip(plot.area):
                self._draw_bands(canvas, plot)
                self._draw_runs(canvas, plot)
                self._draw_brushes(canvas, plot)
            self._mark_beyond(canvas, plot)
        self._draw_key(canvas, most)

    def _chosen(self, group: Group) -> Ints:
        brushed = self.workspace.brushed
        return group.members if brushed is None else group.members[brushed[group.members]]

    def _colours(self, canvas: Canvas, ink: str) -> Pixels:
        name = self.workspace.settings.colour_map
        return colour_map(name) if name else density_colours(canvas.theme, ink)

    def _draw_densities(self, canvas: Canvas) -> float:
        """Draw all facets on one colour scale, and return its top."""
        theme = canvas.theme
        layers = []
        for plot in self.plots:
            ensemble, group, ink = plot.key
            edges = pixel_edges(plot.x, canvas.pixels(plot.area.width))
            view = plot.y.low, plot.y.high, canvas.pixels(plot.area.height), plot.y.axis.log
            chosen = self._chosen(group)
            rest = np.setdiff1d(group.members, chosen, assume_unique=True)
            grey = density_colours(theme, theme.axis, 0.55)
            for members, table in ((rest, grey), (chosen, self._colours(canvas, ink))):
                if len(members):
                    layers.append((ensemble.density(members, edges, *view), table, plot.area))

        most = max((density_top(density) for density, _, _ in layers), default=1)
        for density, table, area in layers:
            draw_density(canvas, density, most, table, area)
        return most

    def _draw_bands(self, canvas: Canvas, plot: Plot) -> None:
        ensemble, group, _ = plot.key
        theme = canvas.theme
        chosen = self._chosen(group)
        if not len(chosen):
            canvas.message("No run passes through the brush.", plot.area)
            return

        xs = plot.x(ensemble.times)
        lowest, low, middle, high, highest = plot.y(ensemble.bands(chosen))
        known = np.flatnonzero(~np.isnan(middle))
        for stretch in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
            outline = np.append(xs[stretch], xs[stretch[::-1]])
            canvas.polygon(
                outline, np.append(low[stretch], high[stretch[::-1]]), theme.text, alpha=0.13
            )
        canvas.line(xs, [lowest, highest], theme.text, 1 / canvas.scale, alpha=0.45)
        canvas.line(xs, [low, high], theme.text, 1 / canvas.scale, alpha=0.85)
        canvas.line(xs, middle, theme.background, 3.4, alpha=0.85)
        canvas.line(xs, middle, theme.text, 1.7)

    def _draw_runs(self, canvas: Canvas, plot: Plot) -> None:
        """Draw the odd runs, and on screen the chosen run and time."""
        workspace = self.workspace
        ensemble, group, _ = plot.key
        theme = canvas.theme
        odd = [one.run for one in workspace.odd_runs]
        for run in [run for run in odd if run in group.members][:_MOST_ODD]:
            xs, ys = self._draw_run(canvas, plot, run, theme.warning)
            median = plot.y(ensemble.bands(group.members)[2])
            offsets = np.abs(ys - np.interp(xs, plot.x(ensemble.times), median))
            inside = (xs > plot.area.x) & (xs < plot.area.right) & ~np.isnan(offsets)
            inside &= (ys > plot.area.y) & (ys < plot.area.bottom)
            if inside.any():
                at = np.flatnonzero(inside)[offsets[inside].argmax()]
                name = workspace.trajectories.runs[run].name
                place_label(canvas, name, xs[at], ys[at], plot.area, theme.warning)
        if canvas.figure:
            return

        if workspace.run_index in group.members and workspace.run_index not in odd:
            self._draw_run(canvas, plot, workspace.run_index, CHOSEN_RUN)
        if workspace.settings.at is not None:
            x = canvas.snap(float(plot.x(workspace.settings.at)))
            canvas.line([x, x], [plot.area.y, plot.area.bottom], theme.muted, dash=(3, 3))

    def _draw_run(self, canvas: Canvas, plot: Plot, index: int, ink: str) -> tuple[Floats, Floats]:
        ensemble = plot.key.ensemble
        run = self.workspace.trajectories.runs[index]
        times = run.times
        values = run.series[ensemble.name]
        first, last = times.searchsorted([plot.x.low, plot.x.high])
        if last - first > 2 * plot.area.width:
            edges = pixel_edges(plot.x, int(plot.area.width))
            values = np.column_stack(envelope(Level(times, values), edges)).ravel()
            times = ((edges[:-1] + edges[1:]) / 2).repeat(2)
        else:
            times = times[max(0, first - 1) : last + 1]
            values = values[max(0, first - 1) : last + 1]
            if ensemble.steps:
                times = times.repeat(2)[1:]
                values = values.repeat(2)[:-1]

        xs, ys = plot.x(times), plot.y(values)
        canvas.line(xs, ys, ink, 1.4 if len(xs) < plot.area.width / 2 else 1)
        return xs, ys

    def _mark_beyond(self, canvas: Canvas, plot: Plot) -> None:
        """Point at the highest and the lowest value, if the view cuts them off."""
        ensemble, group, _ = plot.key
        if self.visible(plot.y.axis) == plot.y.axis.extent():
            return
        extremes = ensemble.extremes(plot.x.low, plot.x.high)[group.members]
        for side, sign, y in ((1, 1, plot.area.y + 5), (0, -1, plot.area.bottom - 5)):
            reach = np.nan_to_num(sign * extremes[:, side], nan=-np.inf)
            if reach.max() <= sign * (plot.y.low, plot.y.high)[side]:
                continue
            value = float(extremes[reach.argmax(), side])
            run = self.workspace.trajectories.runs[group.members[reach.argmax()]]
            offsets = np.nan_to_num(np.abs(run.series[ensemble.name] - value), nan=np.inf)
            x = float(np.clip(plot.x(run.times[offsets.argmin()]), plot.area.x, plot.area.right))
            ink = canvas.theme.muted
            canvas.markers(x, y, 3.5, ink, shape="up" if side else "down")
            place_label(canvas, f"to {number(value)}", x, y + 3 * sign, plot.area, ink)

    def _draw_brushes(self, canvas: Canvas, plot: Plot) -> None:
        boxes = [self._sweep] if self._sweep else []
        for box in self.workspace.settings.brushes:
            if self.workspace.brush_series(box) == plot.key.ensemble.name:
                left, right = plot.x([box.start, box.end]).clip(-1e4, 1e5)
                bottom, top = plot.y([box.low, box.high]).clip(-1e4, 1e5)
                boxes.append(Rect(left, top, right - left, bottom - top))
        for rect in boxes:
            canvas.rect(rect, canvas.theme.accent, canvas.theme.accent, alpha=0.1)

    def _draw_key(self, canvas: Canvas, most: float) -> None:
        workspace = self.workspace
        theme = canvas.theme
        body = self.body
        ink = self.plots[0].key.ink if len(self.plots) == 1 else theme.axis
        width = min(230, body.width * 0.45)
        bar = Rect(body.right - width, body.y - 2, width, BAR_HEIGHT)
        colour_bar(canvas, bar, self._colours(canvas, ink), density_legend(most))

        entries = [
            ("median", theme.text, 1.7),
            ("quartiles", mix(theme.background, theme.text, 0.85), 1),
            ("5%, 95%", mix(theme.background, theme.text, 0.5), 1),
        ]
        if workspace.odd_runs:
            entries.append(("stands out", theme.warning, 1.4))
        if not canvas.figure:
            entries.append((workspace.run.name[:24], CHOSEN_RUN, 1.4))
        x = body.x
        y = body.y + 4
        for text, colour, thickness in entries:
            if x + 18 + canvas.text_width(text, SMALL) > bar.x - 8:
                x = body.x
                y += 13
            if y < body.y + BAR_HEIGHT:
                canvas.segment(x, y, x + 14, y, colour, thickness)
                room = bar.x - x - 26
                x = canvas.text(text, x + 18, y, theme.muted, SMALL, max_width=room).right + 10

    def _nearest(self, plot: Plot, x: float, y: float) -> int | None:
        ensemble, group, _ = plot.key
        members = self._chosen(group)
        spans = plot.y(ensemble.extremes(*plot.x.invert([x - 0.5, x + 0.5]))[members])
        distances = np.nan_to_num(np.abs(spans.mean(axis=1) - y), nan=math.inf)
        outside = distances - np.nan_to_num(np.abs(spans[:, 0] - spans[:, 1])) / 2
        near = np.flatnonzero(outside <= _REACH)
        return int(members[near[distances[near].argmin()]]) if len(near) else None

    def readout(self, x: float, y: float) -> str | None:
        if (plot := self.plot_at(x, y)) is None:
            return None
        workspace = self.workspace
        ensemble, group, _ = plot.key
        at, beside = plot.x.invert([x, x + 1])
        column = int(np.abs(ensemble.times - at).argmin())
        _, low, middle, high, _ = map(number, ensemble.bands(self._chosen(group))[:, column])
        when = moment(workspace, ensemble.times[column], beside - at)
        label = self.workspace.data.caption(ensemble.name)
        lines = [
            ", ".join(filter(None, [group.name, f"{workspace.trajectories.time_label} {when}"])),
            f"{label}: median {middle}, quartiles {low} to {high}",
        ]
        if (run := self._nearest(plot, x, y)) is not None:
            lines.append(f"Nearest run: {workspace.trajectories.runs[run].name}")
        return "\n".join(lines)

    def handle(self, event: Event) -> bool:
        workspace = self.workspace
        plot = self.plot_at(event.x, event.y)
        if event.kind == "key" and event.key == "Escape" and workspace.settings.brushes:
            workspace.update(brushes=())
        elif event.kind in ("move", "leave"):
            workspace.update(pointer=pointed_time(plot, event))
        elif event.kind == "drag" and event.button == "left" and self.plot_at(*event.start):
            left, right = sorted((event.start[0], event.x))
            top, bottom = sorted((event.start[1], event.y))
            self._sweep = Rect(left, top, right - left, bottom - top)
            self._swept = self.plot_at(*event.start)
            self.stale = True
        elif event.kind == "release" and self._sweep:
            self._brush(self._sweep, event.shift)
        elif event.kind in ("click", "double") and plot and not self.stale:
            run = self._nearest(plot, event.x, event.y)
            if run is None and event.kind == "double":
                return super().handle(event)
            changes = {} if run is None else {"run": run + 1}
            page = {"page": "Explore"} if event.kind == "double" else {}
            workspace.update(at=float(plot.x.invert(event.x)), **changes, **page)
        else:
            return super().handle(event)
        return True

    def _brush(self, rect: Rect, adding: bool) -> None:
        self._sweep = None
        self.stale = True
        if (plot := self._swept) is None:
            return
        start, end = plot.x.invert(np.clip([rect.x, rect.right], plot.area.x, plot.area.right))
        high, low = plot.y.invert(np.clip([rect.y, rect.bottom], plot.area.y, plot.area.bottom))
        box = Box(start=start, end=end, low=low, high=high, series=plot.key.ensemble.name)
        kept = self.workspace.settings.brushes if adding else ()
        self.workspace.update(brushes=(*kept, box))


def _unlabelled(axis: Axis) -> Axis:
    """Return an axis with the same grid, for a facet beside the first."""

    def blank(low: float, high: float, most: int) -> list[tuple[float, str]]:
        return [(at, "") for at, _ in ticks(low, high, most, log=axis.log)]

    return replace(axis, label="", ticks=blank)
