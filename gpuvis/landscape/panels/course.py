"""The probability of the probed state over time, in each run."""

import math
from dataclasses import replace

from gpuvis.arrays import Floats
from gpuvis.landscape.panels.cells import cell_at, envelope
from gpuvis.landscape.panels.style import (
    RUN,
    level_axis,
    name_state,
    run_colour,
    time_axis,
)
from gpuvis.landscape.panels.timed import Timed
from gpuvis.view.canvas import Canvas
from gpuvis.view.legends import key
from gpuvis.view.numbers import number


class Course(Timed):
    depends = (*RUN, "species", "x", "y", "step", "probe", "scale", "floor")

    def title(self) -> str:
        return "Time course"

    def _courses(self) -> dict[str, tuple[Floats, Floats]]:
        state = self.workspace.probed()
        found = {name: run.course(state) for name, run in self.workspace.landscapes.items()}
        return {name: course for name, course in found.items() if len(course[0]) > 1}

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        courses = self._courses()
        if workspace.run.name not in courses:
            canvas.message("There is only one step.", self.body)
            return

        canvas.text(
            name_state(self.workspace.run, workspace.probed()),
            self.body.x,
            self.body.y + 6,
            max_width=self.body.width,
        )
        rect = self.body.inset(top=18, right=4)
        if len(courses) > 1:
            rows = 1 + (len(courses) > 2 and rect.width < 420)
            key(
                canvas,
                rect._replace(height=16 * rows),
                [(name, run_colour(workspace, name)) for name in courses],
            )
            rect = rect.inset(top=16 * rows + 2)

        highest = max(values.max() for _, values in courses.values())
        levels = workspace.levels(1.05 * highest, workspace.run.marginal(*workspace.probed()))
        if levels.floor:
            least = max(levels.floor, min(float(values.min()) for _, values in courses.values()))
            decade = max(levels.resolution, 10.0 ** math.floor(math.log10(least)))
            levels = replace(levels, floor=min(levels.top / 10, decade))

        plot = self.plot(
            canvas, rect, time_axis(courses[workspace.run.name][0]), level_axis(levels)
        )
        with canvas.clip(plot.area.inset(top=-2, bottom=-2)):
            for name in sorted(courses, key=lambda name: name == workspace.run.name):
                x, y = envelope(*courses[name], plot.x, canvas.pixels(plot.area.width))
                width = 2.2 if name == workspace.run.name else 1.2
                canvas.line(
                    plot.x(x),
                    plot.y(levels.value(y, held=False)),
                    run_colour(workspace, name),
                    width,
                )
        self.draw_now(canvas, plot)

    def readout(self, x: float, y: float) -> str | None:
        if (plot := self.plot_at(x, y)) is None:
            return None
        lines = [name_state(self.workspace.run, self.workspace.probed())]
        courses = self._courses()
        for name, (times, values) in list(courses.items())[:12]:
            at = cell_at(times, plot.x.invert(x))
            lines.append(
                f"{name if len(courses) > 1 else 'probability'} {number(values[at])} at t ="
                f" {number(times[at], 5)}"
            )
        return "\n".join(lines)
