"""Each shown gene's level along the body and round it."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from gpuvis.embryo.analysis.brushes.edit import range_of, with_range
from gpuvis.embryo.analysis.statistics import Profile, profile, profile_bins
from gpuvis.embryo.data import POSITIONS
from gpuvis.embryo.panels.captions import Entries, key_height, position_label
from gpuvis.embryo.panels.frame_cache import FrameCache
from gpuvis.embryo.panels.lines import on_page
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.axes import Axis, Plot
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import Ink
from gpuvis.view.events import Event
from gpuvis.view.legends import key
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D

_ALIKE = 5  # genes share an axis in the data's units if their ranges are within this factor


class Profiles(Panel2D[EmbryoWorkspace]):
    depends = ("dyes", "edited", "profile_of")
    gestures: ClassVar[Mapping[str, str]] = {
        **Panel2D.gestures,
        "Shift-drag": "brush a range of position",
    }

    def __init__(self, workspace: EmbryoWorkspace) -> None:
        super().__init__(workspace)
        self._frame_cache = FrameCache()

    def title(self) -> str:
        return "Profiles"

    def subtitle(self) -> str:
        brush = self.workspace.edited if self.workspace.settings.profile_of == "brush" else None
        return "mean ± standard deviation" + (f" in {brush.name}" if brush else "")

    def profiles(self, position: str) -> list[Profile]:
        workspace = self.workspace
        channels = self.workspace.channels
        genes = self.workspace.settings.genes
        brush = workspace.edited if workspace.settings.profile_of == "brush" else None
        mask = brush.mask if brush else None
        cells = slice(None) if mask is None else mask
        bins = profile_bins(len(workspace.cloud), position)
        return self._frame_cache(
            position,
            (channels, genes, mask),
            lambda: [
                profile(channels.position(position)[cells], channels[gene][cells], bins)
                for gene in genes
            ],
        )

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        dyes = self.workspace.dyes
        if not dyes:
            canvas.message("Choose genes to see their profiles.", self.body)
            return
        if all(np.isnan(found.means).all() for found in self.profiles("ap")):
            canvas.message("There are no values to average.", self.body)
            return

        extents = np.array([workspace.channels.extent(dye.gene) for dye in dyes])
        alike = np.ptp(extents) <= _ALIKE * np.ptp(extents, axis=1).min()
        entries: Entries = [
            (
                dye.gene if alike else f"{dye.gene} {number(low)} to {number(high)}",
                on_page(dye.colour, canvas.theme),
            )
            for dye, (low, high) in zip(dyes, extents.tolist(), strict=True)
        ]
        offsets = np.zeros(len(dyes)) if alike else extents[:, 0]
        spans = np.ones(len(dyes)) if alike else np.ptp(extents, axis=1)
        curves = {
            position: [
                Profile(found.positions, (found.means - offset) / span, found.deviations / span)
                for found, offset, span in zip(self.profiles(position), offsets, spans, strict=True)
            ]
            for position in POSITIONS
        }
        top = max(
            np.fmax.reduce(c.means + c.deviations, initial=-np.inf)
            for part in curves.values()
            for c in part
        )
        low = extents.min() if alike else 0
        level = Axis(
            low,
            top + 0.03 * (top - low),
            "expression" if alike else "share of the range",
            "profile",
        )
        legend = key_height(entries, self.body.width)
        key(canvas, self.body.inset(top=self.body.height - legend), entries)
        room = self.body.inset(right=6, bottom=legend + 4)
        cells = (
            room.columns((3, 2), 14) if room.width > 2.2 * room.height else room.rows((1, 1), 10)
        )
        for position, cell in zip(POSITIONS, cells, strict=True):
            plot = self.plot(
                canvas,
                cell,
                Axis(0, 1, position_label(workspace, position), position),
                level,
                key=position,
            )
            with canvas.clip(plot.area):
                self._draw_curves(canvas, plot, curves[position], [entry[1] for entry in entries])

    def _draw_curves(
        self, canvas: Canvas, plot: Plot, curves: list[Profile], inks: list[Ink]
    ) -> None:
        edited = self.workspace.edited
        name = self.workspace.channels.positions[plot.key]
        if edited and (span := range_of(edited.rule, name)) != (None, None):
            left, right = (
                plot.x(end if value is None else value) for end, value in enumerate(span)
            )
            canvas.rects(left, plot.area.y, right, plot.area.bottom, edited.colour, alpha=0.15)

        for (positions, means, deviations), ink in zip(curves, inks, strict=True):
            x = plot.x(positions)
            lower = plot.y(means - deviations)
            upper = plot.y(means + deviations)
            for run in np.ma.clump_unmasked(np.ma.masked_invalid(means)):
                canvas.polygon(
                    np.append(x[run], x[run][::-1]),
                    np.append(lower[run], upper[run][::-1]),
                    ink,
                    alpha=0.09,
                )
                if run.stop - run.start == 1:
                    canvas.markers(x[run], plot.y(means[run]), 2, ink)

        for (positions, means, _), ink in zip(curves, inks, strict=True):
            canvas.line(plot.x(positions), plot.y(means), ink, 1.8)

    def readout(self, x: float, y: float) -> str | None:
        if (plot := self.plot_at(x, y)) is None:
            return None
        found = self.profiles(plot.key)
        at = int(np.abs(found[0].positions - plot.x.invert(x)).argmin())
        lines = (
            f"{gene}: {number(float(one.means[at]))} ± {number(float(one.deviations[at]), 2)}"
            for gene, one in zip(self.workspace.settings.genes, found, strict=True)
        )
        return "\n".join([f"{plot.key} {found[0].positions[at]:.2f}", *lines])

    def handle(self, event: Event) -> bool:
        if event.kind == "drag" and event.shift and (plot := self.plot_at(*event.start)):
            low, high = sorted(
                round(float(np.clip(plot.x.invert(x), 0, 1)), 3) for x in (event.start[0], event.x)
            )
            name = self.workspace.channels.positions[plot.key]
            how = self.workspace.settings.combine
            self.workspace.edit_brush(lambda rule: with_range(rule, name, (low, high), how))
            return True
        return super().handle(event)
