"""Bars that single out a faulty replicate, and a box to leave each sample out."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.heatmap.panels.names import abridge
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.view import fonts
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import NORMAL, SMALL, Canvas
from gpuvis.view.colours import mix
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D

_LEAST_ROW = 12
_LARGEST_ROW = 40
_AXIS = 33


class Score(NamedTuple):
    label: str
    meaning: str
    values: Floats


def _draw_box(canvas: Canvas, x: float, y: float, ticked: bool) -> None:
    theme = canvas.theme
    box = Rect(x, y - 5, 10, 10)
    if not ticked:
        canvas.rect(box, stroke=theme.axis, radius=2)
        return

    canvas.rect(box, theme.accent, radius=2)
    tick = x + np.array([2.2, 4.3, 7.8]), y + np.array([0, 2.3, -2.3])
    canvas.line(*tick, theme.background, 1.4)


class Samples(Panel2D[HeatmapWorkspace]):
    depends = ("sample_summary", "group_by")
    gestures: ClassVar[Mapping[str, str]] = {
        "Click": "leave the sample out, or take it back",
        "Wheel": "scroll",
    }

    area = Rect(0, 0, 0, 0)
    rows = range(0)

    def title(self) -> str:
        return "Samples"

    def subtitle(self) -> str:
        total = len(self.workspace.data.matrix.samples)
        listed = ""
        if len(self.rows) < total:
            listed = f"; {self.rows.start + 1:,} to {self.rows.stop:,} shown"
        return f"{len(self.workspace.used):,} of {total:,} in use{listed}"

    def preferred_size(self) -> tuple[int, int]:
        return 1000, min(2000, max(300, 130 + 22 * len(self.workspace.data.matrix.samples)))

    def scores(self) -> list[Score]:
        summary = self.workspace.sample_summary
        partner = "replicate" if summary.replicated else "sample"
        scores = [
            Score(
                "poor values, %",
                "% of its values uncertain or invalid",
                100 * (summary.uncertain + summary.invalid),
            ),
            Score(
                "genes it alone spoils", "genes whose only poor value is here", summary.sole_cause
            ),
            Score(
                f"from nearest {partner}",
                f"root mean square from its nearest {partner}",
                summary.distance,
            ),
        ]
        scores = [score for score in scores if not np.isnan(score.values).all()]
        missing = Score("missing, %", "% of its values missing", 100 * summary.missing)
        return [*scores, missing] if summary.missing.any() or not scores else scores

    def _axis(self) -> Axis:
        return Axis(0, len(self.workspace.data.matrix.samples) + 1, link="sample-list")

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        theme = canvas.theme
        body = self.body
        names = workspace.data.matrix.samples
        summary = workspace.sample_summary
        suspect = summary.suspect
        finding = "No sample stands out from the others."
        if suspect is not None:
            finding = f"{names[suspect]} {summary.reason}."
        advice = finding if canvas.figure else f"{finding} Click a sample to leave it out."

        lines = fonts.wrap(advice, body.width, NORMAL)[:2]
        for index, line in enumerate(lines):
            canvas.text(
                line,
                body.x,
                body.y + 7 + 15 * index,
                theme.muted if suspect is None else theme.warning,
            )

        room = body.inset(top=38, bottom=_AXIS)
        count = max(1, min(len(names), int(room.height // _LEAST_ROW)))
        first = round(self.visible(self._axis())[0])
        if "sample-list" not in workspace.settings.zoom and suspect is not None:
            first = suspect - count // 2

        first = max(0, min(first, len(names) - count))
        if count < len(names):
            canvas.left_out("sample", len(names) - count)
        self.rows = range(first, first + count)
        self.area = room._replace(height=min(room.height, count * _LARGEST_ROW))
        widest = max(canvas.text_width(name, SMALL, bold=True) for name in names[:300])
        left = min(widest + 30, body.width * 0.3)
        self._draw_names(canvas, left)
        scores = self.scores()
        for score, cell in zip(
            scores, self.area.inset(left, 0, 6, -_AXIS).columns([1] * len(scores), 18), strict=True
        ):
            self._draw_score(canvas, score, cell)

    def _draw_names(self, canvas: Canvas, width: float) -> None:
        workspace = self.workspace
        theme = canvas.theme
        area = self.area
        names = workspace.data.matrix.samples
        pitch = area.height / len(self.rows)
        labels = workspace.data.matrix.tracks.get(workspace.settings.group_by)
        for index, sample in enumerate(self.rows):
            y = area.y + (index + 0.5) * pitch
            odd = sample == workspace.sample_summary.suspect
            used = names[sample] not in workspace.settings.exclude
            if odd:
                canvas.rect(
                    Rect(area.x - 4, y - pitch / 2, area.width + 8, pitch),
                    theme.warning,
                    alpha=0.1,
                    radius=3,
                )
            if index and labels and labels[sample] != labels[sample - 1]:
                canvas.segment(
                    area.x,
                    canvas.snap(y - pitch / 2),
                    area.right,
                    canvas.snap(y - pitch / 2),
                    theme.grid,
                )
            if not canvas.figure:
                _draw_box(canvas, area.x, y, used)
            ink = theme.warning if odd else theme.text if used else theme.axis
            canvas.text(
                abridge(names[sample], width - 24, odd), area.x + 16, y, ink, SMALL, bold=odd
            )

    def _draw_score(self, canvas: Canvas, score: Score, cell: Rect) -> None:
        workspace = self.workspace
        theme = canvas.theme
        across = Axis(0, float(np.nanmax(score.values)) * 1.05 or 1, score.label)
        plot = self.plot(
            canvas, cell, across, Axis(self.rows.start, self.rows.stop, flip=True, ticks=())
        )
        rows = np.array(self.rows)
        used = np.isin(rows, workspace.used)
        odd = rows == workspace.sample_summary.suspect
        usual = mix(theme.accent, theme.background, 0.35)
        for chosen, ink in (
            (rows[used & ~odd], usual),
            (rows[odd], theme.warning),
            (rows[~used], theme.missing),
        ):
            ends = plot.x(np.nan_to_num(score.values[chosen]))
            canvas.rects(plot.area.x, plot.y(chosen + 0.2), ends, plot.y(chosen + 0.8), ink)

    def _sample_at(self, x: float, y: float) -> int | None:
        if not self.area.contains(x, y):
            return None
        return self.rows[
            min(len(self.rows) - 1, int((y - self.area.y) / self.area.height * len(self.rows)))
        ]

    def readout(self, x: float, y: float) -> str | None:
        if (sample := self._sample_at(x, y)) is None:
            return None
        lines = (
            f"{number(float(score.values[sample]))} {score.meaning}" for score in self.scores()
        )
        return "\n".join([self.workspace.data.matrix.samples[sample], *lines])

    def handle(self, event: Event) -> bool:
        if event.kind == "wheel":
            last = len(self.workspace.data.matrix.samples) - len(self.rows)
            first = max(0, min(last, self.rows.start - round(3 * event.steps)))
            self.rows = range(first, first + len(self.rows))
            self.zoom_to((self._axis(), (first, first + 1)))
            return True

        sample = self._sample_at(event.x, event.y)
        if event.kind in ("click", "double") and sample is not None:
            name = self.workspace.data.matrix.samples[sample]
            before = self.workspace.settings.exclude
            others = [other for other in before if other != name]
            self.workspace.update(exclude=others if name in before else [*before, name])
            return True
        return False
