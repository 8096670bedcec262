"""scikit-image's `regionprops_table`. Its centroid's axes are an array's: z, y, x."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuvis.files.formats.registry import Format
from gpuvis.files.roles.rules import Role

if TYPE_CHECKING:
    from gpuvis.files.annotated import Annotated

_CENTROID = re.compile(r"centroid[-_.](\d)")
_SIGNAL = re.compile(r"(intensity_mean|mean_intensity).*")
_SHAPE = re.compile(
    r"(area|axis_m|m\w\wor_axis|bbox|centroid|convex|eccentricity|equivalent|euler|extent|feret"
    r"|filled|inertia|intensity_|m\w\w_intensity|moments|num_pixels|orientation|perimeter|solidity"
    r"|weighted).*"
)


def _role(heading: str) -> Role | None:
    if _CENTROID.fullmatch(heading):
        return "position"
    if _SIGNAL.fullmatch(heading):
        return "value"
    if heading == "label":
        return "identifier"
    return "annotation" if _SHAPE.fullmatch(heading) else None


def _read(path: Path, *_: Any) -> "Annotated":
    from gpuvis.files.annotated import Annotated
    from gpuvis.files.table import read_table

    table = read_table(path)
    roles = {at: role for at, name in enumerate(table.names) if (role := _role(name.lower()))}
    names = list(table.names)
    last_first = sorted((at for at in roles if roles[at] == "position"), key=names.__getitem__)[
        ::-1
    ]
    for column, axis in zip(last_first, "xyzt", strict=False):
        names[column] = axis
        roles[column] = "time" if axis == "t" else "position"
    return Annotated(path.name, replace(table, names=names), roles=roles, y_down=True)


REGIONPROPS = Format(
    "regionprops",
    "scikit-image regionprops",
    "A table with `centroid-0`, `centroid-1` and perhaps `centroid-2`",
    ("embryo",),
    lambda head: (
        head.has_column_like(r"centroid[-_.]0") and head.has_column_like(r"centroid[-_.]1")
    ),
    _read,
    cells=True,
)
