"""The sortable list of modules, and the list of what is enriched in them."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from gpuvis.modules.analysis.derived import LAYOUT
from gpuvis.modules.analysis.enrichment import Finding, describe_background
from gpuvis.modules.panels.colours import module_ink
from gpuvis.modules.panels.linked import MODULE_KEYS, Linked, describe_module
from gpuvis.modules.workspace import ModulesWorkspace
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import THEMES
from gpuvis.view.events import Event
from gpuvis.view.fonts import wrap
from gpuvis.view.listing import Entry, Heading, Listing
from gpuvis.view.numbers import number

_WIDE = 340
_COLUMNS = {
    "name": Heading("Module", 2.9),
    "genes": Heading("Genes", 1.2, "right"),
    "experiments": Heading("Exp.", 0.9, "right"),
    "rectangles": Heading("Rect.", 1, "right"),
    "regulators": Heading("Assigned", 1.6),
}


class ModuleList(Linked, Listing[ModulesWorkspace]):
    """All modules, so that any can be added to the selection. Those that are shown come first."""

    depends = (*LAYOUT, "module", "pin", "sort_by", "descending")
    gestures: ClassVar[Mapping[str, str]] = {
        "Wheel": "scroll",
        "Click": "choose the module of interest; double-click to zoom to it",
        "Shift+click": "add the module to the selection, or take it out",
        "Click a heading": "sort up, down, or as in the input",
        **MODULE_KEYS,
    }

    _order: Sequence[int] = ()
    _values: Mapping[str, Sequence[Any]] = {}

    def title(self) -> str:
        return "Module list"

    def subtitle(self) -> str:
        shown = len(self.workspace.shown.modules)
        among = len(self.workspace.data.modules)
        return f"{shown:,} of {among:,} shown" if shown < among else "Shift+click selects"

    def _keys(self) -> list[str]:
        data = self.workspace.data
        left_out = {
            "experiments": not data.has_experiments,
            "regulators": self.body.width < _WIDE or not data.assigned.names,
        }
        return [name for name in _COLUMNS if not left_out.get(name)]

    def headings(self) -> Sequence[Heading]:
        settings = self.workspace.settings
        arrows: dict[str, str] = {settings.sort_by: "▾" if settings.descending else "▴"}
        return [
            Heading(
                arrows.get(key, "") + _COLUMNS[key].label, _COLUMNS[key].weight, _COLUMNS[key].align
            )
            for key in self._keys()
        ]

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        data = workspace.data
        shown = workspace.shown
        settings = workspace.settings
        genes = data.genes.members.sizes.copy()
        experiments = data.experiments.members.sizes.copy()
        rectangles = np.zeros(len(genes), int)
        genes[shown.modules] = shown.genes.sizes
        rectangles[shown.modules] = workspace.arrangement.rectangles
        if shown.experiments is not None:
            experiments[shown.modules] = shown.experiments.sizes

        self._values = {
            "input": range(len(genes)),
            "name": data.labels,
            "genes": genes.tolist(),
            "experiments": experiments.tolist(),
            "rectangles": rectangles.tolist(),
            "regulators": [", ".join(module.assigned) for module in data.modules],
        }
        keys: list[Any] = [
            value.casefold() if isinstance(value, str) else value
            for value in self._values[settings.sort_by]
        ]
        order = np.array(
            sorted(range(len(keys)), key=keys.__getitem__, reverse=settings.descending)
        )

        # Rows that are picked by hand stay put, or the list would jump under the pointer.
        self._order = (
            order if settings.select else order[np.argsort(shown.place[order] < 0, kind="stable")]
        ).tolist()
        super().draw(canvas)

    def count(self) -> int:
        return len(self._order)

    def entry(self, index: int) -> Entry:
        workspace = self.workspace
        module = self._order[index]
        place = workspace.shown.place[module]
        cells = {key: self._values[key][module] for key in self._keys()}
        cells |= {"name": "◆ " + cells["name"]} if place in workspace.pinned else {}
        cells |= {"rectangles": "–"} if place < 0 else {}
        return Entry(
            [cell if isinstance(cell, str) else f"{cell:,}" for cell in cells.values()],
            module_ink(workspace, module) if place >= 0 else THEMES[workspace.settings.theme].grid,
            marked=module == workspace.data.index.find(workspace.settings.module),
        )

    def readout(self, x: float, y: float) -> str | None:
        index = self.row_at(x, y)
        return None if index is None else describe_module(self.workspace, self._order[index])

    def choose(self, index: int, event: Event) -> None:
        workspace = self.workspace
        module = self._order[index]
        if event.shift or event.ctrl:
            workspace.toggle("select", module)
        else:
            workspace.update(module=workspace.data.modules[module].name)
            if event.kind == "double":
                self.zoom_to_module(module)

    def sort_by(self, column: int) -> None:
        settings = self.workspace.settings
        key = self._keys()[column]
        again = settings.sort_by == key
        self.workspace.update(
            sort_by="input" if again and settings.descending else key,
            descending=again and not settings.descending,
        )

    def handle(self, event: Event) -> bool:
        if event.kind in ("move", "leave"):
            index = self.row_at(event.x, event.y) if event.kind == "move" else None
            self.hover(None if index is None else self._order[index])
            return True
        return self.press_key(event) if event.kind == "key" else super().handle(event)


def describe_finding(finding: Finding) -> str:
    kind = "experiments" if finding.family == "experiment class" else "genes"
    return (
        f"{finding.shared:,} of the module's {finding.members:,} {kind}, against"
        f" {finding.holders:,} of {finding.background:,}: {number(finding.fold(), 2)} times as many"
        f" as by chance\np = {number(finding.p, 2)}, FDR = {number(finding.q, 2)}"
    )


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
        lines = (
            wrap(f"Hypergeometric tests against {' and '.join(sides)}.", body.width, SMALL)[:3]
            if sides
            else []
        )
        lines = lines if body.height > 120 else []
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
            return "Give --gene-properties or --experiment-properties to test the modules against."
        return "Nothing of this kind is enriched in the shown modules at this false discovery rate."

    def entry(self, index: int) -> Entry:
        workspace = self.workspace
        finding = self.workspace.listed_findings[index]
        module = workspace.data.modules[finding.module].name
        one = finding.property
        kind = {"gene class": "gene class", "experiment class": "condition"}.get(
            finding.family, one.kind
        )
        short = kind
        status = ", not assigned" * finding.is_discovery()
        if finding.assigned:
            short, status = "assigned", ", assigned to this module"
        elif finding.via_overlap:
            short = "via overlap"
            status = ", assigned to an overlapping module that holds most of these genes"

        return Entry(
            [
                workspace.data.labels[finding.module],
                "★ " * finding.is_discovery() + one.name,
                short,
                f"{finding.shared}/{finding.members}",
                number(finding.q, 1),
            ],
            module_ink(workspace, finding.module),
            marked=(module, one.name) == (workspace.settings.module, workspace.settings.marked),
            detail=f"{one.name} in {module}\n{kind}{status}\n{describe_finding(finding)}",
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
