"""A matrix with all that is known of its genes and samples."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuvis.arrays import Bools
from gpuvis.files.cells import is_missing
from gpuvis.files.expression.matrix import Expression
from gpuvis.files.names import distinct

_SYMBOL = re.compile(r"(?i)symbol|^gene.?name$")


@dataclass(frozen=True)
class Experiment:
    matrix: Expression
    stated_tracks: tuple[str, ...] = ()  # those from a sample sheet, as against guessed ones
    stated_columns: tuple[str, ...] = ()  # those from a gene table
    synthetic: bool = False

    @cached_property
    def ids(self) -> list[str]:
        """A distinct name for each row, so that a setting can name a repeated gene."""
        genes = self.matrix.genes
        return genes if len(set(genes)) == len(genes) else distinct(genes)

    @cached_property
    def symbol_columns(self) -> list[str]:
        """The annotations that give genes a second name."""
        named = [name for name in self.matrix.gene_text if _SYMBOL.search(name)]
        return sorted(named, key=lambda name: "symbol" not in name.lower())

    @cached_property
    def searchable(self) -> list[str]:
        symbols = (
            cell
            for name in self.symbol_columns
            for cell in self.matrix.gene_text[name]
            if not is_missing(cell)
        )
        return list(dict.fromkeys([*self.ids, *symbols])) if self.symbol_columns else self.ids

    def label(self, row: int, column: str) -> str:
        cell = self.matrix.gene_text[column][row] if column else ""
        return self.ids[row] if is_missing(cell) else cell

    def find(self, name: str) -> int | None:
        """Return the first row that has this id or annotation; failing that, in another letter
        case.
        """
        columns = [self.ids, *self.matrix.gene_text.values()]
        for cells in columns:
            if name in cells:
                return cells.index(name)
        lower = name.lower()
        return next(
            (row for cells in columns for row, cell in enumerate(cells) if cell.lower() == lower),
            None,
        )

    def named(self, names: Sequence[str]) -> tuple[Bools, list[str]]:
        """Return which rows have one of these names or symbols, in any letter case, and the names
        that were found.
        """
        wanted = {name.lower() for name in names}
        found = set()
        rows = np.zeros(len(self.ids), bool)
        for cells in (
            self.ids,
            self.matrix.genes,
            *(self.matrix.gene_text[name] for name in self.symbol_columns),
        ):
            hits = [row for row, cell in enumerate(cells) if cell.lower() in wanted]
            rows[hits] = True
            found |= {cells[row].lower() for row in hits}
        return rows, [name for name in dict.fromkeys(names) if name.lower() in found]
