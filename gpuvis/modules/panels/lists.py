"""The list of modules, and that of one module's genes."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from gpuvis.modules.analysis.derived import LAYOUT
from gpuvis.modules.analysis.selection import Shown
from gpuvis.modules.data import ModuleData
from gpuvis.modules.panels.colours import module_ink
from gpuvis.modules.panels.linked import MODULE_KEYS, NOTHING_SHOWN, Linked, describe_module
from gpuvis.modules.panels.margins import room_for
from gpuvis.modules.workspace import ModulesWorkspace
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import THEMES
from gpuvis.view.events import Event
from gpuvis.view.listing import Entry, Heading, Listing
from gpuvis.view.numbers import number

_WIDE = 340
_NUMBER = 46  # the room for a column of numbers
_COLUMNS = {
    "name": Heading("Module", 2.9),
    "genes": Heading("Genes", 1.2, "right"),
    "experiments": Heading("Exp.", 0.9, "right"),
    "rectangles": Heading("Rect.", 1, "right"),
    "regulators": Heading("Assigned", 1.6),
    "family": Heading("Family", 2),
}
_GENE_COLUMNS = {
    "label": Heading("Gene", 1.2),
    "name": Heading("Identifier", 1.4),
    "weight": Heading("Weight", 1, "right"),
    "description": Heading("Description", 3),
    "elsewhere": Heading("Also in", 1.8),
}


class ModuleList(Linked, Listing[ModulesWorkspace]):
    """All modules, so that any can be added to the selection. Those that are shown come first."""

    depends = (*LAYOUT, "module", "pin", "sort_by", "descending", "families", "open_on")
    gestures: ClassVar[Mapping[str, str]] = {
        "Wheel": "scroll",
        "Click": "choose the module of interest; among many, show it with its neighbours",
        "Double-click": "zoom to it",
        "Shift+click": "add the module to the selection, or take it out",
        "Click a heading": "sort up, down, or as in the input",
        **MODULE_KEYS,
    }

    _order: Sequence[int] = ()
    _values: Mapping[str, Sequence[Any]] = {}

    def title(self) -> str:
        return "Module list"

    def subtitle(self) -> str:
        shown = len(self._shown().modules)
        among = len(self.workspace.data.modules)
        return f"{shown:,} of {among:,} shown" if shown < among else ""

    def hint(self) -> str:
        return "Shift+click selects"

    def _beside_families(self) -> bool:
        """There the list needs no layout, which is long work for many modules."""
        return "activity" in self.beside

    def _shown(self) -> Shown:
        return self.workspace.candidates if self._beside_families() else self.workspace.shown

    def _keys(self) -> list[str]:
        data = self.workspace.data
        name = room_for(data.longest_labels) + 20
        narrow = self.body.width < name + 3 * _NUMBER
        roomy = self.body.width >= 2 * name + 2 * _NUMBER
        left_out = {
            "experiments": not data.has_experiments or narrow,
            "rectangles": self._beside_families() or self.body.width < name + 2.5 * _NUMBER,
            "regulators": self.body.width < _WIDE or not data.has_other_regulators,
            "family": not (self._beside_families() and roomy and self.workspace.families.heads),
        }
        return [name for name in _COLUMNS if not left_out.get(name)]

    def headings(self) -> Sequence[Heading]:
        return [_COLUMNS[key] for key in self._keys()]

    def sorted_by(self) -> tuple[int, bool] | None:
        settings = self.workspace.settings
        keys = self._keys()
        return (
            (keys.index(settings.sort_by), settings.descending)
            if settings.sort_by in keys
            else None
        )

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        data = workspace.data
        shown = self._shown()
        settings = workspace.settings
        genes = data.genes.members.sizes.copy()
        experiments = data.experiments.members.sizes.copy()
        rectangles = np.zeros(len(genes), int)
        genes[shown.modules] = shown.genes.sizes
        if not self._beside_families():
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
        if "family" in (*self._keys(), settings.sort_by):
            families = workspace.families
            names = [families.name(family, data.labels) for family in families.of_module.tolist()]
            self._values = {**self._values, "family": names}

        keys: list[Any] = [
            value.casefold() if isinstance(value, str) else value
            for value in self._values[settings.sort_by]
        ]
        order = np.array(
            sorted(range(len(keys)), key=keys.__getitem__, reverse=settings.descending)
        )

        # Rows that are picked by hand stay put, or the list would jump under the pointer.
        if not settings.select:
            order = order[np.argsort(shown.place[order] < 0, kind="stable")]
        self._order = order.tolist()
        super().draw(canvas)

    def count(self) -> int:
        return len(self._order)

    def values(self, column: int) -> Sequence[Any]:
        values = self._values[self._keys()[column]]
        return [values[module] for module in self._order]

    def entry(self, index: int) -> Entry:
        workspace = self.workspace
        module = self._order[index]
        place = self._shown().place[module]
        cells = {key: self._values[key][module] for key in self._keys()}
        if module in workspace.data.index.require(workspace.settings.pin):
            cells["name"] = "◆ " + cells["name"]
        if place < 0 and "rectangles" in cells:
            cells["rectangles"] = "–"

        return Entry(
            [cell if isinstance(cell, str) else f"{cell:,}" for cell in cells.values()],
            module_ink(workspace, module) if place >= 0 else THEMES[workspace.settings.theme].grid,
            marked=module == workspace.data.index.find(workspace.settings.module),
        )

    def readout(self, x: float, y: float) -> str | None:
        index = self.row_at(x, y)
        if index is None:
            return None
        return describe_module(self.workspace, self._order[index], not self._beside_families())

    def choose(self, index: int, event: Event) -> None:
        workspace = self.workspace
        module = self._order[index]
        if event.shift or event.ctrl:
            workspace.toggle("select", module)
        elif event.kind == "double" and workspace.settings.focus:
            # The first click has sorted the list anew, so another row lies under the pointer.
            self.zoom_to_module(workspace.data.index.find(workspace.settings.focus))
        elif self._leads_to_focus(module):
            workspace.show_around(module)
        else:
            workspace.update(module=workspace.data.modules[module].name)
            if event.kind == "double":
                self.zoom_to_module(module)

    def _leads_to_focus(self, module: int) -> bool:
        """Among many modules a click moves the focus, except where one module is described."""
        settings = self.workspace.settings
        if self._beside_families():
            return True
        if "information" in self.beside:
            return False
        if settings.family:
            return bool(self.workspace.shown.place[module] < 0)
        return bool(settings.focus) or settings.open_on == "families"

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


class ModuleGenes(Listing[ModulesWorkspace]):
    """The genes of the module of interest, the heaviest first if they have weights."""

    depends = ("of_interest",)
    gestures: ClassVar[Mapping[str, str]] = {"Wheel": "scroll"}

    _table: tuple[object, dict[str, Sequence[Any]]] | None = None

    def title(self) -> str:
        module = self.workspace.of_interest
        return "Genes" if module is None else f"Genes of {self.workspace.data.labels[module]}"

    def _listed(self) -> dict[str, Sequence[Any]]:
        shown = (self.workspace.data, self.workspace.of_interest)
        if self._table is None or self._table[0] != shown:
            self._table = shown, _gene_columns(*shown)
        return self._table[1]

    def headings(self) -> Sequence[Heading]:
        return [_GENE_COLUMNS[name] for name in self._listed()]

    def count(self) -> int:
        return len(self._listed()["label"])

    def empty_message(self) -> str:
        return NOTHING_SHOWN if self.workspace.of_interest is None else "It has no genes."

    def values(self, column: int) -> Sequence[Any]:
        return list(self._listed().values())[column]

    def entry(self, index: int) -> Entry:
        cells = (column[index] for column in self._listed().values())
        return Entry([cell if isinstance(cell, str) else number(cell) for cell in cells])


def _gene_columns(data: ModuleData, module: int | None) -> dict[str, Sequence[Any]]:
    """Return the columns that say something of this module's genes."""
    if module is None:
        return {"label": []}
    side = data.genes
    weights = data.modules[module].weights
    genes = sorted(
        side.members[module].tolist(), key=lambda gene: -abs(weights.get(side.names[gene], 0))
    )

    labels = [side.labels[gene] for gene in genes]
    names = [side.names[gene] for gene in genes]
    columns: dict[str, Sequence[Any]] = {"label": labels}
    if names != labels:
        columns["name"] = names
    if weights:
        columns["weight"] = [weights.get(name, np.nan) for name in names]

    if side.descriptions and any(about := [side.descriptions[gene] for gene in genes]):
        columns["description"] = about

    owners = (side.members.transposed[gene].tolist() for gene in genes)
    elsewhere = [", ".join(data.labels[at] for at in listed if at != module) for listed in owners]
    if any(elsewhere):
        columns["elsewhere"] = elsewhere
    return columns
