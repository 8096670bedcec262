"""Results for `--json` and `--export`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.files.write import Columns
from gpuvis.trajectory.bands import Stack
from gpuvis.trajectory.data import Field, Trajectories, as_date
from gpuvis.trajectory.places import Place, Survey

_REGION_KEYS = ("series", "metric", "scale", "start", "end", "score", "strength")


def region_columns(data: Trajectories | Field, places: Sequence[Place], scales: Sequence[int]) -> dict[str, list[Any]]:
    """Return the places as columns. `scales` holds the scale to draw for each."""
    columns = {key: [getattr(place, key) for place in places] for key in _REGION_KEYS} | {"scale": list(scales)}
    if isinstance(data, Field):
        return columns | {"axis": [place.axis for place in places]}
    columns["run"] = [place.run + 1 for place in places]
    for key in ("start", "end") if data.dated else ():
        columns[f"{key}_date"] = [as_date(seconds).isoformat() for seconds in columns[key]]
    return columns


def noise_columns(surveys: Sequence[Survey]) -> Columns:
    rows = [(survey, scale) for survey in surveys for scale in range(len(survey.noise))]
    return {
        "series": [survey.series for survey, _ in rows],
        "run": [survey.run + 1 for survey, _ in rows],
        "scale": [scale for _, scale in rows],
        "points": [survey.lengths[scale] for survey, scale in rows],
        "noise": [survey.noise[scale] for survey, scale in rows],
    }


def band_columns(drawn: Sequence[tuple[Stack, Floats]]) -> Columns:
    """Return one row for each region of each band, from stacks and their regions' edges."""
    bands = [(stack, edges, scale) for stack, edges in drawn for scale in range(len(stack.values))]
    return {
        "series": [stack.series for stack, edges, _ in bands for _ in edges[1:]],
        "metric": [stack.metric.name for stack, edges, _ in bands for _ in edges[1:]],
        "scale": [scale for _, edges, scale in bands for _ in edges[1:]],
        "start": np.ravel([edges[:-1] for _, edges, _ in bands]),
        "end": np.ravel([edges[1:] for _, edges, _ in bands]),
        "value": np.ravel([stack.values[scale] for stack, _, scale in bands]),
    }
