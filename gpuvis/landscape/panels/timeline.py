"""The lives of the system's peaks: one band per peak, as thick as the probability in its basin."""

import numpy as np

from gpuvis.landscape.analysis.modes import Modes
from gpuvis.landscape.panels.cells import cell_at, envelope
from gpuvis.landscape.panels.marks import (
    describe_peak,
)
from gpuvis.landscape.panels.style import (
    SYSTEM,
    spell,
    time_axis,
    track_colour,
)
from gpuvis.landscape.panels.timed import Timed
from gpuvis.view.axes import Axis, Plot
from gpuvis.view.canvas import Canvas, Marker
from gpuvis.view.legends import key

_LANE = 14
_EVENTS: dict[str, Marker] = {"birth": "circle", "merge": "diamond", "death": "square"}


class PeakTimeline(Timed):
    depends = SYSTEM

    _lanes: tuple[int, ...] = ()

    def title(self) -> str:
        return "Candidate timeline" if self.workspace.system.candidates else "Peak timeline"

    def subtitle(self) -> str:
        tracks = len(self.workspace.system.tracks)
        if len(self._lanes) < tracks:
            return f"the {len(self._lanes)} weightiest of {tracks:,}"
        return "thickness: basin's mass"

    def draw(self, canvas: Canvas) -> None:
        modes = self.workspace.system
        times = self.workspace.run.times
        theme = canvas.theme
        self._lanes = ()
        if len(times) < 2 or not modes.tracks:
            canvas.message(
                "There is only one step." if modes.tracks else "No peak is above the threshold.",
                self.body,
            )
            return

        key(
            canvas,
            self.body._replace(height=16),
            [(event, theme.muted, shape) for event, shape in _EVENTS.items()],
        )
        rect = self.body.inset(top=16, right=4)
        real = ~modes.suspect
        weights = np.bincount(modes.track_of[real], modes.mass[real])
        lanes = sorted(
            np.argsort(-weights, kind="stable")[: max(1, int((rect.height - 40) // _LANE))].tolist()
        )
        self._lanes = tuple(lanes)
        names = [
            (lane, spell(modes.peaks.state[modes.tracks[track].rows[-1]]))
            for lane, track in enumerate(lanes)
        ]
        states = Axis(-0.5, len(lanes) - 0.5, "last state", ticks=names, flip=True)
        plot = self.plot(canvas, rect, time_axis(times), states)
        with canvas.clip(plot.area.inset(-5, 0, -5)):
            for lane, track in enumerate(lanes):
                self._draw_track(canvas, plot, modes, lane, track)
        self.draw_now(canvas, plot)

    def _draw_track(self, canvas: Canvas, plot: Plot, modes: Modes, lane: int, index: int) -> None:
        track = modes.tracks[index]
        ink = track_colour(modes, index)
        paper = canvas.theme.background
        times = self.workspace.run.times[modes.peaks.step[track.rows]]
        y = float(plot.y(lane))
        when, mass = envelope(times, modes.mass[track.rows], plot.x, canvas.pixels(plot.area.width))
        half = 0.75 + np.minimum(mass, 1) * min(40, plot.area.height / len(self._lanes) / 2 - 2)
        x = plot.x(when)
        start, end = plot.x(times[[0, -1]]).tolist()
        with canvas.clip(plot.area):
            canvas.polygon(
                np.append(x, x[::-1]), np.append(y - half, y + half[::-1]), ink, alpha=0.85
            )

        if track.into in self._lanes:
            canvas.line(end, [y, plot.y(self._lanes.index(track.into))], ink, 1.2, dash=(3, 2))
        if modes.peaks.step[track.rows[0]] > modes.peaks.examined[0]:
            canvas.circle(start, y, 3.6, ink, paper)
        if track.fate != "lasts":
            canvas.markers(
                end, y, 3.8, ink, paper, shape="diamond" if track.fate == "merges" else "square"
            )

    def readout(self, x: float, y: float) -> str | None:
        if (plot := self.plot_at(x, y)) is None:
            return None
        workspace = self.workspace
        modes = self.workspace.system
        track = modes.tracks[self._lanes[cell_at(np.arange(len(self._lanes)), plot.y.invert(y))]]
        steps = modes.peaks.step[track.rows]
        nearest = cell_at(workspace.run.times[steps], plot.x.invert(x))
        fate = "lasts to the end"
        if track.fate != "lasts":
            fate = f"{track.fate} after {workspace.time_label(steps[-1])}"
        life = f"first seen at {workspace.time_label(steps[0])}, {fate}"
        return (
            f"{describe_peak(workspace.run, modes, track.rows[nearest])}\nat"
            f" {workspace.time_label(steps[nearest])}\n{life}"
        )
