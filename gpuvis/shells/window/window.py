"""The local window: the browser's panels as viewports of one VTK window, with a control panel.

It all runs on the calling thread, as macOS demands. Long work keeps the window alive through its
progress reports.
"""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from gpuvis.errors import GpuvisError
from gpuvis.feedback import Cancelled
from gpuvis.kernels.backend import compile_in_background
from gpuvis.memory import release_memory
from gpuvis.shells.engine import Engine
from gpuvis.shells.frame_scheduler import FrameScheduler, Size
from gpuvis.shells.window import overlays
from gpuvis.shells.window.control_layers import ControlLayers
from gpuvis.shells.window.screen import Screen
from gpuvis.view.events import Event
from gpuvis.view.layout import FIGURE_GAP, Rect, arrange
from gpuvis.view.panel_set import describe
from gpuvis.view.wording import for_screen
from gpuvis.view.workspace import Workspace

_SIZE = (1400, 860)
_MESSAGE_SECONDS = 8


class Window:
    def __init__(
        self, workspace: Workspace[Any, Any], size: tuple[int, int] | None, scale: float | None
    ) -> None:
        if size and not (640 <= size[0] <= 8192 and 400 <= size[1] <= 8192):
            raise GpuvisError("A window's size must lie between 640x400 and 8192x8192.")
        if scale and not 0.5 <= scale <= 4:
            raise GpuvisError("A window's density must lie between 0.5 and 4.")

        self.screen = Screen(f"gpuvis {workspace.name}", size or _SIZE, scale)
        self._opened: list[tuple[FrameScheduler, ControlLayers]] = []
        self.places: dict[str, Rect] = {}  # of the panels
        self.tip: tuple[str, float, float] | None = None
        self.message = ("", False, 0.0)  # the text, whether it is an error, and when it goes
        self._engine = Engine(self._keep_alive)
        self._pointed: str | None = None
        self._held = False
        self._layers_show: object = None
        self._screen_shows: object = None
        self._inputs = 0  # that the layers took
        self._pumped = 0.0
        self._erred_at: object = None  # the settings when the last error came
        self.show(workspace)

    @property
    def workspaces(self) -> list[Workspace[Any, Any]]:
        return [scheduler.workspace for scheduler, _ in self._opened]

    def show(self, workspace: Workspace[Any, Any]) -> None:
        """Bring a workspace to the front. The others stay open, under Open."""
        if workspace not in self.workspaces:
            scheduler = FrameScheduler(workspace)
            self._opened.append((scheduler, ControlLayers(self.screen, scheduler.panel_set, self)))

        self.scheduler, self.layers = self._opened[self.workspaces.index(workspace)]
        self.scheduler.sizes.clear()  # so that every panel is drawn again
        self.screen.rename(f"gpuvis {workspace.name}")
        self.places = {}
        self._pointed = None
        self._layers_show = None

    def interrupt(self) -> None:
        """Close soon. This is safe to call from a signal handler."""
        self.screen.closed = True
        self._engine.cancel()

    def turn(self) -> bool:
        """Handle the input that is waiting and draw one frame.

        Return whether there was anything to do.
        """
        self.screen.pump()
        events = list(self.screen.events)
        self.screen.events.clear()
        for event, following in zip(events, [*events[1:], None], strict=False):
            if self._held or not (event.kind == "move" and following and following.kind == "move"):
                self._attempt(partial(self._handle, event))
        return self._attempt(self._draw) or bool(events)

    def close(self) -> None:
        for scheduler, _ in self._opened:
            scheduler.close()
        self.screen.close()
        release_memory()

    def _attempt(self, work: Callable[[], bool | None]) -> bool:
        try:
            return bool(self._engine.run(work))
        except (Exception, Cancelled) as error:
            self.say(describe(error), error=True)
            return False

    def say(self, text: str, error: bool = False) -> None:
        workspace = self.scheduler.workspace
        text = for_screen(workspace, text)
        self._erred_at = self.scheduler.revision, workspace
        self.message = (text, error, time.monotonic() + _MESSAGE_SECONDS)

    def _handle(self, event: Event) -> None:
        panel_set = self.scheduler.panel_set
        self.tip = None
        if event.kind == "key" and (event.key, event.ctrl) in (("q", True), ("w", True)):
            self.screen.closed = True
        elif event.kind == "key" and event.key == "Escape" and panel_set.workspace.activity():
            panel_set.workspace.cancel()
        elif self._held or not self._offer_to_layers(event):
            self._send(event)

    def _offer_to_layers(self, event: Event) -> bool:
        self._inputs += event.kind in ("press", "key", "release")
        taken = self.layers.take(event)
        if taken:
            self._inputs += 1
            self.layers.draw()  # the next event may be for what this one opened
        return taken

    def _send(self, event: Event) -> None:
        panel_set = self.scheduler.panel_set
        if not self._held:
            under = next(
                (name for name, rect in self.places.items() if rect.contains(event.x, event.y)),
                None,
            )
            under = None if event.kind == "leave" else under
            if self._pointed is not None and self._pointed != under:
                panel_set.send(self._pointed, Event("leave"))
            self._pointed = under

        name = self._pointed or (next(iter(self.places), None) if event.kind == "key" else None)
        if name is None or name not in self.places:
            hovering = event.kind == "move" and not self.layers.focus.editor
            hit = self.layers.hit_at(event.x, event.y) if hovering else None
            self.tip = (hit.help, event.x, event.y) if hit and hit.help else None
            self._held = False
            return

        local = replace(event, x=event.x - self.places[name].x, y=event.y - self.places[name].y)
        self._held = event.kind == "press" or (self._held and event.kind != "release")
        if event.kind == "move" and (text := panel_set.readout(name, local.x, local.y)):
            self.tip = (text, event.x, event.y)
        if event.kind != "leave":
            panel_set.send(name, local)

    def _draw(self) -> bool:
        scheduler = self.scheduler
        workspace = self.scheduler.workspace
        scheduler.tick()
        if scheduler.fault:
            self.say(scheduler.fault, error=True)
            scheduler.fault = None
        if self.message[1] and self._erred_at != (scheduler.revision, workspace):
            self.message = ("", False, 0.0)  # a change has worked since

        self.places = arrange(scheduler.panel_set.layout(), self.layers.panel_area(), FIGURE_GAP)
        for name, rect in self.places.items():
            size = Size(*self.screen.device_rect(rect)[2:], self.screen.scale)
            if scheduler.sizes.get(name) != size:
                scheduler.resize(name, size)

        shows = (
            scheduler.revision,
            self.screen.bounds,
            scheduler.panel_set.playing,
            workspace.notes,
            self._inputs,
        )
        if shows != self._layers_show:
            self._layers_show = shows
            self.layers.draw()
        if frame := scheduler.next_frame():
            self.screen.show(frame.panel, frame.pixels)

        self._present(workspace.activity(), force=frame is not None)
        return frame is not None

    def _present(self, activity: tuple[str, float | None] | None, force: bool = False) -> None:
        text, error, until = self.message
        text = text if time.monotonic() < until else ""
        if activity:
            label, fraction = activity
            done = "" if fraction is None else f" {fraction:.0%}"
            text = f"{label}…{done}   Esc cancels."
            error = False

        shows = (self._layers_show, self.tip, text)
        if shows == self._screen_shows and not force:
            return

        self._screen_shows = shows
        theme = self.scheduler.panel_set.theme
        bounds = self.screen.bounds
        floating = {}
        if self.tip:
            floating["tip"] = overlays.tooltip(*self.tip, bounds)
        if text:
            floating["message"] = overlays.message(
                text, bounds, theme.warning if error else theme.accent
            )

        for name, layer in floating.items():
            self.layers.paint(name, layer)
        above = [(f"layer {name}", layer.rect) for name, layer in floating.items()]
        self.screen.place(
            [*self.places.items(), *self.layers.places.items(), *above],
            theme.page,
            theme.background,
        )

    def _keep_alive(self) -> None:
        """During long work: show its progress, and let Esc or closing the window cancel it.

        Other input waits.
        """
        if (activity := self._engine.activity()) and time.monotonic() - self._pumped > 0.1:
            self._pumped = time.monotonic()
            self.screen.pump()
            if self.screen.closed or any(event.key == "Escape" for event in self.screen.events):
                self.screen.events.clear()
                self._engine.cancel()
            else:
                self._present(activity)


def show_window(
    workspace: Workspace[Any, Any], size: tuple[int, int] | None = None, scale: float | None = None
) -> None:
    """Show a workspace until the window is closed."""
    compile_in_background()
    window = Window(workspace, size, scale)
    with _closing_on_signals(window):
        try:
            while not window.screen.closed:
                if not window.turn():
                    time.sleep(0.01)
        finally:
            window.close()


@contextmanager
def _closing_on_signals(window: Window) -> Iterator[None]:
    """Let Ctrl-C close the window: an exception inside a callback of VTK's would end the process.

    A second signal does what it did before, for work that never reports its progress.
    """
    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if on_main_thread else ()

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)

    def close(*_: object) -> None:
        window.interrupt()
        restore()

    before = {number: signal.getsignal(number) for number in numbers}
    for number in numbers:
        signal.signal(number, close)
    try:
        yield
    finally:
        restore()
