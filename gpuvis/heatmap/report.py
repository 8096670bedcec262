"""The heatmap's results as plain values and tables."""

from typing import Any

import numpy as np

from gpuvis.files.write import Columns
from gpuvis.heatmap.analysis.derived import Analysis
from gpuvis.heatmap.analysis.pipeline import CLASSES, classes

HIDDEN_GENES = 50


def summary_of(analysis: Analysis, overview_size: tuple[float, float]) -> dict[str, Any]:
    matrix = analysis.data.matrix
    verdict = analysis.verdict
    suspect = analysis.sample_summary.suspect
    _, reduction = analysis.overview(*overview_size)
    mean, worst = reduction.summary if reduction else (0, 0)
    valid, uncertain, invalid = verdict.counts
    hidden = []
    if reduction:
        for at in reduction.most_hidden(HIDDEN_GENES):
            loss = round(float(reduction.loss[at]), 6)
            hidden.append({"gene": matrix.genes[reduction.rows[at]], "loss": loss})

    return {
        "genes": len(matrix.genes) + matrix.genes_left_out,
        "samples": len(matrix.samples),
        "valid": valid,
        "uncertain": uncertain,
        "invalid": invalid + matrix.genes_left_out,
        "filters": [
            {"name": step.name, **dict(zip(CLASSES, step.counts, strict=True))}
            for step in verdict.steps
            if step.item.on
        ],
        "clusters": analysis.order.sizes,
        "hidden": hidden,
        "loss": {"mean": round(mean, 6), "worst": round(worst, 6)},
        "suspect": None if suspect is None else matrix.samples[suspect],
        "sample_names": matrix.samples,
        "not_found": analysis.listed.absent if analysis.listed else [],
        "enrichment": analysis.enrichment.records() if analysis.enrichment else [],
    }


def gene_table(analysis: Analysis) -> Columns:
    """A row per gene, in the file's order.

    Invalid genes have no uncertainty, cluster or position.
    """
    verdict = analysis.verdict
    order = analysis.order
    matrix = analysis.data.matrix

    cluster, position = np.full((2, len(matrix.genes)), None, object)
    cluster[order.rows] = (order.labels(len(cluster))[order.rows] + 1).tolist()
    position[order.rows] = range(1, len(order.rows) + 1)
    table: dict[str, Any] = {
        "gene": matrix.genes,
        "class": np.array(CLASSES, object)[classes(verdict.grades)],
        "uncertainty": np.where(verdict.grades > 1, np.float32("nan"), verdict.grades),
        "source": verdict.source_names(),
        "cluster": cluster,
        "position": position,
    }
    if order.names:
        table["part"] = np.array([*order.names, None], object)[order.labels(len(cluster))]
    if analysis.settings.label:
        table["label"] = matrix.gene_text[analysis.settings.label]

    measures = {}
    for step in verdict.active:
        heading = f"{step.name} (filter)" if step.name in table else step.name
        measures[heading] = step.values
    return table | measures


def sample_table(analysis: Analysis) -> Columns:
    matrix = analysis.data.matrix
    summary = analysis.sample_summary
    factors = analysis.levels.factors
    numbers = np.arange(len(matrix.samples))
    return {
        "sample": matrix.samples,
        "group": matrix.tracks.get(analysis.settings.group_by, [""] * len(numbers)),
        "used": np.isin(numbers, analysis.used),
        "suspect": numbers == summary.suspect,
        "missing": summary.missing,
        "uncertain": summary.uncertain,
        "invalid": summary.invalid,
        "sole_cause": summary.sole_cause,
        "distance": summary.distance,
        "factor": np.ones(len(numbers)) if factors is None else factors,
    }
