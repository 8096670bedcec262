"""Many sets of indices in two flat arrays, such as the genes of each module."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpuvis.arrays import Bools, Ints, frozen

_MOST_PAIRS = 200_000  # that are counted one by one; more are worth loading SciPy for


@dataclass(frozen=True, eq=False)
class Sets:
    """Set i is `items[starts[i]:starts[i + 1]]`.

    Items lie in `range(universe)`, and none repeats within a set.
    """

    starts: Ints
    items: Ints
    universe: int

    def __post_init__(self) -> None:
        frozen(self.starts)
        frozen(self.items)

    @classmethod
    def of(cls, sets: Sequence[Sequence[int] | Ints], universe: int) -> "Sets":
        parts = [np.asarray(one, np.int64) for one in sets]
        sizes = np.array([len(part) for part in parts], np.int64)
        return cls(offsets(sizes), np.concatenate([np.zeros(0, np.int64), *parts]), universe)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, index: int) -> Ints:
        return self.items[self.starts[index] : self.starts[index + 1]]

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    @cached_property
    def owners(self) -> Ints:
        """The set that each entry of `items` belongs to."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def transposed(self) -> "Sets":
        """For each item, the sets that hold it, in rising order."""
        starts = offsets(np.bincount(self.items, minlength=self.universe))
        return Sets(starts, self.owners[np.argsort(self.items, kind="stable")], len(self))

    def as_matrix(self) -> Any:
        """Return SciPy's sparse array of sets by items, with 1 for a member."""
        from scipy.sparse import csr_array

        ones = np.ones(len(self.items), np.float32)
        return csr_array((ones, self.items.copy(), self.starts.copy()), (len(self), self.universe))

    def used(self) -> Ints:
        """Return the items that are in any set, in rising order."""
        return np.flatnonzero(np.bincount(self.items, minlength=self.universe))

    def take(self, chosen: Ints) -> "Sets":
        """Return these sets, in this order."""
        sizes = self.sizes[chosen]
        starts = offsets(sizes)
        entries = np.repeat(self.starts[chosen] - starts[:-1], sizes) + np.arange(starts[-1])
        return Sets(starts, self.items[entries], self.universe)

    def within(self, keep: Bools) -> "Sets":
        """Return every set without the items that `keep` leaves out."""
        return Sets(offsets(self.count(keep)), self.items[keep[self.items]], self.universe)

    def count(self, marked: Bools) -> Ints:
        """Return how many marked items each set has."""
        return np.bincount(self.owners[marked[self.items]], minlength=len(self))

    def shared(self, items: Ints) -> Ints:
        """Return how many of these items each set has.

        The cost follows the items, not the number of sets.
        """
        return np.bincount(self.transposed.take(items).items, minlength=len(self))

    def shared_with(self, others: "Sets") -> Ints:
        """Return how many items each set has in common with each of the others."""
        holders = others.transposed
        counts = np.zeros((len(self), len(others)), np.int32)
        if holders.sizes[self.items].sum() > _MOST_PAIRS:
            counts[:] = (self.as_matrix() @ others.as_matrix().T).toarray()
        else:
            met = holders.take(self.items)
            np.add.at(counts, (self.owners[met.owners], met.items), 1)
        return counts


def offsets(sizes: Ints) -> Ints:
    """Return where each of several consecutive stretches starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def ranks(order: Ints, universe: int) -> Ints:
    """Return each item's position in `order`, or -1 if it is absent."""
    positions = np.full(universe, -1, np.int64)
    positions[order] = np.arange(len(order))
    return positions


def marks(items: Ints, universe: int) -> Bools:
    return ranks(items, universe) >= 0
