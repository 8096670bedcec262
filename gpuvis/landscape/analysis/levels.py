"""Probability as height and colour: linear, logarithmic, or the potential -ln P."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gpuvis.arrays import Floats, Ints
from gpuvis.landscape.data import Marginal
from gpuvis.landscape.settings import ROUNDING

_ROUND = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


def round_up(value: float) -> float:
    """Return a round number that is not less, so that axes stay still under small changes."""
    power = 10.0 ** math.floor(math.log10(value := max(value, 1e-300)))
    return next(power * factor for factor in _ROUND if power * factor >= value * (1 - 1e-9))


def visible_counts(marginal: Marginal, floor: float, peaks: Ints) -> Ints:
    """Return the stretch of counts that holds these peaks and all that ever passes the floor.

    A floor of 0 stands for a linear scale, where a thousandth of a step's highest value is less
    than a pixel.
    """
    counts = marginal.counts[0]
    values = marginal.values
    least = floor or 1e-3 * values.max(axis=1, keepdims=True)
    seen = np.flatnonzero((values > np.maximum(least, 3 * marginal.resolution)).any(axis=0))
    seen = np.concatenate([seen, np.searchsorted(counts, peaks).clip(0, len(counts) - 1)])
    if not len(seen):
        return counts
    margin = 2 + np.ptp(seen) // 20
    return counts[max(0, seen.min() - margin) : seen.max() + margin + 1]


@dataclass(frozen=True)
class Levels:
    scale: str
    floor: float
    top: float
    resolution: float = 0  # of a sample; nothing below it is drawn

    @classmethod
    def up_to(cls, largest: float, scale: str, floor: float, resolution: float = 0) -> "Levels":
        if scale == "linear":
            return cls(scale, 0, round_up(largest or 1), resolution)
        if resolution:
            floor = max(floor if floor > ROUNDING else 0, min(0.1, round_up(resolution)))
        top = 10.0 ** math.ceil(math.log10(max(largest, floor * 10)) - 1e-9)
        return cls(scale, floor, top, resolution)

    @property
    def label(self) -> str:
        return "potential, −ln P" if self.scale == "potential" else "probability"

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest of `value`."""
        if self.scale == "potential":
            return -math.log(self.top), -math.log(self.floor)
        return self.floor, self.top

    def value(self, probability: ArrayLike, held: bool = True) -> Floats:
        """Return what an axis shows: the probability or the potential.

        Unless `held`, it may lie beyond the ends.
        """
        bounds = (self.floor, self.top) if held else (self.floor / 1e4, None)
        inside = np.clip(np.asarray(probability, float), *bounds)
        return -np.log(inside) if self.scale == "potential" else inside

    def share(self, probability: ArrayLike, beyond: float = 0) -> Floats:
        """Return 0 for the floor and 1 for the top.

        What lies under the floor goes on down to `-beyond`.
        """
        values = np.asarray(probability, float)
        if self.scale == "linear":
            shares = np.clip(values / self.top, 0, 1)
            return shares * (values >= 0.99 * self.resolution) if self.resolution else shares
        decades = math.log(self.top) - math.log(self.floor)
        least = max(self.floor * math.exp(-beyond * decades), 1e-320)
        held = np.clip(values, least, self.top)
        # Ample for a pixel.
        shares = np.log(held.astype(np.float32) if least > 1e-37 and self.top < 1e37 else held)
        shares -= math.log(self.floor)
        shares /= decades
        return shares

    def height(self, probability: ArrayLike, beyond: float = 0) -> Floats:
        """Like `share`, but a peak of probability is a well of the potential."""
        share = self.share(probability, beyond)
        return 1 - share if self.scale == "potential" else share
