"""AnnData, from an `.h5ad` file or an object in memory, without importing anndata."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Array
from gpuvis.errors import GpuvisError
from gpuvis.files.binary import load_dataset, open_hdf5
from gpuvis.limits import check_limit


@dataclass(frozen=True)
class Annotated:
    """Observations (cells or samples) by variables (genes).

    Text columns are str arrays, "" where missing.
    """

    name: str
    x: Any  # an array, a SciPy sparse matrix, or None
    obs_names: list[str]
    var_names: list[str]
    obs: dict[str, Array]
    var: dict[str, Array]
    obsm: dict[str, Array]
    layers: dict[str, Any]

    def dense(self, matrix: Any) -> Array:
        """Return `x` or a layer as a float32 array."""
        if isinstance(matrix, np.ndarray):
            return matrix.astype(np.float32, copy=False)
        check_limit(
            "decompressed",
            4 * matrix.shape[0] * matrix.shape[1],
            f"The sparse matrix of {self.name}",
        )
        return np.asarray(matrix.astype(np.float32).toarray())


def is_anndata(source: object) -> bool:
    return all(hasattr(source, name) for name in ("obs_names", "var_names", "obsm", "X"))


def read_annotated(source: Any) -> Annotated:
    """Read an `.h5ad` path (written by anndata 0.7 or later) or take an AnnData object."""
    if is_anndata(source):
        return Annotated(
            "the AnnData object",
            source.X,
            [str(name) for name in source.obs_names],
            [str(name) for name in source.var_names],
            {str(name): _from_pandas(column) for name, column in source.obs.items()},
            {str(name): _from_pandas(column) for name, column in source.var.items()},
            {
                name: value.toarray() if hasattr(value, "toarray") else np.asarray(value)
                for name, value in source.obsm.items()
            },
            {name: value for name, value in source.layers.items() if name is not None},
        )

    with open_hdf5(source) as file:
        try:
            obs_names, obs = _frame(file["obs"], source)
            var_names, var = _frame(file["var"], source)
            obsm = {key: _block(item, source) for key, item in file.get("obsm", {}).items()}
            layers = {key: _matrix(item, source) for key, item in file.get("layers", {}).items()}
            x = _matrix(file["X"], source) if "X" in file else None
        except (KeyError, ValueError, TypeError, IndexError, AttributeError) as error:
            raise GpuvisError(
                f"{source} is not AnnData as anndata 0.7 or later writes it ({error}). Save it"
                " again with anndata."
            ) from error

    if x is not None and x.shape != (len(obs_names), len(var_names)):
        raise GpuvisError(
            f"{source}: X has shape {x.shape}, but it names {len(obs_names)} x {len(var_names)}."
        )

    blocks = {key: block for key, block in obsm.items() if block is not None}
    return Annotated(str(source), x, obs_names, var_names, obs, var, blocks, layers)


def _from_pandas(column: Any) -> Array:
    if getattr(column.dtype, "kind", "O") in "iuf":
        return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
    return np.where(column.isna(), "", np.asarray(column, dtype=object).astype(str))


def _is_array(item: Any) -> bool:
    return getattr(item, "shape", None) is not None


def _matrix(item: Any, path: Path) -> Any:
    if hasattr(item, "shape"):
        return load_dataset(item, path) if item.shape else None
    from scipy import sparse

    kind = sparse.csc_matrix if "csc" in str(item.attrs.get("encoding-type")) else sparse.csr_matrix
    parts = tuple(load_dataset(item[name], path) for name in ("data", "indices", "indptr"))
    matrix = kind(parts, shape=tuple(item.attrs["shape"]))
    matrix.check_format(full_check=True)
    return matrix


def _block(item: Any, path: Path) -> Array | None:
    """Return an entry of obsm that is an array or a data frame."""
    if _is_array(item):
        return load_dataset(item, path)
    columns = _frame(item, path)[1] if item.attrs.get("encoding-type") == "dataframe" else None
    return np.stack(list(columns.values()), axis=1) if columns else None


def _values(dataset: Any, path: Path) -> Array:
    values = load_dataset(dataset, path)
    if values.dtype.kind in "OS":
        return np.array([cell.decode(errors="replace") for cell in values], str)
    return values.astype(str) if values.dtype.kind == "b" else values


def _column(item: Any, path: Path) -> Array:
    if _is_array(item) and "categories" not in item.attrs:
        return _values(item, path)
    if _is_array(item) or "codes" in item:
        codes, names = (
            (item, item.file[item.attrs["categories"]])
            if _is_array(item)
            else (item["codes"], item["categories"])
        )
        return np.append(_column(names, path).astype(str), "")[load_dataset(codes, path)]

    values = _values(item["values"], path)
    return np.where(
        load_dataset(item["mask"], path), "" if values.dtype.kind == "U" else np.nan, values
    )


def _frame(group: Any, path: Path) -> tuple[list[str], dict[str, Array]]:
    names = _column(group[group.attrs["_index"]], path).astype(str).tolist()
    return names, {str(name): _column(group[name], path) for name in group.attrs["column-order"]}
