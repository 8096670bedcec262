"""The genes that the overview hides most."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.heatmap.panels.colours import PURPLE
from gpuvis.heatmap.workspace import HIDDEN_PAGE, HeatmapWorkspace
from gpuvis.view.canvas import Canvas
from gpuvis.view.events import Event
from gpuvis.view.listing import Entry, Heading, Listing

_MOST = 10_000
_ROWS_AROUND = 60


class Hidden(Listing[HeatmapWorkspace]):
    depends = (
        "reductions",
        "selection",
        "label",
        "verdict",
        "sample_annotations",
        "gene_annotations",
        "marked",
    )
    gestures: ClassVar[Mapping[str, str]] = {
        "Wheel": "scroll",
        "Click": "show the gene in the detail",
        "Double-click": "zoom the overview to it",
    }

    genes: Ints = np.zeros(0, int)
    positions: Ints = np.zeros(0, int)
    losses: Floats = np.zeros(0)

    def title(self) -> str:
        return "Most hidden genes"

    def preferred_size(self) -> tuple[int, int]:
        return 420, 1000

    def draw(self, canvas: Canvas) -> None:
        # On its page, the overview is as tall as this panel, and wider by their weights.
        width = canvas.bounds.width * HIDDEN_PAGE.weights[1] / HIDDEN_PAGE.weights[0]
        _, reduction = self.workspace.overview(round(width), canvas.bounds.height, canvas.scale)
        self.genes = self.genes[:0]
        if reduction:
            top = reduction.most_hidden(_MOST)
            self.genes = reduction.rows[top]
            self.positions = reduction.first + top
            self.losses = reduction.loss[top]
        super().draw(canvas)

    def headings(self) -> Sequence[Heading]:
        return [
            Heading("Gene", 2.3),
            Heading("Cluster", 1, "centre"),
            Heading("Loss", 1.2, "right"),
        ]

    def count(self) -> int:
        return len(self.genes)

    def values(self, column: int) -> Any:
        workspace = self.workspace
        if column == 0:
            return [workspace.data.label(row, workspace.settings.label) for row in self.genes]
        return (
            np.searchsorted(workspace.order.edges, self.positions, "right")
            if column == 1
            else self.losses
        )

    def empty_message(self) -> str:
        if not len(self.workspace.order.rows):
            return self.workspace.why_empty()
        return "The overview hides nothing at this size and zoom."

    def entry(self, index: int) -> Entry:
        workspace = self.workspace
        gene = self.genes[index]
        loss = float(self.losses[index])
        cluster = workspace.order.cluster_at(self.positions[index]) + 1
        marked = workspace.selection is not None and workspace.selection.row == gene
        cells = [workspace.data.label(gene, workspace.settings.label), str(cluster), f"{loss:.3f}"]
        return Entry(cells, PURPLE, loss / float(self.losses[0]), marked)

    def choose(self, index: int, event: Event) -> None:
        workspace = self.workspace
        position = int(self.positions[index])
        zoom = dict(workspace.settings.zoom)
        if event.kind == "double":
            zoom["genes"] = (position - _ROWS_AROUND, position + _ROWS_AROUND)
        workspace.update(gene=workspace.data.ids[self.genes[index]], zoom=zoom)
