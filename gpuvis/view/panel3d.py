"""Panels that show a 3D scene.

Text and legends are drawn over it on the canvas, so they stay text in SVG and PDF.
"""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from gpuvis.arrays import Pixels
from gpuvis.view.canvas import Canvas
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.panel import APPEARANCE, Panel, W
from gpuvis.view.settings import Camera

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

_DEGREES_PER_PIXEL = 0.4


class Panel3D(Panel[W]):
    """`build` makes the actors, and runs again when the data, the look or `rebuild_on` changes.

    `update` runs before every frame and should only set uniforms and the like. `depends` names what
    it and `overlay` read.
    """

    rebuild_on: ClassVar[tuple[str, ...]] = ()
    turns: ClassVar[bool] = True  # otherwise a drag pans
    has_draft = True
    gestures: ClassVar[Mapping[str, str]] = {"Drag": "turn", "Right-drag": "pan", "Wheel": "zoom"}

    def __init__(self, workspace: W) -> None:
        super().__init__(workspace)
        self.scene: Scene | None = None  # made for the first frame
        self._built = False

    def home(self) -> Camera:
        """Return the opening camera."""
        return Camera()

    def viewport(self) -> Rect:
        """Return the part of the panel that the scene fills; leave out the room for a legend."""
        return self.body

    def empty_message(self) -> str | None:
        """Return what to say in place of the scene when there is nothing to show."""
        return None

    @abstractmethod
    def build(self, scene: "Scene") -> None: ...

    def update(self, scene: "Scene") -> None:
        """Bring the actors up to date. `scene.scale` and `scene.project` hold for this frame."""

    def finish(self, pixels: Pixels) -> Pixels:
        """Retouch the rendered picture before the overlay goes on."""
        return pixels

    def overlay(self, canvas: Canvas, scene: "Scene") -> None:
        """Draw labels and legends over the picture."""

    @property
    def camera(self) -> Camera:
        camera: Camera | None = self.workspace.settings.cameras.get(self.name)
        return camera or self.home()

    def notice(self, changed: frozenset[str]) -> None:
        if changed & {*APPEARANCE, *self.rebuild_on}:
            self._built = False
            self.stale = True
        super().notice(changed)

    def draw(self, canvas: Canvas) -> None:
        from gpuvis.view.scene import Scene

        self._followed.add(f"cameras.{self.name}")
        if message := self.empty_message():
            canvas.message(message, self.body)
            return
        scene = self.scene = self.scene or Scene()
        if not self._built:
            scene.clear()
            self.build(scene)
            self._built = True
        area = Rect(*(round(value * canvas.scale) / canvas.scale for value in self.viewport()))
        scene.aim(self.camera, self.home(), area, canvas.scale)
        self.update(scene)
        if canvas.transparent:
            canvas.image(self._cut_out(scene), area)
        else:
            picture = scene.render(canvas.theme.background, smooth=not self.draft)
            canvas.image(self.finish(picture), area, opaque=True)
        self.overlay(canvas, scene)

    def _cut_out(self, scene: "Scene") -> Pixels:
        """Render on black and on white: what differs between the two is the background's share."""
        on_black = self.finish(scene.render("#000000", smooth=True)).copy()
        on_white = self.finish(scene.render("#ffffff", smooth=True))
        through = on_white[..., 1].astype(np.int16) - on_black[..., 1]
        alpha = 255 - through.clip(0, 255)

        colours = on_black[..., :3] * (np.float32(255) / np.maximum(alpha, 1))[..., None]
        on_black[..., :3] = colours.clip(0, 255)
        on_black[..., 3] = alpha
        return on_black

    def can_reset(self) -> bool:
        return super().can_reset() or type(self).reset is not Panel3D.reset

    def handle(self, event: Event) -> bool:
        camera = self.camera
        area = self.viewport()
        if event.kind == "drag" and event.button == "left" and self.turns:
            azimuth = (camera.azimuth - _DEGREES_PER_PIXEL * event.dx + 180) % 360 - 180
            elevation = min(90, max(-90, camera.elevation + _DEGREES_PER_PIXEL * event.dy))
            camera = camera.replace(azimuth=azimuth, elevation=elevation)
        elif event.kind == "drag":
            camera = _shifted(
                camera,
                camera.shift[0] + event.dx / area.height,
                camera.shift[1] - event.dy / area.height,
            )
        elif event.kind == "wheel":
            zoom = min(200, max(0.2, camera.zoom * 1.15**event.steps))
            x = (event.x - area.centre[0]) / area.height
            y = (area.centre[1] - event.y) / area.height
            gain = zoom / camera.zoom
            camera = _shifted(
                camera, x + (camera.shift[0] - x) * gain, y + (camera.shift[1] - y) * gain
            ).replace(zoom=zoom)
        elif event.kind == "double":
            self.reset()
            return True
        else:
            return False

        self.workspace.update(cameras={**self.workspace.settings.cameras, self.name: camera})
        return True

    def reset(self) -> None:
        cameras = self.workspace.settings.cameras
        self.workspace.update(
            cameras={name: camera for name, camera in cameras.items() if name != self.name}
        )

    def close(self) -> None:
        if self.scene is not None:
            self.scene.close()
        self.scene = None
        self._built = False


def _shifted(camera: Camera, x: float, y: float) -> Camera:
    return camera.replace(shift=(min(100, max(-100, x)), min(100, max(-100, y))))
