"""Legends and read-outs that several panels share."""

from collections.abc import Sequence

from gpuvis.embryo.analysis.hues import UNSTAINED, Dye
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import SMALL, Canvas, Marker
from gpuvis.view.colours import Ink, category, colour_map
from gpuvis.view.fonts import text_width
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_HEIGHT, colour_bar, key
from gpuvis.view.numbers import number

Entries = list[tuple[str, Ink] | tuple[str, Ink, Marker]]

_ROW = 16
_BAR_WIDTHS = (125, 210)
_MOST_VALUES = 12


def position_label(workspace: EmbryoWorkspace, position: str) -> str:
    if workspace.fullest_surface.kind == "flat":
        return {"ap": "ap: left to right", "dv": "dv: top to bottom"}[position]
    return {"ap": "ap: anterior to posterior", "dv": "dv: dorsal to ventral"}.get(
        position, "ap, stripes straightened"
    )


def cell_name(workspace: EmbryoWorkspace, cell: int) -> str:
    cloud = workspace.cloud
    return f"Cell {cloud.rows[cell]}" + ("" if cloud.names is None else f" ({cloud.names[cell]})")


def describe_cell(workspace: EmbryoWorkspace, cell: int) -> str:
    settings, channels = workspace.settings, workspace.channels
    names = list(
        dict.fromkeys([*settings.genes, *settings.scatter, *settings.surfaces, *settings.axes])
    )
    lines = [
        cell_name(workspace, cell),
        f"ap {channels['ap'][cell]:.2f}, dv {channels['dv'][cell]:.2f}",
    ]
    lines += [f"{name}: {number(float(channels[name][cell]))}" for name in names[:_MOST_VALUES]]
    lines += [
        f"{name}: {labels.label(cell)}" for name, labels in list(channels.categories.items())[:4]
    ]
    brushes = [brush.name for brush in workspace.brushed if brush.mask[cell]]
    return "\n".join(lines + [f"In {', '.join(brushes)}"] * bool(brushes))


def brush_entries(workspace: EmbryoWorkspace) -> Entries:
    counts = {
        brush.name: f"{brush.cells:,}" if brush.cells else "no" for brush in workspace.highlights
    }
    brushes = [brush for brush in workspace.brushed if brush.name in counts]
    return [
        (
            f"{brush.name}: {counts[brush.name]} cell{'s' * (brush.cells != 1)}",
            brush.colour,
            "square",
        )
        for brush in brushes
    ]


def colour_entries(workspace: EmbryoWorkspace, dyes: Sequence[Dye] | None = None) -> Entries:
    if dyes is None and (column := workspace.settings.colour_by):
        return [
            (label, category(index))
            for index, label in enumerate(workspace.channels.categories[column].labels)
        ]
    shown = workspace.dyes if dyes is None else dyes
    return [(f"{dye.gene} {number(dye.low)} to {number(dye.high)}", dye.colour) for dye in shown]


def line_entries(workspace: EmbryoWorkspace) -> Entries:
    single = workspace.settings.line_colour
    return brush_entries(workspace) or (
        [("cells", single)] if single else colour_entries(workspace)
    )


def key_height(entries: Entries, width: float, most_rows: int = 2) -> float:
    needed = sum(min(220, text_width(entry[0], SMALL, False) + 14) + 12 for entry in entries) - 12
    return _ROW * (0 if not entries else 1 if needed <= width else most_rows)


class Legend:
    """The colours below an embryo: a ramp for each gene where there is room, and otherwise a key
    with the ranges.
    """

    def __init__(self, workspace: EmbryoWorkspace, body: Rect, ramps: bool = True) -> None:
        fitting = len(workspace.dyes) * _BAR_WIDTHS[0] <= body.width and body.height > 220
        self.dyes = workspace.dyes if ramps and fitting and not workspace.settings.colour_by else []
        self.entries = brush_entries(workspace) + ([] if self.dyes else colour_entries(workspace))

        # Room for one row is always kept, so that the picture does not jump when the first brush is
        # drawn.
        self.rows = (
            _ROW
            if self.dyes or body.height < 200
            else key_height(colour_entries(workspace) * 2, body.width)
        )
        self.height = max(_ROW, self.rows) + BAR_HEIGHT * bool(self.dyes) + 4
        self.area = Rect(body.x, body.bottom - self.height + 4, body.width, self.height - 4)

    def draw(self, canvas: Canvas) -> None:
        area = self.area
        key(canvas, area._replace(height=max(_ROW, self.rows)), self.entries)
        if self.dyes:
            width = min(area.width, len(self.dyes) * _BAR_WIDTHS[1])
            strip = Rect(
                area.centre[0] - width / 2, area.bottom - BAR_HEIGHT + 4, width, BAR_HEIGHT
            )
            for dye, cell in zip(self.dyes, strip.columns([1] * len(self.dyes), 10), strict=True):
                colour_bar(
                    canvas,
                    cell,
                    colour_map((UNSTAINED, dye.colour)),
                    Axis(dye.low, dye.high, dye.gene),
                )
