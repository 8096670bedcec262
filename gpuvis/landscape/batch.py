"""Reducing many runs to one file, in this process or on a Dask cluster.

The work is cut into tasks: stretches of steps, or solutions of a model. Each finished task is kept
in a hidden folder beside the output, under a name made from its files and options, so an
interrupted run goes on where it stopped.
"""

import hashlib
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from gpuvis import __version__
from gpuvis.arrays import Array, Floats
from gpuvis.errors import GpuvisError, import_extra, unknown
from gpuvis.feedback import collecting_notes, note, progress, watching
from gpuvis.files.access import readable
from gpuvis.files.form import Form, tables_in_form
from gpuvis.files.names import distinct
from gpuvis.files.table import read_table
from gpuvis.files.write import atomic, refuse_overwriting
from gpuvis.kernels.backend import prepare_worker
from gpuvis.landscape.analysis.reduction import Detail
from gpuvis.landscape.data import Run, concatenate
from gpuvis.landscape.read.cells import read_cells
from gpuvis.landscape.read.locate import RunFiles, locate
from gpuvis.landscape.read.model import Model, models_of
from gpuvis.landscape.read.runs import finish, reduce_stretch, step_times
from gpuvis.landscape.read.states import Naming
from gpuvis.landscape.read.store import (
    COMPUTATION,
    pack,
    read_reduced,
    unpack,
    without_members,
    write_reduced,
)
from gpuvis.landscape.settings import LandscapeSettings
from gpuvis.limits import LIMITS, limit, set_limit

FRAME_BYTES = 64 * 10**6  # per run; the file holds half of that, in single precision
_PART = re.compile(r"[0-9a-f]{32}\.npz|\..*\.partial\.npz")

Part = dict[str, Array]


@dataclass(frozen=True)
class Options:
    naming: Naming
    detail: Detail
    form: Form
    steps_per_task: int
    backend: str | None = None  # None lets each worker use its GPU if it has one
    solving: LandscapeSettings = field(default_factory=LandscapeSettings)  # for models
    gpu: int | None = None  # None lets the workers of a machine take its GPUs in turn


@dataclass(frozen=True, eq=False)
class Task:
    """A stretch of a run, or a model. It carries all that a worker needs, except the files."""

    files: RunFiles
    options: Options
    times: Floats | None = None
    first: int = 0
    total: int = 0
    model: Model | None = None

    @cached_property
    def key(self) -> str:
        stamps = [
            (str(path), (status := readable(path).stat()).st_size, status.st_mtime_ns)
            for path in self.files.paths
        ]
        times = None if self.times is None else self.times.tolist()
        what = (
            __version__,
            COMPUTATION,
            stamps,
            replace(self.options, backend=None, gpu=None),
            times,
            self.first,
            self.total,
            self.files.name,
            self.model and (self.model.swept, self.model.detail),
        )
        return hashlib.sha256(repr(what).encode()).hexdigest()[:32]


def _reduced(task: Task) -> Run:
    options = task.options
    if task.model is None:
        stretch = task.times, task.first, task.total
        return reduce_stretch(task.files, options.naming, options.detail, *stretch)
    return task.model.solution(options.solving.set)


def work(task: Task, limits: dict[str, int] | None = None) -> Part:
    """Reduce one stretch. On a cluster this runs on a worker, with the `limits` of the command."""
    options = task.options
    for name, value in (limits or {}).items():
        set_limit(name, str(value))

    prepare_worker(options.backend, options.gpu)
    with collecting_notes() as notes, tables_in_form(options.form):
        run = _reduced(task)

    for name in options.detail.species:
        if name not in run.species:
            raise GpuvisError(f"{task.files.name}: {unknown('species', name, run.species)}")
    return pack(without_members(run)) | {"notes": np.array(notes, str)}


def _tasks(files: RunFiles, options: Options) -> list[Task]:
    if files.kind == "model":
        models = models_of(files.files[0], options.solving, options.detail)
        return [Task(replace(files, name=name), options, model=models[name]) for name in models]
    if files.kind != "steps":
        return [] if files.kind in ("reduced", "cells") else [Task(files, options)]

    times = step_times(files)
    size = options.steps_per_task
    spans = (slice(first, first + size) for first in range(0, len(times), size))
    return [
        Task(replace(files, files=files.files[span]), options, times[span], span.start, len(times))
        for span in spans
    ]


def _here(tasks: Sequence[Task], keep: Callable[[Task, Part], None]) -> None:
    for task in tasks:
        # The progress of the whole is reported instead.
        with watching(lambda label, fraction: None):
            part = work(task)
        keep(task, part)


def _on_cluster(tasks: Sequence[Task], keep: Callable[[Task, Part], None], scheduler: str) -> None:
    """Dask gives a dead worker's tasks to another.

    Results come here as they finish, so workers need not write.
    """
    distributed = import_extra("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GpuvisError(
            f"The scheduler at {scheduler} cannot be reached: {error}.\nCheck the address, such as"
            " tcp://HOST:8786."
        ) from error

    limits = {name: limit(name) for name in LIMITS}
    with client:
        pending = {client.submit(work, task, limits, pure=False): task for task in tasks}
        for future in distributed.as_completed(list(pending), loop=client.loop):
            task = pending.pop(future)
            try:
                part = future.result()
            except GpuvisError:
                raise
            except Exception as error:  # whatever a worker or the scheduler raised
                raise GpuvisError(
                    f"The cluster could not reduce {task.files.name} from step {task.first:,}:"
                    f" {type(error).__name__}: {str(error)[:300]}\nWorkers need this version of"
                    " gpuvis, the same paths and about 2 GB each. Finished work is kept: give the"
                    " same command again to go on."
                ) from error
            keep(task, part)
            future.release()


def _is_whole(part: Path) -> bool:
    try:
        with zipfile.ZipFile(part) as archive:
            return "notes.npy" in archive.namelist() and archive.testzip() is None
    except (OSError, ValueError, EOFError, NotImplementedError, zipfile.BadZipFile, zlib.error):
        return False


def _load(part: Path) -> Run:
    with np.load(part, allow_pickle=False) as arrays:
        for text in arrays["notes"]:
            note(str(text))
        return unpack(arrays)


def _assemble(files: RunFiles, parts: Mapping[Task, Path], options: Options) -> Iterator[Run]:
    if files.kind == "reduced":
        yield from read_reduced(files.files[0])
    elif files.kind == "cells":
        with tables_in_form(options.form):
            table = read_table(files.files[0])
            runs = read_cells(table, files.name, options.naming.names, options.detail.most_peaks)
        yield from runs
    elif files.kind == "model":
        for task, part in parts.items():
            yield replace(_load(part), name=task.files.name)
    else:
        yield finish(concatenate([_load(part) for part in parts.values()]), files)


def reduce_runs(
    paths: Sequence[Path], out: Path, options: Options, scheduler: str | None = None
) -> list[str]:
    """Write the runs among these paths to one file, and return their names."""
    with collecting_notes() as notes, tables_in_form(options.form):
        plan = [
            (files, _tasks(files, options)) for files in locate([path.absolute() for path in paths])
        ]
    if options.solving.replace(species=()) != LandscapeSettings() and all(
        files.kind != "model" for files, _ in plan
    ):
        raise GpuvisError("Options such as --sweep and --until need a model among the paths.")
    refuse_overwriting(out, (path for files, _ in plan for path in files.paths))
    if out.is_dir():
        raise GpuvisError(f"{out} is a folder. Give --out the name of a file, such as runs.npz.")
    folder = out.with_name(f".{out.name}.parts")
    parts = {task: folder / f"{task.key}.npz" for _, tasks in plan for task in tasks}
    todo = [task for task, part in parts.items() if not _is_whole(part)]
    done = len(parts) - len(todo)
    if done:
        note(
            f"{done:,} of {len(parts):,} tasks had been done by an earlier run, and were not done"
            " again."
        )

    def keep(task: Task, part: Part) -> None:
        nonlocal done
        with atomic(parts[task]) as partial:
            np.savez(partial, allow_pickle=False, **part)
        done += 1
        progress("Reducing", done / len(parts))

    progress("Reducing", done / max(1, len(parts)))
    if scheduler and todo:
        _on_cluster(todo, keep, scheduler)
    else:
        _here(todo, keep)

    names: list[str] = []

    def runs() -> Iterator[Run]:
        for index, (files, tasks) in enumerate(plan):
            progress("Writing", index / len(plan))
            with collecting_notes() as remarks:
                assembled = list(_assemble(files, {task: parts[task] for task in tasks}, options))
            notes.extend(remarks)
            for run in assembled:
                names.append(distinct([*names, run.name])[-1])
                yield replace(run, name=names[-1])

    write_reduced(out, runs(), notes)
    for text in notes:
        note(text)
    with suppress(OSError):
        for part in folder.iterdir():
            if _PART.fullmatch(part.name):
                part.unlink()
        folder.rmdir()
    return names
