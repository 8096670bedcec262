"""The lists of genes: by pattern, by likeness, as a brush's markers, and in one cell."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.embryo.analysis.statistics import Scores, band
from gpuvis.embryo.panels.captions import cell_name, cell_place
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.canvas import Canvas
from gpuvis.view.events import Event
from gpuvis.view.listing import Entry, Heading, Listing
from gpuvis.view.numbers import number

HOW_TO_BRUSH = "Shift-drag on the embryo, drag along a parallel axis, or type a rule under Brushes."


class GeneList(Listing[EmbryoWorkspace]):
    """A list whose first column names genes."""

    gestures: ClassVar[Mapping[str, str]] = {
        **Listing.gestures,
        "Click": "show or hide the gene",
        "Shift-click": "add or remove its parallel axis",
        "Right-click": "list the genes that are like it",
    }

    def hue(self, gene: str) -> str:
        return next((dye.colour for dye in self.workspace.dyes if dye.gene == gene), "#8795a8")

    def names(self, rows: Ints) -> list[str]:
        columns = self.workspace.data.columns
        return [columns[row] for row in rows.tolist()]

    def choose(self, index: int, event: Event) -> None:
        gene = self.entry(index).cells[0]
        settings = self.workspace.settings
        names = settings.axes if event.shift else settings.genes
        toggled = [name for name in names if name != gene] if gene in names else [*names, gene]
        if event.button == "right":
            self.workspace.update(similar_to=gene)
        elif event.shift:
            self.workspace.update(axes=toggled)
        else:
            self.workspace.update(genes=toggled, colour_by="")


class ScoredGenes(GeneList):
    score: ClassVar[str]

    @abstractmethod
    def scores(self) -> Scores | None: ...

    def headings(self) -> Sequence[Heading]:
        return [Heading("Gene", 1), Heading(self.score, 1, "right")]

    def count(self) -> int:
        found = self.scores()
        return 0 if found is None else len(found.genes)

    def entry(self, index: int) -> Entry:
        found = self.scores()
        assert found is not None
        gene = self.workspace.data.genes[found.genes[index]]
        score = float(found.scores[index])
        return Entry([gene, f"{score:.3f}".replace("-", "−")], self.hue(gene), abs(score))

    def values(self, column: int) -> Any:
        found = self.scores()
        return [] if found is None else found.scores if column else self.names(found.genes)


class PatternedGenes(ScoredGenes):
    depends = ("autocorrelation", "dyes")
    score = "Moran’s I"

    def title(self) -> str:
        return "Genes by pattern"

    def subtitle(self) -> str:
        return "spatial autocorrelation" if self.count() else ""

    def scores(self) -> Scores | None:
        return self.workspace.autocorrelation

    def empty_message(self) -> str:
        return "Ranking…" if self.scores() is None else "There is no gene that varies."


class SimilarGenes(ScoredGenes):
    depends = ("similar", "dyes")
    score = "Correlation"

    def title(self) -> str:
        return f"Genes like {self.workspace.compared_gene or 'a gene'}"

    def scores(self) -> Scores | None:
        return self.workspace.similar

    def empty_message(self) -> str:
        if not self.workspace.compared_gene:
            return "Show a gene, or choose one with --similar-to."
        return "Comparing…" if self.scores() is None else "This needs two genes that vary."


class Ranking(GeneList):
    depends = ("ranking", "dyes")

    def title(self) -> str:
        edited = self.workspace.edited
        return f"Genes that mark {edited.name if edited else 'a brush'}"

    def subtitle(self) -> str:
        return "by Cohen’s d" if self.count() else ""

    def empty_message(self) -> str:
        if self.workspace.edited is None and self.in_figure:
            return "No brush."
        if self.workspace.edited is None:
            return f"Make a brush to see which genes tell its cells from the rest. {HOW_TO_BRUSH}"
        if self.workspace.ranking is None:
            return "Ranking…"
        return "Ranking needs genes that vary, and cells both inside the brush and outside."

    def headings(self) -> Sequence[Heading]:
        means = [Heading(label, 1.3, "right") for label in ("Inside", "Outside")]
        return [Heading("Gene", 2), *means, Heading("Effect", 2, "right")]

    def count(self) -> int:
        ranking = self.workspace.ranking
        return 0 if ranking is None else len(ranking.genes)

    def entry(self, index: int) -> Entry:
        ranking = self.workspace.ranking
        assert ranking is not None
        row, inside, outside, effect = (column[index].item() for column in ranking)
        gene = self.workspace.data.genes[row]
        signed = f"+{number(effect)}" if effect > 0 else number(effect)
        share = abs(effect / (ranking.effects[0] or 1))
        return Entry([gene, number(inside), number(outside), signed], self.hue(gene), share)

    def values(self, column: int) -> Any:
        ranking = self.workspace.ranking
        return [] if ranking is None else ranking[column] if column else self.names(ranking.genes)


class CellValues(GeneList):
    """The cell under the pointer, or else the traced one. Genes far above their means come first.

    Of a large matrix, only the traced cell is read in full; any other lists the genes in view.
    """

    depends = ("dyes", "cell", "hovered", "axes", "traced_genes")

    _genes: Ints = np.zeros(0, int)
    _means: Floats = np.zeros(0)
    _values: Floats = np.zeros(0)
    _partial = False

    def _shown(self) -> int | None:
        settings = self.workspace.settings
        row = settings.cell if settings.hovered is None else settings.hovered
        return self.workspace.cell_of(row)

    def title(self) -> str:
        cell = self._shown()
        return "One cell" if cell is None else cell_name(self.workspace, cell)

    def subtitle(self) -> str:
        cell = self._shown()
        return "" if cell is None else cell_place(self.workspace, cell)

    def hint(self) -> str:
        return "click the cell for all its genes" if self._partial else ""

    def empty_message(self) -> str:
        if self.in_figure:
            return "No cell is chosen."
        return "Point at a cell to see all its values. Click to keep them here."

    def _genes_of(self, cell: int) -> tuple[Ints, Floats]:
        workspace = self.workspace
        settings = workspace.settings
        matrix = workspace.expression.matrix
        if not workspace.has_many_values:
            return np.arange(matrix.gene_count), matrix.cells([cell])[:, 0]
        if cell == workspace.cell_of(settings.cell) and workspace.traced_genes is not None:
            return np.arange(matrix.gene_count), workspace.traced_genes

        self._partial = True
        in_view = {
            workspace.columns.index.get(name, -1) for name in (*settings.genes, *settings.axes)
        }
        rows = np.array([row for row in in_view if 0 <= row < matrix.gene_count], int)
        return rows, np.array([matrix.gene(row)[cell] for row in rows])

    def _read(self, cell: int) -> None:
        workspace = self.workspace
        rows, values = self._genes_of(cell)
        counts, means, squares = (part[rows] for part in workspace.expression.moments)
        measures = [workspace.channels[name] for name in workspace.data.measures]
        bands = [band(column[:: len(column) // 100_000 + 1]) for column in measures]

        with np.errstate(all="ignore"):
            deviations = np.append(np.sqrt(squares / counts), [one.deviation for one in bands])
            means = np.append(np.where(counts > 0, means, np.nan), [one.mean for one in bands])
            values = np.append(values, [column[cell] for column in measures])
            order = np.argsort((means - values) / deviations, kind="stable")
        measure_rows = len(workspace.data.genes) + np.arange(len(measures))
        self._genes = np.concatenate([rows, measure_rows])[order]
        self._means = means[order].astype(float)
        self._values = values[order]

    def draw(self, canvas: Canvas) -> None:
        self._genes = self._genes[:0]
        self._partial = False
        if (cell := self._shown()) is not None:
            self._read(cell)
        super().draw(canvas)

    def headings(self) -> Sequence[Heading]:
        return [
            Heading("Gene", 2),
            Heading("Mean of all", 1.5, "right"),
            Heading("This cell", 3, "right"),
        ]

    def count(self) -> int:
        return len(self._genes)

    def entry(self, index: int) -> Entry:
        (gene,) = self.names(self._genes[index : index + 1])
        value = float(self._values[index])
        low, high = self.workspace.channels.extent(gene)
        bar = None if np.isnan(value) else (value - low) / (high - low)
        return Entry([gene, number(float(self._means[index])), number(value)], self.hue(gene), bar)

    def values(self, column: int) -> Any:
        return (self.names(self._genes), self._means, self._values)[column]
