"""Results for `--json`, `--export` and Python."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuvis.arrays import Array, Floats
from gpuvis.errors import counted
from gpuvis.files.write import Columns
from gpuvis.trajectory.analysis.bands import Stack
from gpuvis.trajectory.analysis.places import Survey
from gpuvis.trajectory.analysis.scales import finest_clear, visible_points
from gpuvis.trajectory.data import Field, as_date

if TYPE_CHECKING:
    from gpuvis.trajectory.workspace import TrajectoryWorkspace

_REGION_KEYS = ("series", "kind", "metric", "scale", "start", "end", "score", "strength")
_EXPORTED_REGIONS = 1000
_EXPORTED_POINTS = 2000  # at most, unless the user chose a scale


def summary(workspace: "TrajectoryWorkspace") -> str:
    data = workspace.data
    if isinstance(data, Field):
        text = f"{data.shape[1]:,} × {data.shape[0]:,} field"
        count = len(data.steps)
        unit = "steps"
    else:
        text = f"{counted(data.points, 'point')}, {len(data.names):,} series"
        count = len(data.runs)
        unit = "runs"
    text += f", {count:,} {unit}" if count > 1 else ""
    return f"{text} ({data.origin})" if data.origin else text


def _region_columns(workspace: "TrajectoryWorkspace") -> dict[str, list[Any]]:
    data, places = workspace.data, workspace.places
    columns = {key: [getattr(place, key) for place in places] for key in _REGION_KEYS}
    columns["scale"] = [workspace.scale_to_draw(place.scale, place.points) for place in places]
    if isinstance(data, Field):
        return columns | {"axis": [place.axis for place in places]}
    columns["run"] = [place.run + 1 for place in places]
    for key in ("start", "end") if data.dated else ():
        columns[f"{key}_date"] = [as_date(seconds).isoformat() for seconds in columns[key]]
    return columns


def results(workspace: "TrajectoryWorkspace") -> dict[str, Any]:
    data = workspace.data
    regions = _region_columns(workspace)
    found = {
        "points": data.points,
        "series": data.names,
        "range": data.ranges,
        "scales": workspace.scale_count(),
        "regions": [
            dict(zip(regions, values, strict=True))
            for values in zip(*regions.values(), strict=True)
        ],
    }
    if isinstance(data, Field):
        return found | {"shape": [len(data.steps), *data.shape]}

    surveys = workspace.run_surveys()
    return found | {
        "time": data.extent,
        "runs": [{"name": run.name, "points": len(run.times)} for run in data.runs],
        "scale_points": [len(times) for times in workspace.scale_times()],
        "noise": {name: survey.noise for name, survey in surveys.items()},
        "enough": {name: workspace.enough(survey)[0] for name, survey in surveys.items()},
    }


def _noise_columns(surveys: Sequence[Survey]) -> Columns:
    rows = [(survey, scale) for survey in surveys for scale in range(len(survey.noise))]
    return {
        "series": [survey.series for survey, _ in rows],
        "run": [survey.run + 1 for survey, _ in rows],
        "scale": [scale for _, scale in rows],
        "points": [survey.lengths[scale] for survey, scale in rows],
        "noise": [survey.noise[scale] for survey, scale in rows],
    }


def _band_columns(stacks: Sequence[Stack], edges: Floats) -> Columns:
    """Return one row for each region of each band."""
    bands = [(stack, scale) for stack in stacks for scale in range(len(stack.values))]
    return {
        "series": [stack.series for stack, _ in bands for _ in edges[1:]],
        "metric": [stack.metric.name for stack, _ in bands for _ in edges[1:]],
        "scale": [scale for _, scale in bands for _ in edges[1:]],
        "start": np.tile(edges[:-1], len(bands)),
        "end": np.tile(edges[1:], len(bands)),
        "value": np.ravel([stack.values[scale] for stack, scale in bands]),
    }


def tables(workspace: "TrajectoryWorkspace") -> dict[str, Columns]:
    def bands(axis: str) -> Columns:
        edges = np.linspace(*workspace.visible(axis), _EXPORTED_REGIONS + 1)
        return _band_columns(workspace.stacks(edges, axis), edges)

    regions = _region_columns(workspace)
    if isinstance(workspace.data, Field):
        return {"regions": regions, "bands_x": bands("x"), "bands_y": bands("y")}
    noise = _noise_columns(workspace.surveys)
    trajectory = visible_data(workspace)
    return {"regions": regions, "bands": bands("time"), "noise": noise, "trajectory": trajectory}


def visible_data(workspace: "TrajectoryWorkspace") -> dict[str, Array]:
    """Return the part of the data that is in view, at the chosen scale."""

    def part(axis: str, scale: int) -> slice:
        scales = workspace.scale_times(axis)
        (low, high) = workspace.visible(axis)
        times = scales[min(scale, len(scales) - 1)]
        return slice(times.searchsorted(low), times.searchsorted(high, "right"))

    chosen = workspace.settings.scale
    if isinstance(workspace.data, Field):
        scale = min(chosen or 0, len(workspace.grids) - 1)
        return {workspace.data.name: workspace.grids[scale][part("y", scale), part("x", scale)]}
    times = workspace.scale_times()
    automatic = finest_clear(visible_points(times, *workspace.visible("time")), _EXPORTED_POINTS)
    scale = min(automatic if chosen is None else chosen, len(times) - 1)
    rows = part("time", scale)
    series = {name: series.levels[scale].values[rows] for name, series in workspace.shown.items()}
    return {"time (axis)" if "time" in series else "time": times[scale][rows], **series}
