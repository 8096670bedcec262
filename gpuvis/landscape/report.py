"""A landscape's results as JSON, tables and meshes."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Array
from gpuvis.files.write import Columns, safe_name
from gpuvis.landscape.analysis.levels import Levels
from gpuvis.landscape.analysis.modes import Modes
from gpuvis.landscape.data import Marginal, Run
from gpuvis.view.meshes import write_vtp


def peak_records(all_modes: Iterable[Modes]) -> list[dict[str, Any]]:
    """List every peak by step, then projection, then height."""
    records = []
    for modes in all_modes:
        peaks = modes.peaks
        species = list(modes.species)
        order = np.lexsort((-peaks.probability, peaks.step))
        columns = (
            peaks.step,
            peaks.state,
            peaks.probability,
            peaks.persistence,
            modes.mass,
            modes.suspect,
        )
        for step, state, probability, persistence, mass, suspect in zip(
            *(column[order].tolist() for column in columns), strict=True
        ):
            record = {
                "step": step,
                "species": species,
                "state": state,
                "probability": probability,
                "persistence": persistence,
                "mass": mass,
                "suspect": suspect,
                "candidate": modes.candidates,
            }
            records.append(record)
    return sorted(records, key=lambda record: record["step"])


def track_records(modes: Modes) -> list[dict[str, Any]]:
    return [
        {
            "species": list(modes.species),
            "steps": modes.peaks.step[track.rows],
            "path": modes.peaks.state[track.rows],
            "fate": track.fate,
            "into": track.into,
        }
        for track in modes.tracks
    ]


def _stacked(parts: Sequence[dict[str, Any]]) -> dict[str, Array]:
    """Join tables with the same columns. A single value stands for a column of it."""
    columns = [dict(zip(part, np.broadcast_arrays(*part.values()), strict=True)) for part in parts]
    return {name: np.concatenate([part[name] for part in columns]) for name in parts[0]}


def moment_table(runs: Iterable[Run]) -> Columns:
    parts = []
    for run in runs:
        for name in run.species:
            when = {
                "run": run.name,
                "step": np.arange(len(run.times)),
                "time": run.times,
                "species": name,
            }
            parts.append(when | dict(zip(("mean", "sd"), run.moments(name), strict=True)))
    return _stacked(parts)


def peak_table(found: Iterable[tuple[Run, Modes]]) -> Columns:
    parts = []
    for run, modes in found:
        peaks = modes.peaks
        fates = np.array([*(track.fate for track in modes.tracks), ""])
        parts.append(
            {
                "run": run.name,
                "step": peaks.step,
                "time": run.times[peaks.step],
                "species": " ".join(modes.species),
                "state": np.array(
                    [" ".join(map(str, state)) for state in peaks.state.tolist()], str
                ),
                "probability": peaks.probability,
                "persistence": peaks.persistence,
                "mass": modes.mass,
                "suspect": modes.suspect,
                "candidate": modes.candidates,
                "track": np.where(modes.suspect, "", modes.track_of.astype(str)),
                "fate": fates[modes.track_of],
            }
        )
    return _stacked(parts)


def marginal_tables(run: Run, shown: Sequence[str]) -> dict[str, Columns]:
    """Return the marginals of the shown species as wide tables, which gpuvis reads."""
    tables: dict[str, Columns] = {}
    for key, marginal in run.marginals.items():
        if set(key) <= set(shown):
            states = (axis.ravel() for axis in np.meshgrid(*marginal.counts, indexing="ij"))
            names = (
                f"time{time:.12g}" if time < np.inf else "probability"
                for time in run.times[marginal.steps]
            )
            steps = zip(names, marginal.values.reshape(len(marginal.steps), -1), strict=True)
            name = safe_name("_".join(("marginal", *key)), tables)
            tables[name] = dict(zip(key, states, strict=True)) | dict(steps)
    return tables


def write_surface(marginal: Marginal, step: int, scale: str, floor: float, path: Path) -> None:
    """Write one step as quadrilaterals over the counts, half as high as they are wide."""
    values = marginal.at(step)
    x, y = np.meshgrid(*marginal.counts, indexing="ij")
    levels = Levels.up_to(float(values.max()), scale, floor)
    width = max(int(np.ptp(x)), int(np.ptp(y)), 1)
    height = levels.height(values) * width / 2
    corner = np.arange(values.size).reshape(values.shape)
    quads = np.stack(
        [corner[:-1, :-1], corner[1:, :-1], corner[1:, 1:], corner[:-1, 1:]], axis=-1
    ).ravel()
    points = np.stack([x, y, height], axis=-1).reshape(-1, 3)
    write_vtp(
        path,
        points,
        np.arange(0, len(quads) + 1, 4),
        quads,
        point_values={"probability": values.ravel()},
    )
