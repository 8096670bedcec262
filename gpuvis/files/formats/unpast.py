"""UnPaSt's and DESMOND's tables: a row per bicluster, with its genes, samples and counts."""

from pathlib import Path

from gpuvis.files.formats.registry import Format
from gpuvis.files.modules.results import ModuleResults


def _read(path: Path) -> ModuleResults:
    from gpuvis.files.modules.tables import read_by_roles
    from gpuvis.files.table import read_table

    return read_by_roles(read_table(path, header=True))


UNPAST = Format(
    "unpast",
    "UnPaSt",
    "`.biclusters.tsv`",
    ("modules",),
    lambda head: head.has_columns("n_genes", "genes", "samples"),
    _read,
)
