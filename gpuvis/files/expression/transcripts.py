"""Transcripts and their genes: names that carry both, and summing by a transcript-to-gene table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note
from gpuvis.files.cells import is_missing
from gpuvis.files.expression.matrix import Expression
from gpuvis.files.expression.normalisation import scale_of
from gpuvis.files.formats.expression import Wishes
from gpuvis.files.roles.kinds import plain_heading
from gpuvis.files.roles.reshaping import numbered
from gpuvis.files.table import read_table

# GENCODE's FASTA headers: transcript, gene, two Havana ids, two names, a length, and more.
_GENCODE = re.compile(r"([^|]+)\|([^|]+)\|[^|]*\|[^|]*\|([^|]*)\|([^|]*)\|\d+\|(.*)")
_VERSION = re.compile(r"\.\d+$")
_GENE_HEADING = re.compile(r"(ens|ensembl)?gene(id|stableid)?(version)?")


@dataclass(frozen=True)
class Rows:
    """The rows of the matrix, and how those of a file become them."""

    listed: Sequence[str]  # in the file
    names: list[str]
    about: dict[str, list[str]]
    owners: Ints | None = None  # each listed row's gene, if they are summed

    def summed(self, values: Floats) -> Floats:
        if self.owners is None:
            return values
        return np.bincount(self.owners, values, len(self.names)).astype(np.float64, copy=False)


def rows_for(
    listed: list[str], about: dict[str, list[str]], gene_column: str, wishes: Wishes, file: str
) -> Rows:
    names = listed
    if _GENCODE.fullmatch(listed[0]) and all(parts := list(map(_GENCODE.fullmatch, listed))):
        columns = zip(*(part.groups() for part in parts if part), strict=True)
        names, genes, symbols, gene_names, rest = map(list, columns)
        about = {"transcript symbol": symbols, "gene_name": gene_names, "gene_id": genes}
        about["type"] = ["protein_coding" if "CDS:" in text else text.strip("|") for text in rest]
        gene_column = "gene_id"

    if wishes.tx2gene:
        genes, symbols = _read_genes(wishes.tx2gene, names)
    elif wishes.sum_to_genes and gene_column in about:
        genes = about[gene_column]
        symbols = about.get("gene_name") or about.get("gene_short_name") or []
    elif wishes.sum_to_genes:
        raise GpuvisError(f"{file} does not name its transcripts' genes. Give them with --tx2gene.")
    else:
        return Rows(listed, names, about)

    owners = numbered([gene or name for gene, name in zip(genes, names, strict=True)])
    note(
        f"{counted(len(names), 'transcript')} were summed to {counted(len(owners.names), 'gene')}."
    )
    first_rows = np.unique(owners.codes, return_index=True)[1].tolist()
    about = {"gene_name": [symbols[row] for row in first_rows]} if any(symbols) else {}
    return Rows(listed, owners.names, about, owners.codes)


def summed_to_genes(matrix: Expression, wishes: Wishes) -> Expression:
    """Sum the rows of a whole matrix of transcripts."""
    if scale_of(matrix) == "log" or matrix.quality:
        raise GpuvisError(
            f"{matrix.name} holds logarithms or has quality values, so its rows cannot be summed to"
            " genes. Give counts or TPM."
        )
    rows = rows_for(matrix.genes, matrix.gene_text, "gene_id", wishes, matrix.name)
    sums = [rows.summed(np.nan_to_num(column)).astype(np.float32) for column in matrix.values.T]
    values = frozen(np.column_stack(sums))
    return replace(matrix, values=values, genes=rows.names, gene_text=rows.about, gene_numbers={})


def _read_genes(path: Path, transcripts: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return each transcript's gene and that gene's symbol, or "" for one that is not listed.

    The table may have a header or none, and its columns in any order.
    """
    table = read_table(path, header=False)
    columns = [table.text(column) for column in range(min(table.width, 12))]
    if len(columns) < 2 or not len(table):
        raise GpuvisError(f"{path} needs two columns: transcripts and their genes.")

    def rows_in(column: list[str]) -> list[int]:
        exact = {name: row for row, name in enumerate(column)}
        rows = [exact.get(name, -1) for name in transcripts]
        if min(rows) >= 0:
            return rows
        bare = {_bare(name): row for name, row in exact.items()}
        pairs = zip(rows, transcripts, strict=True)
        return [row if row >= 0 else bare.get(_bare(name), -1) for row, name in pairs]

    probes = {_bare(name) for name in transcripts[:: 1 + len(transcripts) // 2000]}
    key = max(columns, key=lambda column: len(probes.intersection(map(_bare, column))))
    rows = rows_in(key)
    if max(rows) < 0:
        raise GpuvisError(
            f"{path} lists none of the transcripts ({some(transcripts, 2)}); it begins with"
            f" {some(column[0] for column in columns)}.\nGive the table of the same annotation."
        )
    if absent := [name for name, row in zip(transcripts, rows, strict=True) if row < 0]:
        note(
            f"{path.name} gives no gene for {counted(len(absent), 'transcript')}"
            f" ({some(absent, 2)}); each keeps a row of its own."
        )

    # A column with as many names as there are transcripts is another name for them.
    others = [column for column in columns if column is not key]
    others = [column for column in others if len(set(column)) < len(set(key))] or others
    gene = max(others, key=lambda column: bool(_GENE_HEADING.fullmatch(plain_heading(column[0]))))
    named = (column for column in others if column is not gene)
    symbol = next((column for column in named if _names_alike(column, gene)), None)

    def looked_up(column: list[str] | None) -> list[str]:
        cells = (column[row] if column and row >= 0 else "" for row in rows)
        return ["" if is_missing(cell) else cell for cell in cells]

    return looked_up(gene), looked_up(symbol)


def _names_alike(symbols: list[str], genes: list[str]) -> bool:
    """Tell a column of symbols from one of classes, such as biotypes."""
    return 2 * len(set(symbols)) > len(set(genes)) and not symbols[-1].isdecimal()


def _bare(name: str) -> str:
    return _VERSION.sub("", name.partition("|")[0])
