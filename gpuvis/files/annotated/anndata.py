"""AnnData as `.h5ad` of any age, as Zarr, or in memory.

The anndata library reads the annotations. Only the one matrix that is wanted is read, by `stored`.
"""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Array
from gpuvis.errors import GpuvisError, unknown
from gpuvis.feedback import note
from gpuvis.files.annotated.cells import Annotated, CellOptions, Picture
from gpuvis.files.annotated.frames import cell_table, plain_column
from gpuvis.files.annotated.pictures import as_pixels
from gpuvis.files.annotated.remembered import remembered
from gpuvis.files.annotated.stored import dense_matrix, sparse_matrix
from gpuvis.files.binary import open_hdf5
from gpuvis.files.matrix import Matrix, matrix_of
from gpuvis.files.zarr_store import open_zarr
from gpuvis.limits import check_limit

RAW = "raw"

_REMEMBERED_BYTES = 2**19  # of obs, as for some 50,000 cells
_USUAL = CellOptions()


def is_anndata(source: object) -> bool:
    return all(hasattr(source, name) for name in ("obs_names", "var_names", "obsm", "X"))


def read_annotated(source: Any, options: CellOptions = _USUAL) -> Annotated:
    if is_anndata(source):
        with library_faults("the AnnData object"):
            return _from_object(source, "the AnnData object", options)

    if source.is_dir():
        group, files = open_zarr(source)
        with library_faults(source):
            return _from_store(group, source, files, options)

    with open_hdf5(source) as file, library_faults(source):
        if not hasattr(file["obs"], "shape"):
            return _from_store(file, source, [source], options)

        check_limit("decompressed", _size(file), str(source))

    import anndata  # a file from before version 0.7 is read whole

    with library_faults(source):
        return _from_object(anndata.read_h5ad(source), source.name, options)


@contextmanager
def library_faults(source: object) -> Iterator[None]:
    """anndata, Zarr and their codecs have no error type in common, and warn of old formats."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (GpuvisError, MemoryError):
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0][:200] or type(error).__name__
        raise GpuvisError(
            f"{source} is damaged or incomplete ({cause}). Write it again."
        ) from error


def _size(item: Any) -> int:
    if hasattr(item, "shape"):
        return int(np.prod(item.shape or (), dtype=float)) * max(1, item.dtype.itemsize)
    return sum(_size(item[name]) for name in item)


def _members(root: Any, name: str) -> dict[str, Any]:
    group = root.get(name)
    return {key: group[key] for key in group} if hasattr(group, "keys") else {}


def _from_store(root: Any, path: Path, files: Sequence[Path], options: CellOptions) -> Annotated:
    items = {"": root.get("X"), **_members(root, "layers"), RAW: _members(root, RAW).get("X")}
    matrices = {
        name: item for name, item in items.items() if getattr(item, "shape", item is not None)
    }

    def read() -> Annotated:
        return _stored_annotations(root, path, list(matrices), options)

    if _size(root["obs"]) < _REMEMBERED_BYTES:
        cells = read()
    else:
        genes = list(options.genes) if RAW in matrices else []
        cells = remembered([*files, options.layer, genes], read)
    if not matrices:
        return cells

    item = matrices[cells.layer]
    key = [*files, item.name]
    if hasattr(item, "shape"):
        return _with_matrix(cells, dense_matrix(item, key, str(path)))
    kind = item.attrs.get("encoding-type") or item.attrs["h5sparse_format"]
    rows, columns = map(int, item.attrs.get("shape", item.attrs.get("h5sparse_shape")))
    matrix = sparse_matrix(item, (rows, columns), "csr" in str(kind), key, str(path))
    return _with_matrix(cells, matrix)


def _stored_annotations(
    root: Any, path: Path, layers: list[str], options: CellOptions
) -> Annotated:
    from anndata.io import read_elem

    def element(item: Any) -> Any:
        check_limit("decompressed", _size(item), f"{path} ({item.name})")
        return read_elem(item)

    obsm = _members(root, "obsm")
    uns = _members(root, "uns")
    return _annotations(
        path.name,
        element(root["obs"]),
        lambda layer: element(root["raw/var" if layer == RAW else "var"]),
        layers,
        {name: element(item) if _may_be_positions(item) else None for name, item in obsm.items()},
        {name: element(uns[name]) for name in uns if name == "spatial" or name.endswith("_colors")},
        options,
    )


def _may_be_positions(item: Any) -> bool:
    if hasattr(item, "shape"):
        return len(item.shape) == 2 and item.shape[1] in (2, 3)
    return len(item.attrs.get("column-order", ())) in (2, 3)


def _from_object(data: Any, name: str, options: CellOptions) -> Annotated:
    def read_var(layer: str) -> Any:
        return data.raw.var if layer == RAW else data.var

    items = {"": data.X, **data.layers, RAW: getattr(data.raw, "X", None)}
    matrices = {key: item for key, item in items.items() if key is not None and item is not None}
    cells = _annotations(name, data.obs, read_var, list(matrices), data.obsm, data.uns, options)
    if not matrices:
        return cells

    item = matrices[cells.layer]
    if hasattr(item, "to_memory"):  # backed by a file
        item = item.to_memory()
    return _with_matrix(cells, matrix_of(item if hasattr(item, "tocsr") else np.asarray(item)))


def _with_matrix(cells: Annotated, matrix: Matrix) -> Annotated:
    if (matrix.cell_count, matrix.gene_count) != (len(cells.obs), len(cells.var_names)):
        raise GpuvisError(
            f"{cells.name}: the matrix is {matrix.cell_count:,} x {matrix.gene_count:,}, but it"
            f" names {len(cells.obs):,} x {len(cells.var_names):,}. Write it again."
        )
    return replace(cells, matrix=matrix)


def _annotations(
    name: str,
    obs: Any,
    read_var: Callable[[str], Any],
    layers: Sequence[str],
    obsm: Mapping[str, Any],
    uns: Mapping[str, Any],
    options: CellOptions,
) -> Annotated:
    """Return all but the matrix. Among `layers`, X is the one with no name."""
    layer = _chosen_layer(name, layers, read_var, options)
    var = read_var(layer)
    return Annotated(
        name,
        cell_table(name, obs),
        None,
        [str(gene) for gene in var.index],
        {str(heading): plain_column(column) for heading, column in var.items()},
        {key: _positions(item, len(obs)) for key, item in obsm.items()},
        colours=_colours(obs, uns),
        pictures=list(_pictures(uns.get("spatial"))),
        layers=list(filter(None, layers)),
        layer=layer,
        y_down="spatial" in uns,
    )


def _chosen_layer(
    name: str, layers: Sequence[str], read_var: Callable[[str], Any], options: CellOptions
) -> str:
    if options.layer in layers and options.layer:
        return options.layer
    if options.layer not in ("", "X"):
        raise GpuvisError(f"{name}: {unknown('layer', options.layer, filter(None, layers))}")
    if layers and "" not in layers:
        note(f"{name} has no X, so the layer {layers[0]!r} is shown.")
        return layers[0]

    if RAW in layers and options.genes and not options.layer:
        in_raw_alone = _names(read_var(RAW)) - _names(read_var(""))
        if wanted := [gene for gene in options.genes if gene.lower() in in_raw_alone]:
            note(f"{wanted[0]} is only in the raw matrix of {name}, so that is shown.")
            return RAW
    return ""


def _names(var: Any) -> set[str]:
    columns = [var.index, *(column for _, column in var.items() if column.dtype.kind in "OU")]
    return {str(name).lower() for column in columns for name in column}


def _positions(item: Any, cells: int) -> Array | None:
    """Return an entry of obsm that could hold positions, also where it spells them as text."""
    if getattr(item, "shape", None) not in ((cells, 2), (cells, 3)):
        return None
    try:
        return np.asarray(item.toarray() if hasattr(item, "toarray") else item).astype(float)
    except ValueError:
        return None


def _colours(obs: Any, uns: Mapping[str, Any]) -> dict[str, dict[str, str]]:
    """scanpy keeps a colour for each category, in their order, under `<column>_colors`."""
    from matplotlib.colors import is_color_like, to_hex

    found = {}
    for heading, column in obs.items():
        colours = uns.get(f"{heading}_colors")
        if colours is None or not hasattr(column, "cat"):
            continue
        if not isinstance(colours, Mapping):
            colours = dict(zip(column.cat.categories, colours, strict=False))
        pairs = colours.items()
        found[heading] = {str(label): to_hex(ink) for label, ink in pairs if is_color_like(ink)}
    return found


def _pictures(libraries: Any) -> Iterator[Picture]:
    for section, library in libraries.items() if isinstance(libraries, Mapping) else ():
        if not isinstance(library, Mapping):
            continue
        images = library.get("images", {})
        scales = library.get("scalefactors", {})
        sizes = [size for size in ("hires", "lowres") if f"tissue_{size}_scalef" in scales]
        if size := next((size for size in sizes if images.get(size) is not None), None):
            yield Picture(section, as_pixels(images[size]), float(scales[f"tissue_{size}_scalef"]))
