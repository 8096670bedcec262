"""The colours of metrics, series and overplotting indicators."""

from typing import NamedTuple

from gpuvis.arrays import Pixels
from gpuvis.trajectory.analysis.metrics import METRICS, Metric
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.colours import THEMES, category, colour_map, mix

_HUES = ("#6a51c4", "#128a96", "#e2711d", "#c2388a", "#2b6fd6", "#8f8a1c")
CHOSEN_RUN = "#e0309a"


class Signals(NamedTuple):
    clear: str
    overplotted: str


def signals(workspace: TrajectoryWorkspace) -> Signals:
    if workspace.settings.colours == "paper":
        return Signals("#00b400", "#ee0000")
    return Signals("#00a578", "#d63b1f")


def band_colours(workspace: TrajectoryWorkspace, metric: Metric, faint: bool = False) -> Pixels:
    """Return a ramp from no heterogeneity, which is like the background, to the metric's hue."""
    theme = THEMES[workspace.settings.theme]
    hue = _HUES[list(METRICS).index(metric.name) % len(_HUES)]
    if faint:
        return colour_map((theme.background, mix(theme.background, hue, 0.62)))
    if workspace.settings.colours == "paper":
        return colour_map((theme.background, hue))
    low = mix(theme.background, hue, 0.05)
    end = mix(hue, "#ffffff", 0.55) if theme.dark else mix(hue, "#140a28", 0.42)
    return colour_map((low, mix(low, hue, 0.42), mix(low, hue, 0.92), end))


def group_colour(workspace: TrajectoryWorkspace, group: int, series: str) -> str:
    """Groups have their own colours; without groups, the series have."""
    return category(group) if workspace.grouping else series_colour(workspace, series)


def series_colour(workspace: TrajectoryWorkspace, name: str) -> str:
    """Series on show get the first colours, the easiest to tell apart; the others are grey."""
    shown = list(workspace.shown) or workspace.data.names
    return category(shown.index(name)) if name in shown else THEMES[workspace.settings.theme].axis
