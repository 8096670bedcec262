"""What the landscape's panels have in common: colours, the probability axis, and wording."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from gpuvis.arrays import Floats, Ints, Pixels
from gpuvis.landscape.analysis.levels import Levels
from gpuvis.landscape.analysis.modes import Modes
from gpuvis.landscape.data import Run
from gpuvis.landscape.panels.cells import count_axis
from gpuvis.landscape.report import provenance
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import THEMES, category, colour_map, rgba, value_colours
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_WIDTH, colour_bar

if TYPE_CHECKING:
    from gpuvis.landscape.workspace import LandscapeWorkspace

LEVELS = ("scale", "floor", "palette")
RUN = ("run", "landscapes")
SYSTEM = ("system", *RUN, "step")

_LIGHT = ("#edf4ea", "#b4e0b8", "#63c3b4", "#2f9fbd", "#2870b0", "#35429b", "#32176b")
_DARK = ("#212a3a", "#2c4a7e", "#25799b", "#23a393", "#5fc872", "#c3e04b", "#fdf2a0")
# Tol.
_BANDS = (
    "#d1bbd7",
    "#ae76a3",
    "#1965b0",
    "#7bafde",
    "#4eb265",
    "#cae0ab",
    "#f7f056",
    "#f1932d",
    "#dc050c",
)
_WARM_FIRST = (4, 1, 8, 2, 0, 3, 6, 7, 5, 10, 9)  # since they stand out on the surfaces


def colour_table(workspace: "LandscapeWorkspace") -> Pixels:
    """Return the colours from the least probability to the greatest."""
    settings = workspace.settings
    if settings.palette == "sequential" or settings.colour_map:
        ours = _DARK if settings.theme == "dark" else _LIGHT
        return value_colours(settings, "OrRd" if settings.colours == "paper" else ours)
    if settings.colours == "paper":
        return colour_map("Paired")
    bands = np.round(
        [np.multiply(rgba(ink), 255) for ink in (THEMES[settings.theme].grid, *_BANDS)]
    )
    return bands.astype(np.uint8)[np.arange(256) * len(bands) // 256]


def shade(levels: Levels, table: Pixels, probability: float) -> Floats:
    return table[min(255, int(levels.share(probability) * 256))] / 255


def level_axis(levels: Levels) -> Axis:
    return Axis(*levels.ends, levels.label, log=levels.scale == "log")


def legend(canvas: Canvas, within: Rect, levels: Levels, table: Pixels) -> None:
    """Draw the colour bar along the right edge."""
    height = max(BAR_WIDTH + 1, min(190, within.height - 30))
    level_legend(canvas, Rect(within.right - BAR_WIDTH, within.y, BAR_WIDTH, height), levels, table)


def level_legend(canvas: Canvas, rect: Rect, levels: Levels, table: Pixels) -> None:
    """Draw the colour bar in a rectangle, upright if that is taller than wide."""
    rising = table[::-1] if levels.scale == "potential" else table
    colour_bar(canvas, rect, rising, level_axis(levels))


def species_colour(workspace: "LandscapeWorkspace", name: str) -> str:
    return category(workspace.run.species.index(name))


def run_colour(workspace: "LandscapeWorkspace", name: str) -> str:
    return category(workspace.run_names().index(name))


def numbered_colour(number: int) -> str:
    return category(_WARM_FIRST[number % len(_WARM_FIRST)])


def track_colour(modes: Modes, track: int) -> str:
    return numbered_colour(modes.colours[track])


def peak_colour(modes: Modes, row: int) -> str:
    """Return the colour of a real peak."""
    return track_colour(modes, modes.track_of[row])


def spell(state: Ints | Sequence[int]) -> str:
    return f"{state[0]}" if len(state) == 1 else f"({', '.join(map(str, state))})"


def name_state(run: Run, state: Mapping[str, int]) -> str:
    return ", ".join(f"{run.label(name)} = {count:,}" for name, count in state.items())


def caption(run: Run, when: str, step: int | None = None) -> str:
    """Add to a remark what a reader must know of how the run was made."""
    return "; ".join(filter(None, (when, *provenance(run, step))))


def copies_axis(workspace: "LandscapeWorkspace", species: str) -> Axis:
    return count_axis(species, workspace.reach(species), workspace.run.label(species))


def time_axis(times: Floats) -> Axis:
    return Axis(float(times[0]), float(times[-1]), "time", link="time")
