"""What a filter can judge: a number per gene, or one per cell that is brought down to that."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints, frozen
from gpuvis.errors import GpuvisError, some, unknown
from gpuvis.feedback import progress
from gpuvis.files.expression.matrix import Expression, Quality
from gpuvis.files.expression.normalisation import Levels, chunks
from gpuvis.files.roles.kinds import LOG_FOLD, P_VALUE, plain_heading
from gpuvis.heatmap.analysis.groups import Groups
from gpuvis.heatmap.analysis.statistics import moments, welch
from gpuvis.heatmap.analysis.transform import row_means
from gpuvis.heatmap.settings import MEASURE_TITLES, Filter


class Measure(NamedTuple):
    title: str
    valid: float  # the usual thresholds, whose order is the usual direction
    invalid: float
    per_cell: bool = False
    compares: bool = False
    log: bool = False  # its histogram's axis


QUALITY = {
    "snr": Measure("Signal-to-noise", 3, 1, per_cell=True, log=True),
    "p": Measure("Detection p", 0.01, 0.05, per_cell=True, log=True),
    "call": Measure("Absent calls", 0, 0.5, per_cell=True),
    "infrv": Measure("Inferential variance", 1, 10, per_cell=True, log=True),
    "peptides": Measure("Peptides", 2, 1, per_cell=True, log=True),
    "cells": Measure("Cells summed", 30, 5, per_cell=True, log=True),
}
_BUILT_IN = {
    "fold": Measure(MEASURE_TITLES["fold"], 3, 2, compares=True, log=True),
    "welch": Measure(MEASURE_TITLES["welch"], 0.05, 0.1, compares=True, log=True),
    "welch-bh": Measure(MEASURE_TITLES["welch-bh"], 0.05, 0.1, compares=True, log=True),
    "variation": Measure(MEASURE_TITLES["variation"], 0.5, 1, per_cell=True),
    "missing": Measure(MEASURE_TITLES["missing"], 0, 0.5),
    "level": Measure(MEASURE_TITLES["level"], 2, 1, per_cell=True),
    "counting": Measure(MEASURE_TITLES["counting"], 0.2, 1, per_cell=True, log=True),
}
ABSOLUTE = "abs-"
_KEPT = 8
_FALSE_DOUBT = 1e-5  # the share of purely Poisson values that may count as uncertain


def quality_measure(quality: Quality) -> Measure:
    """Few bootstraps scatter widely, so thresholds rise until Poisson noise alone is valid."""
    measure = QUALITY[quality.kind]
    if quality.kind != "infrv" or quality.draws < 2:
        return measure

    from scipy.special import chdtri

    freedom = quality.draws - 1
    by_chance = chdtri(freedom, _FALSE_DOUBT) / freedom - 1
    valid = max(measure.valid, math.ceil(2 * by_chance) / 2)
    return measure._replace(valid=valid, invalid=10 * valid)


@dataclass(frozen=True)
class Evidence:
    """All that measures are taken from.

    It remembers the latest few, so moving a threshold costs no statistics.
    """

    matrix: Expression
    levels: Levels
    columns: Ints  # the samples in use
    groups: Groups
    compare: tuple[str, ...]
    counts: bool = False  # whether the file's values are counts
    _known: dict[tuple[Any, ...], Floats] = field(default_factory=dict)

    def names(self) -> list[str]:
        """Return the measures that this data has."""
        can = {
            "variation": any(len(members) > 1 for members in self.groups.values()),
            "counting": self.counts,
        }
        built_in = [
            name
            for name, kind in _BUILT_IN.items()
            if can.get(name, len(self.groups) > 1 or not kind.compares)
        ]
        signed = [
            ABSOLUTE + name
            for name in self.matrix.gene_numbers
            if LOG_FOLD.fullmatch(plain_heading(name))
        ]
        names = [*built_in, *self.matrix.gene_numbers, *signed]
        return ["quality", *names] if self.matrix.quality else names

    def measure(self, name: str) -> Measure:
        """Describe a measure, or say why this data does not have it."""
        if name == "quality":
            if self.matrix.quality is None:
                raise GpuvisError(
                    f"{self.matrix.name} has no quality values to filter by. Give them with"
                    " --quality."
                )
            return quality_measure(self.matrix.quality)
        if name in _BUILT_IN:
            return _BUILT_IN[name]

        column = name if name in self.matrix.gene_numbers else name.removeprefix(ABSOLUTE)
        if column not in self.matrix.gene_numbers:
            raise unknown("measure", name, self.names())
        if P_VALUE.fullmatch(plain_heading(column)):
            return Measure(name, 0.05, 0.1, log=True)
        if LOG_FOLD.fullmatch(plain_heading(column)):
            return Measure(name if name == column else f"|{column}|", 1.585, 1)

        values = self._column(name)
        values = values[np.isfinite(values)]
        quartiles = np.quantile(values if len(values) else 0, [0.5, 0.25])
        valid, invalid = (float(f"{at:.3g}") for at in quartiles)
        return Measure(name, valid, invalid)

    def check(self, item: Filter) -> None:
        measure = self.measure(item.measure)
        if item.aggregate != "worst" and not measure.per_cell:
            raise GpuvisError(
                f"{item.measure} has one number per gene, so it takes no .{item.aggregate}."
            )
        if item.measure == "counting" and item.on and not self.counts:
            raise GpuvisError(
                "The filter 'counting' needs counts. If they are, pass --scale counts."
            )
        if measure.compares and item.on:
            self.pair(item)
        if item.measure == "variation" and item.on and not self.groups:
            raise GpuvisError(
                "The filter 'variation' needs groups of replicates. Give them with --samples."
            )

    def pair(self, item: Filter) -> tuple[Ints, Ints]:
        """Return the members of the two groups that a filter compares."""
        names = item.compare or self.compare
        if len(self.groups) < 2:
            raise GpuvisError(
                f"The filter {item.measure!r} needs two groups of samples. Give them with"
                " --samples."
            )

        for name in names:
            if name not in self.groups:
                raise unknown("group", name, self.groups)

        # A pair is picked one name at a time, and passes all genes meanwhile.
        nobody = np.zeros(0, int)
        if len(names) > 2:
            raise GpuvisError(f"Two groups can be compared, not {some(names)}. Remove one first.")

        if len(set(names)) < 2:
            return nobody, nobody
        return self.groups[names[0]], self.groups[names[1]]

    def cells(self, name: str, rows: Any) -> Floats:
        """Return a per-cell measure for these rows, as float32."""
        if name == "quality":
            assert self.matrix.quality is not None
            return self.matrix.quality.values[rows].take(self.columns, 1)
        if name == "counting":  # the relative standard deviation of a Poisson count
            return 1 / np.sqrt(self.matrix.values[rows].take(self.columns, 1).clip(min=1))

        cells = self.levels.of(rows, self.columns)
        if name == "level":
            return cells
        deviations = np.full_like(cells, np.nan)
        for members in self.groups.values():
            deviations[:, members] = np.sqrt(moments(cells.take(members, 1)).variance)[:, None]
        return deviations

    def per_gene(self, item: Filter, high_is_good: bool) -> Floats:
        """Return a filter's measure for every gene, NaN where it cannot be taken.

        A p-value is not yet adjusted.
        """
        name = item.measure.removesuffix("-bh") if item.measure in _BUILT_IN else item.measure
        key = (name, item.aggregate, item.compare, high_is_good)
        if (values := self._known.pop(key, None)) is None:
            if name == "quality" or name in _BUILT_IN:
                compute = self._computation(name, item, high_is_good)
                parts = []
                for rows in chunks(*self.matrix.values.shape):
                    progress(f"Measuring {name}", rows.start / len(self.matrix.values))
                    parts.append(compute(rows))
                values = frozen(np.concatenate(parts))
            else:
                values = self._column(name)

        self._known[key] = values
        for stale in list(self._known)[:-_KEPT]:
            del self._known[stale]
        return values

    def compared(self, item: Filter) -> Bools:
        """Return which of the samples in use a per-gene measure rests on."""
        if not self.measure(item.measure).compares:
            return np.ones(len(self.columns), bool)
        return np.isin(np.arange(len(self.columns)), np.concatenate(self.pair(item)))

    def _column(self, name: str) -> Floats:
        numbers = self.matrix.gene_numbers
        return numbers[name] if name in numbers else np.abs(numbers[name.removeprefix(ABSOLUTE)])

    def _computation(
        self, name: str, item: Filter, high_is_good: bool
    ) -> Callable[[slice], Floats]:
        if name == "missing":
            return lambda rows: np.isnan(self.matrix.values[rows].take(self.columns, 1)).mean(1)
        if name in ("fold", "welch"):
            sides = [self.columns[members] for members in self.pair(item)]
            statistic = welch if name == "welch" else self._fold
            return lambda rows: statistic(*(self.levels.of(rows, side) for side in sides))
        return lambda rows: _aggregate(self.cells(name, rows), item.aggregate, high_is_good)

    def _fold(self, first: Floats, second: Floats) -> Floats:
        """The larger mean over the smaller; for logarithms, 2 to the difference of the means."""
        a = moments(first).mean
        b = moments(second).mean
        with np.errstate(all="ignore"):
            if self.levels.logged:
                fold = 2 ** np.abs(a - b)
            else:
                ratio = np.where(a == b, 1, np.maximum(a, b) / np.minimum(a, b))
                fold = np.where(np.minimum(a, b) < 0, np.nan, ratio)
            return fold.round(5)  # float32 logarithms would put an exact doubling just under 2


def _aggregate(cells: Floats, how: str, high_is_good: bool) -> Floats:
    """Missing cells are passed over.

    The result stays float32, so that it can equal a threshold as the file's did.
    """
    if how == "mean":
        return row_means(cells).astype(np.float32)
    if how == "median":
        # Of rows with no number.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return np.nanmedian(cells, 1) if np.isnan(cells.min()) else np.median(cells, 1)
    return (np.fmin if high_is_good == (how == "worst") else np.fmax).reduce(cells, 1)
