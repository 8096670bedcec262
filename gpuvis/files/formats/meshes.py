"""Meshes and point clouds. `gpuvis.view.mesh_files` reads them, since that needs VTK."""

import re

from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format

_MARK = re.compile(
    rb"# vtk DataFile|ply\r?\n|(<\?xml[^>]*>\s*)?<VTKFile[^>]*type=\"(PolyData|UnstructuredGrid)"
)


def _matches(head: Head) -> bool:
    return bool(_MARK.match(head.start)) or (head.suffix in (".stl", ".obj") and bool(head.start))


MESH = Format(
    "mesh",
    "Meshes and point clouds",
    "`.vtk`, `.vtp`, `.vtu`, `.ply`, `.stl`, `.obj`; points are cells, and surfaces lie beside"
    " them",
    ("embryo",),
    _matches,
)
