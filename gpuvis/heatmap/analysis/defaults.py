"""Settings that suit the data.

The thresholds are the paper's, but a filter that would empty the picture gives way.
"""

from typing import Any

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.feedback import collecting_notes, note
from gpuvis.files.expression.normalisation import evenly, is_signed, present_values, scale_of
from gpuvis.files.formats.expression import Scale
from gpuvis.files.roles.kinds import LOG_FOLD, P_VALUE, plain_heading
from gpuvis.heatmap.analysis.clusters import Order
from gpuvis.heatmap.analysis.measures import ABSOLUTE, Evidence
from gpuvis.heatmap.analysis.pipeline import Thresholds, Verdict, run_pipeline
from gpuvis.heatmap.analysis.statistics import moments
from gpuvis.heatmap.analysis.transform import differs_by_row
from gpuvis.heatmap.data import Experiment
from gpuvis.heatmap.settings import Filter

_MOST_GROUPS = 200
_MANY_CONSTANT = 5
_ENOUGH_GENES = 100
_QUALITY_FORMS = {
    "snr": ["quality", "quality.mean", "quality.best"],
    "p": ["quality", "quality.mean", "quality.best"],
    "call": ["quality.mean:0.2:0.8", "quality.best"],
    "infrv": ["quality.mean", "quality.best"],
    "peptides": ["quality.mean", "quality.best"],
    "cells": ["quality.median", "quality.best"],
}


def usual_transform(data: Experiment, scale: Scale | None) -> dict[str, Any]:
    some = present_values(data.matrix.values)
    scale = scale or scale_of(data.matrix)

    signed = is_signed(some)
    ratios = signed and not differs_by_row(data.matrix.values)
    rows = "zscore" if signed and scale == "linear" else "raw" if ratios else "centre"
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
    levels = evidence.levels.of(
        evenly(len(evidence.matrix.values), evidence.matrix.values.shape[1], 300_000),
        evidence.columns,
    )
    means = np.array([moments(levels[:, evidence.groups[name]]).mean for name in names])
    apart = np.array([np.nansum(np.abs(means - mean), axis=1) for mean in means])
    first, second = np.unravel_index(np.argmax(apart - np.eye(len(names))), apart.shape)
    return names[first], names[second]


def _wanted_filters(data: Experiment, evidence: Evidence, groups_stated: bool) -> list[list[str]]:
    """Each entry lists one filter's forms, from the strictest to the mildest."""
    matrix = data.matrix
    kind = matrix.quality.kind if matrix.quality else None
    from_arrays = kind in ("snr", "p", "call")
    wanted = []
    can_be_silent = evidence.counts and evidence.levels.logged and not from_arrays
    if can_be_silent and _is_mostly_silent(matrix.values) and not matrix.of_cells:
        wanted.append(["level.mean"])
    if matrix.undetected and np.isnan(matrix.values.min()):
        wanted.append(["missing", "missing:0:0.9"])
    if kind:
        wanted.append(_QUALITY_FORMS[kind])

    folds = [name for name in data.stated_columns if LOG_FOLD.fullmatch(plain_heading(name))]
    tests = [name for name in data.stated_columns if P_VALUE.fullmatch(plain_heading(name))]
    if folds or tests:
        # Adjusted p-values come last in a table.
        wanted += [[ABSOLUTE + name for name in folds[:1]], tests[::-1]]
    elif len(evidence.compare) == 2 and (groups_stated or from_arrays):
        wanted += [["fold"], ["welch"]]

    if evidence.counts and not kind and not matrix.of_cells:
        wanted.append(["counting.mean"])
    return wanted


def usual_filters(data: Experiment, evidence: Evidence, groups_stated: bool) -> list[Filter]:
    """A plain matrix of intensities or logarithms gets none."""
    matrix = data.matrix
    wanted = _wanted_filters(data, evidence, groups_stated)
    chosen: list[Filter] = []
    enough = max(1, min(_ENOUGH_GENES, len(matrix.genes) // 10))
    for forms in filter(None, wanted):
        items = [_spelled_out(evidence, form) for form in forms]
        with collecting_notes():
            verdicts = ((item, run_pipeline(evidence, [*chosen, item])) for item in items)
            fitting = next(
                (
                    item
                    for item, got in verdicts
                    if len(got.kept) >= enough and got.steps[-1].active
                ),
                None,
            )
        chosen.append(fitting or items[0].replace(on=False))
        if fitting is not items[0]:
            outcome = f"{fitting.spelling()} is used instead" if fitting else "it is switched off"
            note(
                f"The usual filter {items[0].spelling()} would leave too few genes, or cannot be"
                f" measured; {outcome}."
            )
    if chosen and chosen[0].measure == "level" and chosen[0].on:
        note(
            "Many counts are zero, so a filter removes genes that are hardly expressed. --filter"
            " none keeps all."
        )
    return chosen


def is_crowded_by_constants(differs: Bools, kept: Ints) -> bool:
    """Tell whether genes that never vary would take a good part of the picture."""
    constant = np.count_nonzero(~differs[kept])
    return bool(max(_MANY_CONSTANT, 0.1 * len(kept)) < constant < len(kept))


def telling_position(order: Order, values: Floats, verdict: Verdict) -> int:
    """Choose the gene to open on: in a large, strong cluster, and worth explaining."""
    runs = np.split(order.rows, order.edges[1:-1])
    patterns = (
        np.nan_to_num(values[run[evenly(len(run), values.shape[1], 20_000)]]).mean(0)
        for run in runs
    )
    cluster = int(np.argmax([pattern.std() for pattern in patterns] * order.sizes**0.5))
    members = runs[cluster]
    grades = verdict.grades[members]
    if not grades.any():
        return int(order.edges[cluster] + len(members) // 2)

    # Half faded cells keep their colour, and a filter that judges cells shows which sample is to
    # blame.
    judges_cells = np.array([*(step.measure.per_cell for step in verdict.steps), False])
    by_cell = judges_cells[verdict.source[members]]
    doubts = sum(step.grades[members] > 0.15 for step in verdict.active)
    interest = 0.3 * by_cell + 0.1 * doubts - np.abs(grades - 0.6)
    return int(order.edges[cluster] + np.argmax(interest))


def _is_mostly_silent(counts: Floats) -> bool:
    return len(counts) >= 1000 and bool(np.mean(present_values(counts) == 0) > 0.3)


def _spelled_out(evidence: Evidence, text: str) -> Filter:
    item = Filter.model_validate(text)
    thresholds = Thresholds.of(item, evidence.measure(item.measure))
    return item.replace(valid=thresholds.valid, invalid=thresholds.invalid)
