"""The report's pictures: each panel's own frames, over time and, in 3D, from many sides."""

import base64
import io
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from gpuvis.feedback import printable, progress
from gpuvis.shells import tables
from gpuvis.shells.results import plain
from gpuvis.view.canvas import Canvas, draw_to_pixels
from gpuvis.view.layout import FIGURE_GAP, Rect, arrange
from gpuvis.view.listing import Listing
from gpuvis.view.panel3d import Panel3D
from gpuvis.view.panel_set import PanelSet
from gpuvis.view.workspace import Workspace

BUDGET = 9_000_000  # bytes for all frames, which leaves room for the tables

_MOST_SCENES = 450  # 3D frames, which are slow to draw
_MOST_ROWS = 3000
_SHARP = 2  # the density of the frames that the report opens with
_TILT = 30


class Detail(NamedTuple):
    """How many frames are drawn."""

    steps: int
    sides: int  # around a 3D view at the saved time
    tilts: int
    sides_in_time: int  # around it at each other time; with 1, turning goes back to the saved time


_DETAILS = (
    Detail(41, 36, 3, 12),
    Detail(31, 24, 3, 8),
    Detail(21, 24, 3, 6),
    Detail(41, 24, 3, 1),
    Detail(31, 18, 3, 1),
    Detail(21, 16, 3, 1),
    Detail(13, 12, 3, 1),
    Detail(7, 12, 1, 1),
    Detail(3, 6, 1, 1),
)


@dataclass
class Place:
    """One panel on one page. A frame is its time step, azimuth, elevation and item."""

    panel_set: PanelSet
    name: str
    rect: Rect
    timed: bool = False
    cost: int = 0  # the bytes of one more frame
    frames: list[tuple[int | None, float, float, int]] = field(default_factory=list)

    @property
    def turns(self) -> bool:
        panel = self.panel_set.panel(self.name)
        return isinstance(panel, Panel3D) and panel.turns and not panel.empty_message()

    def count(self, detail: Detail, steps: int) -> int:
        others = min(detail.steps, steps) if self.timed else 0
        return detail.sides * detail.tilts + others * detail.sides_in_time if self.turns else others


class Album:
    """Pictures and tables, each kept once however often it is drawn."""

    def __init__(self, workspace: Workspace[Any, Any]) -> None:
        self.workspace = workspace
        self.items: list[Any] = []
        self._numbers: dict[str, int] = {}

    def add(self, place: Place, step: int | None, density: float = 1) -> None:
        """Draw a panel as it is now."""
        panel = place.panel_set.panel(place.name)
        canvas, pixels = _paint(place, 0.1 if isinstance(panel, Listing) else density)
        if isinstance(panel, Listing):
            item: Any = _table(panel, canvas)
        else:
            buffer = io.BytesIO()
            Image.fromarray(pixels).convert("RGB").save(buffer, "WEBP", quality=82, method=2)
            item = "data:image/webp;base64," + base64.b64encode(buffer.getvalue()).decode()

        key = str(item)
        if key not in self._numbers:
            self._numbers[key] = len(self.items)
            self.items.append(item)
        place.cost = round(len(key) / (1 if isinstance(panel, Listing) else density**1.3))
        angles = (0.0, 0.0)
        if isinstance(panel, Panel3D):
            angles = (panel.camera.azimuth, panel.camera.elevation)
        place.frames.append((step, *angles, self._numbers[key]))

    def add_around(self, place: Place, step: int | None, sides: int, tilts: int) -> None:
        """Draw a 3D panel from all sides but the present one."""
        panel = place.panel_set.panel(place.name)
        assert isinstance(panel, Panel3D)
        workspace = self.workspace
        start = panel.camera
        heights = [start.elevation + tilt for tilt in (0, _TILT, -_TILT)[:tilts]]
        with workspace.restoring("cameras"):
            for elevation in dict.fromkeys(np.clip(heights, -90, 90).tolist()):
                for side in range(elevation == start.elevation, sides):
                    progress(f"Turning {place.name} for the report")
                    azimuth = (start.azimuth + 360 * side / sides + 180) % 360 - 180
                    camera = start.replace(azimuth=azimuth, elevation=elevation)
                    workspace.update(cameras={**workspace.settings.cameras, place.name: camera})
                    self.add(place, step)


def _paint(place: Place, density: float) -> tuple[Canvas, Any]:
    panel_set = place.panel_set
    size = [round(side * density) for side in place.rect[2:]]
    for _ in range(2):  # a long subtitle asks for a second drawing
        canvas, pixels = draw_to_pixels(max(1, size[0]), max(1, size[1]), density, panel_set.theme)
        canvas.figure = True
        panel_set.paint(place.name, canvas)
        if not panel_set.panel(place.name).stale:
            break
    return canvas, pixels


def _table(listing: Listing[Any], canvas: Canvas) -> dict[str, Any]:
    shown = min(listing.length(), _MOST_ROWS)
    indices = [listing.index_at(position) for position in range(shown)]
    columns = listing.whole_columns() if shown else []
    below = [text for text, box in canvas.labels if box.y >= listing.table_area.bottom - 2]
    return {
        "title": printable(listing.title()),
        "remark": printable(listing.subtitle()),
        "footnote": printable(" ".join(below) if shown else listing.empty_message()),
        "headings": tables.headings(listing) if shown else [],
        "rows": tables.rows(listing, 0, shown),
        "keys": [None if each.dtype.kind == "U" else plain(each[indices]) for each in columns],
        "total": listing.length(),
    }


def draw_pages(workspace: Workspace[Any, Any], size: tuple[int, int]) -> dict[str, Any]:
    """Return the pages with their frames, the items that these name, and the time steps drawn."""
    album = Album(workspace)
    timeline = workspace.timeline()
    now: Any = getattr(workspace.settings, timeline.setting) if timeline else None
    opening = workspace.page_title()
    pages = []
    drawn_steps = [now]
    with ExitStack() as stack:
        stack.enter_context(workspace.restoring("page", "maximised"))
        places: dict[str, list[Place]] = {}
        for title in workspace.pages():
            progress(f"Drawing {title} for the report")
            workspace.update(page=title, maximised="")
            panel_set = stack.enter_context(closing(PanelSet(workspace, in_page=True)))
            places[title] = _first_frames(album, panel_set, size, now)

        detail = _detail([place for page in places.values() for place in page], timeline)
        if timeline:
            spread = np.linspace(0, timeline.steps - 1, min(detail.steps, timeline.steps))
            drawn_steps = sorted({now, *np.round(spread).astype(int).tolist()})
        for title, page in places.items():
            workspace.update(page=title)
            _further_frames(album, page, detail, drawn_steps, now)
            pages.append({"title": title, "panels": [_describe(place, size) for place in page]})

    time = timeline and {
        "steps": drawn_steps,
        "labels": [printable(timeline.label(step)) for step in drawn_steps],
        "now": now,
        "all": timeline.steps,
    }
    return {"pages": pages, "opening": opening, "size": size, "items": album.items, "time": time}


def _first_frames(
    album: Album, panel_set: PanelSet, size: tuple[int, int], now: int | None
) -> list[Place]:
    """Draw a page as it is, and find out which of its panels change with time."""
    workspace = album.workspace
    rects = arrange(panel_set.layout(), Rect(0, 0, *size), FIGURE_GAP)
    places = [Place(panel_set, name, rect) for name, rect in rects.items()]
    for place in places:
        album.add(place, now, _SHARP)

    timeline = workspace.timeline()
    if timeline and timeline.steps > 1:
        with workspace.restoring(timeline.setting):
            workspace.update(**{timeline.setting: 0 if now else 1})
            for place in places:
                place.timed = panel_set.panel(place.name).stale
    return places


def _detail(places: Sequence[Place], timeline: Any) -> Detail:
    """Return the richest detail that stays within the budgets."""
    steps = timeline.steps if timeline else 0
    for detail in _DETAILS:
        size = sum(place.cost * (place.count(detail, steps) + 3) for place in places)
        scenes = sum(place.count(detail, steps) for place in places if place.turns)
        if size <= BUDGET and scenes <= _MOST_SCENES:
            break
    return detail


def _further_frames(
    album: Album, places: Sequence[Place], detail: Detail, steps: Sequence[Any], now: int | None
) -> None:
    for place in places:
        if place.turns:
            album.add_around(place, now, detail.sides, detail.tilts)

    workspace = album.workspace
    timeline = workspace.timeline()
    timed = [place for place in places if place.timed]
    if timeline is None or not timed:
        return

    with workspace.restoring(timeline.setting):
        for step in (step for step in steps if step != now):
            progress("Drawing the report's time steps", step / timeline.steps)
            workspace.update(**{timeline.setting: step})
            for place in timed:
                album.add(place, step)
                if place.turns:
                    album.add_around(place, step, detail.sides_in_time, 1)


def _describe(place: Place, size: tuple[int, int]) -> dict[str, Any]:
    return {
        "name": place.name,
        "title": printable(place.panel_set.title(place.name)),
        "box": [100 * value / side for value, side in zip(place.rect, size * 2, strict=True)],
        "timed": place.timed,
        "turns": place.turns,
        "frames": place.frames,
    }
