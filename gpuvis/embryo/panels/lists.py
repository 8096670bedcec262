"""The lists: brushes, the genes that mark a brush, and one cell's values."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from gpuvis.arrays import Ints
from gpuvis.embryo.analysis import statistics
from gpuvis.embryo.analysis.brushes.edit import combined
from gpuvis.embryo.analysis.brushes.rules import NONE, Named, spell
from gpuvis.embryo.panels.captions import cell_name
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.canvas import Canvas
from gpuvis.view.events import Event
from gpuvis.view.listing import Entry, Heading, Listing
from gpuvis.view.numbers import number

_HOW = "Shift-drag on the embryo, drag along a parallel axis, or type a rule under Brushes."
_QUICK = 5_000_000  # values that can be ranked between two frames


def _toggle(workspace: EmbryoWorkspace, gene: str, event: Event) -> None:
    setting = "axes" if event.shift else "genes"
    names = getattr(workspace.settings, setting)
    workspace.update(
        **{setting: [name for name in names if name != gene] if gene in names else [*names, gene]}
    )


def _hue(workspace: EmbryoWorkspace, gene: str) -> str:
    return next((dye.colour for dye in workspace.dyes if dye.gene == gene), "#8795a8")


_GENE_GESTURES = {
    "Wheel": "scroll",
    "Click": "show or hide the gene",
    "Shift-click": "add or remove its parallel axis",
}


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
        return f"There is no brush yet. {_HOW}"

    def headings(self) -> Sequence[Heading]:
        return [Heading("Brush", 2), Heading("Rule", 4), Heading("Cells", 1.5, "right")]

    def count(self) -> int:
        return len(self.workspace.brushed)

    def entry(self, index: int) -> Entry:
        brush = self.workspace.brushed[index]
        rule = "empty" if brush.rule == NONE else spell(brush.rule, brief=True)
        cells = [brush.name, rule if brush.shown else f"(hidden) {rule}", f"{brush.cells:,}"]
        return Entry(
            cells, brush.colour, brush.cells / len(brush.mask), brush is self.workspace.edited
        )

    def choose(self, index: int, event: Event) -> None:
        workspace = self.workspace
        brush = self.workspace.brushed[index]
        if event.button == "right":
            brushes = list(workspace.settings.brushes)
            brushes[index] = brushes[index].replace(
                name=brush.name, colour=brush.colour, shown=not brush.shown
            )
            workspace.update(brushes=brushes)
        elif event.shift:
            workspace.edit_brush(
                lambda rule: combined(rule, workspace.settings.combine, Named(brush.name))
            )
        else:
            workspace.update(active=brush.name)


class Ranking(Listing[EmbryoWorkspace]):
    depends = ("edited", "dyes")
    has_draft = True
    gestures: ClassVar[Mapping[str, str]] = _GENE_GESTURES

    _ranking: statistics.Ranking | None = None
    _waiting = False

    def title(self) -> str:
        return (
            f"Genes that mark {self.workspace.edited.name}"
            if self.workspace.edited
            else "Genes that mark a brush"
        )

    def subtitle(self) -> str:
        return "by Cohen’s d" if self.count() else ""

    def draw(self, canvas: Canvas) -> None:
        self._waiting = (
            self.draft
            and self.workspace.gene_values.size > _QUICK
            and self.workspace.edited is not None
        )
        self._ranking = None if self._waiting else self.workspace.ranking
        super().draw(canvas)

    def empty_message(self) -> str:
        if self.workspace.edited is None:
            return f"Make a brush to see which genes tell its cells from the rest. {_HOW}"
        return (
            "Ranking…"
            if self._waiting
            else "Ranking needs genes that vary, and cells both inside the brush and outside."
        )

    def headings(self) -> Sequence[Heading]:
        return [
            Heading("Gene", 2),
            *(Heading(label, 1.3, "right") for label in ("Inside", "Outside")),
            Heading("Effect", 2, "right"),
        ]

    def count(self) -> int:
        return len(self._ranking.genes) if self._ranking else 0

    def entry(self, index: int) -> Entry:
        assert self._ranking is not None
        row, inside, outside, effect = (column[index].item() for column in self._ranking)
        gene = self.workspace.data.genes[row]
        cells = [gene, number(inside), number(outside), "+" * (effect > 0) + number(effect)]
        return Entry(
            cells, _hue(self.workspace, gene), abs(effect / (self._ranking.effects[0] or 1))
        )

    def choose(self, index: int, event: Event) -> None:
        _toggle(self.workspace, self.entry(index).cells[0], event)


class CellValues(Listing[EmbryoWorkspace]):
    """The cell under the pointer, or else the traced one.

    Genes far above their means come first.
    """

    depends = ("dyes", "cell", "hovered")
    gestures: ClassVar[Mapping[str, str]] = _GENE_GESTURES

    _order: Ints = np.zeros(0, int)

    def _shown(self) -> int | None:
        settings = self.workspace.settings
        return self.workspace.cell_of(
            settings.cell if settings.hovered is None else settings.hovered
        )

    def title(self) -> str:
        cell = self._shown()
        return "One cell" if cell is None else cell_name(self.workspace, cell)

    def subtitle(self) -> str:
        cell = self._shown()
        channels = self.workspace.channels
        return (
            "" if cell is None else f"ap {channels['ap'][cell]:.2f}, dv {channels['dv'][cell]:.2f}"
        )

    def empty_message(self) -> str:
        return "Point at a cell to see all its values. Click to keep them here."

    def draw(self, canvas: Canvas) -> None:
        workspace = self.workspace
        cell = self._shown()
        self._order = np.zeros(0, int)
        if cell is not None:
            self._values = workspace.expression.values(workspace.settings.cohort)[:, cell]
            whole = workspace.moments
            with np.errstate(all="ignore"):
                self._order = np.argsort(
                    (whole.means - self._values) / np.sqrt(whole.squares), kind="stable"
                )
        super().draw(canvas)

    def headings(self) -> Sequence[Heading]:
        return [
            Heading("Gene", 2),
            Heading("Mean of all", 1.5, "right"),
            Heading("This cell", 3, "right"),
        ]

    def count(self) -> int:
        return len(self._order)

    def entry(self, index: int) -> Entry:
        workspace = self.workspace
        row = self._order[index]
        gene = workspace.data.columns[row]
        value = float(self._values[row])
        low, high = workspace.channels.extent(gene)
        mean = float(workspace.moments.means[row]) if workspace.moments.counts[row] else np.nan
        bar = None if np.isnan(value) else (value - low) / (high - low)
        return Entry([gene, number(mean), number(value)], _hue(workspace, gene), bar)

    def choose(self, index: int, event: Event) -> None:
        _toggle(self.workspace, self.entry(index).cells[0], event)
