"""Space Ranger's output: a 10x matrix, and `spatial/` with the spots' places and the image."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format
from gpuvis.files.formats.tenx import read_tenx
from gpuvis.files.text import read_text

if TYPE_CHECKING:
    from gpuvis.files.annotated import Annotated, Picture

_POSITIONS = ("spatial/*tissue_positions*", "*tissue_positions*")
_MATRICES = (
    "*filtered_feature_bc_matrix.h5",
    "*filtered_feature_bc_matrix",
    "*raw_feature_bc_matrix.h5",
    "*raw_feature_bc_matrix",
    "*matrix.h5",
    "*matrix.mtx",
)
# The older list has no header: barcode, in_tissue, array row and column, pixel row and column.
_IN_TISSUE, _PIXEL_ROW, _PIXEL_COLUMN = 1, 4, 5


def _read(path: Path, *_: Any) -> "Annotated":
    import numpy as np

    from gpuvis.files.annotated.placing import placed
    from gpuvis.files.table import read_table

    folder = Head(path)
    listing = folder.needed(*_POSITIONS)
    spots = read_table(listing, header=Head(listing).has_columns("in_tissue"))
    if spots.width < 6:
        raise GpuvisError(f"{listing} should have six columns, as Space Ranger writes it.")

    on_tissue = spots.numbers(_IN_TISSUE) != 0
    if on_tissue.any():
        spots = spots.take(np.flatnonzero(on_tissue))
    x = spots.find("pxl_col_in_fullres") or _PIXEL_COLUMN
    y = spots.find("pxl_row_in_fullres") or _PIXEL_ROW
    cells = placed(read_tenx(folder.needed(*_MATRICES)), spots, [0], [x, y], carried=False)
    return replace(
        cells, name=path.resolve().name, pictures=_pictures(Head(listing.parent)), y_down=True
    )


def _pictures(folder: Head) -> "list[Picture]":
    from gpuvis.files.annotated import Picture
    from gpuvis.files.annotated.pictures import read_picture

    if (factors := folder.child("*scalefactors*.json")) is None:
        return []
    images = {size: folder.child(f"*tissue_{size}_image.*") for size in ("hires", "lowres")}
    sizes = {size: image.path.stat().st_size for size, image in images.items() if image}
    for size in sorted(sizes, key=sizes.__getitem__, reverse=True):  # the one with more detail
        try:
            scale = float(json.loads(read_text(factors.path))[f"tissue_{size}_scalef"])
        except (ValueError, KeyError, TypeError, RecursionError):
            note(f"{factors.path.name} gives no scale for the {size} image, which was left out.")
            continue
        pixels = read_picture(folder.needed(f"*tissue_{size}_image.*"))
        if pixels is not None and 0 < scale < 1e6:
            return [Picture("", pixels, scale)]
    return []


VISIUM = Format(
    "visium",
    "Visium and Visium HD",
    "Space Ranger's folder, with a matrix and `spatial/`",
    ("embryo",),
    lambda head: head.child(*_POSITIONS) and head.child(*_MATRICES),
    _read,
    beside=("heatmap",),
    cells=True,
)
