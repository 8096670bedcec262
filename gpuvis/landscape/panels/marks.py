"""Peaks, saddles and tracks, as they are marked on surfaces, heatmaps and curves."""

from collections.abc import Container, Sequence

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.landscape.analysis.modes import Modes
from gpuvis.landscape.analysis.transitions import Transition, transitions
from gpuvis.landscape.data import Run
from gpuvis.landscape.panels.style import name_state, peak_colour, spell, track_colour
from gpuvis.view.canvas import Canvas
from gpuvis.view.layout import Rect
from gpuvis.view.legends import place_label
from gpuvis.view.numbers import number

_MOST_LABELS = 8
_MOST_TRACKS = 24
_REACH = 7  # pixels within which the pointer finds a mark


def describe_peak(run: Run, modes: Modes, row: int) -> str:
    kind = "candidate" if modes.candidates else "peak"
    if modes.weak[row]:
        kind = f"suspect {kind}"
    proviso = ", if the species are independent" if modes.candidates else ""
    lines = [
        f"{kind.capitalize()} at {name_state(run, modes.state_of(row))}",
        f"probability {number(modes.peaks.probability[row])}{proviso}",
        f"persistence {number(modes.peaks.persistence[row])}",
        f"mass of its basin {number(modes.mass[row])}",
    ]
    if modes.at_wall[row]:
        lines.append("only the wall of a limit holds it here")
    elif modes.peaks.persistence[row] < modes.peaks.noise[row]:
        lines.append("sampling noise could have made it")
    return "\n".join(lines)


def saddles(modes: Modes, step: int) -> list[Transition]:
    """Return for each saddle between real peaks the transition with the lowest barrier over it."""
    found = sorted(transitions(modes, step), key=lambda way: -way.barrier)
    return list({way.saddle: way for way in found if way.saddle}.values())


def _describe_saddle(run: Run, modes: Modes, way: Transition) -> str:
    state = dict(zip(modes.species, way.saddle or (), strict=True))
    start = spell(modes.peaks.state[way.start])
    return (
        f"Saddle at {name_state(run, state)}\nbarrier from {start}: {number(way.barrier)} in −ln P"
    )


def _inside(within: Rect, x: Floats, y: Floats) -> Ints:
    across = (x >= within.x - 1) & (x <= within.right + 1)
    return np.flatnonzero(across & (y >= within.y - 1) & (y <= within.bottom + 1))


class Marks:
    """The peaks and saddles that a panel has drawn, and where."""

    def __init__(self) -> None:
        self._peaks: list[tuple[Modes, Ints, Floats, Floats]] = []
        self._saddles: list[tuple[Modes, Transition, float, float]] = []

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
        """Mark real peaks in their tracks' colours, suspect ones in grey, and a wall's as squares.

        `order` gives a label's coordinates. The `hidden` rows lie behind something, and are rings.
        """
        inside = _inside(within, x, y)
        rows = rows[inside]
        x = x[inside]
        y = y[inside]
        theme = canvas.theme
        self._peaks.append((modes, rows, x, y))

        weak = modes.weak[rows]
        canvas.markers(x[weak], y[weak], 2.4, theme.missing, theme.background, width=0.6)
        for row, at_x, at_y in zip(rows[~weak], x[~weak], y[~weak], strict=True):
            if modes.at_wall[row]:
                canvas.markers(
                    at_x, at_y, 4.2, theme.background, theme.warning, shape="square", width=1.6
                )
            elif row in hidden:
                canvas.circle(at_x, at_y, 4, None, peak_colour(modes, row), width=1.3)
            else:
                canvas.circle(at_x, at_y, 4, peak_colour(modes, row), theme.background, width=1.3)

        for index in np.flatnonzero(~weak)[:_MOST_LABELS] if order else ():
            text = spell(modes.peaks.state[rows[index], order])
            if modes.at_wall[rows[index]]:
                text += " at the wall"
            place_label(canvas, text, x[index], y[index], within, distance=9, plate=True)

    def draw_saddles(
        self,
        canvas: Canvas,
        within: Rect,
        modes: Modes,
        ways: Sequence[Transition],
        x: Floats,
        y: Floats,
        labelled: bool = False,
    ) -> None:
        """Mark saddles with crosses. A label gives the lowest barrier over one."""
        theme = canvas.theme
        arms = np.array([[-3.2, 3.2], [3.2, -3.2]])
        for index in _inside(within, x, y):
            self._saddles.append((modes, ways[index], x[index], y[index]))
            canvas.line(x[index] + arms[[0, 0]], y[index] + arms, theme.background, 3.8)
            canvas.line(x[index] + arms[[0, 0]], y[index] + arms, theme.text, 1.5)
            if labelled:
                text = f"barrier {number(ways[index].barrier, 2)}"
                place_label(canvas, text, x[index], y[index], within, distance=9, plate=True)

    def near(self, x: float, y: float) -> tuple[Modes, int] | None:
        found = [
            (distance, int(row), modes)
            for modes, rows, xs, ys in self._peaks
            for row, distance in zip(rows, np.hypot(xs - x, ys - y), strict=True)
            if distance < _REACH
        ]
        nearest = min(found, key=lambda item: item[0], default=None)
        return nearest and (nearest[2], nearest[1])

    def describe(self, run: Run, x: float, y: float) -> str | None:
        """Return the read-out for a peak or saddle under the pointer."""
        if peak := self.near(x, y):
            return describe_peak(run, *peak)
        for modes, way, at_x, at_y in self._saddles:
            if np.hypot(at_x - x, at_y - y) < _REACH:
                return _describe_saddle(run, modes, way)
        return None


def paths_so_far(modes: Modes, step: int, order: list[int]) -> list[tuple[str, Floats]]:
    """Return each track's colour and the states that it has passed through up to this step."""
    paths = []
    longest = sorted(range(len(modes.tracks)), key=lambda index: -len(modes.tracks[index].rows))
    for index in longest[:_MOST_TRACKS]:
        rows = np.array(modes.tracks[index].rows)
        states = modes.peaks.state[rows[modes.peaks.step[rows] <= step]][:, order]
        if len(states) < 2 or np.all(states == states[0]):
            continue
        if modes.resolution:
            path = steadied(states)
        else:
            path = _without_stairs(states[np.append(True, np.any(np.diff(states, axis=0), axis=1))])
        paths.append((track_colour(modes, index), path))
    return paths


def _without_stairs(path: Ints) -> Floats:
    """Smooth a path over whole numbers. No point moves by more than half a count, and no end."""
    smooth = path.astype(float)
    for _ in range(4):
        averaged = (smooth[:-2] + 2 * smooth[1:-1] + smooth[2:]) / 4
        smooth[1:-1] = np.clip(averaged, path[1:-1] - 0.5, path[1:-1] + 0.5)
    return smooth


def steadied(path: Ints) -> Floats:
    """Take the jitter of sampling out of a path. A step that goes on as the last one did stays."""
    smooth = path.astype(float)
    if len(path) < 3:
        return smooth

    for _ in range(12):
        moves = np.diff(smooth, axis=0)
        turns_back = (moves[:-1] * moves[1:]).sum(axis=1) <= 0
        near_turn = np.convolve(turns_back, np.ones(3), "full")[1:-1] > 0
        smooth[1:-1][near_turn] += np.diff(moves, axis=0)[near_turn] / 4
    return smooth


def draw_track(canvas: Canvas, x: Floats, y: Floats, ink: str) -> None:
    """A rim in the background's colour sets the line off from any colour under it."""
    canvas.line(x, y, canvas.theme.background, 3.4, alpha=0.55)
    canvas.line(x, y, ink, 1.8)


def draw_probe(canvas: Canvas, x: float, y: float) -> None:
    canvas.circle(x, y, 7, stroke=canvas.theme.background, width=3)
    canvas.circle(x, y, 7, stroke=canvas.theme.text, width=1.2)
