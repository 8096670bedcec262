"""From the user's sources to the runs of a workspace."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from gpuvis.feedback import note
from gpuvis.files.names import distinct
from gpuvis.landscape.analysis.reduction import Detail
from gpuvis.landscape.data import Run
from gpuvis.landscape.read.locate import locate
from gpuvis.landscape.read.model import solve_model
from gpuvis.landscape.read.runs import read_run, run_from_memory
from gpuvis.landscape.read.states import Naming
from gpuvis.landscape.read.store import read_reduced
from gpuvis.landscape.read.watch import Follower, await_files
from gpuvis.landscape.sample import MODEL, sample_settings
from gpuvis.landscape.settings import LandscapeSettings

Reader = Callable[[Detail], Run]


@dataclass(frozen=True)
class Landscape:
    runs: dict[str, Run]
    detail: Detail
    # To read a run again, for another joint distribution.
    readers: dict[str, Reader] = field(default_factory=dict)
    follower: Follower | None = None
    solved: bool = False

    def grown(self) -> "Landscape":
        """Return the landscape with the steps that its follower has read since."""
        return replace(
            self,
            runs=self.runs
            | {run.name: run for run in (self.follower.runs if self.follower else ())},
        )


def read_landscape(sources: Sequence[Any], settings: LandscapeSettings) -> Landscape:
    naming = Naming(settings.species_names, settings.index)
    # The species change no result here: knowing them only spares a second reading for their joint
    # distribution.
    joint = tuple(sorted(settings.species)) if len(settings.species) > 2 else ()
    detail = Detail(settings.frames, settings.most_peaks, joint)
    if not all(isinstance(source, Path) for source in sources):
        in_memory = partial(run_from_memory, sources, naming)
        return Landscape({"run": in_memory(detail)}, detail, {"run": in_memory})

    if settings.watch:
        await_files(sources)
    located = locate(sources or [MODEL], settings.watch)
    followed = settings.watch and any(files.kind == "steps" for files in located)
    found: list[tuple[str, Run, Reader | None]] = []
    for files in located:
        reader: Reader = partial(read_run, files, naming)
        if files.kind == "model":
            reader = partial(
                solve_model, files.files[0], settings if sources else sample_settings(settings)
            )
        if files.kind == "reduced":
            found += [(run.name, run, None) for run in read_reduced(files.files[0])]
        elif not (followed and files.kind == "steps"):
            found.append((files.name, reader(detail), reader))
    names = distinct([name for name, _, _ in found])
    runs = {name: replace(run, name=name) for name, (_, run, _) in zip(names, found, strict=True)}
    readers = {name: reader for name, (_, _, reader) in zip(names, found, strict=True) if reader}
    solved = any(files.kind == "model" for files in located)
    if not solved and any(
        (settings.until, settings.steps, settings.steady, settings.limit, settings.set)
    ):
        note(
            "--until, --steps, --steady, --limit and --set apply to SBML models, and were not used."
        )
    if not followed:
        if settings.watch:
            note(
                "--watch follows a state table with one probability file per step; these files were"
                " read once."
            )
        return Landscape(runs, detail, readers, solved=solved)
    follower = Follower(sources, naming, detail)
    follower.start()
    return Landscape(runs, detail, readers, follower, solved).grown()
