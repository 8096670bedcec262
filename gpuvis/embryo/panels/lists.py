"""The lists of brushes, of tissues' volumes, and of enriched gene sets."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from gpuvis.embryo.analysis.brushes.edit import combined
from gpuvis.embryo.analysis.brushes.rules import NONE, Named, spell
from gpuvis.embryo.panels.gene_lists import HOW_TO_BRUSH
from gpuvis.embryo.panels.legend import choose_entry
from gpuvis.embryo.settings import MOST_GENES
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.enrichment.panels import EnrichmentList
from gpuvis.view.events import Event
from gpuvis.view.listing import Entry, Heading, Listing
from gpuvis.view.numbers import number


class Brushes(Listing[EmbryoWorkspace]):
    depends = ("edited",)
    gestures: ClassVar[Mapping[str, str]] = {
        "Click": "edit this brush",
        "Shift-click": "join it to the brush being edited",
        "Right-click": "hide or show it",
    }

    def title(self) -> str:
        return "Brushes"

    def subtitle(self) -> str:
        return f"editing {self.workspace.edited.name}" if self.workspace.edited else ""

    def empty_message(self) -> str:
        return "No brush." if self.in_figure else f"There is no brush yet. {HOW_TO_BRUSH}"

    def headings(self) -> Sequence[Heading]:
        return [Heading("Brush", 2), Heading("Rule", 4), Heading("Cells", 1.5, "right")]

    def count(self) -> int:
        return len(self.workspace.brushed)

    def entry(self, index: int) -> Entry:
        brush = self.workspace.brushed[index]
        rule = "empty" if brush.rule == NONE else spell(brush.rule, brief=True)
        cells = [brush.name, rule if brush.shown else f"(hidden) {rule}", f"{brush.cells:,}"]
        share = brush.cells / len(brush.mask)
        return Entry(cells, brush.colour, share, brush is self.workspace.edited)

    def choose(self, index: int, event: Event) -> None:
        workspace = self.workspace
        brush = workspace.brushed[index]
        if event.button == "right":
            brushes = list(workspace.settings.brushes)
            brushes[index] = brushes[index].replace(
                name=brush.name, colour=brush.colour, shown=not brush.shown
            )
            workspace.update(brushes=brushes)
        elif event.shift:
            how = workspace.settings.combine
            workspace.edit_brush(lambda rule: combined(rule, how, Named(brush.name)))
        else:
            workspace.update(active=brush.name)


class Volumes(Listing[EmbryoWorkspace]):
    depends = ("tissues", "hidden", "only")
    gestures: ClassVar[Mapping[str, str]] = {
        **Listing.gestures,
        "Click": "hide or show the tissue",
        "Double-click or right-click": "show it alone, or all again",
    }

    def title(self) -> str:
        return "Volumes"

    def subtitle(self) -> str:
        return "in the positions’ units, cubed" if self.count() else ""

    def empty_message(self) -> str:
        return "Each label and each brush of a solid is listed here with its volume."

    def headings(self) -> Sequence[Heading]:
        return [Heading("Tissue", 2.4), Heading("Cells", 1, "right"), Heading("Volume", 2, "right")]

    def count(self) -> int:
        return len(self.workspace.tissues)

    def entry(self, index: int) -> Entry:
        tissues = self.workspace.tissues
        mesh, _, cells, volume = tissues[index]
        name = mesh.name if self.workspace.shows_tissue(mesh.name) else f"(hidden) {mesh.name}"
        largest = max(tissue.volume for tissue in tissues) or 1
        return Entry([name, f"{cells:,}", number(volume)], mesh.colour, volume / largest)

    def values(self, column: int) -> Any:
        rows = [(one.mesh.name, one.cells, one.volume) for one in self.workspace.tissues]
        return [row[column] for row in rows]

    def choose(self, index: int, event: Event) -> None:
        choose_entry(self.workspace, self.workspace.tissues[index].mesh.name, event)


class Enriched(EnrichmentList[EmbryoWorkspace]):
    list_heading = "Brush"
    nothing_tested = "Make a brush that has marker genes, to test them against the gene sets."
    gestures: ClassVar[Mapping[str, str]] = {**Listing.gestures, "Click": "show these markers"}

    def colour_of(self, tested: int) -> str:
        return self.workspace.brushed[tested].colour

    def empty_message(self) -> str:
        waiting = self.workspace.settings.gmt and self.enrichment is None
        return "Testing…" if waiting else super().empty_message()

    def choose(self, index: int, event: Event) -> None:
        if found := self.enrichment:
            genes = found.shared_genes(found.overlaps[index])
            self.workspace.update(genes=genes[:MOST_GENES], colour_by="")
