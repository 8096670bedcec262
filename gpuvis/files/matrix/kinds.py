"""The ways in which a matrix is held: dense, sparse, or as several with the same genes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.files.matrix.interface import Block, Matrix


class DenseMatrix(Matrix):
    """An array of shape (genes, cells)."""

    sparse = False

    def __init__(self, values: Floats) -> None:
        self.values = frozen(np.asarray(values, np.float32))
        self.gene_count, self.cell_count = values.shape

    def block(self, start: int, stop: int) -> Block:
        return self.values[start:stop]

    def sizes(self) -> Ints:
        return np.full(self.gene_count, self.cell_count)


class SparseMatrix(Matrix):
    """Gene g has the values `values[starts[g] : starts[g + 1]]`, in the cells listed alike.

    `cells` and `values` need only give an array when sliced, so they may lie on disk.
    """

    sparse = True

    def __init__(self, starts: Ints, cells: Any, values: Any, cell_count: int) -> None:
        self.gene_count = len(starts) - 1
        self.cell_count = cell_count
        self._starts = starts
        self._cells = cells
        self._values = values

    def block(self, start: int, stop: int) -> Block:
        from scipy.sparse import csr_array

        starts = self._starts[start : stop + 1]
        span = slice(int(starts[0]), int(starts[-1]))
        parts = self._values[span], self._cells[span], (starts - starts[0]).astype(np.int32)
        return csr_array(parts, shape=(len(starts) - 1, self.cell_count))

    def sizes(self) -> Ints:
        return np.diff(self._starts)

    def gene(self, index: int) -> Floats:
        span = slice(int(self._starts[index]), int(self._starts[index + 1]))
        values = np.zeros(self.cell_count, np.float32)
        values[self._cells[span]] = self._values[span]
        return values


class _Stacked(Matrix):
    def __init__(self, parts: Sequence[Matrix]) -> None:
        self.gene_count = parts[0].gene_count
        self.cell_count = sum(part.cell_count for part in parts)
        self.sparse = any(part.sparse for part in parts)
        self._parts = parts

    def block(self, start: int, stop: int) -> Block:
        blocks = [part.block(start, stop) for part in self._parts]
        if not self.sparse:
            return np.hstack(blocks)

        from scipy import sparse

        return sparse.hstack([sparse.csr_array(block) for block in blocks], format="csr")

    def sizes(self) -> Ints:
        return np.sum([part.sizes() for part in self._parts], axis=0)

    def gene(self, index: int) -> Floats:
        return np.concatenate([part.gene(index) for part in self._parts])


def stacked(parts: Sequence[Matrix]) -> Matrix:
    """Return the cells of several matrices with the same genes, one after another."""
    return parts[0] if len(parts) == 1 else _Stacked(parts)
