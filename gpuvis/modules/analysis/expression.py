"""Expression scaled gene by gene: the cells under the matrix, and a module's profile."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.feedback import note
from gpuvis.files.expression.matrix import Expression
from gpuvis.files.expression.normalisation import Levels, usual_levels
from gpuvis.modules.data import Measurements

_Z_RANGE = 3.0
_ROUNDING = 5e-7  # a few steps of float32
_ROWS_FOR_RANGE = 500
_COLUMNS_FOR_ORDER = 500
_FEWEST_SORTED = 8
_ITERATIONS = 8


def mean_and_spread(values: Floats, axis: int) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation of what is not missing; NaN where all is."""
    present = ~np.isnan(values)
    count = present.sum(axis, keepdims=True)
    with np.errstate(invalid="ignore", over="ignore"):
        total = values.sum(axis, np.float64, keepdims=True, where=present)
        mean = (total / count).astype(values.dtype)
        squares = np.square(values - mean).sum(axis, np.float64, keepdims=True, where=present)
        spread = np.sqrt(squares / count)
    return mean.squeeze(axis), spread.astype(values.dtype).squeeze(axis)


def varying(mean: Floats, spread: Floats) -> Floats:
    """Return what to divide by for z-scores: infinite where the spread is only rounding."""
    return np.where(spread > _ROUNDING * np.abs(mean), spread, np.inf).astype(spread.dtype)


def levels_of(matrix: Expression, normalise: str) -> Levels:
    if normalise == "none":
        return Levels(matrix.values, None, None, matrix.logged, "expression")
    levels = usual_levels(matrix, median_of_ratios=normalise == "median-of-ratios")
    if steps := levels.steps():
        note(f"Expression was normalised: {', then '.join(steps)}. See --normalise.")
    return levels


@dataclass(frozen=True, eq=False)
class Scaled:
    measured: Measurements
    levels: Levels
    scaling: str

    @property
    def label(self) -> str:
        unit = self.levels.unit if self.levels.steps() else "expression"
        return {"z-score": "z-score", "centred": f"centred {unit}", "none": unit}[self.scaling]

    def cells(self, genes: Ints, experiments: Ints) -> Floats:
        """Return these genes by these experiments, NaN where unmeasured.

        A gene is scaled over the whole matrix.
        """
        rows = self.measured.rows[genes]
        columns = self.measured.columns[experiments]
        whole = self.levels.of(rows)
        cells = whole.take(columns, axis=1)
        if self.scaling != "none":
            mean, spread = mean_and_spread(whole, 1)
            cells -= mean[:, None]
            if self.scaling == "z-score":
                cells /= varying(mean, spread)[:, None]
        cells[rows < 0] = cells[:, columns < 0] = np.nan
        return cells

    @cached_property
    def span(self) -> tuple[float, float]:
        """The range of the colour scale: three standard deviations, or 98% of the values."""
        if self.scaling == "z-score":
            return -_Z_RANGE, _Z_RANGE
        genes, experiments = (
            np.flatnonzero(part >= 0) for part in (self.measured.rows, self.measured.columns)
        )
        cells = self.cells(genes[:: len(genes) // _ROWS_FOR_RANGE + 1], experiments)
        cells = cells[np.isfinite(cells)]
        low, high = np.quantile(cells, (0.01, 0.99)).tolist() if len(cells) else (0, 0)
        if self.scaling == "centred":
            low, high = min(low, -high), max(-low, high)
        return (low, high) if high > low else (low - 1, high + 1)

    def profile(self, genes: Ints) -> tuple[Floats, Floats]:
        """Return the mean and the standard deviation of these genes in every experiment."""
        return mean_and_spread(self.cells(genes, np.arange(len(self.measured.columns))), 0)

    def by_likeness(self, genes: Ints, experiments: Ints) -> Ints:
        """Sort genes along the pattern that they share most; those that oppose it come last."""
        if len(genes) < _FEWEST_SORTED:
            return genes
        cells = np.nan_to_num(
            self.cells(genes, experiments[:: len(experiments) // _COLUMNS_FOR_ORDER + 1])
        )

        # Power iteration for the first principal component, from the strongest gene.
        scores = cells @ cells[np.square(cells).sum(axis=1).argmax()]
        for _ in range(_ITERATIONS):
            scores = cells @ (scores @ cells / max(float(np.abs(scores).max()), 1e-9) / len(genes))
        return genes[np.argsort(-scores if scores.sum() > 0 else scores, kind="stable")]
