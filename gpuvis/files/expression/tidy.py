"""Tidy tables, with a row per gene and sample, as matrices."""

from dataclasses import replace

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.feedback import note
from gpuvis.files.expression.columns import SAMPLE, plain_heading
from gpuvis.files.expression.matrix import Expression

# Past this the labels are no samples, and the matrix would be nearly all gaps.
_MOST_CELLS_PER_ROW = 100


def _numbered(names: list[str]) -> tuple[list[str], Ints]:
    places: dict[str, int] = {}
    numbers = np.array([places.setdefault(name, len(places)) for name in names])
    return list(places), numbers


def _by_owner(columns: dict[str, list[str]], owners: Ints) -> dict[str, list[str]]:
    """Keep the annotations that have one label for each gene, or for each sample."""
    first = np.unique(owners, return_index=True)[1]
    labels = {name: [cells[row] for row in first] for name, cells in columns.items()}
    return {
        name: cells
        for name, cells in labels.items()
        if [cells[at] for at in owners] == columns[name]
    }


def spread_out(matrix: Expression) -> Expression:
    """Give each sample a column, if one column holds all values and another names their samples."""
    others = dict(matrix.gene_text)
    column = next((name for name in others if SAMPLE.fullmatch(plain_heading(name))), None)
    if column is None or len(matrix.samples) > 1:
        return matrix
    genes, rows = _numbered(matrix.genes)
    samples, columns = _numbered(others.pop(column))
    if len(samples) < 2 or len(genes) * len(samples) > _MOST_CELLS_PER_ROW * len(rows):
        return matrix
    if len(np.unique(rows * len(samples) + columns)) < len(rows):
        note(
            f"{matrix.name} gives some genes twice for one sample, so it was not spread into a"
            " column per sample."
        )
        return matrix

    def spread(cells: Floats) -> Floats:
        grid = np.full((len(genes), len(samples)), np.nan, np.float32)
        grid[rows, columns] = cells[:, 0]
        return grid

    note(
        f"{matrix.name} has a row per gene and sample; {matrix.samples[0]!r} was spread into"
        f" {len(samples):,} columns."
    )
    quality = matrix.quality and replace(matrix.quality, values=spread(matrix.quality.values))
    about_genes = _by_owner(others, rows)
    tracks = _by_owner(others, columns)
    return Expression(
        matrix.name,
        spread(matrix.values),
        genes,
        samples,
        quality,
        about_genes,
        {},
        tracks,
        matrix.logged,
    )
