"""Which panel to draw next: a quick frame while things move, and a fine one when they rest."""

import time
from typing import Any, NamedTuple

from gpuvis.arrays import Pixels
from gpuvis.feedback import Cancelled
from gpuvis.view.panel_set import PanelSet, describe
from gpuvis.view.workspace import Workspace

_REST_SECONDS = 0.25
_MENDED_SECONDS = 3


class Size(NamedTuple):
    width: int  # device pixels
    height: int
    scale: float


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
        self._head_start = False
        self._quiet = {"zoom", "cameras", *workspace.settings_type.names("transient")}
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
        if self._head_start:
            self._head_start = False
            return None
        if stale := [name for name in shown if panel_set.panel(name).stale]:
            return self._draft(stale)

        drafts = [name for name in shown if name in self._drafts]
        if not drafts or not self._at_rest():
            return None
        name = drafts[0]
        pixels = self._drafts.pop(name)
        if panel_set.panel(name).has_draft:
            pixels = panel_set.frame(name, *self.sizes[name])
        return DrawnPanel(name, pixels, fine=True)

    def _draft(self, stale: list[str]) -> DrawnPanel:
        touched = self.panel_set.touched
        if touched in stale and not self._others_wait:
            name = touched
        else:
            name = min(stale, key=lambda name: self._drawn.get(name, 0))
        self._others_wait = name == touched and len(stale) > 1

        # The first answer to a gesture reaches the screen sooner with no other frame on its heels.
        self._head_start = self._others_wait and self._at_rest()
        self._drafts[name] = self.panel_set.frame(name, *self.sizes[name], draft=True)
        self._drawn[name] = time.monotonic()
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
