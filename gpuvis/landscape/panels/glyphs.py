"""Peak glyphs: one card per peak of the system, with a bar for each species' copy number."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from gpuvis.landscape.analysis.levels import Levels
from gpuvis.landscape.analysis.modes import Modes
from gpuvis.landscape.panels.marks import (
    describe_peak,
)
from gpuvis.landscape.panels.style import (
    LEVELS,
    SYSTEM,
    colour_table,
    level_legend,
    peak_colour,
    shade,
)
from gpuvis.landscape.workspace import LandscapeWorkspace
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.legends import BAR_HEIGHT
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D

_WIDTH = 160
_HEAD = 40
_BAR = 15
_GAP = 6


class Glyphs(Panel2D[LandscapeWorkspace]):
    depends = (*SYSTEM, *LEVELS, "probe", "reach_of")
    gestures: ClassVar[Mapping[str, str]] = {"Click": "probe that state", "Wheel": "scroll"}

    table = "peak-list"

    _cards: tuple[tuple[Rect, int], ...] = ()
    _first = _last_first = 0

    def title(self) -> str:
        return "Candidate peaks" if self.workspace.system.candidates else "Peaks"

    def subtitle(self) -> str:
        modes = self.workspace.system
        suspect = modes.suspect[modes.peaks.at(self.workspace.step)]
        when = self.workspace.time_label(self.workspace.step)
        text = f"{np.count_nonzero(~suspect):,} at {when}"
        if suspect.any():
            text += f", and {np.count_nonzero(suspect):,} suspect"
        return text

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        modes = self.workspace.system
        rows = modes.real_first(workspace.step)
        self._cards = ()
        if not len(rows):
            canvas.message("This step has no probability, and so no peak.", self.body)
            return

        marginals = [part for key, part in workspace.run.marginals.items() if key == modes.species]
        levels = workspace.levels(modes.peaks.probability[rows].max(), *marginals)
        if workspace.run.sampling and not marginals and levels.floor:
            levels = replace(levels, floor=levels.top / 1e4)
        room = self.body.inset(bottom=BAR_HEIGHT + 4)
        table = colour_table(workspace)
        bar = Rect(room.x, room.bottom + 6, min(room.width, 340), BAR_HEIGHT)
        level_legend(canvas, bar, levels, table)
        height = _HEAD + _BAR * len(modes.species) + 5.0
        across = max(1, int((room.width + _GAP) // (_WIDTH + _GAP)))

        # Fill the height.
        across = min(across, -(-len(rows) // max(1, int((room.height + _GAP) // (height + _GAP)))))
        needed = -(-len(rows) // across)
        fits = needed * (height + _GAP) - _GAP <= room.height
        down = needed if fits else max(1, int((room.height - 14 + _GAP) // (height + _GAP)))
        self._last_first = needed - down
        self._first = first = int(
            np.clip(workspace.settings.zoom.get("peaks", (0, 0))[0], 0, self._last_first)
        )
        footer = 0 if fits else 14
        roomy = height + 14 * len(modes.species)
        height = min(roomy, (room.height - footer + _GAP) / down - _GAP)
        shown = rows[first * across : (first + down) * across]
        lines = (
            Rect(room.x, room.y + line * (height + _GAP), room.width, height)
            for line in range(down)
        )
        cells = [cell for line in lines for cell in line.columns([1] * across, _GAP)]
        self._cards = tuple(zip(cells, shown.tolist(), strict=False))
        for card, row in self._cards:
            self._draw_card(canvas, card, modes, row, levels)

        if not fits:
            text = f"{first * across + 1} to {first * across + len(shown)} of {len(rows)}"
            if not canvas.figure:
                text += "; scroll for more"
            canvas.text(text, room.right, room.bottom - 4, canvas.theme.muted, SMALL, align="right")

    def _draw_card(
        self, canvas: Canvas, card: Rect, modes: Modes, row: int, levels: Levels
    ) -> None:
        workspace = self.workspace
        theme = canvas.theme
        suspect = modes.suspect[row]
        state = modes.state_of(row)
        probability = float(modes.peaks.probability[row])
        probed = all(workspace.settings.probe.get(name) == count for name, count in state.items())
        canvas.rect(
            card, theme.raised, theme.accent if probed and not canvas.figure else None, radius=5
        )
        inner = card.inset(9, 0, 9, 5)
        ink = theme.muted if suspect else theme.text
        canvas.circle(
            inner.x + 4,
            card.y + 14,
            4,
            theme.missing if suspect else peak_colour(modes, row),
        )
        heading = f"P {'≈' if modes.candidates else '='} {number(probability)}"
        canvas.text(
            heading, inner.x + 14, card.y + 14, ink, bold=not suspect, max_width=inner.width - 14
        )
        mass = modes.mass[row]
        held = f"{number(100 * mass)}%" if mass > 1e-5 else number(mass, 2)
        remark = "suspect" if suspect else f"basin holds {held}"
        if modes.at_wall[row]:
            remark = f"the wall's; holds {held}"
        canvas.text(remark, inner.x, card.y + 30, theme.muted, SMALL, max_width=inner.width)
        label = workspace.run.label
        pitch = max(_BAR - 3, (inner.height - _HEAD) / len(state))
        tops = {
            name: max(1, count, int(workspace.reach(name)[-1])) for name, count in state.items()
        }
        left = (
            min(
                inner.width * (0.62 if inner.width > 260 else 0.42),
                max(canvas.text_width(label(name), SMALL) for name in state),
            )
            + 6
        )
        right = max(canvas.text_width(str(top), SMALL) for top in tops.values()) + 6
        fill = theme.missing if suspect else shade(levels, colour_table(workspace), probability)
        for line, (name, count) in enumerate(state.items()):
            y = card.y + _HEAD + pitch * (line + 0.5)
            thick = min(12, pitch - 5)
            if y + 5 > card.bottom:
                break
            groove = Rect(inner.x + left, y - thick / 2, max(1, inner.width - left - right), thick)
            canvas.text(label(name), inner.x, y, theme.muted, SMALL, max_width=left - 5)
            canvas.rect(groove, theme.background, radius=2)
            length = max(2, groove.width * count / tops[name])
            canvas.rect(groove._replace(width=length), fill, theme.axis, width=0.6, radius=2)
            canvas.text(str(count), inner.right, y, ink, SMALL, align="right")

    def _row_at(self, x: float, y: float) -> int | None:
        rows = (row for card, row in self._cards if card.contains(x, y))
        return next((row for row in rows if row < len(self.workspace.system.suspect)), None)

    def readout(self, x: float, y: float) -> str | None:
        row = self._row_at(x, y)
        return (
            None if row is None else describe_peak(self.workspace.run, self.workspace.system, row)
        )

    def handle(self, event: Event) -> bool:
        workspace = self.workspace
        if event.kind == "click" and (row := self._row_at(event.x, event.y)) is not None:
            workspace.update(probe=workspace.system.state_of(row))
        elif event.kind == "wheel":
            self._first = int(np.clip(self._first - np.sign(event.steps), 0, self._last_first))
            workspace.update(
                zoom=workspace.settings.zoom | {"peaks": (self._first, self._first + 1)}
            )
        else:
            return super().handle(event)
        return True

    def paint(self, canvas: Canvas) -> None:
        super().paint(canvas)
        self.visible(Axis(0, 1, link="peaks"))  # the scroll position is kept as this axis's zoom
