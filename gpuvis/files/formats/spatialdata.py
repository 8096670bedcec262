"""SpatialData's Zarr: AnnData tables, whose positions lie in the elements that they annotate."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format

if TYPE_CHECKING:
    from gpuvis.files.annotated import Annotated

_TABLES = ("tables", "table")
_ELEMENTS = ("shapes", "labels", "points", "images")


def _matches(head: Head) -> bool:
    return bool(head.is_zarr and head.child(*_TABLES, *_ELEMENTS) and not head.child("obs"))


def _read(path: Path, *options: Any) -> "Annotated":
    from gpuvis.files.annotated import read_annotated
    from gpuvis.files.annotated.anndata import library_faults
    from gpuvis.files.zarr_store import attributes

    root = Head(path)
    group = root.child(*_TABLES)
    tables = [child.path for child in group.children if child.is_folder] if group else []
    if not tables:
        raise GpuvisError(f"{path} has no table of cells. Add one with spatialdata.aggregate.")
    table = next((table for table in tables if table.name == "table"), tables[0])
    if others := [other.name for other in tables if other != table]:
        note(
            f"{path.name}: the table {table.name} was read. The folder of another opens that:"
            f" {some(others)}."
        )

    cells = replace(read_annotated(table, *options), name=path.name, y_down=True)
    if cells.obsm.get("spatial") is not None:
        return cells
    with library_faults(path):
        return replace(cells, obsm={"spatial": _positions(root, cells, attributes(table))})


def _positions(root: Head, cells: "Annotated", described: dict[str, Any]) -> Any:
    from gpuvis.files.annotated.elements import centres
    from gpuvis.files.roles.joining import key_text, rows_by_name

    if not described.get("region_key"):
        raise GpuvisError(f"The table of {root.path} annotates no element, so it has no positions.")
    regions = cells.obs.labels(described["region_key"])
    instances = np.array(key_text(cells.obs.text(described["instance_key"])))
    positions = np.full((len(instances), 3), np.nan)
    for code, region in enumerate(regions.names):
        elements = (
            item for kind in _ELEMENTS[:3] for item in getattr(root.child(kind), "children", ())
        )
        element = next((item.path for item in elements if item.path.name == region), None)
        if element is None:
            raise GpuvisError(f"{root.path} lacks the element {region}, which its table annotates.")

        names, places = centres(element)
        members = np.flatnonzero(regions.codes == code)
        rows = rows_by_name(instances[members].tolist(), names)
        positions[members[rows >= 0]] = places[rows[rows >= 0]]
    return positions if np.nanmax(np.abs(positions[:, 2]), initial=0) else positions[:, :2]


SPATIALDATA = Format(
    "spatialdata",
    "SpatialData",
    "The `.zarr` folder; positions come from shapes, labels or points",
    ("embryo",),
    _matches,
    _read,
    beside=("heatmap",),
    cells=True,
)
