"""Results for `--json`, `--export` and Python."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuvis.arrays import Array, Floats
from gpuvis.errors import GpuvisError, counted
from gpuvis.files.write import Columns
from gpuvis.trajectory.analysis.bands import Stack
from gpuvis.trajectory.analysis.ensemble import QUANTILES, sampled
from gpuvis.trajectory.analysis.places import Survey
from gpuvis.trajectory.analysis.scales import finest_clear, visible_points
from gpuvis.trajectory.data import Field, Run, Trajectories, as_date

if TYPE_CHECKING:
    from gpuvis.trajectory.workspace import TrajectoryWorkspace

_REGION_KEYS = ("series", "kind", "metric", "scale", "start", "end", "score", "strength")
_LANDSCAPE_TIMES = 101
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
    columns["count"] = [len(place.spans) for place in places]
    columns["scale"] = [workspace.scale_to_draw(place.scale, place.points) for place in places]
    if isinstance(data, Field):
        return columns | {"axis": [place.axis for place in places]}
    columns["run"] = [place.run + 1 for place in places]
    columns["runs"] = [place.runs for place in places]
    for key in ("start", "end") if data.dated else ():
        columns[f"{key}_date"] = [as_date(seconds).isoformat() for seconds in columns[key]]
    return columns


def _records(columns: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _run_columns(workspace: "TrajectoryWorkspace") -> dict[str, list[Any]]:
    runs = workspace.trajectories.runs
    columns: dict[str, list[Any]] = {"name": [run.name for run in runs]}
    columns["points"] = [len(run.times) for run in runs]
    if workspace.grouping:
        columns["group"] = [workspace.groups[group].name for group in workspace.group_numbers]
    return columns


def _odd_columns(workspace: "TrajectoryWorkspace") -> dict[str, list[Any]]:
    found = workspace.odd_runs
    return {
        "run": [odd.run + 1 for odd in found],
        "score": [odd.score for odd in found],
        "name": [workspace.trajectories.runs[odd.run].name for odd in found],
        "series": [odd.series for odd in found],
        "reason": [odd.reason for odd in found],
    }


def _quantile_columns(workspace: "TrajectoryWorkspace") -> Columns:
    """Return one row for each series on show, group and time."""
    facets = [(one, group) for one in workspace.ensembles for group in workspace.groups]
    bands = np.hstack([one.bands(group.members) for one, group in facets])
    return {
        "series": [one.name for one, _ in facets for _ in one.times],
        "group": [group.name for one, group in facets for _ in one.times],
        "time": np.concatenate([one.times for one, _ in facets]),
        **{f"q{100 * share:02.0f}": band for share, band in zip(QUANTILES, bands, strict=True)},
    }


def _ensemble_tables(workspace: "TrajectoryWorkspace") -> dict[str, Columns]:
    count = len(workspace.trajectories.runs)
    runs: dict[str, Any] = {"run": np.arange(count) + 1, **_run_columns(workspace)}
    if workspace.brushed is not None:
        runs["brushed"] = workspace.brushed
    quantiles = _quantile_columns(workspace)
    return {"runs": runs, "odd_runs": _odd_columns(workspace), "quantiles": quantiles}


def has_counts(data: Trajectories) -> bool:
    """Judge by a few runs whether some series counts things."""
    return bool(_counting(data.runs[:3], data.names[:50]))


def _counting(runs: Sequence[Run], names: Sequence[str]) -> list[str]:
    def counts(values: Floats) -> bool:
        with np.errstate(invalid="ignore"):
            return not ((values < 0) | (values % 1 > 0)).any()

    return [name for name in names if all(counts(run.series[name][:10_000]) for run in runs)]


def count_columns(workspace: "TrajectoryWorkspace") -> dict[str, Array]:
    """Return the brushed runs or all: a row for each run and time, a column for each species."""
    data = workspace.trajectories
    listed = sorted(workspace.listed_runs)
    if not listed:
        raise GpuvisError("No run passes through the brush. Clear it, or draw another.")
    names = _counting(data.runs, list(dict.fromkeys([*workspace.shown, *data.names])))
    if not names:
        raise GpuvisError("No series holds counts in all runs, so there is no landscape to show.")

    common = workspace.common_times
    times = common[np.unique(np.linspace(0, len(common) - 1, _LANDSCAPE_TIMES).round().astype(int))]
    counts = {
        name: np.concatenate([sampled(data.runs[run], name, times, True) for run in listed])
        for name in names
    }
    whole = ~np.isnan(sum(counts.values()))
    keys = {"time": np.tile(times, len(listed)), "run": np.repeat(listed, len(times)) + 1}
    species = {f"{name} (count)" if name in keys else name: one for name, one in counts.items()}
    return {name: column[whole] for name, column in (keys | species).items()}


def results(workspace: "TrajectoryWorkspace") -> dict[str, Any]:
    data = workspace.data
    regions = _region_columns(workspace)
    found: dict[str, Any] = {
        "points": data.points,
        "series": data.names,
        "range": data.ranges,
        "scales": workspace.scale_count(),
        "regions": _records(regions),
    }
    for region, place in zip(found["regions"], workspace.places, strict=True):
        region["repeats"] = [
            {"run": span.run + 1, "start": span.start, "end": span.end} for span in place.repeats
        ]
    if isinstance(data, Field):
        return found | {"shape": [len(data.steps), *data.shape]}

    surveys = workspace.run_surveys
    return found | {
        "time": data.extent,
        "runs": _records(_run_columns(workspace)),
        "odd_runs": _records(_odd_columns(workspace)),
        "groups": [
            {"name": group.name, "runs": len(group.members)}
            for group in (workspace.groups if workspace.grouping else ())
        ],
        "brushed": None if workspace.brushed is None else np.flatnonzero(workspace.brushed) + 1,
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
    noise = _noise_columns(workspace.findings.surveys)
    trajectory = visible_data(workspace)
    found = {"regions": regions, "bands": bands("time"), "noise": noise, "trajectory": trajectory}
    return found | _ensemble_tables(workspace) if len(workspace.data.runs) > 1 else found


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
