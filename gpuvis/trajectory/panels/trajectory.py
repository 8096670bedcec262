"""The trajectory at one scale, with its heterogeneity bands beneath it or behind it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import counted
from gpuvis.trajectory.analysis.aliasing import means_alias
from gpuvis.trajectory.analysis.envelope import envelope
from gpuvis.trajectory.analysis.scales import finest_clear, visible_points
from gpuvis.trajectory.data import caption, value_range
from gpuvis.trajectory.panels.axes import Fisheye, data_axis, moment, padded_axis, value_label
from gpuvis.trajectory.panels.density import density_colours, density_top, draw_density
from gpuvis.trajectory.panels.guided import BAND_SETTINGS, Guided
from gpuvis.trajectory.panels.line import Height, Pen
from gpuvis.trajectory.panels.palette import band_colours, series_colour, signals
from gpuvis.trajectory.panels.stack import CAPTION, INDICATORS, Bands, draw_signal_key, pixel_edges
from gpuvis.view.axes import Axis, Plot, Scale, draw_axes, lay_out
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import mix
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.legends import key
from gpuvis.view.numbers import number

_NO_AXIS = Axis(0, 1, ticks=())
_LEFT = 64
_MOST_MARKS = 30


class Trajectory(Guided):
    depends = (
        *BAND_SETTINGS,
        *("shown", "stepped", "places", "place", "bands", "collapse"),
        *("y_axis", "fisheye", "magnification", "focus"),
    )
    gestures: ClassVar[Mapping[str, str]] = {
        **Guided.gestures,
        "Shift+drag": "zoom to a stretch of time",
        "f": "fisheye lens; it follows the pointer over the line",
        "b": "bands behind or beneath the line",
    }

    _lines = Rect(0, 0, 0, 0)
    _sweep: tuple[float, float] | None = None
    _left_out = 0
    _dense: frozenset[str] = frozenset()  # the series that are drawn as densities

    def title(self) -> str:
        return "Trajectory"

    def subtitle(self) -> str:
        if not self.plots:
            return ""
        counts = self.counts["time"]
        runs = len(self.workspace.trajectories.runs)
        parts = [f"scale {self.scale}: {counts[self.scale]:,} of {counted(counts[0], 'point')}"]
        if self._dense:
            parts = [f"the density of {counted(counts[0], 'point')}, whose means would alias"]
        if runs > 1:
            parts.append(f"{self.workspace.run.name}, with {counted(runs - 1, 'other run')}")
        if self._left_out:
            parts.append(f"no room for {self._left_out} more stacks")
        return " · ".join(parts)

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        self.bands = []
        self._left_out = 0
        if not workspace.shown:
            canvas.message("No rows yet. They will show here as they are written.", self.body)
            return

        names = list(workspace.shown)
        axis = data_axis(workspace)
        axis = replace(axis, label=canvas.axis_label("x", axis.label))
        rect = self.body.inset(top=20, right=INDICATORS - 4)
        view = self.visible(axis)
        self._choose_scale(
            self._lens(Scale(axis, *view, rect.x + _LEFT, max(rect.right, rect.x + _LEFT + 1)))
        )
        y_axis = self._value_axis(names, view)
        labels = Scale(y_axis, *y_axis.extent(), 0, rect.height / 2).ticks(42)
        left = max([_LEFT, *(math.ceil(canvas.text_width(text, SMALL)) + 25 for _, text in labels)])
        frame = lay_out(canvas, rect, axis, _NO_AXIS, view, (0, 1), min(left, rect.width / 2), None)
        frame = replace(frame, x=self._lens(frame.x))
        self._choose_scale(frame.x)
        self._dense = frozenset(filter(self._aliases, names))
        self.plots.append(frame)
        draw_axes(canvas, frame, rect, grid=False)

        has_bands = bool(workspace.metrics) and len(self.counts["time"]) > 1
        if has_bands and workspace.settings.bands == "behind":
            self._draw_behind(canvas, frame, names)
        else:
            self._draw_beneath(canvas, frame, names, y_axis)

        self._draw_key(canvas, frame.area, names)
        self._draw_places(canvas, frame)
        if self._sweep:
            start, end = sorted(np.clip(self._sweep, frame.area.x, frame.area.right))
            canvas.rect(
                frame.area._replace(x=start, width=end - start), canvas.theme.accent, alpha=0.18
            )

    def _lens(self, x: Scale) -> Scale:
        settings = self.workspace.settings
        if not settings.fisheye:
            return x
        inside = settings.focus is not None and x.low <= settings.focus <= x.high
        focus = settings.focus if settings.focus is not None and inside else (x.low + x.high) / 2
        return Fisheye(x.axis, x.low, x.high, x.start, x.end, focus, settings.magnification)

    def _choose_scale(self, x: Scale) -> None:
        """Judge overplotting in the whole view or, with the lens, where it magnifies most."""
        times = self.workspace.scale_times()
        pixels = np.array([x.start, x.end])
        judged = counts = visible_points(times, x.low, x.high)
        if isinstance(x, Fisheye):
            pixels = np.clip(x(x.focus) + np.array([-1, 1]) * (x.end - x.start) / 8, x.start, x.end)
            judged = visible_points(times, *x.invert(pixels))
        room = pixels[1] - pixels[0]
        chosen = self.workspace.settings.scale
        self.counts = {"time": counts}
        self.overplotted = {"time": [count > room for count in judged]}
        self.scale = finest_clear(judged, room) if chosen is None else min(chosen, len(times) - 1)

    def _aliases(self, name: str) -> bool:
        workspace = self.workspace
        if workspace.settings.scale is not None or workspace.settings.fisheye:
            return False
        return means_alias(workspace.shown[name], self.scale, *self.visible(data_axis(workspace)))

    def _span(self, name: str, view: tuple[float, float]) -> tuple[float, float]:
        """Return the visible values of a series.

        A scale that the user chose is not dwarfed by the noise it lacks.
        """
        ends: list[Floats] = []
        workspace = self.workspace
        own = self.workspace.shown[name]
        levels = [runs[name].level(self.scale) for runs in (workspace.shown, *workspace.other_runs)]
        if workspace.settings.scale is None:
            levels.append(own.levels[0])
        for level in levels:
            ends += envelope(level, np.array(view))
        if workspace.crowded:
            ends += workspace.ensemble(name).extremes(*view).T.tolist()
        if name in workspace.stepped and not self.scale:
            ends += envelope(own.levels[0], np.array(view), "steps")
        return value_range(np.concatenate(ends))

    def _value_axis(self, names: Sequence[str], view: tuple[float, float]) -> Axis:
        mode = self.workspace.settings.y_axis
        if mode == "relative":
            return Axis(-0.04, 1.04, "share of range")

        low, high = value_range(np.array([self._span(name, view) for name in names]))
        return padded_axis(low, high, value_label(self.workspace, names), mode == "log")

    def _draw_beneath(self, canvas: Canvas, frame: Plot, names: list[str], y_axis: Axis) -> None:
        area = frame.area
        workspace = self.workspace
        per_series = len(workspace.metrics)
        count = len(self.counts["time"]) - 1
        fitting = int(area.height * 0.68 // (CAPTION + max(10, 1.5 * count)))
        if count and per_series:
            with_room = names[: math.ceil(fitting / per_series)]
            self.bands = self.make_bands(frame.x, "time", with_room)[:fitting]
            self._left_out = len(names) * per_series - len(self.bands)

        rows = sum(len(bands.groups) for bands in self.bands)
        room = area.height * min(0.68, 0.24 + 0.16 * len(self.bands)) - CAPTION * len(self.bands)
        thickness = max(1.5, min(room / max(rows, 1), max(10, area.height / 45)))
        heights = [round(thickness * len(bands.groups)) for bands in self.bands]
        taken = sum(heights) + CAPTION * len(heights)
        self._lines = area.inset(bottom=taken + 4 if heights else 0)
        self._draw_lines(canvas, frame.x, self._lines, names, y_axis, grid=True)
        top = area.bottom - taken
        for bands, height in zip(self.bands, heights, strict=True):
            bands.area = Rect(area.x, top + CAPTION, area.width, height)
            bands.draw(canvas, band_colours(workspace, bands.stack.metric))
            self._annotate(canvas, bands, faint=False)
            bands.label_scales(canvas, self.scale, signals(workspace))
            top += CAPTION + height

    def _draw_behind(self, canvas: Canvas, frame: Plot, names: list[str]) -> None:
        """Give each stack a lane of its own, with its series on top."""
        per_series = len(self.workspace.metrics)
        fitting = max(1, int(frame.area.height // 64))
        self.bands = self.make_bands(frame.x, "time", names[: -(-fitting // per_series)])[:fitting]
        self._left_out = len(names) * per_series - len(self.bands)
        self._lines = frame.area
        for bands, lane in zip(self.bands, frame.area.rows([1] * len(self.bands)), strict=True):
            bands.area = lane.inset(top=CAPTION)
            name = bands.stack.series
            bands.draw(canvas, band_colours(self.workspace, bands.stack.metric, faint=True))
            self._annotate(canvas, bands, faint=True)
            own_axis = self._value_axis([name], (frame.x.low, frame.x.high))
            self._draw_lines(canvas, frame.x, bands.area, [name], own_axis, grid=False)

    def _annotate(self, canvas: Canvas, bands: Bands, faint: bool) -> None:
        workspace = self.workspace
        stack = bands.stack
        inks = signals(self.workspace)
        line = bands.area._replace(y=bands.area.y - CAPTION + 3, height=CAPTION - 4)
        table = band_colours(workspace, stack.metric, faint)
        ink = series_colour(workspace, stack.series)
        bands.draw_caption(
            canvas,
            line,
            f"{self.workspace.data.caption(stack.series)}: {stack.metric.label}",
            table,
            ink,
        )
        bands.fade_wide(canvas, self.counts["time"])
        bands.draw_cursor(canvas, self.scale, inks)
        bands.draw_indicators(canvas, self.overplotted["time"], inks)

    def _height(self, name: str, x: Scale, y: Scale) -> Height:
        if self.workspace.settings.y_axis != "relative":
            return y
        low, high = self._span(name, (x.low, x.high))
        return lambda values: y((values - low) / (high - low) if high > low else values * 0 + 0.5)

    def _draw_lines(
        self, canvas: Canvas, x: Scale, area: Rect, names: Sequence[str], axis: Axis, grid: bool
    ) -> None:
        workspace = self.workspace
        theme = canvas.theme
        axis = replace(axis, label=canvas.axis_label("y", axis.label))
        y = Scale(axis, *axis.extent(), area.bottom, area.y)
        if grid:
            canvas.line(
                canvas.snap(x([at for at, _ in x.ticks(75)]))[:, None],
                [area.y, area.bottom],
                theme.grid,
            )

        margins = Rect(self.body.x, area.y, area.right - self.body.x, area.height)
        draw_axes(canvas, Plot(area, replace(x, axis=_NO_AXIS), y), margins, grid)
        edges: Floats = pixel_edges(x, canvas.pixels(area.width))
        pens = {
            name: Pen(
                x,
                edges,
                self._height(name, x, y),
                series_colour(workspace, name),
                name in workspace.stepped,
            )
            for name in names
        }
        with canvas.clip(area):
            if isinstance(x, Fisheye):
                lens = Rect(float(x(x.focus)) - area.width / 8, area.y, area.width / 4, area.height)
                canvas.rect(lens, theme.accent, alpha=0.05)
            for name, pen in pens.items():
                if workspace.crowded:
                    self._draw_crowd(canvas, name, pen, y, area)
            for name, pen in pens.items():
                if self.scale and name not in self._dense:  # so that no outlier is hidden
                    pen.envelope(canvas, workspace.shown[name], 0, 0.3)
                for run in workspace.other_runs:
                    pen.line(canvas, run[name], self.scale, 0.3)
            for name, pen in pens.items():
                if name in self._dense:
                    pen.density(canvas, workspace.shown[name], area, len(self._dense) > 1)
            for name, pen in pens.items():
                if name in self._dense:
                    continue
                # Over bands, a hue would not show.
                ink = pen.ink if grid else mix(theme.text, pen.ink, 0.25)
                bridged = workspace.settings.scale is None and self.scale > 0
                replace(pen, ink=ink).line(
                    canvas, workspace.shown[name], self.scale, bridged=bridged
                )

    def _draw_crowd(self, canvas: Canvas, name: str, pen: Pen, y: Scale, area: Rect) -> None:
        """Draw all runs as a pale density, behind the chosen one."""
        workspace = self.workspace
        low, high = y.low, y.high
        if workspace.settings.y_axis == "relative":
            least, most = self._span(name, (pen.x.low, pen.x.high))
            low, high = (least + share * ((most - least) or 1) for share in (low, high))

        everyone = np.arange(len(workspace.trajectories.runs))
        view = low, high, canvas.pixels(area.height), y.axis.log
        density = workspace.ensemble(name).density(everyone, pen.edges, *view)
        ink = canvas.theme.axis if len(workspace.shown) == 1 else pen.ink
        top = density_top(density)
        draw_density(canvas, density, top, density_colours(canvas.theme, ink, 0.8), area)

    def _draw_key(self, canvas: Canvas, area: Rect, names: Sequence[str]) -> None:
        workspace = self.workspace
        right = self.body.right
        y = self.body.y + 4
        if self.bands and area.width > 380:
            right = draw_signal_key(canvas, right, y, signals(workspace)) - 12
        entries = [
            (self.workspace.data.caption(name), series_colour(workspace, name)) for name in names
        ]
        if self.scale and len(names) == 1 and not self._dense:
            entries.append(
                ("range of all points", mix(canvas.theme.background, entries[0][1], 0.3))
            )
        key(canvas, Rect(area.x, y - 8, right - area.x, 16), entries)

    def _draw_places(self, canvas: Canvas, frame: Plot) -> None:
        """Flag the best places in view with their numbers in the list."""
        workspace = self.workspace
        x = frame.x
        area = self._lines
        marks = []
        repeats: list[float] = []
        for index, place in enumerate(workspace.places):
            spans = [
                span
                for span in (place.spans if place.series in workspace.shown else ())
                if span.run == workspace.run_index and span.end >= x.low and span.start <= x.high
            ]
            if spans:
                start, end = x(np.clip(spans[0][1:], x.low, x.high))
                repeats += [(span.start + span.end) / 2 for span in spans[1:]]
                marks.append((start + end) / 2)
                current = index + 1 == workspace.settings.place
                if current:
                    canvas.rect(
                        Rect(start, area.y, max(1, end - start), area.height),
                        canvas.theme.warning,
                        alpha=0.1,
                    )
                box = canvas.text_box(str(index + 1), marks[-1] + 7, frame.area.y + 1, SMALL)
                if canvas.is_free(box.inset(-12), 1):
                    canvas.text(
                        str(index + 1),
                        box.x,
                        frame.area.y + 1,
                        canvas.theme.warning,
                        SMALL,
                        bold=current,
                    )
                if len(marks) == _MOST_MARKS:
                    break

        if 0 < len(repeats) < frame.area.width / 12:
            canvas.markers(
                x(np.clip(repeats, x.low, x.high)), frame.area.y, 1.8, canvas.theme.warning
            )
        if marks:
            canvas.markers(marks, frame.area.y, 3.8, canvas.theme.warning, shape="down")

    def readout(self, x: float, y: float) -> str | None:
        workspace = self.workspace
        of_band = self.band_readout(x, y)
        if not self.plots or not self._lines.contains(x, y):
            return of_band

        times = workspace.scale_times()[self.scale]
        before, at, after = self.plots[0].x.invert([x - 0.5, x, x + 0.5])
        index = min(int(times.searchsorted(at)), len(times) - 1)
        if index and at - times[index - 1] < times[index] - at:
            index -= 1

        lines = [
            f"{caption(workspace.trajectories.time_label)}"
            f" {moment(workspace, times[index], after - before)}"
        ]
        for name, series in list(workspace.shown.items())[:12]:
            label = self.workspace.data.caption(name)
            text = f"{label}: {number(float(series.levels[self.scale].values[index]), 5)}"
            low, high = (
                float(end[0]) for end in envelope(series.levels[0], np.array([before, after]), None)
            )
            if high > low:
                text += f" (all points here: {number(low, 5)} to {number(high, 5)})"
            lines.append(text)
        return "\n".join(lines + ([of_band] if of_band else []))

    def handle(self, event: Event) -> bool:
        workspace = self.workspace
        settings = self.workspace.settings
        if not self.plots:
            return False

        x = self.plots[0].x
        if event.kind == "key" and event.key == "f" and not event.ctrl:
            workspace.update(fisheye=not settings.fisheye)
        elif event.kind == "key" and event.key == "b" and not event.ctrl:
            workspace.update(bands="behind" if settings.bands == "beneath" else "beneath")
        elif event.kind == "move" and settings.fisheye and self._lines.contains(event.x, event.y):
            workspace.update(focus=float(Scale.invert(x, event.x)))
        elif event.kind == "drag" and (event.shift or self._sweep):
            self._sweep = (event.start[0], event.x)
            self.stale = True
        elif event.kind == "release" and self._sweep:
            start, end = sorted(x.invert(np.clip(self._sweep, x.start, x.end)))
            self._sweep = None
            self.stale = True
            if end > start:
                self.zoom_to((x.axis, (start, end)))
        else:
            return super().handle(replace(event, alt=False))
        return True
