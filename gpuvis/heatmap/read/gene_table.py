"""Statistics and annotations per gene, as limma, DESeq2 and edgeR write them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpuvis.arrays import Ints
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.files.expression.columns import MISSING_WORDS, headings_of
from gpuvis.files.expression.matrix import Expression, gathered, rows_of
from gpuvis.files.genes import Genes
from gpuvis.files.roles.model import Roles, Scheme, assign
from gpuvis.files.table import read_table

_PROBES = 2000  # genes that are looked up to choose the key


def with_gene_table(matrix: Expression, path: Path) -> tuple[Expression, tuple[str, ...]]:
    """Join on whichever column names most of the matrix's genes.

    Also return the names of the numeric columns.
    """
    table = read_table(path, header=True)
    scheme = Scheme(
        {"identifier": "names the gene", "label": "its symbol", "annotation": "describes it"},
        by_kind={"name": "annotation"},
        refine=lambda roles: _with_key(roles, matrix),
    )
    roles = assign(table, scheme)
    rows = _rows(matrix, roles.key("identifier"))
    if not roles.of("identifier") or rows.max() < 0:
        raise GpuvisError(
            f"{path} names none of the matrix's genes ({some(matrix.genes, 3)}).\n"
            "Give it a header, and a column with the same kind of identifier."
        )

    headings = headings_of(table)
    key = " and ".join(repr(headings[column]) for column in roles.of("identifier"))
    unused = len(table) - len(np.unique(rows[rows >= 0]))
    note(
        f"{path.name} was joined on {key}: it has {np.count_nonzero(rows >= 0):,} of the"
        f" {len(rows):,} genes, and {unused:,} rows that were not used."
    )

    numbers = {}
    text = {}
    for column in roles.of("label", "annotation"):
        is_label = roles.roles[column] == "label"
        if table.is_numeric(column) and not is_label:
            numbers[headings[column]] = gathered(table.numbers(column, MISSING_WORDS), rows)
        else:
            heading = "symbol" if is_label and column in roles.stated else headings[column]
            text[heading] = np.array([*table.text(column), ""], object)[rows].tolist()

    all_numbers = matrix.gene_numbers | numbers
    return replace(matrix, gene_numbers=all_numbers, gene_text=matrix.gene_text | text), tuple(
        numbers
    )


def _with_key(roles: Roles, matrix: Expression) -> Roles:
    if roles.is_stated("identifier"):
        return roles

    table = roles.table
    probed = range(0, len(matrix.genes), 1 + len(matrix.genes) // _PROBES)

    def fit(column: int) -> tuple[int, int]:
        listed = Genes(table.text(column))
        by_id = sum(bool(listed.rows_named(matrix.genes[row])) for row in probed)
        if by_id or not matrix.identity.symbols:
            return by_id, 0
        return 0, sum(bool(listed.rows_named(matrix.identity.label(row))) for row in probed)

    def is_whole(column: int) -> bool:
        return not np.any(np.modf(table.loose_numbers(column))[0] > 0)

    worded = [at for at in range(table.width) if not table.is_numeric(at)]
    whole = [at for at in range(table.width) if table.is_numeric(at) and is_whole(at)]
    candidates = [at for at in (*worded, *whole) if at not in roles.stated]
    return roles.giving([max(candidates, key=fit)] if candidates else [], "identifier")


def _rows(matrix: Expression, keys: Sequence[str]) -> Ints:
    """Return each gene's row of the table: by its very name, or else as search would find it.

    So one row of the table serves every spot of its gene, and a version on one side does no harm.
    """
    rows = rows_of(matrix.genes, keys)
    listed = Genes(keys)
    for names in (matrix.genes, matrix.identity.symbols):
        for gene in np.flatnonzero(rows < 0).tolist() if names else ():
            if names[gene] and (found := listed.rows_named(names[gene])):
                rows[gene] = found[0]
        if rows.max() >= 0:
            break
    return rows
