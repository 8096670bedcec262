"""Reading the user's files or data in memory, each by the reader of its kind."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gpuvis.errors import some
from gpuvis.feedback import note
from gpuvis.files.table import read_table, table_from_frame
from gpuvis.landscape.analysis.reduction import Detail
from gpuvis.landscape.read.cells import read_cells
from gpuvis.landscape.read.landscape import Found, Landscape, first_solutions, gathered
from gpuvis.landscape.read.locate import RunFiles, locate
from gpuvis.landscape.read.model import models_of
from gpuvis.landscape.read.runs import is_frame, read_run, run_from_memory
from gpuvis.landscape.read.states import Naming
from gpuvis.landscape.read.store import read_reduced
from gpuvis.landscape.read.watch import Follower, await_files
from gpuvis.landscape.read.wide import first_time_column
from gpuvis.landscape.settings import LandscapeSettings


def read_sources(sources: Sequence[Any], settings: LandscapeSettings, detail: Detail) -> Landscape:
    naming = Naming(settings.species_names, settings.index)
    if not all(isinstance(source, Path) for source in sources):
        return gathered(_from_memory(sources, naming, detail), settings, detail)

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
    observed = [time for table in tables for time in table.times.tolist()]
    for files in located:
        if files.kind == "model":
            solved = first_solutions(
                models_of(files.files[0], settings, detail, observed), settings
            )
            several = len(solved) > 1 and sum(other.kind == "model" for other in located) > 1
            found[files] = [_prefixed(part, files.name) for part in solved] if several else solved

    ordered = [part for files in located for part in found.get(files, ())]
    landscape = gathered(_with_model_names(ordered), settings, detail)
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


def _from_files(files: RunFiles, naming: Naming, detail: Detail) -> list[Found]:
    if files.kind == "reduced":
        return [Found(run) for run in read_reduced(files.files[0])]
    if files.kind == "cells":
        runs = read_cells(read_table(files.files[0]), files.name, naming.names, detail.most_peaks)
        return [Found(run) for run in runs]
    reader = partial(read_run, files, naming)
    return [Found(replace(reader(detail), name=files.name), reader)]


def _from_memory(sources: Sequence[Any], naming: Naming, detail: Detail) -> list[Found]:
    first = sources[0]
    if len(sources) == 1 and is_frame(first) and "states" not in first:
        table = table_from_frame(first)
        if table.find("run") is not None or first_time_column(table) is None:
            return [Found(run) for run in read_cells(table, "run", naming.names, detail.most_peaks)]
    reader = partial(run_from_memory, sources, naming)
    return [Found(reader(detail), reader)]


def _prefixed(part: Found, prefix: str) -> Found:
    return part._replace(run=replace(part.run, name=f"{prefix} {part.run.name}"))


def _with_model_names(found: list[Found]) -> list[Found]:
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
