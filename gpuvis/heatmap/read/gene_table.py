"""Statistics and annotations per gene, as limma, DESeq2 and edgeR write them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.files.expression.columns import MISSING_WORDS, gene_column
from gpuvis.files.expression.matrix import Expression, gathered, rows_of
from gpuvis.files.names import distinct
from gpuvis.files.table import read_table


def with_gene_table(matrix: Expression, path: Path) -> tuple[Expression, tuple[str, ...]]:
    """Join on whichever column names most of the matrix's genes.

    Also return the names of the numeric columns.
    """
    table = read_table(path, header=True)
    worded = [column for column in range(table.width) if not table.is_numeric(column)]
    first = gene_column(table) if len(table) else None
    whole = [
        at
        for at in range(table.width)
        if table.numeric_share(at) == 1 and not np.any(np.modf(table.numbers(at))[0] > 0)
    ]
    candidates = {
        at: table.text(at)
        for at in dict.fromkeys([first or 0, *worded, *whole])
        if at >= (first or 0)
    }
    genes = set(matrix.genes)
    key = max(candidates, key=lambda column: len(genes.intersection(candidates[column])))
    rows = rows_of(matrix.genes, candidates[key])
    if rows.max() < 0:
        raise GpuvisError(
            f"{path} names none of the matrix's genes ({some(matrix.genes, 3)}).\n"
            "Give it a header, and a column with the same kind of identifier."
        )
    if len(genes) < len(rows):  # one row of the table serves every spot of its gene
        by_name = {name: row for row, name in enumerate(candidates[key])}
        rows = np.where(rows < 0, [by_name.get(gene, -1) for gene in matrix.genes], rows)

    names = distinct([name or f"column {column + 1}" for column, name in enumerate(table.names)])
    note(
        f"{path.name} was joined on {names[key]!r}: it has {np.count_nonzero(rows >= 0):,} of the"
        f" {len(rows):,} genes, and {len(table) - len(np.unique(rows[rows >= 0])):,} rows that were"
        " not used."
    )
    others = [column for column in range(first or 0, table.width) if column != key]
    numbers = {
        names[at]: gathered(table.numbers(at, MISSING_WORDS), rows)
        for at in others
        if at not in worded
    }
    text = {
        names[at]: np.array([*candidates[at], ""], object)[rows].tolist()
        for at in others
        if at in worded
    }
    joined = replace(
        matrix, gene_numbers=matrix.gene_numbers | numbers, gene_text=matrix.gene_text | text
    )
    return joined, tuple(numbers)
