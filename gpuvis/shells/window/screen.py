"""The VTK window itself: pictures in viewports, and its input as events."""

import sys
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import vtkmodules.vtkRenderingOpenGL2
import vtkmodules.vtkRenderingUI  # noqa: F401 - these two register the platform's window and interactor
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkRenderingCore import (
    vtkRenderer,
    vtkRenderWindow,
    vtkRenderWindowInteractor,
    vtkTexture,
)

from gpuvis.arrays import Pixels
from gpuvis.view.colours import rgba
from gpuvis.view.events import Button, Event, EventKind
from gpuvis.view.layout import Rect

_KEYS = {
    "Left": "ArrowLeft", "Right": "ArrowRight", "Up": "ArrowUp", "Down": "ArrowDown",
    "Return": "Enter", "KP_Enter": "Enter", "BackSpace": "Backspace",
    "Prior": "PageUp", "Next": "PageDown", "ISO_Left_Tab": "Tab",
    **{name: name for name in ("Escape", "Delete", "Tab", "Home", "End")},
}  # fmt: skip


class Viewport:
    """A part of the window that shows one picture, pixel for pixel."""

    def __init__(self, window: Any) -> None:
        self.renderer = vtkRenderer()
        self._image = vtkImageData()
        self._texture = vtkTexture()
        self._texture.SetInputData(self._image)
        self._texture.SetColorModeToDirectScalars()
        self.renderer.SetBackgroundTexture(self._texture)
        window.AddRenderer(self.renderer)

    def show(self, pixels: Pixels) -> None:
        height, width, _ = pixels.shape
        self._image.SetDimensions(width, height, 1)
        self._image.GetPointData().SetScalars(
            numpy_to_vtk(np.ascontiguousarray(pixels[::-1]).reshape(-1, 4))
        )
        self._image.Modified()
        self.renderer.TexturedBackgroundOn()


class Screen:
    """Viewports are stacked in the order of `place`.

    Positions are logical pixels from the top left.
    """

    def __init__(self, title: str, size: tuple[int, int], scale: float | None) -> None:
        self._window = vtkRenderWindow()
        self._interactor = vtkRenderWindowInteractor()
        self._window.SetWindowName(title)
        self._window.SetMultiSamples(0)
        usual_dpi = 72 if sys.platform == "darwin" else 96
        detected = self._window.GetDPI() / usual_dpi if self._window.DetectDPI() else 1
        self.scale = scale or detected
        self._window.SetSize(*(round(side * self.scale) for side in size))
        self._back = vtkRenderer()
        self._window.AddRenderer(self._back)
        self._interactor.SetRenderWindow(self._window)
        self._interactor.SetInteractorStyle(None)
        self._viewports: dict[str, Viewport] = {}
        self.events: deque[Event] = deque()
        self.closed = False
        buttons: tuple[Button, ...] = ("left", "middle", "right")
        for button in buttons:
            self._observe(f"{button.title()}ButtonPressEvent", "press", button=button)
            self._observe(f"{button.title()}ButtonDoubleClickEvent", "press", button=button)
            self._observe(f"{button.title()}ButtonReleaseEvent", "release", button=button)

        self._observe("MouseMoveEvent", "move")
        self._observe("LeaveEvent", "leave")
        self._observe("MouseWheelForwardEvent", "wheel", steps=1)
        self._observe("MouseWheelBackwardEvent", "wheel", steps=-1)
        self._observe("KeyPressEvent", "key")
        self._interactor.AddObserver("ExitEvent", lambda *_: setattr(self, "closed", True))
        self._interactor.Initialize()

    @property
    def bounds(self) -> Rect:
        width, height = self._window.GetSize()
        return Rect(0, 0, width / self.scale, height / self.scale)

    def device_rect(self, rect: Rect) -> tuple[int, int, int, int]:
        """Return x, y, width and height in device pixels."""
        x, y, right, bottom = (
            round(value * self.scale) for value in (rect.x, rect.y, rect.right, rect.bottom)
        )
        return x, y, max(1, right - x), max(1, bottom - y)

    def rename(self, title: str) -> None:
        self._window.SetWindowName(title)

    def show(self, name: str, pixels: Pixels) -> None:
        self._viewport(name).show(pixels)

    def place(self, places: Sequence[tuple[str, Rect]], page: str, background: str) -> None:
        """Draw the window with these viewports."""
        width, height = self._window.GetSize()
        self._back.SetBackground(*rgba(page)[:3])
        for viewport in self._viewports.values():
            viewport.renderer.DrawOff()

        collection = self._window.GetRenderers()
        for name, rect in places:
            renderer = self._viewport(name).renderer
            x, y, across, down = self.device_rect(rect)
            renderer.SetViewport(
                x / width, 1 - (y + down) / height, (x + across) / width, 1 - y / height
            )
            renderer.SetBackground(*rgba(background)[:3])
            renderer.DrawOn()
            # Moved in the collection itself: leaving the window would release its texture.
            collection.RemoveItem(renderer)
            collection.AddItem(renderer)
        self._window.Render()

    def pump(self) -> None:
        self._interactor.ProcessEvents()
        self.closed = self.closed or bool(self._interactor.GetDone())

    def close(self) -> None:
        self._interactor.RemoveAllObservers()
        self._window.Finalize()

    def _viewport(self, name: str) -> Viewport:
        if name not in self._viewports:
            self._viewports[name] = Viewport(self._window)
        return self._viewports[name]

    def _observe(self, name: str, kind: EventKind, **values: Any) -> None:
        def record(source: Any, _: str) -> None:
            x, y = source.GetEventPosition()
            x = (x + 0.5) / self.scale
            y = (self._window.GetSize()[1] - y - 0.5) / self.scale
            held: dict[str, Any] = {
                "shift": bool(source.GetShiftKey()),
                "ctrl": bool(source.GetControlKey()),
                "alt": bool(source.GetAltKey()),
            }
            if kind != "key":
                self.events.append(Event(kind, x, y, **held, **values))
            elif key := _key(source):
                self.events.append(Event(kind, x, y, key=key, **held, **values))

        self._interactor.AddObserver(name, record)


def _key(interactor: Any) -> str:
    symbol = interactor.GetKeySym() or ""
    if symbol in _KEYS or len(symbol) == 1:
        return _KEYS.get(symbol, symbol)
    try:
        typed = str(interactor.GetKeyCode())
    except UnicodeError as error:  # a Latin-1 letter
        typed = bytes(getattr(error, "object", b"")).decode("latin-1")
    return typed if typed.isprintable() else ""
