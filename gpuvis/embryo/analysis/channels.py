"""Every quantity that a cell has, by name: genes, measures, position, and what the analyses add."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gpuvis.arrays import Floats, frozen
from gpuvis.embryo.analysis.depth import corrected
from gpuvis.embryo.analysis.straighten import straightened
from gpuvis.embryo.data import POSITIONS, STRAIGHT, Category, Cloud, Embryo
from gpuvis.errors import unknown

Range = tuple[float, float]

_USUAL = (0.15, 0.99)  # the quantiles that are dark and fully bright until the user says otherwise


def _spread(values: Floats) -> tuple[Range, Range]:
    """Return the whole range, and the part of it that shows a pattern best."""
    values = values[np.isfinite(values)]
    if not len(values):
        return (0, 1), (0, 1)
    low, high = float(values.min()), float(values.max())
    low = 0 if 0 < low < 0.05 * high else low
    whole = (low, high) if high > low else (low, low + (abs(low) or 1))
    dark, bright = np.quantile(values[:: len(values) // 100_003 + 1].astype(float), _USUAL).tolist()
    digits = 2 - int(np.floor(np.log10(bright - dark))) if bright > dark else 0
    return whole, (round(dark, digits), round(bright, digits)) if bright > dark else whole


class Expression:
    """The measured values at every time, corrected for depth if `dna` names a stain."""

    def __init__(self, embryo: Embryo, dna: str) -> None:
        self.embryo = embryo
        self.dna = dna
        self.index = {name: row for row, name in enumerate(embryo.columns)}
        self._corrected: dict[int, Floats] = {}
        self._spreads: dict[str, tuple[Range, Range]] = {}

    def values(self, cohort: int) -> Floats:
        cloud = self.embryo.clouds[cohort]
        if self.dna and cohort not in self._corrected:
            depth = cloud.positions[:, 2] if cloud.depth is None else cloud.depth
            levelled = corrected(cloud.values, depth, self.index[self.dna], len(self.embryo.genes))
            self._corrected[cohort] = frozen(levelled)
        return self._corrected.get(cohort, cloud.values)

    def spread(self, name: str) -> tuple[Range, Range]:
        """One range serves all times, so that a change of brightness is a change of expression."""
        if name not in self._spreads:
            times = range(len(self.embryo.clouds))
            self._spreads[name] = _spread(
                np.concatenate([self.values(time)[self.index[name]] for time in times])
            )
        return self._spreads[name]


@dataclass(frozen=True, eq=False)
class Channels:
    """The quantities of the cells at one time. `added` holds ap, dv and the SVD components."""

    expression: Expression
    cohort: int
    added: Mapping[str, Floats]
    categories: Mapping[str, Category]
    shell: bool
    _spreads: dict[str, tuple[Range, Range]] = field(default_factory=dict)

    @property
    def cloud(self) -> Cloud:
        return self.expression.embryo.clouds[self.cohort]

    @cached_property
    def names(self) -> dict[str, None]:
        return dict.fromkeys([*self.expression.index, *self.added, *[STRAIGHT] * self.shell])

    @cached_property
    def straight(self) -> Floats:
        """The straightened ap: the very same array as ap where there are no bent stripes."""
        genes = self.expression.values(self.cohort)[: len(self.expression.embryo.genes)]
        return straightened(self["ap"], self["dv"], genes) if self.shell else self["ap"]

    def __getitem__(self, name: str) -> Floats:
        if name not in self.names:
            raise unknown("gene", name, self.names)
        if name == STRAIGHT:
            return self.straight
        if name in self.added:
            return self.added[name]
        return self.expression.values(self.cohort)[self.expression.index[name]]

    def extent(self, name: str) -> Range:
        return self._spread(name)[0]

    def usual(self, name: str) -> Range:
        return self._spread(name)[1]

    def _spread(self, name: str) -> tuple[Range, Range]:
        if name in (*POSITIONS, STRAIGHT):
            return (0, 1), (0, 1)
        if name not in self.added:
            return self.expression.spread(name)
        if name not in self._spreads:
            self._spreads[name] = _spread(self.added[name])
        return self._spreads[name]
