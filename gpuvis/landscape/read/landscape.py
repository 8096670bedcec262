"""From the user's sources to the runs of a workspace."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gpuvis.errors import some
from gpuvis.feedback import note, progress
from gpuvis.files.access import stem
from gpuvis.files.names import distinct
from gpuvis.files.table import read_table, table_from_frame
from gpuvis.landscape.analysis.reduction import Detail
from gpuvis.landscape.data import Run
from gpuvis.landscape.read.cells import read_cells
from gpuvis.landscape.read.locate import RunFiles, locate
from gpuvis.landscape.read.model import Model, models_of
from gpuvis.landscape.read.runs import is_frame, read_run, run_from_memory
from gpuvis.landscape.read.states import Naming
from gpuvis.landscape.read.store import read_reduced
from gpuvis.landscape.read.watch import Follower, await_files
from gpuvis.landscape.read.wide import first_time_column
from gpuvis.landscape.sample import BUFFERS, MODEL, sample_settings
from gpuvis.landscape.settings import MODEL_SETTINGS, LandscapeSettings

Reader = Callable[[Detail], Run]


@dataclass(frozen=True)
class Landscape:
    # Those of models are as they were first solved, and if sampled perhaps by a few runs only.
    runs: dict[str, Run]
    detail: Detail
    # To read a run again, for another joint distribution.
    readers: dict[str, Reader] = field(default_factory=dict)
    follower: Follower | None = None
    models: dict[str, Model] = field(default_factory=dict)

    def grown(self) -> "Landscape":
        """Return the landscape with the steps that its follower has read since."""
        followed = self.follower.runs if self.follower else ()
        return replace(self, runs=self.runs | {run.name: run for run in followed})


class _Found(NamedTuple):
    run: Run
    reader: Reader | None = None
    model: Model | None = None


def read_landscape(sources: Sequence[Any], settings: LandscapeSettings) -> Landscape:
    naming = Naming(settings.species_names, settings.index)
    # The species change no result here: knowing them only spares a second reading for their joint
    # distribution.
    joint = tuple(sorted(settings.species)) if len(settings.species) > 2 else ()
    detail = Detail(settings.frames, settings.most_peaks, joint)
    if not sources:
        return _gathered(_solved(MODEL, sample_settings(settings), detail, []), settings, detail)
    if not all(isinstance(source, Path) for source in sources):
        return _gathered(_from_memory(sources, naming, detail), settings, detail)

    if settings.watch:
        await_files(sources)
    located = locate(sources, settings.watch)
    followed = settings.watch and any(files.kind == "steps" for files in located)
    found = {
        files: _from_files(files, naming, detail)
        for files in located
        if files.kind != "model" and not (followed and files.kind == "steps")
    }
    tables = [part.run for files in found for part in found[files] if files.kind == "cells"]
    for files in located:
        if files.kind == "model":
            solved = _solved(files.files[0], settings, detail, tables)
            several = len(solved) > 1 and sum(other.kind == "model" for other in located) > 1
            found[files] = [_prefixed(part, files.name) for part in solved] if several else solved

    ordered = [part for files in located for part in found.get(files, ())]
    landscape = _gathered(_with_model_names(ordered), settings, detail)
    if not followed:
        if settings.watch:
            note(
                "--watch follows a state table with one probability file per step; these files were"
                " read once."
            )
        return landscape

    follower = Follower(sources, naming, detail)
    follower.start()
    return replace(landscape, follower=follower).grown()


def _from_files(files: RunFiles, naming: Naming, detail: Detail) -> list[_Found]:
    if files.kind == "reduced":
        return [_Found(run) for run in read_reduced(files.files[0])]
    if files.kind == "cells":
        runs = read_cells(read_table(files.files[0]), files.name, naming.names, detail.most_peaks)
        return [_Found(run) for run in runs]
    reader = partial(read_run, files, naming)
    return [_Found(replace(reader(detail), name=files.name), reader)]


def _from_memory(sources: Sequence[Any], naming: Naming, detail: Detail) -> list[_Found]:
    first = sources[0]
    if len(sources) == 1 and is_frame(first) and "states" not in first:
        table = table_from_frame(first)
        if table.find("run") is not None or first_time_column(table) is None:
            return [
                _Found(run) for run in read_cells(table, "run", naming.names, detail.most_peaks)
            ]
    reader = partial(run_from_memory, sources, naming)
    return [_Found(reader(detail), reader)]


def _solved(
    path: Path, settings: LandscapeSettings, detail: Detail, tables: Sequence[Run]
) -> list[_Found]:
    """Solve a model, or each value of its sweep, at times that include those of the tables."""
    observed = [time for table in tables for time in table.times.tolist()]
    models = models_of(path, settings, detail, observed, BUFFERS if path is MODEL else {})
    found = []
    for done, (name, model) in enumerate(models.items()):
        progress(f"Solving {name or stem(path)}", done / len(models))
        found.append(_Found(replace(model.first(settings.set), name=name), model=model))
    return found


def _prefixed(part: _Found, prefix: str) -> _Found:
    return part._replace(run=replace(part.run, name=f"{prefix} {part.run.name}"))


def _with_model_names(found: list[_Found]) -> list[_Found]:
    """Call the species of tables as a model beside them does, which may know them by a label."""
    solved = [part.run for part in found if part.model]
    known = {run.label(name).lower(): name for run in solved for name in run.species}
    known |= {name.lower(): name for run in solved for name in run.species}
    exact = set(known.values())

    renamed = []
    for part in found:
        run = part.run
        if solved and run.sampling and not part.model:
            names = [
                name if name in exact else known.get(name.lower(), name) for name in run.species
            ]
            if len(set(names)) == len(names):
                run = run.renamed(names)
            if not exact.intersection(run.species):
                note(
                    f"{run.name} has {some(run.species)}, and the model {some(solved[0].species)}."
                    " To compare them, give the table the model's names with --species-names."
                )
        renamed.append(part._replace(run=run))
    return renamed


def _gathered(found: Sequence[_Found], settings: LandscapeSettings, detail: Detail) -> Landscape:
    named = dict(zip(distinct([part.run.name for part in found]), found, strict=True))
    runs = {name: replace(part.run, name=name) for name, part in named.items()}
    readers = {name: part.reader for name, part in named.items() if part.reader}
    models = {name: part.model for name, part in named.items() if part.model}

    usual = LandscapeSettings()
    given = [name for name in MODEL_SETTINGS if getattr(settings, name) != getattr(usual, name)]
    if given and not models:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in given)
        note(f"There is no model among the inputs, so this was not used: {flags}.")
    return Landscape(runs, detail, readers, None, models)
