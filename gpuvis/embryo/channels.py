"""Every quantity that a cell has, by name: genes, measures, position, and what the analyses add."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gpuvis.arrays import Floats, frozen
from gpuvis.embryo.data import POSITIONS, Category, Cloud, Embryo
from gpuvis.errors import GpuvisError, unknown

Range = tuple[float, float]

_LAYERS = 16
_USUAL = (0.15, 0.99)  # the quantiles that are dark and fully bright until the user says otherwise


def fading(cloud: Cloud, dna: Floats) -> Floats:
    """Return each cell's brightness relative to the mean, from a cubic in depth fitted to the log of the DNA stain.

    Every nucleus has the same DNA, so what the stain loses with depth, the microscope lost.
    """
    depth = cloud.positions[:, 2] if cloud.depth is None else cloud.depth
    usable = np.flatnonzero(dna > 0)
    if len(usable) < _LAYERS or not np.ptp(depth[usable]):
        raise GpuvisError("Depth correction needs a DNA stain that is positive in cells at several depths. See --dna.")
    layers = np.array_split(usable[np.argsort(depth[usable])], _LAYERS)
    at, level = np.array([(np.median(depth[layer]), np.median(dna[layer])) for layer in layers]).T
    curve = np.polynomial.Polynomial.fit(at, np.log(level), min(3, len(set(at)) - 1), domain=(depth.min(), depth.max()))
    brightness = np.exp(curve(depth.clip(at[0], at[-1])))
    return (brightness / brightness.mean()).astype(np.float32)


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
        self.embryo, self.dna = embryo, dna
        self.index = {name: row for row, name in enumerate(embryo.columns)}
        self._corrected: dict[int, Floats] = {}
        self._spreads: dict[str, tuple[Range, Range]] = {}

    def values(self, cohort: int) -> Floats:
        cloud = self.embryo.clouds[cohort]
        if self.dna and cohort not in self._corrected:
            values, stain = cloud.values.copy(), self.index[self.dna]
            gain = 1 / fading(cloud, values[stain])
            for row in {*range(len(self.embryo.genes)), stain}:
                values[row] *= gain
            self._corrected[cohort] = frozen(values)
        return self._corrected.get(cohort, cloud.values)

    def spread(self, name: str) -> tuple[Range, Range]:
        """One range serves all times, so that a change of brightness is a change of expression."""
        if name not in self._spreads:
            times = range(len(self.embryo.clouds))
            self._spreads[name] = _spread(np.concatenate([self.values(time)[self.index[name]] for time in times]))
        return self._spreads[name]


@dataclass(frozen=True, eq=False)
class Channels:
    """The quantities of the cells at one time. `added` holds ap, dv and the SVD components."""

    expression: Expression
    cohort: int
    added: Mapping[str, Floats]
    categories: Mapping[str, Category]
    _spreads: dict[str, tuple[Range, Range]] = field(default_factory=dict)

    @property
    def cloud(self) -> Cloud:
        return self.expression.embryo.clouds[self.cohort]

    @cached_property
    def names(self) -> dict[str, None]:
        return dict.fromkeys([*self.expression.index, *self.added])

    def __getitem__(self, name: str) -> Floats:
        if name not in self.names:
            raise unknown("gene", name, self.names)
        if name in self.added:
            return self.added[name]
        return self.expression.values(self.cohort)[self.expression.index[name]]

    def extent(self, name: str) -> Range:
        return self._spread(name)[0]

    def usual(self, name: str) -> Range:
        return self._spread(name)[1]

    def _spread(self, name: str) -> tuple[Range, Range]:
        if name in POSITIONS:
            return (0, 1), (0, 1)
        if name not in self.added:
            return self.expression.spread(name)
        if name not in self._spreads:
            self._spreads[name] = _spread(self.added[name])
        return self._spreads[name]
