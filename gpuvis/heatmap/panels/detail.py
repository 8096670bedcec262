"""The detail: the selected gene's cluster without overplotting, and its sources of doubt."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from gpuvis.arrays import Floats, Ints, Pixels
from gpuvis.errors import counted
from gpuvis.heatmap.analysis.geometry import (
    LABELLED_ROW,
    TRACK,
    Heights,
    fisheye,
    label_room,
    shared_heights,
    usual_margins,
)
from gpuvis.heatmap.analysis.pipeline import Step, cell_uncertainty
from gpuvis.heatmap.panels.bars import label_bars
from gpuvis.heatmap.panels.colours import ORANGE, filter_inks, value_table
from gpuvis.heatmap.panels.key import Section, Swatches, draw_key, in_rows
from gpuvis.heatmap.panels.matrix import APPEARANCE, MatrixPanel
from gpuvis.heatmap.panels.names import fitted
from gpuvis.heatmap.panels.sample_axis import SampleAxis
from gpuvis.heatmap.panels.tracks import coloured_tracks, draw_gene_tracks
from gpuvis.kernels.overplotting import overplot
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import colourise, pixel
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect

# The height of the strip that repeats each cell's uncertainty, which a pale cell's fading cannot
# show.
_BLAME = 5
_MOST_FADED = 0.55  # the chosen gene keeps enough of its colours to be read


class Detail(MatrixPanel):
    depends = ("selection", "fading", "fade", "columns", "span", "zoom.samples", *APPEARANCE)
    gestures: ClassVar[Mapping[str, str]] = {
        "Click": "select the gene",
        "Click a coloured bar": "fade cells by that filter",
        "Wheel, drag or ↑ ↓": "move through the cluster (Shift+wheel: zoom the samples)",
    }

    rows: Ints = np.zeros(0, np.int32)  # the genes drawn, with the edges between them
    edges: Floats = np.zeros(1)
    bars = Rect(0, 0, 0, 0)
    _key: Sequence[Rect] = ()
    _carried = 0.0  # of a drag, less than one row

    def title(self) -> str:
        return self.workspace.chosen_cluster()

    def subtitle(self) -> str:
        workspace = self.workspace
        if not (selection := workspace.selection):
            return ""
        if selection.position is None:
            return workspace.verdict.removal(selection.row)

        size = workspace.order.sizes[workspace.order.cluster_at(selection.position)]
        text = counted(size, "gene")
        if len(self.rows) < size:
            text = f"{len(self.rows):,} of {text}"
        if workspace.fading and workspace.settings.fade != "none":
            text += f", faded by {workspace.fading.measure.title}"
        return text

    def preferred_size(self) -> tuple[int, int]:
        return 800, 1000

    def draw(self, canvas: Canvas) -> None:
        self.draw_axis_titles(canvas)
        workspace = self.workspace
        body = self.body
        self.across = None
        self._key = ()
        if not (selection := workspace.selection):
            canvas.message(workspace.why_empty(), body)
            return

        parts = workspace.surroundings()
        margins = usual_margins(body, parts)
        levels = shared_heights(body, parts, margins)
        steps = workspace.verdict.active
        members = workspace.selections()["cluster"]
        selected = int(np.argmax(members == selection.row))
        places, edges = fisheye(len(members), selected, levels.bottom - levels.top, len(steps))
        self.rows = members[places]
        self.edges = levels.top + np.round(edges * canvas.scale) / canvas.scale
        selected -= places[0]
        height = self.edges[-1] - levels.top
        if (spare := levels.bottom - self.edges[-1]) > 1:  # the names follow a short cluster up
            levels = levels._replace(bottom=self.edges[-1], key=levels.key - spare)

        bar = round(min(max(body.width * 0.11, 30), 70)) if steps else 0
        self.bars = Rect(body.x, levels.top, bar, height)
        left = self.bars.right + 5 if steps else body.x
        strips = Rect(left, levels.top, TRACK * parts.gene_tracks, height)
        left = strips.right + 2 if parts.gene_tracks else left
        labelled = np.flatnonzero(np.diff(edges) >= LABELLED_ROW - 0.01).tolist()
        room = self._name_room(canvas, labelled) if canvas.figure else label_room(body, parts)
        matrix = Rect(left, levels.top, max(1, body.right - room - left), height)
        self.across = SampleAxis.across(workspace, matrix)

        if selection.position is not None and "overview" in self.beside:
            canvas.rect(Rect(0, levels.top, body.x - 3, height), canvas.theme.accent, alpha=0.3)
        self.across.draw(canvas, body, levels, body.right + 10)
        self._draw_key(canvas, Rect(body.x, levels.key, body.width, margins.key), self.across)
        self._draw_cells(canvas, self.across, selected)
        self._draw_tracks(canvas, strips, levels)
        if steps:
            self._draw_bars(canvas, steps, labelled, levels)
        self._draw_names(canvas, labelled, selected, matrix.right + 5, room - 4)

        top, bottom = self.edges[selected : selected + 2]
        outline = Rect(body.x, top, matrix.right - body.x, bottom - top)
        canvas.rect(outline, stroke=canvas.theme.accent, width=1.5)
        if len(places) < len(members) and not canvas.figure:
            length = max(10, height * len(places) / len(members))
            top = levels.top + (height - length) * places[0] / (len(members) - len(places))
            canvas.rect(Rect(body.right + 3, levels.top, 4, height), canvas.theme.raised, radius=2)
            canvas.rect(Rect(body.right + 3, top, 4, length), canvas.theme.axis, radius=2)

    def _name_room(self, canvas: Canvas, labelled: list[int]) -> int:
        """A figure has no moving selection, so its margin can follow the names that it shows."""
        workspace = self.workspace
        names = [workspace.data.label(row, workspace.settings.label) for row in self.rows[labelled]]
        names += [track.name for track in workspace.sample_annotations]
        widest = max((canvas.text_width(name, SMALL, bold=True) for name in names), default=0)
        usual = label_room(self.body, workspace.surroundings())
        return round(min(max(widest + 5, usual), self.body.width * 0.4))

    def _row_pixels(self, canvas: Canvas) -> Ints:
        return np.round(np.diff(self.edges) * canvas.scale).astype(int)

    def _draw_tracks(self, canvas: Canvas, area: Rect, levels: Heights) -> None:
        tracks = coloured_tracks(self.workspace)[1]
        colours = (track.pixels(self.rows, canvas.theme.missing) for track in tracks)
        columns = [column.repeat(self._row_pixels(canvas), 0) for column in colours]
        draw_gene_tracks(canvas, area, tracks, columns, levels.key - levels.bottom - 7)

    def _draw_names(
        self, canvas: Canvas, labelled: list[int], selected: int, x: float, room: float
    ) -> None:
        workspace = self.workspace
        for at in labelled:
            name = workspace.data.label(self.rows[at], workspace.settings.label)
            stands_out = at == selected or self.rows[at] in workspace.marked
            bold = bool(stands_out and canvas.text_width(name, SMALL, bold=True) <= room)
            ink = canvas.theme.accent if at == selected else canvas.theme.text
            y = float(self.edges[at : at + 2].mean())
            text = fitted(canvas, name, room, "whole gene name")
            canvas.text(text, x, y, ink, SMALL, bold=bold)

    def _draw_cells(self, canvas: Canvas, across: SampleAxis, selected: int) -> None:
        workspace = self.workspace
        matrix = across.matrix
        theme = canvas.theme
        count = min(len(across.columns), canvas.pixels(matrix.width))
        sides = np.arange(count + 1, dtype=np.int64) * len(across.columns) // count
        each = np.arange(len(self.rows) + 1, dtype=np.int64)
        cells, _, _ = overplot(
            workspace.shown.values, self.rows, each, across.columns, sides, *workspace.span
        )
        colours = colourise(cells, *workspace.span, value_table(workspace.settings), theme.missing)
        step = workspace.fading
        blame = None
        if step and workspace.settings.fade != "none":
            faded = (
                slice(None) if workspace.settings.fade == "all" else slice(selected, selected + 1)
            )
            blame = cell_uncertainty(workspace.evidence, step, self.rows[faded])[:, across.columns]
            blame = np.maximum.reduceat(blame, sides[:-1], axis=1)
            fading = np.where(np.isnan(cells[faded]), 0, blame)
            fading[min(selected, len(blame) - 1)] *= _MOST_FADED
            colours[faded] = _blend(colours[faded], pixel("#ffffff"), fading)

        across.image(canvas, colours.repeat(self._row_pixels(canvas), 0), matrix.y, matrix.height)
        if step and blame is not None:
            ink = filter_inks(workspace.verdict.steps)[step.name]
            own = blame[min(selected, len(blame) - 1)][None]
            strip = _blend(pixel(theme.background), pixel(ink), np.sqrt(own))
            across.image(canvas, strip, self.edges[selected + 1] - _BLAME - 1, _BLAME)

        tall = np.diff(self.edges) >= LABELLED_ROW - 1
        if across.pitch >= 7 and tall.any():
            between = self.edges[1:-1][tall[1:] & tall[:-1], None]
            canvas.line(
                [matrix.x, matrix.right],
                canvas.snap(between),
                theme.background,
                1 / canvas.scale,
                alpha=0.35,
            )
            # A slash tells missing from faded.
            row, place = np.nonzero(np.isnan(cells) & tall[:, None])
            x = across.x_of(place[:, None] + [0.2, 0.8])
            y = np.column_stack([self.edges[row + 1] - 2, self.edges[row] + 2])
            canvas.line(x, y, theme.text, alpha=0.6)

    def _draw_bars(
        self, canvas: Canvas, steps: list[Step], labelled: list[int], levels: Heights
    ) -> None:
        """One orange bar for a thin row, and one per filter for a row in the lens."""
        workspace = self.workspace
        area = self.bars
        canvas.rect(area, canvas.theme.raised)
        tops = self.edges[:-1]
        bottoms = self.edges[1:]
        thin = np.setdiff1d(np.arange(len(self.rows)), labelled)

        def bars(grades: Floats, top: Floats, bottom: Floats, ink: str) -> None:
            lengths = np.where(grades > 0, (grades.clip(max=1) * area.width).clip(min=1), 0)
            canvas.rects(area.right - lengths, top, area.right, bottom, ink)

        bars(workspace.verdict.grades[self.rows[thin]], tops[thin], bottoms[thin], ORANGE)
        inks = filter_inks(workspace.verdict.steps)
        pitch = (bottoms - tops - 2)[labelled] / len(steps)
        for index, step in enumerate(steps):
            top = tops[labelled] + 1 + index * pitch
            bars(step.grades[self.rows[labelled]], top, top + pitch, inks[step.name])
        label_bars(canvas, area, levels, "data uncertainty", 1, ORANGE)

    def _draw_key(self, canvas: Canvas, area: Rect, across: SampleAxis) -> None:
        """The filters come first. Two that take the same measure go by their full names."""
        verdict = self.workspace.verdict
        inks = filter_inks(verdict.steps)
        titles = [step.measure.title for step in verdict.active]
        if len(set(titles)) < len(titles):
            titles = [step.name for step in verdict.active]
        entries = list(zip(titles, (inks[step.name] for step in verdict.active), strict=True))
        sections: list[Section] = [Swatches("", entries)]
        if "overview" not in self.beside:
            sections += across.key(canvas)
            sections += [track.key(self.rows) for track in coloured_tracks(self.workspace)[1]]
        self._key = draw_key(canvas, area, in_rows(sections, area.width))[: len(entries)]

    def _row_at(self, y: float) -> int | None:
        inside = self.across and self.edges[0] <= y < self.edges[-1]
        return int(np.searchsorted(self.edges, y, "right")) - 1 if inside else None

    def _filter_at(self, x: float, y: float) -> Step | None:
        steps = self.workspace.verdict.active
        at = self._row_at(y)
        if at is not None and steps and self.bars.contains(x, y):
            height = self.edges[at + 1] - self.edges[at]
            if height >= LABELLED_ROW - 1:
                return steps[int((y - self.edges[at]) / height * len(steps))]

        return next(
            (step for step, box in zip(steps, self._key, strict=False) if box.contains(x, y)), None
        )

    def readout(self, x: float, y: float) -> str | None:
        if not self.across:
            return None
        at = self._row_at(y)
        place = self.across.place_at(x)
        if at is None:
            return None if place is None or y < self.body.y + 28 else self.across.describe(place)
        step = self._filter_at(x, y)
        lines = self.describe_gene(self.rows[at], place)
        if step:
            lines.append(f"Click to fade by {step.measure.title}")
        return "\n".join(lines)

    def handle(self, event: Event) -> bool:
        workspace = self.workspace
        if super().handle(event):
            return True
        if event.kind in ("click", "double"):
            at = self._row_at(event.y)
            step = self._filter_at(event.x, event.y)
            gene = {} if at is None else {"gene": workspace.data.ids[self.rows[at]]}
            if gene or step:
                workspace.update(source=step.name if step else "", **gene)
            return True

        selection = workspace.selection
        if event.kind not in ("wheel", "drag") or not selection or selection.position is None:
            return False

        order = workspace.order
        cluster = order.cluster_at(selection.position)
        if event.kind == "wheel":
            self._carried -= 3 * event.steps
        elif event.start[0] >= self.body.right - 4:  # on the scroll bar
            self._carried += event.dy / self.bars.height * order.sizes[cluster]
        else:
            self._carried -= event.dy / 4

        rows = int(self._carried)
        self._carried -= rows
        start, stop = order.edges[cluster : cluster + 2]
        workspace.select(int(np.clip(selection.position + rows, start, stop - 1)))
        return True


def _blend(first: Pixels, second: Pixels, share: Floats) -> Pixels:
    return np.round(first + (second - first.astype(float)) * share[..., None]).astype(np.uint8)
