"""The runs of a workspace, with what is needed to read or solve them again; and the sample."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from gpuvis.feedback import note, progress
from gpuvis.files.access import stem
from gpuvis.files.names import distinct
from gpuvis.landscape.analysis.reduction import Detail
from gpuvis.landscape.data import Run
from gpuvis.landscape.read.model import Model, models_of
from gpuvis.landscape.read.shipped import read_shipped
from gpuvis.landscape.sample import BUFFERS, MODEL, SOLUTION, sample_settings
from gpuvis.landscape.settings import MODEL_SETTINGS, LandscapeSettings

if TYPE_CHECKING:
    from gpuvis.landscape.read.watch import Follower

Reader = Callable[[Detail], Run]


@dataclass(frozen=True)
class Landscape:
    # Those of models are as they were first solved, and if sampled perhaps by a few runs only.
    runs: dict[str, Run]
    detail: Detail
    # To read a run again, for another joint distribution.
    readers: dict[str, Reader] = field(default_factory=dict)
    follower: "Follower | None" = None
    models: dict[str, Model] = field(default_factory=dict)

    def grown(self) -> "Landscape":
        """Return the landscape with the steps that its follower has read since."""
        followed = self.follower.runs if self.follower else ()
        return replace(self, runs=self.runs | {run.name: run for run in followed})


class Found(NamedTuple):
    run: Run
    reader: Reader | None = None
    model: Model | None = None


def detail_of(settings: LandscapeSettings) -> Detail:
    # The species change no result here: knowing them only spares a second reading for their joint
    # distribution.
    joint = tuple(sorted(settings.species)) if len(settings.species) > 2 else ()
    return Detail(settings.frames, settings.most_peaks, joint)


def read_sample(settings: LandscapeSettings) -> Landscape:
    detail = detail_of(settings)
    models = models_of(MODEL, sample_settings(settings), detail, buffers=BUFFERS)
    if detail == Detail() and set(_given_for_models(settings)) <= {"set", "baseline"}:
        models[stem(MODEL)].shipped = read_shipped(SOLUTION)
    return gathered(first_solutions(models, settings), settings, detail)


def first_solutions(models: dict[str, Model], settings: LandscapeSettings) -> list[Found]:
    found = []
    for done, (name, model) in enumerate(models.items()):
        progress(f"Solving {name}", done / len(models))
        found.append(Found(replace(model.first(settings.set), name=name), model=model))
    return found


def _given_for_models(settings: LandscapeSettings) -> list[str]:
    usual = LandscapeSettings()
    return [name for name in MODEL_SETTINGS if getattr(settings, name) != getattr(usual, name)]


def gathered(found: Sequence[Found], settings: LandscapeSettings, detail: Detail) -> Landscape:
    named = dict(zip(distinct([part.run.name for part in found]), found, strict=True))
    runs = {name: replace(part.run, name=name) for name, part in named.items()}
    readers = {name: part.reader for name, part in named.items() if part.reader}
    models = {name: part.model for name, part in named.items() if part.model}

    given = _given_for_models(settings)
    if given and not models:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in given)
        note(f"There is no model among the inputs, so this was not used: {flags}.")
    return Landscape(runs, detail, readers, None, models)
