"""The 3D scene: a PyVista plotter off screen, with a camera that is a plain setting."""

import itertools
import math
from typing import Any

import numpy as np
import pyvista as pv
from numpy.typing import ArrayLike
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkLogger, vtkUnsignedCharArray

from gpuvis.arrays import Floats, Pixels
from gpuvis.files.resources import shader
from gpuvis.view.graphics import renderer
from gpuvis.view.layout import Rect
from gpuvis.view.settings import Camera

_VIEW_ANGLE = 22
_SAMPLES = 4


def _frame(camera: Camera) -> Floats:
    """Return the unit vectors to the right, up, and towards the viewer, with z up in the world."""
    azimuth = math.radians(camera.azimuth)
    elevation = math.radians(camera.elevation)
    towards = np.array(
        [
            math.cos(azimuth) * math.cos(elevation),
            math.sin(azimuth) * math.cos(elevation),
            math.sin(elevation),
        ]
    )
    right = np.array([-math.sin(azimuth), math.cos(azimuth), 0])
    return np.array([right, np.cross(towards, right), towards])


class Scene:
    """Add meshes through `plotter`, and call `frame` to say what the camera should keep in view.

    Azimuth -90 looks along +y, with x to the right and z up.
    """

    def __init__(self) -> None:
        renderer()
        # VTK warns about X on its way to EGL.
        vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_ERROR)
        self.plotter = pv.Plotter(off_screen=True, window_size=[64, 64])
        self.plotter.renderer.camera_set = True
        self.parallel = False
        self.area = Rect(0, 0, 1, 1)  # on the canvas, as last aimed

        # Device pixels per logical pixel: multiply line widths and point sizes by it.
        self.scale = 1.0
        self.axes: Floats = np.eye(3)  # the view's right, up and towards-the-viewer directions
        self._matrix = np.eye(4)
        self._image = np.empty((0, 0), np.uint32)
        self._buffer = vtkUnsignedCharArray()
        self.frame([(-1, -1, -1), (1, 1, 1)], box=True)

    def frame(self, points: ArrayLike, *, box: bool = False, margin: float = 0) -> None:
        """Keep these points, or their bounding box, in view with a margin in logical pixels.

        A few thousand do.
        """
        points = np.asarray(points, float)
        low, high = points.min(axis=0), points.max(axis=0)
        self._centre = (low + high) / 2
        self._radius = float(np.linalg.norm(high - low)) / 2 or 1.0
        self._kept = (
            np.array(list(itertools.product(*zip(low, high, strict=True)))) if box else points
        ) - self._centre
        self._margin = margin

    def clear(self) -> None:
        self.plotter.clear_actors()

    def aim(self, camera: Camera, home: Camera, area: Rect, scale: float) -> None:
        """Place the camera.

        The distance is fitted for `home`, so that turning does not change the size.
        """
        self.area = area
        self.scale = scale
        self.axes = _frame(camera)
        aspect = area.width / area.height
        tangent = math.tan(math.radians(_VIEW_ANGLE / 2))
        right, up, towards = (self._kept @ _frame(home).T).T
        room_x, room_y = (
            max(0.4, 1 - 2 * self._margin / length) for length in (area.width, area.height)
        )
        reach = np.maximum(np.abs(right) / aspect / room_x, np.abs(up) / room_y)
        distance = max(float(np.max(reach / tangent + towards)), 1.5 * self._radius)
        half_height = (
            float(reach.max()) or self._radius if self.parallel else distance * tangent
        ) / camera.zoom
        focus = self._centre - 2 * half_height * (np.array(camera.shift) @ self.axes[:2])
        lens = self.plotter.renderer.GetActiveCamera()
        lens.SetFocalPoint(*focus)
        lens.SetPosition(*(focus + distance * self.axes[2]))
        lens.SetViewUp(*self.axes[1])
        lens.SetParallelProjection(self.parallel)
        lens.SetParallelScale(half_height)
        lens.SetViewAngle(2 * math.degrees(math.atan(half_height / distance)))

        # VTK's own range comes from the meshes' bounds, which is wrong once a shader moves
        # vertices.
        lens.SetClippingRange(
            max(distance - 2 * self._radius, distance / 50), distance + 2 * self._radius
        )
        self._matrix = pv.array_from_vtkmatrix(
            lens.GetCompositeProjectionTransformMatrix(aspect, -1, 1)
        )

    def render(self, background: str, smooth: bool) -> Pixels:
        """Draw, and return RGBA rows from the top, which the next frame overwrites.

        Multisampling is costly in software, so `smooth` is for still frames.
        """
        window = self.plotter.render_window
        width, height = self._size()
        self.plotter.set_background(background)
        self.plotter.renderer.SetBackgroundAlpha(1)
        window.SetMultiSamples(_SAMPLES if smooth else 0)
        if tuple(window.GetSize()) != (width, height):
            window.SetSize(width, height)

        window.Render()
        window.GetRGBACharPixelData(0, 0, width - 1, height - 1, 1, self._buffer, 0)
        words = vtk_to_numpy(self._buffer).reshape(height, width * 4).view("<u4")
        if self._image.shape != words.shape:
            self._image = np.empty_like(words)

        return (
            np.bitwise_or(words[::-1], np.uint32(0xFF000000), out=self._image)
            .view(np.uint8)
            .reshape(height, width, 4)
        )

    def project(self, points: ArrayLike) -> Floats:
        """Return x and y on the canvas and depth (0 near, 1 far) for points of shape (..., 3)."""
        clip = np.asarray(points, float) @ self._matrix[:, :3].T + self._matrix[:, 3]
        unit = (clip[..., :3] / clip[..., 3:] + 1) / 2
        return unit * (self.area.width, -self.area.height, 1) + (self.area.x, self.area.bottom, 0)

    def unproject(self, x: float, y: float, depth: float) -> Floats:
        unit = np.array(
            [
                (x - self.area.x) / self.area.width,
                (self.area.bottom - y) / self.area.height,
                depth,
                1,
            ]
        )
        point = np.linalg.solve(self._matrix, 2 * unit - 1)
        return point[:3] / point[3]

    def pick(self, x: float, y: float) -> Floats | None:
        """Return the point on the opaque surface under a canvas position in the last frame, if
        there is one.
        """
        if not self.area.contains(x, y):
            return None
        width, height = self._size()
        column = int((x - self.area.x) * self.scale)
        row = int((self.area.bottom - y) * self.scale)
        self.plotter.render_window.MakeCurrent()
        depth = self.plotter.render_window.GetZbufferDataAtPoint(
            min(column, width - 1), min(row, height - 1)
        )
        return self.unproject(x, y, depth) if depth < 1 else None

    def close(self) -> None:
        self.plotter.close()

    def _size(self) -> tuple[int, int]:
        return max(2, round(self.area.width * self.scale)), max(
            2, round(self.area.height * self.scale)
        )


def apply_shader(actor: Any, name: str) -> Any:
    """Splice a file of `shaders/` into an actor's shaders, and return the actor's fragment and
    vertex uniforms.

    The file is a list of sections, each under a line such as `//# fragment after
    //VTK::Color::Impl`: the stage (vertex or fragment), `before`, `after` or `replace`, and VTK's
    tag. VTK ignores a tag that it does not know, and hides an actor whose GLSL is wrong, so test
    the pixels. Uniforms that are set need no declaration.
    """
    shaders = actor.GetShaderProperty()
    for section in ("\n" + shader(name)).split("\n//# ")[1:]:
        heading, _, code = section.partition("\n")
        stage, place, tag = heading.split()
        text = {"before": f"{code}\n{tag}\n", "after": f"{tag}\n{code}\n", "replace": f"{code}\n"}[
            place
        ]
        getattr(shaders, f"Add{stage.title()}ShaderReplacement")(tag, True, text, False)
    return shaders.GetFragmentCustomUniforms(), shaders.GetVertexCustomUniforms()
