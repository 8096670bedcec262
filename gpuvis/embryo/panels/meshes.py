"""What lies beside the cells in a scene: smooth surfaces, glass, and images of tissue."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuvis.arrays import Floats, Pixels
from gpuvis.embryo.analysis.hues import distinct_colours
from gpuvis.embryo.analysis.surface.polygons import cell_normals
from gpuvis.embryo.data import Mesh, TissueImage
from gpuvis.embryo.panels.actor import add_actor, face_camera
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.colours import rgba

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

_GLASS = {"light": "#5d6f91", "dark": "#93b0e0"}
_IMAGE_MARGIN = 0.06  # round the cells
_LONGEST_SIDE = 4096  # of a texture, which every driver takes


def mesh_colour(workspace: EmbryoWorkspace, mesh: Mesh) -> str:
    if any(mesh is skin for skin in workspace.own_skins):
        return _GLASS[workspace.settings.theme]
    names = [other.name for other in workspace.data.meshes]
    return mesh.colour or distinct_colours(len(names))[names.index(mesh.name)]


class MeshActor:
    """A mesh of the input's coordinates, in the body's pose."""

    def __init__(self, scene: "Scene", mesh: Mesh, pose: tuple[Floats, Floats]) -> None:
        import pyvista as pv

        from gpuvis.view.scene import apply_shader

        points = (mesh.points @ pose[0].T + pose[1]).astype(np.float32)
        shape = pv.PolyData.from_regular_faces(points, mesh.triangles)
        shape.point_data.set_array(
            cell_normals(points, mesh.triangles).astype(np.float32), "outward"
        )
        self.actor = add_actor(scene, shape)
        self.actor.GetMapper().MapDataArrayToVertexAttribute("outward", "outward", 0, -1)
        self._fragment, self._vertex = apply_shader(self.actor, "embryo_tissue.glsl")

    def show(self, scene: "Scene", colour: str, glass: float | None = None) -> None:
        """`glass` is the opacity at the outline, or None for an opaque surface."""
        self.actor.SetVisibility(glass != 0)
        face_camera(self._vertex, scene)
        self._fragment.SetUniform3f("hue", rgba(colour)[:3])
        self._fragment.SetUniformf("glass", glass or 0.0)


class Glass:
    """The body's outline and the user's own meshes."""

    def __init__(self, scene: "Scene", workspace: EmbryoWorkspace, outlined: bool) -> None:
        self.workspace = workspace
        self._outline = workspace.outline if outlined else None
        meshes = filter(None, [self._outline, *workspace.data.meshes])
        self._actors = [
            (mesh, MeshActor(scene, mesh, workspace.pose)) for mesh in meshes if len(mesh.triangles)
        ]

    def show(self, scene: "Scene") -> None:
        workspace = self.workspace
        settings = workspace.settings
        for mesh, actor in self._actors:
            if mesh is self._outline:
                actor.show(scene, _GLASS[settings.theme], 0.8 * settings.body_opacity)
            elif mesh.name in workspace.hidden_entries:
                actor.actor.SetVisibility(False)
            else:
                is_skin = any(mesh is skin for skin in workspace.own_skins)
                opacity = 0.8 * settings.body_opacity if is_skin else 1
                actor.show(scene, mesh_colour(workspace, mesh), opacity)


def texture_of(pixels: Pixels) -> Any:
    """Return a texture of (rows, columns, channels), with the first row at v = 0."""
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonDataModel import vtkImageData
    from vtkmodules.vtkRenderingCore import vtkTexture

    rows, columns, channels = pixels.shape
    image = vtkImageData()
    image.SetDimensions(columns, rows, 1)
    image.GetPointData().SetScalars(numpy_to_vtk(pixels.reshape(-1, channels), deep=True))
    texture = vtkTexture()
    texture.SetInputData(image)
    texture.SetColorModeToDirectScalars()
    texture.InterpolateOn()
    texture.RepeatOff()
    texture.EdgeClampOn()
    return texture


def _add_image(
    scene: "Scene", image: TissueImage, cells: Floats, place: Callable[[Floats], Floats]
) -> Floats:
    """Draw the part of a picture that lies round these cells, and return its corners."""
    import pyvista as pv

    rows, columns = image.pixels.shape[:2]
    matrix = image.to_cells[:, :2] * (columns, rows)
    origin = image.to_cells[:, 2]
    shares = (cells[:, :2] - origin) @ np.linalg.pinv(matrix).T
    margin = _IMAGE_MARGIN * np.ptp(shares, axis=0).max()
    left, top = (shares.min(axis=0) - margin).clip(0, 1)
    right, bottom = (shares.max(axis=0) + margin).clip(0, 1)
    shown = np.array([(left, top), (right, top), (right, bottom), (left, bottom)], np.float32)
    corners = place(np.column_stack([shown @ matrix.T + origin, np.full(4, cells[:, 2].mean())]))

    quad = pv.PolyData.from_regular_faces(corners, np.arange(4)[None])
    quad.active_texture_coordinates = shown
    step = -(-max(rows, columns) // _LONGEST_SIDE)
    texture = texture_of(np.ascontiguousarray(image.pixels[::step, ::step, :3]))
    texture.MipmapOn()
    actor = add_actor(scene, quad)
    actor.SetTexture(texture)
    # A little behind the cells that lie in its plane, from whichever side it is seen.
    sinking = "//VTK::PositionVC::Impl\ngl_Position.z += 0.004 * gl_Position.w;"
    actor.GetShaderProperty().AddVertexShaderReplacement(
        "//VTK::PositionVC::Impl", True, sinking, False
    )
    return corners


def add_images(scene: "Scene", workspace: EmbryoWorkspace) -> Floats | None:
    """Put each section's image under its cells, and return the corners of all."""
    sections = workspace.sections
    arrangement = workspace.arrangement
    rotation, shift = workspace.pose
    positions = workspace.cloud.positions
    corners = []
    for image in workspace.data.images:
        if sections is None or arrangement is None:
            corners.append(_add_image(scene, image, positions, lambda at: at @ rotation.T + shift))
        elif image.section in sections.labels:
            number = sections.labels.index(image.section)
            place = partial(arrangement.place, sections=number)
            corners.append(_add_image(scene, image, positions[sections.numbers == number], place))
    return np.vstack(corners) if corners else None
