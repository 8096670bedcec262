"""Moves between places, regions and metrics, each as the settings that it changes."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gpuvis.trajectory.analysis.metrics import METRICS
from gpuvis.trajectory.analysis.scales import visible_points
from gpuvis.trajectory.data import Field

if TYPE_CHECKING:
    from gpuvis.trajectory.workspace import TrajectoryWorkspace

_POINTS_AROUND = 60


def to_region(
    workspace: "TrajectoryWorkspace", axis: str, scale: int, start: float, end: float
) -> dict[str, Any]:
    """Show a region on a scale, with enough points around it to see what happens there."""
    times = workspace.scale_times(axis)[scale]
    in_view = visible_points([times], *workspace.visible(axis))[0]
    around = int(np.clip(in_view // 8, 2, _POINTS_AROUND))
    first = max(0, int(times.searchsorted(start)) - around)
    last = min(len(times) - 1, int(times.searchsorted(end)) + around)
    span = min(start, float(times[first])), max(end, float(times[last]))
    return {
        "scale": scale,
        "zoom": workspace.settings.zoom | {axis: span},
        "focus": (start + end) / 2,
    }


def to_place(workspace: "TrajectoryWorkspace", number: int) -> dict[str, Any]:
    """Show the place of this rank, from 1: its run, its series, its scale and its surroundings."""
    place = workspace.places[number - 1]
    data = workspace.data
    if isinstance(data, Field):
        times = workspace.scale_times(place.axis)[0]
    else:
        times = data.runs[place.run].times

    first = int(times.searchsorted(place.start))
    last = int(times.searchsorted(place.end))
    around = max(last - first, min(_POINTS_AROUND << place.scale, len(times) // 50), 4)
    span = float(times[max(0, first - around)]), float(times[min(len(times) - 1, last + around)])
    changes = {
        "run": place.run + 1,
        "scale": workspace.scale_to_draw(place.scale, place.points),
        "zoom": workspace.settings.zoom | {place.axis: span},
        "focus": (place.start + place.end) / 2,
    }
    hidden = not isinstance(data, Field) and place.series not in workspace.shown
    return changes | {"series": (data.caption(place.series),)} if hidden else changes


def to_next_place(workspace: "TrajectoryWorkspace", by: int) -> dict[str, Any]:
    current = workspace.settings.place
    count = len(workspace.places)
    if not count:
        return {}
    index = min(by, 0) if current is None else current - 1 + by
    return {"place": index % count + 1}


def to_next_metric(workspace: "TrajectoryWorkspace", by: int) -> dict[str, Any]:
    """Replace the last metric on show with the next, or the previous, that is not on show."""
    shown = workspace.settings.metrics
    free = [name for name in METRICS if name not in shown[:-1]]
    current = free.index(shown[-1]) if shown else -max(by, 0)
    return {"metrics": (*shown[:-1], free[(current + by) % len(free)])}
