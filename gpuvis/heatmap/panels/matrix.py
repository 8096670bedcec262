"""What the overview and the detail share: stepping, zooming samples, describing a cell."""

from gpuvis.heatmap.analysis.pipeline import CLASSES, classes
from gpuvis.heatmap.panels.sample_axis import SampleAxis
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import Canvas
from gpuvis.view.events import Event
from gpuvis.view.numbers import number
from gpuvis.view.panel import Panel2D

# What both matrices show beside their cells.
APPEARANCE = (
    *("sample_summary", "sample_annotations", "gene_annotations", "marked", "label"),
    *("palette", "own_palette", "track_colours", "tree_heights"),
)

_TITLE = 17
_STEPS = {"ArrowUp": -1, "ArrowDown": 1, "PageUp": -30, "PageDown": 30}


class MatrixPanel(Panel2D[HeatmapWorkspace]):
    across: SampleAxis | None = None  # as last drawn

    def draw_axis_titles(self, canvas: Canvas) -> None:
        """Draw the titles that the user gave a figure's axes, and take their room from the body."""
        body = self.body
        ink = canvas.theme.muted
        x, y = body.centre
        if title := canvas.axis_label("x", ""):
            canvas.text(title, x, body.bottom - 6, ink, align="centre", max_width=body.width)
            self.body = self.body.inset(bottom=_TITLE)
        if title := canvas.axis_label("y", ""):
            canvas.text(
                title, body.x + 6, y, ink, align="centre", upright=True, max_width=body.height
            )
            self.body = self.body.inset(left=_TITLE)

    def describe_gene(self, row: int, place: int | None) -> list[str]:
        """Return a read-out's lines: the gene, the cell in this place, and each measure."""
        workspace = self.workspace
        data = workspace.data
        verdict = workspace.verdict
        lines = [
            " · ".join(dict.fromkeys([data.label(row, workspace.settings.label), data.ids[row]]))
        ]
        if description := data.genes.description(row):
            lines.append(description[:70])
        lines += [f"{track.name}: {track.describe(row)}" for track in workspace.gene_annotations]

        if place is not None and self.across:
            column = self.across.columns[place]
            sample = self.across.samples[place]
            shown = workspace.shown
            lines.append(
                f"{data.matrix.samples[sample]}:"
                f" {number(float(data.matrix.values[row, sample]), 4)} in the file"
            )
            lines.append(f"{shown.unit}: {number(float(shown.values[row, column]))}")
            if quality := data.matrix.quality:
                name = workspace.evidence.measure("quality").title
                lines.append(f"{name} of this cell: {number(float(quality.values[row, sample]))}")

        for step in verdict.active:
            grade = step.grades[row : row + 1]
            state = CLASSES[classes(grade)[0]] + (f" ({grade[0]:.2f})" if 0 < grade[0] <= 1 else "")
            lines.append(
                f"{step.measure.title} {number(float(step.values[row]))}:"
                f" {state if step.reached[row] else 'not reached'}"
            )
        return lines

    def move_window(
        self, link: str, count: int, anchor: float, factor: float, shift: float = 0
    ) -> None:
        """Scale the genes or samples in view about a position, and shift them by a share."""
        axis = Axis(0, count, link=link, least=min(count, 4))
        low, high = axis.visible(self.workspace.settings.zoom.get(link))
        factor = max(factor, axis.least / (high - low))
        offset = shift * (high - low)
        self.zoom_to(
            (
                axis,
                (
                    anchor + (low - anchor) * factor + offset,
                    anchor + (high - anchor) * factor + offset,
                ),
            )
        )

    def handle(self, event: Event) -> bool:
        workspace = self.workspace
        across = self.across
        if event.kind == "key" and event.key in _STEPS and (selection := workspace.selection):
            if len(workspace.order.rows):
                workspace.select((selection.position or 0) + _STEPS[event.key])
            return True
        if across and event.kind == "wheel" and event.shift:
            anchor = across.first + (event.x - across.matrix.x) / across.pitch
            self.move_window("samples", len(workspace.used), anchor, 0.8**event.steps)
            return True
        return False

    def reset(self) -> None:
        zoom = self.workspace.settings.zoom
        self.workspace.update(
            zoom={link: span for link, span in zoom.items() if link not in ("genes", "samples")}
        )
