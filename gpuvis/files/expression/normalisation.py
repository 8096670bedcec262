"""From a file's values to levels that can be compared between samples.

Start with `usual_levels`, which makes the choices that the heatmap opens with.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.feedback import note
from gpuvis.files.expression.matrix import Expression
from gpuvis.files.formats.expression import Scale

Depth = Literal["none", "cpm", "median-of-ratios"]  # what makes up for the depth of each sample

_CELLS_AT_ONCE = 2**19
_LARGEST_LOG = 40
_LARGEST = np.float32(1e17)  # its squares still add up within float32
_FEWEST_COMPLETE = 0.01  # of the genes that were seen at all


def chunks(rows: int, width: int) -> Iterator[slice]:
    """Split rows into runs whose temporary arrays stay small beside the matrix."""
    step = max(1, _CELLS_AT_ONCE // max(1, width))
    return (slice(start, min(rows, start + step)) for start in range(0, rows, step))


def evenly(rows: int, width: int, cells: int = 2_000_000) -> slice:
    """Pick evenly spaced rows with about this many cells, for estimates that do not need all."""
    # Odd, since replicate spots often alternate.
    return slice(0, rows, max(1, -(-rows * width // cells)) | 1)


def present_values(values: Floats) -> Floats:
    """Return the numbers of some evenly spaced rows, flat; a zero if there are none."""
    some = values[evenly(len(values), values.shape[1], 300_000)].ravel()
    some = some[~np.isnan(some)]
    return some if len(some) else np.zeros(1, np.float32)


def is_signed(some: Floats) -> bool:
    """Tell ratios, which lie on both sides of zero, from levels with a little negative noise."""
    low, high = np.quantile(some, [0.02, 0.98])
    return bool(low < 0 and high < -5 * low)


def scale_of(matrix: Expression) -> Scale:
    """Return what the format says that the values are, or else what they look like."""
    if matrix.logged:
        return "log"
    if matrix.scale:
        return matrix.scale

    some = present_values(matrix.values)
    low = float(some.min())
    high = float(some.max())
    # Arrays come with a quality per value, and their scanners write whole numbers too.
    if not matrix.quality and low >= 0 and high > 20 and _mostly_whole(some):
        return "counts"
    is_wide = max(-low, high) > _LARGEST_LOG and np.mean(np.abs(some) > 25) > 0.001
    return "linear" if is_wide else "log"


def _mostly_whole(some: Floats) -> bool:
    """Estimated counts are fractional only where reads were shared between genes."""
    telling = some[(some > 0) & (some < 2**20)]  # float32 has few fractions beyond
    if not len(telling):
        return False
    return bool(np.mean(telling % 1 == 0) > 0.6)


@dataclass(frozen=True)
class Levels:
    """The values after scaling each sample and taking the logarithm.

    They are made when asked for, to spare a copy.
    """

    values: Floats
    factors: Floats | None  # what each sample is multiplied by
    offset: float | None  # added before the logarithm; None if none is taken
    logged: bool  # whether levels are logarithms, by that or in the file
    unit: str
    depth: Depth = "none"

    def of(self, rows: Any = slice(None), columns: Ints | None = None) -> Floats:
        """Return a new C-ordered array of these rows (a slice or positions) and columns."""
        cells = self.values[rows]
        every = np.arange(cells.shape[1])
        columns = every if columns is None else columns
        if not np.array_equal(columns, every):
            cells = cells.take(columns, 1)
        return self.applied(cells, columns)

    def applied(self, cells: Floats, columns: Ints) -> Floats:
        """Treat other numbers of these samples alike, such as the ends of error bars."""
        cells = cells.clip(-_LARGEST, _LARGEST)
        if self.factors is not None:
            cells *= self.factors[columns]
        if self.offset is not None:
            np.maximum(cells, 0, out=cells)
            cells += np.float32(self.offset)
            np.log2(cells, out=cells)
        return cells

    def steps(self) -> list[str]:
        """Name what is done to the values, in order."""
        steps = []
        if self.depth != "none":
            steps.append("counts per million" if self.depth == "cpm" else "median of ratios")
        if self.offset is not None:
            steps.append("log2(x + 1)" if self.offset else "log2(x)")
        return steps


def usual_levels(matrix: Expression, median_of_ratios: bool = False) -> Levels:
    """Counts become log2(CPM + 1), intensities their log2, and logarithms and ratios stay."""
    scale = scale_of(matrix)
    log = scale != "log" and not is_signed(present_values(matrix.values))
    depth: Depth = "cpm" if scale == "counts" else "none"
    return make_levels(matrix, scale, "median-of-ratios" if median_of_ratios else depth, log)


def make_levels(matrix: Expression, scale: Scale, depth: Depth, log: bool) -> Levels:
    values = matrix.values
    unit = {"counts": "count", "linear": "value", "log": "log value"}[scale]
    factors = None
    if depth == "median-of-ratios" and scale == "log":
        note("The median of ratios does not apply to logarithms, and was not taken.")
        depth = "none"
    if depth == "cpm":
        totals = _totals(values) if matrix.totals is None else matrix.totals
        factors = (1e6 / np.where(totals > 1e-9, totals, 1e6)).astype(np.float32)
        unit = "CPM"
    elif depth == "median-of-ratios":
        factors = (1 / size_factors(values)).astype(np.float32)
        unit = f"normalised {unit}"

    offset = None
    if log:
        least = np.fmin.reduce(values, None)
        offset = float(scale == "counts" or not least > 0)
        unit = f"log2 {unit}"
        if least < 0:
            negative = sum(np.count_nonzero(values[rows] < 0) for rows in chunks(*values.shape))
            note(f"{negative:,} negative values count as 0 in the logarithm.")
    return Levels(values, factors, offset, log or scale == "log", unit, depth)


def _totals(values: Floats) -> Floats:
    totals = np.zeros(values.shape[1])
    for rows in chunks(*values.shape):
        totals += np.nansum(values[rows], 0, np.float64)
    return totals


def size_factors(values: Floats) -> Floats:
    """Return each sample's median ratio to the genes' geometric means (Anders and Huber 2010).

    Only genes seen in every sample count. If there are hardly any, each sample goes by the genes
    that it has, and a gene's mean by the samples that have it.
    """
    genes, samples = values.shape
    seen = np.zeros(genes, np.int64)
    log_sums = np.zeros(genes)
    for rows in chunks(genes, samples):
        positive = values[rows] > 0
        seen[rows] = positive.sum(1)
        log_sums[rows] = np.log(np.where(positive, values[rows], 1), dtype=np.float64).sum(1)

    used = np.flatnonzero(seen == samples)
    if len(used) <= _FEWEST_COMPLETE * np.count_nonzero(seen):
        note("Hardly any gene is seen in all samples, so ratios use the samples that have a gene.")
        used = np.flatnonzero(seen > 1)
    log_means = log_sums[used] / seen[used]

    factors = np.ones(samples)
    for sample in range(samples):
        column = values[used, sample].astype(np.float64)
        if (positive := column > 0).any():
            factors[sample] = np.exp(np.median(np.log(column[positive]) - log_means[positive]))
    return factors
