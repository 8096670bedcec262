"""The 3D scene: a PyVista plotter off screen, with a camera that is a plain setting."""

import itertools
import math
from typing import Any

import numpy as np
import pyvista as pv
from numpy.typing import ArrayLike
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkFloatArray, vtkLogger, vtkUnsignedCharArray
from vtkmodules.vtkRenderingOpenGL2 import vtkTextureObject

from gpuvis.arrays import Array, Floats, Pixels
from gpuvis.files.resources import shader
from gpuvis.view.graphics import renderer
from gpuvis.view.layout import Rect
from gpuvis.view.settings import Camera

_VIEW_ANGLE = 22
_SAMPLES = 4
_OPAQUE = np.uint32(0xFF000000)

_TILE = 4096  # pixels: a window of this side works everywhere
_TILE_BORDER = 256  # drawn and thrown away, since a point vanishes once its centre is outside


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
        self._tiled_depths: Floats | None = None  # if the last frame was drawn in tiles
        self._lengths: dict[tuple[Any, str], float] = {}
        self._buffer = vtkUnsignedCharArray()
        self.frame([(-1, -1, -1), (1, 1, 1)], box=True)

    def frame(self, points: ArrayLike, *, box: bool = False, margin: float = 0) -> None:
        """Keep these points, or their bounding box, in view with a margin in logical pixels.

        A few thousand do.
        """
        points = np.asarray(points, float)
        low = points.min(axis=0)
        high = points.max(axis=0)
        if box:
            points = np.array(list(itertools.product(*zip(low, high, strict=True))))

        self._centre = (low + high) / 2
        self._radius = float(np.linalg.norm(high - low)) / 2 or 1.0
        self._kept = points - self._centre
        self._margin = margin

    def clear(self) -> None:
        self.plotter.clear_actors()
        self._lengths.clear()

    def set_length(self, uniforms: Any, name: str, pixels: float) -> None:
        """Give a shader a length in logical pixels, as shares of the viewport's width and height.

        The viewport may be a tile, so a shader cannot take it for the whole `area`.
        """
        self._lengths[uniforms, name] = pixels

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
        room_x = max(0.4, 1 - 2 * self._margin / area.width)
        room_y = max(0.4, 1 - 2 * self._margin / area.height)
        reach = np.maximum(np.abs(right) / aspect / room_x, np.abs(up) / room_y)
        distance = max(float(np.max(reach / tangent + towards)), 1.5 * self._radius)
        fitted = (float(reach.max()) or self._radius) if self.parallel else distance * tangent
        half_height = fitted / camera.zoom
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
        nearest = max(distance - 2 * self._radius, distance / 50)
        lens.SetClippingRange(nearest, distance + 2 * self._radius)
        matrix = lens.GetCompositeProjectionTransformMatrix(aspect, -1, 1)
        self._matrix = pv.array_from_vtkmatrix(matrix)

    def render(self, background: str, smooth: bool) -> Pixels:
        """Draw, and return RGBA rows from the top, which the next frame overwrites.

        Multisampling is costly in software, so `smooth` is for still frames.
        """
        width, height = self._size()
        self.plotter.set_background(background)
        self.plotter.renderer.SetBackgroundAlpha(1)
        self.plotter.render_window.SetMultiSamples(_SAMPLES if smooth else 0)
        if self._image.shape != (height, width):
            self._image = np.empty((height, width), np.uint32)

        longest = max(width, height)
        self._tiled_depths = None
        if longest > _TILE and longest > self._largest_window():
            self._tiled_depths = np.empty((height, width), np.float32)
            self._draw_tiles(self._image[::-1], self._tiled_depths[::-1])
        else:
            np.bitwise_or(self._draw(width, height)[::-1], _OPAQUE, out=self._image)
        return self._image.view(np.uint8).reshape(height, width, 4)

    def depths(self) -> Floats:
        """Return the last frame's depth buffer, in rows from the top: 0 is near and 1 is far."""
        return self._read_depths()[::-1] if self._tiled_depths is None else self._tiled_depths

    def _read_depths(self) -> Floats:
        window = self.plotter.render_window
        width, height = window.GetSize()
        buffer = vtkFloatArray()
        window.GetZbufferData(0, 0, width - 1, height - 1, buffer)
        return np.array(vtk_to_numpy(buffer).reshape(height, width))

    def _largest_window(self) -> int:
        """Return the longest side that OpenGL draws. Beyond it a frame is black, with no error."""
        window = self.plotter.render_window
        if window.GetNeverRendered():
            window.Render()
        window.MakeCurrent()
        return vtkTextureObject.GetMaximumTextureSize(window)

    def _draw(self, width: int, height: int) -> Array:
        """Return one word per pixel, in rows from the bottom."""
        window = self.plotter.render_window
        if tuple(window.GetSize()) != (width, height):
            window.SetSize(width, height)

        # A frame's size is rounded to whole pixels, so `scale` would be slightly off.
        whole_height, whole_width = self._image.shape
        across = self.area.width * (width / whole_width)
        up = self.area.height * (height / whole_height)
        for (uniforms, name), pixels in self._lengths.items():
            uniforms.SetUniform2f(name, [pixels / across, pixels / up])

        window.Render()
        window.GetRGBACharPixelData(0, 0, width - 1, height - 1, 1, self._buffer, 0)
        return vtk_to_numpy(self._buffer).reshape(height, -1).view("<u4")

    def _draw_tiles(self, image: Array, depths: Floats) -> None:
        """Fill rows from the bottom, with the projection narrowed to one tile after another."""
        height, width = image.shape
        lens = self.plotter.renderer.GetActiveCamera()
        whole = pv.array_from_vtkmatrix(lens.GetProjectionTransformMatrix(width / height, -1, 1))
        border = _TILE_BORDER
        across = min(width, _TILE - 2 * border)
        up = min(height, _TILE - 2 * border)
        full = np.array([width, height])
        window = np.array([across, up]) + 2 * border

        lens.SetUseExplicitProjectionTransformMatrix(True)
        try:
            for bottom, left in itertools.product(range(0, height, up), range(0, width, across)):
                centre = np.array([left + across / 2, bottom + up / 2])
                narrowing = np.diag([*(full / window), 1, 1])
                narrowing[:2, 3] = (full - 2 * centre) / window
                lens.SetExplicitProjectionTransformMatrix(
                    pv.vtkmatrix_from_array(narrowing @ whole)
                )

                place = np.s_[bottom : bottom + up, left : left + across]
                rows, columns = image[place].shape
                inside = np.s_[border : border + rows, border : border + columns]
                image[place] = self._draw(*window.tolist())[inside] | _OPAQUE
                depths[place] = self._read_depths()[inside]
        finally:
            lens.SetUseExplicitProjectionTransformMatrix(False)

    def project(self, points: ArrayLike) -> Floats:
        """Return x and y on the canvas and depth (0 near, 1 far) for points of shape (..., 3)."""
        clip = np.asarray(points, float) @ self._matrix[:, :3].T + self._matrix[:, 3]
        unit = (clip[..., :3] / clip[..., 3:] + 1) / 2
        return unit * (self.area.width, -self.area.height, 1) + (self.area.x, self.area.bottom, 0)

    def unproject(self, x: float, y: float, depth: float) -> Floats:
        across = (x - self.area.x) / self.area.width
        up = (self.area.bottom - y) / self.area.height
        unit = np.array([across, up, depth, 1])
        point = np.linalg.solve(self._matrix, 2 * unit - 1)
        return point[:3] / point[3]

    def pick(self, x: float, y: float) -> Floats | None:
        """Return the point of an opaque surface under a canvas position in the last frame."""
        if self._tiled_depths is not None or not self.area.contains(x, y):
            return None
        width, height = self._size()
        column = int((x - self.area.x) * self.scale)
        row = int((self.area.bottom - y) * self.scale)
        window = self.plotter.render_window
        window.MakeCurrent()
        depth = window.GetZbufferDataAtPoint(min(column, width - 1), min(row, height - 1))
        return self.unproject(x, y, depth) if depth < 1 else None

    def close(self) -> None:
        self.plotter.close()

    def _size(self) -> tuple[int, int]:
        width = max(2, round(self.area.width * self.scale))
        height = max(2, round(self.area.height * self.scale))
        return width, height


def apply_shader(actor: Any, name: str) -> Any:
    """Splice a file of `shaders/` into an actor's, and return its fragment and vertex uniforms.

    The file is a list of sections, each under a line such as `//# fragment after
    //VTK::Color::Impl`: the stage (vertex or fragment), `before`, `after` or `replace`, and VTK's
    tag. VTK ignores a tag that it does not know, and hides an actor whose GLSL is wrong, so test
    the pixels. Uniforms that are set need no declaration.
    """
    shaders = actor.GetShaderProperty()
    for section in ("\n" + shader(name)).split("\n//# ")[1:]:
        heading, _, code = section.partition("\n")
        stage, place, tag = heading.split()
        lines = {"before": [code, tag], "after": [tag, code], "replace": [code]}[place]
        text = "\n".join(lines) + "\n"
        getattr(shaders, f"Add{stage.title()}ShaderReplacement")(tag, True, text, False)
    return shaders.GetFragmentCustomUniforms(), shaders.GetVertexCustomUniforms()
