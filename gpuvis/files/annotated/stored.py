"""Matrices inside HDF5 or Zarr, read whole if small and else in runs, into the cache."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gpuvis.arrays import Array
from gpuvis.files.matrix import Block, Matrix, from_cell_blocks, from_gene_blocks, matrix_of
from gpuvis.files.matrix.interface import BLOCK_VALUES, runs_of
from gpuvis.files.matrix.storing import MOST_IN_MEMORY
from gpuvis.limits import check_limit

_MOST_DENSE = 2**27  # values held as an array


def dense_matrix(dataset: Any, key: Sequence[object], subject: str) -> Matrix:
    """Read a dataset of cells by genes. Raises ValueError if it is none."""
    if len(dataset.shape) != 2 or dataset.dtype.kind not in "biuf":
        raise ValueError(f"a matrix has the shape {dataset.shape} and the type {dataset.dtype}")
    cells, genes = dataset.shape
    if cells * genes <= _MOST_DENSE:
        check_limit("decompressed", 4 * cells * genes, subject)
        return matrix_of(np.asarray(dataset[:]))

    def blocks() -> Iterator[Array]:
        step = max(1, BLOCK_VALUES // genes)
        return (dataset[start : start + step].astype("f") for start in range(0, cells, step))

    check_limit("matrix", cells * genes, subject)
    return from_cell_blocks(blocks, (cells, genes), key)


def sparse_matrix(
    group: Any, shape: tuple[int, int], by_cell: bool, key: Sequence[object], subject: str
) -> Matrix:
    """Read a group of `data`, `indices` and `indptr`. `shape` is (cells, genes)."""
    from scipy.sparse import csr_array

    lines, width = shape if by_cell else shape[::-1]
    values, places = group["data"], group["indices"]
    if group["indptr"].shape != (lines + 1,) or values.dtype.kind not in "biuf":
        raise ValueError(f"its sparse matrix does not fit the shape {shape}")
    starts = np.asarray(group["indptr"][:]).astype(np.int64)
    count = int(starts[-1])
    if starts[0] or np.any(np.diff(starts) < 0) or count > min(values.shape[0], places.shape[0]):
        raise ValueError("the index of its sparse matrix is damaged")
    check_limit("matrix", count, subject)

    def run(first: int, stop: int) -> Block:
        span = slice(int(starts[first]), int(starts[stop]))
        indices = places[span]
        if len(indices) and not 0 <= indices.min() <= indices.max() < width:
            raise ValueError("its sparse matrix has entries outside its shape")
        offsets = (starts[first : stop + 1] - starts[first]).astype(np.int32)
        parts = values[span].astype("f", copy=False), indices.astype(np.int32, copy=False), offsets
        return csr_array(parts, shape=(stop - first, width))

    def blocks() -> Iterator[Block]:
        return (run(*span) for span in runs_of(np.diff(starts), BLOCK_VALUES))

    if count <= MOST_IN_MEMORY:
        return matrix_of(run(0, lines) if by_cell else run(0, lines).T)
    if by_cell:
        return from_cell_blocks(blocks, shape, key)
    return from_gene_blocks(blocks, shape, count, key)
