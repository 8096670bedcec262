"""What the views of the whole body in 3D share: the camera, what it frames, and the compass."""

from typing import TYPE_CHECKING

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.embryo.analysis.slicing import direction
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.layout import Rect
from gpuvis.view.settings import Camera

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

FRONT = Camera(azimuth=-90, elevation=0)

_COMPASS = 17  # the length of an arm


def home_camera(workspace: EmbryoWorkspace, area: Rect) -> Camera:
    kind = workspace.fullest_surface.kind
    if kind == "flat":
        return FRONT
    if kind == "solid":
        _, width, height = np.ptp(workspace.landmarks, axis=0)
        elevation = float(np.interp(height / (width or 1), (0.15, 0.8), (62, 20)))
        return Camera(azimuth=-102 + (elevation - 20) / 7, elevation=elevation)

    # Perspective enlarges the nearer end, the more so the wider the view; the shift centres the
    # outline again.
    shift = 0.01 * min(area.width / area.height, 2.6) ** 2
    return Camera(azimuth=-99, elevation=-13, shift=(shift, 0))


def frame_body(workspace: EmbryoWorkspace, scene: "Scene", more: Floats | None = None) -> None:
    """Frame the fullest time and the uncut body, so that neither slider moves the camera."""
    spacing = workspace.fullest_surface.spacing
    half = spacing * (1.5 if workspace.outline else 0.5)
    points = [workspace.landmarks - half, workspace.landmarks + half]
    scene.parallel = False
    scene.frame(np.vstack(points if more is None else [*points, more]), margin=18)


def body_size(workspace: EmbryoWorkspace) -> float:
    return float(np.ptp(workspace.landmarks, axis=0).max()) or 1


def _emptiest_corner(workspace: EmbryoWorkspace, home: Camera, area: Rect) -> Floats:
    """Return where the compass is clear of the body as it opens, at the bottom left if possible."""
    axes = direction(np.zeros((1, 3)), home.azimuth, home.elevation).axes
    points = workspace.landmarks @ axes[[0, 2]].T * (1, -1)
    scale = min((np.array(area[2:]) - 36) / (2 * np.abs(points).max(axis=0) + 1e-30))
    ways = np.array([(-1, 1), (1, 1), (-1, -1), (1, -1)])
    corners = ways * (np.array(area[2:]) / 2 - _COMPASS - 12)
    room = np.linalg.norm(corners[:, None] - scale * points, axis=2).min(axis=1)
    return area.centre + corners[room.clip(max=3 * _COMPASS).argmax()]


def draw_compass(canvas: Canvas, scene: "Scene", workspace: EmbryoWorkspace, home: Camera) -> None:
    if scene.area.height < 120:
        return

    theme = canvas.theme
    middle = np.array([scene.area.x + _COMPASS + 12, scene.area.bottom - _COMPASS - 12])
    if workspace.solid:
        middle = _emptiest_corner(workspace, home, scene.area)
    for axis, letters in ((0, "AP"), (2, "VD"), (1, "LR")):
        way = scene.axes[:2, axis] * (1, -1)
        length = float(np.hypot(*way))
        across, down = np.transpose([middle - _COMPASS * way, middle + _COMPASS * way])
        canvas.line(across, down, theme.axis)
        for letter, sign in zip(letters, (-1, 1), strict=True):
            x, y = middle + sign * way * (_COMPASS + 7 / max(0.01, length))
            if length > 0.45 and canvas.is_free(canvas.text_box(letter, x, y, SMALL, "centre")):
                canvas.text(letter, x, y, theme.muted, SMALL, align="centre", halo=theme.background)


def draw_scale_bar(canvas: Canvas, scene: "Scene") -> None:
    """The length is in the positions' units. In perspective it holds at the body's middle."""
    ends = scene.project([np.zeros(3), scene.axes[0]])
    per_unit = float(abs(ends[1, 0] - ends[0, 0]))
    if scene.area.width < 160 or not per_unit:
        return

    longest = 0.16 * scene.area.width / per_unit
    power = 10 ** np.floor(np.log10(longest))
    length = max(step * power for step in (1, 2, 5) if step * power <= longest * 1.001)
    theme = canvas.theme
    right = scene.area.right - 4
    y = scene.area.bottom - 4
    text = f"{length:g} units"
    if not canvas.is_free(Rect(right - length * per_unit, y - 30, length * per_unit, 30), 0):
        right = scene.area.centre[0] + length * per_unit / 2  # the compass has the corner
    canvas.segment(right - length * per_unit, y, right, y, theme.text, 2)
    if canvas.is_free(canvas.text_box(text, right, y - 9, SMALL, "right")):
        canvas.text(text, right, y - 9, theme.muted, SMALL, align="right", halo=theme.background)
