"""Which regulators and classes are over-represented in each module: one-sided hypergeometric tests.

Regulators and motifs, gene classes, and experiment classes are three families. Within each,
Benjamini and Hochberg's procedure runs over every pair of a module and a property, including the
pairs that share nothing.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.feedback import progress
from gpuvis.modules.data import Module, Property, Side
from gpuvis.modules.sets import Sets, marks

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
        """Tell whether this is a regulator or motif that nobody assigned, and that no overlap
        accounts for.
        """
        return self.family == "regulator" and not (self.assigned or self.via_overlap)


def upper_tail(shared: Ints, holders: Ints, drawn: Ints, total: int) -> Floats:
    """Return the chance that `drawn` of `total` items include at least `shared` of the `holders`.

    SciPy has this too, but importing its statistics takes longer than the whole analysis.
    """
    factorial = np.array([math.lgamma(count + 1) for count in range(total + 1)])

    def choose(count: Ints | int, chosen: Ints) -> Floats:
        return factorial[count] - factorial[chosen] - factorial[count - chosen]

    # Terms must fall from the first on. Below the mean they do so in the other tail, that of the
    # non-holders.
    low = shared * total <= holders * drawn
    hits = np.where(low, drawn - shared + 1, shared)
    holders = np.where(low, total - holders, holders)
    tail = np.zeros(len(hits))
    live = np.flatnonzero(hits <= np.minimum(holders, drawn))
    hits, holders, drawn = hits[live], holders[live], drawn[live]
    term = np.exp(
        choose(holders, hits) + choose(total - holders, drawn - hits) - choose(total, drawn)
    )
    while len(live):
        tail[live] += term
        term = (
            term
            * (holders - hits)
            * (drawn - hits)
            / ((hits + 1) * (total - holders - drawn + hits + 1))
        )
        going = term > tail[live] * 1e-17
        live = live[going]
        term = term[going]
        hits = hits[going] + 1
        holders = holders[going]
        drawn = drawn[going]
    return np.where(low, 1 - tail, tail).clip(0, 1)


def background_of(side: Side, which: str) -> Bools:
    return (
        np.ones(len(side.names), bool)
        if which == "all"
        else marks(side.members.used(), len(side.names))
    )


def describe_background(side: Side, which: str) -> str:
    origin = side.origin if which == "all" else "the modules"
    return f"the {np.count_nonzero(background_of(side, which)):,} {side.kind}s in {origin}"


def _family(
    family: Family, members: Sets, properties: list[Property], background: Bools, fdr: float
) -> list[Finding]:
    holders = Sets.of([one.hits() for one in properties], members.universe).within(background)
    total = int(np.count_nonzero(background))
    tests = np.count_nonzero(members.sizes) * np.count_nonzero(holders.sizes)
    if not tests:
        return []

    parts = []
    for module in range(len(members)):
        progress("Testing enrichment", module / len(members))
        counts = holders.shared(members[module])
        met = np.flatnonzero(counts)
        parts.append(np.array([np.full(len(met), module), met, counts[met]], np.int32))

    owner, which, shared = np.concatenate(parts, axis=1)
    # Most pairs repeat the three counts of another, so each distinct table is tested once.
    sizes, size_of = np.unique(members.sizes, return_inverse=True)
    shape = (len(sizes), int(holders.sizes.max()) + 1, int(shared.max(initial=0)) + 1)
    keys = np.ravel_multi_index((size_of[owner], holders.sizes[which], shared), shape)
    tables, table_of = np.unique(keys, return_inverse=True)
    size, holding, sharing = np.unravel_index(tables, shape)
    p = upper_tail(sharing, holding, sizes[size], total)[table_of]
    order = np.flatnonzero(p <= fdr)
    order = order[np.argsort(p[order], kind="stable")]
    q = np.minimum.accumulate((p[order] * tests / np.arange(1, len(order) + 1))[::-1])[::-1].clip(
        max=1
    )
    order, q = order[q <= fdr], q[q <= fdr]
    columns = (owner, which, shared, members.sizes[owner], holders.sizes[which], p)
    rows = zip(*(column[order].tolist() for column in columns), q.tolist(), strict=True)
    return [
        Finding(at, family, properties[one], k, n, held, total, p, q)
        for at, one, k, n, held, p, q in rows
    ]


def _beside_assignments(
    findings: list[Finding], modules: Sequence[Module], members: Sets
) -> list[Finding]:
    """Say of each regulator whether it is assigned to its module, or to others that hold most of
    its hits there.
    """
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
    """Return the findings up to this false discovery rate among the properties of one side, family
    by family.
    """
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
