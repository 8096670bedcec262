"""The open workspaces as tabs, and the page's picture of them.

All of it runs on the engine's thread.
"""

import itertools
import os
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gpuvis.catalogue import WORKSPACES
from gpuvis.errors import GpuvisError
from gpuvis.feedback import Cancelled, printable
from gpuvis.files.roles.preview import Question
from gpuvis.memory import release_memory
from gpuvis.shells.column_roles import Doubt, Opener, described
from gpuvis.shells.frame_scheduler import FrameScheduler
from gpuvis.shells.hardware import computing
from gpuvis.shells.results import plain
from gpuvis.shells.web.overlay import overlay
from gpuvis.shells.web.stream import Encoded, encode
from gpuvis.view.controls import controls
from gpuvis.view.layout import Rect, arrange
from gpuvis.view.panel_set import describe
from gpuvis.view.wording import phrases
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


def _work(workspace: Workspace[Any, Any]) -> list[Any]:
    """Return the settings that closing would lose; where the user is looking does not count."""
    names = workspace.settings_type.names("edit", "input")
    return [getattr(workspace.settings, name) for name in names]


def _percent(rect: Rect) -> list[float]:
    return [100 * value / _UNITS for value in rect]


class Tabs:
    """`show(values)` and `offer(area, frame)` pass state and frames to the server's thread."""

    def __init__(
        self, show: Callable[[dict[str, Any]], None], offer: Callable[[str, Encoded], None]
    ) -> None:
        self.opened: dict[int, FrameScheduler] = {}
        self.active: int | None = None  # None is the start page
        self.theme = "light"
        self.question: dict[str, Any] | None = None  # files that could be for several workspaces
        self.doubt: Doubt | None = None
        self._saved: dict[int, list[Any]] = {}
        self._overlays: dict[str, Any] = {}  # by "tab:panel"
        self._show = show
        self._offer = offer
        self._numbers = itertools.count(1)
        self._shown: dict[str, Any] = {}
        self._described: object = None
        self._noted: object = None

    def add(self, workspace: Workspace[Any, Any]) -> int:
        self.active = next(self._numbers)
        self.question = None
        self.doubt = None
        self.opened[self.active] = FrameScheduler(workspace, in_page=True)
        self.mark_saved(self.active)
        return self.active

    def open(self, opener: Opener, given: Mapping[str, Any]) -> None:
        """Open a tab, or ask about the columns of a table that is in doubt."""
        self.check_room()
        try:
            self.add(opener(given))
        except Question as question:
            self.active = None
            self.question = None
            self.doubt = Doubt(question, opener, given)

    def mark_saved(self, tab: int) -> None:
        self._saved[tab] = _work(self.scheduler(tab).workspace)
        self._described = None

    def check_room(self) -> None:
        if len(self.opened) >= _MOST_TABS:
            raise GpuvisError(f"{_MOST_TABS} workspaces are open. Close one first.")

    def scheduler(self, tab: int) -> FrameScheduler:
        if tab not in self.opened:
            raise GpuvisError("That workspace has been closed.")
        return self.opened[tab]

    def close(self, tab: int) -> None:
        self.scheduler(tab).close()
        del self.opened[tab], self._saved[tab]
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
                area = f"{self.active}:{frame.panel}"
                self._offer(area, encode(frame))
                if not scheduler.panel_set.panel(frame.panel).stale:
                    self._overlays[area] = plain(overlay(scheduler.panel_set, frame.panel))
            self.describe()  # after the frame, which is what the user is waiting for
        except (Exception, Cancelled) as error:
            fault = describe(error)
            self._publish({"fault": fault})
            if scheduler:
                scheduler.fault = fault
                scheduler.sizes.clear()  # or the same fault would come round at once
        return frame is not None

    def describe(self) -> None:
        """Tell the page what has changed."""
        scheduler = self.opened.get(self.active or 0)
        self.theme = scheduler.workspace.settings.theme if scheduler else self.theme
        self._publish({"computing": computing()})
        if scheduler:
            self._describe_quickly(scheduler)

        state = (self.active, scheduler and scheduler.revision, list(self.opened), self.theme)
        if self._described == (state, self.question, self.doubt):
            return

        self._described = (state, self.question, self.doubt)
        self._publish({"tabs": self._strip()})
        if scheduler:
            self._publish({"view": self._view(scheduler)})
            groups = [
                {"name": name, "controls": list(map(asdict, group))}
                for name, group in controls(scheduler.workspace).items()
            ]
            self._publish({"groups": plain(groups)})

    def _strip(self) -> dict[str, Any]:
        tabs = [
            {
                "id": tab,
                "title": _title(each.workspace),
                "kind": each.workspace.name,
                "genes": each.workspace.shares_genes,
                "changed": _work(each.workspace) != self._saved[tab],
            }
            for tab, each in self.opened.items()
        ]
        doubt = None
        if self.doubt:
            question = self.doubt.question
            doubt = {"cause": printable(question.cause), "table": described(question.preview)}
        return {
            "opened": tabs,
            "active": self.active,
            "theme": self.theme,
            "question": self.question,
            "doubt": doubt,
        }

    def _describe_quickly(self, scheduler: FrameScheduler) -> None:
        """Publish what may change with no change of settings."""
        workspace = scheduler.workspace
        clock = None
        if timeline := workspace.timeline():
            step = getattr(workspace.settings, timeline.setting)
            clock = {
                "step": step,
                "steps": timeline.steps,
                "label": timeline.label(step),
                "playing": scheduler.panel_set.playing,
            }

        if self._noted != (self.active, workspace.notes):
            self._noted = (self.active, workspace.notes)
            notes = [phrases(workspace, printable(text)) for text in workspace.notes]
            self._publish({"notes": plain(notes)})

        areas = [f"{self.active}:{name}" for name in scheduler.panel_set.visible()]
        self._overlays = {area: self._overlays[area] for area in areas if area in self._overlays}
        overlays = dict(self._overlays)
        self._publish({"clock": plain(clock), "fault": scheduler.fault, "overlays": overlays})

    def _view(self, scheduler: FrameScheduler) -> dict[str, Any]:
        workspace = scheduler.workspace
        panel_set = scheduler.panel_set
        board = Rect(0, 0, _UNITS, _UNITS)
        panels = [
            {"name": name, "title": printable(panel_set.title(name)), "box": _percent(rect)}
            for name, rect in arrange(panel_set.layout(), board).items()
        ]
        dividers = [
            {
                "key": divider.key,
                "after": divider.after,
                "across": divider.split.horizontal,
                "line": _percent(divider.line),
                "span": _percent(divider.span),
                "share": divider.share_at(divider.line.x, divider.line.y),
            }
            for divider in panel_set.dividers(board)
        ]
        return {
            "tab": self.active,
            "summary": printable(workspace.summary()),
            "pages": workspace.page_titles(),
            "page": workspace.page_title(),
            "maximised": panel_set.is_maximised(),
            "panels": panels,
            "dividers": dividers,
            "figures": list(workspace.panels()),
            "offers": [{"label": offer.label, "help": offer.help} for offer in workspace.offers()],
            "columns": bool(workspace.previews),
            "undo": bool(workspace.history.past),
            "redo": bool(workspace.history.future),
        }

    def _publish(self, values: dict[str, Any]) -> None:
        if changed := {
            key: value for key, value in values.items() if self._shown.get(key, self) != value
        }:
            self._shown.update(changed)
            self._show(changed)
