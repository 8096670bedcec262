"""Requests from panels, their tables, and the control panel."""

from typing import Annotated, Any, Literal

from pydantic import Field, StrictInt

from gpuvis.errors import GpuvisError
from gpuvis.feedback import printable
from gpuvis.shells.frame_scheduler import Size
from gpuvis.shells.tables import for_spreadsheet
from gpuvis.shells.web.overlay import visible_rows
from gpuvis.shells.web.requests.base import Count, Name, RequestGroup, request
from gpuvis.view import controls
from gpuvis.view.events import Button, Event
from gpuvis.view.layout import Rect
from gpuvis.view.listing import Listing

# A position as a fraction of the panel; a drag may leave it.
Share = Annotated[float, Field(ge=-50, le=50)]
Side = Annotated[int, Field(ge=1, le=8192)]
Address = Annotated[tuple[Name | StrictInt, ...], Field(min_length=1, max_length=3)]


class PanelRequests(RequestGroup):
    @request
    def resize(
        self,
        tab: int,
        panel: Name,
        width: Side,
        height: Side,
        scale: Annotated[float, Field(ge=0.25, le=8)],
    ) -> None:
        self._tabs.scheduler(tab).resize(panel, Size(width, height, scale))

    @request
    def input(
        self,
        tab: int,
        panel: Name,
        kind: Literal["press", "move", "release", "cancel", "leave", "wheel", "key"],
        x: Share = 0.5,
        y: Share = 0.5,
        button: Button = "left",
        shift: bool = False,
        ctrl: bool = False,
        alt: bool = False,
        key: Annotated[str, Field(max_length=32)] = "",
        steps: Annotated[float, Field(ge=-20, le=20)] = 0,
    ) -> str | None:
        """Pass on an event, and return the read-out for a pointer that moves."""
        scheduler = self._tabs.scheduler(tab)
        if (size := scheduler.sizes.get(panel)) is None:
            return None
        x, y = x * size.width / size.scale, y * size.height / size.scale
        text = scheduler.panel_set.readout(panel, x, y) if kind == "move" else None
        scheduler.panel_set.send(panel, Event(kind, x, y, button, shift, ctrl, alt, key, steps))
        return text and printable(text)

    @request
    def maximise(self, tab: int, panel: Name) -> None:
        self._tabs.scheduler(tab).panel_set.maximise(panel)

    @request
    def reset(self, tab: int, panel: Name) -> None:
        self._tabs.scheduler(tab).panel_set.panel(panel).reset()

    @request
    def page(self, tab: int, title: Name) -> None:
        self._tabs.scheduler(tab).panel_set.show_page(title)

    @request
    def gestures(self, tab: int) -> dict[str, dict[str, str]]:
        return self._tabs.scheduler(tab).panel_set.gestures()

    @request
    def play(self, tab: int, playing: bool) -> None:
        self._tabs.scheduler(tab).panel_set.playing = playing

    @request
    def seek(self, tab: int, step: Annotated[int, Field(ge=0)]) -> None:
        self._tabs.scheduler(tab).panel_set.seek(step)

    @request
    def tool(self, tab: int, panel: Name, label: Name) -> None:
        scheduler = self._tabs.scheduler(tab)
        for tool, _ in scheduler.panel_set.panel(panel).buttons:
            if tool.label == label:
                scheduler.workspace.update(**tool.changes)

    @request
    def divide(self, tab: int, key: Name, after: Count, share: Share | None) -> None:
        panel_set = self._tabs.scheduler(tab).panel_set
        for divider in panel_set.dividers(Rect(0, 0, 1, 1)):
            if (divider.key, divider.after) == (key, after):
                panel_set.move_divider(divider, share)


class TableRequests(RequestGroup):
    def _listing(self, tab: int, panel: str) -> Listing[Any]:
        """Return a list whose rows are up to date."""
        scheduler = self._tabs.scheduler(tab)
        listing = scheduler.panel_set.panel(panel)
        if not isinstance(listing, Listing) or panel not in scheduler.sizes:
            raise GpuvisError("That table is no longer shown.")
        if listing.stale:
            scheduler.panel_set.frame(panel, *scheduler.sizes[panel], draft=listing.draft)
            listing.stale = True  # the page still needs its frame
        return listing

    @request
    def rows(self, tab: int, panel: Name, first: Count) -> dict[str, Any]:
        """Scroll, and return the rows around the new place."""
        listing = self._listing(tab, panel)
        listing.scroll_to(first)
        return visible_rows(listing)

    @request
    def sort(self, tab: int, panel: Name, column: Count) -> None:
        listing = self._listing(tab, panel)
        if column < len(listing.headings()):
            listing.sort_by(column)

    @request
    def filter(self, tab: int, panel: Name, text: Annotated[str, Field(max_length=1000)]) -> None:
        self._listing(tab, panel).filter_by(text)

    @request
    def copy(self, tab: int, panel: Name, start: Count, stop: Count) -> str:
        return for_spreadsheet(self._listing(tab, panel), start, stop)

    @request
    def row(
        self,
        tab: int,
        panel: Name,
        position: Count,
        kind: Literal["move", "click", "double"],
        button: Button = "left",
        shift: bool = False,
        ctrl: bool = False,
        alt: bool = False,
    ) -> str | None:
        """Pass on an event over a row, and return the read-out for a pointer that moves."""
        listing = self._listing(tab, panel)
        if position >= listing.length():
            return None

        x, y = listing.table_area.centre
        listing.pointed = listing.index_at(position)
        try:
            text = listing.readout(x, y) if kind == "move" else None
            listing.handle(Event(kind, x, y, button, shift, ctrl, alt))
        finally:
            listing.pointed = None
        return text and printable(text)


class ControlRequests(RequestGroup):
    @request
    def set(self, tab: int, address: Address, value: Any, gesture: int | None = None) -> None:
        """Changes with one `gesture` number, as from a slider's drag, make one step of undo."""
        workspace = self._tabs.scheduler(tab).workspace
        workspace.history.gesture = gesture
        try:
            controls.set_value(workspace, address, value, self._root)
        finally:
            workspace.history.gesture = None

    @request
    def add(self, tab: int, address: Address, text: Name) -> None:
        controls.add_entry(self._tabs.scheduler(tab).workspace, address, text)

    @request
    def move(
        self, tab: int, address: Address, to: Annotated[int, Field(ge=0, le=10**6)] | None
    ) -> None:
        controls.move_entry(self._tabs.scheduler(tab).workspace, address, to)

    @request
    def suggest(self, tab: int, address: Address, text: Name) -> list[str]:
        return controls.suggest(self._tabs.scheduler(tab).workspace, address, text)

    @request
    def act(self, tab: int, name: Name) -> None:
        controls.run_action(self._tabs.scheduler(tab).workspace, name)

    @request
    def undo(self, tab: int, forward: bool = False) -> None:
        workspace = self._tabs.scheduler(tab).workspace
        (workspace.redo if forward else workspace.undo)()
