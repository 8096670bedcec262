"""Arrays in binary files: `.npy`, `.npz` and HDF5."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from gpuvis.arrays import Array
from gpuvis.errors import GpuvisError
from gpuvis.files.access import reachable, readable, suffix
from gpuvis.limits import check_limit

HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf")
ARRAY_SUFFIXES = (".npy", ".npz", *HDF5_SUFFIXES)

_MOST_KEYS = 500
_NUMPY_FAULTS = (
    ValueError,
    OSError,
    EOFError,
    SyntaxError,
    TokenError,
    TypeError,
    zipfile.BadZipFile,
    zlib.error,
)


@contextmanager
def open_hdf5(path: Path) -> Iterator[Any]:
    """Open an HDF5 file for reading.

    One that refers to other files is refused: they could lie outside a root.
    """
    import h5py

    def leaves_the_file(name: str, link: Any) -> str | None:
        if isinstance(link, h5py.ExternalLink):
            return name
        item = file[name] if isinstance(link, h5py.HardLink) else None
        return (
            name if isinstance(item, h5py.Dataset) and (item.external or item.is_virtual) else None
        )

    try:
        with h5py.File(readable(path), "r", locking=False) as file:
            if name := file.visititems_links(leaves_the_file):
                raise GpuvisError(
                    f"{path}: {name} is stored in another file. Copy the data into one file."
                )
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        raise GpuvisError(
            f"{path} is not a readable HDF5 file ({error}). Copy or write it again."
        ) from error


def top_keys(path: Path) -> set[str]:
    """Return the names in an HDF5 file's first two levels, following no link. Empty if damaged."""
    import h5py

    keys = set()
    faults = (OSError, KeyError, RuntimeError, ValueError, TypeError)
    with suppress(*faults), h5py.File(reachable(path), "r", locking=False) as file:
        for name in islice(file, _MOST_KEYS):
            keys.add(name)
            is_own = isinstance(file.get(name, getlink=True), h5py.HardLink)
            if is_own and isinstance(file[name], h5py.Group):
                keys.update(f"{name}/{inner}" for inner in islice(file[name], _MOST_KEYS))
    return keys


def load_dataset(dataset: Any, path: Path) -> Array:
    """Read a whole HDF5 dataset, unless it expands beyond the limit."""
    if dataset.nbytes > dataset.id.get_storage_size():
        check_limit("decompressed", dataset.nbytes, f"{path} ({dataset.name})")
    return np.asarray(dataset[()])


@contextmanager
def open_arrays(path: Path) -> Iterator[dict[str, Any]]:
    """Yield the named arrays of a file.

    Those of `.npy` (named "") and HDF5 stay on disk until they are sliced.
    """
    if suffix(path) in HDF5_SUFFIXES:
        with open_hdf5(path) as file:
            found: dict[str, Any] = {}
            file.visititems(
                lambda name, item: found.update({name: item}) if hasattr(item, "shape") else None
            )
            yield found
        return
    try:
        loaded = np.load(readable(path), mmap_mode="r", allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            arrays = {"": loaded}
        else:
            with loaded:
                check_limit(
                    "decompressed", sum(item.file_size for item in loaded.zip.infolist()), str(path)
                )
                arrays = {name: np.asarray(loaded[name]) for name in loaded.files}
    except (*_NUMPY_FAULTS, NotImplementedError, MemoryError) as error:
        raise GpuvisError(
            f"{path} is not a readable NumPy file of numbers. It may be cut short, or hold Python"
            " objects."
        ) from error
    yield arrays
