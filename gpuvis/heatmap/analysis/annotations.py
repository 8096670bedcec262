"""An annotation of samples or genes, as categories or as numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.errors import GpuvisError, unknown
from gpuvis.files.access import natural_key
from gpuvis.files.cells import is_missing
from gpuvis.files.expression.matrix import Expression

_MOST_LEVELS = 5  # more distinct numbers than this are a scale, and no longer categories
MOST_PARTS = 60
UNKNOWN = "unknown"


@dataclass(frozen=True, eq=False)
class Annotation:
    name: str
    labels: list[str]
    codes: Ints  # each item's place in `labels`; one past the last where it has none
    numbers: Floats | None = None  # only if it is a scale; then there are no labels

    @classmethod
    def of_text(cls, name: str, cells: Sequence[str], scale: bool | None = None) -> "Annotation":
        """Labels come in the order in which they appear. "" is none."""
        labels = list(dict.fromkeys(filter(None, cells)))
        code_of = {label: code for code, label in enumerate([*labels, ""])}
        codes = np.array([code_of[cell] for cell in cells], np.int32)
        numbers = _as_numbers(labels)
        if numbers is None or not (len(labels) > _MOST_LEVELS if scale is None else scale):
            return cls(name, labels, codes)
        return cls(name, [], codes[:0], np.append(numbers, np.nan)[codes])

    def describe(self, item: int) -> str:
        if self.numbers is not None:
            return UNKNOWN if np.isnan(self.numbers[item]) else f"{self.numbers[item]:.4g}"
        return [*self.labels, UNKNOWN][self.codes[item]]

    def parts(self, items: Ints) -> dict[str, Ints]:
        """Split these items by label, in the labels' order, with the unlabelled ones last."""
        codes = self.codes[items]
        used = np.flatnonzero(np.bincount(codes, minlength=1)).tolist()
        names = [*self.labels, UNKNOWN if UNKNOWN not in self.labels else "(no label)"]
        if len(used) > MOST_PARTS:
            raise GpuvisError(
                f"{self.name!r} has {len(used):,} different values, and the heatmap can be split"
                f" into {MOST_PARTS} parts at most. Choose another annotation."
            )
        return {names[code]: items[codes == code] for code in used}


def gene_annotation(matrix: Expression, name: str, scale: bool | None = None) -> Annotation:
    """Genes come in no meaningful order, so their labels are sorted."""
    if name in matrix.gene_numbers:
        numbers = matrix.gene_numbers[name]
        levels = np.unique(numbers[~np.isnan(numbers)])
        if len(levels) > _MOST_LEVELS if scale is None else scale:
            return Annotation(name, [], np.zeros(0, np.int32), numbers)
        return Annotation(name, [f"{at:g}" for at in levels], np.searchsorted(levels, numbers))
    if name not in matrix.gene_text:
        raise unknown("gene annotation", name, [*matrix.gene_text, *matrix.gene_numbers])

    cells = matrix.gene_text[name]
    labels = sorted((cell for cell in set(cells) if not is_missing(cell)), key=_in_order)
    code_of = {label: code for code, label in enumerate(labels)}
    return Annotation(name, labels, np.array([code_of.get(cell, len(labels)) for cell in cells]))


def _in_order(label: str) -> tuple[list[tuple[int, int, str]], str]:
    return natural_key(label), label


def _as_numbers(labels: Sequence[str]) -> Floats | None:
    try:
        numbers = np.array([float(label) for label in labels])
    except ValueError:
        return None
    is_plain = len(labels) and not any("_" in label for label in labels)  # Python reads 1_2 as 12
    return numbers if is_plain and np.isfinite(numbers).all() else None
