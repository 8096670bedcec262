"""The list of what is enriched in the modules."""

from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

from gpuvis.enrichment.panels import describe_overlap
from gpuvis.enrichment.statistics import Overlap
from gpuvis.modules.analysis.enrichment import Finding, describe_background
from gpuvis.modules.panels.colours import module_ink
from gpuvis.modules.panels.linked import Linked
from gpuvis.modules.workspace import ModulesWorkspace
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.events import Event
from gpuvis.view.fonts import wrap
from gpuvis.view.listing import Entry, Heading, Listing
from gpuvis.view.numbers import number


def _describe(finding: Finding) -> str:
    kind = "experiments" if finding.family == "experiment class" else "genes"
    counts = (finding.shared, finding.members, finding.holders, finding.background)
    return describe_overlap(Overlap(finding.module, 0, *counts, finding.p, finding.q), kind)


def _kind(finding: Finding) -> tuple[str, str]:
    """Return what kind of finding this is: in a word, and in full."""
    kinds = {"gene class": "gene class", "experiment class": "condition"}
    kind = kinds.get(finding.family, finding.property.kind)
    if finding.assigned:
        return "assigned", f"{kind}, assigned to this module"
    if finding.via_overlap:
        where = "an overlapping module that holds most of these genes"
        return "via overlap", f"{kind}, assigned to {where}"
    return kind, f"{kind}, not assigned" if finding.is_discovery() else kind


class Enrichment(Linked, Listing[ModulesWorkspace]):
    depends = ("listed_findings", "module", "marked", "fdr", "background")
    gestures: ClassVar[Mapping[str, str]] = {
        "Wheel": "scroll",
        "Click": "zoom to the module and point out the property",
    }

    def title(self) -> str:
        return "Enrichment"

    def subtitle(self) -> str:
        return (
            f"{self.count():,} at FDR {number(self.workspace.settings.fdr)}; ★ unassigned"
            " regulators first"
        )

    def headings(self) -> Sequence[Heading]:
        return [
            Heading("Module", 2.5),
            Heading("Enriched", 2.1),
            Heading("Kind", 1.55),
            Heading("Hits", 0.95, "right"),
            Heading("FDR", 1.25, "right"),
        ]

    def draw(self, canvas: Canvas) -> None:
        data = self.workspace.data
        body = self.body
        which = self.workspace.settings.background
        sides = [
            describe_background(side, which)
            for side in (data.genes, data.experiments)
            if side.properties
        ]
        lines = []
        if sides and body.height > 120:
            method = f"Hypergeometric tests against {' and '.join(sides)}."
            lines = wrap(method, body.width, SMALL)[:3]
        for row, line in enumerate(lines):
            canvas.text(
                line,
                body.x,
                body.bottom + 2 + 13 * (row - len(lines) + 0.5),
                canvas.theme.muted,
                SMALL,
            )

        self.body = body.inset(bottom=13 * len(lines))
        super().draw(canvas)

    def count(self) -> int:
        return len(self.workspace.listed_findings)

    def empty_message(self) -> str:
        data = self.workspace.data
        if not (data.genes.properties or data.experiments.properties):
            return "Give --gmt, --gene-properties or --experiment-properties to test against."
        return "Nothing of this kind is enriched in the shown modules at this false discovery rate."

    def values(self, column: int) -> Sequence[str | float]:
        labels = self.workspace.data.labels
        cell: Callable[[Finding], str | float] = (
            lambda one: labels[one.module],
            lambda one: one.property.name,
            lambda one: _kind(one)[0],
            lambda one: one.shared,
            lambda one: one.q,
        )[column]
        return [cell(one) for one in self.workspace.listed_findings]

    def entry(self, index: int) -> Entry:
        workspace = self.workspace
        finding = self.workspace.listed_findings[index]
        module = workspace.data.modules[finding.module].name
        one = finding.property
        short, kind = _kind(finding)
        return Entry(
            [
                workspace.data.labels[finding.module],
                f"★ {one.name}" if finding.is_discovery() else one.name,
                short,
                f"{finding.shared}/{finding.members}",
                number(finding.q, 1),
            ],
            module_ink(workspace, finding.module),
            marked=(module, one.name) == (workspace.settings.module, workspace.settings.marked),
            detail=f"{one.name} in {module}\n{kind}\n{_describe(finding)}",
        )

    def choose(self, index: int, event: Event) -> None:
        workspace = self.workspace
        finding = self.workspace.listed_findings[index]
        one = finding.property
        zoom = dict(workspace.settings.zoom)
        for link, listed in (
            ("gene-properties", workspace.gene_columns),
            ("experiment-properties", workspace.experiment_rows),
        ):
            if one in listed:
                first = max(0, listed.index(one) - 3)
                zoom[link] = (first, first + 1)

        workspace.update(
            module=workspace.data.modules[finding.module].name, marked=one.name, zoom=zoom
        )
        self.zoom_to_module(finding.module)
