"""The one-sided hypergeometric test over many pairs of sets, and the false discovery rate."""

import math
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.enrichment.sets import Sets
from gpuvis.feedback import progress


class Overlap(NamedTuple):
    """A tested list and a reference set that share more than chance would give."""

    tested: int
    reference: int
    shared: int
    members: int  # of the tested list, in the background
    holders: int  # of the reference set, in the background
    background: int
    p: float
    q: float

    def fold(self) -> float:
        return self.shared * self.background / (self.members * self.holders)


def benjamini_hochberg(p: Floats, tests: int | None = None) -> Floats:
    """Adjust p-values for their number. NaN is no test, and stays.

    With `tests`, these are the smallest p-values of that many.
    """
    given = np.flatnonzero(~np.isnan(p))
    falling = given[np.argsort(p[given])[::-1]]
    scaled = p[falling] * (len(given) if tests is None else tests) / np.arange(len(given), 0, -1)

    adjusted = np.full(len(p), np.nan)
    adjusted[falling] = np.minimum.accumulate(scaled).clip(max=1)
    return adjusted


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
    ways = choose(holders, hits) + choose(total - holders, drawn - hits)
    term = np.exp(ways - choose(total, drawn))
    while len(live):
        tail[live] += term
        divisor = (hits + 1) * (total - holders - drawn + hits + 1)
        term = term * (holders - hits) * (drawn - hits) / divisor
        going = term > tail[live] * 1e-17
        live = live[going]
        term = term[going]
        hits = hits[going] + 1
        holders = holders[going]
        drawn = drawn[going]
    return np.where(low, 1 - tail, tail).clip(0, 1)


def _tails(shared: Ints, holders: Ints, drawn: Ints, total: int) -> Floats:
    """Most pairs repeat the three counts of another, so each distinct table is tested once."""
    sizes, size_of = np.unique(drawn, return_inverse=True)
    shape = (len(sizes), int(holders.max()) + 1, int(shared.max()) + 1)
    keys = np.ravel_multi_index((size_of, holders, shared), shape)
    tables, table_of = np.unique(keys, return_inverse=True)
    size, holding, sharing = np.unravel_index(tables, shape)
    return upper_tail(sharing, holding, sizes[size], total)[table_of]


def over_represented(lists: Sets, references: Sets, background: Bools, fdr: float) -> list[Overlap]:
    """Test every list against every reference set, within the background.

    The rate is controlled over all pairs that are not empty, including those that share nothing.
    The pairs up to `fdr` are returned by rising p-value.
    """
    lists = lists.within(background)
    references = references.within(background)
    total = int(np.count_nonzero(background))
    tests = int(np.count_nonzero(lists.sizes) * np.count_nonzero(references.sizes))

    pairs = [np.zeros((3, 0), np.int32)]
    for at in range(len(lists) if tests else 0):
        progress("Testing enrichment", at / len(lists))
        counts = references.shared(lists[at])
        met = np.flatnonzero(counts)
        pairs.append(np.array([np.full(len(met), at), met, counts[met]], np.int32))
    tested, reference, shared = np.concatenate(pairs, axis=1)
    if not len(shared):
        return []

    members = lists.sizes[tested]
    holders = references.sizes[reference]
    p = _tails(shared, holders, members, total)
    small = np.flatnonzero(p <= fdr)
    small = small[np.argsort(p[small], kind="stable")]
    q = benjamini_hochberg(p[small], tests)

    kept = small[q <= fdr]
    columns = (tested, reference, shared, members, holders, np.full(len(p), total), p)
    rows = zip(*(column[kept].tolist() for column in columns), q[q <= fdr].tolist(), strict=True)
    return [Overlap(*row) for row in rows]
