"""pandas' frames and columns, as AnnData holds them, in our own types."""

from typing import Any

import numpy as np
import polars as pl

from gpuvis.arrays import Array
from gpuvis.files.table import Table, table_of


def cell_table(name: str, obs: Any) -> Table:
    """Return the index as the first column, then the rest.

    Categories stay as compact as they are.
    """
    columns = [("", pl.Series(obs.index.astype(str).tolist(), dtype=pl.String))]
    columns += [(str(heading), _series(column)) for heading, column in obs.items()]
    return table_of(name, columns)


def _series(column: Any) -> pl.Series:
    if column.dtype.kind in "iuf":
        return pl.Series(plain_column(column))

    categorical = column.astype("category").cat
    labels = pl.Series([*map(str, categorical.categories), None], dtype=pl.Categorical)
    return labels.gather(categorical.codes.to_numpy(np.int64) % len(labels))


def plain_column(column: Any) -> Array:
    """Return numbers with NaN, or text with "", where a value is missing."""
    if column.dtype.kind in "iu" and not column.hasnans:
        return np.asarray(column, np.int64)
    if column.dtype.kind in "iuf":
        return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
    return np.where(column.isna(), "", np.asarray(column, dtype=object).astype(str))
