"""The first Spatial Transcriptomics arrays: counts with a row per spot, named as `16.9x9.1`."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuvis.errors import GpuvisError
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format
from gpuvis.files.text import peek

if TYPE_CHECKING:
    from gpuvis.files.annotated import Annotated

_SPOT = r"(\d{1,6}(?:\.\d+)?)x(\d{1,6}(?:\.\d+)?)"


def _matches(head: Head) -> bool:
    """Its header names every gene, so even the second line may lie beyond the head."""
    lines = head.lines
    if len(lines) == 1 and len(lines[0]) > 60_000:
        lines = peek(head.path, 2**21).split("\n", 2)[:2]
    return len(lines) > 1 and all(re.match(f'"?{_SPOT}"?[\t,]', line) for line in lines[1:3])


def _read(path: Path, *_: Any) -> "Annotated":
    from gpuvis.files.annotated.placing import counts_by_row

    spots = counts_by_row(path, keys=1)
    places = [re.fullmatch(_SPOT, name) for name in spots.obs_names]
    if None in places:
        raise GpuvisError(f"{path}: the row {spots.obs_names[places.index(None)]!r} names no spot.")
    positions = np.array([place.groups() for place in places if place], float)
    obs = replace(spots.obs, names=[""])
    return replace(
        spots, obs=obs, obsm={"spatial": positions}, roles={0: "identifier"}, y_down=True
    )


SPOT_GRID = Format(
    "spot-grid",
    "Spatial Transcriptomics",
    "Counts with rows named as `16.9x9.1`",
    ("embryo",),
    _matches,
    _read,
    beside=("heatmap",),
    cells=True,
)
