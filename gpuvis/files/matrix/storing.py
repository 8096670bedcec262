"""From a matrix as a file stores it to one by gene, in bounded memory.

A small one is turned in memory. A large one is turned a run of cells at a time, and the runs are
merged into one file in the cache: each gene's start, each cell's total, then all cell numbers, then
all values. Slices of that file are read and not mapped, so that they leave memory again.
"""

import os
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO, Any

import numpy as np

from gpuvis.arrays import Array, Ints, frozen
from gpuvis.feedback import progress
from gpuvis.files.cache import cached_file
from gpuvis.files.matrix.interface import (
    BLOCK_VALUES,
    Block,
    Matrix,
    cell_sums,
    runs_of,
    stored_values,
)
from gpuvis.files.matrix.kinds import DenseMatrix, SparseMatrix, stacked

Blocks = Callable[[], Iterable[Block]]

MOST_IN_MEMORY = 2**25  # stored values

_FORMAT = 1
_CELLS_AT_ONCE = 2048  # when turning a dense array, so that the work stays in cache


def matrix_of(by_cell: Any) -> Matrix:
    """Take an array or a SciPy sparse matrix of cells by genes, which is left as it is."""
    if not isinstance(by_cell, np.ndarray):
        return _in_memory(_by_gene(by_cell))

    values = np.empty(by_cell.shape[::-1], np.float32)
    with np.errstate(over="ignore"):
        for start in range(0, len(by_cell), _CELLS_AT_ONCE):
            span = slice(start, start + _CELLS_AT_ONCE)
            values[:, span] = by_cell[span].T
    for row in values:
        _infinite_as_missing(row)
    return DenseMatrix(values)


def from_cell_blocks(blocks: Blocks, shape: tuple[int, int], key: Sequence[object]) -> Matrix:
    """Store a large matrix that comes as runs of cells, each dense or sparse, by all genes.

    `shape` is (cells, genes), and `key` names the source as for `cached`.
    """

    def write(file: IO[bytes]) -> None:
        with tempfile.TemporaryFile(dir=_folder_of(file)) as scratch:
            whole = stacked(list(_spilled(blocks(), scratch, shape[0])))
            merged = (block for _, block in whole.blocks())
            _write(file, merged, shape, int(whole.sizes().sum()))

    return _opened(write, shape, key)


def from_entries(blocks: Blocks, shape: tuple[int, int], key: Sequence[object]) -> Matrix:
    """Store a large matrix that comes in any order, as sparse parts of the whole `shape`."""

    def write(file: IO[bytes]) -> None:
        with tempfile.TemporaryFile(dir=_folder_of(file)) as scratch:
            parts = list(_spilled(blocks(), scratch, None))
            sizes = np.sum([part.sizes() for part in parts], axis=0)
            merged = (_summed(parts, *run) for run in runs_of(sizes, BLOCK_VALUES))
            _write(file, merged, shape, int(sizes.sum()))

    return _opened(write, shape, key)


def _summed(parts: Sequence[Matrix], start: int, stop: int) -> Block:
    from scipy.sparse import coo_array

    blocks = [part.block(start, stop).tocoo() for part in parts]
    values = np.concatenate([block.data for block in blocks])
    places = np.concatenate([block.coords for block in blocks], axis=1)
    return coo_array((values, tuple(places)), blocks[0].shape).tocsr()


def from_gene_blocks(
    blocks: Blocks, shape: tuple[int, int], count: int, key: Sequence[object]
) -> Matrix:
    """Store a large matrix that comes as sparse runs of genes, with at most `count` values."""

    def write(file: IO[bytes]) -> None:
        _write(file, (_by_gene(block.T) for block in blocks()), shape, count)

    return _opened(write, shape, key)


def _folder_of(file: IO[bytes]) -> str | None:
    """The system's folder for temporary files may be held in memory; the cache's is not."""
    return os.path.dirname(file.name) if isinstance(file.name, str) else None


def _infinite_as_missing(values: Array) -> None:
    values[np.isinf(values)] = np.nan


def _by_gene(by_cell: Any) -> Block:
    from scipy.sparse import csr_array

    turned = by_cell.T
    shares_memory = getattr(turned, "format", "") == "csr"
    with np.errstate(over="ignore"):
        block = csr_array(turned, dtype=np.float32, copy=shares_memory)
    block.sum_duplicates()
    _infinite_as_missing(stored_values(block))
    return block


def _in_memory(block: Block) -> Matrix:
    cells = block.indices.astype(np.int32, copy=False)
    return SparseMatrix(block.indptr.astype(np.int64), cells, block.data, block.shape[1])


class _DiskArray:
    """A flat array inside an open file, which gives its slices."""

    _lock = threading.Lock()

    def __init__(self, file: IO[bytes], offset: int, dtype: type) -> None:
        self._file: Any = file
        self._offset = offset
        self._dtype: np.dtype[Any] = np.dtype(dtype)

    def __getitem__(self, span: slice) -> Array:
        values = np.empty(span.stop - span.start, self._dtype)
        with self._lock:
            self._file.seek(self._offset + span.start * values.itemsize)
            self._file.readinto(values.data)
        return values

    def write(self, start: int, values: Array) -> None:
        self._file.seek(self._offset + start * self._dtype.itemsize)
        self._file.write(np.ascontiguousarray(values, self._dtype).data)


def _spilled(
    blocks: Iterable[Block], scratch: IO[bytes], cell_count: int | None
) -> Iterator[Matrix]:
    """Turn each run of cells, and keep it in the scratch file."""
    offset = 0
    done = 0
    for block in map(_by_gene, blocks):
        cells = _DiskArray(scratch, offset, np.int32)
        values = _DiskArray(scratch, offset + 4 * block.nnz, np.float32)
        cells.write(0, block.indices)
        values.write(0, block.data)
        offset += 8 * block.nnz

        done += block.shape[1]
        progress("Turning the matrix, which is done once", cell_count and done / cell_count)
        yield SparseMatrix(block.indptr.astype(np.int64), cells, values, block.shape[1])


def _parts(file: IO[bytes], shape: tuple[int, int], count: int) -> list[_DiskArray]:
    """Return the starts, totals, cells and values of a file that has room for `count` values."""
    head = _head_bytes(shape)
    return [
        _DiskArray(file, 0, np.int64),
        _DiskArray(file, 8 * (shape[1] + 1), np.float64),
        _DiskArray(file, head, np.int32),
        _DiskArray(file, head + 4 * count, np.float32),
    ]


def _head_bytes(shape: tuple[int, int]) -> int:
    return 8 * (sum(shape) + 1)


def _write(file: IO[bytes], blocks: Iterable[Block], shape: tuple[int, int], count: int) -> None:
    starts, totals, cells, values = _parts(file, shape, count)
    file.truncate(_head_bytes(shape) + 8 * count)
    sums = np.zeros(shape[0])
    gene = 0
    written = 0
    for block in blocks:
        starts.write(gene, block.indptr.astype(np.int64) + written)
        cells.write(written, block.indices)
        values.write(written, block.data)
        sums += cell_sums(block)
        gene += block.shape[0]
        written += block.nnz
        progress("Storing the matrix by gene, which is done once", gene / shape[1])

    totals.write(0, sums)


def _opened(
    write: Callable[[IO[bytes]], None], shape: tuple[int, int], key: Sequence[object]
) -> Matrix:
    file = cached_file("matrix", [_FORMAT, shape, *key], write)
    count = (file.seek(0, 2) - _head_bytes(shape)) // 8
    starts, totals, cells, values = _parts(file, shape, count)
    first_values: Ints = starts[0 : shape[1] + 1]

    matrix = SparseMatrix(first_values, cells, values, shape[0])
    matrix.totals = frozen(totals[0 : shape[0]])
    weakref.finalize(matrix, file.close)
    return matrix
