"""Choosing rows beyond the filters: those that vary at all, and the top few."""

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.errors import unknown
from gpuvis.files.expression.normalisation import chunks
from gpuvis.files.roles.kinds import P_VALUE, plain_heading
from gpuvis.heatmap.analysis.measures import Evidence
from gpuvis.heatmap.analysis.statistics import moments

VARIANCE = "variance"


def varying(evidence: Evidence) -> Bools:
    """Return which genes differ between the samples in use; of one sample, which are not zero."""
    values = evidence.matrix.values
    differs = np.empty(len(values), bool)
    for rows in chunks(*values.shape):
        cells = values[rows].take(evidence.columns, 1)
        highest = np.fmax.reduce(cells, 1)
        if len(evidence.columns) == 1:
            differs[rows] = np.abs(highest) > 0
        else:
            # A protein that is found in only some samples differs too.
            differs[rows] = (highest > np.fmin.reduce(cells, 1)) | (
                np.isnan(cells).any(1) & (np.abs(highest) > 0)
            )
    return differs


def merit(evidence: Evidence, by: str) -> Floats:
    """Return a number per gene that is highest for the top ones, and NaN where unknown.

    P-values rank from the smallest, and other statistics by their size, whatever the sign.
    """
    numbers = evidence.matrix.gene_numbers
    if by in numbers:
        return -numbers[by] if P_VALUE.fullmatch(plain_heading(by)) else np.abs(numbers[by])
    if by != VARIANCE:
        raise unknown("statistic", by, [VARIANCE, *numbers])

    parts = []
    for rows in chunks(*evidence.matrix.values.shape):
        found = moments(evidence.levels.of(rows, evidence.columns))
        parts.append(found.variance if len(evidence.columns) > 1 else np.abs(found.mean))
    return np.concatenate(parts)


def best_first(merits: Floats, rows: Ints, count: int) -> Ints:
    """Return the `count` best of these rows. Equal ones keep the file's order."""
    rows = rows[~np.isnan(merits[rows])]
    if count < len(rows):
        rows = rows[merits[rows] >= np.partition(merits[rows], -count)[-count]]
    return rows[np.argsort(-merits[rows], kind="stable")][:count]
