"""Which panels a figure holds, where, and with which letters, titles, labels and cameras."""

import bisect
import math
from collections.abc import Iterator, Sequence
from string import ascii_lowercase

from gpuvis.errors import GpuvisError, counted, unknown
from gpuvis.feedback import note
from gpuvis.shells.figure_options import FigureOptions, parse_size
from gpuvis.view.canvas import Canvas
from gpuvis.view.captions import Captions, Omission, quoted
from gpuvis.view.colours import for_print
from gpuvis.view.fonts import wrap
from gpuvis.view.layout import FIGURE_GAP, Layout, arrange, column, panel_names, row
from gpuvis.view.panel3d import Panel3D
from gpuvis.view.panel_set import PanelSet
from gpuvis.view.settings import Camera

_AXES = ("x", "y", "z", "colour")
_HEADING = 14
_HEADING_LINE = 19


class Composition:
    def __init__(self, panel_set: PanelSet, options: FigureOptions) -> None:
        self.panel_set = panel_set
        self.options = options
        self.layout = _choose_layout(panel_set, options.panel)
        self.names = panel_names(self.layout)
        self.on_paper = options.size is not None and parse_size(options.size).unit != "px"

        titles = options.title
        over_all = len(titles) == 1 and len(self.names) > 1 and _caption(titles[0])
        self.heading = titles[0] if over_all else ""
        self.captions = dict(
            zip(self.names, self._captions(() if over_all else titles), strict=True)
        )

    def _captions(self, titles: Sequence[str]) -> Iterator[Captions]:
        options = self.options
        count = len(self.names)
        lettered = options.letters
        if lettered is None:
            composed = any(sign in (options.panel or "") for sign in ",/")
            lettered = count > 1 and (composed or self.on_paper)

        labels = {
            axis: _for_each(getattr(options, f"{axis}_label"), count, f"--{axis}-label", "panel")
            for axis in _AXES
        }
        for index, title in enumerate(_for_each(titles, count, "--title", "panel")):
            axes = {axis: _caption(labels[axis][index]) for axis in _AXES}
            yield Captions(
                _caption(title),
                ascii_lowercase[index % 26] if lettered else "",
                {axis: label for axis, label in axes.items() if label is not None},
                narrow_margins=self.on_paper,
            )

    def cameras(self) -> dict[str, Camera]:
        """Return the workspace's cameras, with those that the options move."""
        cameras = dict(self.panel_set.workspace.settings.cameras)
        panels = [self.panel_set.panel(name) for name in self.names]
        scenes = [panel for panel in panels if isinstance(panel, Panel3D)]
        if self.options.camera and not scenes:
            raise GpuvisError("--camera is for 3D panels, and this figure has none.")

        given = _for_each(self.options.camera, len(scenes), "--camera", "3D panel")
        for panel, text in zip(scenes, given, strict=True):
            parts = text.split(",")
            if text == "auto":
                continue
            if len(parts) not in (2, 3):
                raise GpuvisError(f"--camera {text} should look like -60,25 or -60,25,1.5.")
            view = dict(zip(("azimuth", "elevation", "zoom"), parts, strict=False))
            cameras[panel.name] = panel.camera.replace(**view)
        return cameras

    def draw(self, canvas: Canvas, only: Sequence[str] = ()) -> dict[str, list[Omission]]:
        """Draw all panels, or only some, and return the labels that each had no room for."""
        canvas.figure = True
        canvas.transparent = self.options.transparent
        if self.on_paper:
            canvas.theme = for_print(canvas.theme)
        if not canvas.transparent:
            canvas.rect(canvas.bounds, canvas.theme.background)

        area = canvas.bounds
        if self.heading:
            lines = wrap(self.heading, area.width - 16, _HEADING, bold=True)
            for index, line in enumerate(lines):
                y = 12 + index * _HEADING_LINE
                canvas.text(line, area.centre[0], y, size=_HEADING, align="centre", bold=True)
            area = area.inset(top=6 + _HEADING_LINE * len(lines))

        omitted = {}
        for name, rect in arrange(self.layout, area, FIGURE_GAP).items():
            if not only or name in only:
                with canvas.region(rect) as region:
                    region.captions = self.captions[name]
                    region.omitted = []
                    self.panel_set.paint(name, region, layout=self.layout)
                omitted[name] = list(dict.fromkeys([*region.omitted, *_collisions(region)]))
        return {name: found for name, found in omitted.items() if found}

    def is_settled(self) -> bool:
        """Tell whether every panel is content with the last drawing, or wants another."""
        return not any(self.panel_set.panel(name).stale for name in self.names)

    def note_unused_labels(self) -> None:
        for axis in _AXES:
            given = [each for each in self.captions.values() if each.axes.get(axis)]
            if given and not any(axis in each.axes_drawn for each in given):
                note(f"--{axis}-label changes nothing: there is no such label in this figure.")


def _collisions(canvas: Canvas) -> Iterator[Omission]:
    """Yield the labels that leave the panel, lie on another, or were shortened by the panel."""
    cut = [omission.what for omission in canvas.omitted]
    for text, _ in canvas.labels:
        start, ellipsis, _ = text.partition("…")
        if ellipsis and not any(whole.startswith(f"“{start}") for whole in cut):
            yield quoted(text)

    boxes = [(text, box.inset(0.5, 1, 0.5, 1)) for text, box in canvas.labels]
    boxes.sort(key=lambda label: label[1].y)
    tops = [box.y for _, box in boxes]
    for index, (text, box) in enumerate(boxes):
        last = bisect.bisect_left(tops, box.bottom)
        overlaps = any(box.overlaps(other) for _, other in boxes[index + 1 : last])
        if overlaps or not canvas.bounds.holds(box):
            yield quoted(text)


def _caption(text: str) -> str | None:
    """Return None for the panel's own words."""
    return {"auto": None, "none": ""}.get(text, text)


def _for_each(given: Sequence[str], count: int, flag: str, noun: str) -> Sequence[str]:
    if len(given) <= 1:
        return [*(given or ["auto"])] * count
    if len(given) != count:
        raise GpuvisError(
            f"{flag} is given {len(given)} times, but the figure has {counted(count, noun)}. Give"
            " it once, or once for each; auto keeps a panel's own."
        )
    return given


def _choose_layout(panel_set: PanelSet, wanted: str | None) -> Layout:
    if wanted is None:
        return panel_set.layout()

    rows = []
    heights = []
    for line in wanted.split("/"):
        parts, weights = zip(*(_part(panel_set, text) for text in line.split(",")), strict=True)
        rows.append(row(*parts, weights=weights) if len(parts) > 1 else parts[0])
        heights.append(1 if len(parts) > 1 else weights[0])

    layout = column(*rows, weights=heights) if len(rows) > 1 else rows[0]
    if len(panel_names(layout)) < _places(layout):
        raise GpuvisError(f"--panel {wanted} shows a panel twice. Name each one once.")
    return layout


def _places(layout: Layout) -> int:
    return 1 if isinstance(layout, str) else sum(map(_places, layout.parts))


def _part(panel_set: PanelSet, text: str) -> tuple[Layout, float]:
    """Read NAME or NAME:WEIGHT."""
    name, _, share = text.strip().partition(":")
    try:
        weight = float(share or 1)
    except ValueError:
        weight = math.nan
    if not 0.01 <= weight <= 100:
        raise GpuvisError(f"In --panel, {text!r} should end in a share of the room, as {name}:2.")

    workspace = panel_set.workspace
    if name in workspace.panels():
        return name, weight
    try:
        return panel_set.page_layout(workspace.page_title(name)), weight
    except GpuvisError:
        pages = [title.lower().replace(" ", "-") for title in workspace.pages()]
        raise unknown("panel or page", name, dict.fromkeys([*workspace.panels(), *pages])) from None
