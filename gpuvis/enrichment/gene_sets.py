"""Gene sets from GMT files, matched to a data set's genes, and lists of genes tested against them.

Genes are given as rows of the data. Rows that share a symbol, as probes and transcripts do, count
as one gene.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Ints
from gpuvis.enrichment.sets import Sets, marks
from gpuvis.enrichment.statistics import Overlap, over_represented
from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note
from gpuvis.files.modules.results import Module
from gpuvis.files.names import distinct
from gpuvis.files.write import Columns

_VERSION = re.compile(r"(?<=\d{11})\.\d+$")  # of an Ensembl identifier
_COLUMNS = (
    "list", "gene_set", "shared", "members", "holders", "background",
    "fold", "p_value", "q_value", "genes",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class GeneSets:
    names: Sequence[str]
    members: Sets  # each gene goes by the first of its rows
    first_row: Ints  # for each row, the first that is the same gene
    labels: Sequence[str]  # of the rows

    def genes_of(self, rows: Sequence[int] | Ints) -> Ints:
        return np.unique(self.first_row[np.asarray(rows, np.int64)])


@dataclass(frozen=True, eq=False)
class Enrichment:
    """What is enriched in some named lists of genes, by rising p-value."""

    gene_sets: GeneSets
    list_names: Sequence[str]
    lists: Sets
    background: int
    fdr: float
    overlaps: Sequence[Overlap]

    def shared_rows(self, overlap: Overlap) -> Ints:
        """Return a row for each gene that is both in the list and in the set."""
        return np.intersect1d(self.lists[overlap.tested], self.gene_sets.members[overlap.reference])

    def shared_genes(self, overlap: Overlap) -> list[str]:
        return [self.gene_sets.labels[row] for row in self.shared_rows(overlap).tolist()]

    def records(self) -> list[dict[str, Any]]:
        """Return the findings for `--json`."""
        records = []
        for one in self.overlaps:
            names = (self.list_names[one.tested], self.gene_sets.names[one.reference])
            counts = (one.shared, one.members, one.holders, one.background)
            values = (*names, *counts, one.fold(), one.p, one.q, self.shared_genes(one))
            records.append(dict(zip(_COLUMNS, values, strict=True)))
        return records

    def table(self) -> Columns:
        """Return the findings for `--export`."""
        records = [one | {"genes": ";".join(one["genes"])} for one in self.records()]
        return {name: [record[name] for record in records] for name in _COLUMNS}


def _key(name: str) -> str:
    return _VERSION.sub("", unicodedata.normalize("NFC", name).casefold())


def match_gene_sets(
    lists: Sequence[Module], ids: Sequence[str], symbols: Sequence[str] | None = None
) -> GeneSets:
    """Find the members of each list among the genes, by identifier or symbol in any letter case."""
    labels = list(ids)
    if symbols is not None:
        labels = [symbol or name for name, symbol in zip(ids, symbols, strict=True)]

    by_label: dict[str, int] = {}
    first_row = [by_label.setdefault(label, row) for row, label in enumerate(labels)]
    exact = by_label | dict(zip(ids, first_row, strict=True))
    loose = {_key(name): row for name, row in reversed(exact.items())}

    wanted = {gene for one in lists for gene in one.genes}
    rows = {gene: exact.get(gene, loose.get(_key(gene), -1)) for gene in wanted}
    members = [sorted({rows[gene] for gene in one.genes} - {-1}) for one in lists]
    names = distinct(one.name for one in lists)
    return GeneSets(names, Sets.of(members, len(ids)), np.array(first_row, np.int64), labels)


def read_gene_sets(
    paths: Sequence[Path], ids: Sequence[str], symbols: Sequence[str] | None = None
) -> GeneSets | None:
    """Read the GMT files for a data set with these genes. Return None if there are no files."""
    if not paths:
        return None

    from gpuvis.files.modules import lists as files  # it loads Polars

    source = some(path.name for path in paths)
    lists = [one for path in paths for one in files.read_gene_sets(path)]
    named = dict.fromkeys(gene for one in lists for gene in one.genes)
    if not named:
        raise GpuvisError(
            f"There are no gene sets in {some(paths)}.\n"
            "Each line of a GMT file holds a name, a description and genes, with tabs between."
        )

    gene_sets = match_gene_sets(lists, ids, symbols)
    matched = len(gene_sets.members.used())
    if not matched:
        raise GpuvisError(
            f"No gene of {source} ({some(list(named)[:2])}) is among those of the data"
            f" ({some(gene_sets.labels[:2])}).\n"
            "Give gene sets for the same organism, with the same kind of names."
        )

    usable = np.count_nonzero(gene_sets.members.sizes)
    note(
        f"{source}: {matched:,} of its {counted(len(named), 'gene')} are in the data, and"
        f" {usable:,} of its {counted(len(lists), 'set')} have any of them."
    )
    return gene_sets


def enrich(
    gene_sets: GeneSets | None,
    lists: Mapping[str, Sequence[int] | Ints],
    background: Sequence[int] | Ints | None = None,
    fdr: float = 0.05,
) -> Enrichment | None:
    """Test each named list of rows against every gene set. Return None without gene sets.

    `background` is the rows that could have been in a list; by default all.
    """
    if gene_sets is None:
        return None

    count = len(gene_sets.first_row)
    possible = gene_sets.genes_of(np.arange(count) if background is None else background)
    marked = marks(possible, count)
    tested = Sets.of([gene_sets.genes_of(rows) for rows in lists.values()], count).within(marked)
    overlaps = over_represented(tested, gene_sets.members, marked, fdr)
    return Enrichment(gene_sets, list(lists), tested, len(possible), fdr, overlaps)
