"""What the trajectory and the field panel share: the keys, and reading and clicking the bands."""

from collections.abc import Mapping
from typing import ClassVar

from gpuvis.errors import counted
from gpuvis.trajectory.navigation import to_next_metric, to_next_place, to_region
from gpuvis.trajectory.panels.axes import data_axis, moment
from gpuvis.trajectory.panels.stack import Bands, region_edges
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.axes import Scale
from gpuvis.view.events import Event
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D

BAND_SETTINGS = ("metrics", "method", "aggregate", "colour_range", "scale")
GUIDANCE_KEYS = {"n, p": "next, previous place worth a look", "] and [": "next, previous metric"}


def guidance_key(workspace: TrajectoryWorkspace, event: Event) -> bool:
    """React to the keys that work on every page."""
    if event.kind != "key" or event.ctrl:
        return False
    if event.key in ("n", "p"):
        workspace.update(**to_next_place(workspace, 1 if event.key == "n" else -1))
    elif event.key in ("]", "["):
        workspace.update(**to_next_metric(workspace, 1 if event.key == "]" else -1))
    elif event.key == "g":
        workspace.update(
            colour_range="global" if workspace.settings.colour_range == "local" else "local"
        )
    else:
        return False
    return True


class Guided(Panel2D[TrajectoryWorkspace]):
    """A panel with stacks of bands. `draw` fills `bands`, `counts`, `overplotted` and `scale`."""

    gestures: ClassVar[Mapping[str, str]] = {
        "Wheel, + and -": "zoom",
        "Drag, ← and →": "pan",
        "↓ and ↑, Ctrl+wheel": "drill down, roll up",
        "a": "let the scale follow the zoom again",
        "Click a band": "leap to that region and scale",
        "Click an indicator": "go to that scale",
        **GUIDANCE_KEYS,
        "g": "global or local colour range",
    }

    def __init__(self, workspace: TrajectoryWorkspace) -> None:
        super().__init__(workspace)
        self.bands: list[Bands] = []
        self.counts: dict[str, list[int]] = {}  # by axis: the visible points on each scale
        self.overplotted: dict[str, list[bool]] = {}
        self.scale = 0

    def make_bands(self, scale: Scale, axis: str, names: list[str] | None = None) -> list[Bands]:
        settings = self.workspace.settings
        edges = region_edges(scale)
        local = settings.colour_range == "local"
        found = self.workspace.stacks(edges, axis, names)
        return [
            Bands(stack, edges, axis, local, settings.collapse, axis == "y")
            for stack in found
            if len(stack.values)
        ]

    def band_readout(self, x: float, y: float) -> str | None:
        for bands in self.bands:
            if (scale := bands.indicator_at(x, y)) is not None:
                crowded = self.overplotted[bands.axis][scale]
                verdict = "Overplotted: zoom in to see all" if crowded else "All can be seen"
                points = counted(self.counts[bands.axis][scale], "point")
                return f"Scale {scale}\n{points} in view\n{verdict}"
            if found := bands.region_at(x, y):
                band, region = found
                start, end = bands.edges[region : region + 2]
                value = float(bands.stack.values[band, region])
                label = self.workspace.data.caption(bands.stack.series)
                return (
                    f"{label}, scale {band} against {band + 1}\n"
                    f"{bands.stack.metric.label}: {number(value)}\n"
                    f"{bands.axis} {moment(self.workspace, start, end - start)} to "
                    f"{moment(self.workspace, end, end - start)}\nClick to go there"
                )
        return None

    def drill(self, by: int) -> None:
        last = self.workspace.scale_count() - 1
        chosen = self.workspace.settings.scale
        current = self.scale if chosen is None else min(chosen, last)
        self.workspace.update(scale=max(0, min(last, current + by)))

    def handle(self, event: Event) -> bool:
        if event.kind == "key":
            return guidance_key(self.workspace, event) or (not event.ctrl and self._key(event.key))
        if event.kind == "wheel" and event.ctrl:
            self.drill(-1 if event.steps > 0 else 1)
            return True

        for bands in self.bands if event.kind == "click" else ():
            if (scale := bands.indicator_at(event.x, event.y)) is not None:
                self.workspace.update(scale=scale)
                return True
            if found := bands.region_at(event.x, event.y):
                start, end = map(float, bands.edges[found[1] : found[1] + 2])
                self.workspace.update(**to_region(self.workspace, bands.axis, found[0], start, end))
                return True
        return super().handle(event)

    def _key(self, key: str) -> bool:
        if key in ("ArrowDown", "ArrowUp"):
            self.drill(-1 if key == "ArrowDown" else 1)
        elif key == "a":
            self.workspace.update(scale=None)
        elif key in ("ArrowLeft", "ArrowRight", "+", "=", "-"):
            shift = {"ArrowLeft": -0.4, "ArrowRight": 0.4}.get(key, 0)
            factor = {"+": 0.5, "=": 0.5, "-": 2}.get(key, 1)
            moves = []
            for name in self.counts:
                axis = data_axis(self.workspace, name)
                low, high = self.visible(axis)
                centre = (low + high) / 2
                half = (high - low) / 2
                if name != "y":
                    centre += shift * half
                moves.append((axis, (centre - half * factor, centre + half * factor)))
            self.zoom_to(*moves)
        else:
            return False
        return True

    def reset(self) -> None:
        self.workspace.overview()
