"""Cells with their annotations and a matrix of genes: what AnnData, 10x and spatial formats hold.

Start with `cells`, the type that all those readers return. `anndata` reads AnnData, `stored` any
matrix inside HDF5 or Zarr, and `count_tables` matrices in text.
"""

from gpuvis.files.annotated.anndata import is_anndata, read_annotated
from gpuvis.files.annotated.cells import Annotated, CellOptions, Picture

__all__ = ["Annotated", "CellOptions", "Picture", "is_anndata", "read_annotated"]
