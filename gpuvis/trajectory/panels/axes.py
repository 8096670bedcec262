"""The axis that the line and its bands share: plain or dated, with a fisheye lens or without."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from typing import Any

import numpy as np

from gpuvis.trajectory.analysis.ensemble import Group
from gpuvis.trajectory.data import Field, as_date, caption
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.axes import Axis, Plot, Scale, Ticks
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.numbers import number, ticks

_DAY = 86400


def _date_ticks(low: float, high: float, most: int) -> Ticks:
    from matplotlib.dates import AutoDateLocator

    if high - low < 4:
        return [(at, f"{as_date(at):%M:%S.%f}"[:-3]) for at, _ in ticks(low, high, most)]
    locator = AutoDateLocator(UTC, minticks=3, maxticks=max(7, most))
    seconds = np.round(np.asarray(locator.tick_values(as_date(low), as_date(high))) * _DAY)
    span = (high - low) / _DAY
    form = "%Y-%m-%d" if span > 8 else "%d %b %H:%M" if span > 0.5 else "%H:%M:%S"
    return [(float(at), as_date(at).strftime(form)) for at in seconds]


def data_axis(workspace: TrajectoryWorkspace, name: str = "time") -> Axis:
    """Return the time axis, or a field's x or y axis."""
    data = workspace.data
    if isinstance(data, Field):
        return Axis(
            *workspace.extent(name),
            f"{name} (cells)",
            name,
            integer=True,
            flip=name == "y",
            least=4,
        )

    label = caption(data.time_label)
    if data.dated:  # the ticks of a short span give only the time of day
        label += f" (UTC, from {as_date(workspace.visible(name)[0]):%Y-%m-%d})"
    return Axis(*data.extent, label, name, ticks=_date_ticks if data.dated else None)


def time_axis_of(workspace: TrajectoryWorkspace, labelled: bool = True) -> Axis:
    axis = data_axis(workspace)
    return axis if labelled else replace(axis, label="")


def value_label(workspace: TrajectoryWorkspace, names: Sequence[str]) -> str:
    """Name a value axis by its one series, or by what the file says that all measure."""
    measure = caption(workspace.trajectories.value_label)
    if len(names) > 1:
        units = {name[name.rfind(" (") :] if name.endswith(")") else "" for name in names}
        unit = units.pop() if len(units) == 1 else ""
        return measure or f"value{unit if unit.startswith(' (') else ''}"

    name = workspace.data.caption(names[0])
    if measure in ("", "value", name):
        return name
    return measure if measure.startswith(f"{name} (") else f"{name}: {measure}"


def padded_axis(low: float, high: float, label: str, log: bool) -> Axis:
    """Return a value axis with some room below and above the data."""
    if log and high > 0:
        least = low if low > 0 else min(1, high / 1000)
        return Axis(least / 1.15, high * 1.15, label, log=True)
    if high - low < 1e-12 * abs(high):
        return Axis(high, high, label)
    return Axis(low - (high - low) * 0.04, high + (high - low) * 0.06, label)


def ensemble_axis(workspace: TrajectoryWorkspace, name: str) -> Axis:
    """Return the axis that holds a series in all runs."""
    log = workspace.settings.y_axis == "log"
    axis = padded_axis(*workspace.data.ranges[name], value_label(workspace, [name]), log)
    return replace(axis, link=workspace.value_link(name))


def group_cells(
    canvas: Canvas, workspace: TrajectoryWorkspace, rect: Rect
) -> list[tuple[Rect, float]]:
    """Return a rectangle and its left margin for each group, so that all plots are equally wide."""
    widest = 0.0
    for ensemble in workspace.ensembles:
        axis = ensemble_axis(workspace, ensemble.name)
        view = axis.visible(workspace.settings.zoom.get(axis.link or ""))
        labels = Scale(axis, *view, 0, 300).ticks(42)
        widest = max([widest, *(canvas.text_width(text, SMALL) for _, text in labels)])

    first = min(math.ceil(widest) + 26, rect.width / 3)
    gap = min(20, rect.width / len(workspace.groups) / 4)
    cells = rect.inset(first - gap).columns([1] * len(workspace.groups))
    return [(cells[0].inset(gap - first), first), *((cell, gap) for cell in cells[1:])]


def name_group(canvas: Canvas, group: Group, ink: str, below: Rect) -> None:
    canvas.circle(below.x + 4, below.y - 6, 3.6, ink)
    text = f"{group.name} (n = {len(group.members):,})"
    if canvas.text_width(text, SMALL) > below.width - 12:
        text = group.name
    canvas.text(text, below.x + 12, below.y - 6, size=SMALL, max_width=below.width - 12)


def pointed_time(plot: Plot | None, event: Event) -> float | None:
    return float(plot.x.invert(event.x)) if plot and event.kind == "move" else None


def moment(workspace: TrajectoryWorkspace, at: float, precision: float) -> str:
    """Spell a time or a position, finely enough to tell it from one `precision` away."""
    if not isinstance(workspace.data, Field) and workspace.data.dated:
        text = as_date(at).isoformat(" ", "milliseconds")
        for coarser_than, letters in ((_DAY, 10), (60, 16), (1, 19)):
            if precision > coarser_than:
                return text[:letters]
        return text
    digits = math.log10(abs(at) / precision) if at and precision > 0 else 0
    return number(at, min(15, max(3, math.ceil(digits) + 1)))


@dataclass(frozen=True)
class Fisheye(Scale):
    """Sarkar and Brown's lens.

    The focus and both ends stay where they are; the focus is magnified `power` times.
    """

    focus: float
    power: float

    def _bend(self, pixels: Any, power: float) -> Any:
        centre = float(Scale.__call__(self, self.focus))
        offset = np.asarray(pixels, float) - centre
        reach = np.maximum(np.where(offset < 0, centre - self.start, self.end - centre), 1e-9)
        share = np.abs(offset) / reach
        # It is 1 at the ends, and stays so beyond them.
        bent = power / ((power - 1) * np.minimum(share, 1) + 1)
        return centre + offset * bent

    def __call__(self, values: Any) -> Any:
        return self._bend(Scale.__call__(self, values), self.power)

    def invert(self, pixels: Any) -> Any:
        return Scale.invert(self, self._bend(pixels, 1 / self.power))

    def ticks(self, spacing: float) -> Ticks:
        """Return ticks for the magnified part, then those of the whole that keep their distance."""
        kept: list[tuple[float, str]] = []
        for reach in (1.5 * spacing, 3.5 * spacing, math.inf):
            pixels = np.clip(
                float(self(self.focus)) + np.array([-reach, reach]), self.start, self.end
            )
            low, high = map(float, self.invert(pixels))
            for at, label in Scale(self.axis, low, high, *pixels).ticks(spacing):
                if all(abs(self(at) - self(other)) > spacing * 0.7 for other, _ in kept):
                    kept.append((at, label))
        return kept
