"""2D heatmaps: every shown pair of species, with peaks, their tracks, and time curves."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.landscape.analysis.levels import Levels
from gpuvis.landscape.data import Marginal, latest
from gpuvis.landscape.panels.cells import cell_at, draw_cells, edges, extreme
from gpuvis.landscape.panels.marks import (
    Marks,
    draw_probe,
    draw_track,
    paths_so_far,
    saddles,
)
from gpuvis.landscape.panels.style import (
    LEVELS,
    RUN,
    caption,
    colour_table,
    copies_axis,
    legend,
    name_state,
)
from gpuvis.landscape.workspace import LandscapeWorkspace
from gpuvis.view.axes import Plot, Scale
from gpuvis.view.canvas import Canvas
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_WIDTH
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D

_TILE = 24  # pixels that a time curve needs to be read
_CURVE_POINTS = 20
_MOST_PAIRS = 15


def _tiles(counts: Ints, scale: Scale) -> tuple[int, ...]:
    """Return the cells at which the visible tiles start, and the end of the last."""
    first, last = np.searchsorted(edges(counts)[1:-1], [scale.low, scale.high]).tolist()
    size = max(1, int(np.ceil((last + 1 - first) * _TILE / abs(scale.end - scale.start))))
    return (
        *range(first // size * size, last + 1, size),
        min(len(counts), (last // size + 1) * size),
    )


def _courses(marginal: Marginal, across: tuple[int, ...], up: tuple[int, ...]) -> Floats:
    """Return the probability in each tile over time, with shape (across, up, points)."""
    values = marginal.values[:, across[0] : across[-1], up[0] : up[-1]]
    for axis, starts in ((1, across), (2, up)):
        values = np.add.reduceat(values, np.subtract(starts[:-1], starts[0]), axis)
    spans = np.unique(np.linspace(0, len(values), _CURVE_POINTS, endpoint=False).astype(int))
    return np.moveaxis(extreme(values, spans, 0), 0, 2)


class Heatmaps(Panel2D[LandscapeWorkspace]):
    depends = (
        *RUN,
        "species",
        "x",
        "y",
        "step",
        "reach_of",
        "tracks",
        "saddles",
        "curves",
        "probe",
        *LEVELS,
    )
    gestures: ClassVar[Mapping[str, str]] = {
        **Panel2D.gestures,
        "Click": "show that state's time course",
    }

    def __init__(self, workspace: LandscapeWorkspace) -> None:
        super().__init__(workspace)
        self.marks = Marks()
        # Time curves, which a step leaves alone.
        self._known: dict[tuple[str, str], tuple[object, Floats]] = {}

    def title(self) -> str:
        return "2D heatmaps"

    def subtitle(self) -> str:
        workspace = self.workspace
        pairs = workspace.pairs()
        steps = workspace.run.marginal(*pairs[0]).steps if pairs else np.array([workspace.step])
        step = steps[latest(steps, workspace.step)]
        parts = [caption(workspace.run, workspace.time_label(step), step)]
        if len(pairs) > _MOST_PAIRS:
            parts.append(f"the first {_MOST_PAIRS} of {len(pairs)} pairs")
        if workspace.settings.curves:
            parts.append("curves: probability in each tile over time, on its own scale")
        return "; ".join(parts)

    def notice(self, changed: frozenset[str]) -> None:
        if changed & {"data", *RUN}:
            self._known = {}
        super().notice(changed)

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        pairs = self.workspace.pairs()[:_MOST_PAIRS]
        self.marks = Marks()
        if not pairs:
            canvas.message("Show two species that have a joint marginal.", self.body)
            return

        marginals = [workspace.run.marginal(*pair) for pair in pairs]
        highest = max(marginal.at(workspace.step).max() for marginal in marginals)
        levels = workspace.levels(highest, *marginals)
        legend(canvas, self.body, levels, colour_table(workspace))
        for pair, rect in zip(
            pairs, self.body.inset(right=BAR_WIDTH + 6).grid(len(pairs), 1.1, 12), strict=True
        ):
            self._draw_pair(canvas, rect, pair, levels)

    def _draw_pair(self, canvas: Canvas, rect: Rect, pair: tuple[str, str], levels: Levels) -> None:
        workspace = self.workspace
        settings = self.workspace.settings
        marginal = workspace.run.marginal(*pair)
        modes = workspace.modes(*pair)
        x, y = marginal.counts
        step = int(marginal.steps[latest(marginal.steps, workspace.step)])
        axes = (copies_axis(workspace, name) for name in pair)
        plot = self.plot(canvas, rect, *axes, grid=False, key=pair)
        draw_cells(canvas, plot, x, y, marginal.at(step), levels.share, colour_table(workspace))
        order = [modes.species.index(name) for name in pair]
        with canvas.clip(plot.area):
            if settings.curves and len(marginal.steps) > 1:
                self._draw_curves(canvas, plot, marginal, levels)
            for ink, path in paths_so_far(modes, step, order) if settings.tracks else ():
                draw_track(canvas, plot.x(path[:, 0]), plot.y(path[:, 1]), ink)

        probe = settings.probe | workspace.probed()
        chosen = bool(settings.probe) or not canvas.figure or "course" in self.beside
        if chosen and set(pair) <= set(probe):
            at = plot.x(probe[pair[0]]), plot.y(probe[pair[1]])
            if plot.area.contains(*at):
                draw_probe(canvas, *at)

        rows = modes.peaks.at(step)
        states = modes.peaks.state[rows][:, order]
        self.marks.draw(
            canvas, plot.area, modes, rows, plot.x(states[:, 0]), plot.y(states[:, 1]), order
        )
        if settings.saddles and (ways := saddles(modes, step)):
            across, up = np.array([way.saddle for way in ways]).T[order]
            self.marks.draw_saddles(canvas, plot.area, modes, ways, plot.x(across), plot.y(up))

    def _draw_curves(self, canvas: Canvas, plot: Plot, marginal: Marginal, levels: Levels) -> None:
        """The paper draws a curve in every cell.

        Here cells join into tiles that are large enough for one.
        """
        tiles = _tiles(marginal.counts[0], plot.x), _tiles(marginal.counts[1], plot.y)
        if plot.key not in self._known or self._known[plot.key][0] != tiles:
            self._known[plot.key] = tiles, _courses(marginal, *tiles)

        courses = self._known[plot.key][1]
        tops = courses.max(axis=2)
        least = levels.floor or 1e-3 * np.quantile(courses.max(axis=(0, 1)), 0.5)
        i, j = np.nonzero(tops > least)
        across = plot.x(edges(marginal.counts[0])[list(tiles[0])])
        up = plot.y(edges(marginal.counts[1])[list(tiles[1])])
        along = np.linspace(0.1, 0.9, courses.shape[2])
        x = across[i, None] + np.diff(across)[i, None] * along
        y = up[j, None] + np.diff(up)[j, None] * (0.12 + 0.76 * courses[i, j] / tops[i, j, None])
        middles = [np.add(part[:-1], part[1:]) // 2 for part in tiles]
        cells = marginal.at(self.workspace.step)[middles[0][i], middles[1][j]]
        under = colour_table(self.workspace)[np.minimum(255, levels.share(cells) * 256).astype(int)]
        bright = under[:, :3] @ (0.299, 0.587, 0.114) > 140
        for chosen, ink in ((bright, "#10151c"), (~bright, "#ffffff")):
            canvas.line(x[chosen], y[chosen], ink, 1, alpha=0.75)

    def _state_at(self, x: float, y: float) -> tuple[dict[str, int], float] | None:
        if (plot := self.plot_at(x, y)) is None or not self.workspace.run.has(*plot.key):
            return None
        marginal = self.workspace.run.marginal(*plot.key)
        i = cell_at(marginal.counts[0], plot.x.invert(x))
        j = cell_at(marginal.counts[1], plot.y.invert(y))
        state = {plot.key[0]: int(marginal.counts[0][i]), plot.key[1]: int(marginal.counts[1][j])}
        return state, marginal.at(self.workspace.step)[i, j]

    def readout(self, x: float, y: float) -> str | None:
        if marked := self.marks.describe(self.workspace.run, x, y):
            return marked
        found = self._state_at(x, y)
        return (
            found and f"{name_state(self.workspace.run, found[0])}\nprobability {number(found[1])}"
        )

    def handle(self, event: Event) -> bool:
        if event.kind != "click":
            return super().handle(event)
        if peak := self.marks.near(event.x, event.y):
            self.workspace.update(probe=peak[0].state_of(peak[1]))
        elif found := self._state_at(event.x, event.y):
            self.workspace.update(probe=found[0])
        return True
