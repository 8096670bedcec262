"""Writing polygon meshes as `.vtp`.

This uses VTK's file code only, so it needs no graphics library.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from gpuvis.arrays import Array, Floats, Ints


def write_vtp(
    path: Path,
    points: Floats,
    offsets: Ints,
    corners: Ints,
    cell_values: Mapping[str, Array] | None = None,
    point_values: Mapping[str, Array] | None = None,
    *,
    vertices: bool = False,
) -> None:
    """Polygon i has the points `corners[offsets[i]:offsets[i + 1]]`.

    With `vertices` the cells are points instead.
    """
    from xml.sax.saxutils import escape

    from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
    from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

    mesh = vtkPolyData()
    positions = vtkPoints()
    cells = vtkCellArray()
    positions.SetData(numpy_to_vtk(np.ascontiguousarray(points), deep=True))
    cells.SetData(
        *(
            numpy_to_vtkIdTypeArray(np.array(part, np.int64), deep=True)
            for part in (offsets, corners)
        )
    )
    mesh.SetPoints(positions)
    (mesh.SetVerts if vertices else mesh.SetPolys)(cells)
    for target, values in ((mesh.GetCellData(), cell_values), (mesh.GetPointData(), point_values)):
        for name, array in (values or {}).items():
            converted = numpy_to_vtk(np.ascontiguousarray(array), deep=True)
            converted.SetName(escape(name, {'"': "&quot;"}))  # VTK's writer does not escape names
            target.AddArray(converted)
    writer = vtkXMLPolyDataWriter()
    writer.SetInputData(mesh)
    writer.SetDataModeToBinary()
    writer.WriteToOutputStringOn()
    writer.Write()
    path.write_text(writer.GetOutputString(), encoding="utf-8")
