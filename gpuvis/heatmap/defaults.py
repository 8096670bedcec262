"""Settings that suit the data. The thresholds are the paper's, but a filter that would empty the picture gives way."""

from typing import Any

import numpy as np

from gpuvis.feedback import collecting_notes, note
from gpuvis.files.expression.columns import LOG_FOLD, P_VALUE, plain_heading
from gpuvis.heatmap.data import Experiment, evenly
from gpuvis.heatmap.measures import ABSOLUTE, Evidence
from gpuvis.heatmap.pipeline import Thresholds, run_pipeline
from gpuvis.heatmap.settings import Filter
from gpuvis.heatmap.statistics import moments
from gpuvis.heatmap.transform import Scale, is_signed, present_values, recognise_scale

_MOST_GROUPS = 200
_ENOUGH_GENES = 100


def usual_transform(data: Experiment, scale: Scale | None) -> dict[str, Any]:
    some = present_values(data.matrix.values)
    scale = scale or ("log" if data.matrix.logged else recognise_scale(some))
    signed = is_signed(some)
    rows = "zscore" if signed and scale == "linear" else "raw" if signed else "centre"
    return {
        "scale": scale,
        "cpm": scale == "counts",
        "log": scale != "log" and not signed,
        "rows": rows if len(data.matrix.samples) > 2 else "raw",
    }


def usual_comparison(evidence: Evidence) -> tuple[str, ...]:
    """Return the two groups whose means differ by the most in the genes that differ at all."""
    names = list(evidence.groups)[:_MOST_GROUPS]
    if len(names) <= 2:
        return tuple(names) if len(names) == 2 else ()
    levels = evidence.levels.of(evenly(*evidence.matrix.values.shape, 300_000), evidence.columns)
    means = np.array([moments(levels[:, evidence.groups[name]]).mean for name in names])
    apart = np.array([np.nansum(np.abs(means - mean), axis=1) for mean in means])
    first, second = np.unravel_index(np.argmax(apart - np.eye(len(names))), apart.shape)
    return names[first], names[second]


def usual_filters(data: Experiment, evidence: Evidence, is_counts: bool, groups_stated: bool) -> list[Filter]:
    """A plain matrix gets none. Each entry below lists one filter's forms, from the strictest to the mildest."""
    matrix, wanted = data.matrix, []
    if matrix.quality:
        calls = ["quality.mean:0.2:0.8", "quality.best"]
        wanted.append(calls if matrix.quality.kind == "call" else ["quality", "quality.mean", "quality.best"])
    elif is_counts and len(matrix.genes) >= 1000 and np.mean(present_values(matrix.values) == 0) > 0.3:
        wanted.append(["level.mean"] if evidence.levels.logged else [])
    folds = [name for name in data.stated_columns if LOG_FOLD.fullmatch(plain_heading(name))]
    tests = [name for name in data.stated_columns if P_VALUE.fullmatch(plain_heading(name))]
    if folds or tests:
        wanted += [[ABSOLUTE + name for name in folds[:1]], tests[::-1]]  # adjusted p-values come last in a table
    elif len(evidence.compare) == 2 and (groups_stated or matrix.quality):
        wanted += [["fold"], ["welch"]]

    chosen: list[Filter] = []
    enough = max(1, min(_ENOUGH_GENES, len(matrix.genes) // 10))
    for forms in filter(None, wanted):
        items = [_spelled_out(evidence, form) for form in forms]
        with collecting_notes():
            verdicts = ((item, run_pipeline(evidence, [*chosen, item])) for item in items)
            fitting = next((item for item, got in verdicts if len(got.kept) >= enough and got.steps[-1].active), None)
        chosen.append(fitting or items[0].replace(on=False))
        if fitting is not items[0]:
            outcome = f"{fitting.title()} is used instead" if fitting else "it is switched off"
            note(f"The usual filter {items[0].title()} would leave too few genes, or cannot be measured; {outcome}.")
    return chosen


def _spelled_out(evidence: Evidence, text: str) -> Filter:
    item = Filter.model_validate(text)
    thresholds = Thresholds.of(item, evidence.measure(item.measure))
    return item.replace(valid=thresholds.valid, invalid=thresholds.invalid)
