"""The centres of the things in a SpatialData element: shapes, labelled pixels or points."""

import json
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from gpuvis.arrays import Floats
from gpuvis.errors import GpuvisError
from gpuvis.feedback import note, progress
from gpuvis.files.access import list_folder, readable
from gpuvis.files.zarr_store import attributes, open_zarr
from gpuvis.limits import check_limit

_POINT, _POLYGON = 1, 3  # of well-known binary
_INDEX_COLUMNS = ("__index_level_0__", "__null_dask_index__", "instance_id", "cell_id", "index")
_PIXELS_AT_ONCE = 2**22


def centres(element: Path) -> tuple[list[str], Floats]:
    """Return each instance's name, and its x, y and z in the element's global coordinates."""
    described = attributes(element)
    described = described.get("ome", described)
    if "multiscales" in described:
        described = described["multiscales"][0]
        axes = [axis["name"] for axis in described["axes"]]
        names, places = _of_labels(element / Path(described["datasets"][0]["path"]).name, axes)
    else:
        names, places = _of_parquet(element)

    steps = described.get("coordinateTransformations", [])
    to_global = [step for step in steps if step.get("output", {}).get("name") == "global"]
    for step in (to_global or steps)[:1]:
        places = _transformed(places, step)
    flat = np.zeros(len(names))
    return names, np.stack([places.get(axis, flat) for axis in "xyz"], axis=1)


def _transformed(places: dict[str, Floats], step: dict[str, Any]) -> dict[str, Floats]:
    if step["type"] == "sequence":
        for inner in step["transformations"]:
            places = _transformed(places, inner)
        return places
    if step["type"] == "identity":
        return places

    inputs, outputs = ([axis["name"] for axis in step[end]["axes"]] for end in ("input", "output"))
    points = np.stack([places.get(axis, 0 * places["x"]) for axis in inputs], axis=1)
    if step["type"] == "affine":
        matrix = np.array(step["affine"], float)
        points = points @ matrix[:, :-1].T + matrix[:, -1]
    elif step["type"] in ("scale", "translation"):
        points = points * step.get("scale", 1) + step.get("translation", 0)
    else:
        note(f"A transformation of the kind {step['type']} was not applied.")
        return places
    return dict(zip(outputs, points.T, strict=False))


def _of_labels(folder: Path, axes: list[str]) -> tuple[list[str], dict[str, Floats]]:
    image, _ = open_zarr(folder)
    check_limit("matrix", float(np.prod(image.shape, dtype=float)), str(folder))
    step = max(1, _PIXELS_AT_ONCE // max(1, int(np.prod(image.shape[1:]))))
    parts = []
    for start in range(0, image.shape[0], step):
        progress("Finding the cells' centres", start / image.shape[0])
        labels = np.asarray(image[start : start + step])
        where = np.nonzero(labels)
        columns = dict(zip(axes, (where[0] + start, *where[1:]), strict=True))
        pixels = pl.DataFrame({"label": labels[where], **columns})
        parts.append(pixels.group_by("label").agg(pl.col(axes).sum(), pl.len()))

    sums = pl.concat(parts).group_by("label").sum()
    places = {axis: (sums[axis] / sums["len"]).to_numpy() + 0.5 for axis in axes}
    return sums["label"].cast(pl.String).to_list(), places


def _of_parquet(element: Path) -> tuple[list[str], dict[str, Floats]]:
    stores = [path for path in list_folder(element) if path.suffix == ".parquet"]
    if not stores:
        raise GpuvisError(f"{element} is of an early SpatialData. Write it again with a newer one.")
    parts = list_folder(stores[0]) if stores[0].is_dir() else stores[:1]
    frame = pl.concat([pl.read_parquet(readable(part), glob=False) for part in parts])

    if "geometry" in frame.columns:
        points = np.array([_middle(shape) for shape in frame["geometry"]])
        places = {"x": points[:, 0], "y": points[:, 1]}
    else:
        places = {axis: frame[axis].to_numpy().astype(float) for axis in "xyz" if axis in frame}
    index = _index_column(parts[0], frame.columns)
    names = frame[index].cast(pl.String).to_list() if index else map(str, range(len(frame)))
    return list(names), places


def _index_column(path: Path, columns: list[str]) -> str | None:
    """pandas names its index in the file's metadata."""
    described = json.loads(pl.read_parquet_metadata(path).get("pandas", "{}"))
    stated = [name for name in described.get("index_columns", ()) if isinstance(name, str)]
    usual = () if described else _INDEX_COLUMNS
    return next((name for name in (*stated, *usual) if name in columns), None)


def _middle(shape: bytes) -> Floats:
    """Return a point, or the centre of area of one or several polygons."""
    outlines = list(_outlines(memoryview(shape), 0))
    weights = []
    middles = []
    for outline, _ in outlines:
        start = outline - outline[0]
        end = np.roll(start, -1, axis=0)
        areas = start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0]
        shift = areas @ (start + end) / (3 * areas.sum()) if areas.sum() else start.mean(axis=0)
        weights.append(abs(areas.sum()) or 1e-300)
        middles.append(outline[0] + shift)
    return np.average(middles, axis=0, weights=weights) if middles else np.full(2, np.nan)


def _outlines(shape: memoryview, at: int) -> Iterator[tuple[Floats, int]]:
    """Yield the outer ring of each part in well-known binary, and where that part ends."""
    order = "<" if shape[at] else ">"
    (code,) = struct.unpack_from(f"{order}I", shape, at + 1)
    kind = code % 2**28 % 1000
    width = 3 if code > 1000 else 2
    if kind == _POINT:
        yield np.frombuffer(shape, f"{order}f8", 2, at + 5)[None], at + 5 + 8 * width
        return

    (count,) = struct.unpack_from(f"{order}I", shape, at + 5)
    at += 9
    rings = []
    for _ in range(count):
        if kind == _POLYGON:
            (length,) = struct.unpack_from(f"{order}I", shape, at)
            ring = np.frombuffer(shape, f"{order}f8", length * width, at + 4)
            rings.append(ring.reshape(-1, width)[:, :2])
            at += 4 + ring.nbytes
        else:
            for part in list(_outlines(shape, at)):
                at = part[1]
                yield part
    if rings:
        yield rings[0], at
