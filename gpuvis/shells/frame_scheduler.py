"""Which panel to draw next: a quick frame while things move, and a fine one when they rest."""

import math
import time
from typing import Any, NamedTuple

from gpuvis.arrays import Pixels
from gpuvis.feedback import Cancelled
from gpuvis.view.panel_set import PanelSet, describe
from gpuvis.view.workspace import Workspace

_REST_SECONDS = 0.25
_HEAD_START_SECONDS = 0.025
_MENDED_SECONDS = 3
_DENSE = 1.4  # device pixels per logical one, from which a moving frame is drawn with fewer


class Size(NamedTuple):
    width: int  # device pixels
    height: int
    scale: float

    def while_moving(self) -> "Size":
        """Return the size at single density: the eye cannot follow more in a moving picture."""
        if self.scale < _DENSE:
            return self
        return Size(math.ceil(self.width / self.scale), math.ceil(self.height / self.scale), 1)


class DrawnPanel(NamedTuple):
    panel: str
    pixels: Pixels
    fine: bool


class FrameScheduler:
    def __init__(self, workspace: Workspace[Any, Any], in_page: bool = False) -> None:
        self.workspace = workspace
        self.panel_set = PanelSet(workspace, in_page=in_page)
        self.sizes: dict[str, Size] = {}
        self.revision = 0  # rises when controls, pages or notes may have changed
        self.fault: str | None = None  # of work that no request was waiting for
        self._faulted = 0.0
        self._drafts: dict[str, Pixels] = {}
        self._drawn: dict[str, float] = {}
        self._others_wait = False
        self._resume = 0.0  # until then, the first frame of a gesture has the machine to itself
        self._hovering = set(workspace.settings_type.names("transient"))
        self._quiet = {"zoom", "cameras", *self._hovering}
        self._changed = -math.inf  # when a setting last changed, but for hovering
        self._moving: set[str] = set()  # the panels that wait to be drawn for a movement
        workspace.live = True
        workspace.changed.connect(self._notice)

    def resize(self, name: str, size: Size) -> None:
        self.panel_set.panel(name).stale = True
        self.sizes[name] = size

    def tick(self) -> None:
        try:
            self.panel_set.tick()
        except (Exception, Cancelled) as error:
            self.panel_set.playing = False
            self.fault = describe(error)
            self._faulted = time.monotonic()

        # A watched file that could not be read is tried again and again, and may have mended.
        watching = getattr(self.workspace.settings, "watch", False)
        if watching and time.monotonic() - self._faulted > _MENDED_SECONDS:
            self.fault = None

    def next_frame(self) -> DrawnPanel | None:
        """Draw a stale panel or, once all have rested, a fine frame in place of a draft.

        The panel in the user's hand goes first, and then takes turns with the one that has waited
        longest.
        """
        panel_set = self.panel_set
        shown = [name for name in self.panel_set.visible() if name in self.sizes]
        in_hand = panel_set.touched in shown and panel_set.panel(panel_set.touched).stale
        if time.monotonic() < self._resume and not in_hand:
            return None
        if stale := [name for name in shown if panel_set.panel(name).stale]:
            return self._draft(stale)

        drafts = [name for name in shown if name in self._drafts]
        if not drafts or not self._at_rest():
            return None
        name = drafts[0]
        pixels = self._drafts.pop(name)
        size = self.sizes[name]
        if panel_set.panel(name).has_draft or pixels.shape[:2] != (size.height, size.width):
            pixels = panel_set.frame(name, *size)
        return DrawnPanel(name, pixels, fine=True)

    def _draft(self, stale: list[str]) -> DrawnPanel:
        touched = self.panel_set.touched
        if touched in stale and not self._others_wait:
            name = touched
        else:
            name = min(stale, key=lambda name: self._drawn.get(name, 0))
        self._others_wait = name == touched and len(stale) > 1

        # The first answer to a gesture reaches the screen sooner with no other frame on its heels.
        head_start = self._others_wait and self._at_rest()
        size = self.sizes[name]
        if name in self._moving or self.panel_set.dragging:
            size = size.while_moving()
        self._moving.discard(name)
        self._drafts[name] = self.panel_set.frame(name, *size, draft=True)
        self._drawn[name] = time.monotonic()
        self._resume = self._drawn[name] + (_HEAD_START_SECONDS if head_start else 0)
        return DrawnPanel(name, self._drafts[name], fine=False)

    def _at_rest(self) -> bool:
        return time.monotonic() - max(self._drawn.values(), default=0) > _REST_SECONDS

    def close(self) -> None:
        self.workspace.cancel()
        self.workspace.changed.disconnect(self._notice)
        self.workspace.live = False
        self.workspace.memos.clear()  # some may be provisional
        self.panel_set.close()

    def _notice(self, changed: frozenset[str]) -> None:
        if any(name.partition(".")[0] not in self._quiet for name in changed):
            self.revision += 1
            self.fault = None

        # A slider or the clock shows as changes in quick succession. One click is drawn sharp.
        settings = changed & set(self.workspace.settings_type.model_fields) - self._hovering
        if settings:
            soon = time.monotonic() - self._changed < _REST_SECONDS
            self._changed = time.monotonic()
            if soon or settings <= {"zoom", "cameras"}:
                self._moving |= {name for name in self.sizes if self.panel_set.panel(name).stale}
