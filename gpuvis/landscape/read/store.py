"""Runs as named arrays, for the cache and for the file that `gpuvis reduce` writes.

That file is a NumPy `.npz` archive. `docs/cluster.md` describes it; a change to it needs a new
`VERSION`.
"""

import json
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path

import numpy as np

from gpuvis.arrays import Array
from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.access import readable
from gpuvis.files.binary import open_arrays
from gpuvis.files.write import atomic
from gpuvis.landscape.data import Marginal, Peaks, Run

VERSION = 1
_MARK = "gpuvis-landscape"
_PEAK_FIELDS = [field.name for field in fields(Peaks)][:7]


def pack(run: Run) -> dict[str, Array]:
    about = {"name": run.name, "species": run.species, "states": run.states, "error": run.error}
    arrays = {
        "about": np.array(
            json.dumps(about | {"marginals": list(run.marginals), "peaks": list(run.peaks)})
        )
    }
    arrays["times"] = run.times
    for index, marginal in enumerate(run.marginals.values()):
        arrays |= {
            f"marginal{index}/counts{axis}": counts for axis, counts in enumerate(marginal.counts)
        }
        arrays |= {
            f"marginal{index}/steps": marginal.steps,
            f"marginal{index}/values": marginal.values,
        }

    for index, peaks in enumerate(run.peaks.values()):
        arrays |= {f"peaks{index}/{name}": getattr(peaks, name) for name in _PEAK_FIELDS}
    return arrays


def unpack(arrays: Mapping[str, Array], prefix: str = "") -> Run:
    about = json.loads(str(arrays[f"{prefix}about"]))
    marginals = {}
    peaks = {}
    for index, key in enumerate(about["marginals"]):
        start = f"{prefix}marginal{index}/"
        counts = tuple(arrays[f"{start}counts{axis}"] for axis in range(len(key)))
        marginals[tuple(key)] = Marginal(counts, arrays[f"{start}steps"], arrays[f"{start}values"])

    for index, key in enumerate(about["peaks"]):
        peaks[tuple(key)] = Peaks(
            *(arrays[f"{prefix}peaks{index}/{name}"] for name in _PEAK_FIELDS)
        )

    species = tuple(about["species"])
    times = arrays[f"{prefix}times"]
    return Run(about["name"], species, times, marginals, peaks, about["states"], about["error"])


def write_reduced(path: Path, runs: Iterable[Run], notes: Iterable[str]) -> None:
    """Write one run at a time, and then the notes. The same runs give the same bytes."""
    with atomic(path) as partial, zipfile.ZipFile(partial, "w") as archive:

        def add(name: str, array: Array) -> None:
            member = zipfile.ZipInfo(f"{name}.npy")
            member.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(member, "w", force_zip64=True) as stream:
                np.lib.format.write_array(stream, array, allow_pickle=False)

        count = 0
        for count, run in enumerate(runs, 1):
            for name, array in pack(run).items():
                add(
                    f"run{count - 1}/{name}", array.astype(np.float32) if array.ndim == 3 else array
                )
        add(
            _MARK,
            np.array(
                json.dumps({"version": VERSION, "runs": count, "notes": list(dict.fromkeys(notes))})
            ),
        )


def is_reduced(path: Path) -> bool:
    try:
        with zipfile.ZipFile(readable(path)) as archive:
            return f"{_MARK}.npy" in archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False


def read_reduced(path: Path) -> list[Run]:
    damaged = GpuvisError(
        f"{path} is damaged: its arrays do not fit together. Write it again with gpuvis reduce."
    )
    with open_arrays(path) as arrays:
        try:
            about = json.loads(str(arrays[_MARK]))
            if about["version"] != VERSION:
                raise GpuvisError(
                    f"{path} has format version {about['version']}, and this gpuvis reads version"
                    f" {VERSION}. Update gpuvis, or write the file again with gpuvis reduce."
                )
            runs = [unpack(arrays, f"run{index}/") for index in range(about["runs"])]
            if not runs or not all(map(_is_sound, runs)):
                raise damaged
            for text in about["notes"]:
                note(str(text))
        except (KeyError, ValueError, TypeError, IndexError, RecursionError) as error:
            raise damaged from error
    return runs


def _rises(values: Array, end: float = np.inf) -> bool:
    whole = values.ndim == 1 and values.dtype.kind == "i" and len(values) > 0
    return bool(whole and values[0] >= 0 and values[-1] < end and np.all(np.diff(values) > 0))


def _is_sound(run: Run) -> bool:
    steps = len(run.times)
    return bool(
        all(isinstance(name, str) for name in (run.name, *run.species))
        and isinstance(run.states, int | None)
        and isinstance(run.error, int | float | None)
        and run.times.dtype.kind == "f"
        and run.times.shape == (steps,)
        and (
            np.all(np.diff(run.times) > 0) and np.isfinite(run.times).all()
            if steps > 1
            else run.times[0] > -np.inf
        )
        and run.species
        and all((name,) in run.marginals for name in run.species)
        and all(key and key == run.projection(key) for key in run.peaks)
        and all(len(key) < 3 and key in run.peaks for key in run.marginals)
        and all(_marginal_is_sound(marginal, steps) for marginal in run.marginals.values())
        and all(_peaks_are_sound(peaks, len(key), steps) for key, peaks in run.peaks.items())
    )


def _marginal_is_sound(marginal: Marginal, steps: int) -> bool:
    values = marginal.values
    return bool(
        _rises(marginal.steps, steps)
        and all(map(_rises, marginal.counts))
        and values.shape == (len(marginal.steps), *map(len, marginal.counts))
        and values.dtype.kind == "f"
        and 0 <= values.min() <= values.max() < np.inf
    )


def _peaks_are_sound(peaks: Peaks, axes: int, steps: int) -> bool:
    count = len(peaks.step)
    measures = (peaks.probability, peaks.persistence, peaks.mass)
    if not (
        _rises(peaks.examined, steps)
        and peaks.state.shape == (count, axes)
        and all(part.dtype.kind == "i" for part in (peaks.step, peaks.state, peaks.neighbour))
        and all(part.shape == (count,) for part in (peaks.step, peaks.neighbour, *measures))
        and all(np.all((part > 0) & np.isfinite(part)) for part in measures)
        and np.all(np.diff(peaks.step) >= 0)
        and np.isin(peaks.step, peaks.examined).all()
        and np.all(peaks.state >= 0)
        and np.all(peaks.neighbour >= -1)
    ):
        return False

    onward = np.append(peaks.neighbour, -1)
    for _ in range(count.bit_length() + 1):  # a circle of neighbours would never end
        onward = onward[onward]
    return bool(np.all(onward == -1))
