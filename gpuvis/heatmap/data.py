"""A matrix with all that is known of its genes and samples."""

from dataclasses import dataclass, replace
from functools import cached_property

from gpuvis.enrichment.gene_sets import GeneSets
from gpuvis.files.cells import is_missing
from gpuvis.files.expression.matrix import Expression
from gpuvis.files.genes import Genes
from gpuvis.files.names import distinct


@dataclass(frozen=True)
class Experiment:
    matrix: Expression
    stated_tracks: tuple[str, ...] = ()  # those from a sample sheet, as against guessed ones
    stated_columns: tuple[str, ...] = ()  # those from a gene table
    synthetic: bool = False
    gene_sets: GeneSets | None = None

    @cached_property
    def ids(self) -> list[str]:
        """A distinct name for each row, so that a setting can name a repeated gene."""
        genes = self.matrix.genes
        return genes if len(set(genes)) == len(genes) else distinct(genes)

    @cached_property
    def genes(self) -> Genes:
        """A repeated name stands for all of its rows, and a numbered one for its own."""
        known = self.matrix.identity
        if self.ids is self.matrix.genes:
            return known
        return replace(known, ids=self.ids, aliases=[*known.aliases, self.matrix.genes])

    def label(self, row: int, column: str) -> str:
        cell = self.matrix.gene_text[column][row] if column else ""
        return self.ids[row] if is_missing(cell) else cell

    def name_to_send(self, row: int) -> str:
        """Return what other workspaces most likely call a gene: its symbol, if it has one."""
        return self.matrix.identity.label(row)

    def find(self, text: str) -> int | None:
        """Return the row with this identifier or annotation, or else the best that search finds."""
        for cells in (self.ids, *self.matrix.gene_text.values()):
            if text in cells:
                return cells.index(text)
        return self.genes.find(text)
