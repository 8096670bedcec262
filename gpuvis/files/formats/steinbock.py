"""steinbock's segmented cells: `intensities/` and `regionprops/`, with a file per image."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuvis.errors import GpuvisError
from gpuvis.files.access import stem
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format

if TYPE_CHECKING:
    from gpuvis.files.annotated import Annotated


def _read(path: Path, *_: Any) -> "Annotated":
    import numpy as np

    from gpuvis.files.annotated.placing import counts_by_row, placed
    from gpuvis.files.matrix import stacked
    from gpuvis.files.table import read_table, table_of

    folder = Head(path)
    shapes = folder.needed("regionprops")
    files = [
        file.path for file in Head(folder.needed("intensities")).children if file.suffix == ".csv"
    ]
    images = [
        placed(
            counts_by_row(file, 1),
            read_table(shapes / file.name),
            [0],
            ["centroid-1", "centroid-0"],
        )
        for file in files
    ]
    first = images[0]
    for image in images:
        if (image.var_names, image.obs.names) != (first.var_names, first.obs.names):
            raise GpuvisError(f"{path}: {image.name} and {first.name} have different columns.")

    sections = [stem(Path(image.name)) for image in images for _ in range(len(image.obs))]
    names = [name for image in images for name in image.obs_names]
    columns: list[tuple[str, Any]] = [
        ("", list(map("{}_{}".format, sections, names))),
        ("image", sections),
    ]
    for name in first.obs.names[1:]:
        columns.append((name, np.concatenate([image.obs.loose_numbers(name) for image in images])))
    return replace(
        first,
        name=path.resolve().name,
        obs=table_of(str(path), columns),
        matrix=stacked([image.matrix for image in images if image.matrix]),
        obsm={"spatial": np.concatenate([np.asarray(image.obsm["spatial"]) for image in images])},
        y_down=True,
    )


STEINBOCK = Format(
    "steinbock",
    "steinbock",
    "The folder with `intensities/` and `regionprops/`",
    ("embryo",),
    lambda head: head.child("intensities/*.csv") and head.child("regionprops/*.csv"),
    _read,
    beside=("heatmap",),
    cells=True,
)
