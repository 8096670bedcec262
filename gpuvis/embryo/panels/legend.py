"""The legend below a view of the embryo. Its entries hide, show and isolate their cells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Pixels
from gpuvis.embryo.analysis.hues import Dye, label_colours
from gpuvis.embryo.analysis.showing import EXPRESSING, REST
from gpuvis.embryo.panels.captions import brush_text, dye_text
from gpuvis.embryo.panels.meshes import mesh_colour
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import SMALL, Canvas, Marker
from gpuvis.view.colours import colour_map, mix
from gpuvis.view.events import Event
from gpuvis.view.fonts import text_width
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_HEIGHT, colour_bar, key

GESTURES = {
    "Click the legend": "hide or show that entry's cells",
    "Double-click or right-click it": "show them alone, or all again",
}
FADED = "#8592ab"

_ROW = 16
_BAR_WIDTH = 115  # at least
_BAR_SPARE = 95
_BRUSH_ROOM = 150  # kept free, so that the picture does not jump when the first brush is drawn
_MOST_HEIGHT = 0.3  # of the panel


class Item(NamedTuple):
    name: str
    text: str
    colour: str
    marker: Marker = "circle"


class Ramp(NamedTuple):
    """From `dark` to a gene's hue. With `vivid`, expressing cells start that far up."""

    dark: str
    vivid: float = 0
    named: str = ""  # a colour map that stands in its place

    def table(self, hue: str) -> Pixels:
        if self.named:
            return colour_map(self.named)
        if not self.vivid:
            return colour_map((self.dark, hue))
        levels = np.linspace(0, 1, 21)
        shares = np.where(levels < EXPRESSING, levels, self.vivid + (1 - self.vivid) * levels)
        return colour_map(tuple(mix(self.dark, hue, share) for share in shares))


def brush_items(workspace: EmbryoWorkspace) -> list[Item]:
    shown = {brush.name for brush in workspace.highlights}
    brushes = [brush for brush in workspace.brushed if brush.name in shown]
    return [Item(brush.name, brush_text(brush), brush.colour, "square") for brush in brushes]


def label_items(workspace: EmbryoWorkspace) -> list[Item]:
    category = workspace.colouring
    if category is None:
        return []
    pairs = zip(category.labels, label_colours(category), strict=True)
    return [Item(label, label, colour) for label, colour in pairs]


def mesh_items(workspace: EmbryoWorkspace) -> list[Item]:
    """The one mesh that holds all cells is their outline, whatever its file is called."""
    skins = workspace.own_skins
    items = []
    for mesh in workspace.data.meshes:
        text = "outline" if len(skins) == 1 and mesh is skins[0] else mesh.name
        items.append(Item(mesh.name, text, mesh_colour(workspace, mesh), "diamond"))
    return items


def rest_items(workspace: EmbryoWorkspace) -> list[Item]:
    has_rest = workspace.colouring is None or workspace.has_unlabelled
    wanted = (workspace.translucent and has_rest) or REST in workspace.settings.hidden
    return [Item(REST, REST, FADED)] if wanted else []


def _rows_needed(items: Sequence[Item], width: float, spare: float, most: int) -> int:
    rows = 1
    x = 0.0
    for item in items:
        length = min(text_width(item.text, SMALL, False) + 14, width)
        if x and x + length > width:
            rows += 1
            x = 0
        x += length + 12
        if rows > most:
            return most
    return min(most, rows + 1 if x - 12 + spare > width else rows)


class Legend:
    """A ramp for each dye where there is room, and a key to everything else."""

    def __init__(
        self,
        workspace: EmbryoWorkspace,
        body: Rect,
        items: Sequence[Item],
        dyes: Sequence[Dye] = (),
        ramp: Ramp | None = None,
        figure: bool = False,
    ) -> None:
        self.workspace = workspace
        self._hidden = workspace.hidden_entries | set(workspace.settings.hidden)
        if figure:
            items = [item for item in items if item.name not in self._hidden]
            dyes = [dye for dye in dyes if dye.gene not in self._hidden]

        self._widths = [
            max(_BAR_WIDTH, text_width(dye.gene, SMALL, False) * 1.85 + 10) for dye in dyes
        ]
        fitting = sum(self._widths) + 10 * len(dyes) <= body.width and body.height > 220
        self._ramp = ramp if fitting else None
        self._ramps = dyes if self._ramp else ()
        genes = [] if self._ramp else [Item(dye.gene, dye_text(dye), dye.colour) for dye in dyes]
        brushes = [item for item in items if item.marker == "square"]
        others = [*genes, *(item for item in items if item.marker != "square")]
        self._items = [*brushes, *others]

        most = max(1, int(_MOST_HEIGHT * body.height / _ROW))
        if figure:
            self._rows = _rows_needed(self._items, body.width, 1, most) if self._items else 0
        else:
            self._rows = _rows_needed([*brushes[1:], *others], body.width, _BRUSH_ROOM, most)
        self.height = _ROW * self._rows + (BAR_HEIGHT if self._ramps else 0) + 4
        self._area = Rect(body.x, body.bottom - self.height + 4, body.width, self.height - 4)
        self._boxes: list[tuple[str, Rect]] = []

    def draw(self, canvas: Canvas) -> None:
        area = self._area
        entries = [item[1:] for item in self._items]
        boxes = key(canvas, area._replace(height=_ROW * self._rows), entries)
        self._boxes = list(zip((item.name for item in self._items), boxes, strict=False))

        if self._ramp and self._ramps:
            width = min(area.width, sum(self._widths) + len(self._ramps) * _BAR_SPARE)
            strip = Rect(
                area.centre[0] - width / 2, area.bottom - BAR_HEIGHT + 4, width, BAR_HEIGHT
            )
            for dye, box in zip(self._ramps, strip.columns(self._widths, 10), strict=True):
                colour_bar(
                    canvas, box, self._ramp.table(dye.colour), Axis(dye.low, dye.high, dye.gene)
                )
                self._boxes.append((dye.gene, box))

        for name, box in self._boxes:
            if name in self._hidden:
                canvas.rect(box.inset(-2, 0, -2), canvas.theme.background, alpha=0.7)

    def _entry_at(self, x: float, y: float) -> str | None:
        return next((name for name, box in self._boxes if box.contains(x, y)), None)

    def readout(self, x: float, y: float) -> str | None:
        if (name := self._entry_at(x, y)) is None:
            return None
        verb = "show" if name in self._hidden else "hide"
        return f"{name}\nClick to {verb}; double-click to show alone"

    def handle(self, event: Event) -> bool:
        name = self._entry_at(event.x, event.y) if event.kind in ("click", "double") else None
        if name is not None:
            choose_entry(self.workspace, name, event)
        return name is not None


def choose_entry(workspace: EmbryoWorkspace, name: str, event: Event) -> None:
    if event.kind == "double":
        workspace.toggle_entry(name)  # takes back the first of the two clicks
    if event.kind == "double" or event.button == "right" or event.alt:
        workspace.isolate_entry(name)
    else:
        workspace.toggle_entry(name)
