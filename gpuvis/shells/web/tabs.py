"""The open workspaces as tabs, and the page's picture of them.

All of it runs on the engine's thread.
"""

import itertools
import os
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gpuvis.catalogue import WORKSPACES
from gpuvis.errors import GpuvisError
from gpuvis.feedback import Cancelled, printable
from gpuvis.memory import release_memory
from gpuvis.shells.frame_scheduler import FrameScheduler
from gpuvis.shells.hardware import computing
from gpuvis.shells.results import plain
from gpuvis.shells.web.stream import Encoded, encode
from gpuvis.view.controls import controls
from gpuvis.view.layout import Rect, arrange
from gpuvis.view.panel_set import describe
from gpuvis.view.workspace import Workspace

_MOST_TABS = 24
_UNITS = 100_000  # panels are placed in these fractions of the page


def _title(workspace: Workspace[Any, Any]) -> str:
    kind = WORKSPACES[workspace.name].title if workspace.name in WORKSPACES else workspace.name
    if not workspace.sources:
        return f"{kind} sample"
    first = workspace.sources[0]
    more = f" +{len(workspace.sources) - 1}" if len(workspace.sources) > 1 else ""
    return printable(Path(os.path.abspath(first)).name) + more if isinstance(first, Path) else kind


class Tabs:
    """`show(values)` and `offer(area, frame)` pass state and frames to the server's thread."""

    def __init__(
        self, show: Callable[[dict[str, Any]], None], offer: Callable[[str, Encoded], None]
    ) -> None:
        self.opened: dict[int, FrameScheduler] = {}
        self.active: int | None = None  # None is the start page
        self.theme = "light"
        self.question: dict[str, Any] | None = None  # files that could be for several workspaces
        self._show = show
        self._offer = offer
        self._numbers = itertools.count(1)
        self._shown: dict[str, Any] = {}
        self._described: object = None

    def add(self, workspace: Workspace[Any, Any]) -> int:
        self.active = next(self._numbers)
        self.question = None
        self.opened[self.active] = FrameScheduler(workspace)
        return self.active

    def check_room(self) -> None:
        if len(self.opened) >= _MOST_TABS:
            raise GpuvisError(f"{_MOST_TABS} workspaces are open. Close one first.")

    def scheduler(self, tab: int) -> FrameScheduler:
        if tab not in self.opened:
            raise GpuvisError("That workspace has been closed.")
        return self.opened[tab]

    def close(self, tab: int) -> None:
        self.scheduler(tab).close()
        del self.opened[tab]
        if self.active == tab:
            self.active = next(reversed(self.opened), None)
        release_memory()

    def draw(self) -> bool:
        """Do one piece of the work that the page waits for, and return whether there was any."""
        scheduler = self.opened.get(self.active or 0)
        frame = None
        try:
            if scheduler:
                scheduler.tick()
            if scheduler and (frame := scheduler.next_frame()):
                self._offer(f"{self.active}:{frame.panel}", encode(frame))
            self.describe()  # after the frame, which is what the user is waiting for
        except (Exception, Cancelled) as error:
            self._publish({"fault": describe(error)})
            if scheduler:
                scheduler.sizes.clear()  # or the same fault would come round at once
        return frame is not None

    def describe(self) -> None:
        """Tell the page what has changed."""
        scheduler = self.opened.get(self.active or 0)
        self.theme = scheduler.workspace.settings.theme if scheduler else self.theme
        tabs = [
            {
                "id": tab,
                "title": _title(each.workspace),
                "kind": each.workspace.name,
                "genes": each.workspace.shares_genes,
            }
            for tab, each in self.opened.items()
        ]
        strip = {
            "opened": tabs,
            "active": self.active,
            "theme": self.theme,
            "question": self.question,
        }
        self._publish({"tabs": strip, "computing": computing()})
        if scheduler is None:
            return

        workspace = scheduler.workspace
        timeline = scheduler.workspace.timeline()
        clock = None
        if timeline:
            step = getattr(workspace.settings, timeline.setting)
            clock = {
                "step": step,
                "steps": timeline.steps,
                "label": timeline.label(step),
                "playing": scheduler.panel_set.playing,
            }

        notes = [printable(text) for text in workspace.notes]
        self._publish({"clock": plain(clock), "notes": notes, "fault": scheduler.fault})
        if self._described != (self.active, scheduler.revision):
            self._described = (self.active, scheduler.revision)
            self._publish({"view": self._view(scheduler)})
            groups = [
                {"name": name, "controls": list(map(asdict, group))}
                for name, group in controls(workspace).items()
            ]
            self._publish({"groups": plain(groups)})

    def _view(self, scheduler: FrameScheduler) -> dict[str, Any]:
        workspace, panel_set = scheduler.workspace, scheduler.panel_set
        places = arrange(panel_set.layout(), Rect(0, 0, _UNITS, _UNITS))
        return {
            "tab": self.active,
            "summary": printable(workspace.summary()),
            "pages": list(workspace.pages()),
            "page": workspace.page_title(),
            "maximised": panel_set.layout() == workspace.settings.maximised,
            "panels": [
                {
                    "name": name,
                    "title": printable(panel_set.title(name)),
                    "box": [100 * value / _UNITS for value in rect],
                }
                for name, rect in places.items()
            ],
            "figures": list(workspace.panels()),
            "undo": bool(workspace.history.past),
            "redo": bool(workspace.history.future),
        }

    def _publish(self, values: dict[str, Any]) -> None:
        if changed := {
            key: value for key, value in values.items() if self._shown.get(key, self) != value
        }:
            self._shown.update(changed)
            self._show(changed)
