"""Distributions of several runs over each other: data and model, or a solution and its baseline."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.landscape.analysis.comparison import as_observed, fits
from gpuvis.landscape.analysis.levels import Levels, visible_counts
from gpuvis.landscape.data import Run
from gpuvis.landscape.panels.cells import count_axis, envelope
from gpuvis.landscape.panels.style import RUN, caption, level_axis, run_colour
from gpuvis.landscape.workspace import LandscapeWorkspace
from gpuvis.view.axes import Plot
from gpuvis.view.canvas import SMALL, Canvas, Marker
from gpuvis.view.colours import Ink
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.legends import key
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D

_MOST_RUNS = 6
_SMALLEST = (135, 85)  # of one plot


def _is_data(run: Run) -> bool:
    return run.sampling is not None and not run.system_size


class Distributions(Panel2D[LandscapeWorkspace]):
    """The shown species at the current time, in the shown run and the one it is set against."""

    depends = (*RUN, "against", "species", "x", "y", "step", "scale", "floor", "reach_of")

    def title(self) -> str:
        return "Distributions"

    def subtitle(self) -> str:
        return self.workspace.time_label(self.workspace.step)

    def runs(self) -> list[Run]:
        """Return the runs in the order of drawing: data lies underneath."""
        settings = self.workspace.settings
        names = dict.fromkeys(filter(None, (settings.against, self.workspace.run.name)))
        runs = [self.workspace.landscapes[name] for name in names]
        return sorted(runs, key=lambda run: not _is_data(run))

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        room = self.draw_key(canvas)
        species = workspace.settings.species[: max(1, int(room.width // _SMALLEST[0]))]
        for name, rect in zip(species, room.grid(len(species), 2), strict=True):
            self.draw_plot(canvas, rect, name, workspace.time, rect.x == room.x, True)

    def draw_key(self, canvas: Canvas) -> Rect:
        """Name the runs, and return the room that is left."""
        runs = self.runs()
        if len(runs) < 2:
            return self.body
        has_data = any(map(_is_data, runs))
        entries: list[tuple[str, Ink, Marker]] = []
        for run in runs:
            ink = run_colour(self.workspace, run.name)
            if _is_data(run):
                entries.append((f"data: {run.name}", ink, "square"))
            else:
                entries.append((f"model: {run.name}" if has_data else run.name, ink, "circle"))
        key(canvas, self.body._replace(height=16), entries)
        return self.body.inset(top=18)

    def draw_plot(
        self, canvas: Canvas, rect: Rect, species: str, time: float, first: bool, last: bool
    ) -> Plot:
        """Only the `first` plot of a row and the `last` of a column name their axes."""
        workspace = self.workspace
        runs = [run for run in self.runs() if species in run.species]
        marginals = [run.marginal(species) for run in runs]
        highest = max(
            marginal.at(run.step_near(time)).max()
            for run, marginal in zip(runs, marginals, strict=True)
        )
        levels = workspace.levels(1.15 * highest, *marginals)
        across = count_axis(species, self.counts(runs, species, time), runs[-1].label(species))
        up = level_axis(levels)
        axes = across if last else replace(across, label=""), up if first else replace(up, label="")

        plot = self.plot(canvas, rect, *axes, grid=False, key=(species, time))
        with canvas.clip(plot.area):
            for run in runs:
                self._draw_run(canvas, plot, run, levels)
        return plot

    def counts(self, runs: Sequence[Run], species: str, time: float) -> Ints:
        """Return the counts that an axis spans."""
        return np.unique(
            np.concatenate([self.workspace.reach_of(run.name, species) for run in runs])
        )

    def _draw_run(self, canvas: Canvas, plot: Plot, run: Run, levels: Levels) -> None:
        species, time = plot.key
        marginal = run.marginal(species)
        step = run.step_near(time)
        counts = marginal.counts[0]
        ink = run_colour(self.workspace, run.name)
        ground = plot.area.y if levels.scale == "potential" else plot.area.bottom
        if _is_data(run):
            bars, borders = _histogram(
                as_observed(marginal)[step], counts, marginal.widths[0], plot
            )
            x = np.repeat(plot.x(borders), 2)
            y = np.r_[ground, np.repeat(plot.y(levels.value(bars, held=False)), 2), ground]
            canvas.polygon(x, y, ink, alpha=0.38)
            return

        x, y = envelope(counts, marginal.at(step), plot.x, canvas.pixels(plot.area.width))
        x = plot.x(x)
        y = plot.y(levels.value(y, held=False))
        if len(x) == 1:
            canvas.segment(x[0], ground, x[0], y[0], ink, 2)
        if run.name == self.workspace.run.name and not any(map(_is_data, self.runs())):
            canvas.polygon(np.r_[x[0], x, x[-1]], np.r_[ground, y, ground], ink, alpha=0.16)
        canvas.line(x, y, ink, 1.8)

    def readout(self, x: float, y: float) -> str | None:
        if (plot := self.plot_at(x, y)) is None:
            return None
        species, time = plot.key
        count = max(0, round(float(plot.x.invert(x))))
        lines = [f"{self.workspace.run.label(species)} = {count:,}"]
        for run in self.runs():
            if species in run.species:
                value = run.course({species: count})[1][run.step_near(time)]
                lines.append(f"probability {number(value)} in {run.name}")
        return "\n".join(lines)


def _histogram(values: Floats, counts: Ints, width: int, plot: Plot) -> tuple[Floats, Floats]:
    """Return the heights and borders of bars that are at least a few pixels wide."""
    pitch = int(np.diff(counts).min()) if len(counts) > 1 else 1
    pixels = abs(float(plot.x(pitch) - plot.x(0)))
    joined = max(1, round(3.5 / pixels))
    padded = np.pad(values, (0, -len(values) % joined))
    bars = padded.reshape(-1, joined).mean(axis=1)
    start = counts[0] - (width - 1) // 2 - 0.5
    return bars, start + pitch * joined * np.arange(len(bars) + 1)


class Overlay(Distributions):
    """A table of cells as histograms, and its model as lines, at several of the table's times."""

    def title(self) -> str:
        return "Data and model"

    def subtitle(self) -> str:
        models = [run for run in self.runs() if not _is_data(run)]
        return caption(models[-1], "") if models else ""

    def hint(self) -> str:
        return "click a time to go there"

    def runs(self) -> list[Run]:
        """Return one table, and its models: the shown ones if there are many."""
        settings = self.workspace.settings
        found = fits(self.workspace.landscapes)
        if not found:
            return []
        chosen = settings.run, settings.against
        table = min((data for data, _, _ in found), key=lambda run: run.name not in chosen)
        models = list({model.name: model for data, model, _ in found if data is table}.values())
        if len(models) >= _MOST_RUNS:
            models = [model for model in models if model.name in chosen] or models[:1]
        return [table, *models]

    def counts(self, runs: Sequence[Run], species: str, time: float) -> Ints:
        reaches = [visible_counts(run.marginal(species), 0, np.zeros(0, int)) for run in runs]
        return np.unique(np.concatenate(reaches))

    def draw(self, canvas: Canvas) -> None:
        if not (runs := self.runs()):
            canvas.message("Open a table of cells together with its model.", self.body)
            return
        workspace = self.workspace
        table, *models = runs
        room = self.draw_key(canvas)

        shared = [name for name in table.species if any(name in run.species for run in models)]
        shared.sort(key=lambda name: name not in workspace.settings.species)
        across = max(1, int(room.width // _SMALLEST[0]))
        down = max(1, int(room.height // (_SMALLEST[1] + 30)))
        species = shared[:down]
        times = self._times(table, models[0], across * (down if len(species) == 1 else 1))

        if len(species) == 1 or len(times) == 1:
            cells = room.grid(len(species) * len(times), 1.3, 6)
        else:
            lines = room.rows([1] * len(species), 6)
            cells = [cell for line in lines for cell in line.columns([1] * len(times), 6)]
        places = [(name, time) for name in species for time in times]
        now = table.times[table.step_near(workspace.time)]
        for (name, time), rect in zip(places, cells, strict=True):
            last = len(species) > 1 or rect.y == cells[-1].y
            plot = self.draw_plot(canvas, rect.inset(top=12), name, time, rect.x == room.x, last)
            heading = workspace.time_label(table.step_near(time), table)
            marked = bool(time == now) and not canvas.figure
            canvas.text(
                heading, plot.area.centre[0], rect.y + 6, size=SMALL, align="centre", bold=marked
            )

    def _times(self, table: Run, model: Run, most: int) -> list[float]:
        """Return evenly chosen times of the table that the model reaches, with the current one."""
        times = table.times[(table.times <= model.times[-1]) | (table.times == np.inf)]
        times = times if len(times) else table.times[:1]
        chosen = np.unique(np.linspace(len(times) - 1, 0, most).round().astype(int))
        now = min(table.step_near(self.workspace.time), len(times) - 1)
        chosen[np.abs(chosen - now).argmin()] = now
        return times[chosen].tolist()

    def handle(self, event: Event) -> bool:
        if event.kind == "click" and (plot := self.plot_at(event.x, event.y)):
            self.workspace.update(step=self.workspace.run.step_near(plot.key[1]))
            return True
        return super().handle(event)
