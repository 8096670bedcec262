"""Expression of cells, which stays dense, sparse or on disk as it is stored.

Start with `interface`. `storing` turns a large matrix once, into the cache.
"""

from gpuvis.files.matrix.interface import Block, Matrix
from gpuvis.files.matrix.kinds import DenseMatrix, SparseMatrix, stacked
from gpuvis.files.matrix.storing import from_cell_blocks, from_entries, from_gene_blocks, matrix_of

__all__ = [
    "Block",
    "DenseMatrix",
    "Matrix",
    "SparseMatrix",
    "from_cell_blocks",
    "from_entries",
    "from_gene_blocks",
    "matrix_of",
    "stacked",
]
