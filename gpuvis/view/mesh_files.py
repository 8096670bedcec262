"""Reading meshes and point clouds with PyVista, which needs no graphics library for that.

VTK's parsers can crash on a damaged file, so they run in a process of their own.
"""

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Array, Floats, Ints
from gpuvis.errors import GpuvisError
from gpuvis.feedback import progress
from gpuvis.files.access import suffix
from gpuvis.files.ply import vertex_properties
from gpuvis.files.text import read_bytes

_SECONDS = 300
_MARKS = {b"# vtk": ".vtk", b"ply": ".ply"}
_PART = "array "


class MeshFile(NamedTuple):
    path: Path
    points: Floats  # (points, 3)
    triangles: Ints  # (triangles, 3); none in a point cloud
    arrays: dict[str, Array]  # by point
    colour: Array | None  # of the first triangle, as a row of an RGBA array


def read_meshes(paths: Sequence[Path]) -> list[MeshFile]:
    progress("Reading meshes")
    with tempfile.TemporaryDirectory() as folder:
        copies = [_copy(path, Path(folder, str(number))) for number, path in enumerate(paths)]
        program = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import _convert_all"
        command = [sys.executable, "-c", f"{program}; _convert_all(sys.argv[1:])"]
        command += map(str, copies)
        try:
            subprocess.run(command, capture_output=True, timeout=_SECONDS, check=False)
        except subprocess.TimeoutExpired as error:
            raise GpuvisError(f"Reading {paths[0]} did not end. It may be damaged.") from error
        return [_converted(path, copy) for path, copy in zip(paths, copies, strict=True)]


def _copy(path: Path, target: Path) -> Path:
    """The copy is decompressed, and named for its content, by which PyVista chooses the reader."""
    content = read_bytes(path)
    kind = next((kind for mark, kind in _MARKS.items() if content.startswith(mark)), suffix(path))
    if b"<VTKFile" in content[:512]:
        kind = ".vtp" if b'"PolyData"' in content[:512] else ".vtu"
    target = target.with_suffix(kind)
    target.write_bytes(content)
    return target


def _converted(path: Path, copy: Path) -> MeshFile:
    if not copy.with_suffix(".npz").exists():
        raise GpuvisError(f"{path} is no readable mesh or point cloud. Write it again.")

    with np.load(copy.with_suffix(".npz"), allow_pickle=False) as found:
        arrays = {key.removeprefix(_PART): found[key] for key in found if key.startswith(_PART)}
        if copy.suffix == ".ply":  # VTK drops the properties that it does not know
            arrays = vertex_properties(copy.read_bytes(), path)
        return MeshFile(path, found["points"], found["triangles"], arrays, found.get("colour"))


def _convert_all(files: Sequence[str]) -> None:
    import pyvista

    for file in files:
        with pyvista.VtkErrorCatcher(raise_errors=True):
            mesh = pyvista.read(file)
        surface = mesh if isinstance(mesh, pyvista.PolyData) else mesh.cast_to_poly_points()
        has_faces = len(surface.faces) or len(surface.strips)
        triangles = surface.triangulate().regular_faces if has_faces else np.zeros((0, 3), int)
        if (
            not mesh.n_points
            or not 0 <= triangles.min(initial=0) <= triangles.max(initial=0) < mesh.n_points
        ):
            return

        parts = {_PART + name: np.asarray(array) for name, array in mesh.point_data.items()}
        inks = [name for name in mesh.cell_data if name.lower().endswith("rgba")]
        if inks and mesh.n_cells:
            parts["colour"] = np.asarray(mesh.cell_data[inks[0]][0])
        points = np.asarray(mesh.points, float)
        np.savez(
            Path(file).with_suffix(".npz"),
            allow_pickle=False,
            points=points,
            triangles=triangles,
            **parts,
        )
