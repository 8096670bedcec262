"""Matrices that lie otherwise than genes by samples: long, or turned."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gpuvis.arrays import Floats, frozen
from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.expression.matrix import Expression
from gpuvis.files.names import distinct
from gpuvis.files.roles.reshaping import Numbered, numbered, one_each, pivot


def spread_out(matrix: Expression, runs: Sequence[str]) -> Expression:
    """Give each sample a column. The annotations `runs` together name each row's sample."""
    genes = numbered(matrix.genes)
    parts = zip(*(matrix.gene_text[name] for name in runs), strict=True)
    samples = numbered([" / ".join(cells) for cells in parts])
    values = matrix.values[:, 0]

    # Rows may repeat, as where a table also has one per peptide, but must agree.
    grid = pivot(genes, samples, values, matrix.name)
    kept = grid[genes.codes, samples.codes]
    if len(clashes := np.flatnonzero((kept != values) & ~np.isnan(values))):
        row = clashes[0]
        raise GpuvisError(
            f"{matrix.name} gives {matrix.genes[row]} two values in the sample"
            f" {samples.names[samples.codes[row]]}.\nGive the column that tells them apart the role"
            " identifier or run, as in --role replicate=run."
        )

    note(
        f"{matrix.name} has a row per gene and sample; {matrix.samples[0]!r} was spread into"
        f" {len(samples.names):,} columns."
    )
    quality = matrix.quality
    if quality:
        quality = replace(quality, values=pivot(genes, samples, quality.values[:, 0], matrix.name))
    others = {name: cells for name, cells in matrix.gene_text.items() if [name] != list(runs)}
    return replace(
        matrix,
        values=grid,
        genes=genes.names,
        samples=samples.names,
        quality=quality,
        gene_text=_by_owner(others, genes),
        tracks=_by_owner(others, samples),
    )


def _by_owner(columns: Mapping[str, list[str]], owners: Numbered) -> dict[str, list[str]]:
    """Keep the annotations that have one label for each gene, or for each sample."""
    labels = {name: one_each(owners, cells) for name, cells in columns.items()}
    return {name: cells for name, cells in labels.items() if cells is not None}


def as_labels(numbers: Floats) -> list[str]:
    return ["" if np.isnan(cell) else f"{cell:g}" for cell in numbers.tolist()]


def transposed(matrix: Expression) -> Expression:
    """Exchange genes and samples, with their annotations."""
    numbers = {name: as_labels(cells) for name, cells in matrix.gene_numbers.items()}
    quality = matrix.quality
    if quality:
        quality = replace(quality, values=frozen(np.ascontiguousarray(quality.values.T)))

    note(f"{matrix.name} was transposed: its {len(matrix.genes):,} rows are the samples.")
    return replace(
        matrix,
        values=np.array(matrix.values.T, order="C"),
        genes=matrix.samples,
        samples=distinct(matrix.genes),
        quality=quality,
        gene_text=matrix.tracks,
        gene_numbers={},
        tracks=matrix.gene_text | numbers,
        totals=None,
    )
