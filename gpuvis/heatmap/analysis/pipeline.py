"""The filter pipeline: each gene's class, its uncertainty from 0 to 1, and its source."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpuvis.arrays import Array, Bools, Floats, Ints
from gpuvis.enrichment.statistics import benjamini_hochberg
from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.names import distinct
from gpuvis.heatmap.analysis.measures import Evidence, Measure
from gpuvis.heatmap.analysis.statistics import moments
from gpuvis.heatmap.settings import Filter

CLASSES = ("valid", "uncertain", "invalid")
# Sources of removal that are no filter.
NOT_LISTED = -1
CONSTANT = -2
NOT_TOP = -3
_REMOVALS = ("not in the top", "constant", "not listed")

_NEEDS_GROUPS = " It needs two groups, and for a test two samples in each."
_LEAST = 1e-6  # the uncertainty of a value that misses the valid threshold at all


@dataclass(frozen=True)
class Thresholds:
    valid: float
    invalid: float
    high_is_good: bool

    @classmethod
    def of(cls, item: Filter, measure: Measure) -> "Thresholds":
        """The order of the two gives the direction; if they are equal, the usual one holds."""
        valid = measure.valid if item.valid is None else item.valid
        invalid = measure.invalid if item.invalid is None else item.invalid
        return cls(
            valid, invalid, valid > invalid if valid != invalid else measure.valid > measure.invalid
        )

    def grade(self, values: Floats) -> Floats:
        """Return 0 where valid, up to 1 where uncertain, infinity where invalid; NaN stays."""
        sign = -1 if self.high_is_good else 1
        with np.errstate(all="ignore"):
            # In the values' own precision, or a float32 0.05 would exceed the threshold 0.05.
            valid, invalid = np.array([sign * self.valid, sign * self.invalid]).astype(values.dtype)
            badness = sign * values
            grades = ((badness - valid) / (invalid - valid)).clip(_LEAST, 1).astype(np.float32)
        grades[badness <= valid] = 0
        grades[badness > invalid] = np.inf
        return grades


@dataclass(frozen=True)
class Step:
    """One filter as it was applied."""

    item: Filter
    name: str
    measure: Measure
    thresholds: Thresholds
    active: bool  # it is on, and could be measured
    values: Floats  # of every gene
    grades: Floats
    reached: Bools  # not removed by an earlier filter
    counts: tuple[int, int, int]  # of those, by this filter's class
    left: tuple[int, int]  # valid and uncertain genes after all filters so far


@dataclass(frozen=True)
class Verdict:
    steps: list[Step]
    entering: int
    grades: Floats  # the worst of each gene
    source: Ints  # the step that gave it, or that removed the gene; negative for none
    kept: Ints

    @property
    def counts(self) -> tuple[int, int, int]:
        return _count(self.grades)

    @property
    def active(self) -> list[Step]:
        return [step for step in self.steps if step.active]

    def source_names(self) -> Array:
        """Name each gene's source of uncertainty or removal; None for a valid one."""
        names = np.array([*(step.name for step in self.steps), *_REMOVALS], object)[self.source]
        names[self.grades == 0] = None
        return names

    def removal(self, row: int) -> str:
        """Say why a gene is not shown."""
        source = int(self.source[row])
        return f"removed by {self.steps[source].name}" if source >= 0 else _REMOVALS[source]

    def narrowed(self, stay: Bools, source: int) -> "Verdict":
        """Remove the kept genes that are not to stay."""
        gone = self.kept[~stay[self.kept]]
        grades = self.grades.copy()
        grades[gone] = np.inf
        sources = self.source.copy()
        sources[gone] = source
        return replace(self, grades=grades, source=sources, kept=self.kept[stay[self.kept]])


def classes(grades: Floats) -> Ints:
    """Return positions in `CLASSES`."""
    return (grades > 0).astype(np.int8) + (grades > 1)


def _count(grades: Floats) -> tuple[int, int, int]:
    doubted = int(np.count_nonzero(grades > 0))
    invalid = int(np.count_nonzero(grades > 1))
    return len(grades) - doubted, doubted - invalid, invalid


def run_pipeline(
    evidence: Evidence, filters: Sequence[Filter], listed: Bools | None = None
) -> Verdict:
    """Apply the filters in order. Genes that are not `listed` are invalid from the start."""
    worst = np.zeros(len(evidence.matrix.genes), np.float32)
    if listed is not None:
        worst[~listed] = np.inf

    source = np.full(len(worst), NOT_LISTED, np.int16)
    steps = []
    entering = int(np.count_nonzero(worst == 0))
    names = distinct([item.spelling() for item in filters])
    for index, (item, name) in enumerate(zip(filters, names, strict=True)):
        measure = evidence.measure(item.measure)
        thresholds = Thresholds.of(item, measure)
        reached = worst <= 1
        try:
            values = evidence.per_gene(item, thresholds.high_is_good)
        except GpuvisError:  # a filter that is off may name groups that are gone
            if item.on:
                raise
            values = np.full(len(worst), np.nan)

        active = item.on and not np.isnan(values).all()
        if item.measure == "welch-bh":
            values = benjamini_hochberg(np.where(reached, values, np.nan))
        grades = thresholds.grade(values)
        unmeasured = np.isnan(grades) & reached
        grades[unmeasured] = np.inf
        if active:
            if unmeasured.any():
                count = np.count_nonzero(unmeasured)
                note(
                    f"Filter {name}: {count:,} genes cannot be measured (missing or constant) and"
                    " count as invalid."
                )
            source[reached & (grades > worst)] = index
            worst = np.fmax(worst, grades)
        elif item.on:
            need = _NEEDS_GROUPS if measure.compares else ""
            note(f"Filter {name} cannot be measured for any gene, and passes them all.{need}")

        counts = _count(grades[reached]) if active else (int(np.count_nonzero(reached)), 0, 0)
        left = _count(worst)[:2]
        step = Step(item, name, measure, thresholds, active, values, grades, reached, counts, left)
        steps.append(step)
    return Verdict(steps, entering, worst, source, np.flatnonzero(worst <= 1).astype(np.int32))


def cell_uncertainty(evidence: Evidence, step: Step, rows: Ints) -> Floats:
    """Return, from 0 to 1, how far each cell of these rows is to blame under one filter."""
    name = step.item.measure
    if step.measure.per_cell:
        grades = np.nan_to_num(step.thresholds.grade(evidence.cells(name, rows)), posinf=1)
        if name == "variation":  # within a group, the blame goes with the distance from its mean
            levels = evidence.levels.of(rows, evidence.columns)
            for members in evidence.groups.values():
                away = np.nan_to_num(
                    np.abs(levels[:, members] - moments(levels[:, members]).mean[:, None])
                )
                grades[:, members] *= away / away.max(1, keepdims=True).clip(min=1e-30)
        return grades

    if name == "missing":
        blamed = np.isnan(evidence.levels.of(rows, evidence.columns))
    else:
        blamed = evidence.compared(step.item)
    return np.nan_to_num(step.grades[rows, None], posinf=1) * blamed
