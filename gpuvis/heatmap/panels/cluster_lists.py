"""Lists about the chosen cluster: its genes, and the gene sets that clusters are rich in."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from gpuvis.arrays import Ints
from gpuvis.enrichment.panels import EnrichmentList
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.view.events import Event
from gpuvis.view.listing import Entry, Heading, Listing
from gpuvis.view.numbers import number

_HEADINGS = {
    "gene": Heading("Gene", 1.6),
    "identifier": Heading("Identifier", 2),
    "description": Heading("Description", 3.5),
    "range": Heading("Range", 0.9, "right"),
    "uncertainty": Heading("Uncertainty", 1.3, "right"),
}
_NARROW = 380
_MOST_MARKED = 40


class ClusterGenes(Listing[HeatmapWorkspace]):
    depends = ("selection", "order", "shown", "verdict", "label")
    gestures: ClassVar[Mapping[str, str]] = {"Wheel": "scroll", "Click": "choose the gene"}

    @property
    def rows(self) -> Ints:
        return self.workspace.selections()["cluster"]

    def title(self) -> str:
        return "Genes"

    def subtitle(self) -> str:
        cluster = self.workspace.chosen_cluster()
        return f"{self.count():,}" if cluster == "Detail" else f"{self.count():,} in {cluster}"

    def preferred_size(self) -> tuple[int, int]:
        return 700, 1000

    def empty_message(self) -> str:
        return self.workspace.why_empty()

    def _columns_shown(self) -> list[str]:
        """A narrow panel has room for the name and one number."""
        workspace = self.workspace
        wide = not 1 < self.body.width < _NARROW
        columns = ["gene"]
        if wide and workspace.settings.label:
            columns.append("identifier")
        if wide and workspace.data.genes.descriptions:
            columns.append("description")
        columns.append("range")
        if wide and workspace.verdict.active:
            columns.append("uncertainty")
        return columns

    def headings(self) -> Sequence[Heading]:
        return [_HEADINGS[name] for name in self._columns_shown()]

    def count(self) -> int:
        return len(self.rows)

    def values(self, column: int) -> Any:
        return self._cells(self._columns_shown()[column], self.rows)

    def _cells(self, column: str, rows: Ints) -> Any:
        workspace = self.workspace
        if column == "range":
            shown = workspace.shown.values[rows]
            return np.fmax.reduce(shown, 1) - np.fmin.reduce(shown, 1)
        if column == "uncertainty":
            return workspace.verdict.grades[rows].clip(max=1)
        if column == "description":
            return [workspace.data.genes.description(row) for row in rows.tolist()]
        label = workspace.settings.label if column == "gene" else ""
        return [workspace.data.label(row, label) for row in rows.tolist()]

    def entry(self, index: int) -> Entry:
        rows = self.rows[index : index + 1]
        cells = [self._cells(column, rows)[0] for column in self._columns_shown()]
        texts = [cell if isinstance(cell, str) else number(float(cell), 2) for cell in cells]
        selection = self.workspace.selection
        return Entry(texts, marked=selection is not None and selection.row == rows[0])

    def choose(self, index: int, event: Event) -> None:
        self.workspace.update(gene=self.workspace.data.ids[self.rows[index]])


class Enriched(EnrichmentList[HeatmapWorkspace]):
    """Every cluster is tested, so that the rate holds for all; the chosen one's rows are marked."""

    depends = ("enrichment", "selection")
    gestures: ClassVar[Mapping[str, str]] = {
        "Wheel": "scroll",
        "Click": "go to the cluster, and point out its genes of that set",
    }
    list_heading = "Cluster"

    def entry(self, index: int) -> Entry:
        entry = super().entry(index)
        return replace(entry, marked=entry.cells[0] == self.workspace.chosen_cluster())

    def choose(self, index: int, event: Event) -> None:
        workspace = self.workspace
        if (found := self.enrichment) is None:
            return

        overlap = found.overlaps[index]
        members = workspace.order.members(overlap.tested)
        shared = np.isin(found.gene_sets.first_row[members], found.shared_rows(overlap))
        names = [workspace.data.ids[row] for row in members[shared].tolist()]
        workspace.update(gene=names[0], mark=names[:_MOST_MARKED])
