"""Every quantity that a cell has, by name: genes, measures, position, and what the analyses add."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, frozen
from gpuvis.embryo.analysis.expression import Expression
from gpuvis.embryo.analysis.neighbours import smoothed
from gpuvis.embryo.analysis.straighten import MOST_GENES, straightened
from gpuvis.embryo.data import BODY_POSITIONS, POSITIONS, STRAIGHT, Category, Cloud, Embryo
from gpuvis.errors import unknown

Range = tuple[float, float]

_USUAL = (0.15, 0.99)  # the quantiles that are dark and fully bright until the user says otherwise
_BRIGHTEST = 0.9  # the same among the cells above the mean
_PROBES = 100_003  # values that give quantiles
_KEPT_VALUES = 2**26  # of the columns read last
_MOST_STEPS = 60  # whole numbers over a wider range are far enough apart as they are
_FEWEST_TO_SPREAD = 200
_JITTER = 0.36  # of a step, to either side


class Spread(NamedTuple):
    """How a channel's values lie."""

    whole: Range
    usual: Range  # the part that shows a pattern best
    above_mean: Range  # the same where only cells that stand out are to be lit
    step: float  # between values, if they are a few whole numbers; otherwise 0
    pile: float | None  # the very lowest value, if many cells have it, as they do zero

    @property
    def piled(self) -> bool:
        return self.pile is not None


def rounded_range(dark: float, bright: float) -> Range:
    if bright <= dark:
        return dark, dark + (abs(dark) or 1)
    digits = 2 - int(np.floor(np.log10(bright - dark)))
    return round(dark, digits), round(bright, digits)


def spread_of(values: Floats) -> Spread:
    low = float(np.fmin.reduce(values))
    high = float(np.fmax.reduce(values))
    if np.isnan(low):
        return Spread((0, 1), (0, 1), (0, 1), 0, None)

    some = values[:: len(values) // _PROBES + 1]
    some = some[~np.isnan(some)].astype(float)
    some = np.sort(some) if len(some) else np.array([low, high])
    many = len(some) >= _FEWEST_TO_SPREAD and high > low
    few_steps = many and high - low <= _MOST_STEPS and np.array_equal(some, np.floor(some))
    piled = many and some[len(some) // 5] == low

    start = 0 if 0 < low < 0.05 * high else low
    whole = (start, high) if high > start else (start, start + (abs(start) or 1))

    mean = float(some.mean())
    above = some[np.searchsorted(some, mean, "right") :]
    above_mean = whole
    if len(above):
        bright = float(above[int(_BRIGHTEST * len(above))])
        dark = np.floor(mean) if few_steps else mean
        above_mean = rounded_range(
            low if dark - low < 0.1 * (bright - low) else float(dark), bright
        )

    dark, bright = np.quantile(some, _USUAL).tolist()
    usual = rounded_range(dark, bright) if bright > dark else whole
    return Spread(whole, usual, above_mean, float(few_steps), low if piled else None)


class Columns:
    """The genes and measures at every time, by any of their names, with the genes smoothed."""

    def __init__(self, embryo: Embryo, times: Sequence[Expression], smoothing: int) -> None:
        self.embryo = embryo
        self.times = times
        self.index = {name: row for row, name in enumerate(embryo.columns)}
        for other, name in embryo.aliases.items():
            if name in self.index:
                self.index.setdefault(other, self.index[name])

        row_of = self.index

        def read(name: str, cohort: int) -> Floats:
            values = times[cohort].column(row_of[name])
            if smoothing and row_of[name] < len(embryo.genes):
                values = smoothed(values, times[cohort].neighbours, smoothing)
            return frozen(values)

        self.read = lru_cache(max(24, _KEPT_VALUES // len(embryo.fullest)))(read)
        self._spreads: dict[str, Spread] = {}

    def spread(self, name: str) -> Spread:
        """One range serves all times, so that a change of brightness is a change of expression."""
        if name not in self._spreads:
            parts = [self.read(name, cohort) for cohort in range(len(self.times))]
            self._spreads[name] = spread_of(parts[0] if len(parts) == 1 else np.concatenate(parts))
        return self._spreads[name]


def position_names(embryo: Embryo) -> dict[str, str]:
    """Return the channels of ap and dv. A column of the file keeps its own name."""
    taken = {*embryo.columns, *embryo.aliases}
    return {name: BODY_POSITIONS[name] if name in taken else name for name in POSITIONS}


@dataclass(frozen=True, eq=False)
class Channels:
    """The quantities of the cells at one time. `added` holds ap, dv and the SVD components."""

    columns: Columns
    cohort: int
    added: Mapping[str, Floats]
    positions: Mapping[str, str]  # from `position_names`
    categories: Mapping[str, Category]
    shell: bool
    _spreads: dict[str, Spread] = field(default_factory=dict)

    @property
    def cloud(self) -> Cloud:
        return self.columns.embryo.clouds[self.cohort]

    @cached_property
    def offered(self) -> list[str]:
        """Each channel once, without the other names of genes."""
        straight = [STRAIGHT] if self.shell else []
        return [*self.columns.embryo.columns, *self.added, *straight]

    @cached_property
    def names(self) -> dict[str, None]:
        return dict.fromkeys([*self.offered, *self.columns.index])

    def position(self, which: str) -> Floats:
        """Return ap or dv, even if a gene has that name."""
        return self.added[self.positions[which]]

    @cached_property
    def straight(self) -> Floats:
        """The straightened ap: the very same array as ap where there are no bent stripes."""
        if not self.shell:
            return self.position("ap")
        matrix = self.columns.times[self.cohort].matrix
        genes = matrix.genes(range(0, matrix.gene_count, matrix.gene_count // MOST_GENES + 1))
        return straightened(self.position("ap"), self.position("dv"), genes)

    def __getitem__(self, name: str) -> Floats:
        if name not in self.names:
            raise unknown("gene", name, self.names)
        if name == STRAIGHT:
            return self.straight
        if name in self.added:
            return self.added[name]
        return self.columns.read(name, self.cohort)

    def spread(self, name: str) -> Spread:
        if name in (*self.positions.values(), STRAIGHT):
            return Spread((0, 1), (0, 1), (0, 1), 0, None)
        if name not in self.added:
            return self.columns.spread(name)
        if name not in self._spreads:
            self._spreads[name] = spread_of(self.added[name])
        return self._spreads[name]

    def extent(self, name: str) -> Range:
        return self.spread(name).whole

    def plotted_extent(self, name: str) -> Range:
        """Return the range that holds what `plotted` gives."""
        spread = self.spread(name)
        low, high = spread.whole
        if spread.step:
            return low - spread.step / 2, high + spread.step / 2
        return (low - _pile_height(spread), high) if spread.piled else spread.whole

    def plotted(self, name: str, cells: slice = slice(None)) -> Floats:
        """Return where cells are plotted on an axis: at their values, unless many share them.

        A few whole numbers are each spread into a band, and so is a pile at the lowest value,
        downward. A cell keeps its place in the band.
        """
        spread = self.spread(name)
        values = self[name][cells]
        if not (spread.step or spread.piled):
            return values

        first = zlib.crc32(name.encode()) % _PROBES
        shares = lots(len(self.cloud) + _PROBES)[first : first + len(self.cloud)][cells]
        if spread.step:
            return values + (2 * shares - 1) * np.float32(_JITTER * spread.step)
        lowest = values == spread.pile
        return np.where(lowest, values - shares * np.float32(0.9 * _pile_height(spread)), values)


def _pile_height(spread: Spread) -> float:
    return 0.1 * (spread.whole[1] - spread.whole[0])


@lru_cache(4)
def lots(count: int) -> Floats:
    """Return a number from 0 to 1 for each of so many cells, which is the same in every run."""
    return frozen(np.random.default_rng(0).random(count, np.float32))
