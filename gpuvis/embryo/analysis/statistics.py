"""Numbers about sets of cells: the genes that tell a brush from the rest, its band, and profiles
along the body.
"""

from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.feedback import progress

_BLOCK = 2**21  # values at a time


class Moments(NamedTuple):
    """Of each gene over all cells, leaving out missing values."""

    counts: Ints
    means: Floats
    squares: Floats  # of the deviations, summed


class Ranking(NamedTuple):
    """Genes by the size of their effect, largest first."""

    genes: Ints
    inside: Floats
    outside: Floats
    effects: Floats  # Cohen's d: the difference of the two means over the pooled standard deviation


class Band(NamedTuple):
    minimum: float
    maximum: float
    mean: float
    deviation: float


class Profile(NamedTuple):
    positions: Floats
    means: Floats  # NaN in a bin without cells
    deviations: Floats


def _blocks(values: Floats) -> list[slice]:
    step = max(1, _BLOCK // values.shape[1])
    return [slice(start, start + step) for start in range(0, len(values), step)]


def moments(values: Floats) -> Moments:
    found = Moments(np.zeros(len(values), int), np.zeros(len(values)), np.zeros(len(values)))
    for block in _blocks(values):
        progress("Summing the genes", block.start / len(values))
        present = ~np.isnan(values[block])
        found.counts[block] = present.sum(axis=1)
        found.means[block] = values[block].sum(axis=1, where=present, dtype=float) / found.counts[
            block
        ].clip(min=1)
        found.squares[block] = np.square(values[block] - found.means[block, None]).sum(
            axis=1, where=present
        )
    return found


def rank_genes(values: Floats, whole: Moments, mask: Bools) -> Ranking:
    """Compare the cells of a mask with the rest.

    Only the smaller side is read: the other follows from `whole`.
    """
    flipped = 2 * np.count_nonzero(mask) > len(mask)
    cells = np.flatnonzero(mask != flipped)
    sums = np.zeros(len(values))
    few = np.full(len(values), len(cells))
    for block in _blocks(values):
        part = values[block].take(cells, axis=1)
        if (whole.counts[block] < len(mask)).any():
            few[block] = (~np.isnan(part)).sum(axis=1)
            part = np.nan_to_num(part)
        sums[block] = part.sum(axis=1, dtype=float)

    many = whole.counts - few
    with np.errstate(all="ignore"):
        means = [sums / few, np.where(many > 0, (whole.means * whole.counts - sums) / many, np.nan)]
        inside, outside = means[::-1] if flipped else means
        within = whole.squares - few * many / whole.counts * (inside - outside) ** 2
        # A gene that is constant on each side separates them perfectly; the floor keeps its effect
        # finite.
        effects = (inside - outside) / np.sqrt(
            np.maximum(within, 1e-6 * whole.squares) / (whole.counts - 2)
        )

    order = np.flatnonzero(np.isfinite(effects) & (whole.squares > 0))
    order = order[np.argsort(-np.abs(effects[order]), kind="stable")]
    return Ranking(order, inside[order], outside[order], effects[order])


def band(values: Floats) -> Band:
    values = values[~np.isnan(values)]
    if not len(values):
        return Band(*[np.nan] * 4)
    return Band(
        float(values.min()),
        float(values.max()),
        float(values.mean(dtype=float)),
        float(values.std(dtype=float)),
    )


def profile(position: Floats, values: Floats, bins: int) -> Profile:
    """Return the mean and standard deviation in equal bins of a position from 0 to 1."""
    present = ~np.isnan(values)
    part = np.minimum(position[present] * bins, bins - 1).astype(np.intp)
    values = values[present].astype(float)
    counts = np.bincount(part, minlength=bins)
    with np.errstate(invalid="ignore"):
        means = np.bincount(part, values, bins) / counts
        deviations = np.sqrt(np.bincount(part, (values - means[part]) ** 2, bins) / counts)
    return Profile((np.arange(bins) + 0.5) / bins, means, deviations)


def profile_bins(cells: int, position: str) -> int:
    """About one bin per row of cells."""
    return int(np.clip(np.sqrt(cells) * (1.3 if position == "ap" else 0.5), 5, 200))
