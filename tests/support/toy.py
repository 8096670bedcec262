"""The smallest workspace that uses every part of the view layer.

It tests the shells, and is an example to copy.
"""

from pathlib import Path
from typing import Literal

import numpy as np

from gpuvis.errors import GpuvisError, unknown
from gpuvis.feedback import note, progress
from gpuvis.files.table import read_table
from gpuvis.view.axes import Axis
from gpuvis.view.axes3d import Box
from gpuvis.view.colours import THEMES, category, colourise, value_colours
from gpuvis.view.derived import derived, improving
from gpuvis.view.layout import Rect, column, row
from gpuvis.view.legends import BAR_WIDTH, colour_bar, key
from gpuvis.view.listing import Entry, Heading, Listing
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D, Tool
from gpuvis.view.panel3d import Panel3D
from gpuvis.view.settings import Colour, Item, Settings, setting
from gpuvis.view.workspace import Hint, Offer, Timeline, Workspace, action


class Mark(Item):
    at: float = setting(0, "Position", group="Marks", low=0, high=10)
    colour: Colour = setting("#d55e00", "Colour", group="Marks")


class ToySettings(Settings):
    series: tuple[str, ...] = setting((), "Series", "The columns to draw.", group="Curves")
    gain: float = setting(1, "Gain", "Multiplies every value.", group="Curves", low=0, high=4)
    grid: bool = setting(True, "Grid", group="Curves")
    style: Literal["line", "dots"] = setting("line", "Style", group="Curves")
    marks: tuple[Mark, ...] = setting((), "Marks", group="Marks", flag="mark")
    step: int = setting(0, "Step", low=0, role="view")
    rows: int | None = setting(None, "Rows to read", group="Input", role="input", low=1)


class Curves(Panel2D):
    depends = ("values", "grid", "style", "marks")
    table = "points"

    def title(self):
        return "Curves"

    def hint(self):
        return "click to mark"

    def tools(self):
        dots = self.workspace.settings.style == "dots"
        return [Tool("Dots", {"style": "line" if dots else "dots"}, dots)]

    def draw(self, canvas):
        settings = self.workspace.settings
        x = Axis(0, 10, "time", link="time")
        y = Axis(-4, 4, "value", link="value")
        plot = self.plot(canvas, self.body.inset(top=18), x, y, grid=settings.grid)
        key(
            canvas,
            self.body._replace(height=16),
            [(name, category(i)) for i, name in enumerate(settings.series)],
        )
        with canvas.clip(plot.area):
            for index, values in enumerate(self.workspace.values):
                xs = plot.x(np.linspace(0, 10, len(values)))
                ys = plot.y(values)
                if settings.style == "line":
                    canvas.line(xs, ys, category(index), 2)
                else:
                    canvas.markers(xs, ys, 2, category(index))
            for mark in settings.marks:
                canvas.line(
                    plot.x(mark.at), [plot.area.y, plot.area.bottom], mark.colour, 2, dash=(4, 3)
                )

    def readout(self, x, y):
        plot = self.plot_at(x, y)
        return plot and f"time {number(float(plot.x.invert(x)))}"

    def handle(self, event):
        if event.kind == "click" and (plot := self.plot_at(event.x, event.y)):
            self.workspace.update(
                marks=[*self.workspace.settings.marks, Mark(at=float(plot.x.invert(event.x)))]
            )
            return True
        return super().handle(event)


class Hill(Panel3D):
    rebuild_on = ("step",)

    def title(self):
        return "Hill"

    def viewport(self):
        return self.body.inset(right=BAR_WIDTH)

    def build(self, scene):
        import pyvista as pv

        theme = THEMES[self.workspace.settings.theme]
        self.box = box = Box(
            scene, theme, Axis(0, 10, "across"), Axis(0, 10, "along"), Axis(0, 1, "height")
        )
        x, y = np.meshgrid(*[np.linspace(0, 10, 40)] * 2, indexing="ij")
        z = np.exp(-((x - 3 - self.workspace.settings.step) ** 2 + (y - 5) ** 2) / 4)
        colours = colourise(z.ravel("F"), 0, 1, self._colours())[:, :3]
        scene.plotter.add_mesh(
            pv.StructuredGrid(box.x(x), box.y(y), box.z(z)), scalars=colours, rgb=True
        )

    def _colours(self):
        return value_colours(self.workspace.settings, "viridis")

    def update(self, scene):
        self.box.update(scene)

    def overlay(self, canvas, scene):
        bar = Rect(self.body.right - BAR_WIDTH, self.body.y, BAR_WIDTH, min(160, self.body.height))
        colour_bar(canvas, bar, self._colours(), Axis(0, 1, "height"))
        self.box.label(canvas, scene)

    def readout(self, x, y):
        point = self.scene and self.scene.pick(x, y)
        return None if point is None else f"height {self.box.z.invert(point[2]):.2f}"


class Totals(Listing):
    depends = ("totals", "series")

    def title(self):
        return "Totals"

    def headings(self):
        return [Heading("Series", 2), Heading("Sum", align="right")]

    def count(self):
        return len(self.workspace.totals)

    def entry(self, index):
        return Entry(
            [self.workspace.settings.series[index], number(self.workspace.totals[index])],
            category(index),
        )


class Points(Listing):
    """Every point of the first series. A click marks its time."""

    depends = ("values",)

    def title(self):
        return "Points"

    def headings(self):
        return [Heading("Point", align="right"), Heading("Value", align="right")]

    def count(self):
        return len(self.workspace.values[0]) if self.workspace.values else 0

    def entry(self, index):
        return Entry([f"{index:,}", number(self.workspace.values[0][index])])

    def values(self, column):
        return self.workspace.values[0] if column else np.arange(self.count())

    def choose(self, index, event):
        self.workspace.update(marks=[Mark(at=10 * index / self.count())])


class ToyWorkspace(Workspace):
    name = "toy"
    settings_type = ToySettings

    @classmethod
    def recognise(cls, paths):
        return 0.5

    def read(self, sources, settings):
        if not sources:
            note("The sample's series are made up. --rows reads fewer of their points.")
            times = np.linspace(0, 10, 200)[: settings.rows]
            return {"sine": np.sin(times), "cosine": np.cos(times), "ramp": times / 10}
        table = read_table(Path(sources[0]))
        return {
            name: table.numbers(index)[: settings.rows] for index, name in enumerate(table.names)
        }

    def defaults(self):
        return {"series": list(self.data)[:2]}

    def check(self, changed):
        for name in self.settings.series:
            if name not in self.data:
                raise unknown("series", name, self.data)
        if self.settings.step > 4:
            raise GpuvisError("There are only five steps.")

    def hint(self, name, item=None):
        if name == "double" and self.settings.gain > 2:
            return Hint(disabled="The gain cannot pass 4.")
        return Hint(choices=list(self.data)) if name == "series" else Hint()

    def offers(self):
        def columns():
            return [{"time": np.arange(len(self.values[0])), "first": self.values[0]}], {}

        return [Offer("Open as a trajectory", "trajectory", columns)]

    @derived("series", "gain")
    def values(self):
        return [self.data[name] * self.settings.gain for name in self.settings.series]

    @improving("values")
    def totals(self):
        values = self.values
        yield [0.0] * len(values)
        progress("Adding up", 0.5)
        yield [float(series.sum()) for series in values]

    @action("Double the gain", "Curves")
    def double(self):
        self.update(gain=self.settings.gain * 2)

    def summary(self):
        return f"{len(self.data)} series"

    def timeline(self):
        return Timeline("step", 5, lambda step: f"t = {step}")

    def pages(self):
        return {
            "Overview": row(column("curves", "totals", weights=(2, 1)), "hill"),
            "Flat": "curves",
        }

    def panels(self):
        return {"curves": Curves, "hill": Hill, "totals": Totals, "points": Points}

    def results(self, size):
        return {"totals": self.totals, "missing": np.nan}

    def tables(self):
        return {"totals": {"series": self.settings.series, "sum": self.totals}}
