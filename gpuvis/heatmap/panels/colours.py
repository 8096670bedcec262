"""The heatmap's colours."""

from collections.abc import Sequence

from gpuvis.arrays import Pixels
from gpuvis.heatmap.analysis.colour_names import named_colour
from gpuvis.heatmap.analysis.pipeline import Step
from gpuvis.heatmap.settings import HeatmapSettings
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.view.axes import Axis
from gpuvis.view.colours import colour_map, value_colours

# visual and data uncertainty, as in the paper
PURPLE = "#9256d9"
ORANGE = "#f08a1d"

_PALETTES: dict[str, str | tuple[str, ...]] = {
    "blue-yellow": ("#8fdcff", "#2f9bea", "#1c569c", "#0d0f14", "#7a661a", "#d9b521", "#fff06b"),
    "blue-red": ("#0b3d78", "#3480bd", "#9ccae1", "#f7f6f4", "#f5aa89", "#cb4a42", "#760521"),
    "viridis": "viridis",
    "paper": ("#00ff00", "#000000", "#ff0000"),
}
_FILTERS = ("#009e73", "#cc79a7", "#3aa0dc", "#a3a32e", "#d55e00", "#44aa99", "#b5651d", "#8795a8")
# Quieter than the shared palette, so that no annotation is taken for a filter or a value.
TRACK_INKS = (
    "#4a5f82", "#c08a62", "#cfe3d4", "#7fb39a", "#35735f", "#8c4a63",
    "#d9c27a", "#9db4dc", "#6b6b3a", "#e0aab4", "#3f8fa3", "#5b4a86",
)  # fmt: skip
_MEASURES = ("quality", "fold", "welch", "welch-bh", "variation", "missing", "level", "counting")


def value_table(settings: HeatmapSettings) -> Pixels:
    if own := tuple(map(named_colour, settings.own_palette)):
        return colour_map(own if len(own) > 1 else ("#ffffff", *own))
    usual = _PALETTES["paper" if settings.colours == "paper" else settings.palette]
    return value_colours(settings, usual)


def value_axis(workspace: HeatmapWorkspace) -> Axis:
    return Axis(*workspace.span, workspace.shown.unit)


def filter_inks(steps: Sequence[Step]) -> dict[str, str]:
    """Give each filter a colour, by its name, that does not depend on the pipeline's order."""
    rank = {measure: place for place, measure in enumerate(_MEASURES)}
    listed = sorted(steps, key=lambda step: (rank.get(step.item.measure, len(rank)), step.name))
    return {step.name: _FILTERS[place % len(_FILTERS)] for place, step in enumerate(listed)}
