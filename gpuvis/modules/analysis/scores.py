"""Gene properties on common scales: their thresholds, their strength, and their order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpuvis.arrays import Bools, Floats
from gpuvis.files.modules.results import Module
from gpuvis.modules.data import Property, Side
from gpuvis.modules.settings import ModulesSettings

LEAST_P = 1e-6  # p-values at or below it are equally strong
_VAST = 1e300  # a wider range would overflow


def with_thresholds(genes: Side, settings: ModulesSettings) -> list[Property]:
    """Return the gene properties with the thresholds that the user gave in place of their own."""
    named = genes.property_index.require(list(settings.thresholds)).tolist()
    single = dict(zip(named, settings.thresholds.values(), strict=True))
    common = {"score": settings.score_threshold, "p-value": settings.p_threshold, "flag": None}
    given = (single.get(at, common[one.measure]) for at, one in enumerate(genes.properties))
    return [
        one if threshold is None else replace(one, threshold=threshold)
        for one, threshold in zip(genes.properties, given, strict=True)
    ]


@dataclass(frozen=True)
class Gradient:
    """All scores share one range: 0 to 1 if they lie within it, and else that of the data."""

    low: float = 0
    high: float = 1

    @classmethod
    def of(cls, properties: Sequence[Property]) -> "Gradient":
        scores = [one.values for one in properties if one.measure == "score"]
        low = min((part.min() for part in scores), default=0)
        high = max((part.max() for part in scores), default=1)
        if low >= 0 and high <= 1:
            return cls()
        return cls(float(np.clip(low, -_VAST, 0)), float(np.clip(high, 0, _VAST)))

    def strength(self, one: Property) -> Floats:
        """Return a number from 0 to 1 for each of the property's items."""
        if one.measure == "flag":
            return np.ones(len(one.items))
        if one.measure == "score":
            return (one.values.clip(self.low, self.high) - self.low) / (self.high - self.low)
        return np.log(one.values.clip(LEAST_P, 1)) / np.log(LEAST_P)


def ranked(
    properties: Sequence[Property],
    gradient: Gradient,
    genes: Bools,
    modules: Sequence[Module],
    order: str,
) -> list[Property]:
    """Return the properties that the marked genes have a value for, as `property_order` asks.

    By score, regulators and motifs come before classes, each by falling mean strength over those
    genes.
    """
    listed = [one for one in properties if genes[one.items].any()]
    if order == "input":
        return listed
    if order == "assigned":
        assigned = {name.casefold() for module in modules for name in module.assigned}
        listed = [one for one in listed if one.subject in assigned]
    return sorted(
        listed,
        key=lambda one: (one.kind == "class", -gradient.strength(one)[genes[one.items]].sum()),
    )
