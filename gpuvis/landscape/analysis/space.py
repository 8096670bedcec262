"""A state space, prepared once for projecting any number of time steps."""

import itertools
import math
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note
from gpuvis.kernels.aggregate import Binning, aggregate
from gpuvis.kernels.device_array import Kept, unchanging
from gpuvis.kernels.marginals import Recipe, marginalise
from gpuvis.landscape.data import Projection
from gpuvis.limits import check_limit, limit

MOST_AXES = 6  # of a joint distribution: a cell has 3^6 neighbours
_BUNDLE = 16  # cells in the grid of the switches that are aggregated as one species


def worth_showing(counts: Mapping[str, Ints]) -> Projection:
    """Choose species by their counts: no switches or constants, if there is anything else."""
    varying = [name for name, taken in counts.items() if len(taken) > 1]
    return tuple([name for name in varying if counts[name][-1] > 1] or varying or counts)


def _rank(column: Ints) -> tuple[Ints, Ints]:
    """Return the counts that occur, and each state's position among them."""
    if column.max() > 8 * len(column):
        return np.unique(column, return_inverse=True)
    occurs = np.bincount(column) > 0
    return np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[column]


class StateSpace:
    """`states` has shape (states, species) and holds whole numbers from 0.

    `source` names it in messages.
    """

    def __init__(self, species: Sequence[str], states: Ints, source: str) -> None:
        if repeated := sorted({name for name in species if species.count(name) > 1}):
            raise GpuvisError(
                f"{source} has more than one species named {some(repeated)}. Give each its own"
                " name."
            )

        check_limit("states", len(states), source)
        self.species = tuple(species)
        self.source = source
        self.size = len(states)
        self.counts: dict[str, Ints] = {}
        self._ranks = np.empty(states.shape[::-1], np.int32)
        for row, name in enumerate(species):
            column = np.ascontiguousarray(states[:, row], np.int64)
            self.counts[name], self._ranks[row] = _rank(column)

        self.projections = list(itertools.combinations(self.species, min(2, len(species))))
        self.cells = sum(map(self._grid_size, self.projections))
        widest = max(self.projections, key=self._grid_size)
        one_marginal = f"{source}: the marginal of {' and '.join(widest)}"
        all_marginals = f"{source}: the set of marginals of {len(species):,} species"
        check_limit("grid", self._grid_size(widest), one_marginal)
        check_limit("grid", self.cells / 8, all_marginals)
        self._joints: dict[Projection, Joint | None] = {}

    def _grid_size(self, species: Projection) -> int:
        return math.prod(len(self.counts[name]) for name in species)

    def binning(self, projections: Sequence[Projection]) -> Binning:
        rows = [[self.species.index(name) for name in names] for names in projections]
        return Binning(self._ranks, rows)

    def column(self, name: str) -> Ints:
        """Return every state's count of a species."""
        return self.counts[name][self._ranks[self.species.index(name)]]

    def repeats(self) -> int:
        """Return how many states are the same as an earlier one."""
        key = np.zeros(self.size, np.int64)
        for ranks, counts in zip(self._ranks, self.counts.values(), strict=True):
            if key.max() >= 2**31:
                key = np.unique(key, return_inverse=True)[1]
            key = key * len(counts) + ranks
        return int(np.count_nonzero(np.diff(np.sort(key)) == 0))

    @cached_property
    def _covers(self) -> list[Projection]:
        """A few projections that hold every pair.

        Genes and other switches go in bundles, which spares most adding.
        """
        bundles: list[Projection] = []
        for name in sorted(self.species, key=lambda name: len(self.counts[name])):
            widened = (*bundles[-1], name) if bundles else ()
            if widened and self._grid_size(widened) <= _BUNDLE and len(widened) <= MOST_AXES:
                bundles[-1] = widened
            else:
                bundles.append((name,))

        covers = [first + second for first, second in itertools.combinations(bundles, 2)] or bundles
        small_enough = sum(map(self._grid_size, covers)) <= max(self.size, self.cells)
        return covers if small_enough else self.projections

    @cached_property
    def _binning(self) -> Binning:
        return self.binning(self._covers)

    @property
    def working_cells(self) -> int:
        """How many cells `marginals` fills per step."""
        return max(self.cells, self._binning.size)

    @cached_property
    def _recipes(self) -> dict[Projection, Recipe]:
        """How to make each marginal. Pairs come first: a species comes from its smallest pair."""
        singles = [(name,) for name in self.species]
        grids = {cover: index for index, cover in enumerate(self._covers)}
        recipes: dict[Projection, Recipe] = {}
        for key in reversed(dict.fromkeys([*singles, *self.projections])):
            whole = min((other for other in grids if set(key) <= set(other)), key=self._grid_size)
            recipe = Recipe(grids[whole], tuple(map(whole.index, key)))
            grids[key] = len(self._covers) + len(recipes)
            recipes[key] = recipe
        return recipes

    def marginals(self, block: Kept) -> dict[Projection, Kept]:
        """Return every 1D and 2D marginal of a block of shape (steps, states).

        Negative noise becomes zero.
        """
        sums = aggregate.keep(block, self._binning)
        grids = marginalise.keep(sums, self._binning.shapes, list(self._recipes.values()))
        return dict(zip(reversed(self._recipes), reversed(grids), strict=True))

    def joint(self, wanted: Sequence[str]) -> "Joint | None":
        """Prepare the joint distribution of these species, or of those worth showing.

        There is none if it would be a marginal.
        """
        species = tuple(name for name in self.species if name in wanted)
        species = species or worth_showing(self.counts)[:MOST_AXES]
        if species not in self._joints:
            self._joints[species] = self._prepare_joint(species) if len(species) > 2 else None
        return self._joints[species]

    def _prepare_joint(self, species: Projection) -> "Joint | None":
        free = self._independent(species)
        if len(free) > MOST_AXES or self._grid_size(free) > limit("grid"):
            note(
                f"The joint distribution of {some(species, 8)} is too large to search for peaks"
                f" ({len(free)} axes and {counted(self._grid_size(free), 'cell')}; the limits are"
                f" {MOST_AXES} and {limit('grid'):,}). Show fewer species, or pass --max"
                " grid=NUMBER."
            )
            return None
        return Joint(self, species, free)

    def _independent(self, species: Projection) -> Projection:
        """Leave out species that a conservation law fixes.

        With them, the states would be a thin sheet in the grid.
        """
        centred = np.array([self.column(name) for name in species], float)
        centred -= centred.mean(axis=1, keepdims=True)
        products = centred @ centred.T
        free: list[int] = []
        for row in sorted(range(len(species)), key=lambda row: len(self.counts[species[row]])):
            weights = np.zeros(0)
            if free:
                weights = np.linalg.lstsq(products[np.ix_(free, free)], products[free, row])[0]
            if np.abs(centred[row] - weights @ centred[free]).max() > 1e-3:
                free.append(row)
        return tuple(species[row] for row in sorted(free)) or species[:1]


class Joint:
    """The joint distribution of some species, on the grid of those that are free to vary."""

    def __init__(self, space: StateSpace, species: Projection, free: Projection) -> None:
        self.species = species
        self.binning = space.binning([free])
        self._occupant = np.zeros(self.binning.size, np.intp)
        self._occupant[self.binning.cells[:, 0]] = np.arange(space.size)
        # Where the states fill the grid, putting them in order is far cheaper than adding them up.
        filled = np.array_equal(self.binning.cells[self._occupant, 0], np.arange(self.binning.size))
        self._one_each = filled and space.size == self.binning.size
        self._columns = [space.column(name) for name in species]
        self._ordered: Floats = np.empty((0, space.size))

    def grids(self, block: Kept) -> Kept:
        """Return the distribution at each step. The next call may overwrite it."""
        shape = len(block), *self.binning.shapes[0]
        if self._one_each and isinstance(block, np.ndarray) and block.flags.c_contiguous:
            return unchanging(self._in_grid_order(block).reshape(shape))
        return aggregate.keep(block, self.binning).reshape(shape)

    def _in_grid_order(self, block: Floats) -> Floats:
        if len(self._ordered) < len(block):  # new memory costs more than the work, so it is reused
            self._ordered = np.empty(block.shape)

        def order(step: int) -> None:
            block[step].take(self._occupant, out=self._ordered[step], mode="clip")

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(order, range(len(block))))
        return self._ordered[: len(block)]

    def states(self, cells: Ints) -> Ints:
        """Return the counts of all the species in these cells."""
        return np.stack([column[self._occupant[cells]] for column in self._columns], axis=1)
