"""The Markov chain on a state space, moved through time by uniformisation.

With `speed` at least every state's total rate, p(t) is the mean of the powers of a stochastic
matrix applied to p(0), weighted by a Poisson distribution of mean speed · t. Nothing is subtracted,
so no probability turns negative and a peak of 1e-12 is as smooth as one of 0.1.
"""

import copy
import functools
import itertools
import math
from typing import Any

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.device_array import DeviceArray, Kept, to_host
from gpuvis.kernels.elementwise import scatter
from gpuvis.kernels.sparse_step import Diagonals, as_diagonals, sparse_steps
from gpuvis.kinetics.master.states import NOWHERE, StateSpace, uniformisation_work

_NEGLIGIBLE = 1e-18  # of the largest Poisson weight
_WORK_PER_CALL = 5e8  # multiplications, between reports of progress


class Chain:
    """A snapshot of a state space.

    Vectors are in `order`, in which a reaction maps neighbours to neighbours.

    A reaction that would cross one of the first `reflecting` walls does not fire. Across the
    others, its probability is lost: held back, it would pile up at the wall as a false peak.
    """

    def __init__(self, space: StateSpace, reflecting: int) -> None:
        self.space = space
        self.reflecting = reflecting
        self.count = space.count
        columns = space.states.T[np.argsort(-np.ptp(space.states, axis=0), kind="stable")]
        self.order = np.lexsort(columns) if len(columns) else np.zeros(1, np.int64)
        self.rank = np.empty(self.count, np.int32)
        self.rank[self.order] = np.arange(self.count)

        self._flowing = (space.targets > NOWHERE) | (space.targets < NOWHERE - reflecting)
        self.entries = self.count + int(np.count_nonzero(self._flowing))
        self._blocked = np.nonzero(space.targets < NOWHERE)
        self.border = frozen(self.rank[self._blocked[0]].astype(np.int64))
        self.border_walls = -2 - space.targets[self._blocked]
        self._adopted: tuple[Ints, Ints] | None = None  # an earlier order, and its places here
        self._origin: Chain | None = None  # the chain that this one is a copy of, with other rates
        self._take_rates(space.rates)

    def _take_rates(self, rates: Floats) -> None:
        self._rates = rates
        self.exits = np.einsum("ij,ij->i", rates, self._flowing)[self.order]
        # A chance to stay put keeps the powers from oscillating.
        self.speed = 1.001 * float(self.exits.max())
        self.border_rates = rates[self._blocked]

    def with_rates(self, rates: Floats) -> "Chain":
        """Return the chain with other (states, reactions) rates, zero wherever the space's are."""
        other = copy.copy(self)
        vars(other).pop("matrix", None)
        other._origin = self
        other._take_rates(rates)
        return other

    @functools.cached_property
    def cut(self) -> float:
        """About how many states share a value on the longest axis."""
        columns = self.space.states[: self.count].T
        return self.count / max((len(np.unique(column)) for column in columns), default=1)

    def moves(self, reaction: int) -> tuple[Ints, Ints, Floats]:
        """Return the targets, sources and rates of a reaction's firings inside the walls."""
        targets = self.space.targets[self.order, reaction]
        sources = np.flatnonzero(targets > NOWHERE)
        return self.rank[targets[sources]], sources, self._rates[self.order[sources], reaction]

    def flows(self) -> Any:
        """Return the sparse matrix of rates inside the walls, from column to row."""
        from scipy.sparse import csr_array

        moves = [self.moves(reaction) for reaction in range(len(self.space.changes))]
        targets, sources, rates = (np.concatenate(part) for part in zip(*moves, strict=True))
        places = targets, sources.astype(np.int32)
        return csr_array((rates, places), shape=(self.count, self.count))

    def per_wall(self, amounts: Floats) -> Floats:
        """Add up a number for each entry of `border` by the wall that it meets."""
        return np.bincount(self.border_walls, amounts, len(self.space.heights)).astype(float)

    def adopt(self, vector: Kept, order: Ints) -> Kept:
        """Return a vector of an earlier, smaller snapshot in this one's order, where it is."""
        if not isinstance(vector, DeviceArray):
            return frozen(scatter.reference(vector, self.rank[order], self.count))
        if order is self.order:
            return vector

        if self._adopted is None or self._adopted[0] is not order:
            self._adopted = order, frozen(self.rank[order])
        return scatter.keep(vector, self._adopted[1], self.count)

    @functools.cached_property
    def _layout(self) -> tuple[Diagonals, Ints]:
        """The matrix's pieces, and each value's place among 0, the diagonal and the rates."""
        everyone = np.arange(self.count)
        groups: list[tuple[Ints, Ints, Floats]] = [(everyone, everyone, everyone + 1.0)]
        reactions = len(self.space.changes)
        for reaction in range(reactions):
            targets, sources, _ = self.moves(reaction)
            places = 1.0 + self.count + self.order[sources] * reactions + reaction
            groups.append((targets, sources, places))
        layout = as_diagonals(self.count, groups)
        return layout, layout.values.astype(np.int64)

    @functools.cached_property
    def matrix(self) -> Diagonals:
        if self._origin:
            layout, places = self._origin._layout
            listed = np.concatenate([[0], self.speed - self.exits, self._rates.ravel()])
            return layout._replace(values=frozen(listed[places] / self.speed))

        moves = (self.moves(reaction) for reaction in range(len(self.space.changes)))
        everyone = np.arange(self.count)
        groups = itertools.chain([(everyone, everyone, self.speed - self.exits)], moves)
        chances = ((rows, columns, rates / self.speed) for rows, columns, rates in groups)
        return as_diagonals(self.count, chances)

    @property
    def stride(self) -> float:
        """The longest time for one call of `advance`."""
        steps = float(np.clip(_WORK_PER_CALL / self.entries, 50, 20_000))
        return steps / self.speed if self.speed else math.inf

    def work(self, duration: float) -> float:
        """Return the multiplications that `advance` takes."""
        return uniformisation_work(self.speed, self.entries, duration)

    def check_work(self, duration: float) -> None:
        self.space.check_multiplications(self.work(duration), self.speed)

    def advance(self, vector: Kept, duration: float, keep: bool = False) -> tuple[Kept, Floats]:
        """Return the probabilities after `duration`, and the expected meetings with each wall.

        With `keep`, the probabilities stay where they were made.
        """
        if not self.speed * duration:
            vector = frozen(np.array(vector))
            return vector, self.per_wall(vector[self.border] * self.border_rates * duration)

        weights = poisson_weights(self.speed * duration)
        result, visits = sparse_steps.keep(self.matrix, vector, weights, self.border)
        if not keep:
            result, visits = to_host((result, visits))
        return result, self.per_wall(to_host(visits) * self.border_rates / self.speed)


def poisson_weights(mean: float) -> Floats:
    """Return the Poisson probabilities of 0, 1, 2, ... as far as they matter; others are zero."""
    mode = int(mean)
    below = np.cumprod(np.arange(mode, 0, -1) / mean)[::-1]
    above = np.cumprod(mean / np.arange(mode + 1, mode + 10 * math.sqrt(mean) + 30))

    below[below <= _NEGLIGIBLE] = 0
    weights = np.concatenate([below, [1], above[above > _NEGLIGIBLE]])
    return weights / weights.sum()
