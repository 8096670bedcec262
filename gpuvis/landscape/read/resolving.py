"""Solving a landscape's models again, for other values or with more runs."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from gpuvis.files.names import distinct
from gpuvis.landscape.data import Run
from gpuvis.landscape.read.landscape import Landscape
from gpuvis.landscape.read.model import Changes, Model


def baseline_name(data: Landscape) -> str:
    return distinct([*data.runs, "baseline"])[-1]


def model_of(data: Landscape, run: str) -> Model | None:
    """Return the model that a run solves. The baseline solves the first."""
    if run == baseline_name(data):
        return next(iter(data.models.values()), None)
    return data.models.get(run)


def solutions(
    data: Landscape,
    changes: Changes,
    baseline: Changes | None,
    shown: Mapping[str, Run],
    early: bool,
) -> Iterator[dict[str, Run]]:
    """Yield all runs at once as they were last `shown`, and then whenever one has become better.

    Without `early`, only final solutions count as better.
    """
    wanted = {name: (model, changes) for name, model in data.models.items()}
    runs = dict(data.runs)
    if baseline is not None and data.models:
        first = next(iter(data.models))
        wanted[baseline_name(data)] = data.models[first], baseline
        runs[baseline_name(data)] = shown.get(first, runs[first])

    pending = []
    for name, (model, own_changes) in wanted.items():
        finished = model.finished(own_changes)
        runs[name] = _named(finished or shown.get(name, runs[name]), name)
        if finished is None:
            pending.append(name)
    yield runs

    for name in pending:
        model, own_changes = wanted[name]
        for run in model.solutions(own_changes, early, like=runs[name]):
            runs = runs | {name: _named(run, name)}
            yield runs


def _named(run: Run, name: str) -> Run:
    return run if run.name == name else replace(run, name=name)
