"""An order of genes and of experiments, and the rectangles that it cuts the modules into."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.enrichment.sets import Sets, offsets, ranks


@dataclass(frozen=True, eq=False)
class Runs:
    """One axis of the matrix.

    Module m covers the positions `first[i]:last[i]` for each i in `starts[m]:starts[m + 1]`.
    """

    members: Sets
    order: Ints  # the item at each position
    rank: Ints  # the position of each item, or -1
    starts: Ints
    first: Ints
    last: Ints

    @classmethod
    def of(cls, members: Sets, order: Ints) -> "Runs":
        rank = ranks(order, members.universe)
        stride = len(order) + 1
        keys = np.sort(members.owners * stride + rank[members.items])
        opens = np.diff(keys, prepend=-2) != 1
        closes = np.diff(keys, append=-2) != 1
        starts = offsets(np.bincount(keys[opens] // stride, minlength=len(members)))
        return cls(members, order, rank, starts, keys[opens] % stride, keys[closes] % stride + 1)

    def __len__(self) -> int:
        return len(self.order)

    @cached_property
    def counts(self) -> Ints:
        return np.diff(self.starts)

    def spans(self, module: int) -> tuple[Ints, Ints]:
        chosen = slice(self.starts[module], self.starts[module + 1])
        return self.first[chosen], self.last[chosen]

    def stretches(self) -> list[Ints]:
        """Cut the order wherever a module starts or ends. Items may move freely within a piece."""
        return np.split(self.order, np.union1d(self.first, self.last)[1:-1])

    def fill(self) -> Floats:
        """Return the share of its extent that each module covers; NaN if it is empty."""
        share = np.full(len(self.members), np.nan)
        present = self.counts > 0
        extent = self.last[self.starts[1:][present] - 1] - self.first[self.starts[:-1][present]]
        share[present] = self.members.sizes[present] / extent
        return share

    def middle(self, items: Ints) -> float:
        """Return the median position of those of these items that are on the axis."""
        positions = self.rank[items]
        return float(np.median(positions[positions >= 0]))

    def centres(self) -> Floats:
        """Return each module's mean position, from 0 to 1."""
        members = self.members
        total = np.bincount(members.owners, self.rank[members.items] + 0.5, len(members))
        return total / np.maximum(members.sizes, 1) / max(len(self), 1)


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Rows are genes. Columns are experiments or, for gene sets, the modules themselves."""

    rows: Runs
    columns: Runs
    gene_sets: bool

    @classmethod
    def of(
        cls, genes: Sets, experiments: Sets | None, gene_order: Ints, experiment_order: Ints
    ) -> "Arrangement":
        rows = Runs.of(genes, gene_order)
        if experiments is not None:
            return cls(rows, Runs.of(experiments, experiment_order), False)
        count = len(genes)
        themselves = Sets(np.arange(count + 1), np.arange(count), count)
        return cls(rows, Runs.of(themselves, np.argsort(rows.centres(), kind="stable")), True)

    def across(self, genes: Ints, experiments: Ints, universe: int) -> "Arrangement":
        """Return these rows, with every module reaching across these experiments."""
        everywhere = Sets.of([experiments] * len(self.rows.members), universe)
        return Arrangement(
            Runs.of(self.rows.members, genes), Runs.of(everywhere, experiments), False
        )

    @cached_property
    def rectangles(self) -> Ints:
        """For each module, its gene runs times its experiment runs."""
        return self.rows.counts * self.columns.counts

    @property
    def total(self) -> int:
        return int(self.rectangles.sum())

    @property
    def whole(self) -> int:
        return int(np.count_nonzero(self.rectangles == 1))

    @cached_property
    def fill(self) -> Floats:
        """For each module, the share of its bounding box that it covers."""
        return self.rows.fill() * self.columns.fill()

    @property
    def compactness(self) -> float:
        """The mean of `fill`: 1 if every module is whole."""
        drawn = self.fill[self.rectangles > 0]
        return float(drawn.mean()) if len(drawn) else np.nan

    @property
    def experiment_order(self) -> Ints:
        return np.zeros(0, np.int64) if self.gene_sets else self.columns.order

    def modules_at(self, row: int, column: int) -> Ints:
        """Return the modules that cover a cell, the smallest first."""
        by_row, by_column = (
            axis.members.transposed[axis.order[at]]
            for axis, at in ((self.rows, row), (self.columns, column))
        )
        found = np.intersect1d(by_row, by_column)
        areas = self.rows.members.sizes[found] * self.columns.members.sizes[found]
        return found[np.argsort(areas, kind="stable")]
