"""A landscape's results as words, JSON, tables and meshes."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Array
from gpuvis.errors import counted
from gpuvis.files.write import Columns, safe_name
from gpuvis.landscape.analysis.comparison import Distance
from gpuvis.landscape.analysis.levels import Levels
from gpuvis.landscape.analysis.modes import Modes
from gpuvis.landscape.analysis.sweep import Sweep
from gpuvis.landscape.analysis.transitions import Transition
from gpuvis.landscape.data import Marginal, Run
from gpuvis.view.meshes import write_vtp
from gpuvis.view.numbers import number

_LARGE_ERROR = 1e-3  # of truncation


def timeless(run: Run) -> str:
    """Say what a run is that has no time."""
    return "snapshot" if run.sampling and not run.system_size else "steady state"


def summary(run: Run, runs: int) -> str:
    parts = []
    if runs > 1:
        parts.append(counted(runs, "landscape" if run.sampling else "run"))
    parts.append(f"{len(run.species):,} species")
    if run.sampling:
        unit = "sampled run" if run.system_size else run.sampling.unit
        parts.append(counted(run.sampling.planned or run.sampling.size, unit))
    else:
        parts.append(counted(run.states, "state") if run.states else "marginals only")

    parts.append(timeless(run) if run.times[-1] == np.inf else counted(len(run.times), "step"))
    if run.error is not None:
        parts.append(f"truncation error {number(run.error, 2)}")
    if run.assumed:
        parts.append(run.assumed)
    return ", ".join(parts)


def provenance(run: Run, step: int | None = None) -> list[str]:
    """Return what a picture must say of how a run was made, at one step or at all."""
    parts = []
    if sampling := run.sampling:
        size = sampling.size if step is None else int(sampling.sizes[step])
        text = counted(size, "sampled run" if run.system_size else sampling.unit)
        if sampling.size < sampling.planned:
            text = f"{size:,} of {sampling.planned:,} runs so far"
        parts.append(text if sampling.planned else f"preview from {text}")
        if sampling.approximate:
            parts.append("approximate")
    if run.assumed:
        parts.append(run.assumed)
    if run.walls and run.error and run.error > _LARGE_ERROR:
        parts.append(f"truncation error {number(run.error, 2)}")
    return parts


def model_notes(runs: Sequence[Run], shown: Run) -> list[str]:
    """Return the notes of solving. A sweep's are much alike, so the shown run speaks for them."""
    cut_off = [run for run in runs if (run.error or 0) > _LARGE_ERROR]
    speaking = [run for run in runs if not run.swept or run.name == shown.name or run in cut_off]
    return [text for run in speaking for text in run.notes]


def run_record(run: Run) -> dict[str, Any]:
    moments = {name: run.moments(name) for name in run.species}
    sampling = run.sampling
    return {
        "run": run.name,
        "species": run.species,
        "names": {name: run.label(name) for name in run.species},
        "method": run.method,
        "states": run.states,
        "truncation_error": run.error,
        "sample_size": sampling.size if sampling else None,
        "sample_sizes": sampling.sizes if sampling else None,
        "approximate": bool(sampling and sampling.approximate),
        "system_size": run.system_size,
        "times": run.times,
        "mean": {name: mean for name, (mean, _) in moments.items()},
        "sd": {name: sd for name, (_, sd) in moments.items()},
    }


def transition_records(modes: Modes, found: Iterable[Transition]) -> list[dict[str, Any]]:
    return [
        {
            "species": list(modes.species),
            "from": modes.peaks.state[way.start].tolist(),
            "to": modes.peaks.state[way.end].tolist(),
            "saddle": way.saddle and list(way.saddle),
            "barrier": way.barrier,
            "time": way.time,
        }
        for way in found
    ]


def distance_records(distances: Iterable[Distance]) -> list[dict[str, Any]]:
    return [
        {
            "data": found.data,
            "model": found.model,
            "species": found.species,
            "times": found.times,
            "distance": found.values,
            "noise": found.noise,
        }
        for found in distances
    ]


def sweep_record(sweep: Sweep) -> dict[str, Any]:
    modes = sweep.modes
    peaks = [
        {
            "value": sweep.values[place],
            "state": modes.peaks.state[row].tolist(),
            "probability": modes.peaks.probability[row],
            "mass": modes.mass[row],
            "branch": modes.track_of[row],
        }
        for row, place in enumerate(modes.peaks.step)
    ]
    about = {"parameter": sweep.parameter, "values": sweep.values, "runs": sweep.runs}
    return about | {"species": list(modes.species), "peaks": peaks}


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
            modes.at_wall,
        )
        for step, state, probability, persistence, mass, suspect, wall in zip(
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
                "wall": wall,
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


def _spelled(states: Iterable[Sequence[int] | None]) -> Array:
    return np.array([" ".join(map(str, state or ())) for state in states], str)


def transition_table(modes: Modes, found: Sequence[Transition]) -> Columns:
    records = transition_records(modes, found)
    states = {key: _spelled(row[key] for row in records) for key in ("from", "to", "saddle")}
    numbers = {key: np.array([row[key] for row in records]) for key in ("barrier", "time")}
    return _stacked([{"species": " ".join(modes.species), **states, **numbers}])


def distance_table(distances: Iterable[Distance]) -> Columns:
    table = _stacked(distance_records(distances))
    return {"time" if name == "times" else name: column for name, column in table.items()}


def sweep_table(sweep: Sweep) -> Columns:
    modes = sweep.modes
    peaks = modes.peaks
    table = {
        "parameter": sweep.parameter,
        "value": sweep.values[peaks.step],
        "species": " ".join(modes.species),
        "state": _spelled(peaks.state.tolist()),
        "probability": peaks.probability,
        "mass": modes.mass,
        "branch": modes.track_of,
    }
    return _stacked([table])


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
                "state": _spelled(peaks.state.tolist()),
                "probability": peaks.probability,
                "persistence": peaks.persistence,
                "mass": modes.mass,
                "suspect": modes.suspect,
                "candidate": modes.candidates,
                "track": np.where(modes.suspect, "", modes.track_of.astype(str)),
                "fate": fates[modes.track_of],
                "wall": modes.at_wall,
            }
        )
    return _stacked(parts)


def marginal_tables(run: Run, shown: Sequence[str]) -> dict[str, Columns]:
    """Return the marginals of the shown species as wide tables, which gpuvis reads.

    A bin has one row, with its middle count and all of its probability.
    """
    tables: dict[str, Columns] = {}
    for key, marginal in run.marginals.items():
        if set(key) <= set(shown):
            states = (axis.ravel() for axis in np.meshgrid(*marginal.counts, indexing="ij"))
            names = (
                f"time{time:.12g}" if time < np.inf else "probability"
                for time in run.times[marginal.steps]
            )
            values = marginal.values.reshape(len(marginal.steps), -1) * marginal.bin_size
            steps = zip(names, values, strict=True)
            name = safe_name("_".join(("marginal", *key)), tables)
            tables[name] = dict(zip(key, states, strict=True)) | dict(steps)
    return tables


def write_surface(marginal: Marginal, step: int, scale: str, floor: float, path: Path) -> None:
    """Write one step as quadrilaterals over the counts, half as high as they are wide."""
    values = marginal.at(step)
    x, y = np.meshgrid(*marginal.counts, indexing="ij")
    levels = Levels.up_to(float(values.max()), scale, floor, marginal.resolution)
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
