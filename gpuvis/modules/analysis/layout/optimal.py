"""The layout with the fewest rectangles that a seeded search finds.

With one axis fixed, each run of a module on the other costs as many rectangles as it has runs on
the fixed one. That is a travelling-salesman path over the distinct membership patterns. The two
axes are annealed in turn, each with the other's current runs as its weights. An axis on which every
module can be whole is solved exactly instead. Last, among the orders with no more rectangles, a
compact and diagonal one is sought.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.enrichment.sets import Sets, ranks
from gpuvis.feedback import progress
from gpuvis.modules.analysis.layout.arrangement import Arrangement, Runs
from gpuvis.modules.analysis.layout.consecutive_ones import whole_blocks

_NEIGHBOURS = 10
_PIN = 2**36  # outweighs every other module, so that no move splits a pinned one
_MOVES_PER_PATTERN = 30_000
_MOST_MOVES = 60_000_000
# Each round starts from the best layout so far: its share of the moves, and how often it changes
# axis and cools.
_ROUNDS = ((0.01, 12), (0.07, 40), (0.23, 100), (0.23, 100), (0.23, 100), (0.23, 100))
_HOT, _COLD = 0.3, 0.06  # in units of the typical weight
_LOOSE = 0.03  # the heat of compaction, where a whole module counts 1
_DIAGONAL = 1.0  # what a module in the far corner costs
_TURNS = 3
_COMPACTING = 0.15  # its trials, as a share of the moves


class Trip:
    """One axis as a round trip through its membership patterns."""

    def __init__(self, axis: Runs, pinned: Sequence[int]) -> None:
        self.members = axis.members
        by_item = axis.members.transposed
        seen = dict[bytes, int]()
        self.items = np.sort(axis.order)
        self.pattern_of = np.array(
            [seen.setdefault(by_item[item].tobytes(), len(seen)) for item in self.items]
        )
        patterns = by_item.take(self.items[np.unique(self.pattern_of, return_index=True)[1]])
        self.patterns = Sets(
            np.append(patterns.starts, patterns.starts[-1]), patterns.items, patterns.universe
        )
        self.bits = np.zeros((len(self.patterns), len(axis.members) // 64 + 1), np.int64)
        np.bitwise_or.at(
            self.bits, (patterns.owners, patterns.items >> 6), 1 << (patterns.items & 63)
        )
        self.bonus = np.zeros(len(axis.members), np.int64)
        self.bonus[[module for module in pinned if axis.counts[module] == 1]] = _PIN
        self.runs = axis.counts.copy()

    def restart(self, axis: Runs, weights: Ints) -> None:
        from gpuvis.modules.analysis.layout.annealing import find_neighbours

        count = len(self.patterns)
        holders = self.patterns.transposed
        self.tour = self._tour(axis)
        self.place = ranks(self.tour, count)
        self.near = np.full((count, min(_NEIGHBOURS, count)), count - 1)
        arrays = (self.patterns.starts, self.patterns.items, holders.starts, holders.items)
        find_neighbours(*arrays, np.maximum(weights, 1), self.near, np.zeros((4, count), np.int64))

    def anneal(self, weights: Ints, heat: float, moves: int, state: int) -> None:
        from gpuvis.modules.analysis.layout.annealing import CHANCES, anneal

        patterns = self.patterns
        holders = self.patterns.transposed
        typical = max(1, float(np.mean(weights)))
        losses = (-heat * typical * np.log((np.arange(CHANCES) + 0.5) / CHANCES)).astype(np.int64)
        arrays = (
            patterns.starts,
            patterns.items,
            self.bits,
            holders.starts,
            holders.items,
            self.near,
        )
        anneal(
            *arrays, weights + self.bonus, losses, self.tour, self.place, self.runs, moves, state
        )

    def compacted(self, axis: Runs, across: Runs, pull: float, trials: int, state: int) -> Ints:
        """Return an order of the items with no more rectangles, and closer together.

        `pull` is to the diagonal.
        """
        from gpuvis.modules.analysis.layout.compaction import compact

        patterns = self.patterns
        holders = self.patterns.transposed
        tour = self._tour(axis)
        path = np.append(tour[-1], tour)
        arrays = (
            patterns.starts,
            patterns.items,
            self.bits,
            holders.starts,
            holders.items,
            across.counts + self.bonus,
        )
        compact(
            *arrays,
            np.bincount(self.pattern_of),
            path,
            across.centres(),
            pull,
            _LOOSE,
            trials,
            state,
        )
        return self.order(ranks(path[1:], len(tour)))

    def _tour(self, axis: Runs) -> Ints:
        first = np.zeros(len(self.patterns), np.int64)
        first[self.pattern_of] = axis.rank[self.items]
        first[-1] = len(axis)
        return np.argsort(first)

    def order(self, place: Ints) -> Ints:
        """Return the items along a trip, cut open at the empty pattern."""
        return self.items[
            np.argsort(((place - place[-1]) % len(place))[self.pattern_of], kind="stable")
        ]


def _solved(axis: Runs) -> Ints:
    """Return an order with every module whole if there is one, and else the present order."""
    blocks = whole_blocks(axis.members) if axis.counts.max(initial=0) > 1 else None
    return (
        axis.order if blocks is None else axis.order[np.argsort(blocks[axis.order], kind="stable")]
    )


def _reordered(layout: Arrangement, rows: Ints, columns: Ints) -> Arrangement:
    return Arrangement.of(
        layout.rows.members, None if layout.gene_sets else layout.columns.members, rows, columns
    )


def _gathered(axis: Runs, targets: Floats) -> Ints:
    """Cut the axis where no module continues; move and turn the pieces towards their targets."""
    count = len(axis)
    members = axis.members
    opening = np.bincount(axis.first + 1, minlength=count + 1)
    crossing = opening - np.bincount(axis.last, minlength=count + 1)
    piece = np.cumsum(np.cumsum(crossing)[:count] == 0) - 1
    at = axis.rank[members.items]
    wanted = np.bincount(at, targets[members.owners], count) / np.bincount(at, minlength=count)
    sizes = np.bincount(piece)
    position = np.arange(count)
    mean = (np.bincount(piece, wanted) / sizes)[piece]
    offset = position - (np.bincount(piece, position) / sizes)[piece]
    turned = (np.bincount(piece, offset * (wanted - mean)) < -1e-9)[piece]
    return axis.order[np.lexsort((np.where(turned, -position, position), piece, mean.round(9)))]


def tidied(layout: Arrangement) -> Arrangement:
    """Use the freedom that costs no rectangle to gather each module near the diagonal."""
    best = layout
    for step in range(5):
        follows_columns = step < 2 and not layout.gene_sets
        rows = _gathered(
            layout.rows, (layout.columns if follows_columns else layout.rows).centres()
        )
        layout = _reordered(layout, rows, layout.columns.order)
        if not layout.gene_sets:
            layout = _reordered(layout, rows, _gathered(layout.columns, layout.rows.centres()))
        if (layout.total, -layout.compactness) <= (best.total, -0.9 * best.compactness):
            best = layout
    return best


def _compacted(
    layout: Arrangement, trips: dict[int, Trip], trials: float, rng: np.random.Generator
) -> Arrangement:
    """Draw each module's pieces together and towards the diagonal, at no cost in rectangles."""
    pull = 0.0 if layout.gene_sets else _DIAGONAL
    for turn in range(_TURNS):
        for side, trip in trips.items():
            progress("Drawing the modules together", turn / _TURNS)
            axes = (layout.rows, layout.columns)
            count = int(trials / _TURNS * len(trip.patterns)) + 1
            orders = [axis.order for axis in axes]
            orders[side] = trip.compacted(
                axes[side], axes[1 - side], pull, count, int(rng.integers(2**62))
            )
            layout = _reordered(layout, *orders)
    return layout


def search(
    start: Arrangement, pinned: Sequence[int] = (), seed: int = 0, effort: float = 1
) -> Iterator[Arrangement]:
    """Yield `start`, and then better and better layouts.

    Pinned modules that are whole in `start` stay so.
    """
    yield start
    if not start.total:
        return

    best = tidied(_reordered(start, _solved(start.rows), _solved(start.columns)))
    yield best
    trips = {
        side: Trip(axis, pinned)
        for side, axis in enumerate((best.rows, best.columns))
        if axis.counts.max() > 1
    }
    if not trips:
        return

    # Every trial walks the modules of a few patterns, so crowded patterns get fewer trials in the
    # same time.
    patterns = sum(len(trip.patterns) for trip in trips.values())
    crowding = 1 + sum(len(trip.patterns.items) for trip in trips.values()) / patterns / 12
    moves = effort * min(_MOVES_PER_PATTERN * patterns, _MOST_MOVES / crowding)

    # Heat only pays if there is time to cool again.
    warmth = min(1, (moves / patterns / _MOVES_PER_PATTERN) ** 0.35)
    rng = np.random.default_rng(seed)
    done = 0.0
    for share, steps in _ROUNDS:
        progress("Improving the layout", done)
        axes = (best.rows, best.columns)
        runs = [axis.counts for axis in axes]
        fewest = best.total
        places = {}
        for side, trip in trips.items():
            trip.restart(axes[side], runs[1 - side])
        for heat in [*np.geomspace(_HOT, _COLD, steps - 1) * warmth, 0]:
            for side, trip in trips.items():
                trials = int(moves * share / steps * len(trip.patterns) / patterns) + 1
                trip.anneal(runs[1 - side], heat, trials, int(rng.integers(2**62)))
                runs[side] = trip.runs
            if (total := int(runs[0] @ runs[1])) < fewest:
                fewest = total
                places = {side: trip.place.copy() for side, trip in trips.items()}
            done += share / steps
            progress("Improving the layout", done)
        if places:
            orders = (
                trips[side].order(places[side]) if side in trips else axes[side].order
                for side in (0, 1)
            )
            best = tidied(_reordered(best, *orders))
            yield best

    compact = _compacted(best, trips, _COMPACTING * moves / patterns, rng)
    if (compact.total, -compact.compactness) < (best.total, -best.compactness):
        yield compact
