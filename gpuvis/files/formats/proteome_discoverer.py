"""The table of proteins that Proteome Discoverer exports, as text or as a workbook."""

from gpuvis.files.formats.expression import Proteins, expression_format
from gpuvis.files.formats.head import Head

_SAMPLE = r":? ?(.+?)(?:: ?(?:Sample|Control))?"

_PROTEINS = Proteins(
    identifiers=("Accession",),
    symbols=("Gene Symbol",),
    descriptions=("Description",),
    quantities={
        "normalized": rf"Abundances \(?Normalized\)?{_SAMPLE}",
        "abundance": rf"Abundance(?!s| Ratio){_SAMPLE}",
        "scaled": rf"Abundances \(?Scaled\)?{_SAMPLE}",
        "grouped": rf"Abundances \(?Grouped\)?(?!\W*(?:CV|Count|Standard)){_SAMPLE}",
    },
    peptides=(r"(?:#|Number of) Peptides()",),
    flags=("Contaminant",),
)


def _matches(head: Head) -> bool:
    names = head.table.names if head.suffix == ".xlsx" and head.table else head.header
    of_proteins = "Accession" in names and any(name.endswith("PSMs") for name in names)
    return of_proteins and any(name.startswith("Abundance") for name in names)


PROTEOME_DISCOVERER = expression_format(
    "proteome-discoverer",
    "Proteome Discoverer",
    "the exported table of proteins, with abundances",
    _matches,
    _PROTEINS,
)
