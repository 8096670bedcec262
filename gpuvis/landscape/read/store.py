"""Runs as named arrays, for the cache and for the file that `gpuvis reduce` writes.

That file is a NumPy `.npz` archive. `docs/cluster.md` describes it; a change to it needs a new
`VERSION`.
"""

import json
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Array
from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.access import readable
from gpuvis.files.binary import open_arrays
from gpuvis.files.write import atomic
from gpuvis.landscape.data import Marginal, Members, Peaks, Run, Sampling
from gpuvis.landscape.read.soundness import is_sound

VERSION = 2
COMPUTATION = 5  # for the cache: raise it when the same input would give another result
_MARK = "gpuvis-landscape"
_PEAK_FIELDS = [field.name for field in fields(Peaks)]
_ABOUT = (
    "name",
    "states",
    "error",
    "labels",
    "system_size",
    "assumed",
    "walls",
    "changes",
    "swept",
)
_ABOUT_SAMPLING = ("unit", "size", "ranked", "planned", "approximate")


def pack(run: Run) -> dict[str, Array]:
    about = {name: getattr(run, name) for name in (*_ABOUT, "species", "notes")}
    about["marginals"] = list(run.marginals)
    about["peaks"] = list(run.peaks)
    arrays: dict[str, Array] = {"times": run.times}
    for index, marginal in enumerate(run.marginals.values()):
        arrays |= _prefixed(f"marginal{index}/", _marginal_arrays(marginal))
    for index, peaks in enumerate(run.peaks.values()):
        arrays |= _prefixed(f"peaks{index}/", {name: getattr(peaks, name) for name in _PEAK_FIELDS})

    if sampling := run.sampling:
        about["sampling"] = {name: getattr(sampling, name) for name in _ABOUT_SAMPLING}
        arrays |= {"sizes": sampling.sizes, "mean": sampling.mean, "sd": sampling.sd}
        if sampling.members:
            arrays |= _prefixed("members/", vars(sampling.members))
    return {"about": np.array(json.dumps(about))} | arrays


def _prefixed(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    return {prefix + name: array for name, array in arrays.items()}


def _marginal_arrays(marginal: Marginal) -> dict[str, Array]:
    arrays: dict[str, Array] = {
        f"counts{axis}": counts for axis, counts in enumerate(marginal.counts)
    }
    arrays |= {"steps": marginal.steps, "values": marginal.values}
    if marginal.resolution:
        arrays |= {"widths": np.array(marginal.widths), "resolution": np.array(marginal.resolution)}
    if marginal.observed is not None:
        arrays["observed"] = marginal.observed
    return arrays


def unpack(arrays: Mapping[str, Array], prefix: str = "") -> Run:
    """Read a run of any version. What a later version added is absent from the earlier ones."""
    about = json.loads(str(arrays[f"{prefix}about"]))
    marginals = {
        tuple(key): _unpack_marginal(arrays, f"{prefix}marginal{index}/", len(key))
        for index, key in enumerate(about["marginals"])
    }

    peaks = {}
    for index, key in enumerate(about["peaks"]):
        places = {name: f"{prefix}peaks{index}/{name}" for name in _PEAK_FIELDS}
        peaks[tuple(key)] = Peaks(
            **{name: arrays[at] for name, at in places.items() if at in arrays}
        )

    return Run(
        species=tuple(about["species"]),
        times=arrays[f"{prefix}times"],
        marginals=marginals,
        peaks=peaks,
        sampling=_unpack_sampling(arrays, prefix, about.get("sampling")),
        notes=tuple(about.get("notes", ())),
        **{name: about[name] for name in _ABOUT if name in about},
    )


def _unpack_marginal(arrays: Mapping[str, Array], prefix: str, axes: int) -> Marginal:
    counts = tuple(arrays[f"{prefix}counts{axis}"] for axis in range(axes))
    marginal = Marginal(counts, arrays[f"{prefix}steps"], arrays[f"{prefix}values"])
    if f"{prefix}resolution" not in arrays:
        return marginal
    return replace(
        marginal,
        widths=tuple(arrays[f"{prefix}widths"].tolist()),
        resolution=float(arrays[f"{prefix}resolution"]),
        observed=arrays.get(f"{prefix}observed"),
    )


def _unpack_sampling(arrays: Mapping[str, Array], prefix: str, about: Any) -> Sampling | None:
    if about is None:
        return None
    members = None
    if f"{prefix}members/step" in arrays:
        members = Members(arrays[f"{prefix}members/step"], arrays[f"{prefix}members/amounts"])
    parts = about | {name: arrays[prefix + name] for name in ("sizes", "mean", "sd")}
    return Sampling(**parts | {"ranked": tuple(about["ranked"]), "members": members})


def without_members(run: Run) -> Run:
    return replace(run, sampling=replace(run.sampling, members=None)) if run.sampling else run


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
            for name, array in pack(without_members(run)).items():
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
            if about["version"] not in range(1, VERSION + 1):
                raise GpuvisError(
                    f"{path} has format version {about['version']}, and this gpuvis reads up to"
                    f" {VERSION}. Update gpuvis, or write the file again with gpuvis reduce."
                )
            runs = [unpack(arrays, f"run{index}/") for index in range(about["runs"])]
            if not runs or not all(map(is_sound, runs)):
                raise damaged
            for text in about["notes"]:
                note(str(text))
        except (
            KeyError,
            ValueError,
            TypeError,
            IndexError,
            AttributeError,
            RecursionError,
        ) as error:
            raise damaged from error
    return runs
