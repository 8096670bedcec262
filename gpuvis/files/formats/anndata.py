"""AnnData, as `.h5ad` or Zarr. With positions it is for the embryo, and without for the heatmap."""

from pathlib import Path
from typing import Any

from gpuvis.errors import GpuvisError
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format


def _is_anndata(head: Head) -> bool:
    if head.is_folder:
        return bool(head.is_zarr and head.child("obs") and head.child("var"))
    return head.suffix == ".h5ad" or {"obs", "var"} <= head.hdf5_keys


def has_positions(head: Head) -> bool:
    from gpuvis.files.roles.kinds import axis_columns

    def names_in(group: str) -> list[str]:
        if head.is_folder:
            return [item.path.name for item in getattr(head.child(group), "children", ())]
        return [key.partition("/")[2] for key in head.hdf5_keys if key.startswith(f"{group}/")]

    try:
        spatial = any("spatial" in name.lower() for name in names_in("obsm"))
        return spatial or bool(axis_columns(sorted(names_in("obs"))))
    except GpuvisError:
        return False


def _read(path: Path, *options: Any) -> Any:
    from gpuvis.files.annotated import read_annotated

    return read_annotated(path, *options)


SPATIAL_ANNDATA = Format(
    "anndata-spatial",
    "AnnData with positions",
    "`.h5ad` of any age or a Zarr folder, with positions in `obsm` or `obs`",
    ("embryo",),
    lambda head: _is_anndata(head) and has_positions(head),
    _read,
    beside=("heatmap", "modules"),
    cells=True,
)
ANNDATA = Format(
    "anndata",
    "AnnData",
    "`.h5ad` of any age or a Zarr folder",
    ("heatmap",),
    lambda head: _is_anndata(head) and not has_positions(head),
    _read,
    beside=("embryo", "modules"),
    cells=True,
)
