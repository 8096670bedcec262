"""Positions in AnnData's `obsm`, and the sections that cells lie in."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.embryo.data import Category
from gpuvis.embryo.read.columns import named_columns
from gpuvis.errors import GpuvisError, some, unknown
from gpuvis.feedback import note
from gpuvis.files.annotated import Annotated
from gpuvis.files.roles.kinds import axis_columns, plain_heading

_SECTION = re.compile(
    r"(brain)?(section|slice)s?(id|label|name|number|index|no)?|library(id)?|bregma"
)
_PERHAPS_SECTION = re.compile(r"(sample|slide|batch|image|region|roi|origident)(id|name|number)?")
_DEPTH = ("z", "z_coord", "z_position", "center_z", "Centroid_Z")
_MOST_SECTIONS = 300
_OVERLAP = 0.25  # of the smaller of two sections' boxes, from which they lie over each other


def from_obsm(part: Annotated, wanted: Sequence[str]) -> tuple[Floats, list[int]] | None:
    """Return the positions, and the column of `obs` that gave z if one did."""
    usable = {key: array for key, array in part.obsm.items() if array is not None}
    keys = [key for key in usable if (key in wanted if wanted else "spatial" in key.lower())]
    if not keys:
        return None

    key = max(keys, key=lambda key: (usable[key].shape[1], key == "spatial"))
    positions = usable[key]
    if part.layers or len(part.obsm) > 1 or not part.roles:
        others = " Choose others with --coordinates." if len(usable) > 1 else ""
        note(f"Positions are obsm[{key!r}].{others}")

    depth = [name for name in wanted if name != key]
    if depth and (len(depth) + positions.shape[1] > 3 or not named_columns(part.obs, depth)):
        raise GpuvisError(
            f"{part.name}: beside {key}, --coordinates takes one column of obs as z, if {key} has"
            f" two. {unknown('column', depth[0], filter(None, part.obs.names))}"
        )
    columns = named_columns(part.obs, depth)
    usual = part.obs.find(*_DEPTH)
    if not wanted and positions.shape[1] == 2 and usual and part.obs.is_numeric(usual):
        note(f"z is the column {part.obs.names[usual]}. --coordinates {key} leaves it out.")
        columns = [usual]
    return np.column_stack([positions, part.obs.matrix(columns)]), columns


def refuse_without_positions(part: Annotated, wanted: Sequence[str]) -> None:
    """For a matrix that came alone."""
    if named_columns(part.obs, wanted) if wanted else axis_columns(part.obs.names):
        return
    raise GpuvisError(
        f"{part.name} has no positions under {some(wanted) or 'spatial'}; its obsm has"
        f" {some(part.obsm) or 'nothing'}.\nName a key of obsm with two or three columns, or"
        " columns of obs, with --coordinates; or give a table of positions as well."
    )


def find_sections(
    positions: Floats, categories: Mapping[str, Category], wanted: str, images: Sequence[str]
) -> str:
    """Return the category that says which section a cell lies in, if there is one.

    `images` names the sections that have a picture.
    """
    if wanted:
        if wanted not in categories and wanted != "none":
            raise unknown("category", wanted, categories)
        return wanted if wanted in categories else ""

    flat = not np.any(positions[:, 2] != positions[0, 2])
    for sign in (_SECTION, _PERHAPS_SECTION, None):
        for name, category in categories.items():
            fits = sign.fullmatch(plain_heading(name)) if sign else {*category.labels} <= {*images}
            if not fits or not 1 < len(category.labels) <= _MOST_SECTIONS:
                continue
            if _overlap(positions, category) if flat else sign is _SECTION:
                note(
                    f"The column {name} gives {len(category.labels)} sections. --section-column"
                    " none joins them."
                )
                return name
    return ""


def _overlap(positions: Floats, category: Category) -> bool:
    """Tell whether the first sections lie over each other, unlike the tiles of one section."""
    members = [positions[category.codes == code, :2] for code in range(len(category.labels[:8]))]
    members = [cells for cells in members if np.isfinite(cells).all(axis=1).any()]
    lows = np.array([np.nanmin(cells, axis=0) for cells in members]).reshape(-1, 2)
    highs = np.array([np.nanmax(cells, axis=0) for cells in members]).reshape(-1, 2)
    sides = np.minimum(highs[:, None], highs) - np.maximum(lows[:, None], lows)
    shared = sides.clip(0).prod(axis=2)
    areas = shared.diagonal()
    return bool(np.triu(shared > _OVERLAP * np.minimum(areas[:, None], areas), 1).any())
