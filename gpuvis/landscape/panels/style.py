"""What the landscape's panels draw alike: colours, the probability axis, and the marks of peaks."""

from collections.abc import Container, Mapping
from typing import TYPE_CHECKING

import numpy as np

from gpuvis.arrays import Floats, Ints, Pixels
from gpuvis.landscape.analysis.levels import Levels
from gpuvis.landscape.analysis.modes import Modes
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import THEMES, category, colour_map, rgba
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_WIDTH, colour_bar, place_label
from gpuvis.view.numbers import number

if TYPE_CHECKING:
    from gpuvis.landscape.workspace import LandscapeWorkspace

LEVELS = ("scale", "floor", "palette")
SYSTEM = ("system", "run", "step")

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
_MOST_LABELS = 8


def colour_table(workspace: "LandscapeWorkspace") -> Pixels:
    """Return the colours from the least probability to the greatest."""
    settings = workspace.settings
    if settings.palette == "sequential":
        return colour_map(
            "OrRd" if settings.colours == "paper" else _DARK if settings.theme == "dark" else _LIGHT
        )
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
    rect = Rect(
        within.right - BAR_WIDTH,
        within.y,
        BAR_WIDTH,
        max(BAR_WIDTH + 1, min(190, within.height - 30)),
    )
    colour_bar(
        canvas, rect, table[::-1] if levels.scale == "potential" else table, level_axis(levels)
    )


def species_colour(workspace: "LandscapeWorkspace", name: str) -> str:
    return category(workspace.run.species.index(name))


def run_colour(workspace: "LandscapeWorkspace", name: str) -> str:
    return category(list(workspace.data.runs).index(name))


def track_colour(track: int) -> str:
    """Warm colours come first, since they stand out on the surfaces."""
    return category((4, 1, 8, 2, 0, 3, 6, 7, 5, 10, 9)[track % 11])


def spell(state: Ints) -> str:
    return f"{state[0]}" if len(state) == 1 else f"({', '.join(map(str, state))})"


def name_state(state: Mapping[str, int]) -> str:
    return ", ".join(f"{name} = {count:,}" for name, count in state.items())


def state_of(modes: Modes, row: int) -> dict[str, int]:
    return dict(zip(modes.species, modes.peaks.state[row].tolist(), strict=True))


def describe_peak(modes: Modes, row: int) -> str:
    kind = "candidate" if modes.candidates else "peak"
    if modes.suspect[row]:
        kind = f"suspect {kind}"
    proviso = ", if the species are independent" if modes.candidates else ""
    lines = [
        f"{kind.capitalize()} at {name_state(state_of(modes, row))}",
        f"probability {number(modes.peaks.probability[row])}{proviso}",
        f"persistence {number(modes.peaks.persistence[row])}",
        f"mass of its basin {number(modes.mass[row])}",
    ]
    return "\n".join(lines)


class Marks:
    """The peaks that a panel has drawn, and where."""

    def __init__(self) -> None:
        self._drawn: list[tuple[Modes, Ints, Floats, Floats]] = []

    def draw(
        self,
        canvas: Canvas,
        within: Rect,
        modes: Modes,
        rows: Ints,
        x: Floats,
        y: Floats,
        order: list[int] | None,
        hidden: Container[int] = (),
    ) -> None:
        """Mark real peaks in their tracks' colours and suspect ones in grey.

        `order` gives a label's coordinates.

        The `hidden` rows lie behind something, and are rings.
        """
        across = (x >= within.x - 1) & (x <= within.right + 1)
        inside = across & (y >= within.y - 1) & (y <= within.bottom + 1)
        rows = rows[inside]
        x = x[inside]
        y = y[inside]
        theme = canvas.theme
        self._drawn.append((modes, rows, x, y))
        suspect = modes.suspect[rows]
        canvas.markers(x[suspect], y[suspect], 2.4, theme.missing, theme.background, width=0.6)
        for row, at_x, at_y in zip(rows[~suspect], x[~suspect], y[~suspect], strict=True):
            ink = track_colour(modes.track_of[row])
            canvas.circle(
                at_x,
                at_y,
                4,
                *((None, ink) if row in hidden else (ink, theme.background)),
                width=1.3,
            )

        for index in np.flatnonzero(~suspect)[:_MOST_LABELS] if order else ():
            place_label(
                canvas,
                spell(modes.peaks.state[rows[index], order]),
                x[index],
                y[index],
                within,
                distance=9,
                plate=True,
            )

    def near(self, x: float, y: float) -> tuple[Modes, int] | None:
        found = [
            (distance, int(row), modes)
            for modes, rows, xs, ys in self._drawn
            for row, distance in zip(rows, np.hypot(xs - x, ys - y), strict=True)
            if distance < 7
        ]
        nearest = min(found, key=lambda item: item[0], default=None)
        return nearest and (nearest[2], nearest[1])


def paths_so_far(modes: Modes, step: int, order: list[int]) -> list[tuple[str, Floats]]:
    """Return each track's colour and the states that it has passed through up to this step."""
    paths = []
    longest = sorted(range(len(modes.tracks)), key=lambda index: -len(modes.tracks[index].rows))
    for index in longest[:24]:
        rows = np.array(modes.tracks[index].rows)
        states = modes.peaks.state[rows[modes.peaks.step[rows] <= step]][:, order]
        if len(states) > 1 and np.any(states != states[0]):
            moves = states[np.append(True, np.any(np.diff(states, axis=0), axis=1))]
            paths.append((track_colour(index), _smoothed(moves)))
    return paths


def _smoothed(path: Ints) -> Floats:
    """Take the stairs out of a path over whole numbers.

    No point moves by more than half a count, and no end at all.
    """
    smooth = path.astype(float)
    for _ in range(4):
        smooth[1:-1] = np.clip(
            (smooth[:-2] + 2 * smooth[1:-1] + smooth[2:]) / 4, path[1:-1] - 0.5, path[1:-1] + 0.5
        )
    return smooth


def draw_track(canvas: Canvas, x: Floats, y: Floats, ink: str) -> None:
    """A rim in the background's colour sets the line off from any colour under it."""
    canvas.line(x, y, canvas.theme.background, 3.4, alpha=0.55)
    canvas.line(x, y, ink, 1.8)


def draw_probe(canvas: Canvas, x: float, y: float) -> None:
    canvas.circle(x, y, 7, stroke=canvas.theme.background, width=3)
    canvas.circle(x, y, 7, stroke=canvas.theme.text, width=1.2)


def time_axis(times: Floats) -> Axis:
    return Axis(float(times[0]), float(times[-1]), "time", link="time")
