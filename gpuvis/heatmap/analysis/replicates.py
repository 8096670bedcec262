"""A summary of each sample, which points at a replicate that is worse than all the others."""

from dataclasses import dataclass

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.feedback import note
from gpuvis.files.expression.matrix import Expression
from gpuvis.files.expression.normalisation import Levels, chunks, evenly
from gpuvis.heatmap.analysis.groups import Groups
from gpuvis.heatmap.analysis.pipeline import Thresholds
from gpuvis.heatmap.analysis.profiles import Profiles

_MOST_PARTNERS = 500
_FEWEST_GENES = 20


@dataclass(frozen=True)
class SampleSummary:
    """A number for every sample of the file, left out or not; NaN where it does not apply."""

    missing: Floats  # shares of the sample's cells
    uncertain: Floats
    invalid: Floats
    sole_cause: Floats  # genes whose only doubtful cell lies here
    # Root mean square, from its nearest replicate; without any groups, from the nearest sample.
    distance: Floats
    replicated: bool
    suspect: int | None
    reason: str


def replicate_distances(levels: Levels, groups: Groups) -> Floats:
    """Return each sample's distance from its nearest replicate.

    A mean distance would spread one sample's fault over its group.
    """
    genes, count = levels.values.shape
    rows = evenly(genes, count, max(2_000_000, 100 * count))
    if rows.step > 1:
        note(f"Distances between samples are estimated from one gene in {rows.step}.")

    cells = levels.of(rows, np.arange(count))
    points = Profiles(cells, np.arange(len(cells)), False).take(slice(None)).T.astype(float)
    points -= points.mean(0)
    lengths = np.einsum("ij,ij->i", points, points)
    distances = np.full(count, np.nan)
    for members in groups.values() or [np.arange(count)]:
        partners = members[:: 1 + len(members) // _MOST_PARTNERS]
        if len(members) > 1:
            products = points[members] @ points[partners].T
            squares = lengths[members, None] + lengths[partners] - 2 * products
            squares[members[:, None] == partners] = np.inf
            distances[members] = np.sqrt(squares.min(1).clip(min=0) / len(cells))
    return distances


def missing_shares(values: Floats) -> Floats:
    missing = [np.isnan(values[rows]).sum(0) for rows in chunks(*values.shape)]
    return np.sum(missing, axis=0) / len(values)


def summarise(
    matrix: Expression,
    used: Ints,
    missing: Floats,
    distance: Floats,
    replicated: bool,
    thresholds: Thresholds | None,
) -> SampleSummary:
    genes, count = matrix.values.shape
    tallies = np.full((3, count), np.nan)
    if matrix.quality and thresholds:
        tallies[:] = 0
        in_use = np.isin(np.arange(count), used)
        for rows in chunks(genes, count):
            grades = thresholds.grade(matrix.quality.values[rows])
            doubted = grades > 0
            others = np.count_nonzero(doubted & in_use, axis=1)[:, None] - (doubted & in_use)
            tallies += [doubted.sum(0), (grades > 1).sum(0), (doubted & (others == 0)).sum(0)]

    doubtful, invalid = tallies[:2] / genes
    signs = {
        "has more values of poor quality than any other": (doubtful, 0.05),
        "disagrees with its replicates": (distance if replicated else np.full(count, np.nan), 0),
        "has more missing values than any other": (missing, 0.05),
    }
    if matrix.undetected:  # a poor run shows in what it lacks, and so has few values to doubt
        del signs["has more values of poor quality than any other"]
    if matrix.of_cells:
        signs = {}
    found = {
        reason: _standing_out(scores[used], least) for reason, (scores, least) in signs.items()
    }
    first = next(
        (place for place in found.values() if place is not None and genes >= _FEWEST_GENES), None
    )
    reason = " and ".join(
        reason for reason, place in found.items() if first is not None and place == first
    )
    suspect = None if first is None else int(used[first])
    return SampleSummary(
        missing, doubtful - invalid, invalid, tallies[2], distance, replicated, suspect, reason
    )


def _standing_out(scores: Floats, least: float) -> int | None:
    """Return the one score that is far above the usual, and clear of the next."""
    known = np.sort(scores[~np.isnan(scores)])
    if len(known) < 3:
        return None
    usual = np.median(known[:-1])
    scatter = np.median(np.abs(known[:-1] - usual))
    far = known[-1] > max(1.6 * usual, usual + 6 * scatter, usual + least, 1.25 * known[-2], 1e-6)
    return int(np.nanargmax(scores)) if far else None
