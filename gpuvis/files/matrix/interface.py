"""The one way in which analyses reach expression: some genes, some cells, or blocks in turn."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gpuvis.arrays import Array, Floats, Ints, frozen

# Some genes by all cells, in float32: an array, or a SciPy `csr_array` with sorted indices.
Block = Any

BLOCK_VALUES = 2**23


def as_array(block: Block) -> Floats:
    return block if isinstance(block, np.ndarray) else block.toarray()


def stored_values(block: Block) -> Floats:
    """Return the values that a block holds, without the zeros that a sparse one leaves out."""
    return block if isinstance(block, np.ndarray) else block.data


def runs_of(sizes: Ints, most: int) -> Iterator[tuple[int, int]]:
    """Yield the start and stop of runs whose sizes sum to at most `most`, or that have one item."""
    ends = np.cumsum(sizes)
    start = 0
    while start < len(ends):
        before = ends[start - 1] if start else 0
        stop = max(int(np.searchsorted(ends, before + most, side="right")), start + 1)
        yield start, stop
        start = stop


class Matrix(ABC):
    """Genes by cells, in float32 with NaN where missing. What it returns must not be changed."""

    gene_count: int
    cell_count: int
    sparse: bool

    @abstractmethod
    def block(self, start: int, stop: int) -> Block:
        """Return the genes from `start` up to `stop`."""

    @abstractmethod
    def sizes(self) -> Ints:
        """Return how many values, at most, a block holds for each gene."""

    def blocks(self, most_values: int = BLOCK_VALUES) -> Iterator[tuple[int, Block]]:
        """Yield all genes in order, as each block's first gene and the block."""
        for start, stop in runs_of(self.sizes(), most_values):
            yield start, self.block(start, stop)

    def gene(self, index: int) -> Floats:
        """Return one gene's value in each cell."""
        return as_array(self.block(index, index + 1))[0]

    def genes(self, indices: Sequence[int] | Ints) -> Floats:
        """Return these genes as an array of shape (len(indices), cells)."""
        values = np.empty((len(indices), self.cell_count), np.float32)
        for row, index in zip(values, indices, strict=True):
            row[:] = self.gene(int(index))
        return values

    def cells(self, indices: Sequence[int] | Ints) -> Floats:
        """Return these cells as an array of shape (genes, len(indices)). This reads every block."""
        values = np.empty((self.gene_count, len(indices)), np.float32)
        for start, block in self.blocks():
            values[start : start + block.shape[0]] = as_array(block[:, indices])
        return values

    def take(self, cells: Ints) -> "Matrix":
        """Return a view of these cells, which may repeat and come in any order."""
        if len(cells) == self.cell_count and np.array_equal(cells, np.arange(len(cells))):
            return self
        return _SomeCells(self, np.asarray(cells))

    def take_genes(self, genes: Ints) -> "Matrix":
        """Return a view of these genes, which are in ascending order."""
        return _SomeGenes(self, genes)

    @cached_property
    def totals(self) -> Floats:
        """Each cell's sum over all genes, in float64. Missing values count as zero."""
        totals = np.zeros(self.cell_count)
        for _, block in self.blocks():
            totals += cell_sums(block)
        return frozen(totals)

    def holds_counts(self) -> bool:
        """Tell from the first block whether the values are whole numbers, none negative."""
        for _, block in self.blocks(2**20):
            values = stored_values(block)
            if np.any(values > 0):
                return not np.any(values < 0) and not np.any(values % 1 > 0)
        return False


def cell_sums(block: Block) -> Array:
    if isinstance(block, np.ndarray):
        return np.nansum(block, axis=0, dtype=float)
    return np.bincount(block.indices, np.nan_to_num(block.data), block.shape[1])


class _SomeGenes(Matrix):
    def __init__(self, whole: Matrix, genes: Ints) -> None:
        self.gene_count = len(genes)
        self.cell_count = whole.cell_count
        self.sparse = whole.sparse
        self._whole = whole
        self._genes = genes

    def block(self, start: int, stop: int) -> Block:
        genes = self._genes[start:stop]
        return self._whole.block(int(genes[0]), int(genes[-1]) + 1)[genes - genes[0]]

    def sizes(self) -> Ints:
        """A gene is charged with those left out before it, since a block reads them too."""
        ends = np.cumsum(self._whole.sizes())[self._genes]
        return np.diff(ends, prepend=0)

    def gene(self, index: int) -> Floats:
        return self._whole.gene(int(self._genes[index]))


class _SomeCells(Matrix):
    def __init__(self, whole: Matrix, cells: Ints) -> None:
        self.gene_count = whole.gene_count
        self.cell_count = len(cells)
        self.sparse = whole.sparse
        self._whole = whole
        self._cells = cells

    def block(self, start: int, stop: int) -> Block:
        block = self._whole.block(start, stop)
        if not self.sparse:
            return block.take(self._cells, axis=1)

        block = block[:, self._cells]
        block.sort_indices()
        return block

    def sizes(self) -> Ints:
        return self._whole.sizes()

    def gene(self, index: int) -> Floats:
        return self._whole.gene(index)[self._cells]

    def take(self, cells: Ints) -> Matrix:
        return self._whole.take(self._cells[cells])

    @cached_property
    def totals(self) -> Floats:
        return frozen(self._whole.totals[self._cells])
