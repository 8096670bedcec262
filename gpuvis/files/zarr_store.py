"""Opening a Zarr folder safely: no link leaves the server's root, and no codec runs code."""

import json
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gpuvis.errors import GpuvisError
from gpuvis.files.access import reachable, readable
from gpuvis.files.text import read_text

# Zarr can also store objects by pickle.
_CODECS = frozenset(
    [
        "blosc",
        "zstd",
        "gzip",
        "zlib",
        "lz4",
        "bz2",
        "lzma",
        "bytes",
        "crc32c",
        "crc32",
        "sharding_indexed",
        "transpose",
        "shuffle",
        "delta",
        "vlen-utf8",
        "vlen-bytes",
        "fixedscaleoffset",
        "quantize",
        "bitround",
        "packbits",
    ]
)


def open_zarr(folder: Path) -> tuple[Any, list[Path]]:
    """Return a group or array for reading, and the files that hold it."""
    import zarr

    files = list(_files(folder))
    for file in files:
        if file.name in (".zarray", "zarr.json"):
            _refuse_unknown_codecs(file)

    try:
        with warnings.catch_warnings(action="ignore"):
            is_array = (folder / ".zarray").exists() or "shape" in _metadata(folder / "zarr.json")
            if is_array:
                return zarr.open_array(folder, mode="r"), files
            return zarr.open_group(folder, mode="r", use_consolidated=False), files
    except (ValueError, TypeError, KeyError, OSError, AttributeError) as error:
        raise GpuvisError(f"{folder} is not readable as Zarr ({error}). Write it again.") from error


def attributes(folder: Path) -> dict[str, Any]:
    """Return the attributes of a group or array without opening it; none if it has none."""
    return _metadata(folder / ".zattrs") or _metadata(folder / "zarr.json").get("attributes", {})


def _metadata(file: Path) -> dict[str, Any]:
    if not reachable(file).is_file():
        return {}
    try:
        content = json.loads(read_text(file))
    except (ValueError, RecursionError) as error:
        raise GpuvisError(f"{file} is not valid JSON ({error}). Write it again.") from error
    return content if isinstance(content, dict) else {}


def _files(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(reachable(folder)):
        folders.sort()
        for name in folders:
            if (link := Path(parent, name)).is_symlink():
                raise GpuvisError(f"{link} is a link to a folder. Copy the data into the store.")
        yield from (readable(Path(parent, name)) for name in sorted(names))


def _refuse_unknown_codecs(file: Path) -> None:
    content = _metadata(file)
    pending = [content.get(key) for key in ("compressor", "filters", "codecs")]
    while pending:
        item = pending.pop()
        if isinstance(item, list):
            pending += item
        elif isinstance(item, dict):
            name = item.get("id", item.get("name"))
            if name is not None and str(name).removeprefix("numcodecs.") not in _CODECS:
                raise GpuvisError(
                    f"{file} uses the codec {name!r}, which is not read, since such codecs can run"
                    " code. Write the data again with anndata."
                )
            pending += item.values()
