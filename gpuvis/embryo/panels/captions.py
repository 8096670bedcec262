"""Legends and read-outs that several panels share."""

from gpuvis.embryo.analysis.brushes.edit import Selection
from gpuvis.embryo.analysis.hues import Dye, label_colours
from gpuvis.embryo.data import POSITIONS
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.errors import counted
from gpuvis.view.canvas import SMALL, Marker
from gpuvis.view.colours import Ink
from gpuvis.view.fonts import text_width
from gpuvis.view.numbers import number

Entries = list[tuple[str, Ink] | tuple[str, Ink, Marker]]

_ROW = 16

_MOST_VALUES = 12


def position_label(workspace: EmbryoWorkspace, position: str) -> str:
    """`position` is ap or dv, by either of its names, or the straightened ap."""
    ways = {"ap": "anterior to posterior", "dv": "dorsal to ventral"}
    if workspace.fullest_surface.kind == "flat":
        ways = {"ap": "left to right", "dv": "top to bottom"}
    for name, channel in workspace.channels.positions.items():
        if position in (name, channel):
            return f"{channel}: {ways[name]}"
    return "ap, stripes straightened"


def cell_name(workspace: EmbryoWorkspace, cell: int) -> str:
    cloud = workspace.cloud
    return f"Cell {cloud.rows[cell]}" + ("" if cloud.names is None else f" ({cloud.names[cell]})")


def cell_place(workspace: EmbryoWorkspace, cell: int) -> str:
    channels = workspace.channels
    names = [channels.positions[name] for name in POSITIONS]
    return ", ".join(f"{name} {channels[name][cell]:.2f}" for name in names)


def describe_cell(workspace: EmbryoWorkspace, cell: int) -> str:
    settings = workspace.settings
    channels = workspace.channels
    names = dict.fromkeys([*settings.genes, *settings.scatter, *settings.surfaces, *settings.axes])
    categories = dict.fromkeys([*filter(None, [settings.colour_by]), *channels.categories])

    lines = [cell_name(workspace, cell), cell_place(workspace, cell)]
    for name in list(names)[:_MOST_VALUES]:
        lines.append(f"{name}: {number(float(channels[name][cell]))}")
    for name in list(categories)[:4]:
        lines.append(f"{name}: {channels.categories[name].label(cell)}")
    if brushes := [brush.name for brush in workspace.brushed if brush.mask[cell]]:
        lines.append(f"In {', '.join(brushes)}")
    return "\n".join(lines)


def brush_text(brush: Selection) -> str:
    return f"{brush.name}: {counted(brush.cells, 'cell') if brush.cells else 'no cells'}"


def dye_text(dye: Dye) -> str:
    return f"{dye.gene} {number(dye.low)} to {number(dye.high)}"


def brush_entries(workspace: EmbryoWorkspace) -> Entries:
    shown = {brush.name for brush in workspace.highlights}
    brushes = [brush for brush in workspace.brushed if brush.name in shown]
    return [(brush_text(brush), brush.colour, "square") for brush in brushes]


def colour_entries(workspace: EmbryoWorkspace) -> Entries:
    if category := workspace.colouring:
        return list(zip(category.labels, label_colours(category), strict=True))
    return [(dye_text(dye), dye.colour) for dye in workspace.dyes]


def line_entries(workspace: EmbryoWorkspace) -> Entries:
    single = workspace.settings.line_colour
    if brushes := brush_entries(workspace):
        return brushes
    return [("cells", single)] if single else colour_entries(workspace)


def key_height(entries: Entries, width: float, most_rows: int = 2) -> float:
    needed = sum(min(220, text_width(entry[0], SMALL, False) + 14) + 12 for entry in entries) - 12
    return _ROW * (0 if not entries else 1 if needed <= width else most_rows)
