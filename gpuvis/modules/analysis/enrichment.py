"""Which regulators and classes are over-represented in each module: one-sided hypergeometric tests.

Regulators and motifs, gene classes, and experiment classes are three families. Within each,
Benjamini and Hochberg's procedure runs over every pair of a module and a property, including the
pairs that share nothing.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from gpuvis.arrays import Bools
from gpuvis.enrichment.sets import Sets, marks
from gpuvis.enrichment.statistics import over_represented
from gpuvis.files.modules.results import Module
from gpuvis.modules.data import Property, Side

Family = Literal["regulator", "gene class", "experiment class"]


class Finding(NamedTuple):
    module: int
    family: Family
    property: Property
    shared: int  # members of the module that have the property
    members: int
    holders: int  # in the background
    background: int
    p: float
    q: float
    assigned: bool = False
    # Most of the hits lie in other modules, to which this regulator is assigned.
    via_overlap: bool = False

    def fold(self) -> float:
        return self.shared * self.background / (self.members * self.holders)

    def is_discovery(self) -> bool:
        """Tell whether this is a regulator that nobody assigned, and that no overlap explains."""
        return self.family == "regulator" and not (self.assigned or self.via_overlap)


def background_of(side: Side, which: str) -> Bools:
    if which == "all":
        return np.ones(len(side.names), bool)
    return marks(side.members.used(), len(side.names))


def describe_background(side: Side, which: str) -> str:
    origin = side.origin if which == "all" else "the modules"
    return f"the {np.count_nonzero(background_of(side, which)):,} {side.kind}s in {origin}"


def _family(
    family: Family, members: Sets, properties: list[Property], background: Bools, fdr: float
) -> list[Finding]:
    holders = Sets.of([one.hits() for one in properties], members.universe)
    return [
        Finding(one.tested, family, properties[one.reference], *one[2:])
        for one in over_represented(members, holders, background, fdr)
    ]


def _beside_assignments(
    findings: list[Finding], modules: Sequence[Module], members: Sets
) -> list[Finding]:
    """Mark the regulators that are assigned to their module, or to others with most hits."""
    owners: dict[str, list[int]] = defaultdict(list)
    for at, module in enumerate(modules):
        for name in module.assigned:
            owners[name.casefold()].append(at)
    claimed = {
        one: members.shared(
            np.intersect1d(one.hits(), members.take(np.array(owners[one.subject])).items)
        )
        for one in {finding.property for finding in findings if finding.property.subject in owners}
    }

    def judged(finding: Finding) -> Finding:
        if finding.module in owners[finding.property.subject]:
            return finding._replace(assigned=True)
        return finding._replace(
            via_overlap=bool(2 * claimed[finding.property][finding.module] > finding.shared)
        )

    return [judged(finding) if finding.property in claimed else finding for finding in findings]


def enriched(
    modules: Sequence[Module], side: Side, properties: Sequence[Property], which: str, fdr: float
) -> list[Finding]:
    """Return the findings up to this false discovery rate among the properties of one side."""
    background = background_of(side, which)
    members = side.members
    if side.kind == "experiment":
        return _family("experiment class", members, list(properties), background, fdr)
    regulators = _family(
        "regulator", members, [one for one in properties if one.kind != "class"], background, fdr
    )
    classes = _family(
        "gene class", members, [one for one in properties if one.kind == "class"], background, fdr
    )
    return _beside_assignments(regulators, modules, members) + classes
