"""Bare arrays. Their shapes and names say which workspace they are for."""

from gpuvis.files.formats.head import HDF5_MARK
from gpuvis.files.formats.registry import Format

_WORKSPACES = ("landscape", "trajectory", "heatmap")

NUMPY = Format(
    "numpy",
    "NumPy arrays",
    "`.npy`, `.npz`",
    _WORKSPACES,
    lambda head: head.suffix in (".npy", ".npz") and not head.is_folder,
    general=True,
)
HDF5 = Format(
    "hdf5",
    "HDF5 datasets",
    "`.h5`, `.hdf5`",
    _WORKSPACES,
    lambda head: head.start.startswith(HDF5_MARK),
    general=True,
)
